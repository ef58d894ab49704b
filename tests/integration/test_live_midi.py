"""Playing the daemon: JACK MIDI, the ALSA sequencer, and files over OSC."""

import shutil

import numpy as np
import pytest

from harness import midi, osc, takes
from harness.guest import melody, output_of_guest, run_in_guest
from harness.programs import BUILD, Daemon, Player, wait_for
from harness.sound import RATE, keys_heard, onsets, purity

NOTES = 40
SPACING = 3001  # Each note has another place in its period, and has died away before the next.


def had_a_period_to_answer(stalls, clock, period, frame):
    """Whether the machine left the daemon a period's time between a note's arrival and its start.

    After a hiccup the dummy backend runs periods back to back, which no latency can cover. A long stall
    can also delay the note before this one, whose end then hides this one's start."""
    earlier, arrival, due = clock[[(frame - SPACING) // period, frame // period, frame // period + 2]]
    return (due - arrival - takes.stalled_seconds(stalls, arrival, due) >= period / RATE and
            takes.stalled_seconds(stalls, earlier, arrival) < 0.01)


@pytest.mark.threads
@pytest.mark.parametrize("period", [128, 1024])
def test_jack_midi_is_two_periods_late_with_no_jitter(start, record, period):
    jack = start(takes.WatchedJack, period=period)
    start(Daemon, channels=1, patch="sine")
    frames = (1 + np.arange(NOTES)) * SPACING
    events = [event for frame in frames for event in ((frame, midi.on(81)), (frame + 500, midi.off(81)))]
    delays = []

    def play_and_count():
        """Notes the delay of each note that can be judged, which is decided without the sound."""
        recorder = record()
        with start(Player, events) as player:
            sound = recorder.finish(8192)
        first_frames, clock, server_frames = recorder.periods().T
        sent = frames + int(first_frames[server_frames == player.first_frame][0])
        starts = onsets(sound) - 1  # the first sample of a note is still 0
        assert len(starts) <= NOTES and all(starts >= sent[:len(starts)] + 2 * period), "a note came early"
        heard = np.append(starts, np.inf)[np.searchsorted(starts, sent)] - sent
        stalls = jack.read_stalls()
        delays.extend(heard[[had_a_period_to_answer(stalls, clock, period, frame) for frame in sent]])
        return len(delays) >= NOTES

    wait_for(play_and_count, f"{NOTES} notes that the machine did not disturb", takes.PATIENCE)
    assert delays == [2 * period] * len(delays)


@pytest.mark.threads
def test_a_jack_source_that_goes_takes_its_notes_and_pedal_with_it(start, jack, record):
    daemon = start(Daemon, channels=1, patch="sine")
    daemon.osc.send("/note/on", 2, 50, 100)
    retune = bytes.fromhex("f07f7f08020001 3c 3e4000 f7")
    player = start(Player, [(0, retune), (0, midi.cc(64, 127)), (9, midi.on(60))])
    daemon.wait_for_status(voices=2)
    assert keys_heard(record().finish(24000), 0.1, 0.5) == [50, 62.5]
    player.stop()
    daemon.wait_for_status(voices=1)
    daemon.osc.send("/note/on", 1, 70, 100)
    daemon.wait_for_status(voices=2)
    daemon.osc.send("/note/off", 1, 70)
    daemon.wait_for_status(voices=1)


@pytest.mark.parametrize("arguments", [
    [0x90, 69.0, 100], [osc.Typed("m", b"\0\x90\x45\x64")], [b"\x90\x45\x64"],
    [osc.floats([0x90, 69, 100])]], ids=["numbers", "m", "bytes", "floats"])
def test_every_way_to_send_midi_over_osc(daemon, arguments):
    daemon.osc.send("/midi", *arguments)
    assert daemon.osc.sync() == [] and daemon.osc.status()["voices"] == 1


@pytest.mark.threads
def test_loads_keep_their_place_among_the_messages(daemon, record):
    client = daemon.client("tcp")
    for name in ("saw", "bell", "organ") * 10:
        client.send("/patch/load", 1, name)
    client.send("/patch/set", 1, "filter.cutoff", 123)
    client.send("/patch/save", 1, "mine")
    client.send("/patch/load", 0, "mine")
    client.send_packet(osc.bundle(1, osc.message("/patch/load", 1, "sine"),
                                  osc.message("/note/on", 1, 69, 100)))
    client.send("/patch/get", 9, "filter.cutoff")
    loaded = ["/done", "/patch/load"]
    assert client.sync() == [loaded] * 30 + [["/done", "/patch/save"], loaded, loaded,
                                             ["/patch/value", 9, "filter.cutoff", 123]]
    assert purity(record().finish()[480:], 440) > 130


@pytest.mark.threads
def test_a_failed_load_leaves_the_sound_as_it_was(start, jack, record, tmp_path):
    (tmp_path / "bad.ini").write_text("[filter]\ntype = lowpass\ncutof = 3\n")
    (tmp_path / "bad.scl").write_text("!\n\n2\n3/2\nmuch\n")
    daemon = start(Daemon, channels=1, patch="sine", library_path=tmp_path)
    for words, cause in [(["/patch/load", 1, "bad"], "bad.ini:3: unknown key 'filter.cutof'"),
                         (["/patch/load", 1, "sqare"], "did you mean 'square'?"),
                         (["/tuning/load", "bad.scl"], "bad.scl:5: 'much' is not a pitch")]:
        reply = daemon.osc.ask(*words)
        assert reply[:2] == ["/fail", words[0]] and cause in reply[2]
    daemon.osc.send("/note/on", 1, 69, 100)
    daemon.wait_for_status(voices=1, rejected=3)
    assert purity(record().finish()[480:], 440) > 130


def test_without_a_sequencer_it_warns_once_and_plays(start, jack, tmp_path):
    (tmp_path / "alsa.conf").touch()
    daemon = start(Daemon, env={"ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf")})
    daemon.osc.send("/note/on", 1, 60, 100)
    daemon.wait_for_status(voices=1)
    assert daemon.log.count("ALSA") == 1


@pytest.mark.system
def test_the_alsa_sequencer_with_a_controller_that_comes_and_goes(tmp_path):
    notes = [event for key in (60, 64, 67) for event in ((480, midi.on(key)), (480, midi.off(key)))]
    (tmp_path / "tune.mid").write_bytes(midi.file(midi.track(*notes)))
    assert melody(run_in_guest(tmp_path, "sequencer.sh")) == [60, 64, 67, 70, 74.5]


@pytest.mark.system
def test_a_keyboard_that_can_be_reached_in_two_ways_is_heard_once(tmp_path):
    (tmp_path / "bin").mkdir()
    shutil.copy(BUILD / "bin/midi2_device", tmp_path / "bin")
    assert output_of_guest(tmp_path, "bridge.sh") == b"heard once\n"
