"""Wavetables: reading their frames, and playing them on rows and in patches."""

import struct

import numpy as np
import pytest
from pytest import approx

from harness import wavetables as waves
from harness.midi import cc, off, on, score
from harness.programs import Daemon, sample
from harness.sound import cycles, during, level, line, pitches, snr, spectrum, tone

SPECTRA = np.array([[0.4, 0, 0], [0.3j, -0.25, 0], [0.1, 0.2j, 0.3], [0.2, 0, -0.1j]])
FRAMES = waves.cycles_of(SPECTRA, 256)
LONG_FRAMES = waves.cycles_of(SPECTRA, 2048)
TABLE = waves.wav(FRAMES, waves.clm(256))
NOTE = "/voice/on 1 1 100 1"


@pytest.fixture
def play(render, tmp_path):
    """Plays 100 Hz on a patch with these lines in [spectrum], and returns it from 10 ms on."""
    def play_patch(content, lines="", events=(), name="a.wav", duration=0.2):
        if content:
            (tmp_path / name).write_bytes(content)
        (tmp_path / "p.ini").write_text(f"[patch]\ngain = 1\n[spectrum]\nfile = {name}\n{lines}")
        return np.array(render(score(*[(0, event) for event in (*events, NOTE)]), patch="p",
                               duration=duration))[480:]
    return play_patch


def likeness(played, sines):
    return snr(played, waves.note(sines, 100, 480 + len(played))[480:])


def on_a_row(render, words):
    return render(f"0 /table/load 0 {words}\n0 /bank/table 0 0\n0 /bank/set 0 110 1", duration=0.1)[480:]


def row_sound(cycle):
    return np.interp(cycles(110, 4800), np.arange(len(cycle)) / len(cycle), cycle, period=1)[480:]


@pytest.mark.parametrize("name, content, decibels", [
    ("a.wav", TABLE, 110), ("a.wav", waves.wav(FRAMES, after=waves.clm(256)), 110),
    ("a.wav", waves.wav(waves.cycles_of(SPECTRA, 601), waves.clm(601)), 110),
    ("a.wav", waves.wav(LONG_FRAMES, waves.chunk(b"uhWT", bytes(272))), 110),
    ("a.wav", waves.wav(FRAMES, waves.surge(256)), 110),
    ("a.wav", waves.wav(FRAMES, after=waves.cues([0, 256, 512, 768])), 110),
    ("a.wav", waves.wav(FRAMES, after=waves.loops((0, 255))), 110),
    ("a.wav", waves.wav(LONG_FRAMES, waves.loops()), 110),
    ("a.wav", waves.wav(FRAMES, waves.loops((0, 511)) + waves.surge(128), waves.clm(256)), 110),
    ("a.wt", waves.wt(FRAMES), 110), ("a.wt", waves.wt(FRAMES, 4), 80), ("a.wt", waves.wt(FRAMES, 12), 85),
    ("a.WT", waves.wt(FRAMES, 0x110) + b"<wtmeta/>\0", 110),
], ids=["clm", "clm last", "prime", "uhWT", "srge", "cue", "loop", "no loop", "several", "wt", "wt 15 bits",
        "wt 16 bits", "wt with XML"])
def test_a_file_that_states_its_frames_plays_one_of_them(play, render, name, content, decibels):
    assert likeness(play(content, "frame = 0.66666667", name=name), SPECTRA[2]) > decibels
    assert render.result.stderr == ""


@pytest.mark.parametrize("chunks", [
    b"", waves.loops((0, 1023)), waves.loops((0, 1024)), waves.loops((0, 1022)), waves.loops((100, 355)),
    waves.loops(), waves.cues([0, 256, 700]), waves.cues([0, 64]), waves.clm(2048),
    waves.chunk(b"clm ", b"x"),
], ids=range(10))
def test_a_single_cycle_stays_one_whatever_else_its_file_holds(play, render, chunks):
    assert likeness(play(waves.wav(waves.cycles_of(SPECTRA[2:3], 1024), chunks)), SPECTRA[2]) > 110
    assert render.result.stderr == ""


def test_frames_without_a_chunk_are_one_cycle_with_a_warning_until_they_are_told(play, render):
    content = waves.wav(waves.cycles_of([[0.3, n / 50] for n in range(8)], 2048))
    assert pitches(play(content), floor=0.5) == approx([800], abs=0.1)
    assert "a wavetable of 8 frames; if it is, set spectrum.cycle = 2048" in render.result.stderr
    assert likeness(play(content, "frame = 1\ncycle = 2048"), [0.3, 0.14]) > 110
    assert render.result.stderr == ""
    keys = ["/patch/set 1 spectrum.cycle 2048", "/patch/set 1 spectrum.file a"]
    for events in (keys[:1], keys[::-1], ["/patch/set 0 spectrum.file none", *keys]):
        assert likeness(play(content, "frame = 1", events), [0.3, 0.14]) > 110


def test_a_file_for_all_channels_is_read_once(render, tmp_path):
    (tmp_path / "a.wav").write_bytes(waves.wav(np.tile(LONG_FRAMES[0], 2)))
    played = render("0 /patch/set 0 spectrum.file a\n0 /voice/on 1 16 100 1", patch="saw", duration=0.2)
    assert pitches(played[480:]) == approx([200], abs=0.1) and render.result.stderr.count("warning") == 1


def test_frames_whose_offset_drifts_still_look_like_frames(play, render):
    play(waves.wav(FRAMES[2] + np.linspace(-0.5, 0.5, 64)[:, None]))
    assert "64 frames; if it is, set spectrum.cycle = 256" in render.result.stderr


def test_a_long_single_cycle_gets_no_warning(play, render):
    assert likeness(play(waves.wav(waves.cycles_of(SPECTRA[1:2], 8192))), SPECTRA[1]) > 110
    assert render.result.stderr == ""


@pytest.mark.parametrize("content, lines, words", [
    (TABLE, "cycle = 512", "its frames have 256 samples, so 512 is not used"),
    (waves.wav([*FRAMES.ravel(), 1, 1], waves.clm(256)), "", "its last 2 samples are less than a frame"),
    (waves.wav(FRAMES, waves.surge(256, b"srgo")), "", "marked as a recording"),
    (waves.wt(FRAMES, 1), "", "marked as a recording")], ids=range(4))
def test_doubts_are_warned_of(play, render, content, lines, words):
    assert likeness(play(content, "frame = 1\n" + lines), SPECTRA[3]) > 110
    assert words in render.result.stderr


def test_a_row_takes_one_frame(render, tmp_path):
    (tmp_path / "a.wav").write_bytes(TABLE)
    (tmp_path / "plain.wav").write_bytes(waves.wav(FRAMES))
    (tmp_path / "b.wt").write_bytes(waves.wt(FRAMES))
    for words, frame in (("a", 0), ("a 3", 3), ("plain 2 256", 2), ("b 1", 1)):
        assert snr(on_a_row(render, words), row_sound(FRAMES[frame])) > 100


def test_lines_targets_and_the_count_of_partials_apply_to_frames(play):
    lines = "shape = saw\nframe = 0.66666667\npartials = 2\n[partials]\n1 = amp 0.5\n2 = decay 9\n4 = 4 0.1"
    assert likeness(play(TABLE, lines), [0.5, 0.2j, 0, 0.1]) > 110
    assert likeness(play(TABLE, "partials = 2\ntarget = saw\nmorph = 0.5"), [0.7, -0.25]) > 110


def moving(positions):
    """A note that began in frame 0. Harmonics that are silent there have their loudest frame's phase."""
    amps = [np.interp(3 * positions, range(4), abs(column)) for column in SPECTRA.T]
    phases = [0, 0.5, 0]
    return sum(amps[n] * tone(100 * (n + 1), len(positions), phase=phases[n]) for n in range(3))[480:]


def test_between_frames_each_amplitude_is_blended_whatever_its_phase(play):
    assert likeness(play(TABLE, "frame = 0.1"), [0.37, -0.075]) > 110


def test_the_lfo_sweeps_through_the_frames_and_stops_at_the_ends(play):
    played = play(TABLE, "frame = 0.1\n[lfo]\nrate = 2\nframe = 1", duration=1)
    assert snr(played, moving(np.clip(0.1 + tone(2, 48000), 0, 1))) > 55


def test_the_filters_envelope_moves_the_frame_without_a_filter(play):
    played = play(TABLE, "[filter]\nframe = 0.9\nattack = 0.2\ndecay = 1", duration=1)
    time = np.arange(48000) / 48000
    assert snr(played, moving(0.9 * np.minimum(time / 0.2, 1000**(0.2 - time)))) > 55


def test_a_controller_moves_a_sounding_note_in_15_ms(play, render):
    play(TABLE, "[map]\nspectrum.frame = cc20")
    played = render(score((0, NOTE), (0.08, cc(20, 127))), patch="p", duration=0.2)[480:]
    ideal = moving(line(9600, (3840, 0), (4560, 1)))
    assert snr(played, ideal) > 25 and snr(played[4300:], ideal[4300:]) > 110


def test_velocity_picks_each_notes_own_frame_and_phases(play, render):
    play(TABLE, "[map]\nspectrum.frame = velocity 0 1\n[response]\nvelocity = 0")
    played = render(score((0, on(45, 1)), (0, on(57, 127))), patch="p", duration=0.2)
    ideal = waves.note([0.4 - 0.1 * 3 / 127, -0.25 * 3 / 127], 110, 9600) + waves.note(SPECTRA[3], 220, 9600)
    assert snr(played[480:], ideal[480:]) > 100


def test_a_sounding_note_keeps_its_wavetable_when_the_patch_takes_another(play, render):
    play(TABLE)
    played = render(score((0, NOTE), (0.02, "/patch/set 1 spectrum.file pwm"), (0.03, on(60)),
                          (0.04, off(60)), (0.05, "/patch/set 1 spectrum.frame 1")), patch="p", duration=0.5)
    assert snr(played[9600:], moving(np.ones(24000))[9120:]) > 110


def test_a_sweep_at_a_high_pitch_has_nothing_between_its_harmonics(render):
    keys = ["spectrum.file pwm", "spectrum.frame 0.5", "lfo.frame 0.5", "lfo.rate 1", "patch.gain 0.5"]
    played = render(score(*[(0, f"/patch/set 1 {key}") for key in keys], (0, "/voice/on 1 1 3520 1")),
                    patch="sine", duration=1.1)
    freqs, amps = spectrum(during(played, 0.1, 1.1))
    between = abs(freqs - 3520 * np.clip(np.round(freqs / 3520), 1, 6)) > 800
    assert amps[between].max() < 1e-5 * amps.max() and level(played, 6 * 3520) > 1e-3


def test_none_takes_a_wavetable_away(play):
    assert likeness(play(TABLE, events=["/patch/set 1 spectrum.file none"]), [1]) > 110


def test_saved_patches_and_states_keep_their_wavetable(play, render, tmp_path):
    (tmp_path / "data/partiald/tables").mkdir(parents=True)
    (tmp_path / "data/partiald/tables/b #2.wav").write_bytes(waves.wav(FRAMES))
    play(None, "cycle = 256\nframe = 1", ["/patch/save 1 kept", "/state/save kept"], '"b #2"')
    for load in ("/patch/load 1 kept", "/state/load kept"):
        played = render(score((0, load), (0, "/patch/set 1 spectrum.frame 0.33333333"), (0, NOTE),
                              (0, "/patch/get 1 spectrum.file")), duration=0.2)
        assert likeness(played[480:], SPECTRA[1]) > 110 and "b #2" in render.result.stdout


@pytest.mark.parametrize("name", ["a.wav", "sweep"])
def test_a_table_beside_its_patch_or_built_in_survives_saving(render, tmp_path_factory, name):
    desk = tmp_path_factory.mktemp("desk")
    (desk / "a.wav").write_bytes(TABLE)
    (desk / "p.ini").write_text(f"[spectrum]\nfile = {name}\nframe = 0.7\n[lfo]\nframe = 0.2")
    before = np.array(render(score((0, "/patch/save 1 kept"), (0, "/state/save kept"), (0, NOTE)),
                             patch=desk / "p.ini", duration=0.2))
    (desk / "a.wav").unlink()
    for load in ("/patch/load 1 kept", "/state/load kept"):
        assert np.array_equal(render(score((0, load), (0, NOTE)), duration=0.2), before)


def test_a_state_may_cut_one_file_in_two_ways(render, tmp_path):
    (tmp_path / "a.wav").write_bytes(waves.wav(FRAMES))
    keys = ["0 patch.gain 1", "1 spectrum.cycle 512", "2 spectrum.cycle 256", "0 spectrum.file a"]
    render(score(*[(0, f"/patch/set {key}") for key in keys], (0, "/state/save two")), patch="sine")
    played = render("0 /state/load two\n0 /voice/on 1 2 100 1", duration=0.2)
    assert likeness(played[480:], SPECTRA[0]) > 110


@pytest.mark.parametrize("name", ["pwm", "shapes", "sweep"])
def test_factory_tables_are_listed_in_tune_and_level(play, render, name):
    ends = [play(None, f"frame = {frame}", ["/library/list table"], name, 0.21) for frame in (0, 1)]
    assert name in render.result.stdout and snr(*ends) < 10
    for played in ends:
        assert np.mean(played**2) == approx(0.5, rel=0.01) and pitches(played)[0] == approx(100, abs=0.01)


def test_the_last_factory_shape_is_a_saw(play):
    played = play(None, "frame = 1", name="shapes")
    assert [level(played, 100 * n) * n / level(played, 100) for n in (2, 3, 50)] == approx([1] * 3, rel=1e-3)


@pytest.mark.parametrize("content, words, cause", [
    (TABLE, "4", "it has frames 0 to 3, and no frame 4"),
    (waves.wav(FRAMES), "1", "it is one cycle, with no frame 1"),
    (waves.wav(FRAMES), "0 2000", "its 1024 samples are fewer than a cycle of 2000"),
    (waves.wav(np.zeros(8194), waves.clm(2)), "", "4097 frames of 2 samples are more than the limit"),
    (waves.wav(np.zeros(140000), waves.clm(70000)), "", "longer than the limit of 65536"),
    (waves.wav([*FRAMES.ravel(), np.inf], waves.clm(256)), "", "sample 1024: inf"),
    (waves.wt(FRAMES)[:-1], "", "cut short: it has 3 of its 4 frames"), (b"vawt", "", "cut short"),
    (b"vawt" + struct.pack("<IHH", 256, 0, 0), "", "it declares 0 frames"),
    (b"vawt" + struct.pack("<IHH", 2**31, 512, 0), "", "longer than the limit of 4194304 samples"),
], ids=range(10))
def test_a_bad_file_or_frame_is_refused_with_its_cause(render, tmp_path, content, words, cause):
    (tmp_path / "a.wav").write_bytes(content)
    error = render.refusal(f"0 /table/load 0 a {words}")
    assert "a.wav" in error and cause in error


@pytest.mark.parametrize("length, cause",
                         [(2**17, "spectrum.cycle"), (2**22 + 1, "limit of 4194304 samples")])
def test_a_patch_refuses_a_file_that_is_too_long(render, tmp_path, length, cause):
    (tmp_path / "a.wav").write_bytes(waves.wav(np.zeros(length)))
    assert cause in render.refusal("0 /patch/set 1 spectrum.file a")


@pytest.mark.parametrize("name, kind, offset, count, frame, told", [
    ("clm.wav", "<f4", 58, 2, 1, 0), ("surge.wav", "<i2", 60, 1, 0, 0),
    ("AAHWOHYE.WAV", "<i2", 44, 64, 21, 256)])
def test_real_tables_play_their_own_frames(play, render, name, kind, offset, count, frame, told):
    content = sample(f"wavetables/{name}").read_bytes()
    frames = np.frombuffer(content, kind, 256 * count, offset).reshape(count, 256) / (kind == "<f4" or 32768)
    played = play(content, f"cycle = {told}\nframe = {frame / max(count - 1, 1)}")
    assert likeness(played, waves.spectra_of(frames)[frame]) > 80
    assert snr(on_a_row(render, f"a {frame} {told}"), row_sound(frames[frame])) > 100
    if told:
        play(content)
        assert "64 frames; if it is, set spectrum.cycle = 256" in render.result.stderr


def test_the_daemon_cuts_a_file_again_before_the_next_note(start, jack, listen, tmp_path):
    (tmp_path / "a.wav").write_bytes(waves.wav(FRAMES))
    client = start(Daemon, channels=1, library_path=tmp_path).osc
    client.send("/patch/reset", 1)
    for key, value in (("file", "a"), ("cycle", 256), ("frame", 1)):
        client.send("/patch/set", 1, f"spectrum.{key}", value)
    client.send("/voice/on", 1, 1, 100, 1)
    client.sync()
    assert pitches(listen()[4800:], floor=0.1) == approx([100, 300], abs=0.1)
