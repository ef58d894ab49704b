"""`partialctl play`, against the daemon, with the recorded sound held against mathematics."""

import contextlib
import os
import pty
import signal
import subprocess

import numpy as np
import pytest

from harness import midi, osc, takes
from harness.programs import PARTIALCTL, Daemon, Process, free_port, run, wait_for
from harness.sound import RATE, cents, fit, key_hz, on_grid, onsets, pitches, purity

LONG_SCORE = "0 /bank/set 0 440 0.2\n0 /note/on 1 60 100\n" + "".join(
    f"{n / 10} /bank/set 1 330 0.2\n" for n in range(1, 600))


def spear(*partials):
    """Each partial is a list of (time, frequency, amplitude)."""
    return ("par-text-partials-format\npoint-type time frequency amplitude\n"
            f"partials-count {len(partials)}\npartials-data\n" + "".join(
                f"{i} {len(points)} {points[0][0]} {points[-1][0]}\n"
                f"{' '.join(str(x) for point in points for x in point)}\n"
                for i, points in enumerate(partials)))


class Playing(Process):
    def __init__(self, folder, port, content, *words):
        super().__init__(["env", "--default-signal", PARTIALCTL, "--port", port, *words, "play",
                          write(folder, content)], folder / "play.log")

    def end(self):
        return self.process.wait(30)


def write(folder, content):
    path = folder / "piece"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.fixture
def play(tmp_path):
    return lambda daemon, content, *words: run(
        PARTIALCTL, "--port", daemon.port, "play", write(tmp_path, content).name, *words,
        cwd=tmp_path)


def clean_takes(jack, daemon, record, path):
    """Four takes of a file, in which the server and the machine kept steady time."""
    def take():
        recorder = record()
        watch = takes.Watch(jack, daemon, recorder, lookahead=0.02)
        result = run(*takes.ahead_of_others(), PARTIALCTL, "--port", daemon.port, "play", path)
        assert result.returncode == 0, result.stderr
        # A voice takes over 0.1 ms of each period under a sanitizer.
        is_clean = watch.ends_undisturbed() and takes.steady_origin(
            recorder, watch.start, watch.end, allowance=300e-6) is not None
        sound = recorder.finish(1024)
        if not is_clean:
            return None
        assert result.stderr == ""
        return sound

    return takes.collect(take, 4)


CLICKS = [0, 0.03001, 0.09, 0.1, 0.21117, 0.33345]
CLICK_EVENTS = [event for time in CLICKS for event in (
    (time, "/bank/set", 0, 0, 0.5, 0.25), (time + 0.004, "/bank/amp", 0, 0))]


@pytest.mark.parametrize("content", [
    "".join(" ".join(map(str, event)) + "\n" for event in reversed(CLICK_EVENTS)),
    b"".join(osc.with_length(osc.bundle(round(time * 2**32), osc.message(*message)))
             for time, *message in CLICK_EVENTS),
    "".join(f"{time} /bank/set 0 0 0.5 0.25\n{time + 0.002} /panic\n" for time in CLICKS[:3]) +
    "".join(" ".join(map(str, event)) + "\n" for event in CLICK_EVENTS[6:]),
], ids=["text", "binary", "with panics"])
def test_events_land_on_their_samples(start, record, tmp_path, content):
    jack = start(takes.WatchedJack, period=1024)
    daemon = start(Daemon, channels=1, bank_smoothing=0, osc_lookahead=0.02)

    def errors(sound):
        starts = onsets(np.concatenate([np.zeros(200), sound]), gap=100)
        assert len(starts) == len(CLICKS)
        return starts - np.array(CLICKS) * RATE

    takes.assert_in_time(map(errors, clean_takes(jack, daemon, record, write(tmp_path, content))), share=0.75)


def test_a_midi_file_plays_in_tune_and_in_time(start, record, tmp_path):
    jack = start(takes.WatchedJack, period=1024)
    daemon = start(Daemon, channels=1, patch="sine", osc_lookahead=0.02)
    for key in ("attack", "release"):
        daemon.osc.send("/patch/set", 0, f"envelope.{key}", 0.005)
    assert daemon.osc.sync() == []
    tune = midi.file(midi.track(
        (0, midi.tempo(0.25)), (0, midi.on(69)), (240, midi.off(69)), (240, midi.on(76)),
        (240, midi.off(76)), (0, midi.tempo(0.5)), (240, midi.on(81)), (120, midi.off(81))))

    def errors(sound):
        starts = onsets(sound)
        heard = [pitches(sound[start + 1000:start + 5000], floor=0.5)[0] for start in starts]
        assert np.abs(cents(np.array(heard), key_hz(np.array([69, 76, 81])))).max() < 1
        return starts - np.array([0, 0.25, 0.625]) * RATE

    takes.assert_in_time(map(errors, clean_takes(jack, daemon, record, write(tmp_path, tune))), share=0.75)


@pytest.mark.parametrize("opening", ["", "0 /panic\n"])
def test_many_events_of_one_time_act_on_one_sample(start, jack, record, play, opening):
    daemon = start(Daemon, channels=1, bank_size=5000, bank_smoothing=0, engine_shed="off")
    score = "".join(f"0.1 /bank/set {row} {100 + row % 2500} {0.5 if row < 2500 else -0.5}\n"
                    for row in range(5000))
    recorder = record()
    result = play(daemon, opening + score)
    assert result.returncode == 0 and "still sounding" in result.stderr
    assert daemon.osc.status()["active"] == 5000 and np.abs(recorder.finish()).max() < 0.01
    daemon.osc.send("/bank/amp", 0, 0)  # the silence was that of pairs which cancel
    assert daemon.osc.sync() == [] and np.abs(record().finish()).max() > 0.4


def test_a_dense_score_never_overflows_the_schedule(daemon, play):
    count = 150000
    result = play(daemon, "".join(f"{n / 200000} /bank/freq {n % 1000} {n}\n" for n in range(count)))
    status = daemon.osc.status()
    assert result.returncode == 0, result.stderr
    assert status["applied"] > count and (status["dropped"], status["rejected"]) == (0, 0)
    assert daemon.osc.ask("/bank/get", 999)[2] == count - 1


@pytest.mark.system
def test_the_largest_messages_and_crowds_arrive_whole(start, jack, play):
    daemon = start(Daemon, channels=1, bank_size=100000)
    result = play(daemon, "".join(f"{n / 20} /bank/freq 0{f' {n}.1' * 100000}\n" for n in range(20)) +
                  "".join(f"1.5 /bank/phase {row} 0.25\n" for row in range(50000)))
    assert result.returncode == 0, result.stderr
    assert daemon.osc.ask("/bank/get", 49999)[2:5] == [on_grid(19.1), 0, 0.25]
    result = play(daemon, "0 /midi" + " 248" * 600000)
    assert result.returncode == 1 and "piece:1: /midi: larger than the daemon's limit" in result.stderr


def test_only_the_next_second_is_scheduled(start, daemon):
    start(Playing, daemon.port, LONG_SCORE)
    daemon.wait_for_status(voices=1)
    assert 0 < daemon.osc.status()["scheduled"] < 40


def test_replies_are_printed_and_arguments_arrive_exactly(start, jack, play):
    daemon = start(Daemon, engine_resolution=0.0001)
    result = play(daemon, "0 /patch/load 2 organ\n0 /bank/set 0 16000.0001220703125 0\n"
                          "0 /bank/get 0\n0.1 /patch/set 2 patch.gain 0.125\n"
                          "0.1 /patch/get 2 patch.gain\n0.2 /status\n0.25 /sync 7\n")
    lines = result.stdout.splitlines()
    assert (result.returncode, len(lines)) == (0, 5), result
    assert [lines[0], lines[2], lines[4]] == [
        "/done /patch/load", "/patch/value 2 patch.gain 0.125", "/synced 7"]
    assert lines[3].startswith("/status.reply version")
    for freq, is_same in ((16000.0001220703125, True), (16000, False)):
        daemon.osc.send("/bank/set", 1, osc.double(freq), 0)
        step = [str(number) for number in daemon.osc.ask("/bank/get", 1)[5:]]
        assert (lines[1].split()[5:] == step) == is_same


def test_it_waits_for_glides_and_releases_and_lets_go_of_keys(daemon, record, play):
    recorder = record()
    assert play(daemon, "0 /bank/set 0 440 0.2\n0.1 /bank/glide 0 440 0 0.5\n").returncode == 0
    assert daemon.osc.status()["active"] == 0
    assert np.ptp(np.flatnonzero(recorder.finish())) / RATE > 0.4
    held = midi.score((0, "/patch/set 0 envelope.release 0.4"), (0, midi.cc(64, 127, 3)),
                      (0, midi.on(60, channel=3)), (0, "/voice/on 5 2 300 0.5"),
                      (0.1, "/note/on 1 64 90"))
    daemon.osc.send("/patch/load", 0, "organ")
    daemon.osc.send("/note/on", 4, 50, 100)
    daemon.osc.sync()
    assert play(daemon, held).returncode == 0
    assert daemon.osc.ask("/voice/list")[1::4] == [4]


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_it_undoes_what_the_file_set(start, daemon, record, play, is_interrupted):
    daemon.osc.send("/patch/load", 1, "sine")
    daemon.osc.send("/midi", *midi.rpn(2, 76))
    daemon.osc.sync()
    content = midi.file(midi.track(
        (0, bytes.fromhex("f0057e7f0901f7")), (0, b"\xc0\x02"), (0, midi.bend(0.5)),
        (0, midi.cc(7, 0)), (0, midi.on(60)), (48000 if is_interrupted else 48, midi.off(60))))
    if is_interrupted:
        playing = start(Playing, daemon.port, content)
        daemon.wait_for_status(voices=1)
        assert playing.stop(signal.SIGINT) == 1
    else:
        assert play(daemon, content).returncode == 0
    daemon.osc.send("/note/on", 1, 57, 100)
    daemon.osc.sync()
    assert pitches(record().finish(RATE // 2)[-RATE // 4:]) == pytest.approx([440])


def test_a_bad_file_is_refused_before_it_touches_the_sound(daemon, play):
    cases = [
        ("0 /bank/set 0 440 0.2\n\n5 /bank/set 1024 440 0.2\n", "piece:3: /bank/set: row"),
        ("0 /bank/set 0 440 0.2\n5 /bank/out 0 1\n", "piece:2: /bank/out"),
        ("0 /bank/set 0 440 0.2\n5 /bank/sett 0\n", "piece:2: /bank/sett: unknown address"),
        ("# nothing\n", "piece: the score has no events"),
        (b"MThd\0\0\0\6\0\1", "piece: byte 0: the file is truncated"),
        ("1 /bank/amp 0 0\n" * 50001, "piece:50001: more happens at 1 s"),
        (spear([(0, 440, 0.5), (1, 440, 0.5)])[:-12], "piece:6: "),
    ]
    for content, cause in cases:
        daemon.osc.send("/bank/set", 7, 100, 0.1)
        result = play(daemon, content)
        assert result.returncode == 1 and cause in result.stderr
        assert daemon.osc.status().items() >= {"active": 1, "scheduled": 0}.items()


def test_a_refusal_part_way_names_its_line_and_silences(daemon, play):
    result = play(daemon, "0 /bank/set 0 440 0.2\n9 /bank/set 1 440 0.2\n0.2 /patch/load 1 organ\n"
                          "0.2 /patch/load 2 nowhere\n0.2 /patch/load 3 bell\n")
    assert result.returncode == 1 and "piece:4: /patch/load: " in result.stderr
    assert "nowhere" in result.stderr
    daemon.wait_for_status(active=0, scheduled=0)


def test_a_signal_silences_and_drops_the_rest(start, daemon, record):
    cases = [
        (signal.SIGINT, LONG_SCORE), (signal.SIGTERM, LONG_SCORE), (signal.SIGHUP, LONG_SCORE),
        (signal.SIGINT, spear([(0, 440, 0.2), (60, 440, 0.2)]))]
    for how, content in cases:
        playing = start(Playing, daemon.port, content)
        wait_for(lambda: daemon.osc.status()["active"], "the sound")
        assert playing.stop(how) == 1 and "interrupted" in playing.log
        assert daemon.osc.status()["scheduled"] == 0
        daemon.wait_for_status(active=0, voices=0)
        assert not record().finish(RATE // 4).any()


def test_it_goes_on_from_where_it_was_suspended(start, daemon):
    playing = start(Playing, daemon.port, "".join(
        f"{n / 10} /bank/set 0 {100 + n} 0.2\n" for n in range(20)))
    daemon.wait_for_status(active=1)
    playing.process.send_signal(signal.SIGSTOP)
    daemon.wait_for_status(scheduled=0)
    daemon.osc.send_in(0.3, osc.message("/sync", 99))
    assert daemon.osc.receive() == ["/synced", 99]
    playing.process.send_signal(signal.SIGCONT)
    assert playing.end() == 0 and "fell behind" in playing.log
    assert daemon.osc.ask("/bank/get", 0)[2] == 119 and daemon.osc.status()["late"] < 3


@pytest.mark.parametrize("trouble, cause", [
    ("exit", "lost the daemon"), ("hang", "(no reply)"), ("jack", "no JACK server"),
    ("panic", "someone sent /panic")])
def test_trouble_part_way_is_a_failure(start, jack, trouble, cause):
    daemon = start(Daemon, channels=1, may_restart=trouble == "jack")
    playing = start(Playing, daemon.port, LONG_SCORE, "--timeout", 0.5 if trouble == "hang" else 9)
    daemon.wait_for_status(voices=1)
    {"exit": daemon.stop, "jack": jack.stop, "panic": lambda: daemon.osc.send("/panic"),
     "hang": lambda: daemon.process.send_signal(signal.SIGSTOP)}[trouble]()
    try:
        assert playing.end() == 1 and cause in playing.log
    finally:
        daemon.process.send_signal(signal.SIGCONT)


def test_a_track_file_is_uploaded_in_pieces_and_played_whole(daemon, record, play):
    times = np.linspace(0, 0.5, 50001)
    content = spear([(f"{time:.6f}", "660.000000", 0.25) for time in times])
    assert len(content) > 2**20
    for words, slot in (([], 15), (["--slot", 3], 3)):
        recorder = record()
        result = play(daemon, content, *words)
        assert result.returncode == 0, result.stderr
        assert daemon.osc.ask("/track/get", slot, "playing")[3] == 0
        assert daemon.osc.ask("/track/get", slot, "duration")[3] == pytest.approx(0.5, abs=0.02)
        sound = np.trim_zeros(recorder.finish())
        assert len(sound) / RATE == pytest.approx(0.5, abs=0.02)
        assert fit(sound[2000:-2000], 660)[0] == pytest.approx(0.25, rel=1e-3)
        assert purity(sound[2000:-2000], 660) > 60


def test_a_score_waits_for_its_tracks_unless_they_loop(daemon, play):
    data = spear([(0, 440, 0.2), (0.6, 440, 0.2)]).encode()
    messages = [message for slot in (1, 2) for message in (
        osc.message("/track/upload", slot, 0, len(data), data), osc.message("/track/play", slot))]
    result = play(daemon, osc.with_length(osc.bundle(
        0, osc.message("/track/set", 1, "loop", 1), *messages)))
    assert (result.returncode, result.stdout) == (0, "/done /track/upload\n" * 2), result.stderr
    assert [daemon.osc.ask("/track/get", slot, "playing")[3] for slot in (1, 2)] == [1, 0]
    assert daemon.osc.ask("/track/get", 2, "position")[3] == pytest.approx(0.6)


def test_standard_input_and_the_time_on_a_terminal(daemon):
    ours, theirs = pty.openpty()
    result = run(PARTIALCTL, "--port", daemon.port, "play", "-", input="1.2 /bank/get 3\n",
                 capture_output=False, stdout=subprocess.PIPE, stderr=theirs)
    os.close(theirs)
    shown = b""
    with contextlib.suppress(OSError):  # a terminal that nobody has open ends in EIO
        while part := os.read(ours, 4096):
            shown += part
    os.close(ours)
    assert result.returncode == 0 and result.stdout.startswith("/bank/row 3 ")
    assert shown.startswith(b"\r0:00 of 0:01") and shown.endswith(b"\r\033[K")


@pytest.mark.parametrize("words, status, cause", [
    ([], 2, "play needs a file"), (["a", "b"], 2, "unexpected argument 'b'"),
    (["a", "--slot", 16], 2, "--slot"), (["--slit", 1, "a"], 2, "did you mean '--slot'"),
    (["absent"], 1, "absent: No such file"), (["/dev/null"], 1, "no daemon answers")])
def test_bad_usage(tmp_path, words, status, cause):
    result = run(PARTIALCTL, "--port", free_port(), "play", *words, cwd=tmp_path)
    assert result.returncode == status and cause in result.stderr
