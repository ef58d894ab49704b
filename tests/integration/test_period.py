"""The period that the daemon asks for, and the one that it leaves to other programs."""

import json

import pytest

from harness.programs import Daemon, PipeWire, run

pytestmark = pytest.mark.threads
on_pipewire = pytest.mark.parametrize("server", [PipeWire], indirect=True)


def properties():
    """What PipeWire knows of the daemon's node."""
    objects = json.JSONDecoder().raw_decode(run("pw-dump").stdout)[0]
    nodes = [item["info"]["props"] for item in objects if item["type"].endswith(":Node")]
    return next(node for node in nodes if node["node.name"] == "partiald")


@pytest.fixture
def ask_for(record, monkeypatch):
    """Starts another JACK program, which asks for a period."""
    def start_other(period):
        with monkeypatch.context() as patch:
            patch.setenv("PIPEWIRE_LATENCY", f"{period}/48000")
            return record()
    return start_other


@on_pipewire
@pytest.mark.parametrize("own", [0, 512])
def test_another_program_gets_the_period_that_it_asks_for(server, start, ask_for, own):
    server(period=1024)
    daemon = start(Daemon, channels=1, jack_period=own)
    daemon.wait_for_status(jack=1, period=own or 1024)
    other = ask_for(128)
    daemon.wait_for_status(period=128)
    other.stop()
    daemon.wait_for_status(period=own or 1024)


@on_pipewire
@pytest.mark.parametrize("given", ["{ node.nick = mine }", "node.nick=mine", ' {"node.nick":"mine"}',
                                   "# a { remark\n{ node.nick = mine }"], ids=range(4))
def test_the_users_properties_are_kept_beside_ours(server, start, given):
    server(period=1024)
    start(Daemon, jack_period=256, env={"PIPEWIRE_PROPS": given}).wait_for_status(jack=1, period=256)
    assert properties().items() >= {"node.nick": "mine", "node.lock-quantum": False}.items()


@on_pipewire
def test_the_users_properties_win_over_ours(server, start):
    server(period=1024)
    daemon = start(Daemon, jack_period=256,
                   env={"PIPEWIRE_PROPS": "{ node.lock-quantum = true, node.latency = 512/48000 }"})
    daemon.wait_for_status(jack=1, period=512)
    assert properties()["node.lock-quantum"] is True


@on_pipewire
def test_the_users_latency_wins_and_the_log_says_so(server, start):
    server(period=1024)
    daemon = start(Daemon, jack_period=256, env={"PIPEWIRE_LATENCY": "512/48000"})
    daemon.wait_for_status(jack=1, period=512)
    daemon.wait_for_log("jack.period: PipeWire keeps the period at")


@on_pipewire
@pytest.mark.parametrize("rate, period", [(44100, 256), (96000, 1024)])
def test_at_another_rate_the_period_lasts_no_longer(server, start, rate, period):
    server(rate=rate, period=2048)
    start(Daemon, jack_period=512).wait_for_status(jack=1, rate=rate, period=period)


def test_jackd_keeps_its_period_and_the_log_says_how_to_change_it(jack, start):
    daemon = start(Daemon, jack_period=256)
    daemon.wait_for_log("start jackd with -p 256")
    daemon.wait_for_status(jack=1, period=128)
