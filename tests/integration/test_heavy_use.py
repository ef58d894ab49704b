"""One sender's flood or chord holds up nobody else, and does not end the daemon."""

import resource

import pytest

from harness import heavy, osc
from harness.programs import SANITIZED, Daemon, Jack, wait_for
from harness.web import WebSocket

ROWS, FLOOD = 20000, 2000


@pytest.mark.threads
@pytest.mark.parametrize("transport", ["udp", "tcp", "web"])
def test_a_panic_passes_a_flood_and_silences_it(start, transport):
    """The engine needs at least 8 s for the flood, so the order does not depend on the machine's speed."""
    start(Jack, period=256)
    daemon = start(Daemon, bank_size=ROWS)
    fader, other = (WebSocket(daemon.port) if transport == "web" else daemon.client(transport) for _ in "ab")
    packet = osc.message("/row/*/amp", 1e-5)
    if transport == "udp":
        for _ in range(FLOOD // 100):  # the kernel's queue may have room for no more
            for _ in range(100):
                fader.send_packet(packet)
            daemon.osc.status()
    else:
        fader.socket.sendall(fader.frame(packet) * FLOOD)
    wait_for(lambda: other.ask("/bank/get", ROWS - 1)[3] > 0, "the flood to begin")
    before = other.status()["applied"]
    heavy.panic_seconds(other)
    assert other.status()["applied"] - before < FLOOD / 4
    if transport == "udp":  # the rest of a stream may still have been on its way
        assert other.ask("/bank/get", ROWS - 1)[3] == 0
    fader.close()
    other.close()


@pytest.mark.parametrize("layers", [32, 255])
def test_a_chord_on_many_layers_leaves_no_memory_behind(start, tmp_path, layers):
    start(Jack, period=1024)
    patch = heavy.write_pianos(tmp_path / "data/partiald/patches/pianos.ini", layers)
    daemon = start(Daemon, patch=patch, voices_partials=32)
    client, before = daemon.client("tcp"), daemon.memory_kb()
    client.send_packet(osc.bundle(1, *heavy.chord(1)))
    assert client.sync() == []
    assert len(client.ask("/voice/list")) == 1 + 4 * 64
    heavy.panic_seconds(client)
    if not SANITIZED:
        assert daemon.memory_kb("VmHWM") - daemon.memory_kb("VmRSS") < 40000
        wait_for(lambda: daemon.memory_kb() - before < 3000, "the memory to return")


@pytest.mark.skipif(SANITIZED, reason="a sanitizer needs address space without limit")
def test_a_note_without_memory_is_dropped_and_counted(start):
    start(Jack, period=1024)
    daemon = start(Daemon, patch="piano", wrapper=["prlimit", f"--as={8 << 30}"])
    client = daemon.client("tcp")
    assert client.sync() == []
    resource.prlimit(daemon.process.pid, resource.RLIMIT_AS,
                     (daemon.memory_kb("VmSize") * 1024 + (10 << 20), 8 << 30))
    client.send_packet(osc.bundle(1, *heavy.chord(1)[:60]))
    assert client.sync() == []
    status = client.status()
    assert status["dropped"] > 0 and len(client.ask("/voice/list")) // 4 + status["dropped"] == 60
    resource.prlimit(daemon.process.pid, resource.RLIMIT_AS, (8 << 30, 8 << 30))
    client.send("/panic")
    client.send("/note/on", 1, 60, 100)
    assert client.sync() == [] and len(client.ask("/voice/list")) == 1 + 4
