"""Track files, written and read without the product, and what they should sound like.

A track is an array with a row for each breakpoint: time, Hz, amplitude, and optionally the phase of
a cosine in radians and a bandwidth.
"""

import contextlib
import fcntl
import signal
import struct

import numpy as np

FADE = 0.002
RESONANCE_KINDS = [(b"1RES", b"1RES"), (b"2RES", b"2RES"), (b"1REB", b"2RES"), (b"1REB", b"1RES")]
ATS_BANDS = [0, 100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720, 2000, 2320, 2700, 3150, 3700,
             4400, 5300, 6400, 7700, 9500, 12000, 15500, 20000]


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


def markers(signature, ids):
    data = np.array(ids, ">i4").tobytes()
    return signature + struct.pack(">iii", 0x104, len(ids), 1) + data + bytes(-len(data) % 8)


def measured():
    """Two harmonics and a track of detail, as partiald analyze writes them, with pans and an attack."""
    table = b"1NVT" + struct.pack(">iii", 0x301, 20, 1) + b"PartialdAnalysis\t1\n" + bytes(5)
    pans = b"XPAN" + struct.pack(">iii3b5x", 0x101, 3, 1, -127, 40, 0)
    return sdif_of(frame(b"1NVT", 0, table), *[
        frame(b"1TRC", time, matrix(b"1TRC", [[n, 220 * n, 0.2, n, 0.1 * n] for n in (1, 2, 3)]), pans,
              b"XMRK" + struct.pack(">5i", 0x104, 1, 2, time == 0.01, 1)) for time in (0, 0.01, 1)])


def chords(notes):
    """Each note is its start, end, Hz and amplitude."""
    frames = []
    for time in sorted({time for note in notes for time in note[:2]}):
        rows = [[n, *note[2:], 0] for n, note in enumerate(notes) if note[0] == time]
        frames.append(frame(b"1MRK", time, markers(b"1BEG", [row[0] for row in rows]), matrix(b"1TRC", rows),
                            markers(b"1END", [n for n, note in enumerate(notes) if note[1] == time])))
    return sdif_of(*frames)


def resonances(rows, frame_type=b"1RES", matrix_type=b"1RES"):
    """Each row is Hz, amplitude, decay rate and phase. IRCAM's filters have a bandwidth for the rate."""
    if (frame_type, matrix_type) == (b"1REB", b"1RES"):
        rows = [[freq, amp, rate / np.pi, 7, 7] for freq, amp, rate, _ in rows]
    return sdif_of(frame(frame_type, 0, matrix(matrix_type, rows)))


def ats(times, amps, freqs, phases=None, noise=None, order="<", rate=44100, window=2000):
    """`amps` has a row for each frame. The other arrays are broadcast."""
    columns = np.stack(np.broadcast_arrays(amps, freqs, *[phases] * (phases is not None)), 2)
    bands = np.zeros((len(times), 0)) if noise is None else np.broadcast_to(noise, (len(times), 25))
    kind = 1 + (phases is not None) + 2 * (noise is not None)
    header = [123, rate, 441, window, columns.shape[1], len(times), 1, 20000, times[-1], kind]
    frames = np.column_stack([times, columns.reshape(len(times), -1), bands])
    return np.concatenate([header, frames.ravel()]).astype(f"{order}f8").tobytes()


def read_ats(path):
    """A little-endian file of type 4, as (window, tracks, energies by frame and band)."""
    numbers = np.fromfile(path, "<f8")
    frames = numbers[10:].reshape(int(numbers[5]), -1)
    partials = frames[:, 1:-25].reshape(len(frames), -1, 3).transpose(1, 0, 2)
    parts = [np.column_stack([frames[:, 0], part[:, [1, 0, 2]]]) for part in partials]
    return numbers[3], parts, frames[:, -25:]


def write_large(path, megabytes):
    """An SDIF file of 1000 quiet partials, which takes about its own size in memory."""
    many = matrix(b"1TRC", [[index, 100 + index, 1e-4, 0] for index in range(1000)])
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(sdif_of(*[frame(b"1TRC", step / 100, many) for step in range(megabytes * 65)]))
    return path


@contextlib.contextmanager
def held_back(path, is_changed=True):
    """Whoever opens the file meanwhile waits, for up to the kernel's lease-break-time of 45 s. A daemon that
    has the file in memory opens it only if it has changed."""
    if is_changed:
        path.touch()
    with open(path, "r+b") as file:
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # ignored by default, unlike SIGIO
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        yield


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
                if signature in (b"1TRC", b"RBEP", b"1HRM"):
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
