"""What MIDI messages and files mean, through `render` and the `sine` patch."""

import random

import numpy as np
import pytest
from pytest import approx

from harness import midi
from harness.midi import bend, cc, off, on, pressure, rpn, score
from harness.programs import sample
from harness.sound import (RATE, cents, decibels, during, envelope, key_hz, keys_heard, level,
                           onsets, snr)

SCALE = [60, 62, 64, 65, 67, 69, 71, 72]
RESETS = [bytes.fromhex(text) for text in (
    "f07e7f0901f7", "f07e7f0903f7", "f04110421240007f0041f7", "f043104c00007e00f7", "ff")]


@pytest.fixture
def heard(render):
    """Sends some bytes each half second, and returns the keys that sound after each."""
    def listen(*steps, **options):
        sound = render(score(*[(i / 2, step) for i, step in enumerate(steps)]), patch="sine",
                       duration=len(steps) / 2, **options)
        return [keys_heard(sound, i / 2 + 0.05, i / 2 + 0.5) for i in range(len(steps))]
    return listen


def test_bend_and_registered_parameters(heard):
    assert heard(on(69), bend(-1), rpn(0, 12, 50), bend(0) + rpn(1, 96), rpn(2, 61),
                 cc(99, 0) + cc(98, 2) + cc(6, 0), rpn(127, 0)) == [
        [69], [67], [56.5], [69.5], [66.5], [66.5], [66.5]]
    assert heard(on(69) + bend(-1), midi_bend_range=7) == [[62]]


@pytest.mark.parametrize("data, gains", [
    (on(69, 64), [(64 / 127)**2 * 0.5**0.5] * 2),
    (on(69) + cc(7, 100) + cc(11, 50) + cc(10, 0), [(100 / 127 * 50 / 127)**2, 0]),
    (on(69) + cc(10, 127) + cc(11, 9) + cc(121, 0), [0, 1]),
    (on(69) + cc(10, 0) + pressure(127), [10**(3 / 20), 0]),
])
def test_levels(render, data, gains):
    sound = render(score((0, "/patch/reset 1"), (0, "/patch/set 1 patch.gain 1"), (0, data)),
                   channels=2, duration=0.3)
    assert [level(sound[480:, side], 440) for side in (0, 1)] == approx(gains, rel=1e-4)


def test_program_change_spares_sounding_notes(heard):
    assert heard(on(100) + b"\xc0\x01" + on(117), b"\xc0\x00\xc0\x7f" + off(117) + on(70),
                 midi_programs="sine, square")[0] == [100, 117, 136.02]
    assert 70 in heard(b"\xc0\x00\xc0\x7f" + on(70), midi_programs="sine, square")[0]


def test_mpe_zones(heard):
    assert heard(rpn(6, 3) + bend(0.25, 2) + on(60, 127, 2) + on(48, 127, 3) + on(90, 127, 5),
                 bend(-1) + bend(-0.5, 3) + bend(0.5, 5),
                 rpn(0, 12, channel=4),
                 cc(64, 127) + off(60, 2) + bend(0, 2) + off(90, 5),
                 cc(64, 0), cc(123, 0))[2:] == [[40, 61, 91], [40, 61], [40], []]
    assert heard(rpn(6, 15) + rpn(6, 2, channel=16) + on(60, 127, 13) + on(70, 127, 14),
                 bend(0.5, 16), bend(-1)) == [[60, 70], [60, 71], [58, 71]]
    assert heard(bend(0.25, 9) + on(60, 127, 9), midi_mpe="lower") == [[72]]


def test_mpe_pressure_and_timbre_are_per_note(render):
    sound = during(render(score(
        (0, rpn(6, 15)), (0, "/patch/load 1 saw"), (0, on(57, 127, 2) + on(58, 127, 3)),
        (0.05, pressure(127, 2) + cc(74, 0, 3))), duration=1), 0.1, 1)
    a, b = ([level(sound, key_hz(key) * n) for n in (1, 2)] for key in (57, 58))
    assert decibels(np.array([a[0] / b[0], 2 * a[1] / a[0], 2 * b[1] / b[0]])) == approx(
        [3, 0, -3], abs=0.01)


def test_active_sensing_times_out(heard):
    assert heard(b"\xfe" + cc(64, 127) + on(60), b"\xf8", on(62), b"\xf8")[1:] == [[], [62], [62]]


def test_active_sensing_times_out_in_the_daemon(daemon):
    daemon.osc.send("/midi", *on(60))
    daemon.wait_for_status(voices=1)
    daemon.osc.send("/midi", 0xFE)
    daemon.wait_for_status(voices=0)


@pytest.mark.parametrize("events, reply", [
    ([cc(99, 1) + cc(98, 20) + cc(6, 127), cc(98, 21) + cc(6, 0)], ["148", "nrpn"]),
    ([cc(52, 127), cc(20, 127)], ["20"]),
    ([cc(52, 127)], ["52"]),
], ids=["nrpn", "fine byte first", "fine byte alone"])
def test_learn_replies(render, events, reply):
    render(score((0, "/patch/learn 1 filter.cutoff 100 10000"),
                 *[(0.1 + i / 1000, event) for i, event in enumerate(events)],
                 (0.3, "/patch/get 1 filter.cutoff")), duration=0.4)
    assert [words[1:] for words in render.replies()] == [
        ["/patch/learned", "1", "filter.cutoff", *reply],
        ["/patch/value", "1", "filter.cutoff", "10000"]]


def test_learn_with_pickup(render):
    render(score((0, "/patch/reset 1"), (0, "/midi/learn 1 spectrum.morph pickup 0 1"),
                 (0.1, cc(20, 90)), (0.1, "/patch/get 1 spectrum.morph"),
                 (0.2, cc(20, 0) + cc(20, 127)), (0.2, "/patch/get 1 spectrum.morph")))
    assert [words[-1] for words in render.replies()] == ["pickup", "0", "1"]


def test_a_saved_state_keeps_master_controls_modes_and_parameters(heard):
    assert heard("/patch/set 1 map.patch.transpose nrpn300 add 0 12",
                 bytes.fromhex("f07f7f04040042f7") + cc(126, 1) + cc(99, 2) + cc(98, 44) + cc(6, 127),
                 "/state/save midi", b"\xff", "/state/load midi", on(50) + on(60))[-1] == [74]


@pytest.mark.parametrize("seconds", [2, 4])
def test_a_slow_sweep_of_a_resonant_filter_has_no_steps(render, seconds):
    settings = ["spectrum.shape saw", "filter.type lowpass", "filter.resonance 0.8",
                "map.filter.cutoff cc20 200 8000"]
    sound = render(score(*[(0, f"/patch/set 1 {setting}") for setting in settings], (0, on(45)),
                         *[(seconds * value / 127, cc(20, value)) for value in range(128)]),
                   patch="sine", duration=seconds)
    sound = during(sound, 0.1, seconds)
    power = np.abs(np.fft.rfft(sound * np.kaiser(len(sound), 12)))**2
    from_harmonic = np.abs((np.fft.rfftfreq(len(sound), 1 / RATE) + 55) % 110 - 55)
    assert 10 * np.log10(power[from_harmonic > 30].sum() / power.sum()) < -70


def random_stream(seed):
    """Anything at all, and then every key and pedal that may be down goes up."""
    rng = random.Random(seed)
    events = []
    for i in range(1500):
        channel, key = rng.choice([1, 2, 3, 16]), rng.randrange(58, 64)
        events.append((i / 1500, rng.choices([
            on(key, rng.randrange(128), channel), off(key, channel),
            cc(rng.choice([64, 66]), rng.choice([0, 127]), channel),
            cc(rng.randrange(128), rng.randrange(128), channel), bend(rng.random() - 0.5, channel),
            bytes([0xBF + channel, rng.randrange(16)]), rpn(6, rng.randrange(4), 0, channel),
            f"/patch/set {channel} patch.mode {rng.randrange(3)}", rng.randbytes(3),
            rng.choice(RESETS), cc(64, rng.randrange(128), channel),
        ], [30, 20, 10, 5, 5, 3, 1, 3, 3, 0.3, 3])[0]))
    return events + [(1, off(key, channel)) for channel in range(1, 17) for key in range(128)] + [
        (1, cc(pedal, 0, channel)) for channel in range(1, 17) for pedal in (64, 66)]


@pytest.mark.parametrize("seed", [0, 3, 11])
def test_random_streams_leave_no_note_stuck(render, seed):
    sound = render(score(*random_stream(seed), (7.1, "/status")), duration=7.2, rate=8000,
                   voices_count=4 + 8 * seed, voices_partials=16)
    assert sound[:8000].any() and not sound[-800:].any() and " voices 0 " in render.result.stdout


def test_after_a_reset_a_note_sounds_the_same(render):
    def note_after(*events):
        sound = render(score(*events, (1.5, RESETS[0]), (1.6, on(60, 100) + on(67, 80, 2))),
                       patch="organ", duration=1.9, voices_partials=16)
        return np.array(during(sound, 1.55, 1.9))

    stream = [event for event in random_stream(5) if not isinstance(event[1], str)]
    assert snr(note_after(*stream), note_after()) > 120


@pytest.mark.parametrize("seed", [20, 21])
def test_the_period_does_not_change_what_is_played(render, seed):
    options = {"duration": 1.2, "channels": 3, "voices_count": 8, "voices_partials": 64}
    usual = np.array(render(score(*random_stream(seed)), **options))
    for period in (16, 441, 4096):
        assert snr(render(score(*random_stream(seed)), period=period, **options), usual) > 120


def blips(*waits):
    return midi.track(*[event for wait in waits for event in ((wait, on(81)), (10, off(81)))])


TEMPI = midi.track((0, midi.tempo(0.25)), (960, midi.tempo(1)))


@pytest.mark.parametrize("data, times", [
    (midi.file(blips(480, 470), kind=0), [0.5, 1]),
    (midi.file(TEMPI, blips(480, 710)), [0.25, 1]),
    (midi.file(blips(1200), midi.chunk(b"XFIH", b"???"), TEMPI, blips(480)) + b"\0\0", [0.25, 1]),
    (midi.file(TEMPI, blips(250, 740), division=0xE728), [0.25, 1]),
    (midi.file(blips(3000), division=0xE364), [1.001]),
    (b"RIFF....RMIDdata...." + midi.file(blips(480)), [0.5]),
    (midi.file(midi.track((480, on(81)), (0, b"\xff\x01\x02hi"), (10, b"\x51\0"),
                          (0, b"\xf0\x02\x7d\xf7"), (470, b"\x51\x7f"))), [0.5, 1]),
], ids=["type 0", "tempo", "unknown chunk", "smpte", "drop frame", "riff", "running status"])
def test_midi_files(render, data, times):
    assert list(onsets(render(data, patch="sine", duration=1.1)) - 1) == [
        round(time * RATE) for time in times]


def test_a_flawed_file_plays_with_a_warning(render):
    assert len(onsets(render(midi.file(blips(480))[:-1], patch="sine"))) == 1
    assert "warning" in render.result.stderr and "End of Track" in render.result.stderr


def test_each_port_has_its_own_channels(render):
    def track(port, *events):
        return midi.track((0, b"\xff\x21\x01" + bytes([port])), *events)

    sound = render(midi.file(track(3, (0, on(69)), (480, off(69))),
                             track(9, (0, bend(-1)), (0, on(69)), (960, off(69)))), patch="sine")
    assert [keys_heard(sound, t, t + 0.4) for t in (0.05, 0.55)] == [[67, 69], [67]]


def test_a_file_ends_with_its_last_release_even_if_a_note_is_left_on(render):
    sound = render(midi.file(midi.track((0, on(60) + b"\0" + cc(64, 127)), (960, on(64)))),
                   patch="sine")
    assert len(sound) == round(1.015 * RATE) and abs(sound[-1]) < 1e-4


@pytest.mark.parametrize("data, cause", [
    (midi.file(blips(1))[:-6], "byte 14: the file is truncated"),
    (midi.file(midi.chunk(b"MTrk", b"\0\x90\x3c")), "byte 24: the track is truncated"),
    (midi.file(midi.track((0, b"\x3c\x40"))), "byte 23: a data byte comes before any status"),
    (midi.file(midi.track((0, b"\x90\x3c\x90"))), "byte 25: a status byte"),
    (midi.file(midi.chunk(b"MTrk", b"\xff" * 9)), "longer than four bytes"),
    (midi.file(blips(1), blips(1), kind=3), "type 3"),
    (midi.file(blips(1), division=0), "0 ticks"),
    (midi.file(blips(2**28 - 1), division=1), "time: "),
], ids=range(8))
def test_bad_midi_files(render, data, cause):
    assert cause in render.refusal(data)


def sample_keys(render, name):
    """The keys in each half second of a sample file."""
    sound = render(sample(f"midi/{name}.mid"), patch="sine")
    return [keys_heard(sound, t + 0.05, t + 0.45) for t in np.arange(0, len(sound) / RATE - 0.45, 0.5)]


@pytest.mark.parametrize("name", ["c-major-scale", "running-status-sysex"])
def test_sample_scales(render, name):
    assert sample_keys(render, name) == [[key] for key in SCALE]


def test_sample_with_two_tracks(render):
    assert [keys for keys in sample_keys(render, "2-tracks-type-1") if keys] == [
        [key, key + 1] for key in SCALE]


def test_sample_with_the_damper(render):
    chord = [60, 64, 67, 72]
    assert [keys for keys in sample_keys(render, "control-40-damper") if keys] == (
        [[key] for key in chord] + [chord[:count] for count in (1, 2, 3, 4, 4, 4)])


def test_sample_with_bend_ranges(render):
    sound = render(sample("midi/rpn-00-00-pitch-bend-range.mid"), patch="sine", midi_programs="sine")
    # The file calls its second range half a semitone, but sends 64, and that byte is in cents.
    for start, semitones in zip(range(0, 30, 6), (2, 0.64, 12, 24, 36)):
        heard = [keys_heard(sound, start + t, start + t + 0.22) for t in (0.1, 1.52, 3.77)]
        assert heard == [[60], [round(60 - semitones, 2)], [round(60 + semitones, 2)]]


def test_sample_with_master_coarse_tuning(render):
    assert sample_keys(render, "sysex-7f-04-04-master-coarse-tuning") == [[key] for key in SCALE]


def test_sample_with_scale_tuning(render):
    assert [keys for keys in sample_keys(render, "sysex-gs-40-1x-4x-scale-tuning") if keys] == [
        [60.63], [59.36], [60.63]]


def test_sample_with_portamento_control(render):
    sound = render(sample("midi/control-54-portamento-control.mid"), patch="sine")
    heard = 69 + cents(envelope(sound)[1][[4800, 24000, 96000]], 440) / 100
    seconds = 4 * (8192 / 16383)**2
    assert heard == approx([48 + 1.2 / seconds, 48 + 6 / seconds, 60], abs=0.1)


def test_sample_that_is_no_midi_file(render):
    assert "not a MIDI file" in render.refusal(sample("midi/not-a-midi-file.mid"))
