"""Checks that a recording of one of two outputs ends with the README's first tone."""

import sys

import numpy as np

from harness.sound import RATE, fit, purity

# These servers do not wait for a late client, so a busy machine leaves gaps. Most pieces have none.
pieces = np.fromfile(sys.argv[1], "<f4")[-RATE:].reshape(100, -1)
amplitude = np.median([fit(piece, 440)[0] for piece in pieces])
if abs(amplitude - 0.2 * np.sqrt(0.5)) > 1e-4:
    sys.exit(f"440 Hz has the amplitude {amplitude:.4f}, which is not 0.2 panned to the centre")
decibels = np.median([purity(piece, 440) if piece.any() else 0 for piece in pieces])
if decibels < 120:
    sys.exit(f"440 Hz is only {decibels:.0f} dB above the rest of the sound")
print(f"440 Hz leaves the port, {decibels:.0f} dB above its error.")
