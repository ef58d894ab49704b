"""What partiald analyze measures, and how that sounds again."""

import numpy as np
import pytest

from harness.analysis import SOUNDS, SWELL, TIME, assert_follows, harmonics, mix, noise, succeed, vibrato
from harness.programs import run, sample
from harness.sound import RATE, decibels, integral, read_wav, snr, spectrogram, write_wav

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


@pytest.mark.parametrize("channels", [6, 16])
def test_a_partial_has_its_mean_power_over_the_channels_and_dc_is_left_out(analyze, channels):
    sound, pair = np.zeros((len(TIME), channels)) + 0.3, 1 + channels // 16
    sound[:, :pair] += mix([(55, 0.6)])[:, None]
    sound[:, -pair:] += mix([(700, 0.3)])[:, None]
    share = np.sqrt(pair / channels)
    assert_follows(analyze(sound), [(55, 0.6 * share), (700, 0.3 * share)])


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
