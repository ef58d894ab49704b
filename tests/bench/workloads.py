"""The banks that are timed: for each, its score and the formula for its sound."""

from dataclasses import dataclass
from typing import Callable

import numpy as np

from harness.sound import GRID, RATE, sin, snr
from measure import Failure

PARTIALS = 8192
CHANGES_A_SECOND = 10_000
SMOOTHING_FRAMES = 240


@dataclass(frozen=True)
class Piece:
    score: str | bytes
    exact: Callable[[int], object]  # the samples of one frame
    channels: int = 1
    least_db: float = 100  # further than this from the formula is not rounding, but another sound


Workload = Callable[[int, int], Piece]  # from a count of partials and a length in seconds


def partials(count: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies on the grid from 20 Hz to 20 kHz, in no order, and levels that cannot clip."""
    rng = np.random.default_rng(seed)
    freqs = rng.integers(20 * GRID, 20_000 * GRID, count) / GRID
    return freqs, rng.integers(500, 1000, count) * 1000_000 // count / 1e9


def numbers(values: np.ndarray) -> str:
    return " ".join(map(repr, values.tolist()))


def bank_score(freqs: np.ndarray, amps: np.ndarray) -> str:
    return f"0 /bank/smoothing 0\n0 /bank/freq 0 {numbers(freqs)}\n0 /bank/amp 0 {numbers(amps)}\n"


def waves(cycles: np.ndarray) -> np.ndarray:
    return sin(cycles - np.rint(cycles))


def steady(count: int, _: int) -> Piece:
    freqs, amps = partials(count)
    return Piece(bank_score(freqs, amps), lambda n: np.sum(amps * waves(freqs * n / RATE)))


def ramping(count: int, seconds: int) -> Piece:
    """One ramp a row, as long as the run."""
    (freqs, amps), (_, ends) = partials(count), partials(count, 1)
    ends = ends / 4
    return Piece(
        f"{bank_score(freqs, amps)}0 /bank/smoothing {seconds}\n0 /bank/amp 0 {numbers(ends)}\n",
        lambda n: np.sum((amps + (ends - amps) * (n / RATE / seconds)) * waves(freqs * n / RATE)))


def glides(count: int, seconds: int, length: int) -> Piece:
    """Every `length` seconds, each row sets off for anywhere else in the band, and for a new level."""
    legs = -(-seconds // length)
    freqs, amps = np.stack([partials(count, seed) for seed in range(legs + 1)], 1)
    amps[1::2] /= 4
    phases = np.vstack([np.zeros(count), np.cumsum((freqs[:-1] + freqs[1:]) * length / 2 % 1, 0)])

    def exact(n: int) -> float:
        leg, age = divmod(n, length * RATE)
        part = age / RATE / length
        mean_freqs = freqs[leg] + (freqs[leg + 1] - freqs[leg]) * part / 2
        return np.sum((amps[leg] + (amps[leg + 1] - amps[leg]) * part) *
                      waves(phases[leg] + mean_freqs * age / RATE))

    return Piece(bank_score(freqs[0], amps[0]) + "".join(
        f"{leg * length} /bank/glide {row} {freq} {amp} {length}\n" for leg in range(legs)
        for row, (freq, amp) in enumerate(zip(freqs[leg + 1].tolist(), amps[leg + 1].tolist()))), exact)


def gliding(count: int, seconds: int) -> Piece:
    """One glide a row, as long as the run, so the longer the run the gentler the slopes."""
    return glides(count, seconds, seconds)


def sweeping(count: int, seconds: int) -> Piece:
    """Steep glides: up to 10 kHz a second, and a third of that on average."""
    return glides(count, seconds, 2)


def panned(count: int, _: int) -> Piece:
    freqs, amps = partials(count)
    pans = np.random.default_rng(2).integers(-999, 1000, count) / 1000
    levels = amps * np.stack([sin((1 - pans) / 8), sin((1 + pans) / 8)])
    return Piece(f"{bank_score(freqs, amps)}0 /bank/pan 0 {numbers(pans)}\n",
                 lambda n: np.sum(levels * waves(freqs * n / RATE), 1), channels=2)


def changing(count: int, seconds: int) -> Piece:
    """The rows take turns, shuffled, to jump in frequency and ramp for 5 ms to a new level."""
    rounds = -(-seconds * CHANGES_A_SECOND // count)
    rows = np.random.default_rng(3).permutation(count)
    changes = (np.arange(rounds * count) * RATE // CHANGES_A_SECOND | 1).reshape(rounds, count)
    starts = np.vstack([np.zeros(count, int), changes])
    freqs, amps = np.stack([partials(count, seed) for seed in range(rounds + 1)], 1)
    phases = np.vstack([np.zeros(count), np.cumsum(np.diff(starts, axis=0) * freqs[:-1] / RATE % 1, 0)])

    def exact(n: int) -> float:
        turn = np.sum(changes <= n, 0)
        now, before = (turn, np.arange(count)), (np.maximum(turn - 1, 0), np.arange(count))
        age = n - starts[now]
        level = amps[before] + (amps[now] - amps[before]) * np.minimum(age / SMOOTHING_FRAMES, 1)
        return np.sum(level * waves(phases[now] + freqs[now] * age / RATE))

    events = zip(*(column.ravel()[:seconds * CHANGES_A_SECOND].tolist() for column in (
        changes / RATE, np.tile(rows, rounds), freqs[1:], amps[1:])))
    order = np.argsort(rows)
    return Piece(
        f"{bank_score(freqs[0, order], amps[0, order])}0 /bank/smoothing {SMOOTHING_FRAMES / RATE}\n" +
        "".join(f"{time:.6f} /bank/set {row} {freq} {amp}\n" for time, row, freq, amp in events), exact)


def modulated(count: int, _: int) -> Piece:
    """One more row, at 7 Hz, moves the phase of all the others."""
    freqs, amps = partials(count)
    return Piece(f"{bank_score(freqs, amps)}0 /bank/bus {count} 0\n0 /bank/set {count} 7 1\n" +
                 "".join(f"0 /bank/mod {row} pm 0 0.25\n" for row in range(count)),
                 lambda n: np.sum(amps * waves(freqs * n / RATE + sin(7 * n / RATE) / 4)))


def am(count: int, _: int) -> Piece:
    """One more row, at 7 Hz, modulates the amplitude of all the others, each to its own depth."""
    freqs, amps = partials(count)
    depths = np.random.default_rng(2).integers(1, 100, count) / 100
    return Piece(f"{bank_score(freqs, amps)}0 /bank/bus {count} 0\n0 /bank/set {count} 7 1\n" +
                 "".join(f"0 /bank/mod {row} am 0 {depth}\n" for row, depth in enumerate(depths.tolist())),
                 lambda n: np.sum(amps * (1 + depths * sin(7 * n / RATE)) * waves(freqs * n / RATE)))


def spot_frames(first: int, end: int, count: int) -> np.ndarray:
    """Frames from all over a run. The exact sum is too slow to work out for every one."""
    return np.random.default_rng(4).integers(first, end, count)


def exact_frames(piece: Piece, frames: np.ndarray) -> np.ndarray:
    return np.array([piece.exact(n) for n in frames.tolist()]).reshape(len(frames), piece.channels)


def checked_purity(piece: Piece, heard: np.ndarray, spots: int = 400, first: int = 0) -> float:
    """`heard` is frames by channels, from the start of the piece."""
    frames = spot_frames(first, len(heard), spots)
    purity = snr(heard[frames], exact_frames(piece, frames))
    if not purity >= piece.least_db:
        raise Failure(f"the output is not the sound asked for: it is {purity:.0f} dB above its error")
    return purity
