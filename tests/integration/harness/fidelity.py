"""Measures of how near a sound y is to a recording x.

Arrays are floats at one rate; mono and time-aligned, except where a function says otherwise.
"""
import numpy as np


def _pair(x, y):
    x, y = np.asarray(x, float), np.asarray(y, float)[:len(x)]
    return x, np.pad(y, (0, len(x) - len(y)))


def _db(a, b):
    return float(10 * np.log10(max(a, 1e-30) / max(b, 1e-30)))


def _magnitudes(x, size):
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(x, size // 2), size)[::size // 4]
    return np.abs(np.fft.rfft(frames * np.hanning(size + 1)[:-1]))


def spectrogram_db(x, y, rate, size=2048):
    """How far the error of the magnitude spectrogram lies below the original. Higher is better."""
    a, b = (_magnitudes(s, size) for s in _pair(x, y))
    return _db(np.sum(a ** 2), np.sum((a - b) ** 2))


def waveform_db(x, y, rate):
    """Signal over the sample-by-sample error, with no fit of gain or delay. Higher is better."""
    x, y = _pair(x, y)
    return _db(np.sum(x ** 2), np.sum((x - y) ** 2))


def log_mel_db(x, y, rate, size=1024, bands=64, range_db=80):
    """Mean absolute difference of mel band levels, 30 Hz to 16 kHz. Lower is better.

    Levels are floored range_db below the original's loudest cell. Frames in which the original is
    60 dB below its loudest frame are left out.
    """
    mels = np.linspace(*np.log1p(np.array([30, min(16000, rate / 2)]) / 700), bands + 2)
    edges, freqs = 700 * np.expm1(mels), np.fft.rfftfreq(size, 1 / rate)
    bank = np.array([np.interp(freqs, edges[i:i + 3], [0, 1, 0]) for i in range(bands)])
    a, b = (_magnitudes(s, size) ** 2 @ bank.T for s in _pair(x, y))
    floor = a.max() * 10 ** (-range_db / 10)
    live = a.sum(1) > 1e-6 * a.sum(1).max()
    return float(np.mean(np.abs(10 * np.log10(np.maximum(a, floor) / np.maximum(b, floor)))[live]))


def attacks(x, rate, rise_db=12):
    """Samples at which the next 10 ms are rise_db above the last 30 ms, and within 25 dB of the top."""
    ahead, behind, short = int(0.01 * rate), int(0.03 * rate), int(0.001 * rate)
    total = np.concatenate([[0], np.cumsum(np.square(x))])
    at = np.arange(behind + 2 * short, len(x) - behind)
    after, before = (total[at + ahead] - total[at]) / ahead, (total[at] - total[at - behind]) / behind
    rise = after / (before + 1e-3 * after + 1e-30) * (after > after.max() * 10 ** -2.5)
    found = []
    while rise.max() > 10 ** (rise_db / 10):
        i = int(rise.argmax())
        found.append(int(at[i]))
        rise[max(0, i - 8 * ahead):i + 8 * ahead] = 0
    return sorted(found)


def pre_echo_db(x, y, rate):
    """Energy that y adds from 32 to 2 ms before an attack, against the 30 ms after it.

    Added energy is the excess of y's power over x's in 2 ms blocks. The mean over the attacks, in
    dB, no lower than -80; NaN without attacks. Lower is better.
    """
    x, y = _pair(x, y)
    block, levels = int(0.002 * rate), []
    for at in attacks(x, rate):
        if at >= 16 * block:
            a, b = (np.sum(s[at - 16 * block:at - block].reshape(15, block) ** 2, 1) for s in (x, y))
            levels.append(max(-80, _db(np.maximum(b - a, 0).sum(), np.sum(x[at:at + 15 * block] ** 2))))
    return float(np.mean(levels)) if levels else float("nan")


def persistence(y, rate, low, high):
    """Correlation of the fine spectrum from low to high Hz with itself 4096 samples later.

    Noise gives 0, and steady tones 1.
    """
    power = _magnitudes(y, 4096)[4:-4] ** 2 + 1e-30
    smooth = np.array([np.convolve(frame, np.ones(61) / 61, "same") for frame in power])
    freqs = np.fft.rfftfreq(4096, 1 / rate)
    fine = np.log(power / smooth)[:, (freqs > low) & (freqs < high)]
    return float(np.corrcoef(fine[4:].ravel(), fine[:-4].ravel())[0, 1])


def _note_picture(y, rate):
    y = np.reshape(y, (len(y), -1))
    level = np.abs(y).max(1)
    y = y[max(0, np.argmax(level > 0.02 * level.max()) - rate // 1000):][:2 * rate]
    y = np.pad(y, ((1024, 2 * rate + 1024 - len(y)), (0, 0)))
    edges = 700 * np.expm1(np.linspace(*np.log1p(np.array([30, 12000]) / 700), 42))
    freqs = np.fft.rfftfreq(2048, 1 / rate)
    bank = np.array([np.interp(freqs, edges[i:i + 3], [0, 1, 0]) for i in range(40)])
    frames = (np.lib.stride_tricks.sliding_window_view(channel, 2048)[::1024] for channel in y.T)
    power = sum(np.abs(np.fft.rfft(f * np.hanning(2048))) ** 2 for f in frames) @ bank.T
    return 10 * np.log10(np.maximum(power / power.sum(), 1e-8))


def note_distance_db(x, y, rate):
    """Mean difference of mel band levels over two notes' first 2 s, at equal loudness. Lower is better.

    Each may have any number of channels, and silence in front. Use a rate of 44,100.
    """
    a, b = _note_picture(x, rate), _note_picture(y, rate)
    return float(np.abs(a - b)[(a > -79.9) | (b > -79.9)].mean())
