"""The reverb, measured from its response to a click as a room would be."""

import numpy as np
import pytest

from harness import tracks
from harness.midi import cc, off, on, score
from harness.sound import RATE, decibels, during, largest_step, level, snr


def response(render, seconds, rate=RATE, **keys):
    """The bank sounds for one sample, which is left out."""
    click = f"0 /bank/set 0 0 1 0.25\n{1 / rate:.9f} /bank/amp 0 0\n"
    return np.array(render(click, channels=2, rate=rate, duration=seconds, bank_smoothing=0, reverb_bank=1,
                           **{f"reverb_{key}": value for key, value in keys.items()})[2:], float)


def band(sound, low, high, rate):
    bins = np.fft.rfft(sound, 2 * len(sound), axis=0)
    freqs = np.fft.rfftfreq(2 * len(sound), 1 / rate)[:, None]
    weight = 1 / ((1 + (low / (freqs + 1e-9))**12) * (1 + (freqs / high)**12))
    return np.fft.irfft(bins * weight, axis=0)[:len(sound)]


def decay_seconds(sound, rate):
    """T30, from Schroeder's backward integral."""
    left = np.cumsum((sound**2).sum(1)[::-1])[::-1]
    curve = 10 * np.log10(left / left[0] + 1e-30)
    inside = np.flatnonzero((curve < -5) & (curve > -35))
    return -60 / np.polyfit(inside / rate, curve[inside], 1)[0]


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize("time, size", [(0.5, 0.2), (1.8, 0.6), (5, 1)])
def test_it_decays_in_its_time(render, rate, time, size):
    damped = response(render, 1.1 * time, rate, time=time, size=size)
    found = [decay_seconds(sound, rate) for sound in (
        band(damped, 350, 1400, rate), response(render, 1.1 * time, rate, time=time, size=size, damping=0))]
    print(f"{time} s at {rate} Hz: {found[0]:.2f} in the middle, {found[1]:.2f} in all without damping")
    assert found == pytest.approx([time, time], rel=0.1)


def test_damping_shortens_the_highs_alike_at_any_rate(render):
    times = np.array([[decay_seconds(band(response(render, 1.5, rate, damping=damping), 5000, 7000, rate),
                                     rate)
                       for damping in (0, 0.5, 1)] for rate in (44100, 96000)])
    assert (np.diff(times) < -0.2).all() and times[0] == pytest.approx(times[1], rel=0.1)


@pytest.mark.parametrize("time, size", [(1.8, 0.6), (6, 1), (2, 0)])
def test_the_tail_is_dense_wide_and_free_of_ringing(render, time, size):
    """Among so many bins of true noise, the highest lies about 10 dB above the mean."""
    tail = response(render, 0.25 + time / 2, time=time, size=size, damping=0)[RATE // 4:]
    tail *= 1000**(np.arange(len(tail)) / RATE / time)[:, None]
    assert np.mean(np.abs(tail[:4800]) > tail[:4800].std()) == pytest.approx(0.317, abs=0.03)
    assert abs(np.corrcoef(tail.T)[0, 1]) < 0.2
    for side in tail.T:
        power = abs(np.fft.rfft(side[-24000:] * np.hanning(24000)))[50:8000]**2
        peak = 10 * np.log10(np.max(power / np.convolve(power, np.ones(401) / 401, "same")))
        print(f"highest peak: {peak:.1f} dB")
        assert peak < 14


@pytest.mark.parametrize("time", [0.5, 4])
def test_a_full_send_is_as_loud_as_the_sound(render, time):
    assert decibels(np.sqrt(np.sum(response(render, time, time=time, damping=0)**2))) == pytest.approx(0,
                                                                                                       abs=2)


def test_each_source_has_a_send_of_its_own(render, tmp_path):
    (tmp_path / "a.sdif").write_bytes(tracks.sdif([tracks.steady(700)]))
    sources = {"/reverb/set bank": 300, "/patch/set 1 reverb.send": 440, "/track/set 0 reverb": 700}
    play = ("0.1 /bank/set 0 300 0.1\n0.1 /note/on 1 69 127\n0.1 /note/on 2 90 127\n0 /track/load 0 a\n"
            "0.1 /track/play 0\n0.4 /bank/amp 0 0\n0.4 /midi 176 123 0 177 123 0\n0.4 /track/stop 0\n")
    for message, freq in sources.items():
        half, full = (np.array(during(render(f"0 {message} {send}\n{play}", patch="sine", duration=1), 0.5,
                                      1))
                      for send in (0.5, 1))
        others = [level(full, other) for other in (*sources.values(), 1480) if other != freq]
        assert level(full, freq) > 100 * max(others) and snr(2 * half, full) > 80


def test_it_is_the_same_at_any_period_and_on_two_threads(render):
    played = score((0, "/patch/set 0 reverb.send 0.3"), (0, "/patch/set 1 map.reverb.send cc91"),
                   (0, "/reverb/set bank 0.4"), (0.01, "/bank/harmonics 0 50" + " 0.002" * 300),
                   *[(0.0031 * n, on(30 + n, 90, 1 + n % 2)) for n in range(20)], (0.1, cc(91, 120)),
                   (0.1507, "/reverb/set size 0.3"), (0.2, "/reverb/set time 0.4"), (0.21, off(30)))
    first, *others = (np.array(render(played, patch="strings", channels=2, duration=0.5, **options))
                      for options in ({}, {"period": 32}, {"period": 1001}, {"engine_threads": 2}))
    assert all(snr(other, first) > 100 for other in others)


def test_changes_do_not_click(render):
    keys = ["size 1", "time 9", "size 0", "damping 1", "output 1", "bank 0.2"]
    sound = render(score((0, "/bank/set 0 200 0.1"),
                         *[(1 + 0.2 * n, f"/reverb/set {key}") for n, key in enumerate(keys)]),
                   channels=3, reverb_bank=1, duration=2.4)
    assert largest_step(np.diff(sound[40000:],
                                axis=0)) < 2 * np.abs(sound).max() * (2 * np.pi * 200 / RATE)**2


def test_it_falls_silent_and_render_waits_for_it(render):
    played = score((0, "/patch/set 1 reverb.send 1"), (0, on(60)), (0.1, off(60)))
    sound = render(played, patch="sine", reverb_time=0.5)
    assert 0.7 < len(sound) / RATE < 1.1 and 0 < np.abs(sound[-480:]).max() < 1e-4
    assert not during(render(played, patch="sine", reverb_time=0.5, duration=2), 1.6, 2).any()


def test_a_panic_ends_the_tail(render):
    sound = render(score((0, on(60)), (0.5, "/panic"), (0.7, on(72))), patch="piano", duration=1,
                   reverb_time=20)
    assert during(sound, 0.49, 0.5).any() and not during(sound, 0.506, 0.7).any()
    assert level(during(sound, 0.7, 1), 261.6) < 0.02 * level(during(sound, 0.7, 1), 523.3)


@pytest.mark.parametrize("lines", [
    "0 /bank/set 0 440 0.5\n0.1493 /reverb/set bank 1\n",
    "0 /reverb/set bank 1\n0 /bank/set 0 440 0.5\n0.1493 /panic\n",
    "0 /reverb/set bank 1\n0 /bank/set 0 440 0.5\n0.1472 /reverb/set time 1\n0.1493 /reverb/set size 0.2\n"])
def test_a_command_acts_on_its_own_sample_at_any_period(render, lines):
    first, *others = (np.array(render(lines + "0.03 /note/on 1 60 100\n", duration=0.5, period=period))
                      for period in (32, 128, 1001))
    assert all(np.abs(other - first).max() < 2e-6 for other in others)
