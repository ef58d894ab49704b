"""What a silent daemon costs."""

import time
from pathlib import Path

import numpy as np

from harness.programs import Daemon, Jack, Process
from measure import Bench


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


def idle(bench: Bench) -> None:
    folder = bench.folder
    print("Idle under jackd, beside jack_thru, which only copies its input")
    for period in (128, 256, 1024):
        with Jack(folder, period=period), Daemon(folder) as daemon, Process(
                ["jack_thru"], folder / "thru.log") as peer:
            ours, least = percent_busy(daemon, peer)
            print(f"  period {period:4}: {ours:.2f}% of a core (jack_thru {least:.2f}%), "
                  f"{daemon.memory_kb() / 1000:.1f} MB of its own memory")
