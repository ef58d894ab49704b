"""The programs under test, and the real servers around them."""

import contextlib
import os
import re
import select
import signal
import socket
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from . import osc, sound

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("PARTIALD_BUILD", ROOT / "build")).resolve()
PARTIALD = BUILD / "bin/partiald"
PARTIALCTL = BUILD / "bin/partialctl"
PROBE = BUILD / "bin/jack_probe"
SANITIZED = "PARTIALD_SANITIZE:STRING=\n" not in (BUILD / "CMakeCache.txt").read_text()


def cpu_kernels():
    flags = Path("/proc/cpuinfo").read_text().split()
    needs = {"sse2": "sse2", "avx2": "avx2", "avx512": "avx512dq", "neon": "asimd"}
    return ["scalar"] + [kernel for kernel, flag in needs.items() if flag in flags]


def sample(name):
    """A file from other projects, in the folder that PARTIALD_SAMPLES names."""
    if "PARTIALD_SAMPLES" not in os.environ:
        pytest.skip("PARTIALD_SAMPLES is not set")
    return Path(os.environ["PARTIALD_SAMPLES"], name)


def run(*words, **options):
    options = {"capture_output": True, "text": True, "timeout": 120, **options}
    return subprocess.run([str(word) for word in words], check=False, **options)


def wait_for(condition, what, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return result


def free_port():
    """Below the range that the kernel hands out, and free for both UDP and TCP."""
    for port in range(20000 + os.getpid() % 10000, 32000):
        with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.socket() as tcp:
            try:
                udp.bind(("127.0.0.1", port))
                tcp.bind(("127.0.0.1", port))
                return port
            except OSError:
                continue
    raise AssertionError("no free port")


@contextlib.contextmanager
def private_server_name():
    """JACK has room for eight names and keeps that of a killed server, so names are reused."""
    for number in range(6):
        with socket.socket(socket.AF_UNIX) as lock:
            try:
                lock.bind(f"\0partiald-test-{number}")
            except OSError:
                continue
            yield f"partiald-test-{number}"
            return
    raise AssertionError("too many test runs at once")


def flags(options):
    """channels=1 is --channels 1, and bank_size=8 is --set bank.size=8."""
    words = []
    for key, value in options.items():
        words += ["-s", f"{key.replace('_', '.', 1)}={value}"] if "_" in key else [
            f"--{key}", value]
    return words


def sclang(script, *words):
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    if os.geteuid() == 0:
        environment["QTWEBENGINE_CHROMIUM_FLAGS"] = "--no-sandbox"
    return run("sclang", *words, script, env=environment, stdin=subprocess.DEVNULL)


class Renderer:
    """Calls `partiald render` in a folder: mono and without the limiter, unless told otherwise."""

    def __init__(self, folder):
        self.folder = folder
        self.output = folder / "out.wav"
        self.result = None

    def attempt(self, score, **options):
        if not isinstance(score, Path):
            text, score = score, self.folder / "score.txt"
            score.write_bytes(text.encode() if isinstance(text, str) else text)
        options = {"channels": 1, "output_limiter": "off", **options}
        self.result = run(PARTIALD, "render", score, "-o", self.output, *flags(options))
        return self.result

    def __call__(self, score, **options):
        assert self.attempt(score, **options).returncode == 0, self.result.stderr
        frames = sound.read_wav(self.output)[1]
        return frames[:, 0] if frames.shape[1] == 1 else frames

    def refusal(self, score, **options):
        assert self.attempt(score, **options).returncode == 1, self.result.stderr
        return self.result.stderr

    def replies(self):
        return [line.split() for line in self.result.stdout.splitlines()]


class Process:
    """A program in the background, with its output in a file."""

    def __init__(self, words, log, **options):
        self.log_path = log
        with open(log, "wb") as file:
            self.process = subprocess.Popen([str(word) for word in words], stdout=file,
                                            stderr=file, stdin=subprocess.DEVNULL, **options)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def wait_for_log(self, text):
        wait_for(lambda: text in self.log or self.process.poll() is not None, repr(text))
        assert text in self.log, self.log

    @contextlib.contextmanager
    def starting(self):
        """Nobody else would stop a program that fails to start, and it would upset later tests."""
        try:
            yield
        except BaseException:
            self.process.kill()
            self.process.wait()
            raise

    def stop(self, how=signal.SIGTERM, seconds=30):
        self.process.send_signal(how)
        try:
            return self.process.wait(seconds)
        finally:
            self.process.kill()
            self.process.wait()


class Jack(Process):
    """jackd with the dummy backend. It waits for its clients, so a recording has no gaps."""

    def __init__(self, folder, rate=48000, period=128, flags=("-S", "-t", "5000")):
        self.name = os.environ["JACK_DEFAULT_SERVER"]
        self.waits_for_clients = "-S" in flags
        super().__init__(["jackd", "-n", self.name, *flags, "-d", "dummy", "-r", rate, "-p", period],
                         folder / "jackd.log")
        with self.starting():
            wait_for(self.ports, "jackd")

    def stop(self, how=signal.SIGTERM):
        """jackd can deadlock on its way out after a client has died. A fresh one frees its name."""
        try:
            return super().stop(how, seconds=4)
        except subprocess.TimeoutExpired:
            return Jack(self.log_path.parent).stop()

    @staticmethod
    def ports(*words):
        """With no words, no ports means no server. Any other question needs a server's answer."""
        result = run("jack_lsp", *words)
        assert result.returncode == 0 or not words, result.stderr
        return result.stdout.split() if result.returncode == 0 else []

    @staticmethod
    def set_period(period):
        run("jack_bufsize", period).check_returncode()


class PipeWire(Process):
    """PipeWire with a sound card that is not there. JACK clients need environment() to find it."""

    ports = staticmethod(Jack.ports)
    waits_for_clients = False

    def __init__(self, folder, rate=48000, period=128, objects=""):
        modules = ("protocol-native", "metadata", "spa-node-factory", "client-node", "access",
                   "adapter", "link-factory", "session-manager")
        (folder / "pipewire.conf").write_text(f"""
            context.properties = {{ core.daemon = true core.name = pipewire-0 support.dbus = false
                default.clock.rate = {rate} default.clock.quantum = {period} }}
            context.spa-libs = {{ audio.convert.* = audioconvert/libspa-audioconvert
                api.alsa.* = alsa/libspa-alsa support.* = support/libspa-support }}
            context.modules = [ {{ name = libpipewire-module-rt flags = [ nofail ] }}
                {" ".join(f"{{ name = libpipewire-module-{name} }}" for name in modules)} ]
            context.objects = [
                {{ factory = spa-node-factory args = {{ factory.name = support.node.driver
                   node.name = clock node.group = pipewire.dummy priority.driver = 20000 }} }}
                {{ factory = spa-node-factory args = {{ factory.name = support.node.driver
                   node.name = free node.group = pipewire.freewheel node.freewheel = true
                   priority.driver = 19000 }} }}
                {{ factory = adapter args = {self.card("system")} }} {objects} ]""")
        super().__init__(["pipewire", "-c", folder / "pipewire.conf"], folder / "pipewire.log")
        with self.starting():
            wait_for(lambda: len(self.ports()) >= 2, "PipeWire")

    @staticmethod
    def card(name):
        """ALSA's null device, since the ports of a null sink are not physical in PipeWire 1."""
        return f"""{{ factory.name = api.alsa.pcm.sink api.alsa.path = "plug:null" node.name = {name}
            media.class = Audio/Sink audio.channels = 2 audio.position = "1,2" audio.format = F32LE
            audio.rate = 48000 node.group = pipewire.dummy priority.driver = 0 object.linger = true
            node.param.PortConfig = {{ direction = Input mode = dsp format = {{ mediaType = audio
                mediaSubtype = raw format = F32P rate = 48000 channels = 2 }} }} }}"""

    def plug(self, name):
        run("pw-cli", "create-node", "adapter", self.card(name)).check_returncode()
        wait_for(lambda: len(self.ports(f"{name}:playback")) == 2, "the card")

    def unplug(self, name):
        run("pw-cli", "destroy", name).check_returncode()
        wait_for(lambda: not self.ports(f"{name}:playback"), "the card to go")

    @staticmethod
    def environment():
        return {"LD_LIBRARY_PATH": str(next(Path("/usr/lib").glob("*/pipewire-0.3/jack")))}

    @staticmethod
    def set_period(period):
        run("pw-metadata", "-n", "settings", 0, "clock.force-quantum", period).check_returncode()


class Daemon(Process):
    """libjack can hang when its server goes, and the daemon then restarts itself. Only a test that
    takes the server away may allow that, with `may_restart`."""

    def __init__(self, folder, *words, env=None, wrapper=(), may_restart=False, **options):
        self.may_restart = may_restart
        self.port = options.setdefault("port", free_port())
        self.clients = []
        self.was_killed = False
        super().__init__([*wrapper, PARTIALD, *words, *flags(options)],
                         folder / f"daemon-{self.port}.log",
                         env={**os.environ, **(env or {})})
        with self.starting():
            self.wait_for_log("ready: ")
        self.osc = self.client()

    def client(self, *args, **options):
        self.clients.append(osc.Client(self.port, *args, **options))
        return self.clients[-1]

    def status_unless_restarted(self):
        """A daemon that restarts loses what is sent to it just then."""
        starts = self.log.count("ready: ")

        def restarted():
            return self.log.count("ready: ") > starts

        with contextlib.suppress(ConnectionRefusedError):
            self.osc.send("/status")
            wait_for(lambda: select.select([self.osc.socket], [], [], 0.1)[0] or restarted(), "a reply")
            if not restarted():
                return self.osc.receive_status()
        wait_for(restarted, "the daemon to come back")
        self.osc = self.client()
        return None

    def wait_for_status(self, **wanted):
        def matches():
            status = self.status_unless_restarted() if self.may_restart else self.osc.status()
            self.check_log()
            return status if status and wanted.items() <= status.items() else None
        return wait_for(matches, f"the status {wanted}")

    def check_log(self):
        """A sanitizer's report changes the exit status, but not that of a daemon that is killed."""
        log = self.log
        assert self.may_restart or log.count("ready: ") == 1, f"the daemon restarted:\n{log}"
        assert not re.search(r"(WARNING|ERROR): \w+Sanitizer|: runtime error: ", log), log

    def check_end(self):
        """It ended cleanly, or the test killed it."""
        assert self.process.returncode == (-signal.SIGKILL if self.was_killed else 0), self.log
        self.check_log()

    def descriptors(self):
        return len(list(Path(f"/proc/{self.process.pid}/fd").iterdir()))

    def memory_kb(self, field="RssAnon"):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(field + ":")[1].split()[0])

    def stop(self, how=signal.SIGTERM):
        for client in self.clients:
            client.close()
        self.was_killed |= how == signal.SIGKILL
        return super().stop(how)


class Recorder(Process):
    """Records JACK ports from now until finish(), with the time of each period."""

    def __init__(self, folder, *ports, is_waited_for=False):
        self.path = folder / "recording.f32"
        self.channels = len(ports)
        self.is_waited_for = is_waited_for
        super().__init__([PROBE, self.path, *ports], folder / "probe.log")
        with self.starting():
            self.wait_for_log("recording")
            self.rate = int(re.search(r"^rate (\d+)$", self.log, re.M)[1])

    def frames(self):
        return self.path.stat().st_size // (4 * self.channels)

    def wait(self, frames):
        end = self.frames() + frames
        wait_for(lambda: self.frames() >= end, "the recording")

    def finish(self, frames=4096):
        """Records `frames` more, and returns everything."""
        self.wait(frames)
        assert self.stop() == 0, self.log
        frames = np.fromfile(self.path, "<f4").reshape(-1, self.channels)
        return frames[:, 0] if self.channels == 1 else frames

    def periods(self):
        """Rows of (first frame, wall-clock time of the callback, JACK's frame time)."""
        whole_lines = Path(f"{self.path}.times").read_text().rpartition("\n")[0]
        return np.array(whole_lines.split(), float).reshape(-1, 3)


class Player(Process):
    """Sends (frame, bytes) events to JACK MIDI, and stays connected until it is stopped."""

    def __init__(self, folder, events, port="partiald:midi_in"):
        words = [word for frame, data in events for word in (frame, data.hex())]
        super().__init__([BUILD / "bin/jack_player", port, *words], folder / "player.log")
        if port:
            with self.starting():
                self.wait_for_log("sent")
            self.first_frame = int(self.log.split()[-2])
