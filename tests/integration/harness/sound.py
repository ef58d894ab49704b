"""Reading rendered sound, and the mathematics to hold it against."""

import struct

import numpy as np

RATE = 48000
GRID = 128  # frequency grid points per Hz, at the default resolution


def read_wav(path):
    """A 32-bit float WAV as (rate, frames by channels), without loading it."""
    with open(path, "rb") as file:
        assert file.read(12)[::8] == b"RW"
        while True:
            name, size = struct.unpack("<4sI", file.read(8))
            if name == b"data":
                break
            chunk = file.read(size)
            if name == b"fmt ":
                kind, channels, rate, _, _, bits = struct.unpack("<HHIIHH", chunk[:16])
        assert (kind, bits) == (3, 32)
        if size == 0:
            return rate, np.zeros((0, channels))
        return rate, np.memmap(path, "<f4", "r", file.tell(), (size // 4 // channels, channels))


def write_wav(path, sound, rate=RATE):
    sound = np.asarray(sound, "<f4")
    channels = sound.shape[1] if sound.ndim > 1 else 1
    path.write_bytes(struct.pack("<4sI4s4sIHHIIHH4sI", b"RIFF", 36 + sound.nbytes, b"WAVE", b"fmt ", 16, 3,
                                 channels, rate, 4 * channels * rate, 4 * channels, 32, b"data",
                                 sound.nbytes) + sound.tobytes())
    return path


def on_grid(freq):
    return round(freq * GRID) / GRID


def cycles(freq, frames, rate=RATE, start=0):
    """The exact phase of a tone on the grid, by integer arithmetic."""
    n = np.arange(start, start + frames, dtype=np.int64)
    return n * round(freq * GRID) % (GRID * rate) / (GRID * rate)


def sin(phase):
    return np.sin(2 * np.pi * phase)


def tone(freq, frames, rate=RATE, start=0, phase=0.0):
    return sin(cycles(freq, frames, rate, start) + phase)


def line(frames, *points):
    """Straight lines through (frame, value) points."""
    return np.interp(np.arange(frames), *zip(*points))


def integral(freqs, rate=RATE):
    """The phase of a frequency that is straight from each sample to the next."""
    steps = ((freqs[:-1] + freqs[1:]) / (2 * rate)).astype(np.longdouble)
    return np.concatenate([[0], np.cumsum(steps) % 1]).astype(float)


def snr(sound, ideal):
    """Signal to error, in dB."""
    ideal = np.asarray(ideal, float)
    assert np.shape(sound) == ideal.shape and ideal.any()
    return 10 * np.log10(np.sum(ideal**2) / max(np.sum((sound - ideal)**2), 1e-300))


def decibels(ratio):
    return 20 * np.log10(np.maximum(ratio, 1e-300))


def fit(sound, freq, rate=RATE):
    """The least-squares sinusoid at `freq`, as (amplitude, phase in cycles, the wave)."""
    angle = 2 * np.pi * freq * np.arange(len(sound)) / rate
    basis = np.stack([np.sin(angle), np.cos(angle)], 1)
    a, b = np.linalg.lstsq(basis, np.asarray(sound, float), rcond=None)[0]
    return np.hypot(a, b), np.arctan2(b, a) / (2 * np.pi), basis @ (a, b)


def purity(sound, freq, rate=RATE):
    """How well one unbroken sinusoid of any phase explains the sound, in dB."""
    return snr(sound, fit(sound, freq, rate)[2])


def largest_step(sound):
    return np.abs(np.diff(sound, axis=0)).max()


def onsets(sound, gap=200):
    """The frames at which sound starts after at least `gap` frames of silence."""
    heard = np.flatnonzero(sound)
    return heard[np.diff(heard, prepend=-1) > gap]


def during(sound, start, end, rate=RATE):
    return np.asarray(sound[round(start * rate):round(end * rate)], float)


def key_hz(key):
    return 440 * 2**((key - 69) / 12)


def cents(freq, reference):
    return 1200 * np.log2(freq / reference)


def level(sound, freq, rate=RATE):
    """The amplitude at one frequency, through a window that keeps the others out."""
    window = np.kaiser(len(sound), 14)
    wave = np.exp(-2j * np.pi * freq * np.arange(len(sound)) / rate)
    return 2 * abs(np.sum(sound * window * wave)) / window.sum()


def spectrum(sound, rate=RATE, padding=1):
    """As (frequencies, amplitudes)."""
    window = np.kaiser(len(sound), 14)
    size = padding * len(sound)
    return np.fft.rfftfreq(size, 1 / rate), 2 * abs(np.fft.rfft(sound * window, size)) / window.sum()


def spectrogram(sound):
    pieces = np.lib.stride_tricks.sliding_window_view(np.asarray(sound, float), 2048)[::512]
    return abs(np.fft.rfft(pieces * np.hanning(2048)))


def pitches(sound, rate=RATE, floor=0.01):
    """The frequencies of all peaks above `floor` times the highest."""
    freqs, amps = spectrum(sound, rate, 8)
    inner = amps[1:-1]
    peaks = 1 + np.flatnonzero((inner > amps[:-2]) & (inner >= amps[2:]) &
                               (inner > max(floor * amps.max(), 1e-7)))
    left, top, right = (np.log(amps[peaks + side]) for side in (-1, 0, 1))
    return list(freqs[peaks] + freqs[1] * (left - right) / (2 * (left - 2 * top + right)))


def keys_heard(sound, start, end):
    """The peaks between two times, as MIDI keys to a hundredth of a semitone."""
    return [round(69 + cents(freq, 440) / 100, 2) for freq in pitches(during(sound, start, end))]


def envelope(sound, rate=RATE):
    """A single partial's amplitude and frequency at each frame. It should start and end silent."""
    halves = np.fft.fft(np.asarray(sound, float), 2 * len(sound))
    halves[len(sound):] = 0
    analytic = 2 * np.fft.ifft(halves)[:len(sound)]
    return abs(analytic), np.gradient(np.unwrap(np.angle(analytic))) * rate / (2 * np.pi)


def loudness(sound):
    """In dB, of the loudest 0.4 s, with a weighting close to that of ITU-R BS.1770."""
    freqs = np.fft.rfftfreq(len(sound), 1 / RATE)
    weight = freqs**2 / (freqs**2 + 38**2) * (1 + 0.58 * freqs**2 / (freqs**2 + 1500**2))
    energy = np.cumsum(np.fft.irfft(np.fft.rfft(sound) * weight)**2)
    return 10 * np.log10(np.max(energy[19200:] - energy[:-19200]) / 19200)
