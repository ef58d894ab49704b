"""Inputs on which versions and builds of inih, liblo and libsndfile behave differently."""

import subprocess

import numpy as np
import pytest

from harness import osc
from harness.programs import PARTIALD, run
from harness.sound import RATE

NOTE = "0 /note/on 1 69 100\n0.05 /note/off 1 69\n"


def test_long_lines_in_a_patch_change_nothing(render, tmp_path):
    patch = tmp_path / "long.ini"
    patch.write_text("[patch]\ngain = 0.1\n")
    plain = render(NOTE, patch=patch)
    patch.write_text(f'#{"-" * 5000}\n[patch]\ndescription = "{"word " * 45}"\n'
                     f'gain{" " * 300}= 0.1{"0" * 300}\n')
    assert plain.any() and np.array_equal(render(NOTE, patch=patch), plain)


def test_a_saved_state_with_a_long_table_loads(render):
    cycle = " ".join(f"{x:.6f}" for x in np.sin(np.arange(512) * 2 * np.pi / 512))
    render(f"0 /table/set 0 {cycle}\n0 /state/save t\n0.1 /state/load t\n")
    assert render.replies()[-1] == ["0.1", "/done", "/state/load"]


def test_the_command_number_0_ends_a_binary_score(render):
    tone = osc.bundle(0, osc.message("/bank/set", 0, 0.0, 0.5, 0.25))
    end = osc.bundle(2 << 32, b"\0\0\0\0,\0\0\0")
    sound = render(osc.with_length(tone) + osc.with_length(end), bank_smoothing=0)
    assert len(sound) == 2 * RATE and np.allclose(sound, 0.5, atol=1e-6)


@pytest.mark.parametrize("ending", ["wav", "aiff", "caf", "w64"])
def test_a_sound_file_has_no_time_of_day_in_it(render, tmp_path, ending):
    render.output = tmp_path / f"out.{ending}"
    assert render.attempt(NOTE).returncode == 0
    assert b"peak" not in render.output.read_bytes()[:200].lower()


def test_a_dash_reads_sound_from_standard_input(render, tmp_path):
    render("0 /bank/set 0 440 0.5\n", duration=0.3)
    subprocess.run([PARTIALD, "analyze", "-", "-o", tmp_path / "piped.txt"], check=True,
                   input=render.output.read_bytes(), timeout=60)
    assert run(PARTIALD, "analyze", render.output, "-o", tmp_path / "read.txt").returncode == 0
    assert (tmp_path / "piped.txt").read_bytes() == (tmp_path / "read.txt").read_bytes()
