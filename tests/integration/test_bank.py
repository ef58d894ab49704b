"""The bank's sound, through `render`, against its formulas."""

import random

import numpy as np
import pytest

from harness.programs import SANITIZED, cpu_kernels
from harness.sound import (RATE, cycles, integral, largest_step, line, on_grid, purity, sin, snr,
                           tone)

every_kernel = pytest.mark.parametrize("kernel", cpu_kernels())
RAMP = 240  # frames of the default smoothing


@every_kernel
def test_steady_tones_are_pure(render, kernel):
    rng = random.Random(1)
    freqs = [1, 20, 440, 1500, 6000, 8000, 12000, 16000, 20000, 23999]
    freqs += [on_grid(20000**rng.random()) for _ in range(54)]
    score = "".join(f"0 /bank/set {row} {freq} 0.7\n0 /bank/out {row} {row}\n"
                    for row, freq in enumerate(freqs))
    sound = render(score, channels=64, duration=1, bank_smoothing=0, engine_kernel=kernel)
    assert min(snr(sound[:, row], 0.7 * tone(freq, RATE)) for row, freq in enumerate(freqs)) > 130


@every_kernel
def test_a_tone_is_as_pure_after_five_minutes(render, kernel):
    freq = 19999.9921875
    sound = render(f"0 /bank/set 0 {freq} 1", duration=301, bank_smoothing=0, engine_kernel=kernel)
    purities = [snr(sound[s * RATE:][:RATE], tone(freq, RATE, start=s * RATE))
                for s in range(0, 301, 20)]
    assert min(purities) > 130 and purities[-1] > purities[0] - 1


@pytest.mark.parametrize("rate", [8000, 11025, 44100, 96000, 384000])
@pytest.mark.parametrize("resolution, grid", [(1, 1), (0.01, 128), (0.0001, 16384)])
def test_every_rate_and_resolution(render, rate, resolution, grid):
    sound = render("0 /bank/set 0 3210.12345 0.5 0.125", rate=rate, duration=0.2,
                   engine_resolution=resolution, bank_smoothing=0)
    freq = round(3210.12345 * grid) / grid
    assert snr(sound, 0.5 * sin(freq * np.arange(len(sound)) / rate + 0.125)) > 130


@every_kernel
@pytest.mark.parametrize("low, high, seconds", [(20, 20000, 0.1), (20000, 100, 0.002),
                                                (440, 441, 0.9), (0, 23000, 1 / RATE)])
def test_a_glide_is_an_ideal_chirp(render, kernel, low, high, seconds):
    sound = render(f"0 /bank/set 0 {low} 0.5\n0.0101 /bank/glide 0 {high} 0.25 {seconds}",
                   duration=1, bank_smoothing=0, engine_kernel=kernel)
    begin, end = 485, 485 + round(seconds * RATE)
    ideal = line(RATE, (begin, 0.5), (end, 0.25)) * sin(
        integral(line(RATE, (begin, low), (end, high))))
    assert snr(sound[begin:end + 1], ideal[begin:end + 1]) > 125
    assert snr(sound, ideal) > 130


def test_a_glide_can_be_redirected_stopped_and_reset(render):
    sound = render("""0 /bank/set 0 100 0.5
                      0 /bank/glide 0 1000 0.5 0.7
                      0.1 /bank/glide 0 5000 0.5 0.5
                      0.2 /bank/reset 0 1
                      0.3 /bank/freq 0 300""", duration=0.5, bank_smoothing=0)
    phase = integral(line(24000, (0, 100), (4800, 100 + 900 / 7), (28800, 5000)))
    phase[9600:] -= phase[9600]
    phase[14400:] = phase[14400] + cycles(300, 9600)
    assert snr(sound, 0.5 * sin(phase)) > 125


def test_amplitude_ramps_from_where_it_is(render):
    sound = render("""0 /bank/set 0 1000 0.8
                      0.1 /bank/amp 0 -0.4
                      0.1025 /bank/amp 0 0.6
                      0.2 /bank/smoothing 0.1
                      0.2 /bank/amp 0 0""")
    level = line(14400, (0, 0), (RAMP, 0.8), (4800, 0.8), (4920, 0.2), (4920 + RAMP, 0.6),
                 (9600, 0.6), (14400, 0))
    assert snr(sound, level * tone(1000, 14400)) > 130


def test_the_accumulator_runs_through_silence_and_frequency_changes(render):
    sound = render("""0 /bank/set 0 333.25 0
                      0.11 /bank/freq 0 70001.5
                      0.23 /bank/set 0 1234.5 0.5
                      0.3 /bank/freq 0 99
                      0.4 /bank/phase 0 -1.75""", duration=0.5, bank_smoothing=0)
    freqs = np.repeat([333.25, 70001.5, 1234.5, 99], [5280, 5760, 3360, 9600])
    phase = (np.cumsum(freqs) - freqs) / RATE + 0.25 * (np.arange(24000) >= 19200)
    assert snr(sound, 0.5 * sin(phase) * (np.arange(24000) >= 11040)) > 130


def test_harmonics_are_multiples_of_one_rounded_frequency(render):
    amps = [0.3 / k for k in range(1, 301)]
    sound = render("0 /bank/harmonics 5 100.004 " + " ".join(map(str, amps)), duration=1,
                   bank_smoothing=0)
    freq = on_grid(100.004)
    ideal = sum(amp * tone(k * freq, RATE) for k, amp in enumerate(amps, 1) if k * freq < 24000)
    assert snr(sound, ideal) > 125


@pytest.mark.parametrize("freq", [24000, 24000.01, 47000, 48440, 1e9])
def test_nothing_aliases(render, freq):
    assert not render(f"0 /bank/set 0 {freq} 1 0.25", duration=0.05).any()


def test_a_glide_fades_out_of_the_band_and_back(render):
    sound = render("""0 /bank/set 0 20000 0.5
                      0 /bank/glide 0 28000 0.5 0.5
                      0.5 /bank/glide 0 20000 0.5 0.5""", bank_smoothing=0)
    level = line(RATE, (12000 - RAMP, 0.5), (12000, 0), (36001, 0), (36001 + RAMP, 0.5))
    phase = integral(line(RATE, (0, 20000), (24000, 28000), (RATE, 20000)))
    assert snr(sound, level * sin(phase)) > 125
    assert not sound[12000:36001].any()


def test_a_jump_out_of_the_band_and_back_does_not_click(render):
    sound = render("0 /bank/set 0 50 1\n0.105 /bank/freq 0 30000\n0.2 /bank/freq 0 50",
                   duration=0.3)
    assert largest_step(sound) < 0.011
    assert not sound[5040 + RAMP:9600].any() and purity(sound[9600 + RAMP:], 50) > 130


@pytest.mark.parametrize("channels, message, gains", [
    (1, "pan 0 0.7", [1]),
    (2, "amp 0 1", [0.5**0.5, 0.5**0.5]),
    (2, "pan 0 -1", [1, 0]),
    (2, "pan 0 1", [0, 1]),
    (2, "pan 0 0.5", [np.cos(3 * np.pi / 8), np.sin(3 * np.pi / 8)]),
    (3, "amp 0 1", [0, 1, 0]),
    (5, "pan 0 0.25", [0, 0, 0.5**0.5, 0.5**0.5, 0]),
    (64, "out 0 63", [0] * 63 + [1]),
])
def test_pan_and_routing(render, channels, message, gains):
    sound = render(f"0 /bank/set 0 440 1\n0 /bank/{message}", channels=channels, duration=0.1)
    wave = line(4800, (0, 0), (RAMP, 1)) * tone(440, 4800)
    assert snr(sound.reshape(4800, -1), np.outer(wave, gains)) > 130


@pytest.mark.parametrize("channels", [2, 8])
def test_moving_between_outputs_is_a_crossfade(render, channels):
    sound = render(f"0 /bank/set 0 440 1\n0 /bank/out 0 0\n0.05 /bank/out 0 {channels - 1}",
                   channels=channels, duration=0.1)
    ideal = np.zeros((4800, channels))
    ideal[:, 0] = line(4800, (0, 0), (RAMP, 1), (2400, 1), (2400 + RAMP, 0))
    ideal[:, -1] = line(4800, (2400, 0), (2400 + RAMP, 1))
    assert snr(sound, ideal * tone(440, 4800)[:, None]) > 130


def test_clear_fades_the_old_sound_under_a_fresh_row(render):
    sound = render("""0 /bank/set 0 440 0.5 0.3
                      0 /bank/set 1 30000 0.5
                      0 /bank/pan 0 -1
                      0.0501 /bank/clear
                      0.0501 /bank/set 0 700 0.2
                      0.06 /bank/freq 1 100
                      0.06 /bank/get 1""", channels=2, duration=0.1)
    old = line(4800, (0, 0), (RAMP, 0.5), (2405, 0.5), (2405 + RAMP, 0)) * tone(440, 4800, phase=.3)
    new = line(4800, (2405, 0), (2405 + RAMP, 0.2)) * tone(700, 4800, start=-2405) * 0.5**0.5
    assert snr(sound, np.stack([old + new, new], 1)) > 130
    assert render.replies()[0][3:6] == ["100", "0", "0"]


def test_panic_is_quick_whatever_the_smoothing_and_keeps_the_tuning(render):
    sound = render("""0 /bank/harmonics 0 15000 0.5 0.5
                      0 /bank/smoothing 10
                      0.01 /bank/glide 2 500 1 5
                      0.1 /panic
                      0.11 /bank/smoothing 0
                      0.11 /bank/freq 1 100
                      0.2 /bank/amp 0 0.25""", duration=0.3)
    assert not sound[4800 + RAMP:9600].any()
    assert snr(sound[9600:], 0.25 * tone(15000, 4800, start=9600)) > 130


def test_master_gain_ramps(render):
    sound = render("0 /bank/set 0 440 0.5\n0.0501 /output/gain 2", duration=0.1, output_gain=0.5)
    level = line(4800, (0, 0), (RAMP, 0.25), (2405, 0.25), (2405 + RAMP, 1))
    assert snr(sound, level * tone(440, 4800)) > 130


def test_the_limiter_leaves_a_legal_signal_alone(render):
    score = "0 /bank/set 0 440 0.999"
    assert np.array_equal(np.array(render(score, duration=0.2)),
                          render(score, duration=0.2, output_limiter="on"))


def test_the_limiter_scales_an_overload_and_lets_go(render):
    score = "0 /bank/set 0 50 1000\n0 /output/gain 1000\n0.5 /bank/amp 0 0.0005"
    sound = np.array(render(score, duration=3, output_limiter="on"))
    assert np.abs(sound).max() == 1 and purity(sound[4800:24000], 50) > 100
    assert np.array_equal(sound[-4800:], render(score, duration=3)[-4800:])


def random_score(seed, rows, events):
    rng = random.Random(seed)
    lines = [f"0 /bank/set {row} {rng.uniform(20, 20000)} 0.02 {rng.random()}"
             for row in range(rows)]
    for _ in range(events):
        row, freq, amp = rng.randrange(rows), rng.uniform(0, 30000), rng.uniform(-0.1, 0.1)
        lines.append(f"{rng.uniform(0, 0.4)} " + rng.choices([
            f"/bank/set {row} {freq} {amp}", f"/bank/amp {row} 0", f"/bank/freq {row} {freq}",
            f"/bank/glide {row} {freq} {amp} {rng.random()**3 / 4}", f"/bank/reset {row} 1",
            f"/bank/pan {row} {rng.uniform(-1, 1)}", f"/bank/out {row} {rng.randrange(3)}",
            f"/bank/phase {row} {amp * 9}", f"/bank/smoothing {rng.choice([0, 0.005, 0.03])}",
            f"/output/gain {rng.uniform(0.5, 2)}", "/bank/clear", "/panic",
        ], [200] * 8 + [20, 20, 1, 1])[0])
    return "\n".join(lines)


@pytest.mark.parametrize("seed, rows", [(1, 3), (2, 40), (3, 1000)])
def test_the_period_and_the_kernel_do_not_change_the_sound(render, seed, rows):
    score = random_score(seed, rows, 1500)
    options = {"channels": 3, "duration": 0.5, "output_limiter": "on"}
    usual = np.array(render(score, period=128, **options))
    for period in (1, 16, 441, 4096)[rows > 100 and SANITIZED:]:
        assert snr(render(score, period=period, **options), usual) > 120
    for kernel in cpu_kernels():
        assert snr(render(score, engine_kernel=kernel, **options), usual) > 120


def test_a_large_bank_adds_up(render):
    rng = np.random.default_rng(4)
    freqs = rng.integers(20, 20000, 20000)
    sound = render(f"0 /bank/freq 0 {' '.join(map(str, freqs))}\n0 /bank/amp 0{' 0.001' * 20000}",
                   bank_size=20000, bank_smoothing=0, duration=0.1)
    spectrum = np.bincount(freqs, minlength=RATE) * 0.001
    assert snr(sound, (np.fft.ifft(spectrum).imag * RATE)[:4800]) > 125


def test_the_last_row_of_the_largest_bank(render):
    sound = render("0 /bank/set 1048575 440 1", bank_size=1048576, bank_smoothing=0, duration=0.1)
    assert snr(sound, tone(440, 4800)) > 130
