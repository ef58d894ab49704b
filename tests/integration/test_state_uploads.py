"""A saved state keeps the track files that were uploaded."""

import os
import resource
import shutil
import signal

import pytest

from harness import osc, tracks
from harness.programs import Daemon, Jack, wait_for
from harness.sound import during, level, pitches

LOW = tracks.sdif([tracks.steady(440, 0.5, end=600)])
HIGH = tracks.spear([tracks.steady(660, 0.25, end=600)]).encode("utf-16")
SAVED = ["/done", "/state/save"]


def upload(slot, data):
    return [("/track/upload", slot, 0, len(data), data), ("/track/play", slot)]


@pytest.fixture
def states(tmp_path):
    return tmp_path / "data/partiald/states"


@pytest.fixture
def save(render):
    """Saves the state "s" after the messages."""
    def after(*messages):
        render(b"".join(osc.with_length(osc.bundle(0, osc.message(*words)))
                        for words in (*messages, ("/state/save", "s"))), duration=0.01)
    return after


def copies(states, name="s"):
    return sorted(path.read_bytes() for path in (states / f"{name}.state.uploads").iterdir())


def test_uploads_sound_again_and_go_along_into_another_state(render, save, states):
    save(*upload(0, LOW), *upload(7, HIGH), *upload(15, LOW), ("/track/set", 15, "transpose", 12))
    assert copies(states) == sorted([LOW, HIGH])
    render("0 /state/load s\n0 /state/save shows/t", duration=0.01)
    shutil.rmtree(states / "s.state.uploads")
    played = during(render("0 /state/load shows/t", duration=1), 0.5, 1)
    assert pitches(played) == pytest.approx([440, 660, 880], abs=0.01)
    assert [level(played, freq) for freq in (440, 660, 880)] == pytest.approx([0.5, 0.25, 0.5], rel=1e-3)


def test_a_save_removes_only_the_copies_that_it_no_longer_needs(save, states):
    save(*upload(0, LOW), *upload(1, HIGH))
    save(*upload(3, HIGH))
    assert copies(states) == [HIGH]
    (states / "s.state.uploads/face").write_bytes(b"a user's own")
    save()
    assert copies(states) == [b"a user's own"]
    (states / "s.state.uploads/face").unlink()
    save()
    assert os.listdir(states) == ["s.state"]


def test_a_damaged_or_missing_copy_is_named_and_a_new_save_mends_it(render, save, states):
    save(*upload(0, LOW))
    [copy] = (states / "s.state.uploads").iterdir()
    copy.write_bytes(bytes(len(LOW)))
    assert f"{copy}: not a track file" in render.refusal("0 /state/load s")
    save(*upload(0, LOW))
    assert copies(states) == [LOW]
    copy.unlink()
    os.mkfifo(copy)
    assert f"{copy}, the copy of an uploaded track file, is missing" in render.refusal("0 /state/load s")


@pytest.mark.parametrize("new, options, words", [
    ("upload = ../s.state\n#", {}, "'../s.state' does not name an upload"),
    ("upload = 0", {}, "that takes 16 hexadecimal digits"),
    ("file = a\nupload = ", {}, "[track.0] has both a file and an upload"),
    ("upload = ", {"engine_kernel": "fixed"}, "the fixed kernel has no"),
])
def test_a_bad_entry_is_refused(render, save, states, new, options, words):
    save(*upload(0, LOW))
    path = states / "s.state"
    path.write_text(path.read_text().replace("upload = ", new))
    assert words in render.refusal("0 /state/load s", **options)


def test_an_entry_in_capitals_finds_its_copy(render, save, states):
    save(*upload(0, LOW))
    path = states / "s.state"
    [name] = os.listdir(states / "s.state.uploads")
    assert name != name.upper()
    path.write_text(path.read_text().replace(name, name.upper()))
    assert pitches(render("0 /state/load s", duration=1)[4800:]) == pytest.approx([440], abs=0.01)


@pytest.mark.threads
def test_an_upload_is_written_once_and_survives_a_power_cut(start, states):
    jack = start(Jack, flags=())  # one that waits for its clients is slow to give a dead one up
    first = start(Daemon, channels=1, state_name="last", state_interval=0.1)
    for words in upload(4, LOW):
        first.osc.send(*words)
    saved = states / "last.state"
    wait_for(lambda: saved.exists() and "playing = 1" in saved.read_text(), "the periodic save")
    [copy] = (states / "last.state.uploads").iterdir()
    written, text = copy.stat(), saved.read_text()
    wait_for(lambda: saved.read_text() != text, "a save with a later position")
    assert (copy.stat().st_ino, copy.stat().st_mtime_ns) == (written.st_ino, written.st_mtime_ns)
    first.stop(signal.SIGKILL)
    wait_for(lambda: not jack.ports("partiald"), "JACK to notice")
    second = start(Daemon, channels=1, state_name="last")
    second.wait_for_status(active=1, tracks=1)
    assert second.osc.ask("/track/get", 4, "duration") == ["/track/value", 4, "duration", 600]


def test_a_full_disk_leaves_the_old_state_and_its_copies(daemon, states):
    client = daemon.client("tcp")
    assert client.ask(*upload(0, LOW)[0]) == ["/done", "/track/upload"]
    assert client.ask("/state/save", "s") == SAVED
    before = (states / "s.state").read_bytes()
    large = tracks.sdif([tracks.steady(100 + n, 1e-4) for n in range(2000)])
    assert client.ask(*upload(0, large)[0]) == ["/done", "/track/upload"]
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (len(large) - 1, limits[1]))
    assert "cannot write" in client.ask("/state/save", "s")[2]
    assert (states / "s.state").read_bytes() == before and copies(states) == [LOW]
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
    assert client.ask("/state/save", "s") == SAVED and copies(states) == [large]
