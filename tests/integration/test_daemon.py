"""The daemon under a real jackd, driven by real OSC."""

import json
import signal
import socket
import time

import numpy as np
import pytest

from harness import osc, takes
from harness.programs import PARTIALCTL, PARTIALD, Daemon, Jack, free_port, run, sclang
from harness.sound import RATE, fit, onsets, purity

pytestmark = pytest.mark.threads


@pytest.mark.parametrize("rate, period", [(48000, 128), (44100, 1024), (96000, 256)])
def test_oscsend_makes_a_pure_tone(start, record, rate, period):
    start(Jack, rate, period)
    daemon = start(Daemon)
    assert run("oscsend", "localhost", daemon.port, "/bank/set", "iff", 0, 440, 0.2).returncode == 0
    daemon.wait_for_status(active=1, jack=1, rate=rate, period=period)
    sound = record("partiald:out_1", "partiald:out_2").finish(rate // 2)[rate // 100:]
    assert np.array_equal(sound[:, 0], sound[:, 1]) and purity(sound[:, 0], 440, rate) > 130
    assert fit(sound[:, 0], 440, rate)[0] == pytest.approx(0.2 * 0.5**0.5, rel=1e-6)


@pytest.mark.parametrize("transport", ["udp", "tcp", "slip"])
@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
def test_every_transport_and_number_type(daemon, transport, host):
    client = daemon.client(transport, host)
    client.send("/bank/set", osc.int64(192), osc.double(440.0078125), -2.0, 1)
    assert client.ask("/bank/get", 192.0) == ["/bank/row", 192, 440.0078125, -2, 1, 76896, 45056,
                                              48000]
    client.send("/bank/freq", 218, osc.floats([100, 200]))
    assert client.ask("/bank/get", 219)[:3] == ["/bank/row", 219, 200]


def test_a_tcp_stream_may_be_cut_anywhere_and_half_closed(daemon):
    client = daemon.client("tcp")
    client.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for byte in osc.with_length(osc.message("/bank/set", 0, 440, 1)) + osc.with_length(
            osc.message("/sync", 5)):
        client.socket.send(bytes([byte]))
    client.socket.shutdown(socket.SHUT_WR)
    assert client.receive() == ["/synced", 5] and daemon.osc.status()["active"] == 1


def test_a_whole_large_bank_in_one_message(start, jack):
    client = start(Daemon, bank_size=100000).client("tcp")
    client.send("/bank/freq", 0, osc.floats(range(100000)))
    assert client.ask("/bank/get", 99999)[2] == 99999 and client.sync() == []


@pytest.mark.parametrize("period", [256, 1024])
def test_timetags_land_on_their_sample(start, record, period):
    jack = start(takes.WatchedJack, period=period)
    daemon = start(Daemon, channels=1, bank_smoothing=0, osc_lookahead=0.02)
    recorder = record()

    def take():
        """Sends clicks, and gives their frames by the recorder's own reading of the clock."""
        watch = takes.Watch(jack, daemon, recorder, lookahead=0.02)
        times = time.time() + 0.1 + np.arange(40) * 0.00301
        for when in reversed(times):
            daemon.osc.send_packet(osc.bundle(
                osc.timetag(when), osc.message("/bank/set", 0, 0, 0.5, 0.25),
                osc.bundle(osc.timetag(when + 0.001), osc.message("/bank/amp", 0, 0))))
        was_sent_in_time = time.time() < times[0] - period / RATE - watch.lookahead
        daemon.wait_for_status(scheduled=0)
        assert daemon.osc.sync() == []
        origin = takes.steady_origin(recorder, times[0], times[-1])
        return (times - origin) * RATE if was_sent_in_time and watch.ends_undisturbed() and origin else None

    wanted = takes.collect(take, 12)
    clicks, errors = onsets(recorder.finish(), gap=60), []
    for frames in wanted:
        heard = clicks[(clicks > frames[0] - 2000) & (clicks < frames[-1] + 2000)]
        assert len(heard) == len(frames)
        errors.append(heard - frames)
    takes.assert_in_time(errors, share=0.8)
    assert np.abs(errors).max() < 24  # the recorder is called a little after the daemon


def test_a_bundle_acts_on_one_sample(daemon, record):
    recorder = record()
    for row in range(0, 400, 2):
        daemon.osc.send_packet(osc.bundle(1, osc.message("/bank/set", row, 100 + row, 0.5),
                                          osc.message("/bank/set", row + 1, 100 + row, -0.5)))
    assert daemon.osc.sync() == [] and daemon.osc.status()["active"] == 400
    assert np.abs(recorder.finish()).max() < 1e-5
    daemon.osc.send("/bank/amp", 0, 0)  # the silence was that of pairs which cancel
    assert daemon.osc.sync() == [] and np.abs(record().finish()).max() > 0.4


def test_what_is_scheduled_holds_nothing_up_and_panic_drops_it(daemon):
    daemon.osc.send_in(3600, osc.message("/bank/set", 0, 440, 1))
    daemon.osc.send("/bank/set", 1, 440, 1)
    assert daemon.osc.sync() == []
    assert daemon.osc.status().items() >= {"scheduled": 1, "active": 1}.items()
    daemon.osc.send_in(0.05, osc.message("/panic"), osc.message("/sync", 99))
    assert daemon.osc.receive() == ["/synced", 99]
    daemon.wait_for_status(scheduled=0, active=0, dropped=1)


def test_sclang_drives_it(daemon, tmp_path):
    (tmp_path / "play.scd").write_text(f"""
        var daemon = NetAddr("127.0.0.1", {daemon.port});
        OSCFunc({{ |reply| reply.postln; 0.exit }}, '/bank/row');
        daemon.sendBundle(0.5, ['/bank/harmonics', 0, 110, 0.3, 0.2], ['/bank/get', 1]);""")
    assert "[ /bank/row, 1, 220.0, 0.2" in sclang(tmp_path / "play.scd").stdout
    daemon.wait_for_status(active=2, late=0)


def test_pd_drives_it(daemon, tmp_path):
    (tmp_path / "play.pd").write_text(f"""#N canvas 0 0 400 300 10;
#X obj 0 0 loadbang;
#X msg 0 0 \\; net connect 127.0.0.1 {daemon.port} \\; osc set bank set \\; osc 3 440 0.25
 \\; osc set bank get \\; osc 3;
#X obj 0 0 r osc;
#X obj 0 0 oscformat;
#X obj 0 0 r net;
#X obj 0 0 netsend -u -b;
#X obj 0 0 oscparse;
#X obj 0 0 t b a;
#X obj 0 0 print reply;
#X msg 0 0 \\; pd quit;
""" + "".join(f"#X connect {link};\n" for link in (
        "0 0 1 0", "2 0 3 0", "3 0 5 0", "4 0 5 0", "5 1 6 0", "6 0 7 0", "7 1 8 0", "7 0 9 0")))
    result = run("pd", "-nogui", "-noaudio", "-nomidi", "-stderr", tmp_path / "play.pd")
    assert "bank row 3 440 0.25 0 76895 27520 48000" in result.stderr


def test_the_period_may_change_while_it_sounds(jack, daemon, record):
    daemon.osc.send("/bank/set", 0, 1000, 0.5)
    daemon.osc.sync()
    recorder = record()
    for period in (4096, 64, 512):
        jack.set_period(period)
        daemon.wait_for_status(period=period)
    assert purity(recorder.finish()[240:], 1000) > 130


@pytest.mark.parametrize("options, connected", [
    ({}, {"out_1": ["system:playback_1"], "out_2": ["system:playback_2"]}),
    ({"channels": 1}, {"out_1": ["system:playback_1", "system:playback_2"]}),
    ({"jack_connect": "playback_2$"}, {"out_1": ["system:playback_2"], "out_2": []}),
    ({"jack_connect": "off"}, {"out_1": [], "out_2": []}),
])
def test_connections(start, jack, options, connected):
    start(Daemon, name="bank", **options)
    assert {port: jack.ports("-c", f"bank:{port}")[1:] for port in connected} == connected


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_signals_end_it_cleanly(daemon, jack, how):
    assert daemon.stop(how) == 0 and jack.ports("partiald") == []


def test_it_listens_on_loopback_only(daemon):
    bound = run("ss", "-Hlntu", f"sport = :{daemon.port}").stdout.splitlines()
    assert {line.split()[4].rsplit(":", 1)[0] for line in bound} == {"127.0.0.1", "[::1]"}


def test_a_port_or_a_name_in_use(daemon):
    result = run(PARTIALD, "--port", daemon.port, "--name", "other")
    assert result.returncode == 1
    assert f"127.0.0.1:{daemon.port}" in result.stderr and "already in use" in result.stderr
    result = run(PARTIALD, "--port", free_port())
    assert result.returncode == 1 and "already has a client 'partiald'" in result.stderr


def test_partialctl(daemon):
    def partialctl(*words):
        return run(PARTIALCTL, "--port", daemon.port, *words)

    assert partialctl("send", "/bank/set", 0, 440.0078125, -0.2).returncode == 0
    assert partialctl("send", "/bank/get", 0).stdout == (
        "/bank/row 0 440.0078125 -0.2 0 76896 45056 48000\n")
    refused = partialctl("send", "/bank/amp", 0, *[0.001] * 20000)  # too long for a datagram
    assert refused.returncode == 1 and "20000 rows from row 0" in refused.stderr
    status = json.loads(partialctl("status", "--json").stdout)
    assert status.items() >= {"jack": 1, "rate": 48000, "active": 1, "rejected": 1}.items()
    assert status.keys() >= {"version", "period", "kernel", "voices", "load", "xruns", "late",
                             "dropped"}
    assert "active     1\n" in partialctl("status").stdout


@pytest.mark.parametrize("words", [["status"], ["send", "/panic"]])
def test_partialctl_without_a_daemon(words):
    port = free_port()
    refused = run(PARTIALCTL, "--port", port, *words)
    with socket.socket(type=socket.SOCK_DGRAM) as mute:
        mute.bind(("127.0.0.1", port))
        ignored = run(PARTIALCTL, "--port", port, "--timeout", 0.1, *words)
    for result in (refused, ignored):
        assert result.returncode == 1 and "no daemon answers" in result.stderr
