"""What a silent daemon costs, and what an open browser panel adds."""

import time
from pathlib import Path

import numpy as np

from harness.programs import Daemon, Jack, Process
from harness.web import Browser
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


def panel(bench: Bench) -> None:
    """Notes sound throughout, since a panel asks for the spectrum only while there is one."""
    print("What an open panel adds to a daemon that holds eight notes (target: under 3% of a core)")
    with Jack(bench.folder), Daemon(bench.folder, patch="organ") as daemon, Browser() as browser:
        for key in range(48, 72, 3):
            daemon.osc.send("/note/on", 1, key, 80)
        closed, = percent_busy(daemon)
        browser.open_panel(daemon.port)
        browser("await page.waitForSelector('#spectrogram-hint', {state: 'hidden'})")
        opened, = percent_busy(daemon)
    print(f"  closed {closed:.2f}% of a core, open {opened:.2f}%: the panel takes {opened - closed:.2f}%")
