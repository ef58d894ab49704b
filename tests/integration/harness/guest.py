"""Runs the scripts of tests/guest in a QEMU guest."""

import io
import os
import pwd
import shutil
import tarfile

import numpy as np

from .programs import BUILD, ROOT, run
from .sound import cents, pitches

RATE = 16000


def output_of_guest(folder, script, *options):
    """The guest sees `folder`."""
    shutil.copytree(ROOT / "tests/guest", folder, dirs_exist_ok=True)
    (folder / "bin").mkdir(exist_ok=True)
    for program in ("partiald", "partialctl", "jack_probe"):
        shutil.copy(BUILD / "bin" / program, folder / "bin")
    cache = f"{pwd.getpwuid(os.getuid()).pw_dir}/.cache/in-guest"
    result = run("./in-guest", *options, f"./{script}", cwd=folder, text=False, timeout=1500,
                 env={"IN_GUEST_CACHE": cache, **os.environ, "IN_GUEST_TIMEOUT": "1400"})
    assert result.returncode == 0, result.stderr.decode(errors="replace")[-6000:]
    return result.stdout


def run_in_guest(folder, script):
    """Returns the script's recording."""
    return np.frombuffer(output_of_guest(folder, script), "<f4")


class Units:
    """What the scripts of tests/guest/units left, after one boot with the package in `folder`."""

    def __init__(self, folder):
        with tarfile.open(fileobj=io.BytesIO(output_of_guest(folder, "units.sh", "--systemd"))) as archive:
            self.files = {os.path.basename(item.name): archive.extractfile(item).read()
                          for item in archive if item.isfile()}

    def check(self, script):
        assert int(self.files[f"{script}.status"]) == 0, self.files[f"{script}.log"].decode(errors="replace")

    def sound(self, name):
        return np.frombuffer(self.files[f"{name}.sound"], "<f4")


def steady_tone(sound, block=256):
    """The frequency and amplitude of a sine, as the medians of its blocks.

    The guest is too slow to keep up with a server that does not wait, so periods may be missing.
    Within a block, x[n-1] + x[n+1] = 2 cos(w) x[n], and x[n]^2 - x[n-1] x[n+1] = (A sin(w))^2.
    """
    blocks = sound[:len(sound) // block * block].astype(float).reshape(-1, block)
    assert len(blocks) >= 16 and np.median(abs(blocks).max(axis=1)) > 0, "there is no sound"
    blocks = blocks[blocks.any(axis=1)]
    before, now, after = blocks[:, :-2], blocks[:, 1:-1], blocks[:, 2:]
    step = np.arccos(np.median(((before + after) * now).sum(axis=1) / (2 * (now * now).sum(axis=1))))
    return step * RATE / (2 * np.pi), np.sqrt(np.median(now * now - before * after)) / np.sin(step)


def melody(sound):
    """The key of each stretch of sound between silences, to a hundredth of a semitone."""
    heard = np.flatnonzero(sound)
    notes = np.split(heard, 1 + np.flatnonzero(np.diff(heard) > 100))
    return [round(69 + cents(freq, 440) / 100, 2) for note in notes
            for freq in pitches(sound[note[0]:note[-1]].astype(float), RATE, floor=0.3)]
