"""JACK 1. Its packages conflict with those of JACK 2, so scripts/test unpacks them into a folder."""

import os
from pathlib import Path

import pytest

from harness import midi
from harness.programs import BUILD, PARTIALD, Daemon, Jack, Player, Process, free_port, run, wait_for

FOLDER = Path(os.environ.get("PARTIALD_JACK1", BUILD / "jack1"))
pytestmark = pytest.mark.system


class Jack1(Jack):
    def __init__(self, folder, rate=48000):
        words = ["jackd", "-n", os.environ["JACK_DEFAULT_SERVER"], "--no-realtime", "--nozombies",
                 "-t", 5000, "-d", "dummy", "-r", rate, "-p", 1024]
        Process.__init__(self, words, folder / "jackd.log")
        with self.starting():
            wait_for(lambda: run(PARTIALD, "server").stdout == "jack\n", "JACK 1")

    stop = Process.stop


@pytest.fixture(autouse=True)
def libjack0(monkeypatch):
    found = list(FOLDER.glob("usr/lib/*/libjack.so.0"))
    assert found, f"JACK 1 is not in {FOLDER}; scripts/test unpacks it there"
    monkeypatch.setenv("LD_LIBRARY_PATH", str(found[0].parent))
    monkeypatch.setenv("JACK_DRIVER_DIR", str(found[0].parent / "jack"))
    monkeypatch.setenv("PATH", str(FOLDER / "usr/bin"), prepend=":")  # its libjack runs "jackd -l"
    assert str(found[0]) in run("ldd", PARTIALD).stdout


def test_the_program_starts():
    result = run(PARTIALD, "--version")
    assert result.returncode == 0 and result.stdout.startswith("partiald "), result.stderr


def test_it_joins_connects_and_plays(start):
    start(Jack1)
    daemon = start(Daemon, channels=1, patch="sine")
    daemon.osc.send("/bank/set", 0, 440, 0.5)
    daemon.wait_for_status(jack=1, rate=48000, period=1024, active=1)
    wait_for(lambda: daemon.osc.ask("/meters")[2] == pytest.approx(0.5 / 2 ** 0.5, rel=0.01), "the tone")
    daemon.wait_for_log("system:playback_2")
    start(Player, [(0, midi.on(60))])
    daemon.wait_for_status(voices=1)


def test_it_waits_for_a_server(start):
    daemon = start(Daemon, channels=1)
    daemon.wait_for_log("no JACK server to join")
    start(Jack1)
    daemon.wait_for_status(jack=1)


def test_a_name_that_is_taken_is_refused(start):
    start(Jack1)
    start(Daemon).wait_for_status(jack=1)
    result = run(PARTIALD, "--port", free_port())
    assert result.returncode == 1 and "already has a client 'partiald'" in result.stderr


def test_it_goes_on_with_the_next_server(start):
    first = start(Jack1)
    daemon = start(Daemon, channels=1, may_restart=True)
    daemon.osc.send("/bank/set", 0, 440, 0.5)
    daemon.wait_for_status(jack=1, active=1)
    first.stop()
    daemon.wait_for_status(jack=0)
    start(Jack1, rate=44100)
    daemon.wait_for_status(jack=1, rate=44100, active=1)
