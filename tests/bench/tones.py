"""Purity and drift of a single tone, from its first second and a much later one."""

import numpy as np

from harness import sound


def judge(first: np.ndarray, last: np.ndarray, freq: float, seconds: int) -> tuple[float, float]:
    """Purity at the frequency that it really has, and the cycles gained or lost in `seconds`."""
    heard = sound.pitches(first, floor=0.5)[0]
    for _ in range(3):
        early, late = (sound.fit(first[n:n + 24000], heard)[1] for n in (0, 24000))
        heard += 2 * ((late - early - heard / 2 + 0.5) % 1 - 0.5)
    expected = (heard - freq) * seconds
    moved = sound.fit(last, heard)[1] - sound.fit(first, heard)[1]
    drift = expected + (moved - freq * seconds - expected + 0.5) % 1 - 0.5
    return min(sound.purity(second, heard) for second in (first, last)), abs(drift)
