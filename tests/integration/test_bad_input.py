"""Whatever arrives, the daemon says what is wrong with it, counts it, and plays on."""

import contextlib
import random
import socket
import struct
import time

import pytest

from harness import osc
from harness.osc import bundle, message
from harness.programs import SANITIZED, wait_for
from harness.sound import purity

LOUD = message("/bank/set", 1, 1000, 1)


@pytest.fixture
def undisturbed(daemon, record):
    """A tone that must stay unbroken, and alone, for the whole test."""
    daemon.osc.send("/bank/set", 0, 440, 0.5)
    daemon.osc.sync()
    recorder = record()
    yield
    assert purity(recorder.finish()[240:], 440) > 130


def nested(depth, packet):
    return nested(depth - 1, bundle(1, packet)) if depth else packet


BAD_PACKETS = [
    (b"", "empty"),
    (b"/bank", "address is truncated"),
    (LOUD[:-2], "argument 3 is truncated"),
    (LOUD + b"more", "4 bytes after the arguments"),
    (b"/bank/set\0\0\0iii\0", "type tags"),
    (b"/panic\0x,\0\0\0", "padding"),
    (message("/bank/amp", 0, osc.Typed("b")), "argument 2 is truncated"),
    (message("/bank/amp", 0, osc.Typed("b", b"\xff\xff\xff\xff")), "argument 2 is truncated"),
    (message("/bank/amp", 0, b"12345"), "whole number of float32"),
    (message("/bank/amp", 0, osc.Typed("q")), "unsupported type 'q'"),
    (message("/bank/amp", 0, osc.floats([0, float("nan")])), "not a finite number"),
    (message("/bank/amp", 0, *[0.0] * 1025), "1025 rows from row 0"),
    (message("/bank/set", -1, 440, 1), "out of range"),
    (message("/bank/set", 1e30, 440, 1), "out of range"),
    (message("/bank/set", osc.int64(2**32), 440, 1), "out of range"),
    (message("/bank/set", 0, "440x", 1), "'440x'"),
    (message("/bank/set", 0, 440, osc.Typed("N")), "nil or an impulse"),
    (message("/output/gain", float("inf")), "not a finite number"),
    (message("/" + "x" * 5000), "unknown address"),
    (b"#bundle\0\0\0", "timetag is truncated"),
    (bundle(1, LOUD, LOUD)[:-4], "element of the bundle is truncated"),
    (bundle(1, LOUD, LOUD[:-4]), "argument 3 is truncated"),
    (bundle(1, LOUD) + struct.pack(">i", -4), "element of the bundle is truncated"),
    (nested(17, LOUD), "nested more than 16 deep"),
    (bundle(osc.timetag(time.time() + 400 * 86400), LOUD), "days ahead"),
]


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_bad_packets(daemon, undisturbed, transport):
    client = daemon.client(transport)
    for packet, cause in BAD_PACKETS:
        client.send_packet(packet)
        (reply,) = client.sync()
        assert reply[0] == "/fail" and cause in reply[2], packet[:60]
    assert client.status()["rejected"] == len(BAD_PACKETS)


def test_what_is_odd_but_legal(daemon):
    for packet in (nested(16, LOUD), bundle(1), b"/bank/clear\0", message("/bank/amp", 0)):
        daemon.osc.send_packet(packet)
    assert daemon.osc.sync() == []


def test_the_log_is_limited_and_holds_only_text(daemon):
    for _ in range(20):
        for _ in range(50):
            daemon.osc.send_packet(b"/\x1b[2J\n\xff\0,\0\0\0")
        assert daemon.osc.sync()[0][1] == r"/\x1b[2J\x0a\xff"
    assert 0 < daemon.log.count(r"refused /\x1b[2J\x0a\xff") < 20 and "\x1b" not in daemon.log


@pytest.mark.parametrize("transport, data, cause", [
    ("tcp", struct.pack(">I", 2**31), "larger than the limit"),
    ("tcp", b"status\r\n", "is not framed"),
    ("slip", b"\xc0/a\xdb\x01", "SLIP escape"),
    ("tcp", osc.with_length(LOUD)[:-1], "stalled"),
])
def test_a_broken_stream_is_told_and_closed(daemon, undisturbed, transport, data, cause):
    idle, client = daemon.client("tcp"), daemon.client(transport)
    client.socket.sendall(data)
    assert daemon.osc.sync() == []
    assert cause in client.receive()[2] and client.receive() is None
    assert idle.status()["rejected"] == 1


def test_a_client_that_never_reads_is_dropped(daemon, undisturbed):
    client = daemon.client("tcp")
    with pytest.raises(ConnectionError):
        for _ in range(10000):
            client.socket.sendall(osc.with_length(message("/status")) * 1000)
    assert "does not read its replies" in daemon.log and daemon.osc.sync() == []


def test_silent_connections_do_not_lock_others_out(daemon):
    regular = daemon.client("tcp")
    regular.sync()
    for _ in range(100):
        daemon.client("tcp")
    assert daemon.client("tcp").sync() == [] and regular.sync() == []


def test_unfinished_packets_do_not_pile_up(daemon, undisturbed):
    before = daemon.memory_kb()
    for _ in range(40):
        with contextlib.suppress(ConnectionError):
            daemon.client("tcp").socket.sendall(struct.pack(">I", 1000000) + bytes(999000))
    wait_for(lambda: daemon.osc.status()["rejected"] >= 35, "the hoarders to go")
    assert SANITIZED or daemon.memory_kb() - before < 12000


def test_the_schedule_is_bounded(daemon, undisturbed):
    client, before = daemon.client("tcp"), daemon.memory_kb()
    for _ in range(70):
        client.send_in(3600, *[LOUD] * 1000)
    assert ["schedule is full" in reply[2] for reply in client.sync()] == [True] * 5
    assert client.status().items() >= {"scheduled": 65000, "dropped": 5000}.items()
    assert SANITIZED or daemon.memory_kb() - before < 9000


def test_one_bundle_cannot_ask_for_unbounded_work(daemon, undisturbed):
    client = daemon.client("tcp")
    client.send_packet(bundle(1, *[message("/bank/reset", 1, 1023)] * 100))
    refusals = client.sync()
    assert len(refusals) == 27 and "too many changes" in refusals[0][2]


def test_every_message_of_a_flood_is_applied_or_counted(daemon, undisturbed):
    rng = random.Random(5)
    packets = [message("/bank/freq", 1, osc.floats([rng.uniform(0, 9999)] * 1000)),
               message("/bank/phase", 5, 0.5), message("/nonsense"), rng.randbytes(40)]
    before, memory = daemon.osc.status(), daemon.memory_kb()
    with socket.socket(type=socket.SOCK_DGRAM) as flood:
        for _ in range(100000):
            flood.sendto(rng.choice(packets), ("127.0.0.1", daemon.port))
    client = daemon.client("tcp")
    asked = 0

    def all_counted():
        nonlocal asked
        asked += 1
        after = client.status()
        return sum(after[key] - before[key] for key in ("applied", "rejected", "dropped")) == (
            100000 + asked)

    wait_for(all_counted, "the flood to be accounted for")
    after = client.status()
    assert after["applied"] - before["applied"] > asked + 1 and after["rejected"] > before["rejected"]
    assert SANITIZED or daemon.memory_kb() - memory < 8000
