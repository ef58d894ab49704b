"""Which parts of a live recording can be judged.

A busy machine spoils some takes. Two witnesses tell them from the others: the recorder's log of its own
callbacks shows where the server lost time, and a probe on each processor shows where the machine stalled.
The sound and what our own programs report never count, so a fault cannot get its take discarded.
"""

import json
import os
import subprocess
import sys
import time

import numpy as np

from .programs import ROOT, Jack, wait_for

PATIENCE = 180  # seconds to wait for a quiet moment of the machine
READING = 0.1  # the daemon reads the clock from the earliest callback in this many seconds
SETTLING = 0.25  # after lost time, it has a new reading within this many seconds
STEADY = 80e-6  # readings of an undisturbed clock agree within this many seconds

# These realtime priorities put a watched server and its clients above those of any other test, and the
# probes above them all. A sender needs only to be ahead of ordinary programs.
SERVER_PRIORITY, PROBE_PRIORITY, SENDER_PRIORITY = 70, 80, 1


class WatchedJack(Jack):
    """jackd for tests of timing. Only a stall of the machine can hold up its clients, and it notes those."""

    def __init__(self, folder, period=128):
        super().__init__(folder, period=period, flags=("-S", "-t", "5000", "-P", SERVER_PRIORITY))
        self.stalls = []
        self.probes = [
            subprocess.Popen([sys.executable, "-IS", ROOT / "tests/integration/tools/stall_probe.py",
                              str(processor), str(PROBE_PRIORITY)],
                             stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
            for processor in os.sched_getaffinity(0)]
        with self.starting():
            self.read_stalls()

    def read_stalls(self):
        """Returns the wall-clock start and end of every stall so far, as two arrays."""
        for probe in self.probes:
            probe.stdin.write(b"?")
            self.stalls += json.loads(probe.stdout.readline())
        return np.reshape(self.stalls, (-1, 2)).T

    def stop(self, *how):
        for probe in self.probes:
            probe.communicate()
        return super().stop(*how)


def stalled_seconds(stalls, start, end):
    """For how long between two times at least one processor was stalled."""
    total, covered = 0, start
    for first, last in sorted(stalls.T[(stalls[1] > start) & (stalls[0] < end)].tolist()):
        total += max(min(last, end) - max(first, covered), 0)
        covered = max(covered, last)
    return total


def ahead_of_others():
    """The words before a command that keep ordinary programs from holding it up, where that is allowed."""
    words = ["chrt", "--fifo", str(SENDER_PRIORITY)]
    return words if subprocess.run([*words, "true"], capture_output=True).returncode == 0 else []


def periods_around(recorder, first, end):
    """The columns of the log, and the period. A gap can reach into the periods beside it."""
    rows = recorder.periods()
    period = np.diff(rows[:, 0]).max()
    return *rows[(rows[:, 0] >= first - 3 * period) & (rows[:, 0] <= end + 2 * period)].T, period


def has_skips(recorder, first, end):
    """Whether the server went on without the recorder in these frames."""
    frames, _, server_frames, _ = periods_around(recorder, first, end)
    return not recorder.is_waited_for and (np.diff(server_frames - frames) % 2**32).any()


def is_unbroken(recorder, first, end):
    """Whether the recorder ran in every period of these frames, and within half a period of its
    time. A server that does not wait for a late client may give its readers an old buffer."""
    frames, clock, _, period = periods_around(recorder, first, end)
    is_punctual = np.ptp((clock - clock[0]) * recorder.rate - frames) < period / 2
    return recorder.is_waited_for or (is_punctual and not has_skips(recorder, first, end))


def unbroken_stretch(recorder, length):
    """The first `length` frames without a gap, after a tenth of a second for ramps to end."""
    first = recorder.rate // 10

    def found():
        nonlocal first
        frames = recorder.periods()[:, 0]
        while len(frames) > 3 and first + length <= frames[-3]:
            if is_unbroken(recorder, first, first + length):
                return True
            first += length // 8
        return False

    wait_for(found, f"{length} frames in which the server skipped no period", PATIENCE)
    return recorder.finish(1024)[first:first + length].astype(float)


def steady_origin(recorder, start, end, allowance=0):
    """The wall-clock time of frame 0, if the server kept steady time from SETTLING before `start`
    until `end`. It is None if the server lost time, or was late throughout one of its readings.

    The recorder runs after the daemon. `allowance` is the seconds by which the daemon's own work
    may vary from period to period, which the recorder cannot tell from a late server."""
    wait_for(lambda: (recorder.periods()[:, 1] > end + READING).any(), "the recording")
    frames, clock, _ = recorder.periods().T
    origins = clock - frames / recorder.rate
    if clock[0] > start - SETTLING:
        return None
    readings = [origins[(clock >= time) & (clock < time + READING)].min()
                for time in clock[(clock >= start - SETTLING) & (clock <= end)]]
    return min(readings) if readings and np.ptp(readings) < STEADY + allowance else None


class Watch:
    """Watches a take from now on. `lookahead` is the daemon's setting, and so the stall that it can bear."""

    def __init__(self, jack, daemon, recorder, lookahead=0.005):
        self.jack, self.daemon, self.recorder, self.lookahead = jack, daemon, recorder, lookahead
        wait_for(lambda: len(rows := recorder.periods()) and time.time() > rows[0, 1] + SETTLING,
                 "the recording")
        self.late = daemon.osc.status()["late"]
        self.start = time.time()
        self.end = None

    def has_xrun(self):
        """Whether the server fell a period behind. The daemon's clock feels that for SETTLING seconds."""
        wait_for(lambda: self.recorder.periods()[-1, 1] > self.end, "the recording")
        frames, clock, _ = self.recorder.periods().T
        delays = (clock - clock[0]) * self.recorder.rate - frames
        first, last = np.searchsorted(clock, [self.start - SETTLING, self.end])
        return np.ptp(delays[max(first - 1, 0):last + 1]) >= np.diff(frames).max()

    def has_stall(self):
        """Whether stalls took half of any stretch that is as long as the lookahead."""
        stalls = self.jack.read_stalls()
        return any(stalled_seconds(stalls, first, first + self.lookahead) > self.lookahead / 2
                   for first, last in stalls.T if last > self.start and first < self.end)

    def ends_undisturbed(self):
        """Ends the take, and tells whether it can be judged. If so, no bundle may have been late."""
        self.end = time.time()
        if self.has_xrun() or self.has_stall():
            return False
        late = self.daemon.osc.status()["late"] - self.late
        assert late == 0, f"{late} bundles were late, though the server and the machine kept time"
        return True


def collect(take, count):
    """Calls `take` until it has given `count` results. It gives None for a spoiled take."""
    results = []

    def enough():
        if (result := take()) is not None:
            results.append(result)
        return len(results) == count

    wait_for(enough, f"{count} takes that the machine did not disturb", PATIENCE)
    return results


def assert_in_time(errors, share):
    """Each take is its events' errors in frames. In `share` of the takes they must be within two
    frames of each other, as the manual says. The rest may also be out by what STEADY lets through."""
    spreads = np.array([np.ptp(take) for take in errors])
    assert np.mean(spreads <= 2) >= share and spreads.max() <= 5, spreads.round(1)
