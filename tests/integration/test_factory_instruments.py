"""The factory piano, and instruments measured from real recordings, held against those recordings."""

import numpy as np
import pytest

from harness.fidelity import note_distance_db
from harness.midi import cc, off, on, score
from harness.notes import measure
from harness.programs import ROOT, SANITIZED, run, sample
from harness.sound import RATE, decibels, during, key_hz, pitches


def read(path, *effects, rate=RATE):
    data = run("sox", path, "-t", "f32", "-c", 2, "-r", rate, "-", *effects, text=False).stdout
    return np.frombuffer(data, "<f4").reshape(-1, 2).astype(float)


def level_of(sound, start, end):
    return decibels(during(sound, start, end).std())


def powers(sound):
    """As (frequencies, power), of both channels."""
    return (np.fft.rfftfreq(len(sound), 1 / RATE), (abs(np.fft.rfft(sound, axis=0))**2).sum(1))


def centroid(sound):
    freqs, power = powers(during(sound, 0, 0.5))
    return np.average(freqs, weights=power)


def stiffness(sound, key):
    """From the first partials, each of which is the strongest peak near its expected place."""
    freqs, power = powers(during(sound, 0.05, 1.05) * np.hanning(RATE)[:, None])
    found = [0, key_hz(key)]
    while len(found) < 26 and found[-1] < 5000:
        near = abs(freqs - (2 * found[-1] - found[-2])) < key_hz(key) / 8
        found.append(freqs[near][power[near].argmax()])
    numbers = np.arange(1, len(found))
    squares = (np.array(found[1:]) / numbers)**2
    slopes = [(squares[j] - squares[i]) / (numbers[j]**2 - numbers[i]**2)
              for i in range(1, len(squares)) for j in range(i + 1, len(squares))]
    return np.median(slopes) / squares[1]


def between_partials_db(sound, key):
    """The fraction of the attack's power that lies far from every partial, below the fifth."""
    freqs, power = powers(during(sound, 0, 0.15) * np.hanning(7200)[:, None])
    place = freqs / key_hz(key)
    return 10 * np.log10(power[(abs(place - place.round()) > 0.35) & (place < 5)].sum() / power.sum())


def piano_notes(render, notes, seconds):
    events = [event for n, note in enumerate(notes)
              for event in ((n * seconds, cc(120, 0)), (n * seconds + 0.01, on(*note)))]
    sound = render(score((0, "/patch/set 1 reverb.send 0"), *events), patch="piano", channels=2,
                   duration=seconds * len(notes))
    return [during(sound, n * seconds + 0.01, (n + 1) * seconds) for n in range(len(notes))]


@pytest.mark.parametrize("key", [38, 59, 80])
def test_the_piano_follows_the_steinway(render, key):
    ours, theirs = piano_notes(render, [(key, 115)],
                               3)[0], read(sample(f"instruments/piano/{key:03}_115.flac"))

    def both(function, *arguments, **tolerance):
        assert function(ours, *arguments) == pytest.approx(function(theirs, *arguments), **tolerance)

    both(centroid, rel=0.1)
    both(stiffness, key, rel=0.25)
    both(between_partials_db, key, abs=5)
    both(lambda sound: level_of(sound, 0.05, 0.15) - level_of(sound, 0.35, 0.45), abs=2)
    both(lambda sound: level_of(sound, 1.4, 1.9) - level_of(sound, 2.4, 2.9), abs=2)
    both(lambda sound: np.corrcoef(during(sound, 0, 1).T)[0, 1], abs=0.4)


def test_all_88_keys_are_in_tune_and_change_smoothly(render):
    notes = piano_notes(render, [(key, 90) for key in range(21, 109)], 0.52)
    assert np.abs(np.diff([level_of(note, 0, 0.5) for note in notes])).max() < 1.5
    assert np.abs(np.diff(np.log([centroid(note) for note in notes]))).max() < np.log(1.25)
    for key, note in list(enumerate(notes, 21))[15:]:
        assert np.abs(np.array(pitches(note[:, 0], floor=0.03)) / key_hz(key) - 1).min() < 0.004


@pytest.mark.parametrize("key", [24, 38, 60, 81])
def test_level_and_brightness_rise_with_velocity(render, key):
    notes = piano_notes(render, [(key, velocity) for velocity in (15, 40, 70, 100, 127)], 0.52)
    assert (np.diff([level_of(note, 0, 0.5) for note in notes]) > 2).all()
    assert (np.diff([centroid(note) for note in notes]) > 0).all()


def test_dampers_and_pedals(render):
    def tail(key, *events):
        sound = render(score((0, "/patch/set 1 reverb.send 0"), *events, (0, on(key, 100))), patch="piano",
                       duration=1.2)
        return level_of(sound, 0.9, 1.2), centroid(sound[:, None])

    for key, is_damped in ((40, True), (89, True), (90, False), (100, False)):
        assert (tail(key, (0.2, off(key)))[0] < tail(key)[0] - 40) == is_damped
        assert tail(key, (0, cc(64, 127)), (0.2, off(key)))[0] == pytest.approx(tail(key)[0], abs=1)
    assert tail(96, (0.2, off(96)))[0] == pytest.approx(tail(96)[0], abs=0.01)
    assert all(np.less(tail(50, (0, cc(67, 127))), tail(50)))
    assert 1 < len(render(score((0, on(96, 100)), (0.1, off(96))), patch="piano")) / RATE < 20


@pytest.mark.parametrize("key", [33, 60, 84])
def test_restrikes_under_the_pedal_neither_pile_up_nor_cancel(render, key):
    times = np.cumsum(np.random.default_rng(key).uniform(0.15, 0.25, 10))
    sound = render(score((0, cc(64, 127)), *[event for time in times for event in (
        (time, on(key, 100)), (time + 0.05, off(key)))]), patch="piano", channels=2, duration=3)
    strikes = np.array([level_of(sound, time, time + 0.14) for time in times])
    assert np.abs(strikes - strikes[0]).max() < 2


def held_seconds(sound):
    """From the onset until the note falls 6 dB below its usual level."""
    power = np.add.reduceat((sound**2).sum(1), np.arange(0, len(sound), 441))
    usual = np.median(power[power > power.max() / 30])
    return (np.flatnonzero(power > usual / 4)[-1] - np.argmax(power > power.max() / 2500)) / 100


@pytest.mark.skipif(SANITIZED, reason="the made-up recordings cover the same code, in a tenth of the time")
@pytest.mark.parametrize("name", ["piano", "violin", "cello", "flute", "clarinet", "trumpet", "voice"])
def test_notes_that_were_left_out_are_as_near_as_a_samplers(render, tmp_path, name):
    """Both play each note at the pitch of its recording. Ours is let go where the player let go."""
    paths = sorted(sample(f"instruments/{name}").glob("*_092.flac" if name == "piano" else "*"))
    report, _ = measure(tmp_path / "all.instrument", *paths)
    measure(tmp_path / "half.instrument", *paths[::2])
    distances = []
    for below, path in zip(paths[::2], paths[1::2]):
        real, hz = read(path, "trim", 0, 3.5, rate=44100), report[path.stem][1]
        key, velocity = 69 + 12 * np.log2(hz / 440), int(path.stem[4:])
        ours = render(f"0 /patch/set 1 envelope.release 0.6\n0 /note/on 1 {key} {velocity}\n"
                      f"{9 if name == 'piano' else held_seconds(real)} /note/off 1 {key}",
                      patch=tmp_path / "half.instrument", channels=2, rate=44100, duration=2.3)
        sampled = read(below, "trim", 0, 4.5, "gain", -6, "speed", hz / report[below.stem][1], rate=44100)
        distances.append([note_distance_db(real, other, 44100) for other in (np.array(ours), sampled)])
    print(f"{name}: ours and the sampler's note_distance_db: {np.mean(distances, 0).round(1)}")
    assert np.mean(distances, 0)[0] <= np.mean(distances, 0)[1] + 0.5


def test_they_are_small():
    sizes = [path.stat().st_size for path in (ROOT / "config/instruments").glob("*.instrument")]
    assert len(sizes) == 7 and sum(sizes) < 4e6
