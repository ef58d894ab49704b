"""Work that is done ahead of a short period must leave no trace when a command overtakes it."""

import random

import numpy as np
import pytest

from harness import sound, tracks
from harness.sound import RATE, line, sin, snr, tone


def performance(seed):
    """Chords that start, stop, bend and change timbre on any sample, and often on a knot."""
    rng, lines = random.Random(seed), [f"0 /note/on 1 {key} 90" for key in range(30, 50)]
    for _ in range(40):
        frame, key = rng.randrange(20000), rng.randrange(30, 50)
        lines.append(f"{rng.choice([frame, frame // 128 * 128]) / RATE!r} " + rng.choices([
            f"/note/on 1 {key} 70", f"/note/off 1 {key}", f"/midi 224 0 {rng.randrange(128)}",
            f"/patch/set 1 spectrum.stretch {rng.random() / 1000}", "/midi 176 120 0"], [9, 9, 1, 1, 0.2])[0])
    return "\n".join(lines)


@pytest.mark.parametrize("seed, patch, rate", [(1, "strings", 48000), (2, "pad", 48000), (3, "saw", 96000),
                                               (4, "choir", 22050)])
def test_notes_sound_the_same_at_every_period(render, seed, patch, rate):
    options = {"patch": patch, "channels": 2, "duration": 0.5, "rate": rate, "voices_count": 20}
    usual = np.array(render(performance(seed), period=4096, **options))
    for period in (16, 32, 50, 127):
        assert snr(render(performance(seed), period=period, **options), usual) > 125


def test_notes_that_play_tracks_can_be_released_on_any_sample(render, tmp_path):
    (tmp_path / "a.sdif").write_bytes(tracks.sdif([tracks.steady(99 * n) for n in range(1, 90)]))
    score = "0 /patch/set 1 track.file a\n0 /note/on 1 60 99\n0 /note/on 1 50 99\n0.1019 /note/off 1 60"
    usual = np.array(render(score, period=4096, duration=0.2))
    assert snr(render(score, period=16, duration=0.2), usual) > 125


def test_a_deep_vibrato_is_as_pure_in_the_transform_as_sample_by_sample(render):
    score = "0 /patch/set 1 vibrato.depth 100\n0 /patch/set 1 vibrato.rate 7\n0 /voice/on 0 1 45 1"
    reference = np.array(render(score, patch="saw", duration=0.2, engine_kernel="scalar"))
    assert snr(render(score, patch="saw", duration=0.2), reference) > 130


@pytest.mark.parametrize("period, channels", [(128, 1), (32, 2), (441, 2)])
def test_a_bank_with_am_follows_its_buses_through_changes(render, period, channels):
    """Depths and amplitudes ramp, apart and together, while the rows are in pages."""
    rng, rows, frames = np.random.default_rng(period), 300, 9000
    buses = [0.8 * tone(310.5, frames), 0.5 * tone(7, frames)]
    score = "0 /bank/bus 300 3 9\n0 /bank/set 300 310.5 0.8\n0 /bank/set 301 7 0.5\n"
    later, exact = "0 /bank/smoothing 0.05\n", np.zeros((frames, channels))
    for row in range(rows):
        freq, pan, bus = sound.on_grid(rng.uniform(20, 20000)), rng.choice([0, 0.5]), row // 200
        (amp, new_amp), (depth, new_depth) = rng.uniform(-1, 1, (2, 2)).round(3) * [[1, 1], [1, row % 3]]
        ramped, deepened = rng.integers(1, 9000, 2)
        score += (f"0 /bank/set {row} {freq} {amp}\n0 /bank/pan {row} {pan}\n"
                  f"0 /bank/mod {row} am {(3, 9)[bus]} {depth}\n")
        later += (f"{ramped / RATE} /bank/amp {row} {new_amp}\n"
                  f"{deepened / RATE} /bank/mod {row} am {(3, 9)[bus]} {new_depth}\n")
        wave = line(frames, (ramped, amp), (ramped + 2400, new_amp)) * tone(freq, frames) * (
            1 + line(frames, (deepened, depth), (deepened + 2400, new_depth)) * buses[bus])
        exact += np.outer(wave, sin(np.array([1 - pan, 1 + pan]) / 8) if channels == 2 else [1])
    played = render(score + later, bank_smoothing=0, duration=frames / RATE, period=period, channels=channels)
    assert snr(played.reshape(frames, -1), exact) > 130
