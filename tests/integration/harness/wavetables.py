"""Wavetable files, written without the product, and what their frames should sound like."""

import struct

import numpy as np

from harness.sound import tone


def cycles_of(spectra, cycle):
    """A row of samples for each row of `spectra`, which holds each harmonic's sine as amp * exp(j phase)."""
    spectra = np.asarray(spectra, complex)
    turns = np.outer(1 + np.arange(spectra.shape[1]), np.arange(cycle)) / cycle
    return (spectra @ np.exp(2j * np.pi * turns)).imag


def spectra_of(frames):
    return 2j * np.fft.rfft(frames)[:, 1:(frames.shape[1] + 1) // 2] / frames.shape[1]


def note(spectrum, freq, frames):
    return sum(abs(sine) * tone(n * freq, frames, phase=np.angle(sine) / (2 * np.pi))
               for n, sine in enumerate(spectrum, 1))


def chunk(name, data):
    return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)


def clm(cycle):
    return chunk(b"clm ", b"<!>%04d 10000000 wavetable (a test)" % cycle)


def surge(cycle, name=b"srge"):
    return chunk(name, struct.pack("<ii", 1, cycle))


def cues(offsets):
    points = [struct.pack("<II4sIII", n, offset, b"data", 0, 0, offset) for n, offset in enumerate(offsets)]
    return chunk(b"cue ", struct.pack("<I", len(points)) + b"".join(points))


def loops(*spans):
    head = struct.pack("<9I", 0, 0, 22675, 60, 0, 0, 0, len(spans), 0)
    return chunk(b"smpl", head + b"".join(struct.pack("<6I", 0, 0, *span, 0, 0) for span in spans))


def wav(samples, before=b"", after=b""):
    layout = chunk(b"fmt ", struct.pack("<HHIIHH", 3, 1, 44100, 4 * 44100, 4, 32))
    return chunk(b"RIFF", b"WAVE" + layout + before + chunk(b"data", np.asarray(samples, "<f4").tobytes()) +
                 after)


def wt(frames, flags=0):
    full_scale = 32768 if flags & 8 else 16384
    data = np.round(frames * full_scale).astype("<i2") if flags & 4 else frames.astype("<f4")
    return b"vawt" + struct.pack("<IHH", frames.shape[1], len(frames), flags) + data.tobytes()
