"""partiald analyze as a command: its inputs, the files and plots that it writes, and its refusals."""

import os
import pty
import re
import resource
import signal
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

from harness.analysis import SOUNDS, SWELL, TIME, assert_follows, mix, noise, read_sdif, read_spear, succeed
from harness.programs import PARTIALD, ROOT, Daemon, run, sample, wait_for
from harness.sound import RATE, during, key_hz, pitches, sin, snr, spectrogram, write_wav

SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture
def tone(tmp_path):
    return write_wav(tmp_path / "tone.wav", mix([(440, 0.5), (1000, 0.05)]))


def test_other_containers_and_pipes(tone, tmp_path):
    assert succeed(tone, "-o", "file.sdif", cwd=tmp_path) == ""
    succeed("-", "-o", "pipe.SDIF", cwd=tmp_path, input=tone.read_bytes(), text=False)
    assert (tmp_path / "pipe.SDIF").read_bytes() == (tmp_path / "file.sdif").read_bytes()
    for name in ("in.flac", "in.aiff", "in.au"):
        run("sox", tone, "-b", 16, tmp_path / name).check_returncode()
        succeed(name, "-o", "out.sdif", cwd=tmp_path)
        assert_follows(read_sdif(tmp_path / "out.sdif"), [(440, 0.5), (1000, 0.05)])


@pytest.mark.parametrize("level", [0, 0.7])
def test_silence_gives_files_without_tracks(tmp_path, level):
    write_wav(tmp_path / "in.wav", np.full(RATE, level))
    for name, read in (("out.sdif", read_sdif), ("out.txt", read_spear)):
        assert "no partials" in succeed("in.wav", "-o", name, "--plot", "out.svg", cwd=tmp_path)
        assert {len(rows) for _, rows in read(tmp_path / name)} == {0}
    assert not lines_of(tmp_path / "out.svg")


def test_spear_text_holds_what_sdif_does(analyze, tmp_path):
    frames = analyze(during(SOUNDS["breathy"][1](), 0, 0.5), "--resolution", 100)
    succeed("in.wav", "-o", "out.txt", "--resolution", 100, cwd=tmp_path)
    text = read_spear(tmp_path / "out.txt")
    assert [time for time, _ in text] == pytest.approx([time for time, _ in frames], abs=1e-6)
    ours, theirs = (np.concatenate([rows[:, :3] for _, rows in each]) for each in (text, frames))
    assert len(ours) > 5000 and (abs(ours + (1, 0, 0) - theirs) <= (0, 1e-6, 1e-9)).all()
    assert sorted(path.name for path in tmp_path.glob("out*")) == ["out.sdif", "out.txt"]


BY_PARTIAL = """par-text-partials-format
point-type time frequency amplitude
partials-count 3
partials-data
0 3 0.100000 0.900000
0.100000 200.000000 0.000000000 0.300000 400.000000 0.500000000 0.900000 400.000000 0.000000000
1 2 0.250000 1.000000
0.250000 1000.000000 0.125000000 1.000000 2000.000000 0.250000000
2 1 0.500000 0.500000
0.500000 3000.000000 0.062500000
"""


def test_converting_keeps_the_sound(render, tmp_path):
    (tmp_path / "in.txt").write_text(BY_PARTIAL)
    for source, target in (("in.txt", "same.txt"), ("in.txt", "out.sdif"), ("out.sdif", "back.txt")):
        succeed(source, "-o", target, cwd=tmp_path)
    assert (tmp_path / "same.txt").read_text() == BY_PARTIAL
    frames = read_sdif(tmp_path / "out.sdif")
    assert [time for time, _ in frames] == pytest.approx([0.1, 0.25, 0.3, 0.5, 0.9, 1])
    assert frames[1][1][:, :3] == pytest.approx(np.array([[1, 350, 0.375], [2, 1000, 0.125]]))
    original = np.array(render(tmp_path / "in.txt"))
    assert all(snr(render(tmp_path / name), original) > 60 for name in ("out.sdif", "back.txt"))


def test_converting_our_own_frames_changes_none(analyze, tmp_path):
    frames = [frame for frame in analyze(SOUNDS["bell"][1]()) if len(frame[1])]
    succeed("out.sdif", "-o", "again.sdif", cwd=tmp_path)
    again = read_sdif(tmp_path / "again.sdif")
    assert [time for time, _ in again] == pytest.approx([time for time, _ in frames], abs=1e-6)
    assert all(sorted(map(tuple, ours[:, 1:3])) == sorted(map(tuple, theirs[:, 1:3]))
               for (_, ours), (_, theirs) in zip(again, frames))


@pytest.mark.parametrize("name", ["bell.txt", "log-drum.txt", "lick5.sdif", "tuningfork.sdif"])
def test_converting_other_programs_files(render, tmp_path, name):
    source = sample(f"tracks/{name}")
    original = spectrogram(render(source, duration=1))
    for target in ("out.sdif", "out.txt"):
        warnings = succeed(source, "-o", target, "--plot", "out.svg", cwd=tmp_path)
        assert ("noise" in warnings) == (name == "tuningfork.sdif")
        error = snr(spectrogram(render(tmp_path / target, duration=1)), original)
        assert error > (50 if target == "out.sdif" else 30)  # the text has no phases
    assert read_sdif(tmp_path / "out.sdif") and lines_of(tmp_path / "out.svg")


def lines_of(path):
    return [np.array([point.split(",") for point in line.get("points").split()], float)
            for line in ElementTree.parse(path).iter(f"{SVG}polyline")]


def labels_of(path):
    return list(ElementTree.parse(path).iter(f"{SVG}text"))


def test_the_plot_puts_tracks_where_its_axes_say(tmp_path):
    write_wav(tmp_path / "in.wav", SWELL * mix([(lambda time: 200 * 10**time, 0.5)]))
    succeed("in.wav", "--plot", "sound.svg", "-o", "out.sdif", "--threshold", -12, cwd=tmp_path)
    succeed("out.sdif", "--plot", "tracks.svg", cwd=tmp_path)
    for path in (tmp_path / "sound.svg", tmp_path / "tracks.svg"):
        labels = {label.text: label for label in labels_of(path)}
        x0, x1 = (float(labels[text].get("x")) for text in ("0", "1"))
        y0, y1 = (float(labels[text].get("y")) - 4 for text in ("500", "2000"))
        x, y = np.concatenate(lines_of(path)).T
        times, freqs = (x - x0) / (x1 - x0), 500 * 4**((y - y0) / (y1 - y0))
        assert {"Time (s)", "Frequency (Hz)", "dBFS"} <= set(labels)
        assert (times.min(), times.max()) == pytest.approx((0.125, 1.375), abs=0.02)
        assert freqs == pytest.approx(200 * 10**times, rel=0.04)


def test_a_crowded_plot_stays_small_and_keeps_the_loudest(tmp_path):
    write_wav(tmp_path / "in.wav", mix([(1000, 0.5)], seconds=6) + 0.02 * noise(5, 6 * RATE))
    succeed("in.wav", "--plot", "out.svg", cwd=tmp_path)
    labels = {label.text: label for label in labels_of(tmp_path / "out.svg")}
    assert any("not drawn" in text for text in labels) and (tmp_path / "out.svg").stat().st_size < 2.1e6
    height = float(labels["1000"].get("y")) - 4
    assert sum(np.ptp(line[:, 0]) for line in lines_of(tmp_path / "out.svg")
               if abs(line[:, 1] - height).max() < 0.3) > 800  # of 840


def test_a_files_name_stays_text_in_the_plot(tone, tmp_path):
    name = os.fsdecode(b"<script>&\x1b\xff\xef\xbf\xbf\xc3\xa9.wav")
    succeed(tone.rename(tmp_path / name), "--plot", tmp_path / "out.svg")
    assert labels_of(tmp_path / "out.svg")[0].text.startswith("<script>&\\x1b\\xff?é.wav: ")


@pytest.mark.parametrize("words, status, cause", [
    ("tone.wav", 2, "needs an input and an output"),
    ("-o out.sdif", 2, "needs an input and an output"),
    ("tone.wav -o out.wav", 2, "must end in .sdif"),
    ("tone.wav --plot out.png", 2, "must end in .svg"),
    ("tone.wav -o out.sdif --resolution 0", 2, "--resolution"),
    ("tone.wav -o out.sdif --threshold 60", 2, "--threshold"),
    ("tone.wav -o out.sdif --rate 44100", 2, "analyze takes only"),
    ("tone.wav --plto out.svg", 2, "did you mean '--plot'"),
    ("missing.wav -o out.sdif", 1, "No such file"),
    ("words.wav -o out.sdif", 1, "words.wav: cannot be read as sound"),
    ("empty.wav -o out.sdif", 1, "no samples"),
    ("slow.wav -o out.sdif", 1, "sample rate is 100 Hz"),
    ("nan.wav -o out.sdif --plot out.svg", 1, "sample 48000 (at 1.000 s) is nan"),
    ("inf.wav -o out.txt", 1, "sample 48000 (at 1.000 s) is inf"),
    ("loud.wav -o out.sdif", 1, "is 32767, not a number within"),
    ("cut.txt -o out.sdif", 1, "cut.txt:"),
    ("tracks.txt -o out.sdif --threshold -60", 1, "already holds tracks"),
    ("tracks.txt -o tracks.txt", 1, "both the input and the output"),
    ("tone.wav -o nowhere/out.sdif --plot out.svg", 1, "cannot write nowhere/out.sdif"),
    ("tone.wav -o out.sdif --plot nowhere/out.svg", 1, "cannot write nowhere/out.svg"),
])
def test_a_refusal_names_its_cause_and_changes_nothing(tone, tmp_path, words, status, cause):
    for name, last in (("nan", np.nan), ("inf", np.inf), ("loud", 32767)):
        write_wav(tmp_path / f"{name}.wav", [*0.1 * sin(440 * TIME[:RATE]), last])
    write_wav(tmp_path / "empty.wav", [])
    write_wav(tmp_path / "slow.wav", np.zeros(100), 100)
    for name, text in (("words.wav", "no sound"), ("tracks.txt", BY_PARTIAL), ("cut.txt", BY_PARTIAL[:150]),
                       ("out.sdif", "precious"), ("out.txt", "precious"), ("out.svg", "precious")):
        (tmp_path / name).write_text(text)
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    result = run(PARTIALD, "analyze", *words.split(), cwd=tmp_path)
    assert result.returncode == status and cause in result.stderr, result.stderr
    assert {path: path.read_bytes() for path in tmp_path.glob("*.*")} == before


def test_its_options_are_refused_elsewhere():
    result = run(PARTIALD, "check", "--threshold", -60)
    assert result.returncode == 2 and "are for analyze" in result.stderr


@pytest.mark.parametrize("name", ["out.sdif", "out.txt"])
def test_a_write_that_fails_loses_nothing(tone, tmp_path, name):
    (tmp_path / name).write_text("precious")
    result = run(PARTIALD, "analyze", tone, "-o", tmp_path / name,
                 preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)))
    assert result.returncode == 1 and "cannot write" in result.stderr
    assert [path.read_text() for path in tmp_path.glob("out*")] == ["precious"]


def test_progress_on_a_terminal_and_ctrl_c(tmp_path):
    write_wav(tmp_path / "in.wav", 0.1 * noise(6, 120 * RATE))
    (tmp_path / "out.txt").write_text("precious")
    terminal, its_end = pty.openpty()
    with subprocess.Popen([PARTIALD, "analyze", "in.wav", "-o", "out.txt", "--plot", "out.svg"],
                          cwd=tmp_path, stderr=its_end,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as job:
        wait_for(lambda: b"of 120.0 s" in os.read(terminal, 4096), "the progress bar")
        job.send_signal(signal.SIGINT)
    os.close(terminal)
    os.close(its_end)
    assert job.returncode == 1 and [path.read_text() for path in tmp_path.glob("out*")] == ["precious"]


def test_the_tutorial(start, jack, record, tmp_path, monkeypatch):
    """Its commands run as they stand, but for the daemon's port."""
    def shell(script):
        result = run("sh", "-ec", script)
        assert result.returncode == 0, result.stderr

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{PARTIALD.parent}:{os.environ['PATH']}")
    recording, three, playing, _ = re.findall(
        r"```sh\n(.*?)```", (ROOT / "docs/resynthesis.md").read_text(), re.DOTALL)
    commands, words = three.rsplit("\npartiald ", 1)
    shell(recording + commands)
    daemon = start(Daemon, *words.split(), channels=1)
    first, rest = playing.replace("partialctl", f"partialctl --port {daemon.port}").split("\n", 1)
    shell(first)
    held = record().finish(3 * RATE)[-RATE // 2:]  # past the end of the recording
    ratios = np.array(pitches(held, floor=0.2)) / key_hz(60)
    assert len(ratios) >= 3 and ratios == pytest.approx(np.arange(len(ratios)) + 1, rel=0.01)
    shell(rest)
    daemon.wait_for_status(voices=0, rejected=0)
