"""Patch and Scala files, and where they are found."""

import os
import re

import numpy as np
import pytest
from pytest import approx

from harness.midi import cc, on, score
from harness.programs import PARTIALD, ROOT, run, sample
from harness.sound import cents, during, key_hz, keys_heard, pitches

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
    keys = [reply[3] for reply in render.replies() if reply[1] == "/patch/parameter" and not reply[3][-1].isdigit()]
    manual = (ROOT / "docs/patches.md").read_text()
    assert len(keys) > 40 and not [key for key in keys if f"`{key}`" not in manual]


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
