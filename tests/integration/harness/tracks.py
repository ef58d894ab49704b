"""Track files, written and read without the product, and what they should sound like.

A track is an array with a row for each breakpoint: time, Hz, amplitude, and optionally the phase of
a cosine in radians and a bandwidth.
"""

import struct

import numpy as np

FADE = 0.002


def steady(freq, amp=0.5, start=0.0, end=1.0, phase=0.0, noise=0.0):
    return np.array([[start, freq, amp, phase, noise], [end, freq, amp, phase, noise]])


def matrix(signature, rows, width=4):
    rows = np.asarray(rows, f">f{width}").reshape(len(rows), -1) if len(rows) else np.zeros((0, 4))
    data = rows.tobytes()
    return signature + struct.pack(">iii", width, *rows.shape) + data + bytes(-len(data) % 8)


def frame(signature, time, *matrices, stream=0, size=None):
    body = struct.pack(">dii", time, stream, len(matrices)) + b"".join(matrices)
    return signature + struct.pack(">i", len(body) if size is None else size) + body


def sdif_of(*frames):
    return b"SDIF" + struct.pack(">iii", 8, 3, 1) + b"".join(frames)


def by_time(tracks):
    frames = {}
    for index, track in enumerate(tracks):
        for point in track:
            frames.setdefault(point[0], []).append([index, *point[1:], 0, 0, 0][:6])
    return sorted(frames.items())


def sdif(tracks, signature=b"RBEP", width=8):
    columns = 6 if signature == b"RBEP" else 4
    return sdif_of(*[frame(signature, time, matrix(signature, np.array(rows)[:, :columns], width))
                     for time, rows in by_time(tracks)])


def spear(tracks):
    lines = ["par-text-partials-format", "point-type time frequency amplitude",
             f"partials-count {len(tracks)}", "partials-data"]
    for index, track in enumerate(tracks):
        lines += [f"{index} {len(track)} {track[0][0]:f} {track[-1][0]:f}",
                  " ".join(f"{value:f}" for point in track for value in point[:3])]
    return "\n".join(lines) + "\n"


def spear_frames(tracks):
    frames = by_time(tracks)
    lines = ["par-text-frame-format", "point-type index frequency amplitude",
             f"partials-count {len(tracks)}", f"frame-count {len(frames)}", "frame-data"]
    lines += [f"{time:f} {len(rows)} " + " ".join(f"{row[0]} {row[1]:f} {row[2]:f}" for row in rows[::-1])
              for time, rows in frames]
    return "\n".join(lines) + "\n"


def read(path):
    """For files in which no index is used twice."""
    data, tracks = path.read_bytes(), {}
    if data.startswith(b"SDIF"):
        at = 16
        while at < len(data):
            time, _, count = struct.unpack_from(">dii", data, at + 8)
            at += 24
            for _ in range(count):
                signature, kind, rows, columns = struct.unpack_from(">4siii", data, at)
                if signature in (b"1TRC", b"RBEP"):
                    for row in np.frombuffer(data, f">f{kind}", rows * columns, at + 16).reshape(rows, -1):
                        tracks.setdefault(row[0], []).append([time + sum(row[5:]), *row[1:5]])
                at += 16 + -(-rows * columns * (kind & 255) // 8) * 8
        return [np.array(track) for track in tracks.values()]
    lines = [np.array(line.split(), float) for line in data.decode().split("-data")[1].strip().split("\n")]
    if b"partials-format" in data:
        return [line.reshape(-1, 3) for line in lines[1::2]]
    for line in lines:
        for index, freq, amp in line[2:].reshape(-1, 3):
            tracks.setdefault(index, []).append([line[0], freq, amp])
    return [np.array(track) for track in tracks.values()]


def at(track, times):
    """Frequency and amplitude, fades included."""
    fades = [track[0, 0] - FADE, *track[:, 0], track[-1, 0] + FADE]
    return np.interp(times, track[:, 0], track[:, 1]), np.interp(times, fades, [0, *track[:, 2], 0])


def ideal(tracks, frames, rate=48000, speed=1.0, ratio=1.0):
    """Played from position 0, without noise."""
    positions = np.arange(frames) / rate * speed
    total = np.zeros(frames)
    for track in tracks:
        freqs, amps = at(track, positions)
        cycles = np.concatenate([[0], np.cumsum(freqs[1:] + freqs[:-1])]) * ratio / (2 * rate)
        cycles -= np.interp(track[0, 0], positions, cycles)
        total += amps * np.cos(2 * np.pi * cycles + (track[0, 3] if track.shape[1] > 3 else -np.pi / 2))
    return total
