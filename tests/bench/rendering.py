"""The workloads as whole `render` runs, each beside its target."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

import peers
import workloads
from harness.sound import RATE, snr
from measure import Bench, Failure, purity_text, timed, verdict
from workloads import PARTIALS, Piece, Workload

# Multiples of the fastest peer's steady figure: the target, and the further aim.
TARGETS: dict[Workload, tuple[int, int | None]] = {
    workloads.steady: (20, 30),
    workloads.ramping: (8, 15),
    workloads.gliding: (4, 8),
    workloads.panned: (12, None),
    workloads.changing: (15, None),
}
SHARE_OF_TARGET = {"avx512": 1, "avx2": 0.5}
LARGE = 10 * PARTIALS


@dataclass(frozen=True)
class Figure:
    speed: float  # partials per core, from the CPU time of the whole process
    purity: float
    seconds: int  # of sound
    start_up: float  # the share that a run of no length takes: starting, parsing and setting rows

    def __str__(self) -> str:
        return (f"{self.speed:10,.0f}  {purity_text(self.purity)}  "
                f"({self.seconds:3} s of sound, {self.start_up:3.0%} start-up and parsing)")


def purity_of(bench: Bench, piece: Piece, seconds: int) -> float:
    heard = bench.rendered()
    if len(heard) != seconds * RATE:
        raise Failure(f"the output has {len(heard)} frames instead of {seconds * RATE}")
    return workloads.checked_purity(piece, heard)


def run_length(bench: Bench, workload: Workload, count: int, **options: object) -> int:
    """Seconds of sound that take most of a second to render, and dwarf the start."""
    piece = workload(count, 2)
    words = bench.render_words(piece.score, channels=piece.channels, **options)
    start, trial = (timed(*words, "--duration", seconds).cpu for seconds in (0, 2))
    longest = 40 if workload in (workloads.changing, workloads.sweeping) else 300  # their scores grow
    return min(math.ceil(2 * max(0.7, 15 * start) / max(trial - start, 1e-3)), longest)


def measure(bench: Bench, workload: Workload, kernel: str, count: int = PARTIALS,
            **options: object) -> Figure:
    options = {"bank_size": count, "engine_kernel": kernel, **options}
    seconds = run_length(bench, workload, count, **options)
    piece = workload(count, seconds)
    words = bench.render_words(piece.score, channels=piece.channels, **options)
    start = timed(*words, "--duration", 0).cpu
    whole = bench.best(*words, "--duration", seconds).cpu
    return Figure(count * seconds / whole, purity_of(bench, piece, seconds), seconds, start / whole)


def against_target(workload: Workload, kernel: str, ratio: float) -> str:
    if kernel not in SHARE_OF_TARGET or workload not in TARGETS:
        return "no target"
    target, aim = (times and times * SHARE_OF_TARGET[kernel] for times in TARGETS[workload])
    return f"target {target:g}{f', toward {aim:g}' if aim else ''}: {verdict(ratio >= target)}"


def compare(workload: Workload, bench: Bench) -> None:
    name, peer = peers.fastest(bench)
    print(f"{PARTIALS} {workload.__name__} partials: partials per core in a whole run, "
          f"and times {name} ({peer:,.0f}, steady)")
    for kernel in bench.kernels:
        figure = measure(bench, workload, kernel)
        ratio = figure.speed / peer
        print(f"  {kernel:7}{figure} {ratio:6.1f} x, {against_target(workload, kernel, ratio)}")


def modulated(bench: Bench) -> None:
    name, peer = peers.fastest(bench, ["scsynth SinOsc"])
    print(f"{PARTIALS} phase-modulated partials: partials per core in a whole run, "
          f"and times {name} ({peer:,.0f}, unmodulated)")
    for kernel in bench.kernels:
        figure = measure(bench, workloads.modulated, kernel, bank_size=PARTIALS + 1)
        print(f"  {kernel:7}{figure} {figure.speed / peer:6.1f} x")


def scaling(bench: Bench) -> None:
    print(f"From {PARTIALS} to {LARGE} partials, {bench.kernels[0]}: partials per core in whole runs")
    for workload in TARGETS:
        small, large = (measure(bench, workload, bench.kernels[0], count) for count in (PARTIALS, LARGE))
        growth = small.speed / large.speed
        print(f"  {workload.__name__:9}{small.speed:10,.0f} to {large}  "
              f"cost of each {growth:.2f} x, target 1.5: {verdict(growth <= 1.5)}")


def sparse(bench: Bench) -> None:
    count, seconds = 100, 1200
    freqs, amps = workloads.partials(count)
    print(f"{count} sounding rows spread over a bank, {bench.kernels[0]}: "
          f"CPU time for {seconds} s, less start-up")
    costs = []
    for size in (1024, 1 << 20):
        score = "".join(f"0 /bank/set {i * size // count} {freqs[i]} {amps[i]}\n" for i in range(count))
        start, whole = (bench.render(score, duration=duration, bank_size=size, bank_smoothing=0).cpu
                        for duration in (0, seconds))
        costs.append(whole - start)
        print(f"  {size:9,} rows {costs[-1]:6.3f} s (start-up {start:.3f} s)  "
              f"{purity_text(purity_of(bench, workloads.steady(count, seconds), seconds))}")
    print(f"  {costs[1] / costs[0]:.2f} x, target 2: {verdict(costs[1] <= 2 * costs[0])}")


def side_by_side(words: list[object]) -> list[float]:
    """The wall times of two one-threaded runs at once, which show what two cores can give here."""
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda _: timed(*words).wall, range(2)))


def two_threads(bench: Bench, workload: Workload, count: int) -> str:
    seconds = math.ceil(3 * LARGE / count * run_length(bench, workload, count, bank_size=count))
    piece = workload(count, seconds)
    words = bench.render_words(piece.score, duration=seconds, bank_size=count, channels=piece.channels)
    two = timed(*words, "-s", "engine.threads=2").wall
    purity, shared = purity_of(bench, piece, seconds), np.array(bench.rendered())
    one = timed(*words).wall
    equal = snr(shared, bench.rendered())
    limit = one * sum(1 / wall for wall in side_by_side(words))
    return (f"{two:6.2f} s and {one:6.2f} s: {one / two:.2f} x, target 1.7: {verdict(one / two >= 1.7)};  "
            f"two processes: {limit:.2f} x;  {purity_text(purity)};  "
            f"equal to {equal:.0f} dB, target 120: {verdict(equal >= 120)}")


def threads(bench: Bench) -> None:
    print(f"On two threads and on one, {bench.kernels[0]}: wall time of whole runs")
    for workload, count in ((workloads.steady, LARGE), (workloads.gliding, LARGE),
                            (workloads.steady, 4 * LARGE)):
        print(f"  {count:7,} {workload.__name__:8}{two_threads(bench, workload, count)}")
