"""Recordings of made-up instruments whose every partial is known, and `partiald measure` on them."""

import re

import numpy as np

from harness.programs import PARTIALD, run
from harness.sound import RATE, key_hz, sin, write_wav

STIFFNESS = 4e-4


def ratio(number, stiffness=STIFFNESS):
    return number * np.sqrt((1 + stiffness * number**2) / (1 + stiffness))


def decay_db(number):
    """How many dB a second a struck partial loses."""
    return 6 + 2 * number


def struck(key, tilt=1, numbers=range(1, 13), seconds=2.5):
    """Partial k has the amplitude 0.2 / k^tilt."""
    time = np.arange(round(seconds * RATE)) / RATE
    return sum(0.2 / k**tilt * 10**(-decay_db(k) * time / 20) * sin(key_hz(key) * ratio(k) * time)
               for k in numbers)


def blown(key, amps=(1, 0.1, 0.5, 0.05, 0.25), vibrato_cents=0, noise=0, seconds=2):
    """The vibrato is at 5.5 Hz."""
    time = np.arange(round(seconds * RATE)) / RATE
    phase = np.cumsum(key_hz(key) * 2**(vibrato_cents / 1200 * sin(5.5 * time))) / RATE
    tone = sum(0.2 * amp * sin(k * phase) for k, amp in enumerate(amps, 1))
    hiss = noise * np.random.default_rng(round(key)).standard_normal(len(time))
    return (tone + hiss) * np.interp(time, [0, 0.08, seconds - 0.1, seconds], [0, 1, 1, 0])


def write_notes(folder, notes):
    """`notes` has a sound for each file name, without its ending."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, sound in notes.items():
        write_wav(folder / f"{name}.wav", sound)
    return folder


def attempt(*words, **options):
    return run(PARTIALD, "measure", *words, **options)


def measure(output, *inputs):
    """Returns the report's key, Hz, cents, partials and stiffness for each file, and the warnings."""
    result = attempt(*inputs, "-o", output)
    assert result.returncode == 0, result.stderr
    lines = re.findall(r"^ *(\d+) +(\S+) +(\S+) +(\d+) +(\S+) .* s .*/(.+)\.\w+$", result.stdout, re.M)
    return {name: tuple(map(float, values)) for *values, name in lines}, result.stderr


def make_instrument(folder, name, notes):
    """Returns the path of NAME.instrument in the folder."""
    assert measure(folder / f"{name}.instrument", write_notes(folder / name, notes))[1] == ""
    return folder / f"{name}.instrument"
