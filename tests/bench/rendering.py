"""The workloads as whole `render` runs, each beside its target."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

import driving
import peers
import workloads
from harness.sound import RATE, snr
from measure import Bench, Failure, purity_text, timed, verdict
from workloads import PARTIALS, Piece, Workload


@dataclass(frozen=True)
class Case:
    """Its target and further aim are multiples of Klang's steady figure, for AVX2 and wider kernels."""
    what: str
    workload: Workload
    target: float | None = None
    aim: float | None = None
    period: int = 128
    longest: int = 300  # seconds of sound; less where the score grows with its length


CASES = {
    "frames60": Case("/bank/frame 60 times a second", driving.frames60, 7, 12, longest=15),
    "frames200": Case("/bank/frame 200 times a second", driving.frames200, 4.5, 8, longest=6),
    "amps60": Case("/bank/amp lists 60 times a second", driving.amps60, 7, 12, longest=20),
    "steady": Case("steady", workloads.steady, 25, 80),
    "steady32": Case("steady, period 32", workloads.steady, 17, 25, period=32),
    "ramping": Case("every amplitude ramping", workloads.ramping, 10, 20),
    "gliding": Case("every frequency and amplitude gliding", workloads.gliding, 10, 20),
    "gliding64": Case("the same, period 64", workloads.gliding, 8, 15, period=64),
    "sweeping": Case("the same, to a new target every 2 s", workloads.sweeping, longest=20),
    "panned": Case("steady, each panned in stereo", workloads.panned, 12),
    "changing": Case("steady, with 10,000 single-row changes a second", workloads.changing, 7.5, longest=20),
    "am": Case("AM from one bus", workloads.am, 6, 12),
    "pm": Case("PM from one bus", workloads.modulated),
}
KERNELS_WITH_TARGETS = ("avx512", "avx2")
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


def run_length(bench: Bench, case: Case, count: int, **options: object) -> int:
    """Seconds of sound that take half a second to render, and dwarf the start."""
    piece = case.workload(count, 2)
    words = bench.render_words(piece.score, channels=piece.channels, **options)
    start, trial = (timed(*words, "--duration", seconds).cpu for seconds in (0, 2))
    return min(math.ceil(2 * max(0.5, 15 * start) / max(trial - start, 1e-3)), case.longest)


def measure(bench: Bench, case: Case, kernels: list[str], count: int = PARTIALS) -> list[Figure]:
    """One figure for each kernel, all from the same score. The bank has a row to spare for a modulator."""
    options = {"bank_size": count + 1, "period": case.period}
    seconds = run_length(bench, case, count, **options)
    piece, figures = case.workload(count, seconds), []
    for kernel in kernels:
        words = bench.render_words(piece.score, channels=piece.channels, engine_kernel=kernel, **options)
        start = timed(*words, "--duration", 0).cpu
        whole = bench.best(*words, "--duration", seconds).cpu
        figures.append(Figure(count * seconds / whole, purity_of(bench, piece, seconds), seconds,
                              start / whole))
    return figures


def against_target(case: Case, kernel: str, ratio: float) -> str:
    if kernel not in KERNELS_WITH_TARGETS or not case.target:
        return "no target"
    aim = f", toward {case.aim:g}" if case.aim else ""
    return f"target {case.target:g}{aim}: {verdict(ratio >= case.target)}"


def compare(case: Case, bench: Bench) -> None:
    name, peer = peers.klang(bench)
    print(f"{PARTIALS} partials, {case.what}: partials per core in a whole run, "
          f"and times {name} ({peer:,.0f}, steady)")
    for kernel, figure in zip(bench.kernels, measure(bench, case, bench.kernels)):
        ratio = figure.speed / peer
        print(f"  {kernel:7}{figure} {ratio:6.1f} x, {against_target(case, kernel, ratio)}")


def scaling(bench: Bench) -> None:
    print(f"From {PARTIALS} to {LARGE} partials, {bench.kernels[0]}: partials per core in whole runs")
    for name in ("steady", "gliding", "panned"):
        (small,), (large,) = (measure(bench, CASES[name], bench.kernels[:1], count)
                              for count in (PARTIALS, LARGE))
        growth = small.speed / large.speed
        print(f"  {name:9}{small.speed:10,.0f} to {large}  "
              f"cost of each {growth:.2f} x, target 1.5: {verdict(growth <= 1.5)}")


def sparse(bench: Bench) -> None:
    count, seconds = 100, 600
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


def two_threads(bench: Bench, case: Case, count: int) -> str:
    seconds = run_length(bench, case, count, bank_size=count)
    piece = case.workload(count, seconds)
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
    for name, count in (("steady", LARGE), ("gliding", LARGE), ("steady", 4 * LARGE)):
        print(f"  {count:7,} {name:8}{two_threads(bench, CASES[name], count)}")
