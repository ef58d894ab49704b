"""Runs the scripts of tests/guest in a QEMU guest."""

import os
import pwd
import shutil

import numpy as np

from .programs import BUILD, ROOT, run
from .sound import cents, pitches

RATE = 16000


def run_in_guest(folder, script, *options):
    """The guest sees `folder`. Returns the script's recording."""
    shutil.copytree(ROOT / "tests/guest", folder, dirs_exist_ok=True)
    (folder / "bin").mkdir(exist_ok=True)
    for program in ("partiald", "partialctl", "jack_probe"):
        shutil.copy(BUILD / "bin" / program, folder / "bin")
    cache = f"{pwd.getpwuid(os.getuid()).pw_dir}/.cache/in-guest"
    result = run("./in-guest", *options, f"./{script}", cwd=folder, text=False, timeout=1500,
                 env={"IN_GUEST_CACHE": cache, **os.environ, "IN_GUEST_TIMEOUT": "900"})
    assert result.returncode == 0, result.stderr.decode(errors="replace")[-6000:]
    return np.frombuffer(result.stdout, "<f4")


def melody(sound):
    """The key of each stretch of sound between silences, to a hundredth of a semitone."""
    heard = np.flatnonzero(sound)
    notes = np.split(heard, 1 + np.flatnonzero(np.diff(heard) > 100))
    return [round(69 + cents(freq, 440) / 100, 2) for note in notes
            for freq in pitches(sound[note[0]:note[-1]].astype(float), RATE, floor=0.3)]
