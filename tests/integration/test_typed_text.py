"""Names and other text arrive as they were typed, even if they look like numbers."""

import os

import pytest

from harness.pd import Pd, ask, client
from harness.programs import PARTIALCTL, run
from harness.sclang import Sclang

NAMES = ["1.1", "1.10", "01", "1e3", "0x10", "+5", "-0", "inf", "NaN", "440Hz", "C4", "12345678901234567890"]
SCORE = "".join(f"0 /patch/save 1 {name}\n" for name in NAMES) + "0 /patch/set 1 patch.description 007 1.50\n"


@pytest.fixture
def saved(tmp_path):
    return lambda kind="patches": sorted(os.listdir(tmp_path / "data/partiald" / kind))


def partialctl(daemon, *words):
    result = run(PARTIALCTL, "--port", daemon.port, *words)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_send(daemon, saved):
    for name in NAMES:
        partialctl(daemon, "send", "/patch/save", "01", name)
    assert saved() == sorted(f"{name}.ini" for name in NAMES)
    assert partialctl(daemon, "send", "/patch/load", 1, "01") == "/done /patch/load\n"
    partialctl(daemon, "send", "/st?te/save", "2.50")
    assert saved("states") == ["2.50.state"]
    partialctl(daemon, "send", "/patch/set", 1, "patch.description", "007", "1.50", '"a  b"')
    assert daemon.osc.ask("/patch/get", 1, "patch.description")[3] == '007 1.50 "a  b"'
    partialctl(daemon, "send", "/patch/set", 1, "filter.cutoff", "0800.50")
    assert daemon.osc.ask("/patch/get", 1, "filter.cutoff")[3] == 800.5


def test_play(daemon, saved, tmp_path):
    (tmp_path / "names.score").write_text(SCORE)
    partialctl(daemon, "play", tmp_path / "names.score")
    assert saved() == sorted(f"{name}.ini" for name in NAMES)
    assert daemon.osc.ask("/patch/get", 1, "patch.description")[3] == "007 1.50"


def test_render(render, saved):
    render(SCORE + "0 /patch/get 1 patch.description", duration=0)
    assert saved() == sorted(f"{name}.ini" for name in NAMES)
    assert render.result.stdout.endswith(' "007 1.50"\n')


@pytest.mark.system
def test_pd_with_a_backslash_or_the_ending(start, daemon, saved):
    """Pd itself turns a bare 1.10 into the float 1.1."""
    pd = start(Pd, client(daemon.port))
    ask(pd, r"in patch save 1 \1.10", r"in /patch/save 1 \01", "in patch save 1 2.50.ini")
    assert saved() == ["01.ini", "1.10.ini", "2.50.ini"]


@pytest.mark.system
def test_supercollider(start, daemon, saved):
    start(Sclang, daemon)("""p.patchSave(1, "1.10"); p.patchSave(1, '01');
        p.patchSave(1, "é 1e3"); p.sync; 0""")
    assert saved() == ["01.ini", "1.10.ini", "é 1e3.ini"]
