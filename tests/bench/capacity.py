"""What one core of this machine carries. Needs neither JACK nor the peers."""

from dataclasses import replace
from typing import Callable

import numpy as np

import voicing
import workloads
from measure import Bench
from workloads import Workload

LIVE_SHARE = 0.5  # leaves room for JACK, cold caches, bursts of changes and other programs
LARGEST_BANK = 1 << 20
MOST_VOICES = 1024

Sizing = Callable[[int], dict[str, int]]  # the settings that make room for so many partials


def bank_of(count: int) -> dict[str, int]:
    return {"bank_size": count}


def voices_of(count: int) -> dict[str, int]:
    return {"voices_count": count // voicing.PARTIALS, "voices_partials": voicing.PARTIALS}


def load(bench: Bench, workload: Workload, sizing: Sizing, count: int) -> float:
    """The share of a core that the opening of a minute's piece takes, without start-up."""
    piece = workload(count, 60)
    length = max(0.5, count / 500_000)  # start-up grows with the count, and so does its noise
    words = bench.render_words(piece.score, **sizing(count))
    start, whole = (bench.best(*words, "--duration", seconds).cpu for seconds in (0, length))
    workloads.checked_purity(piece, bench.rendered(), spots=20)
    return (whole - start) / length


def carried(bench: Bench, workload: Workload, sizing: Sizing, limit: int) -> np.ndarray:
    """Partials on a whole core, and at the live share. Caches make a row's cost depend on the count."""
    counts, loads = [0], [0.0]
    while loads[-1] < 1 and counts[-1] < limit:
        counts.append(min(max(counts[-1] * (2 if loads[-1] > 0.1 else 4), 4096), limit))
        loads.append(max(load(bench, workload, sizing, counts[-1]), loads[-1]))
    return np.interp([1, LIVE_SHARE], loads, counts)


def print_row(name: str, counts: np.ndarray, limit: int) -> None:
    print(f"  {name:24}" + "".join(
        f"{f'all {limit:,}' if count >= limit else format(float(f'{count:.2g}'), ',.0f'):>15}"
        for count in counts))


def capacity(bench: Bench) -> None:
    bench = replace(bench, repeats=min(bench.repeats, 2))
    print(f"What one core carries at 48 kHz and 128 frames, mono, {bench.kernels[0]}")
    print(f"  {'':24}{'a whole core':>15}{'safe live':>15}")
    for workload in (workloads.steady, workloads.ramping, workloads.gliding):
        print_row(f"{workload.__name__} partials", carried(bench, workload, bank_of, LARGEST_BANK),
                  LARGEST_BANK)
    partials = carried(bench, voicing.choir, voices_of, MOST_VOICES * voicing.PARTIALS)
    print_row(f"voices of {voicing.PARTIALS} partials", partials / voicing.PARTIALS, MOST_VOICES)
    print("  The safe figure takes half a core. At 96 kHz halve both; panned partials cost up to double.")
