"""LFOs, further envelopes and the other sources of maps, against their formulas."""

import numpy as np
import pytest
from pytest import approx

from harness import tracks
from harness.midi import bend, cc, off, on, score
from harness.sound import RATE, decibels, during, envelope, integral, level, sin, snr, spectrum, tone

HZ = 1500
NOTE = f"/voice/on 1 1 {HZ} 1"
ENGINES = [{"period": 32}, {"period": 100}, {"period": 1024, "engine_threads": 2}]
STEPS = np.array([1, 0.25, 0, 0.75, 0.5])
SHAPES = {
    "sine": lambda x: (1 + sin(x)) / 2,
    "triangle": lambda x: 1 - 2 * abs((x + 0.25) % 1 - 0.5),
    "saw": lambda x: x % 1,
    "square": lambda x: 1.0 * (x % 1 < 0.5),
    "steps": lambda x: STEPS[(x % 1 * len(STEPS)).astype(int)],
}
TIME = np.arange(RATE) / RATE


@pytest.fixture
def play(render):
    """Renders a plain patch with some keys, which are given as lines between semicolons."""
    def play_keys(keys, *events, duration=1, **options):
        lines = [(0, f"/patch/set 1 {line}") for line in f"patch.gain 1; {keys}".split("; ")]
        return np.array(render(score((0, "/patch/reset 1"), *lines, *(events or [(0, NOTE)])),
                               duration=duration, **options), float)
    return play_keys


def gains(sound, start=0):
    """The times and levels of the crests of a tone that began on the frame `start`."""
    crests = np.arange(start + RATE // HZ // 4, len(sound), RATE // HZ)
    crests = crests[crests > start + 0.006 * RATE]
    return crests / RATE, sound[crests]


def error(sound, formula, start=0):
    """The largest error of the level, apart from the 4 ms on either side of an edge or a corner."""
    times, heard = gains(sound, start)
    near = [formula(times + shift) for shift in (-0.004, 0, 0.004)]
    straight = abs(near[0] + near[2] - 2 * near[1]) < 0.003
    assert straight.mean() > 0.4
    return abs(heard - near[1])[straight].max()


def pitch(sound):
    return envelope(sound * np.minimum(1, np.arange(len(sound))[::-1] / 480))[1]


@pytest.mark.parametrize("engine", ENGINES, ids=str)
@pytest.mark.parametrize("trigger", ["note", "once", "free"])
@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_and_trigger_follows_its_formula(play, shape, trigger, engine):
    def formula(time):
        cycles = 3 * (time if trigger == "free" else time - 0.11)
        return SHAPES[shape](0.125 + (np.minimum(cycles, 1) if trigger == "once" else cycles))

    sound = play(f"map.patch.gain lfo3 0 1; lfo3.shape {shape}; lfo3.trigger {trigger}; lfo3.rate 3; "
                 "lfo3.phase 45deg; lfo3.steps 1 0.25 0 75% 0.5", (0.11, NOTE), **engine)
    assert error(sound, formula, 5280) < 1e-3


@pytest.mark.parametrize("trigger", ["note", "once", "free"])
@pytest.mark.parametrize("shape", ["random", "drift"])
def test_random_shapes_take_a_value_each_cycle_whatever_the_period(play, shape, trigger):
    keys = f"map.patch.gain lfo2 0 1; lfo2.shape {shape}; lfo2.trigger {trigger}; lfo2.rate 10"
    held = gains(play(keys.replace("drift", "random").replace("once", "note"), duration=1.2))
    values = np.interp(np.arange(12) / 10 + 0.05, *held)

    def formula(time):
        whole, part = np.divmod(np.minimum(10 * time, 0.99999) if trigger == "once" else 10 * time, 1)
        first = whole.astype(int)
        eased = part**2 * (3 - 2 * part) * (shape == "drift")
        return values[first] + (values[first + 1] - values[first]) * eased

    assert values.std() > 0.15 and 0 <= values.min() and values.max() <= 1
    for engine in ENGINES:
        assert error(play(keys, **engine), formula) < 2e-3


def test_a_render_has_the_same_bits_each_time_and_each_note_and_map_its_own_chance(play):
    keys = "map.patch.gain random 0.2 1; map.patch.pan random -1 1; envelope.release 0.01"
    notes = [(n / 10 + late, event) for n in range(20) for late, event in ((0, on(69)), (0.07, off(69)))]
    sound = play(keys, *notes, duration=2, channels=2)
    sides = np.array([during(sound, n / 10 + 0.01, n / 10 + 0.06).std(0) for n in range(20)])
    loud, place = np.hypot(*sides.T), np.arctan2(*sides.T)
    assert loud.std() > 0.1 and place.std() > 0.3 and abs(np.corrcoef(loud, place)[0, 1]) < 0.6
    keys += "; lfo.shape drift; lfo.rate 9; map.patch.transpose lfo -1 1"
    assert np.array_equal(*[play(keys, *notes, duration=2, engine_threads=2) for _ in range(2)])


@pytest.mark.parametrize("keys, formula", [
    ("lfo4.depth 0", lambda t: 0.5 + 0 * t),
    ("lfo4.fade 0.5; lfo4.depth 0.5", lambda t: 0.5 + sin(2 * t) / 4 * np.minimum(2 * t, 1)),
    ("lfo4.beats 2/3", lambda t: SHAPES["sine"](3 * t)),
    ("lfo4.shape square; lfo4.smooth 1", lambda t: SHAPES["triangle"](2 * t)),
    ("lfo4.shape saw; lfo4.smooth 1", lambda t: SHAPES["triangle"](2 * t + 0.5)),
    ("lfo4.shape square; lfo4.trigger once", lambda t: 1.0 * (t < 0.25)),
    ("map.lfo4.depth lfo2; lfo2.shape saw; lfo2.rate 0.5", lambda t: 0.5 + sin(2 * t) * t / 4),
    ("map.lfo4.rate lfo2 add 0 2; lfo2.shape saw; lfo2.rate 0.5", lambda t: SHAPES["sine"](2 * t + t * t / 2)),
    ("map.lfo4.phase envelope3 0 0.25; envelope3.attack 0", lambda t: SHAPES["sine"](2 * t + 0.25)),
], ids=lambda value: value if isinstance(value, str) else "")
def test_the_other_keys_of_an_lfo(play, keys, formula):
    assert error(play(f"map.patch.gain lfo4 0 1; lfo4.rate 2; {keys}"), formula) < 1e-3


@pytest.mark.parametrize("engine", ENGINES, ids=str)
def test_a_synced_edge_is_on_the_beat_and_not_on_a_knot(play, engine):
    times, heard = gains(play("map.patch.gain lfo 0 1; lfo.shape square; lfo.beats 1/3; lfo.trigger free",
                              (0.03, NOTE), duration=2, **engine), 1440)
    before = np.flatnonzero(np.diff(heard > 0.5))
    edges = times[before] + (0.5 - heard[before]) / np.diff(heard)[before] / HZ
    assert edges == approx(np.arange(1, 24) / 12, abs=0.0004)


def test_a_free_lfo_stays_one_motion_for_all_notes_when_its_rate_changes(play):
    sound = play("map.patch.gain lfo2 0 1; lfo2.trigger free; lfo2.rate 2", (0, NOTE),
                 (0.2, "/patch/set 1 lfo2.rate 3.3"), (0.4, "/voice/on 2 1 1500 -1"), period=32)
    assert abs(during(sound, 0, 0.4)).max() > 0.9 and abs(during(sound, 0.41, 1)).max() < 1e-3


def test_a_key_that_is_struck_again_starts_its_lfo_again(play):
    sound = play("map.patch.gain lfo 0 1; lfo.shape square; lfo.rate 1; envelope.release 2",
                 (0, on(69)), (0.5, off(69)), (0.6, on(69)))
    assert level(during(sound, 0.7, 0.95), 440) > 0.5


@pytest.mark.parametrize("engine", ENGINES, ids=str)
def test_an_envelope_follows_its_formula(play, engine):
    def formula(time):
        held = np.clip((time - 0.1) / 0.2, 0, 1) * (0.4 + 0.6 * 1e-3**(np.maximum(time - 0.3, 0) / 0.8))
        return 0.9 * held * (1e-3**(np.maximum(time - 0.6, 0) / 1.5) - 1e-3) / (1 - 1e-3) * (
            1e-3**(np.maximum(time - 0.6, 0) / 600))

    keys = "; ".join(f"envelope2.{key}" for key in
                     ("delay 0.1", "attack 0.2", "decay 0.8", "sustain 0.4", "release 1.5", "depth 0.9"))
    sound = play(f"map.patch.gain envelope2 0 1; envelope.release 600; {keys}", (0, NOTE),
                 (0.6, "/voice/off 1"), **engine)
    assert error(sound, formula) < 1e-3


def test_a_pitch_envelope_starts_at_its_top_and_is_on_time(play):
    sound = play("map.patch.transpose envelope2 add 0 12; envelope2.attack 0; envelope2.sustain 0; "
                 "envelope.attack 0", (0.101, NOTE))
    wanted = HZ * 2**(1e-3**np.maximum(TIME - 0.1015, 0))
    assert pitch(sound)[4920:40000] == approx(wanted[4920:40000], rel=0.02)
    assert pitch(sound)[6000:40000] == approx(wanted[6000:40000], rel=0.001)


def test_maps_apply_in_order_and_keep_their_key_in_range(play):
    sound = play("lfo.rate 2; lfo2.rate 3; map.envelope.sustain lfo 0 1, key add 0.5 0.5, lfo2 times 0 1, "
                 "cc20 times 0.5 0; envelope.decay 0; envelope.attack 0", (0, cc(7, 64)), (0, NOTE))
    assert error(sound, lambda t: np.minimum(1 + sin(2 * t) / 2, 1) * SHAPES["sine"](3 * t) / 2 * (
        64 / 127)**2) < 1e-3


def test_routes_come_and_go_under_a_sounding_note_without_a_click(play):
    sound = play("lfo2.rate 0; lfo2.phase 0.75", (0, NOTE), (0.2, "/patch/set 1 map.patch.gain lfo2 0.2 1"),
                 (0.4, cc(7, 0)), (0.6, "/patch/set 1 map.patch.gain none"), (0.7, cc(7, 127)), period=32)
    times, heard = gains(sound)
    assert np.interp([0.19, 0.23, 0.43, 0.69, 0.73], times, heard) == approx([1, 0.2, 0, 0, 1], abs=1e-5)
    assert abs(np.diff(heard)).max() < 1.01 / (0.01 * HZ)


def test_routes_reach_through_layers(render, tmp_path):
    (tmp_path / "inner.ini").write_text("[patch]\ngain = 1\n[map]\npatch.gain = lfo2 times 0 1\n"
                                        "envelope.sustain = lfo4 0 0\n[lfo3]\nsteps = 0 0\n")
    (tmp_path / "outer.ini").write_text(
        "[layers]\n1 = inner, gain 0.5\n1.lfo2.rate = 2\n[map]\npatch.gain = lfo3 times 0 1\n"
        "[lfo3]\nrate = 3\nshape = steps\nsteps = 1 0.25 0 0.75 0.5\n[envelope]\nsustain = 1\n")
    sound = np.array(render(score((0, NOTE)), patch="outer", duration=1), float)
    assert error(sound, lambda t: SHAPES["sine"](2 * t) * SHAPES["steps"](3 * t) / 2) < 1e-3


@pytest.mark.parametrize("patch", ["saw", "piano", "violin"])
def test_routes_act_on_every_kind_of_patch(render, patch):
    keys = ["lfo2.shape square", "lfo2.rate 2", "map.patch.pan lfo2 -1 1", "unison.spread 0", "reverb.send 0"]
    sound = render(score(*[(0, f"/patch/set 1 {key}") for key in keys], (0, on(60))), patch=patch,
                   duration=0.5, channels=2)
    first, second = during(sound, 0.05, 0.24).std(0), during(sound, 0.26, 0.49).std(0)
    assert first[0] < first[1] / 1000 and second[1] < second[0] / 1000


@pytest.mark.parametrize("keys, position", [
    ("track.speed 0; map.track.position lfo 1 2", 1.5 + sin(2 * TIME) / 2),
    ("map.track.position lfo add 0 0.2", TIME + 0.1 + sin(2 * TIME) / 10),
    ("track.position 1; map.track.speed lfo -1 3", 1 + TIME + (1 - np.cos(4 * np.pi * TIME)) / (2 * np.pi)),
    ("track.loop on; track.loop_end 0.2; map.track.loop_end envelope2 add 0 2", TIME),
], ids=lambda value: value if isinstance(value, str) else "")
def test_routes_move_the_playhead_of_tracks(play, tmp_path, keys, position):
    (tmp_path / "rise.sdif").write_bytes(tracks.sdif([np.array([[0, 1000, 0.5, 0, 0], [4, 5000, 0.5, 0, 0]])]))
    sound = play(f"lfo.rate 2; {keys}; track.file rise.sdif", (0, on(60)), library_path=tmp_path)
    assert pitch(sound)[2000:44000] == approx((1000 + 1000 * position)[2000:44000], abs=3)


def test_bend_and_release_velocity_are_sources(play):
    sound = play("map.patch.pan bend", (0, on(69)), (0.5, bend(-1)), channels=2)
    assert np.divide(*during(sound, 0.1, 0.4).std(0)) == approx(1) and not during(sound, 0.6, 1)[:, 1].any()
    for lift, seconds in ((b"\x80\x45\x7f", 0.1), (b"\x80\x45\0", 0.4), (b"\x90\x45\0", 0.2),
                          ("/note/off 1 69 127", 0.1)):
        sound = play("map.envelope.release release_velocity 0.4 0.1", (0, on(69)), (0.1, lift))
        assert np.flatnonzero(sound)[-1] / RATE == approx(0.1 + seconds, abs=0.004)


SWING = 2**(50 / 1200)
TARGET = f"partials.1 {4 / SWING} 1; target.1 {4 * SWING} 1"


@pytest.mark.parametrize("period", [32, 256])
@pytest.mark.parametrize("keys, hz", [
    ("vibrato.depth 50; vibrato.rate 5", 4000),
    ("map.patch.transpose lfo add -50c 50c", 4000),
    (f"{TARGET}; spectrum.morph 0.5; lfo.morph 0.5", 1000),
    (f"{TARGET}; map.spectrum.morph lfo", 1000),
    ("partials.1 4 1; map.spectrum.stretch lfo 0 0.0082", 1000 / SWING),
    ("unison.voices 2; map.unison.detune lfo add 0 100; unison.detune 0", 4000),
])
def test_a_moving_ratio_leaves_no_sidebands_at_the_rate_of_the_knots(play, keys, hz, period):
    freqs, amps = spectrum(during(play(f"lfo.rate 5; {keys}", (0, f"/voice/on 1 1 {hz} 1"), duration=2.2,
                                       period=period), 0.2, 2.2))
    reach = 450 if "unison" in keys else 260
    assert amps[abs(abs(freqs - 4000) - 110) < 10].max() > amps.max() / 10
    assert decibels(amps[abs(freqs - 4000) > reach].max() / amps.max()) < -75


@pytest.mark.parametrize("engine", ENGINES, ids=str)
def test_a_partial_keeps_its_phase_into_and_out_of_a_glide(play, engine):
    sound = play("partials.2 2 1; target.2 2.5 1; envelope.release 600", (0, "/voice/on 1 1 1000 1"),
                 (0.256, "/patch/set 1 spectrum.morph 1"), **engine)
    knots = np.arange(0, RATE + 128, 128)
    ratio = np.interp(np.arange(RATE), knots, np.interp(knots, [12288, 13008], [2, 2.5]))
    assert snr(sound[480:], (tone(1000, RATE) + sin(integral(1000 * ratio)))[480:]) > 80


@pytest.mark.parametrize("line, cause", [
    ("map.unison.voices lfo", "only when a note starts"),
    ("map.patch.glide release_velocity", "only when a note starts"),
    ("map.envelope.release envelope2", "when the key goes up"),
    ("map.response.wheel lfo2", "a key or a controller moves"),
    ("map.filter.type lfo3", "is a choice"),
    ("map.patch.mode random", "before there is a note"),
    ("map.patch.gain input", "no audio inputs"),
    ("map.lfo.steps cc1", "is a list"),
    ("layers.1.lfo.steps 1 0", "for one layer"),
    ("lfo.steps 1 2", "out of range"),
    ("lfo.steps" + " 1" * 65, "limit of 64"),
    ("lfo.beats 1/0", "1/3"),
])
def test_what_cannot_act_is_refused_with_the_cause(render, line, cause):
    assert cause in render.refusal(f"0 /patch/set 1 {line}", duration=0.01)
