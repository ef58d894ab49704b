"""Analysed sounds away from their own speed and pitch: noise, attacks, wave shape, stereo and formants."""

import struct

import numpy as np
import pytest
from pytest import approx

from harness import fidelity, tracks
from harness.analysis import (SOUNDS, TIME, harmonics, mix, noise, read_attacks, read_sdif, struck, succeed,
                              vibrato)
from harness.programs import run, sample
from harness.sound import RATE, decibels, during, level, read_wav, sin, snr

AWAY = {"slow": {"speed": 0.25, "position": 0.3}, "frozen": {"speed": 0, "position": 0.7},
        "backwards": {"speed": -0.25, "position": 1.2}}


@pytest.fixture
def play(render, tmp_path):
    """Plays out.sdif from a slot, with the given keys."""
    def played(duration, channels=1, rate=RATE, period=128, then="", **keys):
        score = "".join(f"0 /track/set 0 {key} {value}\n" for key, value in keys.items())
        return np.array(render(f"0 /track/load 0 out\n{score}0 /track/play 0\n{then}", duration=duration,
                               channels=channels, rate=rate, period=period, library_path=tmp_path), float)
    return played


@pytest.fixture
def hold(render, tmp_path):
    """Plays out.sdif as one note of a patch whose root is key 57."""
    def played(key, duration, **keys):
        keys = {"file": "out", "root": 57, **keys}
        score = "".join(f"0 /patch/set 1 track.{name} {value}\n" for name, value in keys.items())
        return np.array(render(f"0 /patch/reset 1\n{score}0 /note/on 1 {key} 127", duration=duration,
                               library_path=tmp_path), float)
    return played


def power_between(played, low, high):
    window = np.hanning(len(played))
    powers = 2 * abs(np.fft.rfft(played * window))**2 / (len(played) * np.sum(window**2))
    freqs = np.fft.rfftfreq(len(played), 1 / RATE)
    return powers[(freqs >= low) & (freqs < high)].sum()


def power_db(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize("keys", AWAY.values(), ids=AWAY)
def test_breath_stays_noise_and_harmonics_stay_tones(analyze, play, keys):
    analyze(mix(harmonics(440, 8, 1.5)) + 0.01 * noise(1))
    played = play(3, **keys)[4800:]
    assert fidelity.persistence(played, RATE, 4000, 12000) < 0.1
    for low, high in ((4000, 12000), (1000, 1200), (2300, 2550)):
        wanted = 0.01**2 * (high - low) / (RATE / 2)
        frozen_band = keys["speed"] == 0 and high < 4000  # a few peaks of one moment, which scatter
        assert frozen_band or abs(power_db(power_between(played, low, high) / wanted)) < 2
    for k in range(1, 9):
        assert abs(power_db(power_between(played, 440 * k - 8, 440 * k + 8) / (0.02 / k**3))) < 1


def test_noise_is_as_recorded_at_its_own_speed_and_random_when_transposed(analyze, play, hold):
    sound = 0.1 * noise(2)
    analyze(sound)
    assert snr(play(1.5), sound) > 8
    assert abs(np.corrcoef(play(1.5, transpose=1e-3), sound)[0, 1]) > 0.3
    for played in play(2, speed=0, position=0.7, transpose=-5), hold(60, 2, speed=0, position=0.7):
        assert fidelity.persistence(played, RATE, 1000, 8000) < 0.15


def test_a_harmonic_that_barely_stands_above_the_noise_is_a_tone(analyze, tmp_path):
    partials = [(300 * k, 0.2 if k < 4 else 0.002) for k in range(1, 13)]
    analyze(mix(partials) + 0.01 * noise(3))
    rows = np.concatenate([rows for time, rows in read_sdif(tmp_path / "out.sdif", 5) if 0.2 < time < 1.3])
    weak = (abs(rows[:, 1] / 300 - np.rint(rows[:, 1] / 300)) < 0.02) & (abs(rows[:, 1] - 2400) < 1250)
    assert np.average(rows[weak, 4], weights=rows[weak, 2]**2) < 0.1
    assert np.average(rows[rows[:, 1] > 5000, 4], weights=rows[rows[:, 1] > 5000, 2]**2) > 0.95


def test_low_noise_stays_low(analyze, play):
    spectrum = np.fft.rfft(noise(4)) * (abs(np.fft.rfftfreq(len(TIME), 1 / RATE) - 100) < 50)
    analyze(np.fft.irfft(spectrum))
    played = play(3, **AWAY["slow"])
    assert power_between(played, 0, 250) > 0.95 * power_between(played, 0, RATE / 2)


@pytest.mark.parametrize("rate, share", [(44100, 1), (48000, 0.3), (96000, 1)])
def test_the_noise_of_loris_has_its_level_and_width(render, rate, share):
    played = render(tracks.sdif([tracks.steady(5000, 0.1, 0, 6, noise=share)]), rate=rate, duration=6)
    carrier = np.exp(2j * np.pi * 5000 / rate * np.arange(len(played)))
    tone = 2 * np.mean(played / carrier)
    assert abs(tone) == approx(0.1 * np.sqrt(1 - share), abs=0.005)
    played = played - np.real(tone * carrier)
    powers = abs(np.fft.rfft(played))**2
    distances = abs(np.fft.rfftfreq(len(played), 1 / rate) - 5000)
    order = np.argsort(distances)
    assert power_db(np.mean(played**2) / (0.005 * share)) == approx(2, abs=0.3)
    width = distances[order][np.searchsorted(np.cumsum(powers[order]), 0.9 * powers.sum())]
    assert width == approx(534, rel=0.06)


BELL = [(310, 0.3, 12), (847, 0.2, 20), (2210, 0.1, 40), (5100, 0.1, 90)]


@pytest.mark.parametrize("speed", [1, 0.25])
def test_attacks_come_on_time_and_stay_short(analyze, play, tmp_path, speed):
    starts = [0.2, 0.6137, 1.0301]
    sound = sum(struck(BELL, start) for start in starts)
    analyze(sound)
    found = read_attacks(tmp_path / "out.sdif")
    assert found == approx(starts, abs=0.0005)
    played = play(1.2 / speed, speed=speed)
    for start in found:
        at, wanted = round(start / speed * RATE), sound[round(start * RATE):]
        before = np.mean(during(sound, start - 0.012, start - 0.002)**2)
        assert np.mean(played[at - 576:at - 96]**2) < 1.5 * before + 1e-9
        assert snr(played[at + 96:at + 576], wanted[96:576]) > 30


def test_a_held_tone_goes_on_through_an_attack(analyze, play, tmp_path):
    sound = mix([(523.3, 0.03)]) + struck(BELL, 0.7)
    analyze(sound)
    assert read_attacks(tmp_path / "out.sdif") == approx([0.7], abs=0.0005)
    assert snr(during(play(1), 0.6, 0.698), during(sound, 0.6, 0.698)) > 40


@pytest.mark.parametrize("freq", [27.5, 41.2, 110])
def test_the_pulses_of_a_low_note_are_not_attacks(analyze, tmp_path, freq):
    analyze(sum(0.2 / k * sin(k * freq * TIME) for k in range(1, 150)))
    assert read_attacks(tmp_path / "out.sdif") == []


def test_the_second_pass_is_heard_only_as_recorded(analyze, play, tmp_path):
    sound = SOUNDS["chord"][1]()
    first = analyze(sound)
    both = read_sdif(tmp_path / "out.sdif", details=True)
    assert 1 < sum(len(rows) for _, rows in both) / sum(len(rows) for _, rows in first) < 1.25
    whole, slow = play(1.5), play(1, speed=0.5)
    data, at = bytearray((tmp_path / "out.sdif").read_bytes()), 16
    while at < len(data):
        end = at + 8 + struct.unpack_from(">i", data, at + 4)[0]
        if data[end - 24:end - 20] == b"XMRK":
            count, details = (struct.unpack_from(">i", data, place)[0] for place in (at + 32, end - 4))
            for row in range(count - details, count):
                struct.pack_into(">f", data, at + 40 + 20 * row + 8, 0)
        at = end
    (tmp_path / "out.sdif").write_bytes(data)
    assert snr(whole, sound) > snr(play(1.5), sound) + 3
    assert snr(during(slow, 0.4, 1), during(play(1, speed=0.5), 0.4, 1)) > 100


def crest_db(played):
    return decibels(abs(played).max() / played.std())


@pytest.mark.parametrize("keys", [*AWAY.values(), {"transpose": 5}, {"speed": 1.7}], ids=str)
def test_a_harmonic_sound_keeps_its_wave_shape(analyze, play, keys):
    """The harmonics come in one after another, so their first phases alone would not do."""
    cycles = np.cumsum(vibrato(220, 0.01, 5)(TIME)) / RATE
    sound = sum(0.05 * np.clip((TIME - 0.011 * k) / 0.1, 0, 1) * sin(k * cycles + 0.25) for k in range(1, 13))
    analyze(sound)
    played = during(play(0.8, **keys), 0.4, 0.8)
    assert crest_db(played) == approx(power_db(24), abs=0.3)


def test_a_stiff_string_is_not_drawn_to_harmonics(analyze, play):
    freqs = [200 * k * np.sqrt(1 + 2e-4 * k * k) for k in range(1, 9)]
    analyze(mix([(freq, 0.1) for freq in freqs]))
    played = play(2, **AWAY["frozen"])[4800:]
    assert [level(played, freq) for freq in freqs] == approx([0.1] * 8, rel=0.03)


def test_the_waveform_returns_after_a_seek_and_a_change_of_speed(analyze, play):
    sound = mix(harmonics(vibrato(330, 0.02, 6), 10))
    analyze(sound)
    assert snr(during(play(0.5, position=0.5), 0.01, 0.5), during(sound, 0.51, 1)) > 40
    played = play(1.4, speed=0.5, then="0.4 /track/set 0 speed 1")
    assert snr(during(played, 1.1, 1.4), during(sound, 0.9, 1.2)) > 40
    assert abs(np.diff(during(played, 0.1, 1.4))).max() < 1.5 * abs(np.diff(sound)).max()


def test_the_period_does_not_change_the_sound(analyze, play):
    sound = mix(harmonics(220, 6)) / 4 + struck(BELL, 0.2) + 0.01 * noise(5)
    analyze(np.stack([sound, 0.3 * sound + 0.01 * noise(6)], 1))
    keys = {"channels": 2, "speed": 0.6, "transpose": 2, "keep_formants": 1}
    assert snr(play(0.6, period=441, **keys).ravel(), play(0.6, period=32, **keys).ravel()) > 100


STEREO = {300: (0.4, -0.4), 700: (0.3, 0), 1100: (0.05, 0.2), 1900: (0.1, 0.1j)}


def stereo_tones():
    return sum(np.real(np.outer(np.exp(2j * np.pi * freq * TIME), gains)) for freq, gains in STEREO.items())


@pytest.mark.parametrize("keys", [{}, AWAY["frozen"]], ids=str)
def test_nothing_cancels_and_each_partial_keeps_its_place(analyze, play, keys):
    analyze(stereo_tones())
    played = during(play(1.2, channels=2, **keys), 0.2, 1.2)
    for freq, gains in STEREO.items():
        assert [level(side, freq) * 2**0.5 for side in played.T] == approx(np.abs(gains), abs=0.003)


def test_a_slots_pan_moves_the_whole_picture_and_other_outputs_get_it_too(analyze, play):
    analyze(stereo_tones())
    assert abs(play(0.5, channels=2, pan=1)[:, 0]).max() < 1e-4
    wide, mono = during(play(0.7, channels=3), 0.2, 0.7), during(play(0.7), 0.2, 0.7)
    assert [level(side, 300) for side in wide.T] == approx([0, 0.4, 0], abs=0.003)
    assert [level(side, 700) for side in wide.T] == approx([0.3 / 2**0.5, 0, 0], abs=0.003)
    assert level(mono, 300) == approx(0.4, abs=0.003)


def test_a_moving_source_moves(analyze, play):
    angle = TIME / 1.5 * np.pi / 2
    sound = mix([(600, 0.5)])[:, None] * np.stack([np.cos(angle), np.sin(angle)], 1)
    analyze(sound)
    assert snr(during(play(1.5, channels=2), 0.2, 1.3).ravel() * 2**0.5, during(sound, 0.2, 1.3).ravel()) > 35


def test_equal_channels_are_analysed_as_one(analyze, tmp_path):
    sound = struck(BELL, 0.2)[:RATE // 2]
    analyze(sound)
    mono = (tmp_path / "out.sdif").read_bytes()
    analyze(np.stack([sound, sound], 1))
    assert (tmp_path / "out.sdif").read_bytes() == mono


def test_converting_to_sdif_keeps_all_that_was_measured(analyze, play, tmp_path):
    sound = struck(BELL, 0.1) + 0.003 * noise(7)
    for channels in (sound, np.stack([sound, 0.2 * sound], 1)):
        analyze(channels[:RATE // 2])
        original, attacks = play(0.5, channels=2), read_attacks(tmp_path / "out.sdif")
        noises = np.concatenate([rows[:, 4] for _, rows in read_sdif(tmp_path / "out.sdif", 5)])
        (tmp_path / "out.sdif").rename(tmp_path / "first.sdif")
        assert succeed("first.sdif", "-o", "out.sdif", cwd=tmp_path) == ""
        assert snr(play(0.5, channels=2).ravel(), original.ravel()) > 60
        assert read_attacks(tmp_path / "out.sdif") == approx(attacks, abs=1e-5) and attacks
        again = np.concatenate([rows[:, 4] for _, rows in read_sdif(tmp_path / "out.sdif", 5)])
        assert sorted(again) == approx(sorted(noises))


def test_version_1_of_the_additions_plays_and_a_later_one_is_plain_sines(render):
    played = during(render(tracks.measured(), channels=2), 0.1, 0.9)
    assert [level(side, 220) for side in played.T] == approx([0.2, 0], abs=0.01)
    played = during(render(tracks.measured().replace(b"\t1\n", b"\t2\n"), channels=2), 0.1, 0.9)
    assert [level(side, 220) for side in played.T] == approx([0.2 / 2**0.5] * 2, abs=0.001)
    assert "newer partiald" in render.result.stderr


def test_text_gets_no_detail(analyze, tmp_path):
    first = analyze(SOUNDS["chord"][1]()[:RATE // 2])
    count = len(set(np.concatenate([rows[:, 0] for _, rows in first])))
    succeed("out.sdif", "-o", "out.txt", cwd=tmp_path)
    lines = (tmp_path / "out.txt").read_text().splitlines()
    assert lines[2] == f"partials-count {count}"
    assert [int(line.split()[0]) for line in lines[4::2]] == list(range(count))


@pytest.mark.parametrize("name, place, words", [
    (b"XPAN", 8, "one int8 for each track"), (b"XMRK", 20, "more than the frame has"),
    (b"XMRK", 8, "one row of two int32")])
def test_damaged_additions_are_refused(analyze, render, tmp_path, name, place, words):
    analyze(np.outer(struck(BELL, 0.1)[:RATE // 2], [1, 0.5]))
    data = bytearray((tmp_path / "out.sdif").read_bytes())
    struct.pack_into(">i", data, data.index(name) + place, 1000)
    assert words in render.refusal(bytes(data))


def vowel(freq):
    """A spectral envelope with formants at 900 and 2600 Hz."""
    return 0.01 * 10**(np.exp(-((freq - 900) / 500)**2) + 0.7 * np.exp(-((freq - 2600) / 600)**2))


VOWEL = [(220 * k, vowel(220 * k)) for k in range(1, 25)]


@pytest.mark.parametrize("transpose, keep, shift", [(7, 1, 0), (-5, 1, 0), (0, 0, 4), (7, 0.5, -2),
                                                    (7, 0, 0)])
def test_a_slot_keeps_or_shifts_formants(analyze, play, transpose, keep, shift):
    analyze(mix(VOWEL))
    played = play(0.7, transpose=transpose, keep_formants=keep, formant_shift=shift, **AWAY["frozen"])
    freqs = 220 * np.arange(2, 15) * 2**(transpose / 12)
    wanted = vowel(freqs / 2**((transpose * (1 - keep) + shift) / 12))
    assert abs(decibels(np.array([level(played[4800:], freq) for freq in freqs]) / wanted)).max() < 1


def test_a_patch_keeps_formants_across_the_keyboard_with_any_tracks(hold, tmp_path):
    (tmp_path / "out.sdif").write_bytes(tracks.sdif([tracks.steady(freq, amp) for freq, amp in VOWEL]))
    errors = []
    for key in (50, 57, 64):
        played = hold(key, 0.7, keep_formants=1)[9600:]
        errors += [decibels(level(played, freq) / vowel(freq))
                   for freq in 220 * np.arange(2, 15) * 2**((key - 57) / 12)]
    assert np.ptp(errors) < 1.5


def test_formants_shift_live_without_a_click(analyze, play):
    analyze(mix(VOWEL))
    played = play(0.8, then="0.3 /track/set 0 formant_shift 5", **AWAY["frozen"])
    assert level(during(played, 0.1, 0.3), 1320) == approx(vowel(1320), rel=0.02)
    assert level(during(played, 0.4, 0.8), 1320) == approx(vowel(1320 / 2**(5 / 12)), rel=0.1)
    assert power_between(during(played, 0.2, 0.4), 8000, 24000) < 1e-9


def recording(name, tmp_path):
    run("sox", sample(f"sound/{name}.flac"), "-e", "float", tmp_path / "in.wav").check_returncode()
    succeed(tmp_path / "in.wav", "-o", tmp_path / "out.sdif")
    rate, sound = read_wav(tmp_path / "in.wav")
    return rate, np.array(sound[:, 0], float)


# For each: the least spectrogram_db, Loris's pre_echo_db, and the size of its tracks in version 0.1.0.
RECORDINGS = {
    "flute-A4": (50, None, 1174560), "trumpet-A4": (44, -59, 779256), "speech-female": (30, -50, 1497384),
    "piano": (34, -39, 883048), "mridangam": (21, -47, 1145216), "vibraphone-C6": (37, None, 45128),
}


@pytest.mark.parametrize("name", RECORDINGS)
def test_real_recordings_come_back(play, tmp_path, name):
    least_db, most_echo_db, plain_size = RECORDINGS[name]
    rate, sound = recording(name, tmp_path)
    played = play(len(sound) / rate, rate=rate)
    error, echo = fidelity.spectrogram_db(sound, played, rate), fidelity.pre_echo_db(sound, played, rate)
    size = (tmp_path / "out.sdif").stat().st_size
    print(f"{name}: spectrogram {error:.1f} dB, waveform {fidelity.waveform_db(sound, played, rate):.1f} dB, "
          f"pre-echo {echo:.1f} dB, {size / 1e6:.2f} MB")
    assert error > least_db and size < 1.5 * plain_size
    assert most_echo_db is None or echo < most_echo_db


def test_the_sea_stays_noise(play, tmp_path):
    rate, sound = recording("ocean", tmp_path)
    for keys in ({"speed": 0.25, "position": 0.5}, {"speed": 0, "position": 1.5}):
        persistence = fidelity.persistence(play(4, rate=rate, **keys), rate, 1000, 8000)
        print(f"ocean, {keys}: persistence {persistence:.3f}")
        assert persistence < 0.1


def test_a_real_trumpet_keeps_its_crest_factor(play, tmp_path):
    def crest(sound):
        return np.median([crest_db(block) for block in sound[:len(sound) // 2205 * 2205].reshape(-1, 2205)])

    rate, sound = recording("trumpet-A4", tmp_path)
    recorded, slow = crest(sound[rate // 2:2 * rate]), crest(play(4, rate=rate, speed=0.5)[rate:])
    print(f"trumpet: crest factor {recorded:.1f} dB, and {slow:.1f} dB at half speed")
    assert slow == approx(recorded, abs=0.5)
