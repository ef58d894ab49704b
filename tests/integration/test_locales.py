"""Files, replies and errors are the same when a library in the process has set a locale."""

import os
import subprocess

import pytest

from harness.programs import PARTIALD

# It also proves that the locale is in force: both locales here write decimals with a comma.
SETS_LOCALE = r"""
#include <locale.h>
#include <stdlib.h>
__attribute__((constructor)) static void set(void)
{
    if (!setlocale(LC_ALL, "") || *localeconv()->decimal_point != ',')
        abort();
}
"""

FILES = {
    "in.conf": "[OUTPUT]\nLIMITER = OFF\n[BANK]\nSIZE = 64\nSMOOTHING = 1.25E-3\n",
    "in.ini": "[PATCH]\nDESCRIPTION = I\nGAIN = +0.125\n[RESPONSE]\nTIMBRE = 1.5E0\n"
              "[MAP]\nPATCH.GAIN = VELOCITY 0 0.5\n",
    "in.scl": "two\n2\n+701.955\n5/2.5\n",
    "in.TXT": "PAR-TEXT-PARTIALS-FORMAT\nPOINT-TYPE TIME FREQUENCY AMPLITUDE\nPARTIALS-DATA\n"
              "0 2 0 0.2\n0 4.405E2 0.25 0.2 450.5 0.125\n",
    "in.score": "0 /NOTE/ON 1 62 100\n0 /bank/set 0 4.4025E2 +0.25\n0.05 /bank/get 0\n"
                "0.05 /patch/set 1 RESPONSE.TIMBRE 2.5\n0.1 /patch/save 1 p\n0.1 /state/save s\n"
                "0.15 /state/load s\n",
    "bad.score": "0 /bank/amp 0 1000.5\n",
    "bad.MIDI": "text\n",
}

RUNS = [
    (0, "check -c in.conf"),
    (0, "render in.score -c in.conf --patch ./in.ini -s tuning.scale=./in.scl -o a.AIFF"
        " --duration 2.5E-1"),
    (0, "render in.TXT --patch SINE -o b.wav"),
    (0, "analyze in.TXT -o c.SDIF --plot c.svg"),
    (0, "analyze b.wav -o d.txt --resolution 50.5"),
    (1, "render bad.score -o e.wav"),
    (1, "render bad.MIDI -o e.wav"),
    (2, "check -s bank.smoothing=0,5"),
]


def outcome(folder, **variables):
    """Does every run in a new folder, and returns all that they print and write."""
    folder.mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    environment = {**os.environ, "XDG_DATA_HOME": str(folder), **variables}
    printed = {}
    for status, words in RUNS:
        result = subprocess.run([PARTIALD, *words.split()], cwd=folder, env=environment,
                                capture_output=True, timeout=60)
        assert result.returncode == status, (words, result.stderr)
        printed[words] = (result.stdout + result.stderr).replace(bytes(folder), b"")
    return printed, {str(path.relative_to(folder)): path.read_bytes()
                     for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("language, charset", [("de_DE", "ISO-8859-1"), ("tr_TR", "UTF-8")])
def test_a_locale_changes_nothing(tmp_path, language, charset):
    name, library = f"{language}.{charset}", tmp_path / "sets_locale.so"
    subprocess.run(["localedef", "-i", language, "-f", charset, tmp_path / name], check=True)
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", library], check=True,
                   input=SETS_LOCALE.encode())
    sanitizer = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
    assert outcome(tmp_path / "plain") == outcome(
        tmp_path / "local", LOCPATH=str(tmp_path), LC_ALL=name, LD_PRELOAD=str(library),
        ASAN_OPTIONS=sanitizer)
