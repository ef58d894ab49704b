"""This checkout renders the same bits as the last release. Run it with scripts/compare-release."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import factory
import meetings
import performances
from case import render
from corrections import CORRECTIONS
from harness.programs import PARTIALD

if "PARTIALD_RELEASE" not in os.environ:
    pytest.exit("run scripts/compare-release, which builds the release", 2)

RELEASE = Path(os.environ["PARTIALD_RELEASE"])
RELEASE_CONFIG = Path(os.environ["PARTIALD_RELEASE_SOURCE"], "config")
CASES = {**factory.cases(RELEASE_CONFIG), **performances.cases(), **meetings.cases()}


def difference(old, new):
    """Says how two renders differ, or returns None if they have the same bits."""
    (rate, old), (new_rate, new) = old, new
    if (rate, old.shape[1]) != (new_rate, new.shape[1]):
        return f"it has {new.shape[1]} channels at {new_rate} Hz, and had {old.shape[1]} at {rate} Hz"
    length = min(len(old), len(new))
    findings = [f"it has {len(new)} frames, and had {len(old)}"] if len(old) != len(new) else []
    old, new = old[:length], new[:length]
    frames = np.flatnonzero((old.view("<u4") != new.view("<u4")).any(axis=1))
    if len(frames):
        decibels = 20 * np.log10(max(abs(new.astype(float) - old).max(), 1e-300) / abs(old).max())
        findings.append(f"{len(frames)} frames differ from {frames[0] / rate:.5f} s to "
                        f"{frames[-1] / rate:.5f} s, by up to {decibels:.1f} dB against the release's peak")
    return "; ".join(findings) or None


@pytest.mark.parametrize("name", CASES)
def test_same_bits(name, tmp_path):
    case = CASES[name]()
    old = render(case, RELEASE, RELEASE, tmp_path / "release")
    for _, sound in old:
        assert np.isfinite(sound).all() and abs(sound).max() > 1e-4, "the case is silent, and shows nothing"
    new = render(case, PARTIALD, RELEASE, tmp_path / "new")
    findings = [f"output-{number}.wav: {finding}"
                for number, finding in enumerate(map(difference, old, new), 1) if finding]
    if name in CORRECTIONS and not findings:
        pytest.fail(f"{name} sounds as in the release, so remove it from corrections.py", pytrace=False)
    if findings and name not in CORRECTIONS:
        pytest.fail("\n".join([f"{name} differs from the release", *findings,
                               f"Inputs, outputs and commands are in {tmp_path}.",
                               "If the change is deliberate, give its reason in corrections.py."]),
                    pytrace=False)
    shutil.rmtree(tmp_path)


def test_each_correction_names_a_case_and_gives_a_reason():
    assert [name for name, reason in CORRECTIONS.items() if name not in CASES or not reason.strip()] == []


def test_one_bit_or_one_frame_is_a_difference():
    sound = np.array([[0.5, 0], [0.25, 0]], "<f4")
    assert difference((48000, sound), (48000, sound.copy())) is None
    for other in (np.nextafter(sound, 1), sound * np.array([1, -1], "<f4"), sound[:1], sound[:, :1]):
        assert difference((48000, sound), (48000, other))
