"""Reading SDIF harmonics, chords and resonances, and ATS."""

import struct

import numpy as np
import pytest
from pytest import approx

from harness import sound, tracks
from harness.programs import sample
from harness.tracks import frame, markers, matrix, sdif_of, steady

MODEL = [[220, 0.3, 3, 0], [587, 0.1, 40, 1], [900, 0, 0, 0]]
TIMES = np.arange(11) / 20
TONE = tracks.ats(TIMES, np.full((11, 1), 0.3), 220)


def ringing(rows, frames, ratio=1):
    time = np.arange(frames) / sound.RATE
    return sum(amp * np.exp(-rate * time) * np.sin(2 * np.pi * freq * ratio * time + phase)
               for freq, amp, rate, phase in rows)


def band_powers(played, edges):
    powers = 2 * abs(np.fft.rfft(played))**2 / len(played)**2
    return np.histogram(np.fft.rfftfreq(len(played), 1 / sound.RATE), edges, weights=powers)[0]


def with_number(content, index, number):
    return content[:8 * index] + struct.pack("<d", number) + content[8 * index + 8:]


def chord(time, begun=(), rows=(), ended=(), stream=0):
    return frame(b"1MRK", time, markers(b"1BEG", begun), matrix(b"1TRC", rows), markers(b"1END", ended),
                 stream=stream)


def test_chords_last_from_their_beginnings_to_their_ends(render):
    notes = [[0.1, 0.5, 220, 0.3], [0.1, 0.3, 440, 0.1], [0.3, 0.6, 700, 0.2]]
    played = render(tracks.chords(notes))
    expected = [steady(freq, amp, start, end) for start, end, freq, amp in notes]
    assert sound.snr(played, tracks.ideal(expected, len(played))) > 35


@pytest.mark.parametrize("frames, spans", [
    ([chord(0.1, [1], [[1, 300, 0.2]]), chord(0.2, [1], [[1, 500, 0.2]], [1]), chord(0.4, ended=[1])],
     [(300, 0.1, 0.2), (500, 0.2, 0.4)]),
    ([chord(0.1, [9], [[1, 300, 0.2], [2, 500, 0.2]]), chord(0.2, ended=[9]), chord(0.4, [1])],
     [(300, 0.1, 0.2), (500, 0.1, 0.2)]),
    ([chord(0.1, [1, 2], [[1, 300, 0.2], [2, 500, 0.2]]), chord(0.2, [], [[1, 300, 0.2]], [1]),
      chord(0.4, [3])], [(300, 0.1, 0.2), (500, 0.1, 0.4)]),
    ([chord(0.1, [1], [[1, 300, 0.2]]), chord(0.1, [1], [[1, 500, 0.2]], stream=1), chord(0.2, ended=[1]),
      chord(0.4, ended=[1], stream=1)], [(300, 0.1, 0.2), (500, 0.1, 0.4)]),
], ids=["an index used again", "one marker for a chord", "a row at the end, and no end", "streams"])
def test_chords_from_other_writers(render, frames, spans):
    played = render(sdif_of(*frames), duration=0.5)
    assert sound.snr(played, tracks.ideal([steady(freq, 0.2, *span) for freq, *span in spans], 24000)) > 30


@pytest.mark.parametrize("kind", tracks.RESONANCE_KINDS, ids=str)
def test_resonances_ring_down_by_80_db(render, kind):
    rows = [[*row[:3], 0 if kind == (b"1REB", b"1RES") else row[3]] for row in MODEL]
    played = render(tracks.resonances(rows, *kind))
    assert len(played) / 48000 == approx(np.log(1e4) / 3, abs=0.01)
    assert sound.snr(played[240:], ringing(rows, len(played))[240:]) > 60


def test_each_key_strikes_a_model_at_its_own_pitch(render, tmp_path):
    (tmp_path / "bar.sdif").write_bytes(tracks.resonances(MODEL))
    (tmp_path / "bar.ini").write_text("[patch]\ngain = 1\n[track]\nfile = bar\nroot = 57\n")
    played = render("0 /note/on 1 69 127", patch="bar", duration=1)
    assert sound.snr(played[480:], ringing(MODEL, 48000, 2)[480:] / np.hypot(0.3, 0.1)) > 50


def test_a_file_of_several_kinds_plays_one_and_says_so(render):
    harmonics = [frame(b"1HRM", time, matrix(b"1HRM", [[1, 500, 0.2]])) for time in (0, 0.3)]
    others = tracks.resonances(MODEL)[16:] + frame(b"1TRC", 0)
    assert sound.pitches(render(sdif_of(*harmonics, others))) == approx([500], abs=0.1)
    assert "its harmonics are played, and its resonances are left out" in render.result.stderr
    assert sound.pitches(render(tracks.sdif([steady(300)]) + b"".join(harmonics))) == approx([300], abs=0.1)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("noise", [None, 0])
@pytest.mark.parametrize("phases", [None, [1, 2]])
def test_every_type_of_ats(render, phases, noise, order):
    """The second partial comes late, and has no frequency while it is silent."""
    amps = np.stack([0.1 + 0.4 * TIMES, 0.2 * (abs(TIMES - 0.3) < 0.11)], 1)
    freqs = np.stack([300 + 200 * TIMES, 2010 * (amps[:, 1] > 0)], 1)
    played = render(tracks.ats(TIMES, amps, freqs, phases, noise, order))
    starts = [1, 2 - 2 * np.pi * 2010 * 0.05] if phases else [-np.pi / 2] * 2
    expected = [np.stack(np.broadcast_arrays(TIMES, freqs[:, 0], amps[:, 0], starts[0]), 1),
                np.stack(np.broadcast_arrays(TIMES, 2010, amps[:, 1], starts[1]), 1)[3:10]]
    assert sound.snr(played[240:], tracks.ideal(expected, len(played))[240:]) > 40


def test_the_last_frame_of_ats_holds_until_the_stated_end(render):
    assert len(render(with_number(TONE, 8, 0.515))) - len(render(TONE)) == approx(720, abs=64)
    assert len(render(with_number(TONE, 8, 99))) == len(render(TONE))


def test_ats_noise_has_its_power_and_fills_its_band_evenly(render):
    energies = np.zeros(25)
    energies[[16, 23]] = 0.5, 2
    played = render(tracks.ats([0, 4], np.zeros((2, 0)), 0, noise=energies))
    powers = band_powers(played, [0, 2600, 4300, 11400, 16100, 24000])
    assert 10 * np.log10(powers[[1, 3]] / (energies[[16, 23]] / (0.36 * 2000))) == approx([0, 0], abs=0.3)
    assert powers[[0, 2, 4]].sum() < powers.sum() / 100
    assert np.ptp(10 * np.log10(band_powers(played, np.arange(12400, 15100, 100)))) < 2


@pytest.mark.parametrize("content, words", [
    (tracks.resonances([[220, 0.3, -1, 0]]), "byte 56: decay rate: -1 is out of range"),
    (tracks.resonances([[220, 0.3]]), "a 1RES matrix has at least 3 columns, not 2"),
    (tracks.resonances([[220, 0, 1, 0]]), "no partials in it"),
    (tracks.resonances(MODEL)[:-8], "cut short"),
    (sdif_of(chord(1, [1], [[1, 300, 0.2]])), "at 1 s: partial 1: it never ends"),
    (sdif_of(chord(0, [1], [[1, -3, 0.2]]), chord(1, ended=[1])), "at 0 s: partial 1: frequency: -3"),
    (sdif_of(chord(np.nan, [1], [[1, 300, 0.2]])), "time: nan"),
    (sdif_of(chord(0, [1]), chord(1, ended=[1])), "chords or resonances in this SDIF file; it holds 1MRK"),
    (TONE[:40], "byte 0: the file is cut short"),
    (TONE[:-8], "cut short: it has 10 of its 11 frames"),
    (TONE + bytes(8), "goes on after the 11 frames"),
    (with_number(TONE, 9, 5), "byte 72: type: 5 is out of range"),
    (with_number(TONE, 4, 1e9), "byte 32: partials: "),
    (with_number(TONE, 5, 1e12), "byte 40: frames: "),
    (with_number(TONE, 16, 0), "byte 128: the time goes back"),
    (with_number(TONE, 14, np.nan), "byte 104: partial 1: amplitude: nan"),
    (tracks.ats([0, 1], [[1], [1]], 220, noise=-1), "noise band 1: -1 is not an energy"),
    (tracks.ats([0, 1], [[1], [1]], 220, noise=1, window=0), "byte 24: window: 0 is out of range"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_bad_file_is_refused_with_its_place_and_cause(render, content, words):
    error = render.refusal(content)
    assert "score.txt" in error and words in error


def test_a_real_resonance_model_is_the_sum_of_its_decaying_sines(render):
    path = sample("tracks/Cbass.res.sdif")
    rows = np.fromfile(path, ">f4", offset=56).reshape(59, 4).astype(float)
    played = render(path, duration=3)
    assert sound.snr(played[240:], ringing(rows, len(played))[240:]) > 55


def test_real_harmonics_have_their_own_peaks_when_frozen_at_frames(render):
    path = sample("tracks/africa.hrm.sdif")
    points = np.concatenate(tracks.read(path))
    for time in np.unique(points[:, 0])[[50, 300, 600]]:
        played = render(f"0 /track/load 0 {path.name}\n0 /track/set 0 position {time}\n"
                        "0 /track/set 0 speed 0\n0 /track/play 0", duration=0.6, library_path=path.parent)
        played = played[4800:]
        rows = points[points[:, 0] == time]
        assert [sound.level(played, freq) for freq in rows[:, 1]] == approx(rows[:, 2], rel=0.01)


def test_a_real_ats_file_has_its_partials_and_its_noise(render):
    path = sample("tracks/cl.ats")
    window, parts, energies = tracks.read_ats(path)
    silenced = np.fromfile(path, "<f8")
    silenced[10:].reshape(len(energies), -1)[:, 1:-25:3] = 0
    played = np.array(render(path))
    harmonics = (np.arange(12) + 0.5) * 262.5
    ratios = band_powers(played, harmonics) / band_powers(tracks.ideal(parts, len(played)), harmonics)
    assert abs(10 * np.log10(ratios[::2])).max() < 0.2
    noise = render(silenced.tobytes())
    groups = [0, 14, 18, 21, 23]
    wanted = np.add.reduceat(energies.mean(0), groups) / (0.36 * window)
    powers = band_powers(noise, [*np.take(tracks.ATS_BANDS, groups), 24000])
    assert abs(10 * np.log10(powers / wanted)).max() < 1.5
