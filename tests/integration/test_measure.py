"""partiald measure as a command: what it finds in recordings, which files it takes, and its refusals."""

import os
import pty
import subprocess

import numpy as np
import pytest

from harness.notes import STIFFNESS, attempt, blown, measure, struck, write_notes
from harness.programs import PARTIALD
from harness.sound import RATE, key_hz


@pytest.fixture
def found(tmp_path):
    return lambda notes: measure(tmp_path / "a.instrument", write_notes(tmp_path / "notes", notes))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", [struck, blown])
def test_it_finds_mistuned_notes_behind_silence_and_hiss(found, kind, seed):
    rng = np.random.default_rng(seed)
    keys = rng.choice(np.arange(28, 84), 4, replace=False) + rng.uniform(-0.45, 0.45, 4)
    sounds = [np.pad(kind(key, seconds=1.5), (rng.integers(RATE), 0)) for key in keys]
    report, warnings = found({f"take{n}": rng.uniform(0.05, 1) * (x + 3e-4 * rng.standard_normal(len(x)))
                              for n, x in enumerate(sounds)})
    assert warnings == ""
    for n, key in enumerate(keys):
        assert report[f"take{n}"][:2] == (round(key), pytest.approx(key_hz(key), rel=1e-3))
        assert report[f"take{n}"][4] == pytest.approx(STIFFNESS if kind is struck else 0, rel=0.1)


def test_the_fundamental_may_be_missing_or_alone(found):
    report, _ = found({"hollow": struck(40, numbers=range(3, 13)), "pure": struck(70, numbers=[1]),
                       "odd": struck(55, numbers=range(1, 13, 2))})
    assert {name: row[0] for name, row in report.items()} == {"hollow": 40, "pure": 70, "odd": 55}


def test_a_name_states_the_key_even_of_a_note_that_is_far_off(found):
    report, warnings = found({"060_100": blown(60.7), "050_100": blown(62)})
    assert report["060_100"][::2][:2] == (60, 70) and report["050_100"][0] == 50
    assert warnings.count("\n") == 1 and "050_100.wav: it sounds as key 62" in warnings


def test_it_names_the_files_that_it_cannot_use(found, tmp_path):
    write_notes(tmp_path / "notes", {}).joinpath("broken\x1b.wav").write_text("no sound")
    (tmp_path / "notes/readme.txt").write_text("not a recording")
    (tmp_path / "notes/._a.wav").write_text("a resource fork")
    report, warnings = found({"a": struck(60), "b": struck(60), "quiet": np.zeros(RATE),
                              "hiss": np.random.default_rng(1).normal(0, 0.1, RATE),
                              "click": struck(60)[:900]})
    assert set(report) == {"a", "b"} and warnings.count("not used") == 5 and "\x1b" not in warnings
    for cause in ("quiet.wav: it is silent", "hiss.wav: it has no clear pitch",
                  "click.wav: its note is short",
                  "b.wav: key 60 at velocity 100 is already taken", "broken\\x1"):
        assert cause in warnings


def test_takes_of_one_key_become_dynamics_by_their_marks_or_levels(found, tmp_path):
    soft, loud = struck(60, tilt=2), struck(60)
    for notes, names in [({"a.pp": soft, "a.ff": loud}, {"060_033": soft, "060_112": loud}),
                         ({"a": loud / 4.01, "b": loud}, {"060_050": loud / 4.01, "060_100": loud})]:
        for folder, chosen in (("guessed", notes), ("stated", names)):
            measure(tmp_path / f"{folder}.instrument", write_notes(tmp_path / folder / min(notes), chosen))
        assert (tmp_path / "guessed.instrument").read_bytes() == (tmp_path / "stated.instrument").read_bytes()


SFZ = r"""// A map as they come. é
#define $SOFT 59
<control> default_path=My Samples\
<global> trigger=attack /* a comment
over two lines */
<group> lovel=1 hivel=$SOFT
<region> sample=soft c.WAV key=C4 <region> sample=*sine key=10
<group> lovel = 60
#include "more.txt"
<group> trigger=release
<region> sample=missing.wav key=60
"""
MORE = """<region> sample=loud.wav lokey=55 hikey=65 pitch_keycenter=60
<region> sample=loud.wav key=61
<region> seq_position=2 sample=missing.wav key=60
"""


@pytest.mark.parametrize("encoding, line_end", [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"),
                                                ("latin-1", "\r")])
def test_an_sfz_gives_what_names_would(tmp_path, encoding, line_end):
    soft, loud = struck(60, tilt=2, seconds=1), struck(60, seconds=1)
    write_notes(tmp_path / "my samples", {"Soft C": soft, "loud": loud})
    for name, text in (("map.SFZ", SFZ), ("more.txt", MORE)):
        (tmp_path / name).write_bytes(text.replace("\n", line_end).encode(encoding))
    assert measure(tmp_path / "a.instrument", tmp_path / "map.SFZ")[1] == ""
    measure(tmp_path / "b.instrument", write_notes(tmp_path / "b", {"060_030": soft, "060_094": loud}))
    assert (tmp_path / "a.instrument").read_bytes() == (tmp_path / "b.instrument").read_bytes()


@pytest.mark.parametrize("text, cause", [
    ("<region> sample=a.wav key=H4", "map.sfz:1: key"),
    ('\n#include "map.sfz"', "a file may include itself"),
    ('#include "gone.txt"', "map.sfz:1: there is no file"),
    ("#define $A xxxxxxxx\n" + "#define $A $A$A$A$A\n" * 30, "more text than the limit"),
    ("<region sample", "expected <header> or opcode=value"),
    ("<group> key=60", "it has no <region>"),
    ("<region> sample=gone.wav", "none of the recordings could be used"),
])
def test_a_bad_sfz_is_refused_and_the_old_instrument_stays(tmp_path, text, cause):
    (tmp_path / "map.sfz").write_text(text)
    (tmp_path / "a.instrument").write_text("old")
    result = attempt("map.sfz", "-o", "a.instrument", cwd=tmp_path)
    assert result.returncode == 1 and cause in result.stderr
    assert (tmp_path / "a.instrument").read_text() == "old"


@pytest.mark.parametrize("words, status, cause", [
    (["notes"], 2, "measure needs recordings and an output"),
    (["notes", "-o", "a.wav"], 2, "must end in .instrument"),
    (["notes", "-o", "a.instrument", "--rate", 44100], 2, "takes only --output"),
    (["gone", "-o", "a.instrument"], 1, "gone: No such file"),
    (["runtime", "-o", "a.instrument"], 1, "it holds no sound files"),
    (["notes", "-o", "gone/a.instrument"], 1, "gone/a.instrument"),
])
def test_mistakes_are_refused_before_the_work(tmp_path, words, status, cause):
    write_notes(tmp_path / "notes", {"a": struck(60, seconds=0.5)})
    result = attempt(*words, cwd=tmp_path)
    assert (result.returncode, result.stdout) == (status, "") and cause in result.stderr


def test_a_terminal_shows_progress(tmp_path):
    write_notes(tmp_path / "notes", {"a": struck(60, seconds=0.5), "b": struck(64, seconds=0.5)})
    ours, theirs = pty.openpty()
    subprocess.run([PARTIALD, "measure", "notes", "-o", "a.instrument"], cwd=tmp_path, check=True,
                   stdout=subprocess.DEVNULL, stderr=theirs)
    shown = os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert b"1 of 2 files" in shown
