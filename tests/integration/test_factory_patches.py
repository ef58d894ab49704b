"""What every factory patch promises. test_general_midi.py has the drums."""

import re

import numpy as np
import pytest

from harness.midi import cc, off, on, score
from harness.programs import ROOT
from harness.sound import (cents, during, key_hz, level, loudness, on_grid, pitches, purity,
                           spectrum)

NAMES = sorted(path.stem for path in (ROOT / "config/patches").glob("*.ini") if path.stem != "drums")
CHORDS = [[36, 43, 48, 52, 55, 60, 64, 67, 72, 76], range(60, 70), range(24, 84, 6)]


def mean_loudness(render, name):
    return np.mean([loudness(render(score((0, on(key, 100))), patch=name, duration=2))
                    for key in (48, 55, 60, 67, 72)])


def test_they_are_level_matched(render):
    levels = [mean_loudness(render, name) for name in NAMES]
    assert len(levels) >= 12 and np.ptp(levels) < 2


@pytest.mark.parametrize("name", NAMES)
def test_ten_notes_at_full_velocity_have_headroom_and_end(render, name):
    for chord in CHORDS:
        sound = render(score(*[(0, on(key)) for key in chord], (2.5, cc(123, 0))), patch=name)
        assert 0.03 < np.abs(sound).max() < 1 and np.abs(sound[-20:]).max() < 0.01


@pytest.mark.parametrize("name", NAMES)
def test_each_is_in_tune_and_in_the_manual(render, name):
    freqs, amps = spectrum(render(score((0, on(69, 90))), patch=name, duration=3))
    near = abs(freqs - 440) < 20
    assert abs(cents(np.average(freqs[near], weights=amps[near]**2), 440)) < 4
    assert f"`{name}`" in (ROOT / "docs/playing.md").read_text()


def test_sine_is_one_quick_plain_partial(render):
    sound = render(score((0, on(60)), (0.5, off(60))), patch="sine", duration=0.6)
    assert purity(during(sound, 0.02, 0.5), on_grid(key_hz(60))) > 130
    assert not during(sound, 0.52, 0.6).any()


@pytest.mark.parametrize("name, step", [("saw", 1), ("square", 2)])
def test_saw_and_square_have_their_series(render, name, step):
    sound = during(render(score((0, on(45))), patch=name, duration=0.6), 0.1, 0.6)
    for n in range(1, 200):
        wanted = 1 / n if (n - 1) % step == 0 else 0
        assert level(sound, 110 * n) / level(sound, 110) == pytest.approx(wanted, abs=1e-5)


def test_the_organs_drawbars_are_on_controllers(render):
    ratios = [0.5, 1.5, 1, 2, 3, 4, 5, 6, 8]
    for pulled, ratio in enumerate(ratios):
        drawbars = b"".join(cc(12 + bar, 127 * (bar == pulled)) for bar in range(10))
        sound = render(score((0, on(57)), (0.1, drawbars)), patch="organ", duration=0.4)
        assert pitches(during(sound, 0.2, 0.4)) == [pytest.approx(220 * ratio, rel=0.003)]


def test_the_tutorial_builds_the_rhythm_that_it_shows(render):
    page = (ROOT / "docs/movement.md").read_text()
    messages = re.findall(r"^partialctl send (.*)$", page, re.M)
    steps = [float(word) for word in re.search(r"lfo\.steps (.*)", page)[1].split()]
    render("".join(f"0 {message}\n" for message in messages), duration=0)
    for patch in ("my-gate", "gate"):
        sound = render("0 /patch/set 1 unison.voices 1\n0.3 /voice/on 1 1 400 1", patch=patch, duration=4)
        levels = np.array([level(during(sound, 2.03 + n / 8, 2.1 + n / 8), 400) for n in range(16)])
        assert levels / levels.max() == pytest.approx(steps, abs=0.01)
