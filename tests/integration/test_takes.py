"""The judge of live takes, whose faults would hide those of the daemon's timing."""

import signal
import time

import numpy as np
import pytest
from pytest import approx

from harness import osc, takes


@pytest.fixture
def jack(start):
    return start(takes.WatchedJack, period=1024)


def test_a_late_bundle_fails_a_take_and_does_not_discard_it(jack, daemon, record):
    recorder = record()

    def take():
        watch = takes.Watch(jack, daemon, recorder)
        daemon.osc.send_in(-1, osc.message("/bank/amp", 0, 0))
        assert daemon.osc.sync() == []
        return watch.ends_undisturbed() or None

    with pytest.raises(AssertionError, match="1 bundles were late"):
        takes.collect(take, 1)


def hold_up(process, seconds):
    process.send_signal(signal.SIGSTOP)
    time.sleep(seconds)
    process.send_signal(signal.SIGCONT)


def test_a_stall_or_an_xrun_spoils_a_take(jack, daemon, record):
    recorder = record()
    for process, evidence in ((jack.probes[-1], takes.Watch.has_stall), (jack.process, takes.Watch.has_xrun)):
        watch = takes.Watch(jack, daemon, recorder)
        hold_up(process, 0.3)
        recorder.wait(4096)
        assert not watch.ends_undisturbed() and evidence(watch)


def test_stalls_of_two_processors_count_once():
    stalls = np.transpose([(5, 7), (1, 3), (2, 4), (2.5, 2.6), (9, 10)])
    assert takes.stalled_seconds(stalls, 1.5, 6) == approx(3.5)
    assert takes.stalled_seconds(np.zeros((2, 0)), 0, 1) == 0
