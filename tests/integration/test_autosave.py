"""The daemon's own saves under state.name go on after trouble, lose nothing, and say how they do."""

import os
import resource
import shutil
import signal
import socket
import time

import pytest

from harness import osc, tracks
from harness.programs import ROOT, SANITIZED, Daemon, wait_for

STORED = ROOT / "tests/integration/stored/version-1.state"
TAKE = tracks.sdif([tracks.steady(440, 0.5, end=600)])


@pytest.fixture
def states(tmp_path):
    (tmp_path / "data/partiald/states").mkdir(parents=True)
    return tmp_path / "data/partiald/states"


@pytest.fixture
def saving(start):
    return lambda **options: start(Daemon, **{"state_name": "last", "state_interval": 0.05, **options})


@pytest.fixture
def systemd(tmp_path):
    """Gives the environment for a daemon, and a function that waits for words in its status line."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(tmp_path / "notify"))
        listener.settimeout(30)

        def hear(words):
            while words not in (line := listener.recv(4096).decode()):
                pass
            return line
        yield {"NOTIFY_SOCKET": str(tmp_path / "notify")}, hear


def errors(daemon):
    return "\n".join(daemon.osc.ask("/errors")[2::2])


def expect_saves(daemon, path, freq):
    daemon.osc.send("/bank/set", 1, freq, 0.5)
    wait_for(lambda: path.exists() and f"\n1 = {freq} " in path.read_text(), "a save")


def test_without_a_name_there_is_nothing_to_report(start):
    status = start(Daemon).osc.status()
    assert [status[key] for key in ("autosave", "save_age", "save_error", "unrestored")] == [0, -1, "", ""]


def test_a_state_that_cannot_be_restored_is_put_aside(saving, states, systemd):
    shutil.copy(STORED, states / "last.state")
    (states / "last.aside-1.state").write_text("an earlier one")
    daemon = saving(bank_size=2, env=systemd[0])
    line = systemd[1]("cannot restore")
    for report in (daemon.osc.status()["unrestored"], errors(daemon), daemon.log, line):
        assert "with this bank.size" in report and "last.aside-2.state" in report
    expect_saves(daemon, states / "last.state", 123)
    assert (states / "last.aside-1.state").read_text() == "an earlier one"
    assert (states / "last.aside-2.state").read_text() == STORED.read_text()


def test_a_missing_file_costs_only_itself_and_the_old_state_stays_whole(saving, states):
    take = states.parent / "take.sdif"
    take.write_bytes(TAKE)
    first = saving()
    assert first.osc.ask("/track/load", 0, "take")[0] == "/done"
    assert first.osc.ask("/track/upload", 1, 0, len(TAKE), TAKE)[0] == "/done"
    first.osc.send("/track/play", 0)
    expect_saves(first, states / "last.state", 111)
    assert first.stop() == 0
    before = (states / "last.state").read_text()
    take.unlink()

    second = saving()
    assert "no track file 'take'" in second.osc.status()["unrestored"]
    assert second.osc.ask("/bank/get", 1)[2] == 111 and second.osc.ask("/track/get", 1, "duration")[3] == 600
    second.osc.send("/track/clear", 1)
    expect_saves(second, states / "last.state", 222)
    assert second.osc.status()["save_error"] == "" and (states / "last.aside-1.state").read_text() == before
    assert second.stop() == 0
    take.write_bytes(TAKE)

    third = saving()
    assert third.osc.status()["unrestored"] == "" and third.osc.ask("/track/get", 0, "playing")[3] == 1
    assert third.osc.ask("/state/load", "last.aside-1") == ["/done", "/state/load"]
    assert [third.osc.ask("/track/get", slot, "duration")[3] for slot in (0, 1)] == [600, 600]


def test_restarts_do_not_pile_up_copies_of_one_state(saving, states):
    (states / "last.state").write_text("damaged")
    for _ in range(2):
        saving(state_interval=1000).stop(signal.SIGKILL)
    assert sorted(path.name for path in states.glob("*.state")) == ["last.aside-1.state", "last.state"]


def test_a_daemon_that_only_restores_writes_nothing(saving, states):
    (states / "last.state").write_text("damaged")
    daemon = saving(state_interval=0)
    assert "cannot restore" in daemon.osc.status()["unrestored"]
    assert daemon.stop() == 0 and os.listdir(states) == ["last.state"]


def test_the_age_starts_from_that_of_the_file(saving, states, systemd):
    shutil.copy(STORED, states / "last.state")
    os.utime(states / "last.state", (time.time() - 630,) * 2)
    status = saving(state_interval=1000, env=systemd[0]).osc.status()
    assert (status["autosave"], status["unrestored"]) == (1, "") and 629 < status["save_age"] < 660
    assert systemd[1]("STATUS=").endswith("; saved 10 min ago")


def test_a_failing_save_shows_everywhere_until_it_works_again(saving, states, systemd):
    daemon = saving(env=systemd[0])
    wait_for(lambda: daemon.osc.status()["save_age"] >= 0, "the first save")
    os.mkfifo(states / "pipe")
    (states / "pipe").rename(states / "last.state")  # nothing has changed, so no save is writing
    wait_for(lambda: daemon.osc.status()["save_age"] > 1, "the age to grow")
    for report in (daemon.osc.status()["save_error"], errors(daemon), systemd[1]("ago; cannot save: ")):
        assert "last.state: it is not a regular file" in report
    assert errors(daemon).count("autosave: not saved for ") == 1
    (states / "last.state").unlink()
    daemon.wait_for_status(save_error="")
    assert systemd[1]("ago") and (states / "last.state").is_file()


@pytest.mark.skipif(SANITIZED, reason="sanitizers reserve terabytes of address space")
def test_a_save_without_memory_fails_and_the_next_one_is_made(saving, states):
    daemon = saving(bank_size=400000, wrapper=["prlimit", f"--as={8 << 30}"])
    size = daemon.memory_kb("VmSize") << 10
    resource.prlimit(daemon.process.pid, resource.RLIMIT_AS, (size + (24 << 20), 8 << 30))
    daemon.osc.send("/bank/freq", 399999, osc.floats([100]))
    wait_for(lambda: "not enough memory" in daemon.osc.status()["save_error"], "the failure")
    assert "not enough memory" in daemon.osc.ask("/state/save", "s")[2]
    resource.prlimit(daemon.process.pid, resource.RLIMIT_AS, (8 << 30, 8 << 30))
    expect_saves(daemon, states / "last.state", 123)


def test_a_failed_last_save_is_exit_status_1(saving, started, states):
    daemon = saving(state_interval=1000)
    started.remove(daemon)
    with daemon:
        daemon.osc.send("/bank/freq", 0, *range(1000))
        assert daemon.osc.ask("/bank/get", 999)[2] == 999
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (8000, 8000))
        assert daemon.stop() == 1 and "cannot save the state: cannot write" in daemon.log
    daemon.check_log()
    assert not (states / "last.state").exists()


def test_a_second_daemon_does_not_save_over_the_first(saving, states):
    first = saving()
    expect_saves(first, states / "last.state", 111)
    second = saving()
    assert second.osc.ask("/bank/get", 1)[2] == 111
    second.osc.send("/bank/set", 1, 222, 0.5)
    for report in (second.osc.status()["save_error"], errors(second), second.log):
        assert "another daemon is saving to" in report
    wait_for(lambda: second.log.count("another daemon") > 2, "more attempts")
    assert "\n1 = 111 " in (states / "last.state").read_text() and first.osc.status()["save_error"] == ""
    assert first.stop() == 0
    expect_saves(second, states / "last.state", 222)
    assert "\n1 = 111 " in (states / "last.aside-1.state").read_text()


def test_a_new_name_after_a_reload_keeps_the_state_that_had_it(start, states, tmp_path):
    shutil.copy(STORED, states / "show.state")
    daemon = start(Daemon, state_interval=0.05)
    (tmp_path / "config/partiald/partiald.conf").write_text("[state]\nname = show\n")
    daemon.process.send_signal(signal.SIGHUP)
    expect_saves(daemon, states / "show.state", 123)
    assert (states / "show.aside-1.state").read_text() == STORED.read_text()


def test_the_command_line_wins_over_the_state_and_the_configuration_does_not(saving, states, tmp_path):
    def shape(daemon):
        return daemon.osc.ask("/patch/get", 2, "spectrum.shape")[3]

    (tmp_path / "mine.ini").write_text("spectrum.shape = square")
    (tmp_path / "config/partiald/partiald.conf").write_text(f"voices.patch = {tmp_path}/mine.ini")
    first = saving()
    first.osc.send("/patch/set", 2, "spectrum.shape", "pulse")
    expect_saves(first, states / "last.state", 111)
    assert first.stop() == 0
    second = saving()
    assert shape(second) == "pulse" and second.stop() == 0 and not list(states.glob("*aside*"))
    third = saving(patch=tmp_path / "mine.ini", output_gain=0.25)
    assert shape(third) == "square" and third.osc.ask("/bank/get", 1)[2] == 111
    assert "voices.patch on the command line replaces" in third.log and third.osc.status()["unrestored"] == ""
    assert third.stop() == 0 and "\ngain = 0.25\n" in (states / "last.state").read_text()
    assert "shape = pulse" in (states / "last.aside-1.state").read_text()
    fourth = saving(patch=tmp_path / "mine.ini", output_gain=0.25)
    assert "command line" not in fourth.log and len(list(states.glob("*aside*"))) == 1
