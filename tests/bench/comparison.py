"""partiald beside its peers on the same partials, driven and steady, as tables and as the chart."""

import platform
import re
from functools import partial
from pathlib import Path

import chart
import driven_peers
import peer_programs
import peers
import rendering
from chart import Entry
from measure import Bench
from workloads import PARTIALS

KERNEL_NAMES = {"avx512": "AVX-512"}


def own_name(kernel: str) -> str:
    return f"partiald {KERNEL_NAMES.get(kernel, kernel.upper())}"


def peer_entry(bench: Bench, name: str) -> tuple[Entry, str]:
    speeds = peers.speeds(bench, name)
    best = max(speeds, key=speeds.__getitem__)
    others = "".join(f"; {label}: {speed:,.0f}" for label, speed in speeds.items() if label != best)
    return Entry(name, speeds[best], *peers.quality(bench, peers.SETUPS[name][best])), best + others


def own_entry(bench: Bench, kernel: str) -> tuple[Entry, str]:
    """A lone tone may not take the path that the bank does, so the worse purity of the two counts."""
    figure, = rendering.measure(bench, rendering.CASES["steady"], [kernel])
    purity, drift = peers.quality(bench, partial(peer_programs.partiald, kernel=kernel))
    return (Entry(own_name(kernel), figure.speed, min(purity, figure.purity), drift, ours=True),
            f"the tones: {purity:.0f} dB; the whole bank: {figure.purity:.0f} dB")


def processor() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return model[1] if model else platform.machine()


def compare_driven(bench: Bench) -> list[Entry]:
    print(f"{PARTIALS} partials, all sent anew 60 times a second, mono, period 128: "
          "partials per core at 48 kHz")
    figures = rendering.measure(bench, rendering.CASES["frames60"], bench.kernels)
    entries = [Entry(name, driven_peers.speed(bench, name)) for name in driven_peers.SETUPS] + [
        Entry(own_name(kernel), figure.speed, figure.purity, ours=True)
        for kernel, figure in zip(bench.kernels, figures)]
    for entry in entries:
        print(f"  {entry.name:20}{entry.speed:10,.0f} "
              f"{'in steps' if entry.purity is None else f'{entry.purity:4.0f} dB'}")
    return entries


def compare_steady(bench: Bench) -> list[Entry]:
    print(f"{PARTIALS} steady partials, mono, period 128: partials per core at 48 kHz; "
          "worst purity and drift in cycles a day, of five tones")
    entries = []
    for make, name in [(peer_entry, name) for name in peers.SETUPS] + [
            (own_entry, kernel) for kernel in bench.kernels]:
        entry, note = make(bench, name)
        entries.append(entry)
        print(f"  {entry.name:20}{entry.speed:10,.0f} {entry.purity:4.0f} dB "
              f"{chart.drift_text(entry.drift):>6}  ({note})")
    return entries


def compare(bench: Bench) -> None:
    panels = {"Every partial sent anew 60 times a second": compare_driven(bench),
              "Steady partials": compare_steady(bench)}
    if bench.chart:
        bench.chart.parent.mkdir(parents=True, exist_ok=True)
        bench.chart.write_text(chart.draw(
            panels, "Partials per core at 48 kHz",
            f"Partials per core at 48 kHz, from a bank of {PARTIALS} in mono, on {processor()}"))
        print(f"  The chart is in {bench.chart}")
