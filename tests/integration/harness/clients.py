"""What the tests of the SuperCollider and Pd clients share."""

import os
import re

import numpy as np

from .programs import BUILD, PARTIALCTL, run
from .sound import RATE, integral, line, sin, snr


def daemon_messages():
    """Each address in the daemon's command table, with the names of its required arguments."""
    lines = re.findall(r"^  (/\S+)(.*)", run(PARTIALCTL, "--help").stdout, re.M)
    assert len(lines) > 30
    return {address: re.findall(r" (\w+)", usage) for address, usage in lines}


def install(prefix, stage=""):
    result = run("cmake", "--install", BUILD / "clients", "--prefix", prefix,
                 env={**os.environ, "DESTDIR": str(stage)})
    assert result.returncode == 0, result.stderr


def random_spectrum(count=4096):
    """Amplitudes that 32 bits hold, and that cannot add up to full scale."""
    return np.random.default_rng(7).uniform(0.2 / count, 0.9 / count, count).astype(np.float32)


def first_second(sound):
    """The complex amplitude at each whole Hz, over a second from the sound's first sample. A sine
    that started in the sample before has a real one."""
    start = np.flatnonzero(abs(sound) > 1e-4)[0] - 1    # at phase 0 there may be rounding noise
    return np.fft.rfft(np.asarray(sound[start:start + RATE], float)) * 2j / RATE


def glide_snr(sound, seconds, *partials):
    """How well, in dB, the sound matches rows that rest at 0 Hz and then glide and stay. Each
    partial is (amplitude before, frequency after, amplitude after)."""
    end = round(seconds * RATE)
    frames = end + RATE // 10
    ideal = sum(line(frames, (0, before), (end, after)) * sin(integral(line(frames, (0, 0), (end, freq))))
                for before, freq, after in partials)
    start = np.argmax(abs(sound) > 0.01) - np.argmax(abs(ideal) > 0.01)
    return snr(sound[start:start + frames], ideal)
