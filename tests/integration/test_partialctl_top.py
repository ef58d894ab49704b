"""`partialctl top`, in tmux, against the daemon."""

import contextlib
import math
import os
import re
import shlex
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import osc, tracks
from harness.programs import PARTIALCTL, Daemon, Player, free_port, run, wait_for

RISING = " ▁▂▃▄▅▆▇█"
MARGIN = 7


class Terminal:
    """A private tmux server. Its shell runs top, and notes the terminal's modes around that."""

    def __init__(self, folder, port, columns, rows, environment, timeout):
        self.folder = Path(folder)
        top = shlex.join(["env", "--default-signal", "LC_ALL=C.UTF-8", *environment, str(PARTIALCTL),
                          "--port", str(port), "--timeout", str(timeout), "top"])
        (self.folder / "script").write_text(
            f"trap : INT; echo before; stty -g >modes; sh -c 'echo $$ >pid; exec \"$@\"' - {top}\n"
            "status=$?; stty -g >>modes; echo status $status; read line\n")
        self.tmux("-f", "/dev/null", "new-session", "-d", "-x", columns, "-y", rows, "-c", folder,
                  "sh script")

    def tmux(self, *words):
        result = run("tmux", "-u", "-S", self.folder / "socket", *words, encoding="utf-8")
        assert result.returncode == 0, result.stderr
        return result.stdout

    def text(self, *options):
        return self.tmux("capture-pane", "-p", *options)

    def wait_for(self, *patterns):
        def shown():
            text = self.text()
            return text if all(re.search(pattern, text, re.M) for pattern in patterns) else None
        try:
            return wait_for(shown, patterns)
        except AssertionError as error:
            raise AssertionError(f"{error} in\n{self.text()}") from None

    def resize(self, columns, rows):
        self.tmux("resize-window", "-x", columns, "-y", rows)

    def pid(self):
        return int((self.folder / "pid").read_text())

    def quit(self):
        self.tmux("send-keys", "q")
        self.wait_for("status 0")


@pytest.fixture
def top():
    def open_terminal(port, columns=80, rows=24, environment=(), timeout=20):
        folder = stack.enter_context(tempfile.TemporaryDirectory())  # a socket's path must be short
        stack.callback(run, "tmux", "-S", Path(folder, "socket"), "kill-server")
        return Terminal(folder, port, columns, rows, environment, timeout)

    with contextlib.ExitStack() as stack:
        yield open_terminal


def spectrum(text):
    """The level in dB at the top of each column that has a bar, read off the labelled axis."""
    rows = [line for line in text.splitlines() if line[MARGIN - 1:MARGIN] in ("│", "┤")]
    labels = {row: int(line.split()[0]) for row, line in enumerate(rows) if "┤" in line}
    row_db = min(labels.values()) / -max(labels)
    levels = {}
    for row, line in reversed(list(enumerate(rows))):
        for column, cell in enumerate(line):
            if cell in RISING[1:]:
                levels[column] = (RISING.index(cell) / 8 - 0.5 - row) * row_db
    return levels


def tick(text, label):
    lines = text.splitlines()
    row = next(row for row, line in enumerate(lines) if "└" in line)
    middle = re.search(rf" {label}( |$)", lines[row + 1]).start() + 1 + (len(label) - 1) // 2
    assert lines[row][middle] == "┬"
    return middle


def test_the_spectrum_and_meters_agree_with_their_axes_at_any_size(daemon, top):
    daemon.osc.send("/bank/set", 0, 1030, 0.1)
    daemon.osc.send("/bank/set", 1, 5050, 0.01)
    terminal = top(daemon.port)
    peak = f"{20 * math.log10(0.11):.1f}"
    for columns, rows in ((80, 24), (133, 50), (600, 150), (60, 16)):
        terminal.resize(columns, rows)

        def agrees():
            text = terminal.wait_for(f"└[─┬]{{{columns - MARGIN - 1}}}$", " 20k$", f"out 1 .* {peak}")
            levels = spectrum(text)
            for hz, decibels in ((1030, -20), (5050, -40)):
                place = MARGIN + math.log(hz / 20, 1000) * (columns - MARGIN - 1)
                near = [level for column, level in levels.items() if abs(column + 0.5 - place) < 1.5]
                if abs(max(near, default=0) - decibels) > 1.5:
                    return False
            assert tick(text, "1k") == MARGIN + int(math.log(50, 1000) * (columns - MARGIN - 1))
            return all(column > tick(text, "500") for column in levels)

        wait_for(agrees, f"the spectrum at {columns}x{rows}")
    terminal.quit()


def test_it_shows_the_engine_voices_sources_and_errors(start, daemon, top):
    terminal = top(daemon.port)
    terminal.wait_for(rf"partiald \d\S+ +localhost:{daemon.port} +48000 Hz, period 128, \w+ +q quits",
                      r"load .* \d+%  voices 0  xruns \d+  partials 0", r"out 1 ·+  -inf",
                      "notes none", "MIDI  no sources", "error none")
    start(Player, [(0, b"\xfe")])
    daemon.osc.send("/patch/load", 0, "organ")
    for note in ((2, 61.25, 90), (1, 69, 90), (1, 48, 90)):
        daemon.osc.send("/note/on", *note)
    daemon.osc.send("/bank/set", 5000, 1, 1)
    daemon.osc.send("/patch/load", 1, "nowhere")
    terminal.wait_for("voices 3", r"notes ch1 C3 A4   ch2 C#4\+25c$", r"MIDI  \S+:\S+$",
                      r"error +\d+s ago .*/patch/load.*\n +\d+s ago .*/bank/set.*5000")
    terminal.quit()


def test_it_shows_patches_ports_waiting_and_saves_and_has_a_panic_key(start, jack, top, tmp_path):
    daemon = start(Daemon, state_name="show", state_interval=0.2)
    terminal = top(daemon.port)
    terminal.wait_for("patch 1-16 keys$", "ports 1 > system:playback_1   2 > system:playback_2$",
                      r"saved \ds ago$", "p panic")
    for channel, name in ((2, "organ"), (3, "organ"), (9, "organ"), (10, "bell")):
        daemon.osc.send("/patch/load", channel, name)
    daemon.osc.send("/patch/reset", 16)
    daemon.osc.send("/note/on", 2, 60, 99)
    daemon.osc.send_in(3600, osc.message("/bank/clear"))
    for port in (1, 2):
        run("jack_disconnect", f"partiald:out_{port}", f"system:playback_{port}").check_returncode()
    slow = tracks.write_large(tmp_path / "data/partiald/tracks/slow.sdif", megabytes=1)
    with tracks.held_back(slow):
        daemon.osc.send("/patch/set", 1, "track.file", "slow")
        daemon.osc.send("/note/on", 1, 60, 99)
        terminal.wait_for(r"patch 1,4-8,11-15 keys  2-3,9 organ  10 bell  16 \(unnamed\)$", "voices 1",
                          "ports no output is connected", "wait  1 loading, 1 waiting   1 with a far-off",
                          r"error +\d+s ago  timetag: 3600 s ahead, from 127")
        terminal.tmux("send-keys", "p")
        terminal.wait_for("panic sent")
        terminal.wait_for("voices 0", "wait  1 loading, 0 waiting$")
    state = tmp_path / "data/partiald/states/show.state"
    os.mkfifo(tmp_path / "pipe")
    wait_for(lambda: "slow" in state.read_text(), "a save after the load")
    os.replace(tmp_path / "pipe", state)
    terminal.wait_for(r"saved \d+s ago  failing: .*cannot write")
    state.unlink()
    terminal.quit()


@pytest.mark.parametrize("channels, pattern", [
    (2, r"^     2 ■+·*┃·* +-6\.0"), (12, r" 12 ■+·*┃·* +-6\.0"),
    (64, r"^ {7}·{63}█\n {7}1   5 .* 61$")])
def test_every_output_has_a_meter(start, jack, top, channels, pattern):
    daemon = start(Daemon, channels=channels)
    daemon.osc.send("/bank/out", 0, channels - 1)
    daemon.osc.send("/bank/set", 0, 440, 0.5)
    terminal = top(daemon.port)
    terminal.wait_for(pattern)
    for columns, rows in ((1, 1), (8, 3), (2, 40), (200, 2), (25, 9), (40, 14)):
        terminal.resize(columns, rows)
        terminal.wait_for("partial" if columns > 7 else "", *["└"] * (rows > 8 and columns > 24))
    terminal.resize(80, 24)
    terminal.wait_for(pattern)
    terminal.quit()


def test_any_terminal_shows_text_as_text(daemon, top):
    cases = [
        ([], "é日", True), (["LC_ALL=C"], r"\?\?", True), (["LC_ALL=xx_XX.UTF-8"], r"\?\?", True),
        (["NO_COLOR=1"], "é日", False), (["TERM=vt100", "LC_ALL=C"], r"\?\?", False)]
    for environment, shown, coloured in cases:
        daemon.osc.send("/bank/set", 0, 440, 0.5)
        daemon.osc.send_packet(osc.message("/é日\033[2J\033]2;taken\a%n\u202e"))
        terminal = top(daemon.port, environment=environment)
        text = terminal.wait_for(rf"/{shown}\\x1b\[2J\\x1b\]2;taken\\x07%n\\xe2", "load", "-20 .*[█#]")
        assert text.isascii() == ("?" in shown)
        assert bool(re.search(r"\033\[3[1-6]m", terminal.text("-e"))) == coloured
        assert "taken" not in terminal.tmux("display-message", "-p", "#{pane_title}")
        terminal.quit()


def test_it_outlives_the_daemon_and_its_jack_server(start, jack, daemon, top):
    terminal = top(daemon.port, timeout=1)
    terminal.wait_for("voices 0")
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        terminal.wait_for("The daemon is gone", "no reply")
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    terminal.wait_for("voices 0")
    assert daemon.stop() == 0
    assert "voices" not in terminal.wait_for("The daemon is gone", "Connection refused")
    start(Daemon, port=daemon.port, channels=3, listen="127.0.0.1", may_restart=True)
    assert "gone" not in terminal.wait_for("^     3 ")
    jack.stop()
    terminal.wait_for("No JACK server")
    terminal.quit()


def test_it_leaves_the_terminal_as_it_was(daemon, top):
    cases = ["q", "C-c", signal.SIGTERM]
    for how in cases:
        terminal = top(daemon.port)
        terminal.wait_for("voices 0")
        state = "display-message", "-p", "#{alternate_on} #{cursor_flag}"
        assert terminal.tmux(*state) == "1 0\n"
        terminal.tmux("send-keys", how) if isinstance(how, str) else os.kill(terminal.pid(), how)
        assert terminal.wait_for("status").split() == ["before", "status", "0"]
        before, after = (terminal.folder / "modes").read_text().split()
        assert before == after and terminal.tmux(*state) == "0 1\n"


def test_it_ends_with_its_terminal_even_under_nohup(daemon):
    ours, theirs = os.openpty()
    with subprocess.Popen([PARTIALCTL, "--port", str(daemon.port), "top"], stdin=theirs,
                          stdout=theirs, env={**os.environ, "TERM": "xterm"}) as process:
        os.close(theirs)
        assert os.read(ours, 1)
        os.close(ours)
        try:
            assert process.wait(30) in (0, 1)
        finally:
            process.kill()


def test_a_terminal_that_cannot_draw(daemon, top):
    cases = ["dumb", "no-such-terminal"]
    for term in cases:
        top(daemon.port, environment=[f"TERM={term}"]).wait_for(f"of type '{term}'", "status 1")


def test_without_a_terminal_or_a_daemon(top):
    result = run(PARTIALCTL, "--port", free_port(), "top")
    assert (result.returncode, result.stdout) == (1, "") and "needs a terminal" in result.stderr
    top(free_port()).wait_for("no daemon answers", "status 1")
