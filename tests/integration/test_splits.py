"""Patches that are made of other patches."""

import pytest

from harness.midi import cc, off, on, score
from harness.sound import during, key_hz, keys_heard, level

PLAIN = "[response]\nvelocity = 0\n[envelope]\nrelease = 0.01\n"


@pytest.fixture
def write(tmp_path):
    """Writes a patch whose layers are the lines, or else one of that text."""
    def write_patch(name, *lines, text=""):
        path = tmp_path / f"{name}.ini"
        path.parent.mkdir(exist_ok=True)
        path.write_text(text + "\n[layers]\n" + "".join(f"{n} = {line}\n" for n, line in enumerate(lines, 1)))
        return path

    write_patch("plain", text=PLAIN)
    write_patch("mono", text=PLAIN + "[patch]\nmode = legato\n")
    return write_patch


def amp(sound, key, start=0.05, end=0.25):
    return level(during(sound, start, end), key_hz(key)) / 0.07


def test_each_layer_has_its_keys_velocities_gain_pan_and_transposition(render, write):
    patch = write("a", "plain, keys 0 B3, transpose -12, pan -1", "plain, KEYS C4 127,gain -6.0206dB , pan 1",
                  "plain, velocities 100 127, transpose 7, pan 1, gain 0.25")
    left, right = render(score((0, on(59, 99)), (0, on(60, 100))), patch=patch, channels=2, duration=0.3).T
    assert keys_heard(left, 0.05, 0.3) == [47] and keys_heard(right, 0.05, 0.3) == [60, 67]
    assert [amp(left, 47), amp(right, 60), amp(right, 67)] == pytest.approx([1, 0.5, 0.25], rel=1e-3)


@pytest.mark.parametrize("kind, fade, note", [("keys", "key_fade", lambda n: on(n)),
                                              ("velocities", "velocity_fade", lambda n: on(60, n))])
def test_a_crossfade_keeps_the_power(render, write, kind, fade, note):
    patch = write("a", f"plain, {kind} 0 59, {fade} 10, pan -1", f"plain, {kind} 60 127, {fade} 10, pan 1")
    places = range(53, 67)
    sound = render(score(*[event for n, place in enumerate(places) for event in (
        (0.3 * n, cc(120, 0)), (0.3 * n, note(place)))]), patch=patch, channels=2, duration=0.3 * len(places))
    amps = [[amp(side, note(place)[1], 0.3 * n + 0.05, 0.3 * n + 0.25) for side in sound.T]
            for n, place in enumerate(places)]
    assert [low**2 + high**2 for low, high in amps] == pytest.approx([1] * len(places), rel=1e-3)
    highs = [round(high, 3) for _, high in amps]
    assert highs == sorted(highs) and highs.count(0) == highs.count(1) == 2


def test_a_mono_layer_beside_a_poly_one(render, write):
    patch = write("a", "mono, keys 0 59", "plain, keys 60 127")
    sound = render(score((0, on(48) + on(72) + on(76)), (0.3, on(55)), (0.6, off(55)),
                         (0.9, off(48) + off(72))),
                   patch=patch, duration=1.2)
    assert [keys_heard(sound, t + 0.05, t + 0.3) for t in (0, 0.3, 0.6, 0.9)] == [
        [48, 72, 76], [55, 72, 76], [48, 72, 76], [76]]


def test_outer_keys_and_inner_knobs_reach_sounding_notes(render, write):
    write("knob", text=PLAIN + "[map]\npatch.gain = cc20 0 0.07\n")
    write("inner", "knob, transpose 12", text="[patch]\ngain = 0.035\n")
    sound = render(score((0, on(60)), (0.3, cc(20, 0)), (0.6, "/patch/set 1 patch.transpose 2"),
                         (0.9, "/patch/set 1 layers.1 none")), patch=write("a", "plain", "inner"),
                   duration=1.2)
    assert [amp(sound, 60), amp(sound, 72)] == pytest.approx([1, 0.5], rel=1e-3)
    assert keys_heard(sound, 0.35, 0.6) == [60] and keys_heard(sound, 0.65, 0.9) == [62]
    assert not during(sound, 0.95, 1.2).any()


def test_a_note_with_an_id_has_all_its_layers(render, write):
    sound = render("0 /patch/set 1 layers.1 plain\n0 /patch/set 1 layers.9 plain, transpose 12\n"
                   "0 /patch/get 1 layers.9\n0 /voice/on 5 1 220 1\n0.3 /voice/set 5 freq 440\n"
                   "0.6 /voice/off 5\n",
                   patch=write("a", "saw"), duration=0.8)
    assert keys_heard(sound, 0.05, 0.3) == [57, 69] and keys_heard(sound, 0.35, 0.6) == [69, 81]
    assert not during(sound, 0.65, 0.8).any() and '"plain, transpose 12"' in render.result.stdout


def test_a_choke_group_ends_the_others(render):
    def tail(*more):
        return during(render(score((0, on(46)), (0.01, off(46)), *more), patch="drums", duration=0.5), 0.35,
                      0.5)

    assert tail().std() > 1e-4 > 30 * tail((0.1, on(42))).std()


@pytest.mark.parametrize("patches, cause", [
    ({"a": ["a"]}, "a.ini includes itself"),
    ({"a": ["plain", "b"], "b": ["sub/../c"]}, "layers.1"),
    ({"a": ["b"], "b": ["c"], "c": ["./a.ini"]}, "a.ini includes itself"),
    ({"a": ["b"], "b": ["c"], "c": ["d"], "d": ["e"], "e": ["plain"]}, "deeper than the limit of 4"),
    ({"a": ["b"] * 20, "b": ["plain"] * 20}, "more layers than the limit of 256"),
    ({"a": ["gone"]}, "layers.1: the library has no patch 'gone'"),
    ({"a": ["plain, keys 60 50"]}, "the lower comes first"),
    ({"a": ["plain, gain 1 pan 0"]}, "put a comma between options"),
    ({"a": ["plain, kees 1"]}, "did you mean 'keys'?"),
])
def test_a_bad_one_is_refused(render, write, patches, cause):
    for name, lines in patches.items():
        write(name, *lines)
    assert cause in render.refusal("0 /patch/load 1 a")


@pytest.mark.parametrize("name", ["organ", "organ.ini"])
def test_a_save_that_would_include_itself_is_refused(render, tmp_path, name):
    assert "would include itself" in render.refusal(f"0 /patch/set 1 layers.1 organ\n0 /patch/save 1 {name}")
    assert not list(tmp_path.rglob("organ*"))


def test_saves_and_states_outlive_the_files_beside_the_original(render, write, tmp_path):
    write("far/knob", text=PLAIN + "[patch]\ntranspose = 12\n[map]\npatch.gain = cc20 0 0.07\n")
    write("far/inner", "knob, gain 0.5")
    patch = write("far/a", "inner, keys 60 127, key_fade 1", "sine")
    render(score((0, cc(20, 64)), (0, "/note/on 1 59.5 127"), (0, "/patch/save 1 kept"),
                 (0, "/state/save kept")),
           patch=patch, duration=0)
    for path in (tmp_path / "far").iterdir():
        path.unlink()
    for load in ("0 /state/load kept", "0 /patch/load 1 kept\n0 /midi 176 20 64\n0 /note/on 1 59.5 127"):
        sound = render(load, duration=0.3)
        assert keys_heard(sound, 0.05, 0.3) == [59.5, 71.5]
        assert amp(sound, 71.5) == pytest.approx(0.5 * 64 / 127 * 0.5**0.5, rel=1e-3)


@pytest.mark.parametrize("steps, is_saw", [
    ([], True),
    (["/patch/set 1 track.root 60"], True),
    (["/patch/set 1 spectrum.shape sine"], False),
    (["/patch/set 1 spectrum.shape sine", "/patch/set 1 spectrum.shape none"], True),
    (["/midi 176 21 127", "/midi 176 21 0"], False),
    (["/midi 176 21 0", "/midi 255"], True),
])
@pytest.mark.parametrize("then", ["", "/patch/save 1 b\n0 /patch/load 1 b", "/state/save s\n0 /state/load s"])
def test_a_key_that_was_set_applies_to_the_layers_even_at_its_default(render, write, steps, is_saw, then):
    write("third", text=PLAIN + "[spectrum]\nshape = saw\npartials = 3\n")
    lines = [*steps, then or "/sync 1", "/note/on 1 48 127"]
    sound = render("".join(f"0 {line}\n" for line in lines), duration=0.3,
                   patch=write("a", "third", text="[map]\nspectrum.shape = cc21 0 1\n"))
    third = level(during(sound, 0.05, 0.25), 3 * key_hz(48)) / 0.07
    assert third == pytest.approx(1 / 3 if is_saw else 0, abs=1e-3)


@pytest.mark.parametrize("knob, moves, gain", [
    ("cc1 0.007 0.07", [cc(1, 127), cc(1, 0)], 0.1),
    ("cc20 0 0.0889 relative", [cc(20, 65)] * 50, 0.5),
    ("nrpn5 0 0.07", [cc(99, 0), cc(98, 5), cc(6, 0)], 0),
])
@pytest.mark.parametrize("kind, words", [("state", "kept"), ("patch", "1 kept")])
def test_what_a_knob_has_set_in_a_layer_is_saved(render, write, knob, moves, gain, kind, words):
    write("knob", text=PLAIN + f"[map]\npatch.gain = {knob}\n")
    write("inner", "knob")
    render(score(*[(0, move) for move in moves], (0, f"/{kind}/save {words}")), patch=write("a", "inner"),
           duration=0)
    assert amp(render(f"0 /{kind}/load {words}\n0 /note/on 1 60 127", duration=0.3), 60) == pytest.approx(
        gain, abs=1e-3)


def test_an_encoder_starts_from_the_value_that_the_layer_has(render, write):
    write("held", text=PLAIN + "[envelope]\ndecay = 0.001\nsustain = 0.5\n")
    patch = write("a", "held", text="[map]\nenvelope.sustain = cc20 relative\n")
    sound = render(score((0, cc(20, 1)), (0, on(60))), patch=patch, duration=0.3)
    assert amp(sound, 60) == pytest.approx(0.5 + 1 / 127, rel=1e-3)


def test_a_key_of_one_layer_leaves_the_others_and_goes_with_its_layer(render, write):
    patch = write("a", "plain", "plain, transpose 12")
    sound = render(score((0, on(60)), (0.3, "/patch/set 1 layers.2.patch.transpose -5"),
                         (0.6, "/patch/set 1 layers.2 plain, transpose 7"),
                         (0.9, "/patch/set 1 layers.2 mono, transpose 7")), patch=patch, duration=1.2)
    assert [keys_heard(sound, t + 0.05, t + 0.3) for t in (0, 0.3, 0.6, 0.9)] == [
        [60, 72], [60, 67], [60, 62], [60, 67]]
    assert "no such layer" in render.refusal("0 /patch/set 1 layers.3.patch.pan 1", patch=patch)
    assert "no such layer" in render.refusal("0 /patch/set 1 layers.1.1.patch.pan 1", patch=patch)
    stray = write("b", "plain", text="[layers]\n2.patch.pan = 1\n")
    assert "keys for layer 2, but no such layer" in render.refusal(f"0 /patch/load 1 {stray.stem}")
