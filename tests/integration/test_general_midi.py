"""General MIDI: when it turns on, its sounds, and real songs."""

from pathlib import Path

import numpy as np
import pytest

from harness import midi
from harness.midi import cc, off, on, score
from harness.programs import SANITIZED, Daemon
from harness.sound import during, key_hz, level, loudness

RESETS = {"GM": "f07e7f0901f7", "GS": "f0411042124000 7f0041f7", "XG": "f043104c00007e00f7"}
GM_ON = bytes.fromhex(RESETS["GM"])
SONGS = Path("/usr/share/games/openttd/baseset/openmsx")


def program(number, channel=1):
    return bytes([0xBF + channel, number])


def names(render, *events, **options):
    render(score(*[(0, event) for event in events], (0, "/patch/names")), duration=0, **options)
    return render.replies()[-1][2:]


def is_played_as_general(render, tmp_path, *events, **options):
    """Whether a file of these events sounds as it does with the mode on, and what render logs."""
    (tmp_path / "song.mid").write_bytes(midi.file(midi.track(*[(0, event) for event in events],
                                                             (96, cc(123, 0)))))
    general = np.array(render(tmp_path / "song.mid", duration=0.1, midi_general="on"))
    return np.array_equal(render(tmp_path / "song.mid", duration=0.1, **options),
                          general), render.result.stderr


@pytest.mark.parametrize("kind", RESETS)
def test_a_reset_turns_it_on_and_says_so(render, kind):
    found = names(render, bytes.fromhex(RESETS[kind]), program(73, 2), program(5, 10))
    assert (found[0], found[1], found[9]) == ("piano", "flute", "drums")
    assert f"General MIDI is on, because of a{'n' * (kind == 'XG')} {kind} reset" in render.result.stderr


@pytest.mark.parametrize("options",
                         [{"midi_general": "off"}, {"patch": "keys"}, {"midi_programs": "saw, epiano"}])
def test_it_never_overrides_what_was_asked_for(render, options):
    found = names(render, GM_ON, "/midi/general", program(1, 2), **options)
    assert (found[0], found[1], found[9]) == ("keys", "epiano", "keys") and render.result.stderr == ""


@pytest.mark.parametrize("ending", [b"\xff", bytes.fromhex("f07e7f0902f7")])
def test_system_reset_and_system_off_end_it_unless_it_is_on(render, ending):
    assert set(names(render, GM_ON, ending)) == {"keys"}
    assert set(names(render, GM_ON, ending, midi_general="on", midi_programs="saw")) == {"piano", "drums"}


def test_undo_and_states(render):
    assert set(names(render, "/midi/mark", "/midi/general", "/midi/undo")) == {"keys"}
    names(render, GM_ON, "/state/save song")
    assert names(render, "/state/load song", program(71), program(0, 10))[::9] == ["clarinet", "drums"]


def test_other_channels_can_be_drums(render):
    rhythm_on_11 = bytes.fromhex("f0411042 12 401a15 02 0f f7")
    assert names(render, bytes.fromhex(RESETS["GS"]), rhythm_on_11, cc(0, 127), program(0))[::10] == ["piano",
                                                                                                      "drums"]
    assert names(render, bytes.fromhex(RESETS["XG"]), cc(0, 127), program(0))[0] == "drums"
    assert names(render, GM_ON, cc(0, 121, 10), program(40, 10))[9] == "violin"


@pytest.mark.parametrize("events, is_general, says", [
    ([on(36, 100, 10)], True, "General MIDI is on"),
    ([program(73), on(72)], True, "General MIDI is on"),
    ([program(4), cc(91, 40), on(60)], True, "General MIDI is on"),
    ([program(4), on(60)], False, "set midi.general = on"),
    ([on(60)], False, ""),
    ([midi.bend(0.1, 10), on(60, 100, 10)], False, ""),
])
def test_a_file_that_is_plainly_general_midi(render, tmp_path, events, is_general, says):
    sounds_so, log = is_played_as_general(render, tmp_path, *events)
    assert sounds_so == is_general and says in log and bool(says) == ("MIDI" in log)


def test_every_program_is_polyphonic_and_about_as_loud(render):
    sound = render(score(*[event for n in range(128) for event in (
        (0.6 * n, cc(120, 0) + cc(91, 0) + program(n)), (0.6 * n + 0.01, on(55, 100) + on(64, 100)),
        (0.6 * n + 0.1, "/status"))]), midi_general="on", duration=0.6 * 128)
    assert [reply[reply.index("voices") + 1] for reply in render.replies()] == ["2"] * 128
    levels = np.array([loudness(during(sound, 0.6 * n + 0.01, 0.6 * n + 0.6)) for n in range(119)])
    assert np.flatnonzero(np.abs(levels - np.median(levels)) > 3.5).tolist() == []


def test_every_drum_sounds_out_whenever_its_key_is_let_go(render):
    keys = range(27, 88)
    short, held = (np.array(render(score(*[event for n, key in enumerate(keys) for event in (
        (0.2 * n, cc(120, 0)), (0.2 * n + 0.01, on(key, 100)), (0.2 * n + length, off(key)))]),
        patch="drums", duration=0.2 * len(keys))) for length in (0.012, 0.19))
    peaks = np.abs(held).reshape(len(keys), -1)[:, 480:].max(1)
    assert 0.03 < peaks.min() and peaks.max() < 0.5 and np.abs(short - held).max() < 0.02


def test_controller_91_is_the_send(render):
    def tail(send):
        played = score((0, program(80) + cc(91, send) + on(69)), (0.3, cc(120, 0)))
        return level(during(render(played, midi_general="on", duration=0.7), 0.4, 0.7), key_hz(69))

    assert tail(0) == 0 and tail(120) == pytest.approx(2 * tail(60), rel=0.01) and tail(60) > 1e-4


@pytest.mark.skipif(SANITIZED, reason="whole songs take too long there")
@pytest.mark.parametrize("part", range(4))
def test_the_songs_of_openmsx(render, part):
    """A voice that was left on would make `render` say that the score ends while still sounding."""
    songs = sorted(SONGS.glob("*.mid"))
    assert len(songs) > 20
    for song in songs[part::4]:
        sound = render(song, rate=8000)
        assert "General MIDI is on" in render.result.stderr, song
        assert "still sounding" not in render.result.stderr, song
        assert 0.05 < np.abs(sound).max() < 2 and np.abs(sound[-80:]).max() < 1e-3, song


def test_the_daemon_follows_a_reset_from_its_input(start, jack):
    daemon = start(Daemon)
    daemon.osc.send("/midi", GM_ON + program(56))
    assert daemon.osc.ask("/patch/names")[1::9] == ["trumpet", "drums"]
    daemon.wait_for_log("General MIDI is on")
