"""Reading SPEAR text and SDIF."""

import struct

import numpy as np
import pytest

from harness import sound, tracks
from harness.programs import PARTIALD, run, sample

TIMES = np.arange(11) / 20
GRID = [np.stack([TIMES, 300 + 200 * TIMES, 0.3 * np.sin(6 * TIMES)], 1).round(6),
        np.stack([TIMES, 2000 - 500 * TIMES, 0.1 + 0 * TIMES], 1)[3:8].round(6)]
SINES = [np.column_stack([track, np.full(len(track), -np.pi / 2)]) for track in GRID]
TEXT = tracks.spear(GRID)
FRAMES = tracks.spear_frames(GRID)
ROW = tracks.matrix(b"1TRC", [[1, 440, 0.5, 0]])


@pytest.mark.parametrize("content", [
    TEXT, FRAMES, *[tracks.sdif(SINES, kind, width) for kind in (b"1TRC", b"RBEP") for width in (4, 8)],
    tracks.sdif(SINES, b"1HRM")],
    ids=["by partial", "by frame", "1TRC32", "1TRC64", "RBEP32", "RBEP64", "1HRM"])
def test_every_format_gives_the_sound_that_it_describes(render, content):
    played = render(content)
    assert 0.502 <= len(played) / 48000 < 0.51 and played[-1] == 0
    assert sound.snr(played, tracks.ideal(GRID, len(played))) > 40


@pytest.mark.parametrize("change", [
    lambda text: text.replace("\n", "\r\n"), lambda text: text.replace("\n", "\r"),
    lambda text: text.replace(".", ","), lambda text: text.upper(), lambda text: text.rstrip(),
    lambda text: "\n " + text.replace(" ", " \t ").replace("\n", "  \n\n"),
    lambda text: "".join(line for line in text.splitlines(True) if "-count" not in line),
    *[lambda text, code=code: text.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")]])
@pytest.mark.parametrize("write", [tracks.spear, tracks.spear_frames])
def test_text_as_people_save_it_reads_like_clean_text(render, write, change):
    """It is long enough to be decoded in several pieces."""
    times = np.arange(3000) / 10000
    text = write([np.stack([times, freq + times, 0.1 + times], 1) for freq in (400, 900)])
    clean = np.array(render(text))
    assert len(text) > 2 << 16 and np.array_equal(render(change(text)), clean)


def test_sdif_from_other_writers(render):
    def frames(size=None, extra=(), wide=0):
        return [tracks.frame(b"1TRC", time, *extra, tracks.matrix(b"1TRC", [[1, 440, 0.5, 0] + [9] * wide]),
                             size=size) for time in (0, 0.1)]

    clean = np.array(render(tracks.sdif_of(*frames())))
    text = b"1NVT" + struct.pack(">iii", 0x301, 3, 1) + b"a\tb\0\0\0\0\0"
    strangers = [tracks.frame(b"1NVT", -1e308, text), tracks.frame(b"RBEL", 0, ROW, size=20),
                 b"XBIN" + struct.pack(">i", 32) + bytes(range(200, 232))]
    for variant in (frames(size=24), frames(size=-1), frames(wide=3), strangers + frames() + strangers,
                    frames(extra=[text, tracks.matrix(b"1FQ0", [[220]])])):
        assert np.array_equal(render(tracks.sdif_of(*variant)), clean)


@pytest.mark.parametrize("kind, bridged", [(b"1TRC", False), (b"RBEP", True)])
def test_a_missing_index_ends_a_track_except_in_rbep(render, kind, bridged):
    row = tracks.matrix(kind, [[7, 1000, 0.5, 0]])
    played = render(tracks.sdif_of(*[tracks.frame(kind, n / 10, *[row] * (n != 2)) for n in range(5)]))
    levels = [sound.level(sound.during(played, t, t + 0.06), 1000) for t in (0.02, 0.17, 0.32)]
    assert levels == pytest.approx([0.5, 0.5 * bridged, 0.5], abs=1e-3)


def test_streams_keep_their_indices_apart_and_rbep_offsets_count(render):
    played = render(tracks.sdif_of(*[
        tracks.frame(b"RBEP", time, tracks.matrix(b"RBEP", [[1, freq, 0.2, 0, 0, offset]]), stream=stream)
        for time in (0.1, 0.3) for stream, freq, offset in ((1, 500, 0), (2, 900, 0.05))]))
    expected = [tracks.steady(500, 0.2, 0.1, 0.3), tracks.steady(900, 0.2, 0.15, 0.35)]
    assert sound.snr(played, tracks.ideal(expected, len(played))) > 35


@pytest.mark.parametrize("content, words", [
    (TEXT[:-30], ":8: point 5 of 5: the line ends where"),
    (TEXT[:TEXT.index("\n1 5")], "cut short: it has 1 of its 2 partials"),
    (TEXT.replace("count 2", "count 1"), ":7: more partials than the 1"),
    (TEXT.replace("\n1 5", "\n1 4"), ":8: the line has more points than the 4"),
    (TEXT.replace("\n1 5", "\n1 99999999999"), ":7: count: 99999999999 is out of range"),
    (TEXT.replace("0.250000 1875", "0.100000 1875"), ":8: point 3 of 5: the time goes back"),
    (TEXT.replace("1875.000000", "-5"), ":8: point 3 of 5: frequency: -5 is out of range"),
    (TEXT.replace("1875.000000", "nan"), "'nan' is not a finite number"),
    (TEXT.replace("1875.000000", "\x1b[2J"), "'\\x1b[2J'"),
    (TEXT.replace("amplitude", "phase"), ":2: expected point-type time frequency amplitude"),
    (TEXT.replace("partials-data\n", ""), ":4: expected partials-data, not '0'"),
    (TEXT + "\0\0\0", "not a text file"),
    (TEXT + "9" * 200000, "not a text file"),
    ("par-text-partials-format\npartials-data\n", "no partials in it"),
    (FRAMES[:FRAMES.index("0.500000 1")], "cut short: it has 10 of its 11 frames"),
    (FRAMES.replace("\n0.100000", "\n0.010000"), ":8: the time goes back"),
    (FRAMES.replace("0.150000 2 1", "0.150000 2 0"), ":9: point 2 of 2: the index 0 is in this frame twice"),
    (tracks.sdif(SINES)[:-9], "cut short: a matrix of 1 by 6"),
    (tracks.sdif(SINES)[:30], "byte 24: the file is cut short"),
    (tracks.sdif(SINES) + bytes(8), "expected a frame"),
    (tracks.sdif_of(tracks.frame(b"1TRC", 0, ROW, size=999)), "byte 16: the file is cut short"),
    (tracks.sdif_of(tracks.frame(b"1TRC", np.nan, ROW)), "byte 16: time: nan is not a finite"),
    (tracks.sdif_of(tracks.frame(b"1TRC", 0, ROW[:8] + b"\xff" * 8)), "byte 40: the file is cut short"),
    (tracks.sdif_of(tracks.frame(b"1TRC", 0, tracks.matrix(b"1TRC", [[1, 440]]))), "at least 3 columns"),
    (tracks.sdif_of(tracks.frame(b"1TRC", 0, tracks.matrix(b"1TRC", [[1, 9, 1e9]]))), "byte 56: amplitude"),
    (tracks.sdif_of(*[tracks.frame(b"1TRC", 0, ROW, stream=n) for n in range(257)]), "limit of 256"),
    (tracks.sdif([[[0.5, 99, 0.1]]] * 16385), "at 0.5 s: more tracks at once than the limit of 16384"),
    (tracks.sdif_of(), "it holds no frames at all"),
    (tracks.sdif_of(tracks.frame(b"1FQ0", 0), tracks.frame(b"1STF", 0), tracks.frame(b"1FQ0", 1)),
     "it holds 1FQ0, 1STF"),
], ids=lambda value: value if isinstance(value, str) and len(value) < 70 else "")
def test_a_bad_file_is_refused_with_its_place_and_cause(render, content, words):
    render.output.write_text("kept")
    error = render.refusal(content)
    assert "score.txt" in error and words in error
    assert render.output.read_text() == "kept"


def test_a_file_past_the_size_limit_is_refused_unread(render, tmp_path):
    with open(tmp_path / "huge.sdif", "wb") as file:
        file.write(tracks.sdif_of())
        file.truncate((1 << 30) + 1)
    assert "larger than the limit of 1024 MiB" in render.refusal(tmp_path / "huge.sdif")


def test_a_track_file_may_come_through_a_pipe(render):
    clean = np.array(render(TEXT))
    run(PARTIALD, "render", "-", "-o", render.output, "--channels", 1, input=TEXT).check_returncode()
    assert np.array_equal(sound.read_wav(render.output)[1][:, 0], clean)


@pytest.mark.parametrize("name", ["bell.txt", "log-drum.txt", "lick5.sdif", "tuningfork.sdif"])
def test_real_files_have_their_own_peaks_when_frozen_at_spots(render, name):
    path = sample(f"tracks/{name}")
    parts = tracks.read(path)
    checked = 0
    for time in max(part[-1, 0] for part in parts) * np.array([0.13, 0.3, 0.52]):
        played = render(f"0 /track/load 0 {name}\n0 /track/set 0 position {time}\n0 /track/set 0 speed 0\n"
                        "0 /track/play 0", duration=2.1, library_path=path.parent)[4800:]
        freqs, amps = np.array([tracks.at(part, time) for part in parts]).T
        for index in np.argsort(-amps)[:5]:
            part, near = parts[index], abs(freqs - freqs[index]) < 3
            noise = np.interp(time, part[:, 0], part[:, 4]) if part.shape[1] > 4 else 0
            if np.count_nonzero(amps[near]) == 1 and noise < 0.05 and amps[index] > amps.max() / 100:
                level = sound.level(played, freqs[index]) / np.sqrt(1 - noise)
                assert abs(sound.decibels(level / amps[index])) < 0.2
                checked += 1
    assert checked >= 3


@pytest.mark.parametrize("name", ["bell.txt", "log-drum.txt", "lick5.sdif", "tuningfork.sdif"])
def test_real_files_play_as_the_sum_of_their_tracks(render, name):
    """Sample for sample. What is left is corners that fall between two readings, and noise."""
    path = sample(f"tracks/{name}")
    played = render(path)[:72000]
    early = [part for part in tracks.read(path) if part[0, 0] < 1.5]
    assert sound.snr(played[480:], tracks.ideal(early, len(played))[480:]) > 20
