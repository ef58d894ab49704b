"""usage: bench.py [NAME...]. The benchmarks; scripts/bench sets them up."""

import os
import resource
import sys
import tempfile
import time
from pathlib import Path
from typing import Callable

import numpy as np

from harness import midi, programs, sound
from harness.programs import BUILD, Daemon, Jack, Process, Renderer, run

PARTIALS = 8192
FREQS = np.random.default_rng(1).permutation(np.arange(40, 40 + 2 * PARTIALS, 2))
AMP = 1 / PARTIALS
BANK = f"0 /bank/freq 0 {' '.join(map(str, FREQS))}\n0 /bank/amp 0{f' {AMP}' * PARTIALS}"
CLASSICS = ["library", "recurrence_float", "recurrence_double", "rotation", "quarter_table", "float_phasor"]


def cpu_seconds(job: Callable[[], object]) -> float:
    """The least of three runs, counting child processes' user and system time."""
    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    def once() -> float:
        before = used()
        job()
        return used() - before

    return min(once() for _ in range(3))


def bank_error_db(first_second: np.ndarray) -> float:
    """Signal to error against the sum of sines that was asked for."""
    spectrum = np.bincount(FREQS, minlength=sound.RATE) * AMP
    return sound.snr(first_second, np.fft.ifft(spectrum).imag * sound.RATE)


def scsynth(folder: Path, seconds: int, bank: str, size: int) -> float:
    """Partials per core, from synths of `size` partials each, less a run that only sets them up."""
    (folder / "freqs").write_text(" ".join(map(str, FREQS)))
    (folder / "peer.scd").write_text(f"""
        var all = File.readAllString("{folder}/freqs").split($ ).asFloat.clump({size});
        var events = all.collect {{ |freqs, i|
            var def = SynthDef("k" ++ i, {{ Out.ar(0, {bank}) }});
            [0, ['/d_recv', def.asBytes], ['/s_new', def.name, -1]] }};
        [0, {seconds}].do {{ |end|
            Score(events ++ [[end + 0.001, [0]]]).writeOSCFile("{folder}/" ++ end) }};
        0.exit""")
    programs.sclang(folder / "peer.scd")

    def play(end: int) -> None:
        run("scsynth", "-N", folder / str(end), "_", folder / "peer.wav", sound.RATE, "WAV",
            "float", "-o", 1, "-z", 128, "-D", 0).check_returncode()

    setting_up = cpu_seconds(lambda: play(0))
    speed = PARTIALS * seconds / (cpu_seconds(lambda: play(seconds)) - setting_up)
    level = np.std(sound.read_wav(folder / "peer.wav")[1][:sound.RATE])
    assert abs(level / (AMP * (PARTIALS / 2)**0.5) - 1) < 0.05, "scsynth played something else"
    return speed


def steady(folder: Path) -> None:
    print(f"{PARTIALS} steady partials, mono, period 128; partials per core at 48 kHz")
    peer = scsynth(folder, 20, f"Klang.ar(`[freqs, {AMP} ! 1024, nil])", 1024)
    print(f"  scsynth Klang   {peer:10,.0f}")
    render = Renderer(folder)
    for kernel in reversed(programs.cpu_kernels()[1:]):
        speed = PARTIALS * 60 / cpu_seconds(lambda: render(
            BANK, duration=60, bank_size=PARTIALS, bank_smoothing=0, engine_kernel=kernel,
            output_limiter="on"))
        error = bank_error_db(sound.read_wav(render.output)[1][-sound.RATE:, 0])
        print(f"  partiald {kernel:6} {speed:10,.0f}  {speed / peer:4.1f} x Klang, {error:.0f} dB")


def voices(folder: Path) -> None:
    """Every partial stays below 20 kHz and above the level at which it would be skipped."""
    seconds, keys = 20, range(28, 36)
    settings = {"spectrum.shape": "saw", "spectrum.partials": 256, "patch.gain": 0.01,
                "envelope.attack": 0.5, "envelope.decay": 60, "envelope.sustain": 0.5,
                "envelope.damping": 0.5, "filter.type": "lowpass", "filter.slope": 12,
                "filter.resonance": 0.5, "filter.envelope": 1, "filter.decay": 30,
                "map.filter.cutoff": "cc20 1500 8000", "patch.pan": 0.3}
    events = [(0, "/patch/reset 0")] + [(0, f"/patch/set 0 {key} {value}")
                                        for key, value in settings.items()]
    for channel in range(1, 9):
        events += [(0, midi.on(key, 127, channel)) for key in keys]
        for t in np.arange(0, seconds, 0.005) + channel / 2000:
            events.append((t, midi.bend(0.9 * np.sin(3 * t + channel), channel) +
                           midi.cc(20, round(63 + 63 * np.sin(t)), channel)))
    score = midi.score(*events, (seconds - 1, "/status"))
    render = Renderer(folder)
    print("64 voices of 256 partials in stereo, with envelopes, a filter sweep and bends at 200 Hz")
    for kernel in reversed(programs.cpu_kernels()[1:]):
        used = cpu_seconds(lambda: render(score, duration=seconds, channels=2, engine_kernel=kernel))
        assert " active 16384 voices 64 " in render.result.stdout, render.result.stdout
        print(f"  {kernel:6} {100 * used / seconds:5.1f}% of a core")


def modulated(folder: Path) -> None:
    print(f"{PARTIALS} phase-modulated sine rows, mono, period 128; partials per core at 48 kHz")
    peer = scsynth(folder, 8, f"Mix.fill(freqs.size, {{ |k| SinOsc.ar(freqs[k]) }}) * {AMP}", 32)
    print(f"  scsynth SinOsc, unmodulated {peer:8,.0f}")
    render = Renderer(folder)
    score = f"{BANK}\n0 /bank/bus {PARTIALS} 0\n0 /bank/set {PARTIALS} 7 1\n" + "".join(
        f"0 /bank/mod {row} pm 0 0.25\n" for row in range(PARTIALS))
    analytic = np.fft.ifft(np.bincount(FREQS, minlength=sound.RATE) * AMP) * sound.RATE
    ideal = (analytic * np.exp(0.5j * np.pi * sound.tone(7, sound.RATE))).imag
    for kernel in reversed(programs.cpu_kernels()[1:]):
        speed = PARTIALS * 5 / cpu_seconds(lambda: render(
            score, duration=5, bank_size=PARTIALS + 1, bank_smoothing=0, engine_kernel=kernel))
        error = sound.snr(sound.read_wav(render.output)[1][-sound.RATE:, 0], ideal)
        print(f"  partiald {kernel:18} {speed:8,.0f}  {speed / peer:4.1f} x SinOsc, {error:.0f} dB")


def judge(first: np.ndarray, last: np.ndarray, freq: float) -> tuple[float, float]:
    """Purity at the frequency that it really has, and the cycles gained or lost in an hour."""
    heard = sound.pitches(first, floor=0.5)[0]
    for _ in range(3):
        early, late = (sound.fit(first[n:n + 24000], heard)[1] for n in (0, 24000))
        heard += 2 * ((late - early - heard / 2 + 0.5) % 1 - 0.5)
    expected = (heard - freq) * 3600
    drift = expected + (sound.fit(last, heard)[1] - freq * 3600 - expected + 0.5) % 1 - 0.5
    return min(sound.purity(second, heard) for second in (first, last)), abs(drift)


def methods(folder: Path) -> None:
    def classic(name: str, freq: float) -> tuple[float, np.ndarray]:
        speed = float(run(BUILD / "bin/methods", name, freq, folder / "out").stdout)
        return speed, np.fromfile(folder / "out")

    def ours(kernel: str, freq: float) -> tuple[float, np.ndarray]:
        options = {"bank_smoothing": 0, "engine_kernel": kernel}
        hour = render(f"0 /bank/set 0 {freq} 0.999", duration=3601, **options)
        ends = np.concatenate([hour[:sound.RATE], hour[-sound.RATE:]]).astype(float)
        seconds = 2 if kernel == "fixed" else 60
        return 1024 * seconds / cpu_seconds(lambda: render(
            "0 /bank/harmonics 0 20" + " 0.0001" * 1024, duration=seconds, **options)), ends

    render = Renderer(folder)
    print("1024 oscillators at 48 kHz: partials per core; worst purity and drift in an hour, of three tones")
    for make, name in [(classic, name) for name in CLASSICS] + [
            (ours, kernel) for kernel in ["fixed", *programs.cpu_kernels()[1:]]]:
        runs = [(freq, *make(name, freq)) for freq in (27.5, 997.0078125, 14999.9921875)]
        purities, drifts = zip(*[judge(*np.split(ends, 2), freq) for freq, _, ends in runs])
        print(f"  {name:18} {max(speed for _, speed, _ in runs):10,.0f} {min(purities):5.0f} dB "
              f"{max(drifts):9.2g} cycles", flush=True)


def kernels(_: Path) -> None:
    print("Kernels alone, data in cache; partials per core at 48 kHz")
    for line in run(BUILD / "bin/test_kernels", "--bench", timeout=600).stdout.splitlines():
        print(" ", line)


def percent_busy(*programs_running: Process) -> list[float]:
    """Each one's share of a core over the same ten seconds."""
    def seconds_used() -> np.ndarray:
        return np.array([
            sum(int(task.read_text().split()[0]) / 1e9
                for task in Path(f"/proc/{each.process.pid}/task").glob("*/schedstat"))
            for each in programs_running])

    before = seconds_used()
    time.sleep(10)
    return list((seconds_used() - before) * 10)


def idle(folder: Path) -> None:
    print("Idle under jackd, beside jack_thru, which only copies its input")
    for period in (128, 256, 1024):
        with Jack(folder, period=period), Daemon(folder) as daemon, Process(
                ["jack_thru"], folder / "thru.log") as peer:
            ours, least = percent_busy(daemon, peer)
            print(f"  period {period:4}: {ours:.2f}% of a core (jack_thru {least:.2f}%), "
                  f"{daemon.memory_kb() / 1000:.1f} MB of its own memory")


BENCHMARKS = {bench.__name__: bench for bench in (steady, voices, modulated, methods, kernels, idle)}


def main(names: list[str]) -> None:
    if set(names) - set(BENCHMARKS):
        sys.exit(f"the benchmarks are: {', '.join(BENCHMARKS)}")
    with tempfile.TemporaryDirectory() as folder, programs.private_server_name() as server:
        os.environ.update(JACK_DEFAULT_SERVER=server, HOME=folder, XDG_CONFIG_HOME=folder)
        for name in names or BENCHMARKS:
            BENCHMARKS[name](Path(folder))


main(sys.argv[1:])
