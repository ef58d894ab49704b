"""Scores, and the files that `render` writes."""

import os
import pty
import resource
import signal
import subprocess

import numpy as np
import pytest

from harness import osc
from harness.programs import PARTIALD, ROOT, run, sclang, wait_for
from harness.sound import RATE, line, read_wav, snr, tone

SCORE = "# café\n0 /bank/set 0 440 0.5\n0.05 /bank/glide 0 880 -0.25 0.1\n"


def test_defaults_and_determinism(tmp_path):
    (tmp_path / "in").write_text(SCORE)
    for name in "ab":
        assert run(PARTIALD, "render", tmp_path / "in", "-o", tmp_path / name).returncode == 0
    rate, sound = read_wav(tmp_path / "a")
    assert (rate, sound.shape) == (48000, (7200, 2))
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert b"PEAK" not in (tmp_path / "a").read_bytes()[:200]


@pytest.mark.parametrize("time, frame", [(0, 0), (0.00001, 0), (0.000011, 1), (0.0123456, 593)])
def test_an_event_acts_on_the_nearest_sample(render, time, frame):
    sound = render(f"{time} /bank/set 0 0 1 0.25", bank_smoothing=0, duration=0.02)
    assert np.allclose(sound, np.arange(960) >= frame, atol=1e-6)


def test_lines_are_sorted_and_equal_times_keep_their_order(render):
    render("2 /bank/get 0\n1 /bank/amp 0 0.1\n1 /bank/amp 0 0.2\n0 /bank/amp 0 0.3")
    assert render.replies() == [["2", "/bank/row", "0", "0", "0.2", "0", "0", "0", "48000"]]


def test_replies_are_printed_as_a_score(render):
    render("""0 /bank/set 3 440.0078125 0.5 0.25
              0.5 /bank/get 3
              0.5 /sync 7
              0.75 /status""")
    row, synced, status = render.replies()
    assert row == "0.5 /bank/row 3 440.0078125 0.5 0.25 76896 45056 48000".split()
    assert synced == ["0.5", "/synced", "7"]
    assert status[:2] == ["0.75", "/status.reply"]
    assert dict(zip(status[2::2], status[3::2])).items() >= {"active": "1", "jack": "0"}.items()


def test_more_events_in_a_period_than_the_queue_holds(render):
    score = "".join(f"{n / RATE} /bank/set 0 0 {n % 7 / 7} 0.25\n" for n in range(40000))
    sound = render(score, bank_smoothing=0, period=65536, duration=40000 / RATE)
    assert snr(sound, np.arange(40000) % 7 / 7) > 120


@pytest.mark.parametrize("saved", [
    b"\xef\xbb\xbf" + SCORE.encode(), SCORE.encode("latin-1"), SCORE.encode("utf-16"),
    SCORE.encode("utf-16-be"), SCORE.encode("utf-16-le"), SCORE.encode("utf-32"),
    SCORE.replace("\n", "\r\n"), SCORE.replace("\n", "\r"), SCORE.upper(), SCORE.strip(),
    SCORE.replace(" ", " \t ").replace("\n", "  # so\n\n  "), SCORE.replace(" ", "\u00a0"),
    SCORE.replace("-", "\u2212"),
], ids=range(13))
def test_scores_as_people_save_them(render, saved):
    assert np.array_equal(np.array(render(SCORE)), render(saved))


@pytest.mark.parametrize("typed, plain", [("am 2 50%", "am 2 0.5"), ("fm 2 0.2k", "fm 2 200"),
                                          ("pm 2 90deg", "pm 2 0.25")])
def test_a_depth_has_the_unit_of_its_kind(render, typed, plain):
    rows = "0 /bank/set 0 440 0.5\n0 /bank/set 1 100 1\n0 /bank/bus 1 2\n0 /bank/mod 0 "
    assert np.array_equal(render(rows + plain, duration=0.02).copy(), render(rows + typed, duration=0.02))


def test_units_and_notes_mean_what_the_numbers_do(render):
    plain = render("0 /bank/set 0 220 0.1 0.25\n0.02 /bank/glide 0 2000 0.5 0.03\n"
                   "0.01 /note/on 1 61 99\n0.03 /patch/set 1 envelope.release 0.02", duration=0.1).copy()
    assert np.array_equal(plain, render(
        "0s /bank/set 0 A3 -20dB 90deg\n20ms /bank/glide 0 2k 50% 30ms\n"
        "10ms /note/on 1 C#4 99\n30ms /patch/set 1 envelope.release 20ms", duration="100ms"))


@pytest.mark.parametrize("bad, cause", [
    ("0 /bank/sett 0 440 1", "did you mean /bank/set?"),
    ("/bank/set 0 440 1", "starts with its time"),
    ("-1 /panic", "time: -1 is out of range"),
    ("1e12 /panic", "time: 1000000000000 is out of range"),
    ("nan /panic", "not a finite number"),
    ("1", "expected an address"),
    ("0 /bank/set 0 440", "expected /bank/set row freq amp [phase]"),
    ("0 /bank/clear 2", "too many arguments"),
    ("0 /bank/set 1024 440 1", "row: 1024 is out of range (0 to 1023)"),
    ("0 /bank/set 0.5 440 1", "row: 0.5 is not a whole number"),
    ("0 /bank/set 0 -1 1", "freq: -1 is out of range"),
    ("0 /bank/set 0 440 inf", "amp: inf is not a finite number"),
    ("0 /bank/set 0 440 0,5", "write decimals with a point"),
    ("0 /bank/amp 1023 1 1", "2 rows from row 1023 are out of range"),
    ("0 /bank/amp 0 1 nan", "amp 2 of the list"),
    ("0 /bank/reset 1000 25", "25 rows from row 1000"),
    ("0 /bank/out 0 1", "output 1 of the list: 1 is out of range (0 to 0)"),
    ("0 /bank/harmonics 0 1e9 1 1", "highest harmonic"),
    ('0 /bank/set "0', "quote is not closed"),
    ("0 /x\x1b[2J", r"/x\x1b[2j"),
])
def test_a_bad_line_is_named_and_the_old_file_stays(render, bad, cause):
    render.output.write_text("precious")
    error = render.refusal(f"0 /bank/set 0 440 1\r\n\r\n{bad}\r\n", duration=0.1)
    assert "score.txt:3: " in error and cause in error
    assert render.output.read_text() == "precious"


def test_inputs_that_are_no_score(render, tmp_path):
    assert "No such file" in render.refusal(tmp_path / "missing")
    assert "Is a directory" in render.refusal(tmp_path)
    assert "no events" in render.refusal("# nothing\n")
    assert "not a score" in render.refusal(b"RIFF\x24\0\0\0WAVEfmt \0")
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(1 << 30)
    assert "larger than the limit" in render.refusal(tmp_path / "huge")
    render.output.write_text(SCORE)
    assert "both the input and the output" in render.refusal(render.output)


@pytest.mark.parametrize("arguments", ["", ", 0, 0.25"])
@pytest.mark.toolchain
def test_a_binary_score_from_sclang(render, tmp_path, arguments):
    (tmp_path / "write.scd").write_text(f"""
        Score([[0, ['/bank/set', 0, 440, 0.5]], [0.125, ['/bank/amp', 0, 0.25]],
               [0.25, [\\c_set, 0, 0]]]).writeOSCFile("{tmp_path}/score.osc"{arguments}); 0.exit""")
    assert sclang(tmp_path / "write.scd").returncode == 0
    level = line(12000, (0, 0), (240, 0.5), (6000, 0.5), (6240, 0.25))
    assert snr(render(tmp_path / "score.osc"), level * tone(440, 12000)) > 130


def test_a_damaged_binary_score_gives_the_offset(render):
    first = osc.with_length(osc.bundle(0, osc.message("/bank/set", 0, 440, 0.5)))
    assert f"byte {len(first)}: the file is truncated" in render.refusal(first + first[:-3])
    bad = osc.with_length(osc.bundle(1 << 32, osc.message("/s_new", "default")))
    assert f"byte {len(first)}: /s_new: unknown address" in render.refusal(first + bad)


@pytest.mark.parametrize("name, options, kind, bits", [
    ("a.wav", {"bits": 16}, "wav", 16), ("a.FLAC", {}, "flac", 24),
    ("a.aiff", {"bits": 24}, "aiff", 24)])
def test_other_file_types(render, tmp_path, name, options, kind, bits):
    render.output = tmp_path / name
    assert render.attempt("0 /bank/set 0 440 0.5", duration=0.1, bank_smoothing=0,
                          **options).returncode == 0
    assert run("soxi", "-t", render.output).stdout.strip() == kind
    decoded = np.frombuffer(run("sox", render.output, "-t", "f32", "-", text=False).stdout, "f4")
    assert 6 * bits - 18 < snr(decoded, 0.5 * tone(440, 4800)) < 6 * bits + 3


def test_a_failed_write_leaves_the_old_file(render, tmp_path):
    render("0 /bank/set 0 440 0.5", duration=0.01)
    before, names = render.output.read_bytes(), set(tmp_path.iterdir())
    result = run(PARTIALD, "render", tmp_path / "score.txt", "-o", render.output, "--duration", 9,
                 preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (99999, 99999)))
    assert result.returncode == 1 and "cannot write" in result.stderr
    assert "of space" in render.refusal(SCORE, duration=604800, rate=384000, channels=64)
    assert render.output.read_bytes() == before and set(tmp_path.iterdir()) == names


def test_progress_on_a_terminal_and_ctrl_c(tmp_path):
    (tmp_path / "in").write_text("0 /bank/harmonics 0 10" + " 0.001" * 1000)
    (tmp_path / "out.wav").write_text("precious")
    terminal, its_end = pty.openpty()
    with subprocess.Popen([PARTIALD, "render", "in", "-o", "out.wav", "--duration", "600", "-s",
                           "engine.kernel=scalar"], cwd=tmp_path, stderr=its_end,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as job:
        wait_for(lambda: b"%" in os.read(terminal, 4096), "the progress bar")
        job.send_signal(signal.SIGINT)
    os.close(terminal)
    os.close(its_end)
    assert job.returncode == 1 and (tmp_path / "out.wav").read_text() == "precious"
    assert not list(tmp_path.glob("*.part"))


def test_a_link_is_followed_and_a_device_is_not_replaced(render, tmp_path):
    render.output.symlink_to(tmp_path / "real.wav")
    (tmp_path / "real.wav").touch()
    render(SCORE)
    assert render.output.is_symlink() and len(read_wav(tmp_path / "real.wav")[1]) == 7200
    render.output.unlink()
    render.output.symlink_to("/dev/null")
    assert render.attempt(SCORE).returncode == 0 and render.output.is_char_device()


def test_the_demo_has_headroom_and_ends_in_silence(render):
    sound = render(ROOT / "config/demo.score", channels=2)
    assert 0.1 < np.abs(sound).max() < 0.9 and np.abs(sound[-10:]).max() < 1e-3
    assert render.result.stderr == ""
