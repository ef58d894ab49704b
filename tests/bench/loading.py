"""Time and memory to load large partial-track files."""

import struct
from pathlib import Path
from typing import Callable, Iterator

import numpy as np

from harness.programs import PARTIALD
from harness.sound import RATE, snr
from measure import Bench, Failure, purity_text, verdict

# Each second has tracks of its own, all steady, so that any place in a file can be told by its sound.
TRACKS, FRAMES = 200, 100
AMP = 0.004
LINEAR = 12  # the most that ten times the input may multiply a cost by, noise allowed for

Writer = Callable[[int], Iterator[bytes]]


def tracks(second: int) -> list[tuple[int, int]]:
    """Index and frequency. Even numbers of Hz fall on the bins of half a second."""
    return [(second * TRACKS + k, 100 + 90 * k + 2 * (second % 41)) for k in range(TRACKS)]


def times(second: int) -> list[float]:
    return [second + frame / FRAMES for frame in range(FRAMES)]


def sdif(seconds: int) -> Iterator[bytes]:
    yield b"SDIF" + struct.pack(">3i", 8, 3, 1)
    for second in range(seconds):
        matrix = b"1TRC" + struct.pack(">3i", 4, TRACKS, 4) + b"".join(
            struct.pack(">4f", index + 1, freq, AMP, 0) for index, freq in tracks(second))
        for time in times(second):
            yield b"1TRC" + struct.pack(">idii", 16 + len(matrix), time, 0, 1) + matrix


def spear_by_frame(seconds: int) -> Iterator[bytes]:
    yield ("par-text-frame-format\npoint-type index frequency amplitude\n"
           f"partials-count {seconds * TRACKS}\nframe-count {seconds * FRAMES}\nframe-data\n").encode()
    for second in range(seconds):
        points = " ".join(f"{index} {freq:.6f} {AMP:.6f}" for index, freq in tracks(second))
        for time in times(second):
            yield f"{time:.6f} {TRACKS} {points}\n".encode()


def spear_by_partial(seconds: int) -> Iterator[bytes]:
    yield ("par-text-partials-format\npoint-type time frequency amplitude\n"
           f"partials-count {seconds * TRACKS}\npartials-data\n").encode()
    for second in range(seconds):
        stamps = [f"{time:.6f}" for time in times(second)]
        for index, freq in tracks(second):
            values = f" {freq:.6f} {AMP:.6f}"
            yield (f"{index} {FRAMES} {stamps[0]} {stamps[-1]}\n"
                   f"{(values + ' ').join(stamps)}{values}\n").encode()


def write(path: Path, writer: Writer, size: float) -> int:
    """Writes about `size` bytes, and returns how many seconds that is."""
    seconds = 10
    for _ in range(2):
        seconds = round(seconds * size / sum(map(len, writer(seconds))))
    with open(path, "wb") as file:
        file.writelines(writer(seconds))
    return seconds


def purity_at_end(bench: Bench, path: Path, seconds: int) -> float:
    """Of the magnitude spectrum, in the last second of the file."""
    bench.render(f"0 /track/load 0 {path.name}\n0 /track/set 0 position {seconds - 0.9}\n0 /track/play 0\n",
                 duration=0.75)
    ideal = np.bincount([freq // 2 for _, freq in tracks(seconds - 1)], minlength=RATE // 4 + 1) * AMP
    purity = snr(abs(np.fft.rfft(bench.rendered()[-RATE // 2:, 0].astype(float))) * 4 / RATE, ideal)
    if not purity > 60:
        raise Failure(f"the end of {path.name} is not what was written: {purity:.0f} dB above its error")
    return purity


def load(bench: Bench, path: Path, writer: Writer, size: float) -> tuple[float, float]:
    """Seconds and peak bytes, for each byte of the file."""
    seconds = write(path, writer, size)
    size = path.stat().st_size
    wall = bench.best("/usr/bin/time", "-f", "%M", "-o", bench.folder / "peak", PARTIALD, "render", path,
                      "-o", bench.folder / "out.wav", "--duration", 0.01).wall
    peak = 1024 * int((bench.folder / "peak").read_text())
    print(f"    {size / 1e6:3.0f} MB: {wall:5.2f} s, {peak / 1e6:4.0f} MB at the peak, "
          f"{purity_text(purity_at_end(bench, path, seconds))}")
    path.unlink()
    return wall / size, peak / size


def loading(bench: Bench) -> None:
    print("Track files: wall time and memory of a whole render of their first 10 ms")
    for name, writer in (("tracks.sdif", sdif), ("frames.txt", spear_by_frame),
                         ("partials.txt", spear_by_partial)):
        print(f"  {writer.__name__.replace('_', ' ').replace('sdif', 'SDIF').replace('spear', 'SPEAR')}")
        small, (wall, peak) = (load(bench, bench.folder / name, writer, size) for size in (1e7, 1e8))
        growth = 10 * np.divide((wall, peak), small)
        print(f"    target 3 s: {verdict(wall * 1e8 < 3)};  {peak:.2f} x its size, target 2: "
              f"{verdict(peak < 2)};  {growth[0]:.1f} x the time and {growth[1]:.1f} x the memory, "
              f"linear: {verdict(max(growth) <= LINEAR)}")
