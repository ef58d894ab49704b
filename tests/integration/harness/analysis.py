"""Sounds for partiald analyze, and strict readers of the tracks that it writes."""

import re
import struct

import numpy as np

from .programs import PARTIALD, run
from .sound import RATE, decibels, integral, key_hz, sin

TIME = np.arange(int(1.5 * RATE)) / RATE
SWELL = np.clip(np.minimum(TIME - 0.1, 1.4 - TIME) / 0.05, 0, 1)


def read_matrices(data, at, count):
    """Returns a frame's matrices by name, and where they end."""
    matrices = {}
    for _ in range(count):
        name, kind, rows, columns = struct.unpack_from(">4siii", data, at)
        kind = {b"1TRC": {4: ">f4"}, b"XPAN": {0x101: "i1"}, b"XMRK": {0x104: ">i4"},
                b"1NVT": {0x301: "u1"}}[name][kind]
        matrices[name] = np.frombuffer(data, kind, rows * columns, at + 16).reshape(rows, columns)
        at += 16 + (matrices[name].nbytes + 7) // 8 * 8
    return matrices, at


def walk_sdif(path):
    """As (time, matrices) pairs. Strict, as a reader is that skips from frame to frame by their sizes."""
    data, at = path.read_bytes(), 16
    assert data[:at] == b"SDIF" + struct.pack(">3i", 8, 3, 1)
    while at < len(data):
        name, size, time, stream, count = struct.unpack_from(">4sidii", data, at)
        matrices, end = read_matrices(data, at + 24, count)
        assert end == at + 8 + size and next(iter(matrices)) == name
        assert (name, stream) == (b"1TRC", 0) or (name, at) == (b"1NVT", 16)
        if name == b"1TRC":
            yield time, matrices
        at = end


def read_sdif(path, columns=4, details=False):
    """As (time, rows) pairs. The columns are index, frequency, amplitude, phase, noise and pan."""
    frames = []
    for time, matrices in walk_sdif(path):
        rows = matrices[b"1TRC"].astype(float)
        assert (rows[:, 0] >= 1).all() and (abs(rows[:, 3]) <= np.pi + 1e-6).all()
        assert rows.shape[1] in (4, 5) and ((0 <= rows[:, 4:]) & (rows[:, 4:] <= 1)).all()
        rows = np.hstack([rows, matrices.get(b"XPAN", np.zeros((len(rows), 1))) / 127])
        left_out = 0 if details or b"XMRK" not in matrices else matrices[b"XMRK"][0, 1]
        frames.append((time, rows[:len(rows) - left_out, :columns]))
    return well_formed(frames)


def read_attacks(path):
    return [time for time, matrices in walk_sdif(path) if b"XMRK" in matrices and matrices[b"XMRK"][0, 0]]


def read_spear(path):
    lines = path.read_text().split("\n")
    frames = []
    for line in lines[5:-1]:
        assert re.fullmatch(r"\d+\.\d+ \d+( \d+ \d+\.\d+ \d+\.\d+)*", line)
        time, count, *points = map(float, line.split(" "))
        frames.append((time, np.reshape(points, (int(count), 3))))
    indices = {index for _, rows in frames for index in rows[:, 0]}
    assert indices == set(range(len(indices)))
    assert lines[:5] + lines[-1:] == [
        "par-text-frame-format", "point-type index frequency amplitude", f"partials-count {len(indices)}",
        f"frame-count {len(frames)}", "frame-data", ""]
    return well_formed(frames)


def well_formed(frames):
    """Time rises, and an index that has ended never comes back."""
    seen, alive = set(), set()
    assert (np.diff([time for time, _ in frames]) > 0).all()
    for _, rows in frames:
        indices = set(rows[:, 0])
        assert len(indices) == len(rows) and not (indices - alive) & seen
        assert np.isfinite(rows).all() and (rows[:, 1:3] >= 0).all()
        seen |= indices
        alive = indices
    return frames


def succeed(*words, **options):
    result = run(PARTIALD, "analyze", *words, **options)
    assert result.returncode == 0 and not result.stdout, result.stderr
    return result.stderr


def at(value, time):
    return value(time) if callable(value) else value + 0 * time


def mix(partials, rate=RATE, seconds=1.5):
    """Of (frequency, amplitude) pairs, each a number or a function of time."""
    time = np.arange(round(seconds * rate)) / rate
    return sum(at(amp, time) * sin(integral(at(freq, time), rate) + 0.37 * n * n)
               for n, (freq, amp) in enumerate(partials))


def harmonics(freq, count, slope=1):
    return [(lambda time, k=k: k * at(freq, time), 0.2 / k**slope) for k in range(1, count + 1)]


def vibrato(freq, depth, speed):
    return lambda time: freq * (1 + depth * sin(speed * time))


def assert_follows(frames, partials, start=0.25, end=1.25, hz=0.1):
    """One unbroken track for each partial, right at every breakpoint, and nothing else of note."""
    inner = [(time, rows) for time, rows in frames if start <= time <= end]
    assert len(inner) >= (end - start) / 0.017
    indices = set()
    for time, rows in inner:
        wanted = np.array(sorted((at(freq, time), at(amp, time)) for freq, amp in partials))
        found = rows[rows[:, 2] > wanted[:, 1].min() / 4]
        found = found[np.argsort(found[:, 1])]
        assert len(found) == len(wanted), time
        assert abs(found[:, 1] - wanted[:, 0]).max() < hz, time
        assert abs(decibels(found[:, 2] / wanted[:, 1])).max() < 0.2, time
        indices |= set(found[:, 0])
    assert len(indices) == len(partials)


def noise(seed, length=len(TIME)):
    return np.random.default_rng(seed).normal(size=length)


def struck(partials, start):
    age = np.maximum(TIME - start, 0)
    return sum(amp * sin(freq * age) * np.exp(-decay * age) for freq, amp, decay in partials)


SOUNDS = {
    "vibrato": (55, lambda: SWELL * mix(harmonics(vibrato(440, 0.03, 6), 20))),
    "low vibrato": (31, lambda: SWELL * mix(harmonics(vibrato(110, 0.04, 5.5), 40))),
    "tremolo": (42, lambda: SWELL * mix(harmonics(300, 10)) * (1 + 0.6 * sin(9 * TIME))),
    "breathy": (29, lambda: SWELL * (mix(harmonics(vibrato(523, 0.005, 5), 8, 2)) +
                                     0.03 * np.convolve(noise(2), 0.4 * 0.7**np.arange(30), "same"))),
    "bass": (29, lambda: SWELL * mix(harmonics(41.2, 60))),
    "quiet bass": (29, lambda: 1e-3 * SWELL * mix(harmonics(41.2, 60))),
    "chord": (25, lambda: SWELL / 2 * mix(
        [partial for key in (48, 52, 55, 59) for partial in harmonics(key_hz(key), 10)])),
    "bell": (19, lambda: struck([(220, 0.2, 2), (443, 0.2, 3), (446, 0.1, 3), (528, 0.15, 4), (660, 0.1, 5),
                                 (1190, 0.1, 8), (2310, 0.08, 15), (4100, 0.05, 30)], 0.2)),
    "plucked notes": (20, lambda: sum(
        struck([(k * key_hz(key), 0.2 / k**1.5, 9) for k in range(1, 9)], 0.1 + 0.2 * n)
        for n, key in enumerate((60, 64, 67, 72, 69, 65)))),
    "noise": (10, lambda: 0.1 * noise(3)),
}
