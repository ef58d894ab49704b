"""What ends with a connection: uploads, tethered notes, and the connection of a peer that has died."""

import contextlib
import select
import socket
import sys
import time

import numpy as np
import pytest
from pytest import approx

from harness import osc, tracks
from harness.programs import ROOT, SANITIZED, Daemon, run, wait_for
from harness.sound import key_hz, pitches, tone, write_wav
from harness.uploads import abandon_upload, send_pieces
from harness.web import PING, PONG, WebSocket, fetch

UPLOADED = ["/done", "/track/upload"]
LOW, HIGH = (tracks.sdif([tracks.steady(freq, end=600)]) for freq in (440, 660))


@pytest.fixture
def daemon(start, jack):
    return start(Daemon, channels=1, patch="sine")


def held(daemon):
    """The Hz of the notes that are not released."""
    notes = daemon.osc.ask("/voice/list")[1:]
    return sorted(round(hz) for hz, released in zip(notes[1::4], notes[3::4]) if not released)


def test_an_abandoned_upload_is_freed(daemon):
    before = daemon.memory_kb()
    assert abandon_upload(daemon, 0, 200) == []
    assert abandon_upload(daemon, 1, 60) == []  # both together are past the limit
    if not SANITIZED:  # a sanitizer keeps what is freed
        wait_for(lambda: daemon.memory_kb() - before < 8 << 10, "the memory to return")


def test_a_file_is_loaded_though_its_sender_leaves_at_once(daemon):
    client = daemon.client("tcp")
    send_pieces(client, 0, LOW, piece_bytes=16)
    client.close()
    wait_for(lambda: daemon.osc.ask("/track/get", 0, "duration")[3] == 600, "the file")


@pytest.mark.parametrize("transport", ["tcp", "udp"])
def test_two_uploads_to_one_slot_are_not_spliced(daemon, listen, transport):
    first, second = daemon.client(transport), daemon.client(transport)
    assert len(LOW) == len(HIGH)
    for client, data in ((first, LOW), (second, HIGH)):
        send_pieces(client, 0, data, end=32)
        assert client.sync() == []
    send_pieces(first, 0, LOW, first=32)
    assert "begun by another client" in first.receive()[2]
    send_pieces(second, 0, HIGH, first=32)
    second.send("/track/play", 0)
    assert second.sync() == [UPLOADED]
    assert pitches(listen()[4800:]) == approx([660], abs=0.1)


@pytest.mark.threads
@pytest.mark.parametrize("message", [("/track/clear", 0), ("/state/load", "empty")], ids=["clear", "state"])
def test_the_old_sound_plays_during_an_analysis_which_can_be_cancelled(daemon, listen, tmp_path, message):
    """A reply of /fail shows that the analysis was still running after all that went before it."""
    frames = 280 * 48000
    sound = 0.2 * tone(500, frames) + np.random.default_rng(1).uniform(-0.1, 0.1, frames)
    uploader, player = daemon.client("tcp"), daemon.client("tcp")
    assert player.ask("/state/save", "empty")[0] == "/done"
    assert player.ask("/track/upload", 0, 0, len(LOW), LOW) == UPLOADED
    send_pieces(uploader, 0, write_wav(tmp_path / "long.wav", sound).read_bytes())
    assert uploader.status()["loading"] == 1
    player.send("/track/play", 0)
    assert player.sync() == []
    assert pitches(listen(frames=12000)[4800:]) == approx([440], abs=0.5)
    uploader.send("/track/stop", 0)
    assert uploader.status()["tracks"] == 0
    wait_for(lambda: player.ask("/track/get", 0, "analysed")[3] > 1, "the analysis to get going")
    player.send(*message)
    assert uploader.receive() == ["/fail", "/track/upload", "upload: the analysis was cancelled"]
    assert [reply for reply in player.sync() if reply[0] != "/done"] == []
    assert player.ask("/track/get", 0, "duration")[3] == 0


@pytest.mark.threads
@pytest.mark.parametrize("transport", ["tcp", "slip", "web"])
def test_only_tethered_notes_end_with_their_connection(daemon, transport):
    tethered, plain = (WebSocket(daemon.port) if transport == "web" else daemon.client(transport)
                       for _ in range(2))
    plain.send("/note/on", 1, 57, 100)
    assert plain.sync() == []
    plain.close()
    for message in (("/connection/tether", 1), ("/note/on", 1, 69, 100), ("/voice/on", 7, 1, 1000, 0.1),
                    ("/midi", 0xB1, 64, 127, 0x91, 81, 100, 81, 0)):
        tethered.send(*message)
    assert tethered.sync() == []
    assert held(daemon) == [220, 440, 880, 1000]
    tethered.close()
    daemon.wait_for_status(voices=1)
    assert held(daemon) == [220]


def test_udp_cannot_be_tethered(daemon):
    assert "use TCP or the WebSocket" in daemon.osc.ask("/connection/tether", 1)[2]
    daemon.osc.send("/connection/tether", 0)
    assert daemon.osc.sync() == []


def test_a_tethered_score_renders_as_any_other(render):
    score = "0 /note/on 1 69 100\n0.1 /note/on 1 72 100"
    assert np.array_equal(np.array(render("0 /connection/tether 1\n" + score)), render(score))


@pytest.mark.threads
def test_dead_websockets_go_within_ten_seconds_and_those_that_answer_stay(daemon):
    with contextlib.ExitStack() as stack:
        alive, *dead = (stack.enter_context(WebSocket(daemon.port)) for _ in range(64))
        for web, key in ((alive, 60), (dead[0], 72)):
            web.send("/connection/tether", 1)
            web.send("/note/on", 1, key, 100)
            assert web.sync() == []
        for web in dead[1::2]:
            web.socket.sendall(web.frame(osc.message("/status"))[:-3])
        began, sockets = time.monotonic(), [web.socket for web in dead]
        assert fetch(daemon.port, "/panic")[0] == 503
        while sockets:
            assert time.monotonic() - began < 10
            for ready in select.select([alive.socket, *sockets], [], [], 0.1)[0]:
                if ready is alive.socket:
                    opcode, data = alive.receive_any_frame()
                    assert opcode == PING
                    alive.socket.sendall(alive.frame(data, PONG))
                elif not ready.recv(999, socket.MSG_DONTWAIT):
                    sockets.remove(ready)
        wait_for(lambda: held(daemon) == [round(key_hz(60))], "the dead one's note to end")
        assert fetch(daemon.port, "/panic")[0] == 200 and alive.status()["jack"] == 1


@pytest.mark.system
def test_a_tethered_machine_that_vanishes_is_found_within_ten_seconds(tmp_path):
    result = run("unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc",
                 sys.executable, "-m", "tools.vanish", tmp_path, cwd=ROOT / "tests/integration")
    assert result.returncode == 0, result.stderr
    assert float(result.stdout) < 10
