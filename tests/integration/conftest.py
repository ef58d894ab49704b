import pytest

from harness.analysis import read_sdif, succeed
from harness.programs import Daemon, Jack, Recorder, Renderer, private_server_name
from harness.sound import RATE, write_wav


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
def start(tmp_path):
    """Starts a Jack, Daemon or Recorder, and stops it after the test. Daemons must end cleanly."""
    started = []

    def start_one(kind, *args, **options):
        started.append(kind(tmp_path, *args, **options))
        return started[-1]

    yield start_one
    ends = [(item, item.stop()) for item in reversed(started) if item.process.returncode is None]
    for item, status in ends:
        assert status == 0 or not isinstance(item, Daemon), item.log


@pytest.fixture
def jack(start):
    return start(Jack)


@pytest.fixture
def daemon(start, jack):
    return start(Daemon, channels=1)


@pytest.fixture
def record(start):
    return lambda *ports, **options: start(Recorder, *(ports or ["partiald:out_1"]), **options)
