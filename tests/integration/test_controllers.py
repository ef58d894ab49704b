"""OSC as controller apps send it: an address for each value, faders, buttons and fixed reply ports."""

import random
import re
import socket

import numpy as np
import pytest
from pytest import approx

from harness import osc
from harness.programs import PARTIALCTL, Daemon, run, wait_for
from harness.sound import RATE, snr, tone, write_wav

NIL, IMPULSE, OPEN, SHUT = (osc.Typed(tag) for tag in "NI[]")


@pytest.fixture
def client(start, jack):
    return start(Daemon, channels=4, patch="sine", bank_size=128).client("tcp")


def replies(render, *lines, **options):
    render("".join(f"0 {line}\n" for line in lines), duration=0.01, **options)
    return [reply[-1] for reply in render.replies() if "/done" not in reply]


def test_the_addresses_of_a_row_sound(render):
    sound = render("0 /row/7/freq 440\n0 /row/7/phase 0.25\n0 /row/7/amp 0.5\n", duration=0.5)
    assert snr(sound[4800:], 0.5 * tone(440, len(sound), phase=0.25)[4800:]) > 120


@pytest.mark.parametrize("line, question, answer", [
    ("/channel/2/filter/cutoff 2k", "/patch/get 2 filter.cutoff", "2000"),
    ("/channel/0/filter/cutoff 800", "/patch/get 9 filter.cutoff", "800"),
    ("/channel/*/filter/cutoff 800", "/patch/get 16 filter.cutoff", "800"),
    ("/channel/1[0-2]/{lfo,filter}/frame 0.5", "/patch/get 11 lfo.frame", "0.5"),
    ("/channel/1[0-2]/{lfo,filter}/frame 0.5", "/patch/get 1 lfo.frame", "0"),
    ("//resonance 0.5", "/patch/get 7 filter.resonance", "0.5"),
    ("/channel/4//loop_end 2", "/patch/get 4 track.loop_end", "2"),
    ("/channel/4//loop_end 2", "/track/get 4 loop_end", "0"),
    ("/channel/3/load organ", "/patch/names", "keys"),
    ("/channel/16/load organ", "/patch/names", "organ"),
    ("/channel/1/partials/2 2.5 0.25", "/patch/partials 1", "0.25"),
    ("/slot/15/transpose -7", "/track/get 15 transpose", "-7"),
    ("/reverb/time 3", "/reverb/get time", "3"),
    ("/patch/set 1 spectrum.partials 63.7", "/patch/get 1 spectrum.partials", "64"),
    ("/channel/1/unison/voices 2.4", "/patch/get 1 unison.voices", "2"),
    ("/channel/1/filter/type 1.6", "/patch/get 1 filter.type", "highpass"),
    ("/slot/1/loop 0.7", "/track/get 1 loop", "1"),
    ("/slot/1/output -0.4", "/track/get 1 output", "0"),
    ("/channel/1/filter/cutoff 63.7", "/patch/get 1 filter.cutoff", "63.7")])
def test_an_address_stands_for_its_command(render, line, question, answer):
    assert replies(render, "/patch/reset 1", line, question) == [answer]


@pytest.mark.parametrize("line, cause", [
    ("/channel/17/filter/cutoff 1", "channel: 17 is out of range"),
    ("/channel/1/filter/cutof 1", "did you mean 'filter.cutoff'"),
    ("/channel/one/filter/cutoff 1", "expected /channel/NUMBER/KEY"),
    ("/channel/1/filter/cutoff", "too few arguments"),
    ("/channel/1/unison/voices 0.4", "out of range"),
    ("/row/1/frq 1", "did you mean freq"), ("/row/1/freq 1 2", "expected one number"),
    ("/row/999999/freq 1", "out of range"), ("/row/99999999999/freq 1", "unknown address"),
    ("//none 1", "no address matches"), ("/row/*/amp 1001", "out of range")])
def test_a_wrong_address_says_why(render, line, cause):
    assert cause in render.refusal(f"0 {line}\n", bank_size=4096)


def test_patterns_match_as_regular_expressions_do(client):
    def reached(pattern):
        """Each address that is reached refuses the argument, and so names itself."""
        client.send(pattern, osc.Typed("q"))
        return sorted(reply[1] for reply in client.sync() if "unsupported type" in reply[2])

    everything, generator = reached("//*"), random.Random(21)
    assert len(everything) == len(set(everything)) > 2000
    for address in generator.sample(everything, 60):
        pattern = expression = ""
        for part in address.split("/")[1:]:
            written, meant = generator.choice([
                ("/" + part, "/" + part), ("/*", "/[^/]*"), ("/", "(/[^/]+)*"),
                ("/?" + part[1:], "/[^/]" + part[1:]),
                (f"/{{pan,{part}}}", f"/(pan|{part})"), ("/[!a-m1]*", "/[^/a-m1][^/]*")])
            pattern, expression = pattern + written, expression + meant
        if pattern.endswith("/"):
            pattern, expression = pattern + "/*", expression + "/[^/]*"
        assert reached(pattern) == [each for each in everything if re.fullmatch(expression, each)], pattern


def test_a_channel_output_is_rounded(render):
    sound = render("0 /channel/1/output 1.8\n0 /note/on 1 69 100\n", channels=4, patch="sine", duration=0.1)
    assert (np.abs(sound).max(0) > 0).tolist() == [False, False, True, True]


def test_a_button_acts_when_pressed_and_not_when_let_go(client):
    for extra, acts in [(1, True), (1.0, True), (True, True), (NIL, True), (IMPULSE, True), ("1", True),
                        (0, False), (0.0, False), (False, False)]:
        client.send("/bank/set", 0, 440, 0.5)
        client.send("/track/set", 3, "speed", 2)
        client.send("/panic", extra)
        client.send("/track/clear", 3, extra)
        client.send("/slot/*/stop", extra)
        assert client.sync() == []
        assert (client.ask("/bank/get", 0)[3], client.ask("/track/get", 3, "speed")[3]) == (
            (0, 1) if acts else (0.5, 2))
    assert "too many arguments" in client.ask("/panic", 0.5)[2]
    assert "not nil or an impulse" in client.ask("/row/0/amp", NIL)[2]


def test_booleans_strings_and_arrays_are_numbers(client):
    client.send("/bank/harmonics", False, "110", OPEN, True, OPEN, "0.25", SHUT, SHUT, OPEN, SHUT, 0.5)
    assert [client.ask("/bank/get", str(row))[2:4] for row in range(3)] == [[110, 1], [220, 0.25], [330, 0.5]]
    assert client.ask("/row/0/amp", "nan")[0] == "/fail"


def test_an_unknown_type_costs_only_its_message(client):
    client.send_packet(osc.bundle(1, osc.message("/row/0/freq", 100),
                                  osc.message("/row/1/freq", osc.Typed("r", bytes(4))),
                                  osc.message("/row/2/freq", 300)))
    assert client.sync() == [["/fail", "/row/1/freq", "argument 1 has the unsupported type 'r'"]]
    assert [client.ask("/bank/get", row)[2] for row in range(3)] == [100, 0, 300]


@pytest.fixture
def listener():
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(30)
        yield udp


def test_the_reply_port(start, listener):
    daemon = start(Daemon, osc_reply_port=listener.getsockname()[1])
    daemon.osc.send("/track/get", 0, "speed")
    assert osc.decode(listener.recv(999)) == ["/track/value", 0, "speed", 1]
    for action in ("status", "panic", "patches"):
        assert run(PARTIALCTL, "--port", daemon.port, action).returncode == 0


def test_partialctl_panics_when_all_connections_are_taken(daemon):
    for _ in range(64):
        assert daemon.client("tcp").sync() == []
    daemon.osc.send("/bank/set", 0, 440, 0.5)
    assert daemon.osc.sync() == []
    result = run(PARTIALCTL, "--port", daemon.port, "panic")
    assert (result.returncode, result.stderr) == (0, "")
    assert daemon.osc.ask("/bank/get", 0)[3] == 0 and "too many connections" in daemon.log


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_subscription_to_a_port(daemon, listener, transport):
    client = daemon.client(transport)
    client.send("/subscribe", 60, 0, listener.getsockname()[1])
    assert osc.decode(listener.recv(999)) == ["/subscribed", 60]
    daemon.osc.send("/output/gain", 0.5)
    assert osc.decode(listener.recv(999)) == ["/output/value", "gain", 0.5]
    client.send("/unsubscribe")
    assert client.sync() == []
    assert daemon.osc.ask("/subscribe", 60, 0) == ["/subscribed", 60]
    assert daemon.osc.ask("/output/gain", 0.25) == ["/output/value", "gain", 0.25]
    listener.setblocking(False)
    with pytest.raises(BlockingIOError):
        listener.recv(999)


def test_the_partials_of_a_patch(client):
    client.send("/channel/1/spectrum/shape", "square")
    client.send("/channel/1/spectrum/partials", 5)
    assert client.ask("/patch/partials", 1)[2:] == approx(
        ["partials", 1, 1, 1, 1, 1, 3, 3, 1 / 3, 3, 1 / 3, 5, 5, 0.2, 5, 0.2])
    client.ask("/channel/1/load", "piano")
    reply = client.ask("/patch/partials", 1, 48)
    assert reply[2] == "instrument" and reply[4:29:5] == approx([1, 2, 3, 4, 5], rel=0.01)
    assert min(reply[5:30:5]) > 0


@pytest.mark.parametrize("kernel", ["scalar", "auto"])
def test_a_held_note_goes_on_in_phase_with_renewed_partials(render, kernel):
    def played(partials, later=""):
        keys = ["envelope/attack 0.1", "envelope/sustain 0.2", "envelope/decay 2", "vibrato/depth 30",
                "vibrato/delay 0.5", "filter/type lowpass", "filter/envelope 2", "filter/cutoff 400"]
        lines = [f"0 /channel/1/{text}\n" for text in keys + partials]
        return np.array(render("".join(lines) + "0 /note/on 1 57 100\n" + later + "0.8 /note/off 1 57\n",
                               patch="sine", duration=1, engine_kernel=kernel))

    before, after = ["partials/2 2 0.5", "partials/5 5 0.5"], ["partials/2 2 0", "partials/3 3 0.4"]
    renewed = played(before, "".join(f"0.4 /channel/1/{text}\n" for text in after) + "0.4 /patch/renew 0\n")
    old, new = played(before), played(before + after)
    fade = np.clip((np.arange(RATE) / RATE - 0.4) / 0.015, 0, 1)
    assert snr(old, new) < 10 and snr(renewed, old + fade * (new - old)) > 40


@pytest.mark.parametrize("before, after", [(1, 3), (3, 1), (2, 8)])
@pytest.mark.parametrize("more", ["", "0.4 /patch/set 1 partials.2 2 0\n"])
def test_renewal_with_another_unison_has_no_new_attack(render, before, after, more):
    """The copies are in phase and in tune, so that together they are the root of their number louder."""
    keys = {"envelope.attack": 0.3, "unison.scatter": 0, "unison.detune": 0, "unison.voices": before}
    sound = render("".join(f"0 /patch/set 1 {key} {value}\n" for key, value in keys.items()) +
                   f"0 /voice/on 1 1 1000 1\n0.4 /patch/set 1 unison.voices {after}\n{more}"
                   "0.4 /patch/renew 1", patch="sine", duration=0.6)
    peaks = np.abs(sound[int(0.35 * RATE):]).reshape(-1, 48).max(axis=1) / 0.077
    assert peaks[[0, -1]] == pytest.approx(np.sqrt([before, after]), rel=0.01)
    # Levels run straight between knots 128 frames apart, which rounds the corner of the 720-frame fade.
    assert peaks.min() > (1 - 128 / 720 / 4) * np.sqrt(min(before, after))


def upload(client, data, slot=0):
    for offset in range(0, len(data), 500000):
        client.send("/track/upload", slot, offset, len(data), data[offset:offset + 500000])


@pytest.mark.threads
def test_an_uploaded_recording_is_analysed_aside_and_saved(daemon, tmp_path):
    write_wav(tmp_path / "in.wav", 0.3 * tone(500, 8 * RATE) + 0.1 * tone(1300, 8 * RATE))
    client, watcher = daemon.client("tcp"), daemon.client("tcp")
    watcher.ask("/subscribe", 60, 0)
    upload(client, (tmp_path / "in.wav").read_bytes(), 2)
    heard = list(iter(watcher.receive, ["/track/value", 2, "name", ""]))
    percents = [reply[3] for reply in heard if reply[2] == "analysed" and reply[3] > 0]
    assert percents and percents == sorted(percents) and percents[-1] <= 100
    assert client.sync() == [["/done", "/track/upload"]]
    for message in (("/state/save", "kept"), ("/track/clear", 2), ("/state/load", "kept"),
                    ("/track/outline", 2, 2)):
        client.send(*message)
    lines = [np.reshape(reply[2:], (-1, 3)) for reply in client.sync() if reply[0] == "/track/line"]
    assert np.array([np.median(points[:, 1:], 0) for points in lines]) == approx(
        np.array([[500, 0.3], [1300, 0.1]]), rel=0.01)
    assert [points[-1, 0] for points in lines] == approx([8, 8], abs=0.2)


def test_recordings_that_cannot_be_used(daemon, tmp_path):
    client = daemon.client("tcp")
    for sound, rate, cause in ((np.zeros(9000), RATE, "upload: the recording is silent"),
                               (np.zeros(302000), 1000, "longer than the limit of 300 s"),
                               (np.full(9000, np.nan), RATE, "upload: sample 0")):
        write_wav(tmp_path / "in.wav", sound, rate)
        upload(client, (tmp_path / "in.wav").read_bytes())
        assert cause in client.receive()[2]


def test_the_daemon_stops_during_an_analysis(daemon, tmp_path):
    write_wav(tmp_path / "in.wav", np.random.default_rng(1).normal(0, 0.1, 280 * RATE))
    upload(daemon.client("tcp"), (tmp_path / "in.wav").read_bytes())
    wait_for(lambda: daemon.osc.status()["loading"], "the analysis")
    assert daemon.stop() == 0
