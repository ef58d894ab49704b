"""Playing measured instruments, held against the formulas that their recordings were made from."""

import struct

import numpy as np
import pytest

from harness.midi import cc, off, on, pressure, score
from harness.notes import blown, decay_db, make_instrument, ratio, struck
from harness.programs import ROOT, Daemon
from harness.sound import (RATE, cents, decibels, during, envelope, key_hz, level, pitches, sin, snr,
                           spectrum)

REED, BRASS = (1, 0.1, 0.5, 0.05, 0.25), (0.3, 1, 0.1, 0.6, 0.05)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("instruments")
    strings = {f"{key:03}_{velocity:03}": struck(key, tilt + (key - 48) / 12)
               for key in (48, 60) for velocity, tilt in ((40, 1.5), (100, 0.5))}
    return {name: make_instrument(folder, name, notes) for name, notes in {
        "string": strings, "reed": {"a": blown(60.3, REED)}, "brass": {"a": blown(60, BRASS)},
        "layered": {"060_030": blown(60, REED), "060_120": blown(60, BRASS)}}.items()}


def levels(sound, key, start, end, ratios=range(1, 6)):
    return decibels([level(during(sound, start, end), key_hz(key) * r) for r in ratios])


def shape(amps):
    return decibels(np.array(amps) / amps[0])


@pytest.mark.parametrize("key, velocity, tilt", [(48, 100, 0.5), (60, 40, 2.5), (54, 100, 1), (51, 70, 1.25),
                                                 (72, 100, 1.5)])
def test_a_struck_note_has_its_neighbours_partials(render, made, key, velocity, tilt):
    sound = render(score((0, on(key, velocity))), patch=made["string"], duration=4.2)
    numbers = np.arange(1, 7)
    early, late, beyond = (levels(sound, key, t - 0.1, t + 0.1, ratio(numbers)) for t in (0.3, 1.3, 4))
    assert pitches(during(sound, 0.2, 0.7), floor=0.004)[:5] == pytest.approx(
        key_hz(key) * ratio(numbers[:5]), rel=3e-4)
    wanted = -tilt * decibels(numbers) - 0.3 * decay_db(numbers)
    assert early - early[0] == pytest.approx(wanted - wanted[0], abs=4 if 48 < key < 60 else 1)
    assert early - late == pytest.approx(decay_db(numbers), abs=1)
    assert (late - beyond)[:2] == pytest.approx(2.7 * decay_db(numbers[:2]), abs=2)


def test_there_is_no_border_between_keys_or_velocities(render, made):
    notes = [(key, 100) for key in np.arange(46, 62.1, 0.5)] + [(62, v) for v in range(100, 24, -3)]
    sound = render(score(*[event for n, (key, velocity) in enumerate(notes) for event in (
        (0.3 * n, cc(120, 0)), (0.3 * n, f"/note/on 1 {key} {velocity}"))],
                         (0, "/patch/set 1 response.velocity 0")),
        patch=made["string"], duration=0.3 * len(notes))
    heard = [levels(sound, key, 0.3 * n + 0.05, 0.3 * n + 0.29, ratio(np.arange(1, 5)))
             for n, (key, _) in enumerate(notes)]
    assert np.abs(np.diff(heard, axis=0)).max() < 2 and np.ptp(heard, axis=0)[3] > 15


def test_a_mistuned_recording_plays_in_the_current_tuning(render, made):
    sound = render(score((0, "/tuning/set 64 333"), (0, on(64, 100))), patch=made["reed"], duration=1.5)
    assert pitches(during(sound, 0.5, 1.5)) == pytest.approx(333 * np.arange(1, 6), rel=3e-4)


def test_beats_and_the_stereo_image_are_kept(render, tmp_path):
    time = np.arange(4 * RATE) / RATE
    first = [sin(200 * time + lead) * 0.1 for lead in (0, 0.25)]
    second = (sin(400 * time) + 0.5 * sin(403 * time)) * 0.05
    take = np.stack([first[0] + second, first[1] + second / 4], 1) * 10**(-6 * time / 20)[:, None]
    sound = render("0 /voice/on 1 1 200 1", patch=make_instrument(tmp_path, "a", {"a": take}), channels=2,
                   duration=3)
    left, right = (np.fft.rfft(during(side, 0, 3) * np.hanning(3 * RATE)) for side in sound.T)
    assert np.angle(right[600] / left[600]) == pytest.approx(np.pi / 2, abs=0.1)
    assert abs(right[1200] / left[1200]) == pytest.approx(0.25, rel=0.1)
    assert abs(left[1209] + left[1191]) > 0.3 * abs(left[1200]) > 10 * abs(left[609])


def test_vibrato_and_breath_noise_are_kept(render, tmp_path):
    patch = make_instrument(tmp_path, "a", {"a": blown(69, [1], vibrato_cents=30, noise=0.002, seconds=3)})
    sound = during(render(score((0, on(69, 100))), patch=patch, duration=9), 5, 9)
    bins = np.fft.rfft(sound)
    swing = cents(envelope(np.fft.irfft(bins * (np.arange(len(bins)) < 2400)))[1][9600:-9600], 440)
    freqs, amps = spectrum(swing)
    assert swing.std() * 2**0.5 == pytest.approx(30, rel=0.25)
    assert freqs[amps.argmax()] == pytest.approx(5.5, abs=0.3)
    power = abs(np.fft.rfft(sound * np.hanning(len(sound))))**2
    for low, high in ((1000, 3000), (3000, 9000)):
        wanted = 0.002**2 * (high - low) / 24000 / (0.2**2 / 2)
        assert 10 * np.log10(power[4 * low:4 * high].sum() / power.sum() / wanted) == pytest.approx(0,
                                                                                                    abs=1.5)


def test_a_held_note_goes_on_and_never_repeats(render):
    sound = render(score((0, on(67, 100))), patch="flute.instrument", duration=90, rate=16000)
    swings = decibels(np.sqrt(np.mean(np.reshape(sound[80000:], (-1, 3200))**2, 1)))
    assert abs(swings[:50].mean() - swings[-50:].mean()) < 0.5 and 0.1 < swings.std() < 1.5
    assert max(np.corrcoef(swings[lag:], swings[:-lag])[0, 1] for lag in range(10, 200)) < 0.5


@pytest.mark.parametrize("message, values", [(pressure, (0, 60, 127)), (lambda n: cc(2, n), (30, 80, 127))])
def test_pressure_and_breath_raise_tone_and_level(render, made, message, values):
    sound = render(score((0, on(60, 80)), *[(n, message(value)) for n, value in enumerate(values)]),
                   patch=made["reed"], duration=3)
    heard = np.array([levels(sound, 60, n + 0.4, n + 0.9) for n in range(3)])
    assert (np.diff(heard[:, 4] - heard[:, 0]) > 1.5).all()
    assert (np.diff([decibels(during(sound, n + 0.4, n + 0.9).std()) for n in range(3)]) > 0.8).all()


def test_breath_moves_through_measured_dynamics_but_a_zero_alone_does_not_mute(render, made):
    sound = render(score((0, cc(2, 0)), (0, on(60, 120)), (1, cc(2, 30)), (2, cc(2, 0))),
                   patch=made["layered"],
                   duration=2.5)
    for start, amps in ((0.4, BRASS), (1.4, REED)):
        heard = levels(sound, 60, start, start + 0.5)
        assert heard - heard[0] == pytest.approx(shape(amps), abs=1)
    assert not during(sound, 2.1, 2.5).any()


def test_the_morph_moves_each_partial_of_a_sounding_note(render, made):
    sound = render(score((0, "/patch/set 1 instrument.target brass"), (0, on(60, 100)),
                         *[(n, f"/patch/set 1 spectrum.morph {n / 2}") for n in (1, 2)]),
                   patch=made["reed"], library_path=made["brass"].parent, duration=3)
    ends = [np.array(amps) / np.linalg.norm(amps) for amps in (REED, BRASS)]
    for n in range(3):
        wanted = 0.07 * (100 / 127)**2 * (ends[0] + (ends[1] - ends[0]) * n / 2)
        assert levels(sound, 60, n + 0.4, n + 0.9) == pytest.approx(decibels(wanted), abs=1.2)


def test_the_rest_of_a_patch_applies_on_top(render, made):
    keys = ["spectrum.tilt -6.0206", "drawbars.3 0.5", "partials.2 amp 4", "patch.transpose 12",
            "spectrum.target saw"]
    sound = render(score(*[(0, f"/patch/set 1 {key}") for key in keys], (0, on(48, 100)),
                         (1, "/patch/set 1 spectrum.morph 1")), patch=made["reed"], duration=2)
    for start, amps in ((0.4, np.array(REED) * [1, 4, 1, 1, 1]), (1.4, 1 / np.arange(1, 6))):
        heard = levels(sound, 60, start, start + 0.5)
        assert heard - heard[0] == pytest.approx(shape(amps / np.arange(1, 6) * [1, 1, 0.5, 1, 1]), abs=1)


@pytest.mark.parametrize("patch", ["piano", "morph"])
def test_the_sound_does_not_depend_on_the_period(render, patch):
    played = score((0.0013, on(40, 90)), (0.1, on(71, 50)), (0.15, cc(1, 60)), (0.2, on(71, 99)),
                   (0.3, off(40)))
    first, *others = (np.array(render(played, patch=patch, channels=2, duration=0.6, period=period))
                      for period in (128, 32, 999))
    assert all(snr(other, first) > 100 for other in others)


def test_saved_patches_and_states_keep_their_instruments(render, made, tmp_path):
    (tmp_path / "far").mkdir()
    (tmp_path / "far/mine.instrument").write_bytes(made["reed"].read_bytes())
    note = "0 /note/on 1 60 100\n"
    sound = np.array(render("0 /patch/set 1 instrument.target voice\n0 /patch/set 1 spectrum.morph 0.5\n"
                            "0 /midi 176 2 90\n0 /patch/save 1 kept\n0 /state/save kept\n" + note,
                            patch=tmp_path / "far/mine.instrument", duration=0.3))
    (tmp_path / "far/mine.instrument").unlink()
    for load in ("0 /patch/load 1 kept\n0 /midi 176 2 90\n", "0 /state/load kept\n"):
        assert snr(render(load + note, duration=0.3), sound) > 100


def sealed(data):
    checksum = 0x811C9DC5
    for byte in data[28:]:
        checksum = (checksum ^ byte) * 0x01000193 % 2**32
    return data[:20] + struct.pack(">II", len(data), checksum) + data[28:]


@pytest.mark.parametrize("damage, cause", [
    (lambda data: b"", "the file is empty"),
    (lambda data: b"RIFF" + data[4:], "not an instrument"),
    (lambda data: data[:20], "truncated"),
    (lambda data: data[:-1], "truncated"),
    (lambda data: data + b"\0", "too long"),
    (lambda data: data[:19] + b"\2" + data[20:], "it has version 2"),
    (lambda data: data[:99] + bytes([data[99] ^ 1]) + data[100:], "checksum"),
    (lambda data: sealed(data[:-9]), "note 1: row"),
    (lambda data: sealed(data[:38] + struct.pack(">f", np.nan) + data[42:]), "note 1: its stiffness is"),
])
def test_a_bad_file_is_refused_with_its_cause(render, made, tmp_path, damage, cause):
    (tmp_path / "bad.instrument").write_bytes(damage(made["reed"].read_bytes()))
    refusal = render.refusal("0 /patch/set 1 instrument.file bad")
    assert "bad.instrument: " in refusal and cause in refusal


def test_the_old_sound_stays_after_a_refusal(start, jack, tmp_path, listen):
    (tmp_path / "bad.instrument").write_text("partiald instr.\n")
    daemon = start(Daemon, channels=1, patch="clarinet", library_path=tmp_path)
    assert daemon.osc.ask("/patch/set", 1, "instrument.file", "bad")[0] == "/fail"
    assert daemon.osc.ask("/patch/get", 1, "instrument.file")[-1] == "clarinet"
    daemon.osc.send("/note/on", 1, 57, 100)
    daemon.wait_for_status(voices=1)
    freqs, amps = spectrum(listen())
    assert freqs[amps.argmax()] % 220 == pytest.approx(0, abs=3)


def test_a_file_of_version_1_still_plays(render):
    sound = render(score((0, on(60, 100))), patch=ROOT / "tests/integration/stored/version-1.instrument",
                   duration=1)
    heard = levels(sound, 60, 0.4, 0.9)
    assert heard - heard[0] == pytest.approx(shape(REED), abs=1)
