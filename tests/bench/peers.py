"""Speed, purity and drift of the other synthesisers, each in the fastest of its usual set-ups."""

import math
from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np

import peer_programs
import tones
import workloads
from harness.sound import RATE, decibels, snr
from measure import Bench, Failure, timed
from peer_programs import Player, csound_adsynt2, csound_poscil, faust, pd, scsynth
from workloads import PARTIALS

Setup = Callable[[Path, np.ndarray, np.ndarray], Player]

KLANG = "Klang.ar(`[freqs, amps, nil])"
SINES = "freqs.size.collect { |k| SinOsc.ar(freqs[k]) * amps[k] }.sum"
SETUPS: dict[str, dict[str, Setup]] = {
    "scsynth Klang": {f"{n} a synth": partial(scsynth, graph=KLANG, size=n) for n in (256, 1024)},
    "scsynth SinOsc": {"128 a synth": partial(scsynth, graph=SINES, size=128)},
    "Csound adsynt2": {f"table of {n}": partial(csound_adsynt2, table=n) for n in (4096, 16384)},
    "Csound poscil": {f"{n} a note": partial(csound_poscil, size=n) for n in (8, 32)},
    "Pd osc~": {f"block~ {n}": partial(pd, block=n) for n in (64, 128)},
    "Faust oscrs": {"16 an instance": partial(faust, size=16), "32 an instance": partial(faust, size=32),
                    "16 with -vec": partial(faust, size=16, options="-vec")},
    "Faust oscrs -double": {f"{n} an instance": partial(faust, size=n, options="-double") for n in (16, 32)},
}
TONES = (27.5, 440.0078125, 997.0078125, 5000.5, 14999.9921875)
DRIFT_SECONDS = 60
SETTLED = 1024  # frames; adsynt2 fades in


def check_bank(heard: np.ndarray, seconds: int) -> None:
    """The right wave early on, before drift tells, give or take a frame; the right level at the end."""
    if len(heard) < seconds * RATE:
        raise Failure(f"it wrote {len(heard)} frames instead of {seconds * RATE}")
    frames = workloads.spot_frames(SETTLED, 2 * SETTLED, 100)
    ideal = workloads.exact_frames(workloads.steady(PARTIALS, seconds), frames)[:, 0]
    likeness = max(snr(heard[frames + lag], ideal) for lag in (-1, 0, 1))
    level = decibels(np.std(heard[-RATE:]) * 2**0.5 / np.linalg.norm(workloads.partials(PARTIALS)[1]))
    if not (likeness > 40 and abs(level) < 1):
        raise Failure(f"it played something else: {likeness:.0f} dB above its error, "
                      f"and {level:+.1f} dB in level at the end")


def speed(bench: Bench, setup: Setup) -> float:
    """Partials per core, less the time of a run that only sets them up."""
    command = setup(bench.folder, *workloads.partials(PARTIALS))
    start = bench.best(*command(0), cwd=bench.folder).cpu
    seconds = math.ceil(0.6 / max(timed(*command(1), cwd=bench.folder).cpu - start, 0.05))
    whole = bench.best(*command(seconds), cwd=bench.folder).cpu
    check_bank(peer_programs.played(bench.folder), seconds)
    return PARTIALS * seconds / (whole - start)


def speeds(bench: Bench, name: str) -> dict[str, float]:
    """Of each of a peer's set-ups."""
    try:
        found = {label: speed(bench, setup) for label, setup in SETUPS[name].items()}
    except Failure as failure:
        raise Failure(f"{name}: {failure}") from None
    bench.peer_speeds[name] = max(found.values())
    return found


def klang(bench: Bench) -> tuple[str, float]:
    """The steady figure that the workloads are compared with."""
    name = "scsynth Klang"
    if bench.given_speed:
        return "the given peer", bench.given_speed
    return name, bench.peer_speeds.get(name) or max(speeds(bench, name).values())


def quality(bench: Bench, setup: Setup) -> tuple[float, float]:
    """The worst purity of the test tones, and their worst drift in cycles a day."""
    def judge(freq: float) -> tuple[float, float]:
        command = setup(bench.folder, np.array([freq]), np.array([0.5]))
        timed(*command(DRIFT_SECONDS + 2), cwd=bench.folder)
        heard = peer_programs.played(bench.folder)[SETTLED:].astype(float)
        purity, drift = tones.judge(heard[:RATE], heard[DRIFT_SECONDS * RATE:][:RATE], freq, DRIFT_SECONDS)
        if drift > DRIFT_SECONDS:
            raise Failure(f"a tone of {freq} Hz came out more than 1 Hz off")
        return purity, drift * 86400 / DRIFT_SECONDS

    purities, drifts = zip(*map(judge, TONES))
    return min(purities), max(drifts)
