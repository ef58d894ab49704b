"""Patch and Scala files, and where they are found."""

import os
import re

import numpy as np
import pytest
from pytest import approx

from harness.midi import cc, on, score
from harness.programs import PARTIALD, ROOT, run, sample
from harness.sound import cents, during, key_hz, keys_heard, pitches, sin, write_wav

PATCH = """[patch]
version = 1
description = Señor #1
transpose = 12
[partials]
2 = 1.5 1 decay 9
[map]
patch.transpose = cc20 add 0 12
patch.transpose = key add -127 0
"""
SCALE = "! one.scl\nÉgal\n 3\n!\n 5/4 a third\n 700.\n 2\n"
MIDDLE_C = 261.6255653


def saved_variously(text):
    return [text.encode(), text.encode("utf-8-sig"), text.encode("utf-16"), text.encode("latin-1"),
            text.replace("\n", "\r\n").encode(), text.replace("\n", " \t\n  ").upper().encode()]


@pytest.mark.parametrize("saved", saved_variously(PATCH), ids=range(6))
def test_patches_as_people_save_them(render, tmp_path, saved):
    (tmp_path / "mine.ini").write_bytes(saved)
    sound = render(score((0, "/patch/load 1 mine"), (0, cc(20, 127) + on(90))), duration=0.5)
    assert keys_heard(sound, 0.1, 0.5) == [77, 84.02]
    assert render.replies() == [["0", "/done", "/patch/load"]]


@pytest.mark.parametrize("name", ["keys", "epiano", "organ", "glass", "lead"])
def test_a_saved_patch_sounds_the_same(render, tmp_path, name):
    notes = score((0, cc(1, 90) + on(50, 70) + on(80, 110)))
    before = np.array(render(f'0 /patch/set 1 patch.description a "b \\" # c"\n'
                             f"0 /patch/save 1 live/copy\n{notes}", patch=name, duration=0.5))
    assert "version = 1" in (tmp_path / "data/partiald/patches/live/copy.ini").read_text()
    assert np.array_equal(before, render(notes, patch="live/copy", duration=0.5))


def test_the_manual_has_every_key_of_a_patch(render, tmp_path):
    render("0 /patch/describe 1", duration=0)
    keys = [reply[3] for reply in render.replies()
            if reply[1] == "/patch/parameter" and not reply[3][-1].isdigit()]
    manual = (ROOT / "docs/patches.md").read_text()
    twins = {"lfo2": "lfo", "lfo3": "lfo", "lfo4": "lfo", "envelope3": "envelope2"}  # these share their keys
    names = [f"{twins.get(section, section)}.{rest}" for section, rest in (key.split(".", 1) for key in keys)]
    assert len(keys) > 40 and not [name for name in [*names, *twins] if f"`{name}`" not in manual]


@pytest.mark.parametrize("text, cause", [
    ("[patch]\nversion = 99", "needs a newer partiald"),
    ("[filter]\ncutof = 2", "did you mean 'filter.cutoff'?"),
    ("[spectrum]\nshape = sqare", "did you mean 'square'?"),
    ("[envelope]\nattack = -1", "out of range"),
    ("[partials]\n0 = 1 1", "the partial's number"),
    ("[partials]\n1 = 0 1", "ratio: 0 is out of range"),
    ("[partials]\n1 = 1 0,5", "with a point"),
    ("[partials]\n1 = 1 1 0 0.5", "needs a name"),
    ("[partials]\n1 = 1 1 decai 2", "did you mean 'decay'?"),
    ("[map]\nfilter.cutoff = cc128", "cc0 to cc119"),
    ("[map]\nfilter.cutoff = cc1 add 5", "expected SOURCE"),
    ("[map]\npatch.pan = " + "cc1," * 64 + "cc1", "more than 64 maps"),
])
def test_a_bad_patch_gives_its_line(render, tmp_path, text, cause):
    (tmp_path / "bad.ini").write_text(text)
    error = render.refusal("\n0 /patch/load 1 bad", duration=1)
    assert "score.txt:2: /patch/load: " in error and "bad.ini:2: " in error and cause in error
    assert run(PARTIALD, "check", "--patch", tmp_path / "bad.ini").returncode == 2


@pytest.mark.parametrize("message", ["/patch/load 1", "/patch/save 1", "/tuning/load"])
@pytest.mark.parametrize("name", ["/etc/passwd", "../x", "a/../../x", "..", '""', "x" * 256])
def test_names_stay_in_the_library(render, message, name):
    assert re.search("leads out of the library|a name has", render.refusal(f"0 {message} {name}"))


def test_the_order_of_the_folders(render, tmp_path):
    folders = [tmp_path / name for name in ("b", "a/patches", "data/partiald/patches", ".")]
    for transpose, folder in enumerate(folders, 1):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "sine.ini").write_text(f"[patch]\ntranspose = {transpose}")
        sound = render(score((0, on(60))), patch="sine", duration=0.3,
                       library_path=f"~/a:{tmp_path}/b")
        assert keys_heard(sound, 0.1, 0.3) == [60 + transpose]


def test_a_pipe_or_an_empty_file_is_no_patch(render, tmp_path):
    os.mkfifo(tmp_path / "pipe.ini")
    (tmp_path / "empty.ini").touch()
    assert "has no patch 'pipe'" in render.refusal("0 /patch/load 1 pipe")
    assert "is empty" in render.refusal("0 /patch/load 1 empty")


def tuned(render, load, keys, **options):
    """The frequency of each key, or None."""
    events = [(i, f"/note/on 1 {key} 127\n{i + 0.9} /note/off 1 {key}") for i, key in enumerate(keys)]
    sound = render(load + "\n" + score(*events), patch="sine", duration=len(keys), **options)
    return [(pitches(during(sound, i + 0.1, i + 0.9)) or [None])[0] for i in range(len(keys))]


def assert_in_tune(heard, wanted):
    assert [freq is None for freq in heard] == [freq is None for freq in wanted]
    assert max(abs(cents(a, b)) for a, b in zip(heard, wanted) if a) < 0.5


@pytest.mark.parametrize("saved", saved_variously(SCALE), ids=range(6))
def test_scales_as_people_save_them(render, tmp_path, saved):
    (tmp_path / "one.scl").write_bytes(saved)
    assert_in_tune(tuned(render, "0 /tuning/load one", [58, 60, 62, 63.5]),
                   [MIDDLE_C * ratio for ratio in (0.625, 1, 2**(7 / 12), 2 * 1.25**0.5)])


def test_a_keyboard_map_from_the_configuration(render, tmp_path):
    (tmp_path / "odd.scl").write_text("\n3\n-5.0\n10 / 20\n3\n")
    (tmp_path / "odd.kbm").write_text("! map\n5\n50\n70\n60\n62\n300.0 Hz\n3\n0\nX\n2\n1\n")
    assert_in_tune(tuned(render, "", [60, 61, 62, 63, 64, 65, 71], tuning_scale=tmp_path / "odd.scl",
                         tuning_map="odd"),
                   [600, None, 300, 600 * 2**(-5 / 1200), None, 1800, key_hz(71)])


def test_a_tuning_can_be_set_and_reset_under_a_held_note(render):
    sound = render(score((0, on(69)), (0.3, "/tuning/set 68 1 432"), (0.6, "/tuning/reset")),
                   patch="sine", duration=0.9)
    assert [pitches(during(sound, t, t + 0.25))[0] for t in (0.05, 0.35, 0.65)] == approx(
        [440, 432, 440])


@pytest.mark.parametrize("scale, keymap, cause", [
    ("x\n3\n1.0\n2.0", None, "a.scl:4: the file ends after 2 of its 3 pitches"),
    ("x\nmany\n", None, "a.scl:2: the count of pitches"),
    ("x\n99999999\n", None, "a.scl:2: the count of pitches: 99999999 is out of range"),
    ("x\n1\n3/0", None, "a.scl:3: '3/0' is not a ratio"),
    ("x\n1\n-2", None, "a.scl:3: '-2' is not a ratio"),
    ("x\n1\n701,955", None, "write cents with a point"),
    (SCALE, "1\n0\n127\n60\n69", "a.kbm:5: the file ends before the reference frequency"),
    (SCALE, "2\n0\n127\n60\n61\n440\n3\n0\nx", "a.kbm:5: the reference key"),
])
def test_a_bad_tuning_gives_its_line(render, tmp_path, scale, keymap, cause):
    (tmp_path / "a.scl").write_text(scale)
    (tmp_path / "a.kbm").write_text(keymap or "")
    assert cause in render.refusal(f"0 /tuning/load a.scl {'a.kbm' if keymap else ''}")


def equal(steps, period=2, key=60, freq=MIDDLE_C):
    return lambda k: freq * period**((k - key) / steps)


def white_keys(key):
    octave, within = divmod(key - 60, 12)
    whites = [0, 2, 4, 5, 7, 9, 11]
    return 440 * 2**((7 * octave + whites.index(within) - 5) / 12) if within in whites else None


def meantone(key):
    octave, within = divmod(key - 69, 12)
    return 440 * 2**(octave + [0, 3, 5, 8, 10, 13, 16, 18, 21, 23, 26, 29][within] / 31)


def marvel(key):
    lines = sample("tuning/marvel12.scl").read_text("latin-1").splitlines()
    steps = [0] + [float(line) for line in [li for li in lines if li[:1] != "!"][2:13]]
    octave, within = divmod(key - 60, 12)
    return MIDDLE_C * 2**(octave + steps[within] / 1200)


@pytest.mark.parametrize("names, wanted", [
    ("12-intune-nodesc.scl", key_hz),
    ("31edo_dos_lineends.scl", equal(31)),
    ("ED3-17.scl", equal(17, 3)),
    ("marvel12.scl", marvel),
    ("31edo_dos_lineends.scl 31edo_meantone.kbm", meantone),
    ("12-intune-nodesc.scl mapping-note53-to-430-408.kbm", equal(12, 2, 53, 430.408)),
    ("12-intune-nodesc.scl mapping-whitekeys-a440.kbm", white_keys),
], ids=range(7))
def test_sample_tunings(render, names, wanted):
    keys = [key for key in range(24, 108) if (wanted(key) or 99) > 30]
    heard = tuned(render, f"0 /tuning/load {names}", keys, library_path=sample("tuning"))
    assert_in_tune(heard, [wanted(key) for key in keys])


def steps_of(name):
    """The cents of a sample scale from degree 0, without its period of 1200."""
    lines = [line for line in sample(f"tuning/{name}").read_text().splitlines() if line[:1] != "!"]
    return [0] + [float(line.split()[0]) for line in lines[2:-1]]


def repeating(steps, key, freq):
    return lambda k: freq * 2**((k - key) // len(steps) + steps[(k - key) % len(steps)] / 1200)


@pytest.mark.parametrize("name, wanted", [
    ("rast", lambda: repeating(steps_of("rast.ascl"), 60, 261.6256)),
    ("31-edo", lambda: equal(31, 2, 60 + 23, 440)),
    ("anamark.v2", lambda: repeating([0, 100, 315.641287, 960, 884.358713, 531.234049, 107.531448], 69, 440)),
], ids=range(3))
def test_sample_tunings_of_other_formats(render, name, wanted):
    keys = range(54, 86)
    heard = tuned(render, f"0 /tuning/load {name}", keys, library_path=sample("tuning"))
    assert_in_tune(heard, [wanted()(key) for key in keys])


def fifths(size):
    return sorted(size * count % 1200 for count in range(-3, 9))


@pytest.mark.parametrize("names, wanted", [
    ("12edo a415", equal(12, 2, 69, 415)), ("12edo.scl A432.kbm", equal(12, 2, 69, 432)),
    ("19edo a440", equal(19, 2, 69, 440)), ("24edo", equal(24)), ("bohlen-pierce", equal(13, 3)),
    ("31edo meantone", repeating(fifths(18 * 1200 / 31), 60, 440 / 2**(23 / 31))),
    ("meantone", repeating(fifths(cents(5, 1) / 4), 60, MIDDLE_C)),
    ("pythagorean", repeating(fifths(cents(3, 2)), 60, MIDDLE_C)),
    ("just", repeating([0, 111.7, 203.9, 315.6, 386.3, 498, 590.2, 702, 813.7, 884.4, 1017.6, 1088.3],
                       60, MIDDLE_C)),
    ("werckmeister3", repeating([0, 90.2, 192.2, 294.1, 390.2, 498, 588.3, 696.1, 792.2, 888.3, 996.1,
                                 1092.2], 60, MIDDLE_C)),
], ids=range(10))
def test_factory_tunings(render, names, wanted):
    keys = range(59, 73)
    assert_in_tune(tuned(render, f"0 /tuning/load {names}", keys), [wanted(key) for key in keys])


def test_doubtful_scales_and_a_map_for_anamark(render, tmp_path):
    (tmp_path / "a.scl").write_text("x\n2\n700\n2/1\n")
    (tmp_path / "b.tun").write_text("[Tuning]\n")
    render("0 /tuning/load a", duration=0)
    assert "a.scl:3: a whole number is a ratio" in render.result.stderr
    (tmp_path / "a.scl").write_text("x\n2\n5/4\n3/2\n2/1\n")
    render("0 /tuning/load a", duration=0)
    assert "a.scl:5: this pitch is past the scale's count" in render.result.stderr
    assert "takes no keyboard map" in render.refusal("0 /tuning/load b a440")


@pytest.mark.parametrize("file, name", [("Up.INI", "Up"), ("Up.Ini", "Up.ini"), ("Up.ini", "Up.INI"),
                                        ("patches/a/Up.INI", "a/Up"), ("sine.INI", "sine")])
def test_endings_in_any_case(render, tmp_path, file, name):
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).write_text("[patch]\ntranspose = 1")
    assert keys_heard(render(f"0 /patch/load 1 {name}\n0 /note/on 1 60 99", duration=0.3), 0.1, 0.3) == [61]


@pytest.mark.parametrize("message, hint", [
    ("/patch/load 1 my-orgn", "did you mean 'my-organ'?"), ("/patch/load 1 orgn", "did you mean 'organ'?"),
    ("/tuning/load pelgo.scl", "did you mean 'pelog'?"), ("/tuning/load 31ed", "did you mean '31edo'?"),
    ("/patch/load 1 organ.ini", "did you mean 'organ'?"),
    ("/tuning/load nothing-like-it", "see library.path")])
def test_a_hint_offers_the_users_own_files(render, tmp_path, message, hint):
    for name in ("patches/my-organ.ini", "tunings/pelog.scl"):
        (tmp_path / "data/partiald" / name).parent.mkdir(parents=True)
        (tmp_path / "data/partiald" / name).touch()
    assert hint in render.refusal(f"0 {message}")


@pytest.fixture
def music(tmp_path, monkeypatch):
    """A folder in the home folder, with files that each raise a note. The working folder is another."""
    for name in ("music/set", "elsewhere", "scores"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "music/up.ini").write_text("[patch]\ntranspose = 1")
    (tmp_path / "music/up.scl").write_text("x\n1\n200.\n")
    (tmp_path / "music/up.kbm").write_text("0\n0\n127\n60\n60\nA4\n0\n")
    write_wav(tmp_path / "music/octave.wav", sin(np.arange(64) / 32))
    (tmp_path / "scores/note.score").write_text("0 /midi 192 0\n0 /note/on 1 61 100")
    monkeypatch.chdir(tmp_path / "elsewhere")
    return tmp_path / "music"


@pytest.mark.parametrize("folder", ["~/music", ".."])
@pytest.mark.parametrize("keys, key", [
    ("voices.patch = {}/up.ini\nmidi.programs =", 62), ("midi.programs = {}/up", 62),
    ("midi.programs = up\nlibrary.path = {}", 62),
    ("midi.programs = sine\ntuning.scale = {0}/up.scl\ntuning.map = {0}/up.kbm", 71)], ids=range(4))
def test_paths_in_the_configuration(render, music, folder, keys, key):
    (music / "set/a.conf").write_text(keys.format(folder))
    sound = render(music / "../scores/note.score", config=music / "set/a.conf", duration=0.3)
    assert keys_heard(sound, 0.1, 0.3) == [key]


def test_the_working_folder_comes_before_the_configurations(render, music):
    (music / "a.conf").write_text("midi.programs = ./up.ini\ntuning.scale = ./none.scl")
    error = run(PARTIALD, "check", "-c", music / "a.conf").stderr
    assert f"no scale file './none.scl' in the working folder or in {music}" in error
    (music / "../elsewhere/up.ini").write_text("[patch]\ntranspose = 5")
    sound = render(music / "../scores/note.score", config=music / "a.conf", tuning_scale="12edo",
                   duration=0.3)
    assert keys_heard(sound, 0.1, 0.3) == [66] and "taken from the working folder" in render.result.stderr


def test_a_patch_file_may_name_the_home_folder_and_a_message_may_not(render, music):
    (music / "set/wave.ini").write_text("[spectrum]\nfile = ~/music/octave.wav")
    sound = render(music / "../scores/note.score", midi_programs=music / "set/wave.ini", duration=0.3)
    assert keys_heard(sound, 0.1, 0.3) == [73]
    for message in ("/patch/set 1 spectrum.file", "/patch/set 1 track.file", "/table/load 0", "/track/load 0",
                    "/patch/load 1", "/tuning/load"):
        assert "leads out of the library" in render.refusal(f"0 {message} ~/music/octave.wav")
