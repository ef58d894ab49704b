"""What happens around a daemon that runs for months, on jackd and on PipeWire."""

import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from harness import midi, osc, takes, tracks
from harness.programs import (BUILD, ROOT, SANITIZED, Daemon, Jack, PipeWire, Player, run,
                              wait_for)
from harness.sound import largest_step, level, pitches, purity

pytestmark = pytest.mark.threads
plain_build_only = pytest.mark.skipif(SANITIZED, reason="needs a preload, or the real speed")


def fault(name):
    return {"LD_PRELOAD": str(BUILD / "tests/libfaults.so"), "PARTIALD_FAULT": name}


def test_it_starts_without_a_server_and_joins_one(server, start, listen):
    daemon = start(Daemon, channels=1)
    daemon.osc.send("/bank/set", 0, 440, 0.5)
    daemon.osc.send_in(0.01, osc.message("/bank/get", 0))
    assert daemon.osc.receive()[2] == 440 and daemon.osc.sync() == []
    assert daemon.osc.status()["jack"] == 0
    server(44100)
    wait_for(lambda: daemon.osc.status()["jack"], "the daemon to join", seconds=2)
    assert purity(listen(), 440, 44100) > 130
    assert daemon.log.count("no JACK server") == 1


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_it_rejoins_at_a_new_rate_as_it_was(server, start, listen, how):
    first = server()
    daemon = start(Daemon, channels=1, may_restart=True)
    for words in (["/bank/set", 0, 440, 0.2], ["/patch/load", 1, "sine"], ["/tuning/set", 60, 700],
                  ["/patch/set", 1, "patch.gain", 0.1], ["/note/on", 1, 60, 127],
                  ["/output/gain", 2], ["/bank/glide", 1, 0, 0, 3600]):
        daemon.osc.send(*words)
    daemon.osc.sync()
    start(Player, [(0, midi.on(90))])
    daemon.wait_for_status(voices=2)
    run("jack_disconnect", "partiald:out_1", "system:playback_1").check_returncode()
    assert listen().any()
    first.stop(how)
    daemon.wait_for_status(jack=0)
    second = server(96000, 2048)
    daemon.wait_for_status(jack=1, rate=96000, voices=1)
    wait_for(lambda: second.ports("-c", "partiald:out_1")[1:] == ["system:playback_2"], "the wiring")
    sound = listen()
    assert pitches(sound, 96000, 1e-5) == pytest.approx([440, 700])
    assert [level(sound, freq, 96000) for freq in (440, 700)] == pytest.approx([0.4, 0.2], rel=1e-4)
    assert daemon.osc.ask("/bank/get", 0)[5:] == [76895, 55040, 96000]


@pytest.mark.parametrize("server", [PipeWire], indirect=True)
@pytest.mark.parametrize("removed, card, wanted", [(1, "system", [2]), (2, "system", [1]),
                                                   (1, "other", [1, 2])])
def test_only_a_card_under_other_names_is_connected_afresh(server, start, listen, removed, card, wanted):
    running = server()
    start(Daemon, channels=1).osc.send("/bank/set", 0, 440, 0.2)
    wait_for(lambda: len(running.ports("-c", "partiald:out_1")) == 3, "the default wiring")
    assert listen().any()
    run("jack_disconnect", "partiald:out_1", f"system:playback_{removed}").check_returncode()
    assert listen().any()
    running.unplug("system")
    assert listen().any()
    running.plug(card)
    assert listen().any()
    wait_for(lambda: sorted(running.ports("-c", "partiald:out_1")[1:]) ==
             [f"{card}:playback_{n}" for n in wanted], "the wiring")


def test_a_connection_waits_for_a_program_that_comes_back_later(server, start):
    first = server()
    daemon = start(Daemon, may_restart=True)
    player = start(Player, [(0, midi.on(60))])
    daemon.wait_for_status(voices=1)
    first.stop(signal.SIGKILL)
    player.stop(signal.SIGKILL)
    daemon.wait_for_status(jack=0)
    server()
    daemon.wait_for_status(jack=1, voices=0)
    start(Player, [(0, midi.on(60))], port="")
    daemon.wait_for_status(voices=1)


def test_a_glide_goes_on_where_it_would_have_been(server, start, listen):
    first = server()
    daemon = start(Daemon, channels=1, may_restart=True)
    sent = time.monotonic()
    daemon.osc.send("/bank/set", 0, 1000, 0.5)
    daemon.osc.send("/bank/glide", 0, 11000, 0.5, 1000)
    daemon.osc.sync()
    begun = time.monotonic()
    first.stop()
    daemon.wait_for_status(jack=0)
    time.sleep(1.5)  # the absence that the glide has to make up for
    back = time.monotonic()
    server()
    daemon.wait_for_status(jack=1)
    [pitch] = pitches(listen(), floor=0.5)
    assert back - begun < (pitch - 1000) / 10 < time.monotonic() - sent


def test_period_changes_and_freewheeling_while_it_sounds(server, start, record, listen):
    running = server()
    daemon = start(Daemon, channels=1, jack_connect="off")  # PipeWire's test card cannot freewheel
    daemon.osc.send("/bank/set", 0, 1000, 0.5)
    for period in (2048, 512):
        running.set_period(period)
        daemon.wait_for_status(period=period)
        assert purity(listen(), 1000) > 130
    recorder = record()
    recorder.process.send_signal(signal.SIGUSR1)
    recorder.wait(48000 * 10)
    end = recorder.frames()
    recorder.process.send_signal(signal.SIGUSR1)
    sound = recorder.finish()
    frames, clock, _ = recorder.periods().T
    assert np.percentile(np.diff(clock) / np.diff(frames), 25) < 0.5 / 48000  # faster than real time
    first = next(first for first in range(end - 24000, end // 2, -4096)
                 if not takes.has_skips(recorder, first, first + 24000))
    assert purity(sound[first:first + 24000], 1000) > 130
    daemon.osc.send_in(0.3, osc.message("/bank/freq", 0, 500), osc.message("/sync", 9))
    assert daemon.osc.receive() == ["/synced", 9] and daemon.osc.status()["shed"] == 0
    assert purity(listen(), 500) > 130


def test_a_server_that_freezes_is_given_up_and_joined_again(server, start):
    running = server()
    daemon = start(Daemon, may_restart=True)
    daemon.osc.send("/bank/set", 0, 440, 0.5)
    running.process.send_signal(signal.SIGSTOP)
    try:
        daemon.wait_for_status(jack=0)
        assert daemon.osc.sync() == []
    finally:
        running.process.send_signal(signal.SIGCONT)
    daemon.wait_for_status(jack=1, active=1)


@plain_build_only
@pytest.mark.parametrize("name", ["close", "close+open"])
def test_a_close_that_hangs(server, start, name):
    first = server()
    daemon = start(Daemon, env=fault(name), may_restart=name == "close+open")
    daemon.osc.send("/bank/set", 0, 440, 0.5)
    upload = tracks.sdif([tracks.steady(660, end=600)])
    daemon.osc.send("/track/upload", 2, 0, len(upload), upload)
    daemon.osc.send("/track/play", 2)
    daemon.osc.sync()
    first.stop(signal.SIGKILL)
    daemon.wait_for_log("closing the JACK client hangs")
    server()
    wait_for(lambda: daemon.log.count("joined JACK") == 2, "the daemon to rejoin")
    daemon.wait_for_status(jack=1, active=2, tracks=1)
    descriptors = run("ls", "-l", f"/proc/{daemon.process.pid}/fd").stdout  # some come and go
    assert "socket:" in descriptors and "memfd:state" not in descriptors
    assert ("starting afresh" in daemon.log) == (name == "close+open") and daemon.stop() == 0


@plain_build_only
def test_a_client_that_leaves_while_it_joins_does_not_stall_the_next(start, jack, listen, tmp_path):
    leaver = start(Player, [], port="")
    wait_for(lambda: jack.ports("player"), "the player")
    with ThreadPoolExecutor() as pool:
        daemon = pool.submit(start, Daemon, channels=1, env=fault("opening"))
        wait_for((tmp_path / "opening").exists, "the daemon to be half-way in")
        assert leaver.stop() == 0
        (tmp_path / "opening").rmdir()
    daemon.result().osc.send("/bank/set", 0, 440, 0.5)
    daemon.result().wait_for_status(jack=1, active=1)
    assert purity(listen(), 440) > 130


@plain_build_only
@pytest.mark.parametrize("step", [3600, -3600])
def test_a_step_of_the_wall_clock(server, start, tmp_path, step):
    server()
    daemon = start(Daemon, env=fault("clock"))
    began = time.monotonic()
    daemon.osc.send_in(1, osc.message("/sync", -1))
    daemon.osc.sync()
    (tmp_path / "clock").write_text(str(step))
    daemon.osc.send_in(step + 0.5, osc.message("/sync", -2))
    assert daemon.osc.receive() == ["/synced", -2] and time.monotonic() - began > 0.45
    assert daemon.osc.receive() == ["/synced", -1] and time.monotonic() - began > 0.95


@plain_build_only
def test_overload_sheds_the_quietest_and_recovers(server, start, listen):
    server(period=1024)
    rows = 20000
    daemon = start(Daemon, channels=1, bank_size=rows, engine_kernel="scalar")
    client = daemon.client("tcp")
    client.send("/bank/freq", 0, osc.floats([440, *np.linspace(5000, 15000, rows - 1)]))
    client.send("/bank/amp", 0, osc.floats([0.5] + [1e-4] * (rows - 1)))
    client.send("/note/on", 1, 30, 1)
    wait_for(lambda: (status := client.status())["shed"] > 0 and 0.3 < status["load"] < 0.85,
             "the load to settle")
    assert purity(listen(), 440) > 35
    client.send("/bank/amp", 200, osc.floats([0] * (rows - 200)))
    client.send("/note/off", 1, 30)
    daemon.wait_for_status(shed=0, active=200)
    assert "shedding the quietest" in daemon.log


def test_render_never_sheds(render):
    render("0 /bank/harmonics 0 1" + " 0.0001" * 20000 + "\n0.2 /status", bank_size=20000,
           engine_kernel="scalar", rate=48000, period=1024)
    assert " active 20000 voices 0 shed 0 " in render.result.stdout


def test_stopping_fades_out(server, start, record):
    server(period=1024)
    start(Daemon, name="stays")  # PipeWire gives a recorder with no connection left another clock

    def take():
        daemon = start(Daemon, channels=1)
        daemon.osc.send("/bank/set", 0, 0, 1, 0.25)
        daemon.osc.sync()
        recorder = record("partiald:out_1", "stays:out_1")
        recorder.wait(8192)
        assert daemon.stop() == 0
        sound = recorder.finish()[:, 0]
        return sound[4096:] if takes.is_unbroken(recorder, 4096, len(sound)) else None

    [sound] = takes.collect(take, 1)
    assert sound[0] == pytest.approx(1) and sound[-1] == 0
    assert np.count_nonzero((sound > 0.01) & (sound < 0.99)) > 2000 and largest_step(sound) < 0.001


def test_reload(server, start, listen, tmp_path):
    server()
    config = tmp_path / "config/partiald/partiald.conf"
    daemon = start(Daemon, channels=1)
    daemon.osc.send("/bank/set", 0, 440, 0.5)
    daemon.osc.send("/patch/set", 1, "patch.pan", 1)

    def reload(text, expected, gain):
        config.write_text(text)
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_for_log(expected)
        assert daemon.osc.sync() == []
        assert level(listen(), 440) == pytest.approx(0.5 * gain, rel=1e-5)

    reload("[output]\ngain = 0.5\n[bank]\nsize = 5", "bank.size changes only at a restart", 0.5)
    reload("[output]\ngain = 0.1\nlimitter = on", "partiald.conf:3: unknown key", 0.5)
    reload("[output]\ngain = 0.1\n[voices]\npatch = nope", "no patch 'nope'", 0.5)
    assert daemon.osc.status()["rows"] == 1024 and daemon.osc.ask("/patch/get", 1, "patch.pan")[3] == 1


def test_only_allowed_addresses_are_heard(start):
    daemon = start(Daemon, listen="127.0.0.1", osc_allow="127.0.0.1, 127.0.0.8/30")
    for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM):
        for row, source in enumerate(["127.0.0.7", "127.0.0.11", "127.0.0.12"]):
            with socket.socket(type=kind) as sender:
                sender.bind((source, 0))
                sender.connect(("127.0.0.1", daemon.port))
                frame = osc.with_length if kind == socket.SOCK_STREAM else bytes
                sender.send(frame(osc.message("/bank/freq", row, 100)))
    daemon.wait_for_status(rejected=4)
    assert [daemon.osc.ask("/bank/get", row)[2] for row in range(3)] == [0, 100, 0]
    assert "127.0.0.12" in daemon.log and "not in osc.allow" in daemon.log


def test_without_realtime_rights_it_plays_and_says_how_to_get_them(start, jack, listen):
    drop = ["setpriv", "--bounding-set", "-sys_nice,-ipc_lock"] if os.geteuid() == 0 else []
    daemon = start(Daemon, channels=1, engine_threads=2,
                   wrapper=[*drop, "prlimit", "--rtprio=0", "--memlock=65536"])
    assert daemon.osc.status()["threads"] == 1 and "going on with 1" in daemon.log
    daemon.osc.send("/bank/set", 0, 440, 0.5)
    daemon.wait_for_log("LimitRTPRIO")
    daemon.wait_for_status(active=1)
    assert purity(listen(), 440) > 130


@pytest.fixture
def watched(start, tmp_path):
    """Starts a daemon with a fault and a watchdog of 2 s. Gives it, and what systemd would hear."""
    start(Jack, flags=())
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(5)

        def start_with(name):
            daemon = start(Daemon, env={**fault(name), "NOTIFY_SOCKET": str(tmp_path / "notify"),
                                        "WATCHDOG_USEC": "2000000"})
            assert {systemd.recv(999) for _ in range(6)} == {
                b"READY=1", b"STATUS=Playing at 48000 Hz, period 128", b"WATCHDOG=1"}
            return daemon, lambda: systemd.recv(999)
        yield start_with


@plain_build_only
def test_the_watchdog_hears_nothing_once_a_thread_is_stuck(watched):
    daemon, hear = watched("disk")
    daemon.osc.send("/state/save", "stuck")
    with pytest.raises(TimeoutError):
        for _ in range(100):
            hear()
    assert daemon.process.poll() is None  # the silence is not that of a daemon that has died
    daemon.stop(signal.SIGKILL)


@plain_build_only
def test_the_watchdog_is_fed_through_a_long_job_that_works(watched, tmp_path):
    daemon, hear = watched("busy")
    daemon.osc.send("/state/save", "slow")
    assert [hear() for _ in range(16)] == [b"WATCHDOG=1"] * 16  # at most 8 in a watchdog's period
    assert not (tmp_path / "data/partiald/states/slow.state").exists()
    (tmp_path / "enough").write_text("1")
    assert daemon.osc.receive() == ["/done", "/state/save"]


@plain_build_only
@pytest.mark.parametrize("files", [
    {"proc/meminfo": "MemFree: 1 kB\nMemAvailable:   51200 kB\n"},
    {"sys/fs/cgroup/a/b/memory.high": 80 << 20, "sys/fs/cgroup/a/b/memory.max": "max\n",
     "sys/fs/cgroup/a/b/memory.current": 30 << 20},
    {"sys/fs/cgroup/a/memory.max": 900 << 20, "sys/fs/cgroup/a/memory.current": 880 << 20,
     "sys/fs/cgroup/a/memory.stat": f"inactive_file {10 << 20}\nactive_file {20 << 20}\n"},
], ids=["machine", "own group", "parent group"])
def test_tracks_that_would_fill_the_memory_are_refused(start, jack, listen, tmp_path, files):
    """Each of these leaves 50 MiB."""
    many = tracks.matrix(b"1TRC", [[index, 100 + index, 1e-3] for index in range(1000)])
    for name, content in {
        **{name: str(value).encode() for name, value in files.items()},
        "proc/self/cgroup": b"1:cpu:/c\n0::/a/b\n",
        "data/partiald/tracks/small.sdif": tracks.sdif([tracks.steady(440, end=600)]),
        "data/partiald/tracks/large.sdif": tracks.sdif_of(
            *[tracks.frame(b"1TRC", time, many) for time in range(300)]),
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    daemon = start(Daemon, channels=1, env=fault("memory"))
    assert daemon.osc.ask("/track/load", 0, "small") == ["/done", "/track/load"]
    daemon.osc.send("/track/play", 0)
    for words in (["/track/load", 0, "large"], ["/track/upload", 0, 0, 5 << 20, b"SDIF"]):
        assert "not enough memory: 50 MiB is free" in daemon.osc.ask(*words)[2]
    assert purity(listen(), 440) > 120
    for name in files:
        (tmp_path / name).unlink()
    assert daemon.osc.ask("/track/load", 0, "large") == ["/done", "/track/load"]


@plain_build_only
def test_the_user_unit_joins_the_desktops_pipewire(start, monkeypatch):
    monkeypatch.delenv("JACK_DEFAULT_SERVER")
    with monkeypatch.context() as patch:
        patch.setenv(*PipeWire.environment().popitem())
        start(PipeWire, 44100)
    start(Daemon, wrapper=[ROOT / "systemd/on-desktop"]).wait_for_status(jack=1, rate=44100)
