import contextlib

import pytest

from harness.analysis import read_sdif, succeed
from harness.programs import SANITIZED, Daemon, Jack, PipeWire, Recorder, Renderer, private_server_name
from harness.sound import RATE, write_wav
from harness.takes import unbroken_stretch


@pytest.fixture(scope="session")
def server_name():
    with private_server_name() as name:
        yield name


@pytest.fixture(autouse=True)
def private_environment(tmp_path, monkeypatch, server_name):
    """No test sees the user's configuration or sound server."""
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME", "XDG_RUNTIME_DIR"):
        folder = tmp_path / name.split("_")[1].lower()
        folder.mkdir(mode=0o700)
        monkeypatch.setenv(name, str(folder))
    (tmp_path / "config/partiald").mkdir()
    (tmp_path / "config/partiald/partiald.conf").touch()
    monkeypatch.setenv("JACK_DEFAULT_SERVER", server_name)
    monkeypatch.setenv("JACK_NO_AUDIO_RESERVATION", "1")
    monkeypatch.setenv("JACK_NO_START_SERVER", "1")


@pytest.fixture
def render(tmp_path):
    return Renderer(tmp_path)


@pytest.fixture
def analyze(tmp_path):
    def frames_of(sound, *words, rate=RATE):
        succeed(write_wav(tmp_path / "in.wav", sound, rate), "-o", tmp_path / "out.sdif", *words)
        return read_sdif(tmp_path / "out.sdif")
    return frames_of


@pytest.fixture
def started():
    """The programs that the test has started, in order."""
    return []


@pytest.fixture
def start(tmp_path, started):
    """Starts a Jack, Daemon or Recorder, and stops it after the test. Daemons must end cleanly."""
    def start_one(kind, *args, **options):
        item = kind(tmp_path, *args, **options)
        started.append(item)
        return item

    yield start_one
    with contextlib.ExitStack() as stack:  # servers stop last, and even if a client fails to stop
        for item in sorted(started, key=lambda item: not isinstance(item, (Jack, PipeWire))):
            if item.process.returncode is None:
                stack.callback(item.stop)
    for item in started:
        if isinstance(item, Daemon):
            item.check_end()


@pytest.fixture(params=[Jack, PipeWire])
def server(request, monkeypatch, start):
    """Starts a server of each kind. PipeWire skips a late client, so its period is a long one."""
    if request.param is PipeWire:
        if SANITIZED:
            pytest.skip("PipeWire's own libraries do not run clean under sanitizers")
        monkeypatch.delenv("JACK_DEFAULT_SERVER")
        monkeypatch.setenv(*PipeWire.environment().popitem())
    usual = 1024 if request.param is PipeWire else 128
    return lambda rate=48000, period=usual, **options: start(request.param, rate, period, **options)


@pytest.fixture
def jack(start):
    return start(Jack)


@pytest.fixture
def daemon(start, jack):
    return start(Daemon, channels=1)


@pytest.fixture
def record(start, started):
    def start_recorder(*ports):
        servers = [item for item in started if isinstance(item, (Jack, PipeWire))]
        return start(Recorder, *(ports or ["partiald:out_1"]),
                     is_waited_for=bool(servers) and servers[-1].waits_for_clients)
    return start_recorder


@pytest.fixture
def listen(record):
    """Gives one take of what sounds now, in which the server left no gap."""
    return lambda *ports, frames=24000: unbroken_stretch(record(*ports), frames)
