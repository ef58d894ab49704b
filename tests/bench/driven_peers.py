"""The other synthesisers that can be driven, given the same frames as partiald.

Each takes a frame's values as a step, at the start of a block. Smoothing them would cost it more.
"""

from pathlib import Path

import numpy as np

import driving
import peer_programs
from driving import Frames
from harness import osc
from harness.sound import RATE, decibels, snr, write_wav
from measure import Bench, Failure, timed
from peer_programs import PERIOD, Player
from workloads import PARTIALS

FRAME_RATE = 60
SECONDS = 1
SYNTH_SIZE = 128
BUSES_A_MESSAGE = 1024  # scsynth limits the size of a score's packets


def set_buses(first: int, values: np.ndarray) -> bytes:
    return (osc.padded(b"/c_setn") + osc.padded(b",ii" + b"f" * len(values)) +
            np.array([first, len(values)], ">i4").tobytes() + values.astype(">f4").tobytes())


def scsynth(folder: Path, frames: Frames) -> Player:
    """DynKlang is a sum of SinOsc. Here it reads its frequencies and amplitudes from control buses."""
    count = frames.freqs.shape[1]
    size = min(SYNTH_SIZE, count)
    peer_programs.compile_synths(folder, f"""SynthDef("part", {{ |first|
        Out.ar(0, DynKlang.ar(`[In.kr(first, {size}), In.kr(first + {count}, {size}), nil]))
        }}).writeDefFile("{folder}/");""")
    start = [osc.bundle(0, osc.message("/d_load", f"{folder}/part.scsyndef")),
             *(osc.bundle(0, osc.message("/s_new", "part", -1, 0, 0, "first", first))
               for first in range(0, count, size))]
    changes = [[osc.bundle(round(k / frames.rate * 2**32), set_buses(first, values[first:][:BUSES_A_MESSAGE]))
                for first in range(0, 2 * count, BUSES_A_MESSAGE)]
               for k, values in enumerate(np.hstack([frames.freqs, frames.amps]))]
    return lambda seconds: [
        *peer_programs.scsynth_command(folder, sum(changes[:seconds * frames.rate], start), seconds),
        "-c", 2 * count]


def csound(folder: Path, frames: Frames) -> Player:
    """All frames are loaded beforehand, and each is copied into the tables that adsynt2 reads."""
    length, count = frames.freqs.shape
    write_wav(folder / "frames.wav", np.hstack([frames.freqs, frames.amps]).ravel())
    return peer_programs.csound(folder, f"""
        giSine ftgen 0, 0, 4096, 10, 1
        giFrames ftgen 0, 0, 0, -1, "{folder}/frames.wav", 0, 0, 0
        giFreqs ftgen 0, 0, {2 * count}, -2, 0
        giAmps ftgen 0, 0, {2 * count}, -2, 0
        instr 1
            kLast init -1
            kFrame = min(int(timeinstk() * ksmps * {frames.rate} / sr), {length - 1})
            if kFrame != kLast then
                vcopy giFreqs, giFrames, {count}, 0, kFrame * {2 * count}
                vcopy giAmps, giFrames, {count}, 0, kFrame * {2 * count} + {count}
                kLast = kFrame
            endif
            out adsynt2(1, 1, giSine, giFreqs, giAmps, {count}, 0)
        endin\n""", "i 1 0 $LENGTH\n")


SETUPS = {"scsynth DynKlang": scsynth, "Csound adsynt2": csound}


def check_following(bench: Bench, name: str) -> None:
    """A bank so small that its partials can be told apart must have the levels of a late frame."""
    frames, k, length = driving.wobbling(8, SECONDS, FRAME_RATE), 40, RATE // FRAME_RATE
    timed(*SETUPS[name](bench.folder, frames)(SECONDS), cwd=bench.folder)
    heard = peer_programs.played(bench.folder)[k * length + PERIOD:(k + 1) * length - PERIOD]
    angles = 2 * np.pi * np.outer(np.arange(len(heard)), frames.freqs[k]) / RATE
    parts = np.linalg.lstsq(np.hstack([np.sin(angles), np.cos(angles)]), heard, rcond=None)[0]
    if not (likeness := snr(np.hypot(*np.split(parts, 2)), frames.amps[k])) > 40:
        raise Failure(f"{name} did not follow the frames: its levels are {likeness:.0f} dB above their error")


def speed(bench: Bench, name: str) -> float:
    """Partials per core, less the time of a run that only sets them up."""
    check_following(bench, name)
    frames = driving.wobbling(PARTIALS, SECONDS, FRAME_RATE)
    command = SETUPS[name](bench.folder, frames)
    start, whole = (bench.best(*command(seconds), cwd=bench.folder).cpu for seconds in (0, SECONDS))
    heard = peer_programs.played(bench.folder)[RATE // 2:]
    if not abs(level := decibels(np.std(heard) * 2**0.5 / np.linalg.norm(frames.amps[-1]))) < 1:
        raise Failure(f"{name} played something else: its level is off by {level:+.1f} dB")
    return PARTIALS * SECONDS / (whole - start)
