"""Speed and memory of partiald analyze."""

import wave
from pathlib import Path
from typing import Callable

import numpy as np

from harness.programs import PARTIALD
from harness.sound import RATE, read_wav, snr, spectrogram
from measure import Failure, timed, verdict

SHORT, LONG = 20, 200  # seconds
LINEAR = 12  # the most that ten times the input may multiply a cost by, noise allowed for
TIME = np.arange(2 * RATE) / RATE  # every sound repeats after this


def voice() -> np.ndarray:
    """Thirty harmonics with vibrato."""
    angle = 2 * np.pi * 220 * TIME + np.sin(2 * np.pi * 5.5 * TIME)
    return sum(0.2 / k * np.sin(k * angle) for k in range(1, 31))


def noise() -> np.ndarray:
    """The costliest sound: there is a peak in every third bin."""
    return np.random.default_rng(1).normal(0, 0.1, len(TIME))


def breathy() -> np.ndarray:
    return voice() + noise() / 10


def write(path: Path, sound: np.ndarray, seconds: int) -> None:
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, RATE, 0, "NONE", ""))
        for _ in range(seconds * RATE // len(sound)):
            file.writeframes(np.round(sound * 32767).astype("<i2").tobytes())


def check(folder: Path, tracks: Path, sound: np.ndarray) -> float:
    """The error of the magnitude spectrogram, in dB below the sound."""
    timed(PARTIALD, "render", tracks, "-o", folder / "again.wav", "--channels", 1, "--duration", SHORT)
    last = read_wav(folder / "again.wav")[1][-len(sound):, 0]
    error = snr(spectrogram(last), spectrogram(sound))
    if not error > 4:
        raise Failure(f"the tracks do not play the sound: it is {error:.0f} dB above the error")
    return error


def cost(folder: Path, sound: np.ndarray, seconds: int, tracks: Path) -> tuple[float, int]:
    """Processor seconds, the least of two runs, and peak bytes."""
    write(folder / "sound.wav", sound, seconds)
    cpu = min(timed("/usr/bin/time", "-f", "%M", "-o", folder / "peak", PARTIALD, "analyze",
                    folder / "sound.wav", "-o", tracks).cpu for _ in range(2))
    return cpu, 1024 * int((folder / "peak").read_text())


def report(folder: Path, make: Callable[[], np.ndarray], ending: str) -> None:
    sound, tracks = make(), folder / f"analysis{ending}"
    short = cost(folder, sound, SHORT, tracks)
    error = check(folder, tracks, sound)
    cpu, peak = long = cost(folder, sound, LONG, tracks)
    growth = np.divide(long, short)
    print(f"  {make.__name__:7} to {ending:5} {LONG / cpu:3.0f} x real time, target 12: "
          f"{verdict(LONG / cpu >= 12)};  {peak / 1e6:.0f} MB at the peak, "
          f"{tracks.stat().st_size / LONG / 1e6:.2f} MB a second of tracks, error {error:.0f} dB down;  "
          f"{growth[0]:.1f} x the time and {growth[1]:.1f} x the memory of {SHORT} s, "
          f"linear: {verdict(max(growth) <= LINEAR)}")
    tracks.unlink()


def analysis(folder: Path) -> None:
    print(f"Analysis of {LONG} s at 48 kHz with the defaults, by processor time")
    for make, ending in ((voice, ".sdif"), (breathy, ".sdif"), (noise, ".sdif"), (noise, ".txt")):
        report(folder, make, ending)
