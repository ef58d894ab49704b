"""Everything at once, for PARTIALD_SOAK_SECONDS. scripts/soak runs it long."""

import itertools
import os
import random
import signal
import socket
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import heavy, midi, osc, tracks, uploads
from harness.osc import message
from harness.programs import SANITIZED, Daemon, Jack, Player, wait_for

SECONDS = float(os.environ.get("PARTIALD_SOAK_SECONDS", 15))
PER_SECOND = 20000
UPLOAD_MEGABYTES = 8
PATCHES = ["keys", "organ", "sine", "bass", "lead", "bell", "pluck"]


def one_second(rng):
    """Mostly the bank; some 200 notes, each with its note-off; a few loads; a little nonsense."""
    packets = [rng.choice([message("/bank/set", rng.randrange(1024), rng.uniform(20, 9999), 0.001),
                           message("/bank/pan", rng.randrange(1024), rng.uniform(-1, 1))])
               for _ in range(PER_SECOND)]
    for at in range(0, PER_SECOND, 100):
        channel, key = rng.randrange(1, 5), rng.randrange(40, 90)
        packets[at] = message("/note/on", channel, key, rng.randrange(1, 128))
        packets[at + 30] = message("/midi", midi.bend(rng.uniform(-0.9, 0.9), channel))
        packets[at + 60] = message("/bank/glide", rng.randrange(1024), 440, 0.001, 0.1)
        packets[at + 99] = message("/midi", midi.off(key, channel))
    for at in range(50, PER_SECOND, 2000):
        packets[at] = message("/patch/load", rng.randrange(1, 5), rng.choice(PATCHES))
        packets[at + 1] = message("/bank/set", -1, 0, 0)
    return packets


def flood(port, packets, seconds, now_and_then):
    """Sends at a steady rate, and returns how many. The notes go by TCP, which loses none."""
    with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.create_connection(("127.0.0.1", port)) as tcp:
        udp.connect(("127.0.0.1", port))
        began, total = time.monotonic(), round(seconds) * PER_SECOND
        for sent in range(total):
            packet = packets[sent % len(packets)]
            if packet.startswith((b"/note", b"/midi")):
                tcp.sendall(osc.with_length(packet))
            else:
                udp.send(packet)
            if sent % 100 == 0:
                time.sleep(max(began + sent / PER_SECOND - time.monotonic(), 0))
                now_and_then(sent / total)
    return total, time.monotonic() - began


def stream(port, stopping):
    """Sets 4000 amplitudes 60 times a second, by list and by pattern. Returns how many messages it sent."""
    frames = [message("/bank/amp", 1024, osc.floats([0] * 4000)), message("/row/[1-4]???/amp", 1e-5)]
    client, began, sent = osc.Client(port, "tcp"), time.monotonic(), 0
    while not stopping.wait(max(began + sent / 60 - time.monotonic(), 0)):
        client.send_packet(frames[sent % 2])
        sent += 1
    assert client.sync() == []
    client.close()
    return sent + 1


def panic_under_chords(daemon, patch, is_bundled):
    """Another sender panics just after 88 keys on many layers. Returns the seconds that the panic took,
    and how many messages there were."""
    player, other = osc.Client(daemon.port, "tcp"), osc.Client(daemon.port, "tcp")
    player.send("/patch/load", 10, patch)
    assert player.sync() == [["/done", "/patch/load"]]
    keys = [osc.bundle(1, *heavy.chord(10))] if is_bundled else heavy.chord(10)
    player.socket.sendall(b"".join(map(osc.with_length, keys)))
    seconds = heavy.panic_seconds(other)
    player.send_packet(osc.bundle(1, *heavy.chord(10, velocity=0), message("/midi", midi.cc(120, 0, 10))))
    assert player.sync() == []
    player.close()
    other.close()
    return seconds, 2 * len(heavy.KEYS) + 6


def settled_memory_kb(daemon):
    """The least over two seconds, since an ended note keeps its table for up to one and a quarter."""
    return min(time.sleep(0.1) or daemon.memory_kb() for _ in range(20))


def abandon_an_upload(daemon):
    """Returns how many messages it took."""
    assert uploads.abandon_upload(daemon, 3, UPLOAD_MEGABYTES) == []
    return UPLOAD_MEGABYTES + 1


def interrupt_a_large_load(daemon, path):
    """Another sender gets through while the load is held back. Returns how many messages it took."""
    loader, player = osc.Client(daemon.port, "tcp"), osc.Client(daemon.port, "tcp")
    player.send("/note/on", 9, 60, 99)
    assert player.sync() == []
    with tracks.held_back(path):
        loader.send("/patch/set", 9, "track.file", path.stem)
        loader.send("/note/on", 9, 62, 99)
        assert loader.status()["waiting"] > 0
        player.send("/note/off", 9, 60)
        voices = player.ask("/voice/list")[1:]
        assert [9, 0] not in [voices[at:at + 4:3] for at in range(0, len(voices), 4)]
        player.send("/panic")
        assert player.status()["loading"] > 0
    assert loader.sync() == [["/done", "/patch/set"]]
    loader.send("/patch/reset", 9)
    assert loader.sync() == []
    loader.close()
    player.close()
    return 12


@pytest.mark.threads
def test_soak(start, tmp_path):
    rng = random.Random(1)
    large = tracks.write_large(tmp_path / "data/partiald/tracks/large.sdif", megabytes=32)
    layered = [heavy.write_pianos(tmp_path / f"data/partiald/patches/pianos{layers}.ini", layers)
               for layers in (32, 255)]
    servers = [start(Jack, period=256, flags=())]
    daemon = start(Daemon, state_name="soak", state_interval=2, bank_size=5024)
    client = daemon.client("tcp")
    restarts = max(round(SECONDS / 60), 3)
    samples, loads, panics, stopping = [], [], [], threading.Event()

    def restart():
        """Runs beside the flood, which goes on."""
        loads.append(interrupt_a_large_load(daemon, large))
        loads.append(abandon_an_upload(daemon))
        for patch, is_bundled in itertools.product(layered, (False, True)):
            seconds, count = panic_under_chords(daemon, patch, is_bundled)
            panics.append(seconds)
            loads.append(count)
        player = start(Player, [(frame * 999, midi.on(30 + frame, 99, 5)) for frame in range(9)])
        samples.append((settled_memory_kb(daemon), daemon.descriptors()))
        servers[-1].stop(rng.choice([signal.SIGTERM, signal.SIGKILL]))
        player.stop(signal.SIGKILL)
        servers.append(start(Jack, rng.choice([44100, 48000]), 256, flags=()))
        wait_for(lambda: daemon.log.count("joined JACK") >= len(servers), "the daemon to rejoin")

    with ThreadPoolExecutor(1) as pool, ThreadPoolExecutor(1) as streamer:
        jobs, streamed = [], streamer.submit(stream, daemon.port, stopping)

        def now_and_then(share):
            if share * (restarts + 1) >= len(jobs) + 1:
                jobs.append(pool.submit(restart))

        packets = [packet for _ in range(5) for packet in one_second(rng)]
        try:
            sent, took = flood(daemon.port, packets, SECONDS, now_and_then)
            for job in jobs:
                job.result()
        finally:
            stopping.set()
        sent += streamed.result() + sum(loads)

    def settled():
        nonlocal sent
        status = client.status()
        sent += 1
        counted = status["applied"] + status["rejected"] + status["dropped"]
        return status if counted == sent - 1 and status["voices"] == 0 and status["jack"] else None

    status = wait_for(settled, "every message to be counted and every note to end", 60)
    memory, descriptors = zip(*samples)
    growth = max(memory[1:]) - memory[1]
    print(f"\n{sent:,} messages in {took:.0f} s, {len(jobs)} restarts of JACK: {status}\n"
          f"memory in kB: {memory}\ndescriptors: {descriptors}\n"
          f"memory returns to its level: {'yes' if growth < 2000 else 'NO'}, at most {growth} kB above it\n"
          f"slowest of {len(panics)} /panic: {1000 * max(panics):.1f} ms, "
          f"median {1000 * statistics.median(panics):.1f} ms")
    assert status["applied"] > sent / 4 and status["rejected"] > 0  # dropping everything adds up too
    assert max(descriptors) - min(descriptors) <= 2  # a load or a save may have a file open
    assert SANITIZED or growth < 2000
