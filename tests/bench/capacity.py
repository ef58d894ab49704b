"""What one core of this machine carries. Needs neither JACK nor the peers."""

from dataclasses import replace

import voicing
import workloads
from measure import Bench
from rendering import LARGE, Workload, measure

LIVE_SHARE = 0.5  # leaves room for JACK, cold caches, bursts of changes and other programs
LARGEST_BANK = 1 << 20
MOST_VOICES = 1024


def partials_per_core(bench: Bench, workload: Workload, **options: object) -> float:
    """A row's cost depends on how many there are, so a small trial picks the size of the real one."""
    rough = measure(replace(bench, repeats=1), workload, bench.kernels[0], 2048, **options).speed
    count = min(max(int(rough * LIVE_SHARE) // 1024, 1) * 1024, LARGE)
    return measure(bench, workload, bench.kernels[0], count, **options).speed


def rounded(count: float) -> str:
    return f"{float(f'{count:.2g}'):11,.0f}"


def capacity(bench: Bench) -> None:
    print(f"One core at 48 kHz and 128 frames, mono, {bench.kernels[0]}")
    print(f"  {'':28}{'at most':>11}{'safe live':>11}")
    for workload in (workloads.steady, workloads.ramping, workloads.gliding):
        most = partials_per_core(bench, workload)
        print(f"  {workload.__name__ + ' partials':28}{rounded(most)}"
              f"{rounded(min(most * LIVE_SHARE, LARGEST_BANK))}")
    most = partials_per_core(bench, voicing.choir, voices_count=LARGE // voicing.PARTIALS,
                             voices_partials=voicing.PARTIALS) / voicing.PARTIALS
    print(f"  {f'voices of {voicing.PARTIALS} partials':28}{rounded(most)}"
          f"{rounded(min(most * LIVE_SHARE, MOST_VOICES))}")
    print("  The safe figure is half a core, within the limits of bank.size and voices.count.")
