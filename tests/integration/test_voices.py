"""Voices and patches, through `render`, against their formulas."""

import numpy as np
import pytest
from pytest import approx

from harness.midi import bend, cc, off, on, pressure, rpn, score
from harness.programs import cpu_kernels
from harness.sound import (RATE, cents, decibels, during, envelope, key_hz, keys_heard,
                           largest_step, level, line, on_grid, pitches, snr, spectrum, tone)


@pytest.fixture
def play(render):
    """Plays events on the plain patch at a gain of 1, after setting keys such as filter_type."""
    def play_events(*events, duration=0.6, options=None, **keys):
        settings = [(0, f"/patch/set 0 {key.replace('_', '.')} {value}")
                    for key, value in {"patch_gain": 1, **keys}.items()]
        return render(score((0, "/patch/reset 0"), *settings, *events), duration=duration,
                      **(options or {}))
    return play_events


@pytest.fixture
def harmonics(play):
    """The settled amplitudes of the first 40 harmonics of a flat spectrum on 110 Hz."""
    def measure(*events, **keys):
        sound = during(play((0, on(45)), *events, **{"spectrum_shape": "pulse", **keys}), 0.2, 0.6)
        return np.array([level(sound, 110 * n) for n in range(1, 41)])
    return measure


N = np.arange(1, 41)


@pytest.mark.parametrize("kernel", cpu_kernels())
def test_a_note_starts_on_its_sample_and_is_exact(play, kernel):
    sound = play((0.0101, "/voice/on 1 1 440 0.5"), options={"engine_kernel": kernel})
    ideal = line(28800, (485, 0), (725, 0.5)) * tone(440, 28800, start=-485)
    assert snr(sound, ideal) > 130


def test_harmonics_stay_locked_through_bends_vibrato_and_time(play):
    sound = play((0, "/voice/on 1 1 100 1"), (0.1, bend(0.37)), (0.5, cc(1, 127)),
                 (20, cc(1, 0) + bend(0)), duration=60, spectrum_shape="saw", spectrum_partials=50)
    bins = np.fft.rfft(np.asarray(sound[-480:], float))[1:51] * 1j / 240
    assert snr(abs(bins * (abs(bins[0]) / bins[0])**np.arange(1, 51) - 1 / np.arange(1, 51)) + 1,
               np.ones(50)) > 115


def test_the_envelope(play):
    sound = play((0, on(93)), (0.7, off(93)), duration=1.2, envelope_attack=0.1, envelope_decay=0.9,
                 envelope_sustain=0.4, envelope_release=0.3)
    t = np.arange(len(sound)) / RATE
    ideal = np.minimum(t / 0.1, 0.4 + 0.6 * 1e-3**((t - 0.1) / 0.9))
    ideal *= np.clip((1e-3**((t - 0.7) / 0.3) - 1e-3) / 0.999, 0, 1)
    assert snr(sound, ideal * tone(1760, len(sound))) > 70
    assert sound[RATE - 5:RATE].any() and not sound[RATE:].any()


def test_envelopes_by_rule_and_one_by_one(play):
    sound = play((0, on(57)), (0.6, off(57)), duration=1.2, spectrum_shape="pulse",
                 spectrum_partials=4, envelope_decay=4, envelope_sustain=0, envelope_damping=1,
                 partials_3="decay 12 release 6", partials_5="5 1 delay 0.4 sustain 1")

    def fall(n, start):
        return decibels(level(during(sound, start, start + 0.1), 220 * n) /
                        level(during(sound, start + 0.2, start + 0.3), 220 * n))

    assert [fall(n, 0.1) for n in (1, 2, 3, 4)] == approx([3, 6, 1, 12], abs=0.02)
    assert fall(3, 0.8) == approx(3, abs=0.05) and pitches(during(sound, 0.8, 1.2)) == approx([660])
    assert level(during(sound, 0.1, 0.4), 1100) < 1e-5
    assert level(during(sound, 0.45, 0.6), 1100) == approx(1, rel=1e-3)


def test_a_list_of_ratios_amplitudes_and_phases(play):
    sound = play((0, "/voice/on 1 1 200 1"), partials_1="none", partials_2="2.5 -0.5 0.25",
                 partials_4000="0.25 0.1")
    ideal = tone(200, 28800) - 0.5 * tone(500, 28800, phase=0.25) + 0.1 * tone(50, 28800)
    assert snr(sound[240:], ideal[240:]) > 125


def butterworth(x, slope):
    return (1 + x**(2 * slope / decibels(2)))**-0.5


X = 110 * N / 1100


@pytest.mark.parametrize("keys, wanted", [
    ({"spectrum_tilt": -9}, 10**(-9 * np.log2(N) / 20)),
    ({"spectrum_balance": -1}, N % 2),
    ({"spectrum_balance": 0.25}, np.where((N % 2 == 1) & (N > 1), 0.75, 1)),
    ({"spectrum_shape": "triangle"}, N % 2 / N**2),
    ({"spectrum_partials": 7}, N <= 7),
    ({"spectrum_target": "square", "spectrum_morph": 0.25}, 0.75 + 0.25 * (N % 2) / N),
    ({"comb_depth": 1, "comb_spacing": 5}, abs(np.sin(np.pi * N / 5))),
    ({"drawbars_3": 0.5}, np.where(N == 3, 0.5, 1)),
    ({"filter_type": "lowpass", "filter_cutoff": 1100}, butterworth(X, 24)),
    ({"filter_type": "highpass", "filter_cutoff": 1100, "filter_slope": 12}, butterworth(1 / X, 12)),
    ({"filter_type": "bandpass", "filter_cutoff": 1100},
     2 * butterworth(X, 24) * butterworth(1 / X, 24)),
    ({"filter_type": "lowpass", "filter_cutoff": 275, "filter_envelope": 4, "filter_sustain": 0.5,
      "filter_decay": 0.02}, butterworth(X, 24)),
    ({"filter_type": "lowpass", "filter_cutoff": 10 * key_hz(60), "filter_tracking": 1},
     butterworth(X, 24)),
], ids=lambda value: ",".join(value) if isinstance(value, dict) else "")
def test_spectral_tools(harmonics, keys, wanted):
    assert harmonics(**keys) == approx(wanted.astype(float), rel=2e-3, abs=1e-5)


def test_resonance_and_formants(harmonics):
    peaked = harmonics(filter_type="lowpass", filter_cutoff=1100, filter_resonance=1)
    assert peaked.argmax() == 9 and decibels(peaked[9]) == approx(18.06 - 3.01, abs=0.05)
    for vowel, shift, first in [(0, 0, 730), (2, 0, 290), (3, 12, 900)]:
        sung = harmonics(formant_amount=1, formant_vowel=vowel, formant_shift=shift)
        assert abs(110 * (sung.argmax() + 1) - first) < 60 and sung.min() < 0.05


def test_stretch_and_a_morph_of_ratios_move_partials_without_a_jump(play):
    sound = play((0, on(57)), (0.1, "/patch/set 1 spectrum.stretch 0.01"), spectrum_shape="saw",
                 spectrum_partials=5)
    assert pitches(during(sound, 0.2, 0.6)) == approx(
        [220 * n * ((1 + 0.01 * n * n) / 1.01)**0.5 for n in range(1, 6)], rel=1e-5)
    sound = play((0, on(57)), (0.1, "/patch/set 1 spectrum.morph 0.5"), target_1="2 1")
    assert pitches(during(sound, 0.2, 0.6)) == approx([330]) and largest_step(sound) < 0.044


def test_unison_and_spread(play):
    sound = play((0, on(81)), unison_voices=3, unison_detune=50, unison_spread=1,
                 options={"channels": 2})
    assert keys_heard(sound[:, 0], 0.1, 0.6) == [80.5, 81]
    assert keys_heard(sound[:, 1], 0.1, 0.6) == [81, 81.5]
    assert np.sum(np.mean(sound[4800:]**2, 0)) == approx(0.5, rel=0.01)


def test_vibrato_and_tremolo(play):
    amp, freq = envelope(play((0, on(93)), (1.5, off(93)), duration=1.7, vibrato_depth=30,
                              vibrato_rate=6, vibrato_delay=0.4, tremolo_depth=0.5, tremolo_rate=4))
    assert np.ptp(cents(during(freq, 0.05, 0.19), 1760)) < 1
    assert level(cents(during(freq, 0.4, 1.4), 1760), 6) == approx(30, rel=0.01)
    assert level(during(amp - 0.75, 0.4, 1.4), 4) == approx(0.25, rel=0.01)


def test_the_band_limit_follows_a_bend_up_and_down(play):
    events = [(0, rpn(0, 24)), (0, on(105))]  # 3520 Hz: six harmonics, then one, then 27
    events += [(0.2 + i / 100, bend(min(i / 10, 0.9999))) for i in range(11)] + [(0.6, bend(-1))]
    sound = play(*events, duration=1, spectrum_shape="pulse", partials_1="1 0")
    assert pitches(during(sound, 0.05, 0.2)) == approx([3520 * n for n in range(2, 7)])
    assert not during(sound, 0.32, 0.6).any()
    assert pitches(during(sound, 0.7, 1)) == approx([880 * n for n in range(2, 28)])
    freqs, amps = spectrum(during(sound, 0.15, 0.4))
    assert decibels(amps[freqs < 6000].max()) < -85  # an alias would fall below the second harmonic


def test_stealing_takes_the_oldest_released_note_and_does_not_click(play):
    events = [(0, on(36)), (0.0131, on(40)), (0.0262, on(43)), (0.05, off(43)), (0.1013, on(48)),
              (0.7077, on(52))]
    sound = play(*events, duration=1.3, envelope_release=60, options={"voices_count": 3})
    assert keys_heard(sound, 0.15, 0.7) == [36, 40, 48] and keys_heard(sound, 0.75, 1.3) == [40, 48, 52]
    assert np.abs(np.diff(sound, 2)).max() < 0.009  # two corners of 5 ms ramps


def test_a_burst_of_notes_leaves_the_last_ones(play, render):
    sound = play(*[(0.1, on(key)) for key in range(20, 120)], (0.2, "/status"),
                 options={"voices_count": 4})
    assert keys_heard(sound, 0.1, 0.6) == [116, 117, 118, 119]
    assert "voices 4 " in render.result.stdout


@pytest.mark.parametrize("mode", ["poly", "mono", "legato"])
def test_retriggering_does_not_click(play, mode):
    events = [(0.0173 * i, on(36 + i % 2, 127 - i) + (off(36) if i % 3 == 0 else b""))
              for i in range(30)]
    assert np.abs(np.diff(play(*events, patch_mode=mode), 2)).max() < 0.012


def test_a_soft_restrike_leaves_a_loud_pedalled_note(play):
    events = [(0, cc(64, 127) + on(69)), (0.05, off(69)), (0.1, on(69, 10)), (0.15, off(69)),
              (0.5, cc(64, 0))]
    sound = play(*events, duration=0.7)
    assert level(during(sound, 0.3, 0.5), 440) == approx(1, abs=0.01) and not sound[28800:].any()


def loudness_curve(sound):
    """The level in dB of each 25 ms."""
    return 10 * np.log10(np.mean(np.reshape(sound, (-1, 1200))**2, axis=1) + 1e-20)


@pytest.mark.parametrize("patch", ["sine", "organ", "epiano", "keys"])
@pytest.mark.parametrize("velocities", [(100, 99), (110, 60), (60, 110)], ids=str)
def test_a_restrike_is_no_softer_than_either_strike_and_little_louder(render, patch, velocities):
    def curve(*strikes):
        events = [event for time, velocity in strikes
                  for event in ((time, on(69, velocity)), (time + 0.1, off(69)))]
        return loudness_curve(render(score((0, cc(64, 127)), *events), patch=patch, duration=0.4))

    for later in 0.25 + np.arange(4) / 4 / 440:
        first, second = (0, velocities[0]), (later, velocities[1])
        alone = np.maximum(curve(first), curve(second))
        both = curve(first, second)
        assert (both - alone)[11:].min() > -1.5 and both.max() < alone.max() + 2


@pytest.mark.parametrize("sustain", [0, 1])
def test_a_restrike_in_a_long_release_does_not_cancel(play, sustain):
    for later in 0.1 + np.arange(4) / 4 / 440:
        sound = play((0, on(69)), (0.09, off(69)), (later, on(69)), duration=0.3,
                     envelope_sustain=sustain, envelope_decay=60, envelope_release=9,
                     patch_gain=0.5)
        assert -0.2 < decibels(2 * level(during(sound, 0.15, 0.3), 440)) < 3


def test_half_a_pedal_and_a_late_pedal_hold_what_is_left_of_a_decaying_note(play):
    def loss(*events):
        sound = play((0, on(69)), *events, envelope_sustain=0, envelope_decay=60,
                     envelope_release=0.5)
        return decibels(level(during(sound, 0.5, 0.6), 440)) + 0.55

    assert loss((0, cc(64, 56)), (0.1, off(69)), (0.5, cc(64, 127))) == approx(-6, abs=0.1)
    assert loss((0.1, off(69)), (0.125, cc(64, 127))) == approx(-3, abs=0.1)


@pytest.mark.parametrize("mode, attacks", [("mono", True), ("legato", False)])
def test_one_note_at_a_time_returns_to_the_key_still_held(play, mode, attacks):
    sound = play((0, on(81)), (0.3, on(84)), (0.6, off(84)), (0.9, off(81)), duration=1.1,
                 patch_mode=mode, envelope_attack=0.05)
    assert [keys_heard(sound, t, t + 0.2) for t in (0.1, 0.4, 0.7)] == [[81], [84], [81]]
    assert (during(envelope(sound)[0], 0.28, 0.35).min() < 0.5) == attacks


@pytest.mark.parametrize("mode", ["poly", "mono", "legato"])
def test_portamento_is_straight_in_pitch_and_has_a_switch(play, mode):
    sound = play((0, on(81)), (0.2, on(93) + off(81)), (0.8, cc(65, 0) + on(86) + off(93)),
                 (1, off(86)), duration=1.1, patch_mode=mode, patch_glide=0.4, envelope_release=0.01)
    heard = 69 + cents(envelope(sound)[1][[4800, 14400, 19200, 33600, 40800]], 440) / 100
    assert heard == approx([81, 84, 87, 93, 86], abs=0.05)


def test_notes_in_hertz_have_their_own_expression(play):
    sound = play((0, "/voice/on 7 1 300 0.5"), (0, "/voice/on -8 1 1000 0.25"),
                 (0.1, "/voice/set 7 freq 350"), (0.1, "/voice/set 7 pan -1"),
                 (0.1, "/voice/set -8 bend 12"), (0.1, "/voice/set -8 patch.gain 2"),
                 (0.1, "/voice/set -8 pan 1"), (0.1, "/voice/set 99 amp 1"),
                 (0.4, "/voice/off 7"), duration=0.7, options={"channels": 2})
    for side, freq in enumerate((350, 2000)):
        assert pitches(during(sound[:, side], 0.2, 0.4)) == approx([freq])
        assert level(during(sound[:, side], 0.2, 0.4), freq) == approx(0.5)
    assert not sound[24000:, 0].any() and sound[24000:, 1].any()


def test_a_fractional_key(play):
    sound = play((0, "/note/on 1 69.5 127"), (0.4, "/note/off 1 69.5"))
    assert keys_heard(sound, 0.1, 0.4) == [69.5] and not sound[24000:].any()


@pytest.mark.parametrize("maps, events, wanted", [
    ("velocity 0 0.5", [on(69, 64)], 0.5 * 64 / 127),
    ("key times 0 2", [on(69)], 2 * 69 / 127),
    ("pressure add 0 1", [on(69), pressure(127)], 2),
    ("pressure add 0 1", [on(69), bytes([0xA0, 69, 127, 0xA0, 70, 1])], 2),
    ("cc20 0.2 0.4", [on(69)], 1),
    ("cc20 0.2 0.4", [on(69), cc(20, 0)], 0.2),
    ("cc20 0 100", [on(69), cc(20, 1) + cc(52, 3)], 100 * 131 / 16383),
    ("cc20 0 4, cc21 times 1 0.25", [on(69), cc(21, 127) + cc(20, 127)], 1),
])
def test_maps(play, maps, events, wanted):
    sound = play(*[(i / 10, event) for i, event in enumerate(events)], map_patch_gain=maps,
                 response_velocity=0, response_pressure=0)
    assert level(during(sound, 0.2, 0.6), 440) == approx(wanted, rel=1e-4)


def test_a_frequency_is_swept_by_equal_factors_and_a_choice_can_be_mapped(harmonics):
    half_way = cc(20, 64) + cc(52, 0) + cc(21, 127)
    assert harmonics((0.05, half_way), map_filter_cutoff="cc20 110 11000",
                     map_filter_type="cc21 0 1") == approx(butterworth(X, 24), rel=2e-3)


@pytest.mark.parametrize("jump", [
    cc(7, 0), cc(11, 0), cc(10, 0), cc(74, 0), pressure(127), bend(-1), cc(120, 0), "/panic",
    "/patch/set 1 patch.gain 0", "/patch/set 1 filter.type highpass", "/tuning/set 36 60"], ids=str)
@pytest.mark.parametrize("channels", [2, 5])
def test_every_change_is_smoothed(play, jump, channels):
    sound = play((0, on(36)), (0.1034, jump), partials_1="2 1", options={"channels": channels})
    assert 1e-4 < np.abs(np.diff(sound, 2, axis=0)).max() < 0.005


def test_midi_learn(play, render):
    sound = play((0, on(69)), (0, "/patch/learn 1 patch.gain 0.1 0.3"), (0.05, cc(9, 5, channel=2)),
                 (0.1, cc(22, 0)), (0.15, cc(22, 127) + cc(23, 0)))
    assert render.replies() == [["0.1", "/patch/learned", "1", "patch.gain", "22"]]
    assert level(during(sound, 0.2, 0.6), 440) == approx(0.3, rel=1e-4)


@pytest.mark.parametrize("rate", [8000, 44100, 384000])
def test_other_rates(play, rate):
    sound = play((0, on(60)), spectrum_shape="saw", spectrum_partials=20, options={"rate": rate})
    wanted = [on_grid(key_hz(60)) * n for n in range(1, 21) if key_hz(60) * n < rate / 2]
    assert pitches(during(sound, 0.1, 0.6, rate), rate) == approx(wanted, rel=1e-6)


def test_a_voice_has_only_so_many_rows(play):
    sound = play((0, on(57)), spectrum_shape="saw", unison_voices=2, unison_detune=0,
                 options={"voices_partials": 7})
    assert pitches(during(sound, 0.1, 0.6), floor=1e-4) == approx([220, 440, 660])
