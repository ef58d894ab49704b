"""Saving over patches that people wrote, wherever in the library they lie."""

import os
import shutil

import numpy as np
import pytest

from harness import tracks
from harness.programs import PARTIALD, Daemon, run
from harness.sound import pitches, write_wav

WRITTEN = """# My pad, for the second set
[patch]
description = The "big" pad

[envelope]
attack = 0.40   # slow
release = 0.1

[spectrum]
shape = saw
"""
OWN = "data/partiald/patches"
CHANGE = "0 /patch/load 1 pad\n0 /patch/set 1 envelope.attack 0.75\n0 /patch/save 1 pad\n"


@pytest.fixture
def put(tmp_path):
    def put_file(name, content=WRITTEN):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name
    return put_file


@pytest.mark.parametrize("folder", [OWN, "data/partiald", "shared/patches", "shared", "."])
def test_a_save_changes_one_line_of_the_file_that_the_patch_came_from(render, put, tmp_path, folder):
    path = put(f"{folder}/pad.ini")
    render(CHANGE + "0 /patch/save 1 pad\n0 /patch/get 1 patch.description", duration=0,
           library_path=tmp_path / "shared")
    assert path.read_text() == WRITTEN.replace("0.40", "0.75")
    assert path.with_name("pad.ini.bak").read_text() == WRITTEN
    assert list(tmp_path.rglob("pad.ini")) == [path]
    assert render.result.stdout.endswith(' "The \\"big\\" pad"\n')


def test_an_installed_patch_is_left_alone_and_the_users_own_takes_its_place(put, tmp_path):
    installed = put("prefix/share/partiald/patches/pad.ini")
    program = shutil.copy(PARTIALD, put("prefix/bin/partiald", ""))
    result = run(program, "render", put("s.score", CHANGE), "-o", tmp_path / "out.wav", "--duration", 0)
    assert result.returncode == 0, result.stderr
    assert installed.read_text() == WRITTEN and os.listdir(installed.parent) == ["pad.ini"]
    assert "attack = 0.75" in (tmp_path / OWN / "pad.ini").read_text()


def test_a_patch_beside_the_configuration_is_not_hidden(render, put):
    path = put("config/partiald/pad.ini")
    put("config/partiald/partiald.conf", "voices.patch = pad")
    assert f"would hide {path}" in render.refusal("0 /patch/save 1 pad")


def test_the_backup_loads(render, put):
    put(f"{OWN}/pad.ini")
    render(CHANGE + "0 /patch/load 1 pad.ini.bak\n0 /patch/get 1 envelope.attack\n"
           "0 /library/list patch", duration=0)
    assert "envelope.attack 0.4\n" in render.result.stdout and "pad.ini" not in render.result.stdout


def test_a_new_file_has_only_what_differs_from_the_defaults(render, tmp_path):
    render("0 /patch/reset 1\n0 /patch/set 1 filter.cutoff 800\n0 /patch/save 1 new", duration=0)
    assert (tmp_path / OWN / "new.ini").read_text() == "[patch]\nversion = 1\n\n[filter]\ncutoff = 800\n"


@pytest.mark.parametrize("file, name", [("shared/setup.ini", "setup"),
                                        ("data/partiald/notes.txt", "notes.txt")])
def test_a_file_that_is_no_patch_is_neither_replaced_nor_hidden(render, put, tmp_path, file, name):
    path = put(file, "[window]\nwidth = 80\n")
    cause = render.refusal(f"0 /patch/save 1 {name}", library_path=tmp_path / "shared")
    assert "choose another name" in cause
    assert path.read_text() == "[window]\nwidth = 80\n" and not (tmp_path / OWN).exists()


def test_a_patch_stays_as_it_is_if_its_backup_cannot_be_made(render, put):
    path = put(f"{OWN}/pad.ini")
    os.mkfifo(path.with_name("pad.ini.bak"))
    assert "pad.ini.bak: it is not a regular file" in render.refusal(CHANGE) and path.read_text() == WRITTEN


def test_a_single_cycle_stays_one_line_while_the_patch_has_its_harmonics(render, put):
    path = put(f"{OWN}/pad.ini", "[spectrum]\nfile = ramp # drawn\n[envelope]\nattack = 0.40\n")
    write_wav(path.with_name("ramp.wav"), np.linspace(-0.5, 0.5, 32), 48000)
    written = path.read_text()
    render(CHANGE, duration=0)
    assert path.read_text() == written.replace("0.40", "0.75")
    note = "0 /note/on 1 48 100\n"
    change = "0 /patch/set 1 partials.2 none\n0 /patch/save 1 pad\n"
    without = np.array(render(change + note, patch="pad", duration=0.2))
    assert "\n# file = ramp # drawn\n" in path.read_text()
    assert np.array_equal(without, render(note, patch="pad", duration=0.2))


def test_a_wavetable_keeps_its_line_and_a_missing_one_costs_no_comments(render, put):
    path = put(f"{OWN}/pad.ini", "[spectrum]\nfile = two # drawn\ncycle = 32\n[envelope]\nattack = 0.40\n")
    table = write_wav(path.with_name("two.wav"), np.linspace(-0.5, 0.5, 64), 48000)
    written = path.read_text()
    render(CHANGE, duration=0)
    assert path.read_text() == written.replace("0.40", "0.75")
    render("0 /patch/save 1 new\n0 /state/save s", patch="pad", duration=0)
    for saved in (path.with_name("new.ini"), path.parent.parent / "states/s.state"):
        assert f"\nversion = {3 if saved.suffix == '.state' else 2}\n" in saved.read_text()
    table.unlink()
    render("0 /patch/reset 1\n0 /patch/save 1 pad\n0 /patch/load 1 pad", duration=0)
    assert path.read_text() == "[spectrum]\n# file = two # drawn\ncycle = 0\n[envelope]\nattack = 0.005\n"


def test_tracks_beside_a_patch_outside_the_library_come_along(render, put):
    take = put("stick/take.sdif", tracks.sdif([tracks.steady(440, 0.5, end=9)]))
    render("0 /patch/save 1 kept\n0 /state/save s", patch=put("stick/p.ini", "track.file = take"), duration=0)
    take.unlink()
    for load in ("/patch/load 1 kept", "/state/load s"):
        played = render(f"0 {load}\n0 /note/on 1 60 100", duration=1)
        assert pitches(played[4800:]) == pytest.approx([440], abs=0.02)


@pytest.mark.parametrize("name", ["take", "none"])
def test_tracks_beside_a_score_come_along(render, start, put, name):
    put(f"{name}.sdif", tracks.sdif([tracks.steady(440, 0.5, end=9)]))
    render(f"0 /track/load 3 {name}\n0 /state/save s", duration=0)
    client = start(Daemon).osc
    assert client.ask("/state/load", "s")[0] == "/done" and client.ask("/track/get", 3, "duration")[3] == 9


def test_a_state_beside_a_score_does_not_hide_a_saved_one_unnoticed(render, put):
    path = put("s.state")
    assert f"but that name loads {path}" in render.refusal("0 /state/save s")


def test_a_restored_patch_keeps_the_name_that_its_author_gave_its_tracks(render, put):
    put(f"{OWN}/live/take.sdif", tracks.sdif([tracks.steady(440, 0.5)]))
    path = put(f"{OWN}/live/p.ini", "[track]\nfile = take\n")
    render("0 /patch/load 1 live/p\n0 /state/save s\n0 /state/load s\n0 /patch/set 1 track.root 50\n"
           "0 /patch/save 1 live/p", duration=0)
    assert path.read_text() == "[track]\nfile = take\nroot = 50\n"


def test_files_that_have_gone_are_named_and_the_rest_is_restored(start, put, tmp_path):
    takes = [put(f"{OWN}/{name}.sdif", tracks.sdif([tracks.steady(440, 0.5)])) for name in "ab"]
    client = start(Daemon).osc
    client.send("/bank/set", 0, 111, 0.5)
    assert client.ask("/track/load", 0, "a")[0] == "/done"
    assert client.ask("/patch/set", 0, "track.file", "b")[0] == "/done"
    for take in takes:
        take.unlink()
    assert "not saved, because it would not load" in client.ask("/patch/save", 1, "p")[2]
    assert "saved, but" in client.ask("/state/save", "s")[2]
    client.send("/bank/set", 0, 222, 0.5)
    cause = client.ask("/state/load", "s")[2]
    assert cause.startswith("restored the state, but") and cause.count("'a'") == cause.count("'b'") == 1
    assert client.ask("/bank/get", 0)[2] == 111 and client.ask("/patch/get", 1, "track.file")[3] == "b"
    assert not (tmp_path / "data/partiald/patches/p.ini").exists()
