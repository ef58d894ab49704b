"""Inner loops on their own: our kernels, the machine's limit, and the classic ways to make a sine."""

import numpy as np

import tones
from harness.programs import BUILD, Renderer
from harness.sound import RATE
from measure import Bench, timed

CLASSICS = ["library", "recurrence_float", "recurrence_double", "rotation", "quarter_table", "float_phasor"]


def kernels(_: Bench) -> None:
    print("Kernels alone, data in cache; partials per core at 48 kHz")
    for line in timed(BUILD / "bin/test_kernels", "--bench").stdout.splitlines():
        print(" ", line)


def limit(_: Bench) -> None:
    print("The machine's limit at one multiply-add per partial and sample; partials per core at 48 kHz")
    for line in timed(BUILD / "bin/multiply_adds").stdout.splitlines():
        lanes, a_second = map(float, line.split())
        print(f"  {32 * lanes:3.0f}-bit vectors {a_second / RATE:12,.0f}")


def methods(bench: Bench) -> None:
    def classic(name: str, freq: float) -> tuple[float, np.ndarray]:
        speed = float(timed(BUILD / "bin/methods", name, freq, bench.folder / "out").stdout)
        return speed, np.fromfile(bench.folder / "out")

    def ours(kernel: str, freq: float) -> tuple[float, np.ndarray]:
        options = {"bank_smoothing": 0, "engine_kernel": kernel}
        hour = Renderer(bench.folder)(f"0 /bank/set 0 {freq} 0.999", duration=3601, **options)
        ends = np.concatenate([hour[:RATE], hour[-RATE:]]).astype(float)
        seconds = 2 if kernel == "fixed" else 60
        return 1024 * seconds / bench.render("0 /bank/harmonics 0 20" + " 0.0001" * 1024, duration=seconds,
                                             output_limiter="off", **options).cpu, ends

    print("1024 oscillators at 48 kHz: partials per core; worst purity and drift in an hour, of three tones")
    for make, name in [(classic, name) for name in CLASSICS] + [
            (ours, kernel) for kernel in ["fixed", *reversed(bench.kernels)]]:
        runs = [(freq, *make(name, freq)) for freq in (27.5, 997.0078125, 14999.9921875)]
        purities, drifts = zip(*[tones.judge(*np.split(ends, 2), freq, 3600) for freq, _, ends in runs])
        print(f"  {name:18} {max(speed for _, speed, _ in runs):10,.0f} {min(purities):5.0f} dB "
              f"{max(drifts):9.2g} cycles")
