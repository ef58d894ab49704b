"""The daemon in the audio graph: latency, rates, MIDI ports and the default sink."""

import os
import re
import signal

import numpy as np
import pytest

from harness import midi
from harness.programs import PARTIALD, SANITIZED, Daemon, Jack, PipeWire, Player, Process, run, wait_for
from harness.sound import onsets

pytestmark = pytest.mark.threads
on_pipewire = pytest.mark.parametrize("server", [PipeWire], indirect=True)


def wires(port):
    return sorted(run("jack_lsp", "-c", port).stdout.split()[1:])


def wait_for_wires(*wanted):
    """The connections of out_1, out_2 and so on."""
    wait_for(lambda: [wires(f"partiald:out_{n + 1}") for n in range(len(wanted))] == list(wanted), wanted)


def wait_for_card(card):
    wait_for_wires([f"{card}:playback_1"], [f"{card}:playback_2"])


def latency(port, kind):
    found = re.search(kind + r" latency = \[ (\d+) (\d+) \]", run("jack_lsp", "-l", port).stdout)
    return np.array(found.groups(), int)


def sources(daemon):
    return daemon.osc.ask("/midi/sources")[1:]


@pytest.fixture
def keyboard(start, monkeypatch):
    """Plugs in a physical JACK MIDI port, which holds a key down once it is connected."""
    def plug(device):
        with monkeypatch.context() as patch:
            patch.setenv("PLAYER_DEVICE", device)
            return start(Player, [(0, midi.on(60))], port="")
    return plug


class WirePlumber(Process):
    """The session manager, which picks the default sink."""

    def __init__(self, folder):
        super().__init__(["dbus-run-session", "wireplumber"], folder / "wireplumber.log",
                         start_new_session=True)

    def stop(self, how=signal.SIGTERM):
        os.killpg(self.process.pid, how)
        return super().stop(how)


def set_default_sink(card, key="default.audio.sink"):
    run("pw-metadata", 0, key, f'{{ "name": "{card}" }}', "Spa:String:JSON").check_returncode()


@pytest.fixture
def desktop(server):
    """PipeWire with the cards system and usb. The test is its session manager, and has picked usb."""
    running = server(objects="{ factory = metadata args = { metadata.name = default } }")
    running.plug("usb")
    set_default_sink("usb")
    return running


def test_midi_latency_is_reported_and_follows_the_period(server, start):
    running = server()
    daemon = start(Daemon, channels=1)
    for period in (128, 512):
        running.set_period(period)
        daemon.wait_for_status(period=period)
        wait_for(lambda: all(latency("partiald:midi_in", "playback") ==
                             latency("partiald:out_1", "playback") + 2 * period), "the playback latency")
        wait_for(lambda: all(latency("partiald:out_1", "capture") == 2 * period), "the capture latency")
        assert all(latency("partiald:in_1", "playback") == latency("partiald:out_1", "playback"))


@on_pipewire
@pytest.mark.parametrize("hint", [{"PIPEWIRE_LATENCY": "256/44100"}, {"PIPEWIRE_LATENCY": "10/1000"},
                                  {"PIPEWIRE_LATENCY": "1024/96000", "PIPEWIRE_RATE": "1/96000"}])
def test_a_latency_hint_at_another_rate(server, start, hint):
    server()
    daemon = start(Daemon, channels=1, env=hint)
    daemon.osc.send("/bank/set", 0, 440, 0.5)
    daemon.wait_for_status(jack=1, rate=48000, active=1)
    wait_for(lambda: daemon.osc.ask("/meters")[2] == pytest.approx(0.5 / 2 ** 0.5, rel=0.01), "the tone")
    assert daemon.log.count("joined JACK") == 1 and "out of range" not in daemon.log


@on_pipewire
def test_a_change_of_rate_keeps_the_client_and_its_wires(server, start):
    server()
    daemon = start(Daemon, channels=1)
    daemon.osc.send("/bank/set", 0, 440, 0.5)
    ports = run("pw-link", "-I", "-o").stdout
    for rate in (44100, 96000):
        run("pw-metadata", "-n", "settings", 0, "clock.force-rate", rate).check_returncode()
        daemon.wait_for_status(jack=1, rate=rate, active=1)
        assert daemon.osc.ask("/bank/get", 0)[-1] == rate
    assert run("pw-link", "-I", "-o").stdout == ports
    assert daemon.log.count("changed its sample rate") == 2 and "disconnected" not in daemon.log


def test_midi_keeps_its_timing_while_freewheeling_without_realtime_rights(server, start, record):
    if isinstance(server(), PipeWire) and "libpipewire 0." in run("pipewire", "--version").stdout:
        pytest.skip("PipeWire 0.3 drops periods for a slow client even while it freewheels")
    drop = ["setpriv", "--bounding-set", "-sys_nice"] if os.geteuid() == 0 else []
    start(Daemon, channels=1, patch="sine", jack_connect="off",
          wrapper=[*drop, "prlimit", "--rtprio=0"])
    frames = np.arange(100) * 3001
    player = start(Player, [event for frame in 48000 * 60 + frames  # only freewheeling gets there in time
                            for event in ((frame, midi.on(81)), (frame + 200, midi.off(81)))], port="")
    wait_for(lambda: run("jack_connect", "player:out", "partiald:midi_in").returncode == 0, "the player")
    recorder = record()
    recorder.process.send_signal(signal.SIGUSR1)
    player.wait_for_log("sent")
    recorder.wait(48000)
    recorder.process.send_signal(signal.SIGUSR1)
    starts = onsets(recorder.finish())
    assert list(starts - starts[0]) == list(frames)


def test_physical_midi_ports_are_connected_now_and_when_they_appear(server, start, keyboard):
    server()
    first = keyboard("bridge:Keystation")
    wait_for(lambda: Jack.ports("player"), "the keyboard")
    daemon = start(Daemon, midi_alsa="off")
    daemon.wait_for_status(voices=1)
    first.stop()
    daemon.wait_for_status(voices=0)
    daemon.wait_for_log("disconnected player:out from partiald:midi_in")
    keyboard("bridge:Keystation")
    daemon.wait_for_status(voices=1)
    wait_for(lambda: sources(daemon) == ["player:out"], "the list of sources")
    assert daemon.log.count(": connected player:out to partiald:midi_in") == 2


@pytest.mark.parametrize("connect, device", [
    ("hardware, !launchpad*daw", "alsa_pcm:Launchpad-X-DAW/midi_playback_1"),
    ("keystation", "bridge:Launchpad"),
    ("yes", "alsa_pcm:Midi-Through/midi_playback_1"),
    ("No, keystation", "bridge:nanoKEY piano"),
    ("hardware", "alsa_pcm:Midi-Through/midi_playback_1"),
    ("hardware", "Keystage:MIDI 2.0"),
    ("hardware", None)])
def test_midi_connect_passes_over_other_ports(start, jack, keyboard, connect, device):
    daemon = start(Daemon, midi_alsa="off", midi_connect=connect)
    keyboard(device) if device else start(Player, [], port="")
    wait_for(lambda: jack.ports("player"), "the port")
    keyboard("bridge:Keystation")  # is looked at after the first
    wait_for(lambda: sources(daemon), "the keyboard")
    assert wires("partiald:midi_in") == ["player-01:out"]


def test_a_midi_port_that_the_user_disconnects_stays_so(start, jack, keyboard, record):
    daemon = start(Daemon, midi_alsa="off")
    keyboard("bridge:Keystation")
    wait_for(lambda: sources(daemon), "the keyboard")
    run("jack_disconnect", "player:out", "partiald:midi_in").check_returncode()
    daemon.wait_for_log("disconnected player:out")
    record().finish(24000)  # outlasts the daemon's doubt about who broke it
    keyboard("bridge:Other")
    wait_for(lambda: sources(daemon), "the other keyboard")
    assert wires("partiald:midi_in") == ["player-01:out"]


@on_pipewire
def test_the_outputs_follow_the_default_sink(desktop, start, record):
    daemon = start(Daemon)
    wait_for_card("usb")
    record("partiald:out_1").finish()  # a program that listens in does not count as wiring them
    desktop.unplug("usb")
    set_default_sink("system")
    wait_for_card("system")
    desktop.plug("usb")
    set_default_sink("usb")
    wait_for_card("usb")
    daemon.wait_for_log("disconnected partiald:out_2 from system:playback_2")
    assert ": connected partiald:out_1 to usb:playback_1" in daemon.log and "by hand" not in daemon.log


@on_pipewire
def test_a_default_sink_that_returns_before_another_is_picked(desktop, start):
    start(Daemon)
    wait_for_card("usb")
    desktop.unplug("usb")
    wait_for_card("system")
    desktop.plug("usb")
    wait_for_card("usb")


@on_pipewire
def test_wireplumbers_choice_of_a_virtual_mono_sink_is_followed(server, start):
    server(objects="""{ factory = adapter args = { factory.name = support.null-audio-sink node.name = effects
                        media.class = Audio/Sink audio.position = MONO } }""")
    start(WirePlumber)
    wait_for(lambda: "default.audio.sink" in run("pw-metadata", 0).stdout, "WirePlumber")
    set_default_sink("system", "default.configured.audio.sink")
    start(Daemon)
    wait_for(lambda: wires("partiald:out_1")[:1] and "system:" in wires("partiald:out_1")[0], "the card")
    set_default_sink("effects", "default.configured.audio.sink")
    wait_for_wires(["effects:playback_MONO"], ["effects:playback_MONO"])


@on_pipewire
def test_the_users_own_wiring_wins_and_returns_with_its_card(desktop, start, record):
    daemon = start(Daemon)
    wait_for_card("usb")
    run("jack_disconnect", "partiald:out_2", "usb:playback_2").check_returncode()
    daemon.wait_for_log("wired by hand")
    set_default_sink("system")
    record().finish(48000)  # longer than it takes to follow
    wait_for_wires(["usb:playback_1"], [])
    desktop.unplug("usb")
    wait_for_card("system")
    desktop.plug("usb")
    wait_for_wires(["usb:playback_1"], [])


@pytest.mark.skipif(SANITIZED, reason="PipeWire's own libraries do not run clean under sanitizers")
def test_beside_pipewire_and_no_jackd_it_says_what_to_do(start, monkeypatch):
    assert "pw-jack" not in start(Daemon).log
    with monkeypatch.context() as patch:
        patch.setenv(*PipeWire.environment().popitem())
        patch.delenv("JACK_DEFAULT_SERVER")
        start(PipeWire)
        assert run(PARTIALD, "server").stdout == "pipewire\n"
    assert "install pipewire-jack and run 'pw-jack partiald'" in start(Daemon).log
    assert run(PARTIALD, "server").returncode == 1


def test_the_servers_own_name_is_refused(jack):
    result = run(PARTIALD, "--name", jack.name)
    assert result.returncode == 2 and "is the name of the JACK server" in result.stderr
    assert run(PARTIALD, "server").stdout == "jack\n"
