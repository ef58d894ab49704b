"""Which parts of a live recording can be judged.

A busy machine spoils some takes. They are told from the others by the daemon's counters and by the
recorder's log of its own callbacks, and never by the sound, so a fault cannot get its take discarded.
"""

import numpy as np

from .programs import wait_for

PATIENCE = 180  # seconds to wait for a quiet moment of the machine
READING = 0.1  # the daemon reads the clock from the earliest callback in this many seconds
SETTLING = 0.25  # after lost time, it has a new reading within this many seconds
STEADY = 80e-6  # readings of an undisturbed clock agree within this many seconds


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


def mishaps(daemon):
    status = daemon.osc.status()
    return status["xruns"], status["late"]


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
