"""scripts/run, as a new user meets it."""

import contextlib
import os
import socket
import subprocess
from pathlib import Path

import numpy as np
import pytest

from harness.osc import Client
from harness.programs import BUILD, ROOT, Jack, PipeWire, Process, free_port, run, wait_for
from harness.sound import purity, read_wav

pytestmark = pytest.mark.system


class Script(Process):
    """JACK's example tools fail for it, since not every system has them."""

    def __init__(self, folder):
        self.port = free_port()
        tools = folder / "tools"
        tools.mkdir()
        for tool in Path("/usr/bin").glob("jack_*"):
            (tools / tool.name).symlink_to("/bin/false")
        path = f"{tools}:{os.environ['PATH']}"
        super().__init__([ROOT / "scripts/run", "--port", self.port], folder / "run.log",
                         env={**os.environ, "PARTIALD_BUILD": str(BUILD), "PATH": path})
        try:
            wait_for(lambda: "partiald is running" in self.log or self.process.poll() is not None,
                     "the build and the demo", seconds=300)
            assert self.process.poll() is None, self.log
        except BaseException:
            self.stop()
            raise


@pytest.fixture
def default_server(monkeypatch):
    monkeypatch.delenv("JACK_DEFAULT_SERVER")
    if Jack.ports():
        pytest.skip("a jackd of the user's own is running, and comes first")


without_a_card = pytest.mark.skipif(any(Path("/dev/snd").glob("pcm*p")),
                                    reason="it would take the sound card")


def try_the_suggestion(script, listen):
    command = next(line for line in script.log.splitlines() if "oscsend" in line)
    with contextlib.closing(Client(script.port)) as client:
        wait_for(lambda: client.status()["active"] == 0, "the demo's last sound")
        subprocess.run(command.split(), check=True)
        wait_for(lambda: client.status()["active"] == 1, "the tone")
    assert purity(listen(frames=4000), 440) > 130


def test_it_uses_a_running_server(start, jack, listen):
    script = start(Script)
    assert "running JACK server" in script.log
    try_the_suggestion(script, listen)
    assert script.stop() == 0 and jack.ports("partiald") == [] and jack.ports()


@pytest.mark.parametrize("libjack", ["jackd's", "PipeWire's"])
def test_it_uses_a_running_pipewire(default_server, start, listen, monkeypatch, libjack):
    name, value = PipeWire.environment().popitem()
    monkeypatch.setenv(name, value)
    start(PipeWire)
    with monkeypatch.context() as patch:
        if libjack == "jackd's":
            patch.delenv(name)
        script = start(Script)
    assert "running PipeWire server" in script.log
    try_the_suggestion(script, listen)
    assert script.stop() == 0


@without_a_card
def test_the_socket_of_a_dead_pipewire_does_not_mislead_it(default_server, start):
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind(f"{os.environ['XDG_RUNTIME_DIR']}/pipewire-0")
    script = start(Script)
    assert "dummy backend" in script.log and script.stop() == 0


@without_a_card
def test_without_a_sound_card_it_says_so_and_leaves_a_file(start, listen):
    (BUILD / "demo.wav").unlink(missing_ok=True)
    script = start(Script)
    assert "dummy backend" in script.log and np.abs(read_wav(BUILD / "demo.wav")[1]).max() > 0.1
    try_the_suggestion(script, listen)
    second = run(ROOT / "scripts/run", "--port", script.port,
                 env={**os.environ, "PARTIALD_BUILD": str(BUILD)})
    assert second.returncode == 1 and "already running" in second.stderr
    assert script.stop() == 0 and Jack.ports() == []
