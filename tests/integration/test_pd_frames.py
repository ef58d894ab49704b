"""[partiald-frame] and [partiald-tracks], in a real Pd with its [sigmund~], against the daemon."""

import signal

import numpy as np
import pytest

from harness.clients import first_second, glide_snr, random_spectrum
from harness.pd import Pd, ask, client, complaints, fill, open_shipped, row
from harness.programs import Daemon, wait_for
from harness.sound import RATE, level, pitches, spectrum, tone

pytestmark = pytest.mark.system

CHORD = {440: 0.2, 1250: 0.1, 3100: 0.05}


def frame(daemon, arguments):
    return client(daemon.port, {"freqs": "obj array define freqs 2", "amps": "obj array define amps 2",
                                "to": "obj r frame", "frame": f"obj partiald-frame {arguments}"},
                  "to frame, frame partiald")


def tracks(daemon, arguments="", boxes={}, wires=""):
    """[partiald-tracks], fed by [r tracks]. With `echo 1`, its frames come to the test too."""
    return client(daemon.port, {"to": "obj r tracks", "tracks": f"obj partiald-tracks {arguments}",
                                "echo": "obj r echo", "gate": "obj spigot", "play": "obj r score",
                                "score": "obj qlist", **boxes},
                  "to tracks, tracks partiald, tracks gate, echo gate:1, gate test, play score," + wires)


def play(pd, *lines):
    """Plays a [qlist], whose waits are in exact logical time. Returns what was heard."""
    pd.heard.clear()
    pd.send("score clear", *(f"score add {line}" for line in lines), "score add 1 test played", "score bang")
    pd.wait("played")
    return [each for each in pd.heard if each[0] not in ("played", "up")]


def assert_chord(sound, chord):
    assert pitches(sound, floor=0.03) == pytest.approx(list(chord), abs=1)
    assert [level(sound, freq) for freq in pitches(sound, floor=0.03)] == pytest.approx(
        list(chord.values()), rel=0.03)


def test_a_frame_glides_in_straight_lines(start, daemon, record):
    pd = start(Pd, frame(daemon, "freqs amps 0 5"))
    ask(pd, "amps 0 0.1 0.3", "frame bang")
    recorder = record()
    recorder.wait(1024)
    ask(pd, "freqs 0 1000 3000", "amps 0 0.4 0.2", "frame 250")
    assert glide_snr(recorder.finish(RATE // 2), 0.25, (0.1, 1000, 0.4), (0.3, 3000, 0.2)) > 80
    assert row(daemon, 6) == [3000, 0.2] and complaints(pd) == []


def test_a_full_datagram_of_rows_acts_on_one_sample(start, jack, record, tmp_path):
    daemon = start(Daemon, channels=1, bank_size=6400)
    pd = start(Pd, frame(daemon, "freqs amps 0"))
    amps, freqs = random_spectrum(6400), np.random.default_rng(1).permutation(23000)[:6400] + 1
    fill(pd, tmp_path, "amps", amps)
    fill(pd, tmp_path, "freqs", freqs)
    recorder = record()
    recorder.wait(1024)
    assert ask(pd, "frame bang") == []
    wanted = np.zeros(RATE // 2 + 1)
    wanted[freqs] = amps
    assert np.abs(first_second(recorder.finish(RATE + 4096)) - wanted).max() < 1e-4 * amps.min()


def test_the_largest_frame_and_the_refusal_past_it(start, jack, listen, tmp_path):
    daemon = start(Daemon, channels=1, bank_size=32770)
    pd = start(Pd, frame(daemon, "freqs amps 10 2"))
    freqs, amps = 100 + np.arange(32768) / 2, np.zeros(32768)
    loud = [0, 6399, 12800, 19199, 25600, 31999, 32767]    # at the ends of datagrams
    amps[loud] = 0.01 * np.arange(1, 8)
    fill(pd, tmp_path, "amps", amps)
    fill(pd, tmp_path, "freqs", freqs)
    daemon.process.send_signal(signal.SIGSTOP)    # its socket must hold the whole frame
    try:
        pd.send("frame bang")
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    assert ask(pd) == [] and daemon.osc.status()["dropped"] == 0
    sound = listen()
    assert [level(sound, freq) for freq in freqs[loud]] == pytest.approx(amps[loud], rel=1e-4)
    assert (row(daemon, 6402), row(daemon, 32769)) == ([3300, 0], [freqs[-1], 0.07])
    assert ask(pd, "amps resize 32769", "freqs resize 32769", "amps const 0", "frame bang") == []
    assert complaints(pd) == ["partiald-frame: not sent: a frame holds at most 32768 rows"]
    assert daemon.osc.status()["active"] == 7
    ask(pd, "frame stop")
    daemon.wait_for_status(active=0, rejected=0, dropped=0)


def test_a_frame_follows_its_arrays(start, daemon):
    pd = start(Pd, frame(daemon, "freqs amps"))
    ask(pd, "freqs 0 300 500", "amps 0 0.1 0.2", "frame bang")
    assert (row(daemon, 0), row(daemon, 1)) == ([300, 0.1], [500, 0.2])
    ask(pd, "freqs resize 1", "frame bang")
    daemon.wait_for_status(active=1)
    daemon.osc.send("/bank/set", 1, 700, 0.3)    # the row is free again
    ask(pd, "frame bang", "frame first 10", "amps 0 0.5 0.25", "frame set amps amps", "frame bang")
    assert (row(daemon, 1), row(daemon, 11)) == ([700, 0.3], [0.25, 0.25])
    ask(pd, "frame stop")
    daemon.wait_for_status(active=2, rejected=0)
    assert complaints(pd) == []
    ask(pd, "frame set freqs nowhere", "frame bang")
    assert "nowhere" in complaints(pd)[0] and daemon.osc.status()["active"] == 2


def test_tracks_become_frames(start, daemon):
    """Random tracks are born, go on and end, against a model of the three rows of each."""
    pd, rng = start(Pd, tracks(daemon, "7")), np.random.default_rng(3)
    lines, wanted, turns = ["echo 1", "tracks gain 0.5", "tracks transpose 12"], [], np.zeros(5, int)
    for number, wait in enumerate(rng.integers(1, 12, 40)):
        pairs = np.zeros((15, 2))
        for index, flag in enumerate(rng.integers(-1, 2, 5)):
            freq, amp = rng.integers(50, 9000), rng.integers(1, 100) / 1000 * (flag >= 0)
            lines.append(f"{wait if index == 0 else ''} tracks list {index} {freq} {amp} {flag}")
            turns[index] += flag == 1
            pairs[3 * index + turns[index] % 3] = 2 * freq, amp / 2
        wanted.append([7, wait / 1000 if number else 0.02, *pairs.flat])
    frames = play(pd, *lines)
    assert {tuple(each[:2]) for each in frames} == {("bank", "frame")}
    assert np.array([each[2:] for each in frames]) == pytest.approx(np.array(wanted), rel=1e-4)
    daemon.wait_for_status(active=0, rejected=0)    # since no more tracks come
    assert complaints(pd) == []


def test_a_new_track_does_not_sweep_from_the_old_one(start, daemon, record):
    pd = start(Pd, tracks(daemon))
    recorder = record()
    recorder.wait(1024)
    for freq in (500, 5000):
        play(pd, "tracks hold 1", f"50 tracks list 0 {freq} 0.2 1")
        ask(pd)
        recorder.wait(RATE // 2)
    pd.send("tracks stop")
    daemon.wait_for_status(active=0)
    sound = recorder.finish()
    freqs, amps = np.fft.rfftfreq(len(sound), 1 / RATE), abs(np.fft.rfft(sound))**2
    share = [amps[abs(freqs - centre) < width].sum() / amps.sum()
             for centre, width in [(500, 100), (5000, 100), (2750, 1500)]]
    assert share[0] + share[1] > 0.999 and min(share[:2]) > 0.01 and share[2] < 1e-6


def test_holding_stopping_moving_and_wrong_lists(start, daemon):
    pd = start(Pd, tracks(daemon))
    play(pd, "tracks hold 1", "tracks list 1 500 0.2 0", "600 tracks list 10000 500 0.2 0")
    assert row(daemon, 3) == [500, 0.2]
    play(pd, "tracks list -1 500 0.2 0", "tracks list 0 500 0.2 0.1 0.1", "tracks list 0 500")
    assert daemon.osc.status()["active"] == 1
    [complaint] = complaints(pd)
    assert complaint.startswith("partiald-tracks: expected the tracks of sigmund~")
    play(pd, "tracks first 100", "tracks list 0 700 0.1 0")
    ask(pd)
    assert (row(daemon, 3), row(daemon, 100)) == ([500, 0], [700, 0.1])
    for ending in ("tracks stop", "tracks hold 0"):
        play(pd, "tracks list 0 700 0.1 0")
        ask(pd)
        assert row(daemon, 100) == [700, 0.1]
        pd.send(ending)
        daemon.wait_for_status(active=0, rejected=0)


def test_a_signal_drives_the_bank_through_sigmund(start, daemon, listen):
    boxes, wires = {"sigmund": "obj sigmund~ -npts 2048 -hop 256 -npeak 8 tracks"}, "sigmund tracks,"
    for freq, amp in CHORD.items():
        boxes |= {f"osc{freq}": f"obj osc~ {freq}", f"amp{freq}": f"obj *~ {amp}"}
        wires += f"osc{freq} amp{freq}, amp{freq} sigmund,"
    pd = start(Pd, tracks(daemon, "", boxes, wires))
    play(pd, "pd dsp 1", "200 echo 1", "20 echo 0")    # the window has filled by then
    hops = [each[3] for each in pd.heard if each[0] == "bank"]
    ask(pd)
    assert_chord(listen(), CHORD)
    assert hops and hops in (pytest.approx([256 / rate] * len(hops), rel=1e-3) for rate in (44100, 48000))
    pd.send("pd dsp 0")
    daemon.wait_for_status(active=0, rejected=0)
    assert complaints(pd) == []


def test_an_array_drives_the_bank_through_sigmund(start, daemon, listen, tmp_path):
    pd = start(Pd, tracks(daemon, "", {"array": "obj array define sound 4", "from": "obj r sigmund",
                                       "sigmund": "obj sigmund~ -t -npts 2048 -npeak 8 tracks"},
                          "from sigmund, sigmund tracks"))
    fill(pd, tmp_path, "sound", sum(amp * tone(freq, 4096) for freq, amp in CHORD.items()))
    play(pd, "tracks hold 1", "tracks transpose -12", "tracks gain 2", f"sigmund list sound 2048 0 {RATE} 0")
    ask(pd)
    assert_chord(listen(), {freq / 2: 2 * amp for freq, amp in CHORD.items()})
    assert complaints(pd) == []


def test_the_help_patch_of_tracks(start, daemon, listen, tmp_path):
    pd, controls = open_shipped(start, daemon, tmp_path, "partiald-tracks-help.pd")
    dsp, test_tone, *others = controls
    ask(pd, f"{test_tone} bang", f"{dsp} bang")
    before = daemon.osc.status()["applied"]
    wait_for(lambda: daemon.osc.status()["applied"] > before + 100, "half a second of frames")
    freqs, amps = spectrum(listen(), padding=8)
    numbers = np.arange(1, 9)
    assert [amps[abs(freqs - 220 * n) < 2].max() for n in numbers] == pytest.approx(
        0.3 / np.pi / numbers, rel=0.05)
    for receiver in others:
        ask(pd, f"{receiver} bang")
    daemon.wait_for_status(active=0, rejected=0)
    assert complaints(pd) == []
