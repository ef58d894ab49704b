"""Banks that are sent anew many times a second: their binary scores, and the formula for their sound."""

from dataclasses import dataclass

import numpy as np

from harness import osc
from harness.sound import GRID, RATE, sin
from workloads import SMOOTHING_FRAMES, Piece, partials, waves

WOBBLE = 0.003  # how far a frequency swings either way, as a fraction: 5 cents
WOBBLE_HZ = (0.5, 6)


@dataclass(frozen=True)
class Frames:
    """Frame k is sent at k / rate seconds, and is reached when the next one is sent."""
    rate: int
    freqs: np.ndarray  # frames by partials, as are the amplitudes
    amps: np.ndarray

    def message(self, k: int) -> bytes:
        return osc.message("/bank/frame", 0, 1 / self.rate, blob(np.stack([self.freqs[k], self.amps[k]], 1)))


def blob(values: np.ndarray) -> object:
    data = values.astype(">f4").tobytes()
    return osc.Typed("b", osc.with_length(data))


def at(seconds: float, *messages: bytes) -> bytes:
    return osc.with_length(osc.bundle(round(seconds * 2**32), *messages))


def levels(count: int, frames: int) -> np.ndarray:
    """A random level for each partial in each frame. None is 0, which would let its frequency jump."""
    return (np.random.default_rng(7).random((frames, count), "f4") + np.float32(0.1)) / np.float32(2 * count)


def wobbling(count: int, seconds: int, rate: int) -> Frames:
    """Each frequency swings at a rate of its own, and every level is new in every frame."""
    rng = np.random.default_rng(6)
    cycles = np.outer(np.arange(seconds * rate) / rate, rng.uniform(*WOBBLE_HZ, count)) + rng.random(count)
    freqs = partials(count)[0] * (1 + WOBBLE * sin(cycles.astype("f4")))
    return Frames(rate, np.rint(freqs * GRID) / GRID, levels(count, seconds * rate))


def played(frames: Frames) -> Piece:
    length = RATE // frames.rate
    freqs = np.vstack([frames.freqs[:1], frames.freqs])
    sums = np.cumsum(freqs[:-1] + freqs[1:], 0)  # exact, since they are on the grid

    def exact(n: int) -> float:
        k, age = divmod(n, length)
        start = sums[k - 1] * (length / 2) % RATE if k else 0
        before = frames.amps[k - 1].astype(float) if k else 0
        mean_freqs = freqs[k] + (freqs[k + 1] - freqs[k]) * (age / length / 2)
        return np.sum((before + (frames.amps[k] - before) * (age / length)) *
                      waves((start + mean_freqs * age) / RATE))

    return Piece(b"".join(at(k / frames.rate, frames.message(k)) for k in range(len(frames.amps))), exact)


def frames60(count: int, seconds: int) -> Piece:
    return played(wobbling(count, seconds, 60))


def frames200(count: int, seconds: int) -> Piece:
    return played(wobbling(count, seconds, 200))


def amps60(count: int, seconds: int) -> Piece:
    """A list of /bank/amp 60 times a second, with the default smoothing."""
    freqs, amps = partials(count)[0], levels(count, seconds * 60)

    def exact(n: int) -> float:
        k, age = divmod(n, RATE // 60)
        before = amps[k - 1].astype(float) if k else 0
        return np.sum((before + (amps[k] - before) * min(age / SMOOTHING_FRAMES, 1)) *
                      waves(freqs * n / RATE))

    return Piece(at(0, osc.message("/bank/freq", 0, blob(freqs))) + b"".join(
        at(k / 60, osc.message("/bank/amp", 0, blob(each))) for k, each in enumerate(amps)), exact)
