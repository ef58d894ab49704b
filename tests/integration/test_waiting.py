"""Nothing waits behind a file that it does not need, and no load ends the daemon."""

import os
import resource
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest

from harness import osc, tracks
from harness.programs import PARTIALCTL, PARTIALD, SANITIZED, Daemon, free_port, run, wait_for
from harness.sound import purity, write_wav

pytestmark = pytest.mark.threads
needs_real_memory = pytest.mark.skipif(SANITIZED, reason="sanitizers reserve terabytes of address space")


@pytest.fixture
def library(tmp_path):
    """Has the track file `slow`, and a patch and a state of that name that play it."""
    folder = tmp_path / "data/partiald"
    tracks.write_large(folder / "slow.sdif", megabytes=1)
    (folder / "slow.ini").write_text("[track]\nfile = slow\n")
    (folder / "slow.state").write_text("[state]\nversion = 1\n[track.0]\nfile = slow\nplaying = yes\n"
                                       "[bank]\n4000 = 440 0.5 0 pan 0\n[end]\ncomplete = yes\n")
    return folder


def held_notes(client):
    return client.ask("/voice/list")[4::4].count(0)


def stream(client, stopping, sent):
    """4000 amplitudes 60 times a second. Row 0 has the frame's number, in millionths."""
    began = time.monotonic()
    while not stopping.wait(max(began + len(sent) / 60 - time.monotonic(), 0)):
        client.send("/bank/amp", 0, osc.floats([(len(sent) + 1) * 1e-6] + [0] * 3999))
        sent.append(1)


@pytest.mark.parametrize("load", [("/patch/load", 1, "slow"), ("/state/load", "slow")],
                         ids=["patch", "state"])
def test_a_note_off_panic_and_status_get_past_a_load_and_a_stream_loses_nothing(start, jack, library, load):
    daemon = start(Daemon, channels=1, bank_size=4096, patch="organ")
    loader, streamer, player = daemon.client(), daemon.client(), daemon.client()
    stopping, sent = threading.Event(), []

    def stream_more(frames):
        end = len(sent) + frames
        wait_for(lambda: len(sent) >= end, "the stream")

    for key in (60, 64):
        player.send("/note/on", 1, key, 99)
    assert held_notes(player) == 2
    with ThreadPoolExecutor(1) as pool, tracks.held_back(library / "slow.sdif"):
        streaming = pool.submit(stream, streamer, stopping, sent)
        try:
            stream_more(10)
            loader.send(*load)
            loader.send("/note/on", 1, 67, 99)
            stream_more(60)
            player.send("/note/off", 1, 60)
            assert held_notes(player) == 1
            if load[0] == "/patch/load":
                assert player.ask("/bank/get", 0)[3] > 60e-6
            assert run(PARTIALCTL, "--port", daemon.port, "--timeout", 30, "panic").returncode == 0
            wait_for(lambda: player.status()["voices"] == 0, "silence")
            stream_more(10)
            assert loader.status()["loading"] == 1
        finally:
            stopping.set()
        streaming.result()
    assert loader.sync() == [["/done", load[0]]]
    assert streamer.ask("/bank/get", 0)[3] == pytest.approx(len(sent) * 1e-6)
    assert streamer.ask("/bank/get", 4000)[3] == 0 and held_notes(player) == 0
    status = player.status()
    assert (status["dropped"], status["rejected"], status["tracks"]) == (1, 0, 0)  # the note that waited


def test_a_script_keeps_its_order_with_a_new_socket_for_each_message(daemon, library):
    def send(*words):
        daemon.client().send(*words)

    with tracks.held_back(library / "slow.sdif"):
        send("/patch/load", 1, "slow")
        send("/patch/set", 1, "patch.gain", 0.125)
        send("/patch/save", 1, "copy")
        send("/patch/load", 2, "copy")
        send("/patch/set", 2, "filter.cutoff", 500)
        daemon.wait_for_status(loading=1, waiting=4)
    asker = daemon.client()
    assert asker.ask("/patch/get", 2, "patch.gain")[3] == 0.125
    assert asker.ask("/patch/get", 2, "filter.cutoff")[3] == 500


def test_small_loads_and_saves_do_not_queue_behind_a_large_one(daemon, library):
    (library / "small.sdif").write_bytes(tracks.sdif([tracks.steady(440)]))
    with tracks.held_back(library / "slow.sdif"):
        daemon.osc.send("/track/load", 0, "slow")
        daemon.osc.send("/patch/load", 1, "slow")
        for words in (["/track/load", 1, "small"], ["/patch/load", 2, "bell"], ["/patch/save", 2, "slow2"]):
            assert daemon.osc.ask(*words) == ["/done", words[0]]
        assert daemon.osc.status()["loading"] == 2
    assert len(daemon.osc.sync()) == 2
    assert daemon.osc.ask("/patch/names")[1:4] == ["slow", "bell", "keys"]


@pytest.mark.parametrize("words", [["/patch/set", 1, "layers.1", "mine"], ["/patch/load", 1, "stack"]])
def test_a_layer_waits_for_the_save_of_its_patch(daemon, library, words):
    (library / "stack.ini").write_text("[layers]\n1 = mine\n")
    daemon.osc.send("/patch/save", 2, "mine")
    daemon.osc.send(*words)
    assert daemon.osc.sync() == [["/done", "/patch/save"], ["/done", words[0]]]


def test_midi_resets_keep_their_place_behind_a_load(daemon, library):
    def first_patch_after_slow_load(*midi):
        with tracks.held_back(library / "slow.sdif"):
            daemon.osc.send("/patch/load", 1, "slow")
            daemon.osc.send("/midi", *midi)
            assert daemon.osc.status()["waiting"] == 1
        daemon.osc.sync()
        return daemon.osc.ask("/patch/names")[1]

    assert first_patch_after_slow_load(0xF0, 0x7E, 0x7F, 9, 1, 0xF7) != "slow"
    daemon.osc.send("/midi", 0xC1, 19)
    daemon.osc.sync()
    general = daemon.osc.ask("/patch/names")[2]
    assert first_patch_after_slow_load(0xFF) == "slow"
    assert daemon.osc.ask("/patch/names")[2] == "keys" != general


def test_the_names_of_patches_come_back_with_a_state(daemon):
    for words in (["/patch/load", 2, "bell"], ["/patch/reset", 3], ["/state/save", "s"],
                  ["/patch/load", 0, "pad"]):
        daemon.osc.send(*words)
    assert [reply[0] for reply in daemon.osc.sync()] == ["/done"] * 3
    assert daemon.osc.ask("/state/load", "s")[0] == "/done"
    assert daemon.osc.ask("/patch/names")[1:] == ["keys", "bell", ""] + ["keys"] * 13


def test_a_save_onto_a_fifo_fails_and_holds_nothing_up(daemon, library):
    for path, words in (("patches/pipe.ini", ["/patch/save", 1]), ("states/pipe.state", ["/state/save"])):
        (library / path).parent.mkdir(exist_ok=True)
        os.mkfifo(library / path)
        assert daemon.osc.ask(*words, "pipe")[:2] == ["/fail", words[0]]
        assert daemon.osc.ask(*words, "file") == ["/done", words[0]]
    assert daemon.osc.ask("/state/load", "file") == ["/done", "/state/load"]


def test_a_client_that_has_said_all_still_gets_the_reply_of_a_long_load(daemon, library):
    client, idle = daemon.client("tcp"), daemon.client("tcp")
    with tracks.held_back(library / "slow.sdif"):
        client.send("/patch/load", 1, "slow")
        client.socket.shutdown(socket.SHUT_WR)
        daemon.wait_for_status(loading=1)
        idle.socket.shutdown(socket.SHUT_WR)
        assert idle.receive() is None  # so the time that a finished connection is kept has passed
    assert client.receive() == ["/done", "/patch/load"]


@pytest.mark.parametrize("key, name", [("track.file", "slow.sdif"), ("spectrum.file", "slow.wav")])
def test_play_allows_time_for_a_key_that_names_a_file(daemon, library, tmp_path, key, name):
    write_wav(library / "slow.wav", np.sin(np.arange(256) * 2 * np.pi / 256), 48000)
    (tmp_path / "score").write_text(f"0 /patch/set 1 {key} slow\n0.1 /patch/get 1 {key}\n")
    with ThreadPoolExecutor(1) as pool:
        with tracks.held_back(library / name):
            playing = pool.submit(run, PARTIALCTL, "--port", daemon.port, "play", tmp_path / "score")
            daemon.wait_for_status(loading=1)
            assert not wait([playing], timeout=3).done  # it would give up 2.35 s after the load began
        assert playing.result().returncode == 0 and "/patch/value 1" in playing.result().stdout


def test_a_closed_connection_gives_up_its_subscription_at_once(daemon):
    clients = [daemon.client("tcp") for _ in range(32)]
    for client in clients:
        assert client.ask("/subscribe", 60, 0)[0] == "/subscribed"
    late = daemon.client("tcp")
    assert "too many subscribers" in late.ask("/subscribe", 60, 0)[2]
    clients[0].close()
    late.status()
    assert late.ask("/subscribe", 60, 0)[0] == "/subscribed"


def test_a_client_that_is_turned_away_is_told_why(start, daemon):
    for _ in range(64):
        daemon.client("tcp").status()
    for transport in ("tcp", "slip"):
        client = daemon.client(transport)
        assert "too many connections" in client.ask("/status")[2]
    assert "too many connections" in daemon.client("tcp").receive()[2]
    result = run(PARTIALCTL, "--port", daemon.port, "--timeout", 30, "patches")
    assert result.returncode == 1 and "too many connections" in result.stderr

    closed = start(Daemon, name="closed", osc_allow="127.0.0.2")
    assert "osc.allow" in closed.client("tcp").ask("/status")[2]


@needs_real_memory
def test_a_load_without_memory_fails_and_the_sound_goes_on(start, jack, library, listen):
    large = tracks.write_large(library / "large.sdif", megabytes=40)
    head = "[state]\nversion = 1\n"
    (library / "large.ini").write_text("[track]\nfile = large\n")
    (library / "large.state").write_text(head + "# padding\n" * 4000000)
    (library / "wide.state").write_text(head + "# padding\n" * 600000, "utf-16")
    (library / "rows.state").write_text(head + "[bank]\n399999 = 1 0 0 pan 0\n[end]\ncomplete = yes\n")
    daemon = start(Daemon, channels=1, bank_size=400000, wrapper=["prlimit", f"--as={8 << 30}"])
    client = daemon.client("tcp")
    client.send("/bank/set", 0, 440, 0.5)
    assert client.sync() == []
    size = daemon.memory_kb("VmSize") << 10
    resource.prlimit(daemon.process.pid, resource.RLIMIT_AS, (size + (40 << 20), 8 << 30))
    for words in (["/track/load", 0, "large"], ["/patch/load", 1, "large"], ["/state/load", "large"],
                  ["/state/load", "wide"], ["/state/load", "rows"]):
        assert "not enough memory" in client.ask(*words)[-1], words
    data, replies = large.read_bytes(), []
    for offset in range(0, len(data), 1 << 20):
        if not replies:
            client.send("/track/upload", 0, offset, len(data), data[offset:offset + (1 << 20)])
            replies = client.sync()
    assert "not enough memory" in replies[0][2]
    assert client.ask("/track/load", 0, "slow") == ["/done", "/track/load"]
    assert purity(listen(), 440) > 120
    assert (daemon.memory_kb("VmSize") << 10) - size < 20 << 20  # what the failures took is free again
    resource.prlimit(daemon.process.pid, resource.RLIMIT_AS, (8 << 30, 8 << 30))
    assert client.ask("/track/load", 0, "large") == ["/done", "/track/load"]


@needs_real_memory
@pytest.mark.parametrize("rows", [1 << 20, 1024], ids=["for the bank", "for JACK"])
def test_too_little_memory_at_start_is_an_error(jack, rows):
    result = run("prlimit", f"--as={100 << 20}", PARTIALD, "--port", free_port(),
                 "-s", f"bank.size={rows}", timeout=30)
    assert result.returncode == 1 and "memory" in result.stderr and "ready" not in result.stderr
