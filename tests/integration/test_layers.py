"""The layout: includes keep to the layers, and programs link only what they use."""

import re

import pytest

from harness.programs import BUILD, PARTIALCTL, PARTIALD, ROOT, run


@pytest.mark.parametrize("file, include, allowed", [
    ("control/synth/a.c", '"engine/engine.h"', True),
    ("control/synth/a.c", '"control/base/text.h"', True),
    ("control/synth/a.c", '"engine/bank/bank.h"', False),
    ("control/synth/a.c", '"../commands/command.h"', False),
    ("control/synth/a.c", "<jack/jack.h>", False),
    ("control/model/a.h", "<control/synth/rows.h>", False),
    ("engine/mix/a.c", '"control/base/text.h"', False),
    ("engine/bank/a.c", '"engine/voices/voice.h"', False),
    ("engine/engine.h", '"engine/mix/mixer.h"', False),
    ("control/new/a.c", "<stdio.h>", False)])
def test_the_lint_refuses_an_include_against_the_layers(tmp_path, file, include, allowed):
    for name, text in {"control/synth/rows.h": "", file: f"#include {include}\n"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    result = run(ROOT / "scripts/check-layers", tmp_path)
    assert (result.returncode, result.stderr.startswith(file)) == ((0, False) if allowed else (1, True))


def test_partialctl_holds_no_kernel():
    def kernel_functions(program):
        return re.findall(r" (\w+_add_segments|engine_process)$", run("nm", program).stdout, re.M)

    assert "scalar_add_segments" in kernel_functions(PARTIALD) and not kernel_functions(PARTIALCTL)


def test_unit_tests_link_no_host():
    programs = list((BUILD / "bin").glob("test_*"))
    assert programs and not re.search("libjack|libasound|libsystemd|curses",
                                      run("readelf", "-d", *programs).stdout)
