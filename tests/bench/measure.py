"""Timing other programs, and what the parts of one benchmark run share."""

import resource
import subprocess
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from harness import programs, sound

PURITY_DB = 130


class Failure(Exception):
    """A program refused its job or played something else, so there is no figure to report."""


@dataclass(frozen=True)
class Usage:
    cpu: float  # seconds, user and system, of all threads
    wall: float
    stdout: str


def timed(*words: object, **options: Any) -> Usage:
    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    cpu, wall = used(), time.perf_counter()
    result = programs.run(*words, timeout=900, stdin=subprocess.DEVNULL, errors="replace", **options)
    if result.returncode != 0:
        raise Failure(f"{Path(str(words[0])).name} ended with status {result.returncode}: "
                      f"{(result.stderr or result.stdout).strip()[-500:]}")
    return Usage(used() - cpu, time.perf_counter() - wall, result.stdout)


@dataclass
class Bench:
    folder: Path
    kernels: list[str]  # fastest first
    repeats: int
    chart: Path | None = None
    given_speed: float | None = None  # to stand for the peers
    peer_speeds: dict[str, float] = field(default_factory=dict)  # partials per core, once known

    def best(self, *words: object, **options: Any) -> Usage:
        """The least times of several runs: whatever else the machine does can only add to them."""
        runs = [timed(*words, **options) for _ in range(self.repeats)]
        return Usage(min(run.cpu for run in runs), min(run.wall for run in runs), runs[-1].stdout)

    def render_words(self, score: str | bytes, **options: object) -> list[object]:
        """The command that renders a score, in mono unless told otherwise."""
        (self.folder / "score.txt").write_bytes(score.encode() if isinstance(score, str) else score)
        return [programs.PARTIALD, "render", self.folder / "score.txt", "-o", self.folder / "out.wav",
                *programs.flags({"channels": 1, "engine_kernel": self.kernels[0], **options})]

    def render(self, score: str, **options: object) -> Usage:
        return self.best(*self.render_words(score, **options))

    def rendered(self) -> np.ndarray:
        """The last render, as frames by channels."""
        return sound.read_wav(self.folder / "out.wav")[1]


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def purity_text(purity: float) -> str:
    return f"{purity:5.1f} dB" + ("" if purity >= PURITY_DB else f" (MISSED {PURITY_DB})")
