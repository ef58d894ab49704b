"""Saving and restoring everything."""

import os
import resource
import shutil
import signal

import numpy as np
import pytest
from pytest import approx

from harness import osc
from harness.midi import bend, cc, on, rpn, score
from harness.programs import ROOT, Daemon, Jack, Player, wait_for
from harness.sound import during, level, pitches, snr

STORED = ROOT / "tests/integration/stored/version-1.state"
SCENE = score(*[(0, event) for event in (
    "/bank/harmonics 3 100.01 0.1 0.05 -0.02", "/bank/phase 4 0.3", "/bank/pan 3 -0.4", "/bank/out 5 1",
    "/output/gain 0.7", "/patch/load 2 organ", "/patch/load 3 strings", "/tuning/set 61 301.5",
    rpn(0, 7, channel=2) + bend(0.3, 2) + cc(14, 20, 2) + cc(1, 99, 2) + cc(10, 30, 2) + on(61, 90, 2),
    "/voice/on 5 3 333 0.5", "/voice/set 5 filter.cutoff 900", "/voice/set 5 timbre 0.9",
    "/patch/load 3 bell", cc(64, 127, 3) + on(70, 50, 3) + on(70, 0, 3))])


@pytest.fixture
def states(tmp_path):
    (tmp_path / "data/partiald/states").mkdir(parents=True)
    return tmp_path / "data/partiald/states"


def test_a_state_sounds_the_same_and_saves_the_same(render, states):
    options = {"channels": 2, "duration": 1, "bank_smoothing": 0}
    before = np.array(render(SCENE + "0 /state/save a", **options))
    after = render("0 /bank/set 9 999 1\n0 /state/load a\n0 /state/save b", **options)
    assert snr(after, before) > 130
    assert (states / "a.state").read_text() == (states / "b.state").read_text()
    assert "\nversion = 3\n" in (states / "a.state").read_text()


def test_a_state_has_only_the_keys_in_use_and_a_note_keeps_a_plain_patch(render, states):
    render("0 /patch/reset 0\n0 /note/on 1 69 100\n0 /patch/load 1 organ\n0 /state/save a", duration=0)
    assert "spectrum.cycle" not in (states / "a.state").read_text()
    assert pitches(render("0 /state/load a", duration=1)[4800:]) == approx([440], abs=0.01)


def test_a_glide_is_saved_with_what_is_left_of_it(render, states):
    render("0 /bank/set 0 100 1\n0 /bank/glide 0 500 0.5 4\n1 /state/save a", duration=1)
    assert "\n0 = 500 0.5 0 pan 0 from 200 0.875 3\n" in (states / "a.state").read_text()


def test_version_1_still_loads(render, states):
    shutil.copy(STORED, states)
    left, right = during(render("0 /state/load version-1", channels=2, duration=0.6), 0.2, 0.6).T
    for sound, wanted in ((left, {440: 0.25, 1000: 0.25, 1500: 0.125}), (right, {3000: 0.125, 5000: 0.25})):
        assert pitches(sound) == approx(list(wanted))
        assert [level(sound, freq) for freq in wanted] == approx(list(wanted.values()), rel=1e-4)


@pytest.mark.parametrize("old, new, cause", [
    ("version = 1", "version = 99", ":2: format version 99 needs a newer partiald"),
    ("[end]\ncomplete = yes", "", "truncated"),
    ("3 = 3000", "1024 = 3000", ":8: with this bank.size: row: 1024 is out of range"),
    ("out 1", "out 2", ":8: out: 2 is out of range"),
    ("440 0.5", "440 nan", ":7: amp: 'nan' is not a finite number"),
    ("[note.2]", "[note.9]", "note: 9 is out of range"),
    ("[state]\nversion = 1", "[patch]", "not a state"),
])
def test_a_bad_state_changes_nothing(start, states, old, new, cause):
    (states / "bad.state").write_text(STORED.read_text().replace(old, new))
    client = start(Daemon).osc
    client.send("/bank/set", 0, 111, 0.5)
    assert cause in client.ask("/state/load", "bad")[2] and client.ask("/bank/get", 0)[2] == 111


@pytest.mark.threads
def test_it_comes_back_from_a_power_cut_and_spares_the_disk(start, states):
    jack = start(Jack, flags=())  # one that waits for its clients is slow to give a dead one up
    first = start(Daemon, state_name="last", state_interval=0.1)
    first.osc.send("/bank/set", 5, 440, 0.5)
    first.osc.send("/note/on", 1, 60, 100)
    saved = states / "last.state"
    wait_for(lambda: saved.exists() and "[note.1]" in saved.read_text(), "the periodic save")
    written = saved.stat()
    assert first.osc.ask("/state/save", "last") == ["/done", "/state/save"]
    assert saved.stat().st_ino == written.st_ino
    first.stop(signal.SIGKILL)
    wait_for(lambda: not jack.ports("partiald"), "JACK to notice")
    second = start(Daemon, state_name="last")
    second.wait_for_status(voices=1)
    second.osc.send("/bank/freq", 5, 550)
    assert second.osc.ask("/bank/get", 5)[2:4] == [550, 0.5]
    assert second.stop() == 0 and "\n5 = 550 " in saved.read_text()


def test_a_load_leaves_alone_what_a_hand_holds(start, daemon):
    assert daemon.osc.ask("/state/save", "a")[0] == "/done"
    start(Player, list(enumerate(map(bytes, [(176, 64, 127), (144, 60, 100), (128, 60, 0), (144, 64, 100)]))))
    daemon.wait_for_status(voices=2)
    assert daemon.osc.ask("/state/load", "a")[0] == "/done"
    assert daemon.osc.ask("/voice/list")[4::4] == [0, 0]


def test_version_2_still_loads(render, states):
    shutil.copy(STORED.with_name("version-2.state"), states)
    shutil.copy(STORED.with_name("version-2.ini"), states.parent)
    render("0 /state/load version-2\n0 /patch/load 2 version-2\n0 /patch/get 1 patch.description\n"
           "0 /patch/get 2 patch.description\n0 /state/save again", duration=0)
    assert render.result.stdout.count('patch.description "“Air” #1"\n') == 2
    assert "\nversion = 3\n" in (states / "again.state").read_text()


def test_a_full_disk_or_a_kill_leaves_the_old_file(start, states):
    daemon = start(Daemon, bank_size=100000)
    client = daemon.client("tcp")
    assert client.ask("/state/save", "a")[0] == "/done"
    before = (states / "a.state").read_bytes()
    client.send("/bank/freq", 0, osc.floats(range(100000)))
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (100000, limits[1]))
    assert "cannot write" in client.ask("/state/save", "a")[2]
    assert (states / "a.state").read_bytes() == before and os.listdir(states) == ["a.state"]
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
    for freq in range(20):
        client.send("/bank/freq", 0, freq)
        client.send("/state/save", "a")
    assert client.receive() == ["/done", "/state/save"]
    daemon.stop(signal.SIGKILL)
    assert start(Daemon, bank_size=100000).osc.ask("/state/load", "a") == ["/done", "/state/load"]
