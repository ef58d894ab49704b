"""Files that a release wrote open whole: each gives all that it was made from. See harness/stored.py."""

import shutil

import numpy as np
import pytest
from pytest import approx

from harness import stored
from harness.analysis import read_sdif
from harness.midi import bend, cc, on, pressure, score
from harness.notes import decay_db, ratio
from harness.programs import ROOT
from harness.sound import decibels, during, key_hz, level, snr


@pytest.fixture(autouse=True, params=["ebe8820"])
def library(request, tmp_path, private_environment):
    return shutil.copytree(ROOT / "tests/integration/stored" / request.param, tmp_path / "data/partiald")


def playing(channels):
    """Notes on both sides of each split, and then every controller that a stored patch maps."""
    events = []
    for channel in channels:
        knobs = [cc(1, 100, channel), cc(21, 70, channel), cc(22, 120, channel),
                 cc(23, 10, channel), cc(23, 120, channel),
                 *(cc(bar, 5 * bar, channel) for bar in range(12, 21)),
                 pressure(100, channel), bend(0.3, channel),
                 cc(99, 2, channel) + cc(98, 44, channel) + cc(6, 100, channel)]
        events += [(0.2, on(55, 70, channel)), (0.3, on(61, 110, channel)), (0.45, on(58, 50, channel)),
                   *((0.6, knob) for knob in knobs)]
    return score(*events)


def outcome(render, text):
    """The sound, and the replies to questions. Nothing may draw a warning."""
    sound = np.array(render(text, channels=4, duration=1))
    assert render.result.stderr == ""
    return sound, [reply for reply in render.replies() if reply[1] != "/done"]


@pytest.mark.parametrize("name", stored.PATCHES)
def test_a_patch(render, name):
    questions = ("/patch/describe 1", "/patch/get 1 patch.description", "/patch/partials 1")
    after = score(*((0.1, question) for question in questions)) + playing([1])
    made, made_replies = outcome(render, stored.setting(stored.PATCHES[name]) + after)
    loaded, replies = outcome(render, f"0 /patch/load 1 {name}\n" + after)
    assert without_version(replies) == without_version(made_replies) and len(replies) > 80
    assert snr(loaded, made) > 120


def without_version(replies):
    return [reply for reply in replies if "patch.version" not in reply]


def test_a_state(render):
    questions = [
        "/patch/names", "/voice/list", *(f"/patch/describe {channel}" for channel in range(1, 17)),
        "/patch/get 2 patch.description", *(f"/bank/get {row}" for row in range(6)),
        *(f"/reverb/get {key}" for key in "time damping size bank output".split()),
        *(f"/track/get {slot} {key}" for slot in (2, 9) for key in (
            "name playing speed position transpose gain pan loop loop_start loop_end keep_formants "
            "formant_shift reverb output").split())]
    after = (score(*((0.1, question) for question in questions)) + playing([1, 2, 3, 4, 5, 14, 15, 16]) +
             score(*((0.8, on(key, 60, 5)) for key in range(72, 84))) +
             "0.5 /track/play 9\n0.7 /voice/set 7 freq 555\n0.7 /bank/amp 5 0.1\n")
    made, made_replies = outcome(render, stored.state() + after)
    loaded, replies = outcome(render, "0 /state/load rich\n" + after)
    assert without_version(replies) == without_version(made_replies)
    # The messages ramp a modulation in, and a load does not. Only the reverb remembers that for a while.
    assert snr(during(loaded, 0.2, 1), during(made, 0.2, 1)) > 100


@pytest.mark.parametrize("key, velocity", stored.STRING_TILTS)
def test_each_note_of_a_struck_instrument(render, library, key, velocity):
    sound = render(score((0, on(key, velocity))), patch=library / "instruments/string.instrument", duration=1)
    numbers = np.arange(1, 13)
    for time in (0.3, 0.8):
        heard = decibels([level(during(sound, time - 0.1, time + 0.1), key_hz(key) * partial)
                          for partial in ratio(numbers)])
        wanted = decibels(1 / numbers**stored.STRING_TILTS[key, velocity]) - decay_db(numbers) * time
        assert heard - heard[0] == approx(wanted - wanted[0], abs=1)


def test_a_sustained_instrument_in_stereo(render, library):
    reed = library / "instruments/reed.instrument"
    sound = during(render(score((0, on(60, 100))), patch=reed, channels=2, duration=3), 2.5, 3)
    left, right = (decibels([level(side, n * key_hz(60)) for n in range(1, 6)]) for side in sound.T)
    assert left - left[0] == approx(decibels(stored.REED), abs=1)
    assert right - left == approx([decibels(0.5)] * 5, abs=0.5)


def test_an_analysis(render, library):
    """Only with its phases, pans and detail does it give back the waveform of each side."""
    recording = stored.chime()
    frames = read_sdif(library / "tracks/chime.sdif", details=True)
    indices = {index for _, rows in frames for index in rows[:, 0]}
    sound = render("0 /track/load 0 chime\n0 /track/get 0 tracks\n0 /track/play 0\n", channels=2,
                   duration=0.3)
    assert render.result.stderr == ""
    assert int(render.replies()[-1][-1]) == len(indices)
    sound = np.sqrt(2) * sound  # Each side is 3 dB below the recording.
    assert snr(sound, recording) > 28 and snr(during(sound, 0.08, 0.27), during(recording, 0.08, 0.27)) > 48
