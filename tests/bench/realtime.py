"""The daemon under jackd: how long its callback takes, and how quickly rows are set."""

import contextlib
import time
from typing import Iterator

import numpy as np

import driving
import voicing
import workloads
from harness import osc
from harness.programs import BUILD, Daemon, Jack, Recorder
from harness.sound import RATE
from measure import Bench, Failure, purity_text, verdict

PERIOD = 128
WATCH_SECONDS = 15
TARGET_SHARE = 0.7
PLAYED_TARGET_SHARE = 0.5  # at the short periods
VOICES, BURST = 256, 64
NOW = 1  # as a timetag

Window = tuple[int, int]  # on the monotonic clock, in nanoseconds


@contextlib.contextmanager
def timed_daemon(bench: Bench, period: int = PERIOD, **options: object) -> Iterator[Daemon]:
    """In stereo. It may not shed partials, which would make an overload look like a lighter load."""
    shim = {"LD_PRELOAD": str(BUILD / "tests/bench/libcallback_timer.so"),
            "CALLBACK_TIMES": str(bench.folder / "callbacks")}
    (bench.folder / "callbacks").unlink(missing_ok=True)
    with Jack(bench.folder, period=period), Daemon(
            bench.folder, env=shim, engine_kernel=bench.kernels[0], engine_shed="off", midi_alsa="off",
            **options) as daemon:
        yield daemon


def shares(bench: Bench, window: Window, period: int = PERIOD) -> np.ndarray:
    """Of the period, for each callback of a daemon that has ended: by the wall clock, and in CPU time."""
    calls = np.fromfile(bench.folder / "callbacks", np.int64).reshape(-1, 3)
    return calls[(calls[:, 0] >= window[0]) & (calls[:, 0] < window[1]), 1:].T * 1e-9 * RATE / period


def send(client: osc.Client, *messages: bytes) -> None:
    """As one bundle, and waits until it has acted."""
    client.send_packet(osc.bundle(NOW, *messages))
    if replies := client.sync():
        raise Failure(f"the daemon replied {replies[0]}")


def expect_sounding(daemon: Daemon, rows: int) -> None:
    status = daemon.osc.status()
    if (status["active"], status["shed"]) != (rows, 0):
        raise Failure(f"{status['active']} rows sound and {status['shed']} are shed, instead of {rows} and 0")


def record_start(bench: Bench, client: osc.Client, *messages: bytes) -> np.ndarray:
    """The first half second that the messages bring out of silence, as it would be in mono."""
    with Recorder(bench.folder, "partiald:out_1") as recorder:
        recorder.wait(PERIOD)
        send(client, *messages)
        heard = recorder.finish(RATE * 3 // 4).astype(float) * 2**0.5
    return heard[np.argmax(heard != 0) // PERIOD * PERIOD:][:RATE // 2, None]


def bank_purity(bench: Bench, client: osc.Client, rows: int) -> float:
    """Starts the sounding bank's phases afresh, so that there is a formula for what follows."""
    send(client, osc.message("/bank/smoothing", 0), osc.message("/output/gain", 0))
    heard = record_start(bench, client, osc.message("/bank/reset", 0, rows), osc.message("/output/gain", 1))
    # In the first block all rows are in phase, and a single frame of that pulse would outweigh the rest.
    return workloads.checked_purity(workloads.steady(rows, 1), heard, first=PERIOD)


def bank_lists(rows: int) -> list[bytes]:
    return [osc.message(address, 0, osc.floats(values))
            for address, values in zip(("/bank/freq", "/bank/amp"), workloads.partials(rows))]


def watch(daemon: Daemon, rows: int) -> Window:
    began = time.monotonic_ns()
    for _ in range(WATCH_SECONDS):
        time.sleep(1)
        expect_sounding(daemon, rows)
    return began, time.monotonic_ns()


def print_callbacks(bench: Bench, window: Window, period: int = PERIOD,
                    target: float = TARGET_SHARE) -> None:
    for clock, share in zip(("wall", "CPU"), shares(bench, window, period)):
        median, high, worst = np.percentile(share, (50, 99.9, 100))
        print(f"    {clock:4} median {median:6.1%}, 99.9th percentile {high:6.1%}, worst {worst:6.1%} "
              f"of {len(share)}; target {target:.0%}: {verdict(high < target)}")


def live_frames(bench: Bench, rows: int = 4096, rate: int = 100, period: int = 64) -> None:
    """The frames have no timetags, and the window takes in the first of them."""
    frames = driving.wobbling(rows, WATCH_SECONDS, rate)
    packets = [frames.message(k) for k in range(WATCH_SECONDS * rate)]
    with timed_daemon(bench, period, bank_size=rows) as daemon:
        before, began = daemon.osc.status()["applied"], time.monotonic_ns()
        for k, packet in enumerate(packets):
            time.sleep(max(k / rate - (time.monotonic_ns() - began) / 1e9, 0))
            daemon.osc.send_packet(packet)
        window = began, time.monotonic_ns()
        expect_sounding(daemon, rows)
        if (applied := daemon.osc.status()["applied"] - before) < 0.99 * len(packets):
            raise Failure(f"only {applied} of {len(packets)} frames were applied")
    print(f"  {rows} partials sent over UDP {rate} times a second at period {period}")
    print_callbacks(bench, window, period, PLAYED_TARGET_SHARE)


def live_strings(bench: Bench, period: int = 32) -> None:
    with timed_daemon(bench, period) as daemon:
        client = daemon.client("tcp")
        client.ask("/patch/load", 1, "strings")
        send(client, *(osc.message("/note/on", 1, key, 100) for key in voicing.STRING_KEYS))
        began = time.monotonic_ns()
        time.sleep(WATCH_SECONDS)
        window, status = (began, time.monotonic_ns()), daemon.osc.status()
    if status["voices"] != len(voicing.STRING_KEYS):
        raise Failure(f"{status['voices']} notes sound instead of {len(voicing.STRING_KEYS)}")
    print(f"  {status['voices']} notes of strings, {status['active']:,} partials, at period {period}")
    print_callbacks(bench, window, period, PLAYED_TARGET_SHARE)


def played(bench: Bench) -> None:
    print(f"Live at short periods, {bench.kernels[0]}: the callback's share of the period")
    live_frames(bench)
    live_strings(bench)


def live_bank(bench: Bench, rows: int = 200_000) -> None:
    with timed_daemon(bench, bank_size=rows) as daemon:
        client = daemon.client("tcp")
        send(client, *bank_lists(rows))
        purity = bank_purity(bench, client, rows)
        window = watch(daemon, rows)
    print(f"  {rows:,} steady partials at period {PERIOD}, {purity_text(purity)}")
    print_callbacks(bench, window)


def burst(daemon: Daemon, client: osc.Client, notes: list[bytes]) -> Window:
    """Ends the first of the notes, and starts them again on one sample."""
    send(client, *(osc.message("/voice/off", voice) for voice in range(BURST)))
    daemon.wait_for_status(voices=VOICES - BURST)
    began = time.monotonic_ns()
    send(client, *notes[:BURST])
    daemon.wait_for_status(voices=VOICES, active=VOICES * voicing.PARTIALS)
    return began, time.monotonic_ns()


def live_voices(bench: Bench) -> None:
    rows = VOICES * voicing.PARTIALS
    notes = [osc.message("/voice/on", voice, 1, freq, 1)
             for voice, freq in enumerate(voicing.fundamentals(VOICES))]
    with timed_daemon(bench, voices_count=VOICES, voices_partials=voicing.PARTIALS) as daemon:
        client = daemon.client("tcp")
        send(client, osc.message("/patch/reset", 0),
             *(osc.message("/patch/set", 0, *setting) for setting in voicing.PATCH.items()))
        purity = workloads.checked_purity(voicing.choir(rows, 1), record_start(bench, client, *notes))
        window = watch(daemon, rows)
        bursts = [burst(daemon, client, notes) for _ in range(20)]
    print(f"  {VOICES} voices of {voicing.PARTIALS} partials with envelopes and vibrato at period {PERIOD}, "
          f"{purity:.1f} dB")
    print_callbacks(bench, window)
    print(f"  {BURST} note-ons at once beside {VOICES - BURST} held voices: each burst's longest callback")
    for clock, share in zip(("wall", "CPU"), np.transpose([shares(bench, each).max(1) for each in bursts])):
        print(f"    {clock:4} median {np.median(share):6.1%}, worst {share.max():6.1%} of {len(share)}")


def live(bench: Bench) -> None:
    print(f"Live at {PERIOD} frames, {bench.kernels[0]}: the callback's share of the period")
    live_bank(bench)
    live_voices(bench)


def set_rows(bench: Bench, packets: list[bytes], rows: int) -> tuple[float, Window, float]:
    """The median seconds that silent rows take to be set, one such window, and the purity after it."""
    stream = b"".join(map(osc.with_length, packets))
    windows = []
    with timed_daemon(bench, bank_size=rows) as daemon:
        client = daemon.client("tcp")
        for _ in range(5):
            send(client, osc.message("/bank/clear"))
            daemon.wait_for_status(active=0)
            time.sleep(0.5)  # for the allowance of row changes to fill up again
            began = time.monotonic_ns()
            client.socket.sendall(stream)
            if replies := client.sync():
                raise Failure(f"the daemon replied {replies[0]}")
            windows.append((began, time.monotonic_ns()))
            daemon.wait_for_status(active=rows)
        purity = bank_purity(bench, client, rows)
    began, ended = sorted(windows, key=lambda window: window[1] - window[0])[len(windows) // 2]
    return (ended - began) / 1e9, (began, ended), purity


def tcp(bench: Bench, rows: int = 100_000) -> None:
    print(f"Frequency and amplitude of {rows:,} rows over TCP, from the first byte to /synced")
    freqs, amps = (values.tolist() for values in workloads.partials(rows))
    for name, packets in (
            ("two blobs", bank_lists(rows)),
            ("a message a row", [osc.message("/bank/set", *row) for row in zip(range(rows), freqs, amps)])):
        seconds, window, purity = set_rows(bench, packets, rows)
        print(f"  {name:16}{1000 * seconds:5.0f} ms, target 100: {verdict(seconds < 0.1)};  "
              f"longest callback {shares(bench, window)[1].max():.0%} of the period in CPU time;  "
              f"{purity_text(purity)}")
