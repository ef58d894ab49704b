"""What a heavy message costs beside a plain one, and how late it makes another sender's /panic."""

import time
from pathlib import Path

import numpy as np

import realtime
from harness import heavy, osc
from harness.programs import Daemon
from measure import Bench, verdict

ROWS = 20000
PANIC_SECONDS = 0.05


def control_seconds(daemon: Daemon, packet: bytes, count: int = 50) -> float:
    """The control thread's CPU time for one packet."""
    def used() -> float:
        return int(Path(f"/proc/{daemon.process.pid}/schedstat").read_text().split()[0]) / 1e9

    client, before = daemon.client("tcp"), used()
    client.socket.sendall(osc.with_length(packet) * count)
    assert all(reply[0] != "/fail" for reply in client.sync())
    return (used() - before) / count


def compare(daemon: Daemon, what: str, packet: bytes, plain_what: str, plain: bytes) -> None:
    cost, plain_cost = (control_seconds(daemon, each) for each in (packet, plain))
    print(f"  {what}: {cost * 1e3:.3f} ms, {cost / plain_cost:.2f} times {plain_what}; "
          f"target 2: {verdict(cost < 2 * plain_cost)}")


def messages(bench: Bench) -> None:
    def bundle(*words: object, numbers: range) -> bytes:
        return osc.bundle(1, *(osc.message(words[0], n, *words[1:]) for n in numbers))

    with realtime.timed_daemon(bench, 1024, bank_size=ROWS, patch="sine") as daemon:
        client = daemon.client("tcp")
        compare(daemon, f"/row/*/amp on {ROWS} rows", osc.message("/row/*/amp", 0.0),
                "the list", osc.message("/bank/amp", 0, osc.floats([0] * ROWS)))
        realtime.send(client, *(osc.message("/note/on", 1 + n % 16, 30 + n, 9) for n in range(64)))
        compare(daemon, "/key/*/tuning under 64 notes", osc.message("/key/*/tuning", 440),
                "the list", osc.message("/tuning/set", 0, osc.floats([440] * 128)))
        each_channel = bundle("/patch/set", "filter.cutoff", 900, numbers=range(1, 17))
        compare(daemon, "/channel/*/filter/cutoff", osc.message("/channel/*/filter/cutoff", 900),
                "a bundle of 16", each_channel)
        compare(daemon, "/patch/set on channel 0", osc.message("/patch/set", 0, "filter.cutoff", 900),
                "a bundle of 16", each_channel)
        compare(daemon, "/slot/*/speed", osc.message("/slot/*/speed", 2),
                "a bundle of 16", bundle("/track/set", "speed", 2, numbers=range(16)))
        realtime.send(client, osc.message("/patch/set", 2, "partials.1", 1, 1),
                      *(osc.message("/patch/set", 1, f"partials.{n}", n, 1) for n in range(1, 4097)))
        compare(daemon, "/patch/get of one line in 4096", osc.message("/patch/get", 1, "partials.1"),
                "that of the only line", osc.message("/patch/get", 2, "partials.1"))


def panic_behind(daemon: Daemon, what: str, packets: list[bytes]) -> None:
    sender, other, times = daemon.client("tcp"), daemon.client("tcp"), []
    for _ in range(5):
        sender.socket.sendall(b"".join(map(osc.with_length, packets)))
        time.sleep(0.001)
        times.append(heavy.panic_seconds(other))
        assert sender.sync() == []
    print(f"  the slowest /panic behind {what}: {max(times) * 1e3:.1f} ms; "
          f"target {PANIC_SECONDS * 1e3:.0f}: {verdict(max(times) < PANIC_SECONDS)}")


def panics(bench: Bench) -> None:
    with realtime.timed_daemon(bench, 256, bank_size=ROWS) as daemon:
        panic_behind(daemon, "100 of /row/*/amp", [osc.message("/row/*/amp", 1e-5)] * 100)
    for layers in (32, 255):
        patch = heavy.write_pianos(bench.folder / "pianos.ini", layers)
        with realtime.timed_daemon(bench, 256, patch=bench.folder / f"{patch}.ini") as daemon:
            panic_behind(daemon, f"88 keys on {layers} piano layers", heavy.chord(1))
            panic_behind(daemon, "the same as a bundle", [osc.bundle(1, *heavy.chord(1))])


def fades(bench: Bench, period: int = 256) -> None:
    for rows in (ROWS, 10 * ROWS):
        windows = {}
        with realtime.timed_daemon(bench, period, bank_size=rows) as daemon:
            client = daemon.client("tcp")
            for address in ("/panic", "/bank/clear"):
                realtime.send(client, *realtime.bank_lists(rows))
                time.sleep(2)
                realtime.expect_sounding(daemon, rows)
                began = time.monotonic_ns()
                realtime.send(client, osc.message(address))
                time.sleep(0.1)
                windows[address] = began, time.monotonic_ns()
        for address, (began, ended) in windows.items():
            steady = np.median(realtime.shares(bench, (began - 200_000_000, began), period)[1])
            worst = realtime.shares(bench, (began, ended), period)[1].max()
            print(f"  {address} on {rows} rows: the worst callback takes {worst:.0%} of period {period}, "
                  f"against {steady:.0%} before; target 100%: {verdict(worst < 1)}")


def heavy_use(bench: Bench) -> None:
    messages(bench)
    panics(bench)
    fades(bench)
