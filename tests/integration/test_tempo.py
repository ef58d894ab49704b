"""The clock, heard through a gate that opens on each beat."""

import signal
import time

import numpy as np
import pytest

from harness import midi, takes
from harness.programs import BUILD, PARTIALCTL, Daemon, Jack, Player, Process, wait_for
from harness.sound import RATE

MS = RATE // 1000
PITCH = 6000  # a cycle is 8 frames, so the level can be read to a fraction of a millisecond
START, STOP, CONTINUE, TICK = b"\xfa", b"\xfc", b"\xfb", b"\xf8"


class Master(Process):
    """A timebase master whose tempo changes at a beat."""

    def __init__(self, folder, tempo, beat=1e6, later=120, beat_type=4, words=()):
        super().__init__([BUILD / "bin/jack_master", beat_type, tempo, beat, later, *words],
                         folder / "master.log")
        with self.starting():
            self.wait_for_log("ready")

    def start_or_stop(self):
        self.process.send_signal(signal.SIGUSR1)

    def locate(self):
        self.process.send_signal(signal.SIGUSR2)


@pytest.fixture
def gate(tmp_path):
    """Writes a sine that sounds in the first half of every cycle, and returns the patch's path."""
    def write(beats=1):
        (tmp_path / "gate.ini").write_text(
            "[spectrum]\nshape = sine\n[envelope]\nattack = 0\nsustain = 1\nrelease = 0.01\n"
            f"[lfo]\nbeats = {beats}\ntrigger = free\nshape = square\n[map]\npatch.gain = lfo times 0 1\n")
        return tmp_path / "gate.ini"
    return write


def openings(sound):
    """The frames at which the level rises through half of its full height."""
    level = np.sqrt(np.convolve(sound.astype(float) ** 2, np.ones(16), "same"))
    is_open = level > np.percentile(level, 95) / 2
    return np.flatnonzero(is_open[1:] & ~is_open[:-1]) + 1


def assert_opens_at(sound, frames, ms=2):
    heard = openings(sound)
    misses = np.array([np.abs(heard - frame).min() for frame in frames]) / MS
    print(f"{len(misses)} edges, at most {misses.max():.2f} ms off")
    assert misses.max() < ms, misses.round(2)


def tick_times(*stretches):
    """Each stretch is a tempo and a number of beats."""
    return np.cumsum([0] + [60 / tempo / 24 for tempo, beats in stretches for _ in range(24 * beats)])


def jittered(times, seed):
    return times + np.random.default_rng(seed).uniform(-0.001, 0.001, len(times))


def held_note(*events):
    return midi.score((0, f"/voice/on 1 1 {PITCH} 0.5"), *events)


def clock_of(daemon):
    status = daemon.osc.status()
    return status["clock"], status["tempo"]


def wait_for_clock(daemon, source, tempo):
    wait_for(lambda: clock_of(daemon) == (source, pytest.approx(tempo, abs=0.01)), f"{source} at {tempo}")


def test_our_own_clock_starts_at_0_and_can_be_set(render, gate):
    sound = render(held_note((2.5, "/clock/set tempo 120"), (4, "/clock/beat 0.5"),
                             *((5, f"/clock/get {key}") for key in ("tempo", "beat", "source"))),
                   patch=gate(), clock_tempo=60, duration=5)
    assert_opens_at(sound, RATE * np.array([1, 2, 2.75, 3.25, 3.75, 4.25, 4.75]))
    assert [reply[1:] for reply in render.replies()] == [
        ["/clock/value", *pair] for pair in (("tempo", "120"), ("beat", "2.5"), ("source", "internal"))]


@pytest.mark.parametrize("seed", range(3))
def test_midi_clock_with_jitter_and_a_jump_and_its_end(render, gate, seed):
    times = 0.3217 + tick_times((120, 8), (140, 12))
    ticks = [(moment, TICK) for moment in jittered(times, seed)[:16 * 24]]
    sound = render(held_note((0.3, START), *ticks), patch=gate("1/4"), duration=times[-1])
    edges, jump = times[6:17 * 24:6], times[8 * 24]
    assert_opens_at(sound, RATE * edges[(edges <= jump) | (edges >= jump + 1)])


def test_stop_song_position_and_continue(render, gate):
    times = 0.1 + tick_times((150, 16))
    events = [(0.05, START), (times[60] - 0.001, STOP), (times[70], b"\xf2\x0c\x00"),
              (times[100] - 0.001, CONTINUE), *((moment, TICK) for moment in times)]
    sound = render(held_note(*events), patch=gate(4), duration=times[-1])
    assert_opens_at(sound, RATE * times[[124, 220, 316]])  # tick 100 is beat 3


@pytest.mark.parametrize("options", [{"period": 32}, {"period": 1000}, {"engine_threads": 2}])
def test_the_period_does_not_change_how_a_clock_sounds(render, gate, options):
    score = held_note((0.09, START), *((at, TICK) for at in 0.1 + jittered(tick_times((133, 4)), 1)))
    usual = render(score, patch=gate("1/3"), duration=2)
    assert np.abs(render(score, patch=gate("1/3"), duration=2, **options) - usual).max() < 1e-5


@pytest.mark.parametrize("period", [32, 128])
def test_a_clock_that_nobody_uses_changes_no_bit(render, period):
    notes = [(0.2, midi.on(60)), (0.4, midi.off(60)), (1.5, midi.on(67))]
    clock = [(0.1, "/clock/set tempo 77"), *((at, TICK) for at in 0.15 + jittered(tick_times((133, 4)), 1))]
    options = {"patch": "strings", "duration": 2, "period": period, "output_gain": -0.5}
    assert render(midi.score(*notes), **options).tobytes() == render(
        midi.score(*notes, *clock), **options).tobytes()


def signature(notes):
    return bytes([0xff, 0x58, 4, notes, 2, 24, 8])


def test_a_midi_file_gives_its_tempo_map_and_its_bars(render, gate, tmp_path):
    """One beat of 0.4 s leads into bars of three beats, which take 0.25 s from the second bar on."""
    conductor = midi.track((0, midi.tempo(0.4)), (0, signature(1)), (480, signature(3)),
                           (3 * 480, midi.tempo(0.25)))
    (tmp_path / "a.mid").write_bytes(
        midi.file(midi.track((0, midi.on(114)), (14 * 480, midi.off(114))), conductor))
    sound = render(tmp_path / "a.mid", patch=gate(3), clock_source="jack", clock_tempo=50)
    assert_opens_at(sound, RATE * np.array([1.6, 2.35, 3.1, 3.85]))


@pytest.mark.parametrize("line, cause", [
    ("/clock/set tempo 0", "1 to 1000"), ("/clock/set tempi 99", "did you mean 'tempo'"),
    ("/clock/set source midi", "the setting clock.source"), ("/clock/get bet", "did you mean 'beat'"),
    ("/midi 248\n0.1 /clock/set tempo 99", "follows MIDI clock")])
def test_what_cannot_act_is_refused(render, line, cause):
    assert cause in render.refusal(f"0 {line}\n")


@pytest.mark.threads
def test_midi_clock_through_jack(start, jack, record, gate):
    daemon = start(Daemon, channels=1, patch=gate("1/4"))
    daemon.osc.send("/voice/on", 1, 1, PITCH, 0.5)
    times = 0.05 + tick_times((120, 3), (140, 5))
    recorder = record()
    player = start(Player, [(0, START), *((round(RATE * at), TICK) for at in jittered(times, 1))])
    sound = recorder.finish()
    first_frames, _, server_frames = recorder.periods().T
    edges, jump = times[24:-1:6], times[3 * 24]
    assert_opens_at(sound, first_frames[server_frames == player.first_frame][0] +
                    RATE * edges[(edges <= jump) | (edges >= jump + 1)])
    wait_for(lambda: clock_of(daemon)[0] == "internal", "MIDI clock to time out")
    assert clock_of(daemon)[1] == pytest.approx(140, abs=0.3)


@pytest.mark.threads
@pytest.mark.parametrize("words", [(), ("ahead",)], ids=["by frame", "counting ahead"])
def test_a_timebase_master_that_jumps_from_120_to_140(start, server, record, gate, words):
    """Only edges are judged around which the server skipped no period, and the master rolled on."""
    server()
    daemon = start(Daemon, channels=1, patch=gate("1/4"))
    daemon.osc.send("/voice/on", 1, 1, PITCH, 0.5)
    judged = []

    def take():
        with start(Master, 120, 4, 140, words=words) as master:
            wait_for_clock(daemon, "jack", 120)
            recorder = record("partiald:out_1", "master:beat")
            master.locate()
            master.start_or_stop()
            wait_for_clock(daemon, "jack", 140)
            sound, beat = recorder.finish(2 * RATE).T
            master.start_or_stop()
        edges = np.flatnonzero((np.diff(np.floor(4 * beat)) == 1) & (beat[:-1] > 2.7)) + 1
        since_jump = (beat[edges] - 4) * 60 / 140
        edges = [edge for edge in edges[(since_jump < 0.001) | (since_jump > 0.5)]
                 if edge < len(sound) - 4096 and takes.is_unbroken(recorder, edge - RATE // 5, edge + 1024)]
        if edges:
            assert_opens_at(sound, edges)
        judged.extend(beat[edges])
        return min(judged, default=9) < 4.1 and len(judged) >= 10

    wait_for(take, "edges that the machine did not disturb", takes.PATIENCE)
    wait_for_clock(daemon, "internal", 140)


@pytest.mark.threads
def test_a_transport_that_is_already_rolling_is_joined_in_time(start, server, record, gate):
    server()
    start(Master, 150).start_or_stop()
    daemon = start(Daemon, channels=1, patch=gate("1/4"))
    daemon.osc.send("/voice/on", 1, 1, PITCH, 0.5)
    wait_for_clock(daemon, "jack", 150)
    recorder = record("partiald:out_1", "master:beat")
    sound, beat = takes.unbroken_stretch(recorder, 24000).T
    edges = np.flatnonzero(np.diff(np.floor(4 * beat)) == 1) + 1
    assert_opens_at(sound, edges[(edges > RATE // 5) & (edges < len(sound) - 1024)])


def test_a_jump_of_the_beat_makes_no_click(render, gate):
    """The gate is fully open when the beat jumps to where it is shut."""
    sound = render(midi.score((0, "/voice/on 1 1 100 0.5"), (0.2025, "/clock/set beat 0.6")),
                   patch=gate(), duration=0.3)
    peak = np.abs(sound).max()
    assert np.abs(sound[-RATE // 20:]).max() < 1e-4 * peak
    assert np.abs(np.diff(sound[RATE // 10:])).max() < 1.2 * peak * 2 * np.pi * 100 / RATE


def switches(daemon):
    """How often the control thread has gone to sleep."""
    with open(f"/proc/{daemon.process.pid}/status") as status:
        return int(status.read().split("\nvoluntary_ctxt_switches:")[1].split()[0])


def test_a_rolling_transport_wakes_no_idle_daemon_and_refuses_another_tempo(start, daemon, record):
    master = start(Master, 180, beat_type=8)
    wait_for_clock(daemon, "jack", 90)
    assert "follows JACK's transport" in daemon.osc.ask("/clock/set", "tempo", 99)[2]
    daemon.osc.send("/clock/set", "beat", 1000)
    assert daemon.osc.ask("/clock/get", "beat")[2] >= 1000
    master.start_or_stop()
    wait_for(lambda: daemon.osc.status()["beat"] < 1000, "the transport's position")
    assert daemon.osc.ask("/clock/set", "beat", 0)[0] == "/fail"
    recorder = record("master:beat")
    before, began = switches(daemon), time.monotonic()
    recorder.wait(RATE)  # 375 periods
    assert switches(daemon) - before < 10 + 10 * (time.monotonic() - began)


@pytest.mark.threads
def test_the_clock_runs_on_while_the_server_is_away(start, jack):
    daemon = start(Daemon, may_restart=True, clock_tempo=600)
    daemon.osc.send("/clock/set", "tempo", 300)
    jack.stop()
    away = daemon.wait_for_status(jack=0)["beat"]
    away = wait_for(lambda: (beat := daemon.wait_for_status()["beat"]) > away + 1 and beat, "a beat")
    start(Jack, rate=44100)
    assert daemon.wait_for_status(jack=1, tempo=300)["beat"] > away
    start(Master, 80)
    daemon.wait_for_status(clock="jack", tempo=80)


def test_subscribers_hear_of_the_tempo_but_not_of_the_beat(daemon, record):
    listener = daemon.client()
    listener.ask("/subscribe", 30, 0)
    for tempo in (90, 100):
        record().finish(RATE // 4)
        daemon.osc.send("/clock/tempo", tempo)
        assert listener.receive() == ["/clock/value", "tempo", tempo]


def test_a_state_and_a_reload_give_the_tempo(start, jack, tmp_path):
    config = tmp_path / "config/partiald/partiald.conf"
    config.write_text("[state]\nname = kept\n[clock]\ntempo = 70\n")
    with start(Daemon) as daemon, start(Master, 80):
        wait_for_clock(daemon, "jack", 80)
        config.write_text("[state]\nname = kept\n[clock]\ntempo = 75\nsource = internal\n")
        daemon.process.send_signal(signal.SIGHUP)
        wait_for_clock(daemon, "internal", 75)
        daemon.osc.send("/clock/set", "tempo", 133)
        daemon.osc.sync()
    with start(Daemon) as daemon:
        assert clock_of(daemon) == ("internal", 133)
    assert clock_of(start(Daemon, clock_tempo=60)) == ("internal", 60)


def test_play_leads_the_clock_and_gives_it_back(start, daemon, tmp_path):
    (tmp_path / "a.mid").write_bytes(midi.file(midi.track(
        (0, midi.tempo(0.25)), (0, midi.on(60)), (480 * 400, midi.off(60)))))
    daemon.osc.send("/clock/set", "tempo", 77)
    daemon.osc.send("/clock/set", "beat", 5000)
    with Process([PARTIALCTL, "--port", daemon.port, "play", tmp_path / "a.mid"], tmp_path / "play.log"):
        assert daemon.wait_for_status(clock="file", tempo=240)["beat"] < 400
    wait_for_clock(daemon, "internal", 77)
