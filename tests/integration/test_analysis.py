"""partiald analyze: what it measures, how that sounds again, and the files that it writes."""

import os
import pty
import re
import resource
import signal
import struct
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

from harness.programs import PARTIALD, ROOT, Daemon, run, sample, wait_for
from harness.sound import RATE, decibels, during, integral, key_hz, pitches, read_wav, sin, snr

SVG = "{http://www.w3.org/2000/svg}"
TIME = np.arange(int(1.5 * RATE)) / RATE
SWELL = np.clip(np.minimum(TIME - 0.1, 1.4 - TIME) / 0.05, 0, 1)


def write_wav(path, sound, rate=RATE):
    sound = np.asarray(sound, "<f4")
    channels = sound.shape[1] if sound.ndim > 1 else 1
    path.write_bytes(struct.pack("<4sI4s4sIHHIIHH4sI", b"RIFF", 36 + sound.nbytes, b"WAVE", b"fmt ", 16, 3,
                                 channels, rate, 4 * channels * rate, 4 * channels, 32, b"data",
                                 sound.nbytes) + sound.tobytes())
    return path


def read_sdif(path):
    """As (time, rows) pairs. Strict, as a reader is that skips from frame to frame by their sizes."""
    data, frames, at = path.read_bytes(), [], 16
    assert data[:at] == b"SDIF" + struct.pack(">3i", 8, 3, 1)
    while at < len(data):
        name, size, time, stream, matrices, matrix, kind, rows, columns = struct.unpack_from(
            ">4sidii4siii", data, at)
        assert (name, stream, matrices, matrix, kind, columns) == (b"1TRC", 0, 1, b"1TRC", 4, 4)
        assert size == 32 + 16 * rows
        frames.append((time, np.frombuffer(data, ">f4", 4 * rows, at + 40).reshape(-1, 4).astype(float)))
        assert (frames[-1][1][:, 0] >= 1).all() and (abs(frames[-1][1][:, 3]) <= np.pi + 1e-6).all()
        at += 8 + size
    return well_formed(frames)


def read_spear(path):
    lines = path.read_text().split("\n")
    frames = []
    for line in lines[5:-1]:
        assert re.fullmatch(r"\d+\.\d+ \d+( \d+ \d+\.\d+ \d+\.\d+)*", line)
        time, count, *points = map(float, line.split(" "))
        frames.append((time, np.reshape(points, (int(count), 3))))
    indices = {index for _, rows in frames for index in rows[:, 0]}
    assert indices == set(range(len(indices)))
    assert lines[:5] + lines[-1:] == [
        "par-text-frame-format", "point-type index frequency amplitude", f"partials-count {len(indices)}",
        f"frame-count {len(frames)}", "frame-data", ""]
    return well_formed(frames)


def well_formed(frames):
    """Time rises, and an index that has ended never comes back."""
    seen, alive = set(), set()
    assert (np.diff([time for time, _ in frames]) > 0).all()
    for _, rows in frames:
        indices = set(rows[:, 0])
        assert len(indices) == len(rows) and not (indices - alive) & seen
        assert np.isfinite(rows).all() and (rows[:, 1:3] >= 0).all()
        seen |= indices
        alive = indices
    return frames


def succeed(*words, **options):
    result = run(PARTIALD, "analyze", *words, **options)
    assert result.returncode == 0 and not result.stdout, result.stderr
    return result.stderr


@pytest.fixture
def analyze(tmp_path):
    def frames_of(sound, *words, rate=RATE):
        succeed(write_wav(tmp_path / "in.wav", sound, rate), "-o", tmp_path / "out.sdif", *words)
        return read_sdif(tmp_path / "out.sdif")
    return frames_of


@pytest.fixture
def tone(tmp_path):
    return write_wav(tmp_path / "tone.wav", mix([(440, 0.5), (1000, 0.05)]))


def at(value, time):
    return value(time) if callable(value) else value + 0 * time


def mix(partials, rate=RATE, seconds=1.5):
    """Of (frequency, amplitude) pairs, each a number or a function of time."""
    time = np.arange(round(seconds * rate)) / rate
    return sum(at(amp, time) * sin(integral(at(freq, time), rate) + 0.37 * n * n)
               for n, (freq, amp) in enumerate(partials))


def harmonics(freq, count, slope=1):
    return [(lambda time, k=k: k * at(freq, time), 0.2 / k**slope) for k in range(1, count + 1)]


def vibrato(freq, depth, speed):
    return lambda time: freq * (1 + depth * sin(speed * time))


def assert_follows(frames, partials, start=0.25, end=1.25, hz=0.1):
    """One unbroken track for each partial, right at every breakpoint, and nothing else of note."""
    inner = [(time, rows) for time, rows in frames if start <= time <= end]
    assert len(inner) >= (end - start) / 0.017
    indices = set()
    for time, rows in inner:
        wanted = np.array(sorted((at(freq, time), at(amp, time)) for freq, amp in partials))
        found = rows[rows[:, 2] > wanted[:, 1].min() / 4]
        found = found[np.argsort(found[:, 1])]
        assert len(found) == len(wanted), time
        assert abs(found[:, 1] - wanted[:, 0]).max() < hz, time
        assert abs(decibels(found[:, 2] / wanted[:, 1])).max() < 0.2, time
        indices |= set(found[:, 0])
    assert len(indices) == len(partials)


def spectrogram(sound):
    pieces = np.lib.stride_tricks.sliding_window_view(np.asarray(sound, float), 2048)[::512]
    return abs(np.fft.rfft(pieces * np.hanning(2048)))


def noise(seed, length=len(TIME)):
    return np.random.default_rng(seed).normal(size=length)


MEASURED = {
    "low": [(27.5, 0.5)], "high": [(21000.3, 0.5)], "full scale": [(997.1, 1)], "quiet": [(440.3, 1e-5)],
    "60 dB apart": [(1000, 0.5), (3000.7, 0.0005)], "a semitone apart": [(440, 0.3), (466.16, 0.3)],
    "weak neighbour": [(1000, 0.5), (1040, 0.005)], "bass": harmonics(41.2, 30),
    "slow chirp": [(lambda time: 300 + 50 * time, 0.5)],
    "fast chirp": [(lambda time: 15000 - 9000 * time, 0.5)],
    "chirp over a tone": [(440, 0.3), (lambda time: 1000 + 2000 * time, 0.3)],
    "decay": [(523.25, lambda time: 0.5 * np.exp(-5 * time))],
}


@pytest.mark.parametrize("name", MEASURED)
def test_tones_and_chirps_come_back(analyze, name):
    assert_follows(analyze(mix(MEASURED[name])), MEASURED[name])


@pytest.mark.parametrize("seed, rate", enumerate([8000, 11025, 22050, 44100, 96000, 192000]))
def test_any_steady_tones_at_any_rate(analyze, seed, rate):
    random = np.random.default_rng(seed)
    partials = list(zip(np.cumsum(random.uniform(60, 700, 5)), 10**random.uniform(-2.5, -0.7, 5)))
    sixteen_bits = np.round(mix(partials, rate, 0.7) * 32767) / 32767
    assert_follows(analyze(sixteen_bits, rate=rate), partials, 0.15, 0.55)


def test_vibrato_loses_no_amplitude(analyze):
    partials = harmonics(vibrato(440, 0.03, 6), 10)
    assert_follows(analyze(mix(partials)), partials, 0.05, 1.45, hz=0.5)


def test_a_tone_in_noise(analyze):
    assert_follows(analyze(mix([(440.3, 0.5)]) + 0.005 * noise(1)), [(440.3, 0.5)])


def test_phases_are_a_cosines_and_the_frequencies_add_up_to_them(analyze):
    cycles = integral(vibrato(2000, 0.05, 7)(TIME))
    frames = analyze(0.5 * np.cos(2 * np.pi * cycles))
    times, _, freqs, _, phases = np.array([
        (time, *rows[rows[:, 2].argmax()]) for time, rows in frames if 0.1 < time < 1.4]).T
    true = cycles[np.round(times * RATE).astype(int)]
    played = true[0] + np.concatenate([[0], np.cumsum(np.diff(times) * (freqs[1:] + freqs[:-1]) / 2)])
    for measured in (phases / (2 * np.pi), played):
        assert abs((measured - true + 0.5) % 1 - 0.5).max() < 0.005


def test_tracks_begin_and_end_in_silence_and_on_time(analyze):
    frames = analyze(mix([(880, 0.5)]) * ((TIME >= 0.5) & (TIME < 1)))
    amps = {}
    for _, rows in frames:
        for index, _, amp, _ in rows:
            amps.setdefault(index, []).append(amp)
    assert amps and all(track[0] == track[-1] == 0 for track in amps.values())
    loud = [time for time, rows in frames if (rows[:, 2] > 0.05).any()]
    assert (loud[0], loud[-1]) == pytest.approx((0.5, 1), abs=0.004)


def struck(partials, start):
    age = np.maximum(TIME - start, 0)
    return sum(amp * sin(freq * age) * np.exp(-decay * age) for freq, amp, decay in partials)


SOUNDS = {
    "vibrato": (55, lambda: SWELL * mix(harmonics(vibrato(440, 0.03, 6), 20))),
    "low vibrato": (31, lambda: SWELL * mix(harmonics(vibrato(110, 0.04, 5.5), 40))),
    "tremolo": (42, lambda: SWELL * mix(harmonics(300, 10)) * (1 + 0.6 * sin(9 * TIME))),
    "breathy": (29, lambda: SWELL * (mix(harmonics(vibrato(523, 0.005, 5), 8, 2)) +
                                     0.03 * np.convolve(noise(2), 0.4 * 0.7**np.arange(30), "same"))),
    "bass": (29, lambda: SWELL * mix(harmonics(41.2, 60))),
    "quiet bass": (29, lambda: 1e-3 * SWELL * mix(harmonics(41.2, 60))),
    "chord": (25, lambda: SWELL / 2 * mix(
        [partial for key in (48, 52, 55, 59) for partial in harmonics(key_hz(key), 10)])),
    "bell": (19, lambda: struck([(220, 0.2, 2), (443, 0.2, 3), (446, 0.1, 3), (528, 0.15, 4), (660, 0.1, 5),
                                 (1190, 0.1, 8), (2310, 0.08, 15), (4100, 0.05, 30)], 0.2)),
    "plucked notes": (20, lambda: sum(
        struck([(k * key_hz(key), 0.2 / k**1.5, 9) for k in range(1, 9)], 0.1 + 0.2 * n)
        for n, key in enumerate((60, 64, 67, 72, 69, 65)))),
    "noise": (10, lambda: 0.1 * noise(3)),
}


@pytest.mark.parametrize("name", SOUNDS)
def test_sounds_play_back(render, tmp_path, name):
    least_db, sound = SOUNDS[name][0], SOUNDS[name][1]()
    succeed(write_wav(tmp_path / "in.wav", sound), "-o", tmp_path / "out.sdif")
    again = render(tmp_path / "out.sdif", duration=1.5)
    error = snr(spectrogram(again), spectrogram(sound))
    print(f"{name}: {error:.1f} dB")
    assert error > least_db and abs(decibels(again.std() / sound.std())) < 1


@pytest.mark.parametrize("name", ["out.sdif", "out.txt"])
def test_the_clarinet_plays_back_in_time(render, tmp_path, name):
    run("sox", sample("sound/clarinet.aiff"), "-e", "float", tmp_path / "in.wav").check_returncode()
    rate, original = read_wav(tmp_path / "in.wav")
    original = np.asarray(original[:, 0], float)
    succeed(sample("sound/clarinet.aiff"), "-o", tmp_path / name)
    again = render(tmp_path / name, rate=rate, duration=len(original) / rate)
    errors = {lag: snr(spectrogram(np.roll(again, lag)), spectrogram(original)) for lag in (-64, 0, 64)}
    print(f"clarinet, {name}: {errors[0]:.1f} dB")
    assert errors[0] == max(errors.values()) >= 35
    assert name == "out.txt" or snr(again, original) > 20  # the text has no phases


def test_resolution(analyze):
    pair = [(440, 0.3), (446, 0.1)]
    assert_follows(analyze(mix(pair, seconds=3), "--resolution", 5), pair, 0.6, 2.4)
    coarse = analyze(mix([(440, 0.3), (480, 0.1)]), "--resolution", 200)
    assert {np.sum(rows[:, 2] > 0.02) for time, rows in coarse if 0.1 < time < 1.4} == {1}


@pytest.mark.parametrize("threshold, count", [(-3, 0), (-25, 1), (-27, 2)])
def test_threshold(analyze, threshold, count):
    frames = analyze(mix([(440, 0.5), (1000, 0.05)]), "--threshold", threshold)
    assert {len(rows) for time, rows in frames if 0.1 < time < 1.4} == {count}


def test_a_quiet_passage_after_a_loud_one(analyze):
    sound = np.concatenate([SWELL * mix([(440, 0.9)]), np.zeros(3 * RATE), mix([(700, 1e-4)])])
    assert_follows(analyze(sound), [(700, 1e-4)], 4.75, 5.75)


def test_channels_are_averaged_and_dc_is_left_out(analyze):
    sound = np.zeros((len(TIME), 6)) + 0.3
    sound[:, 0] += mix([(55, 0.6)])
    sound[:, 5] += mix([(700, 0.3)])
    assert_follows(analyze(sound), [(55, 0.1), (700, 0.05)])


def test_channels_that_cancel_get_a_warning(tmp_path):
    write_wav(tmp_path / "in.wav", np.outer(mix([(440, 0.5)]), [1, -1]))
    assert "channels cancel" in succeed("in.wav", "-o", "out.sdif", cwd=tmp_path)


@pytest.mark.parametrize("level", [0, 0.7])
def test_silence_gives_files_without_tracks(tmp_path, level):
    write_wav(tmp_path / "in.wav", np.full(RATE, level))
    for name, read in (("out.sdif", read_sdif), ("out.txt", read_spear)):
        assert "no partials" in succeed("in.wav", "-o", name, "--plot", "out.svg", cwd=tmp_path)
        assert {len(rows) for _, rows in read(tmp_path / name)} == {0}
    assert not lines_of(tmp_path / "out.svg")


@pytest.mark.parametrize("length", [1, 2, 31, 500, 4095, 4096, 4097])
@pytest.mark.parametrize("words", [(), ("--resolution", 1), ("--resolution", 1000, "--threshold", -160)])
def test_very_short_files(analyze, length, words):
    frames = analyze(0.2 * noise(length, length), *words)
    assert (frames[0][0], frames[-1][0]) == (0, length / RATE)


def test_a_short_tone(analyze):
    assert_follows(analyze(mix([(880.4, 0.5)], seconds=0.06)), [(880.4, 0.5)], 0.015, 0.045)


@pytest.mark.parametrize("sound", [np.eye(1, 9000, 4000)[0], np.resize([99.0, -99.0], 9000),
                                   np.sign(TIME % 0.01 - 0.005), 1e-38 * noise(4)],
                         ids=["click", "nyquist", "square", "denormal"])
def test_awkward_signals_give_tracks_that_play_no_louder(analyze, render, tmp_path, sound):
    frames = analyze(sound)
    if any(len(rows) for _, rows in frames):
        assert np.sum(render(tmp_path / "out.sdif").astype(float)**2) < 2 * np.sum(sound**2)


def test_other_containers_and_pipes(tone, tmp_path):
    assert succeed(tone, "-o", "file.sdif", cwd=tmp_path) == ""
    succeed("-", "-o", "pipe.SDIF", cwd=tmp_path, input=tone.read_bytes(), text=False)
    assert (tmp_path / "pipe.SDIF").read_bytes() == (tmp_path / "file.sdif").read_bytes()
    for name in ("in.flac", "in.aiff", "in.au"):
        run("sox", tone, "-b", 16, tmp_path / name).check_returncode()
        succeed(name, "-o", "out.sdif", cwd=tmp_path)
        assert_follows(read_sdif(tmp_path / "out.sdif"), [(440, 0.5), (1000, 0.05)])


def test_spear_text_holds_what_sdif_does(analyze, tmp_path):
    frames = analyze(during(SOUNDS["breathy"][1](), 0, 0.5))
    succeed("in.wav", "-o", "out.txt", cwd=tmp_path)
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
