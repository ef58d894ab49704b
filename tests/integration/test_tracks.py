"""Playing tracks from slots and from patches, and the noise of partials."""

import fcntl
import os
import signal

import numpy as np
import pytest

from harness import midi, osc, sound, tracks
from harness.programs import Daemon, Jack, cpu_kernels
from harness.sound import during, level, pitches

SWEEP = np.array([[0, 400, 0.5], [2, 1400, 0.5]])  # 500 Hz a second
PLAY = "0 /track/load 0 a\n0 /track/play 0\n"
PATCH = "0 /patch/reset 1\n0 /patch/set 1 patch.gain 1\n0 /patch/set 1 track.file a\n"


@pytest.fixture
def store(tmp_path):
    """Puts tracks in the user's library."""
    def write(*parts, name="a"):
        folder = tmp_path / "data/partiald/tracks"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.sdif").write_bytes(tracks.sdif(parts))
        return folder / f"{name}.sdif"
    return write


def pitch_at(played, *times):
    return [np.median(sound.envelope(during(played, t - 0.02, t + 0.02) * np.hanning(1920))[1][900:1020])
            for t in times]


def assert_smooth(played, freq, amp):
    """No step is much larger than the sine's own."""
    assert sound.largest_step(played) < 1.25 * 2 * np.pi * freq / 48000 * amp


def random_tracks(seed, count=30):
    random = np.random.default_rng(seed)
    parts = []
    for _ in range(count):
        times = random.uniform(0.01, 0.4) + np.cumsum(random.uniform(0.01, 0.06, random.integers(2, 12)))
        amps = random.uniform(0, 0.05, len(times)) * np.sin(np.linspace(0, np.pi, len(times) + 2))[1:-1]
        freqs = random.uniform(100, 15000) + random.uniform(-5, 5, len(times))
        parts.append(np.stack([times, freqs, amps, random.uniform(-7, 7, len(times))], 1))
    return parts


@pytest.mark.parametrize("kernel", cpu_kernels())
def test_a_chirp_is_pure_and_starts_at_its_stored_phase(render, store, kernel):
    chirp = np.array([[0.128, 1000, 0, 1.0], [0.256, 1500, 0.5, 9], [0.768, 3000, 0.25, 9]])
    played = render(store(chirp), engine_kernel=kernel)[:36000]
    assert sound.snr(played, tracks.ideal([chirp], 36000)) > 90


@pytest.mark.parametrize("seed", range(4))
def test_random_tracks_follow_their_breakpoints_at_any_speed_and_period(render, store, seed):
    parts, speed, semitones = random_tracks(seed), [1, 0.5, 1.5, 0.25][seed], [0, 3, -12, 0.5][seed]
    store(*parts)
    score = PLAY + f"0 /track/set 0 speed {speed}\n0 /track/set 0 transpose {semitones}"
    played = np.array(render(score))
    assert len(played) / 48000 * speed == pytest.approx(max(part[-1, 0] for part in parts), abs=0.02)
    assert sound.snr(played, tracks.ideal(parts, len(played), speed=speed, ratio=2**(semitones / 12))) > 33
    assert sound.snr(render(score, period=[16, 441, 8192, 100][seed]), played) > 120


def test_a_leap_between_two_readings_leaves_the_phase_true(render, store):
    leap = np.array([[time, freq, 0.5, 0] for time, freq in
                     ((0.01, 300), (0.0203, 300), (0.0206, 5000), (0.0217, 900), (0.5, 900))])
    fine = tracks.ideal([leap], 20 * 20000, rate=20 * 48000)[::20]
    assert sound.snr(render(store(leap))[2000:20000], fine[2000:]) > 60


def test_births_and_deaths_at_full_level_do_not_click(render, store):
    played = render(store(tracks.steady(200, 0.5, 0, 0.1), tracks.steady(200, 0.5, 0.2001, 0.3007)))
    assert_smooth(played, 200, 0.5)
    assert not during(played, 0.105, 0.195).any() and level(during(played, 0.22, 0.28), 200) > 0.499


def test_speed_and_position_change_live(render, store):
    store(SWEEP)
    played = render(PLAY + """0.4 /track/set 0 speed 0\n0.8 /track/set 0 position 1.5
        1.2 /track/set 0 speed -2\n1.45 /track/get 0 position\n1.9 /track/get 0 playing
        1.96 /track/get 0 playing""", duration=2.1)
    assert pitch_at(played, 0.2, 0.6, 1, 1.45, 1.9) == pytest.approx([500, 600, 1150, 900, 450], abs=0.3)
    assert [float(reply[-1]) for reply in render.replies()[1:]] == pytest.approx([1, 1, 0])
    assert sound.purity(during(played, 0.45, 0.8), 600) > 125
    assert not during(played, 1.96, 2.1).any()
    assert_smooth(played, 1150, 0.5)


def test_transposition_gain_and_pan_change_live(render, store):
    store(tracks.steady(440))
    played = render(PLAY + "0.3 /track/set 0 transpose 7\n0.3 /track/set 0 gain 0.5\n0.6 /track/set 0 pan 1",
                    channels=2)
    fifth = 440 * 2**(7 / 12)
    assert level(during(played[:, 0], 0.05, 0.3), 440) == pytest.approx(0.5 / 2**0.5, rel=1e-4)
    assert level(during(played[:, 0], 0.35, 0.6), fifth) == pytest.approx(0.25 / 2**0.5, rel=1e-4)
    assert level(during(played[:, 1], 0.65, 0.95), fifth) == pytest.approx(0.25, rel=1e-4)
    assert_smooth(played, fifth, 0.5)


@pytest.mark.parametrize("keys, expected", [
    ({"speed": 4}, [600, 1200, 600, 1200]),
    ({"speed": -4}, [1200, 600, 1200, 600]),
    ({"speed": 4, "loop_start": 1, "loop_end": 1.5}, [600, 950, 1100, 950]),
])
def test_a_loop_comes_round_without_a_click(render, store, keys, expected):
    store(SWEEP)
    played = render("0 /track/load 0 a\n0 /track/set 0 loop on\n" + "".join(
        f"0 /track/set 0 {key} {value}\n" for key, value in keys.items()) + "0 /track/play 0", duration=1)
    assert pitch_at(played, 0.1, 0.4, 0.6, 0.9) == pytest.approx(expected, abs=1)
    assert_smooth(played, 1400, 0.5)


def test_stop_keeps_the_position_and_a_finished_slot_starts_again(render, store):
    store(SWEEP)
    played = render(PLAY + "0.5 /track/stop 0\n1 /track/play 0\n3 /track/play 0\n3.5 /panic", duration=4)
    assert pitch_at(played, 1.1, 3.1) == pytest.approx([700, 450], abs=0.3)
    assert not any(during(played, start, start + 0.49).any() for start in (0.506, 2.506, 3.506))
    assert_smooth(played, 1400, 0.5)


def test_all_slots_play_at_once_and_count_as_no_voices(render, store):
    store(tracks.steady(200, 0.05))
    played = render("".join(f"0 /track/load {n} a\n0 /track/set {n} transpose {12 * np.log2(n + 1)}\n"
                            f"0 /track/play {n}\n" for n in range(16)) + "0.5 /status")
    assert pitches(during(played, 0.1, 0.9)) == pytest.approx(200 * np.arange(1, 17), abs=0.01)
    assert " active 16 voices 0 " in render.result.stdout and " tracks 16 yielded 0" in render.result.stdout


def test_rows_are_reused_and_the_quietest_tracks_give_way(render, store):
    procession = [tracks.steady(3000 + 100 * n, 0.3, n / 20, n / 20 + 0.03) for n in range(10)]
    choir = [tracks.steady(200 * (n + 1), amp, 0.6, 1.4) for n, amp in enumerate([0.02, 0.3, 0.01, 0.1, 0.2])]
    store(*procession, *choir, tracks.steady(2000, 0.4, 1, 1.4))
    played = render(PLAY + "0.31 /status\n0.8 /status\n1.2 /status", tracks_rows=3)
    assert sound.snr(played[480:28000], tracks.ideal(procession, 28000)[480:]) > 25
    assert pitches(during(played, 0.65, 0.95)) == pytest.approx([400, 800, 1000], abs=0.1)
    assert pitches(during(played, 1.05, 1.35)) == pytest.approx([400, 1000, 2000], abs=0.1)
    assert [reply[reply.index("yielded") + 1] for reply in render.replies()[1:]] == ["0", "2", "3"]


def test_a_track_fades_at_half_the_sample_rate_and_never_aliases(render, store):
    played = render(store(np.array([[0, 20000, 0.5], [1, 30000, 0.5]])))
    assert during(played, 0.1, 0.2).any() and not during(played, 0.402, 1).any()


def check_noise(played, freq, amp, share):
    """The total energy is kept, the tone has its part, and the rest lies around it."""
    played = played[4800:-4800]
    tone, _, wave = sound.fit(played, freq)
    assert 2 * np.mean(played**2) == pytest.approx(amp**2, rel=0.08)
    deviation = amp * np.sqrt(1.5 * share / 2900)  # of the mean of so many random levels
    assert tone == pytest.approx(amp * np.sqrt(1 - share), abs=4 * deviation)
    freqs, amps = sound.spectrum(played - wave)
    assert np.sum(amps[abs(freqs - freq) < 500]**2) > 0.98 * np.sum(amps**2)


@pytest.mark.parametrize("share", [0.3, 1])
def test_the_noise_of_a_patch_trades_tone_for_noise(render, share):
    for key in (f"noise.amount {share}", f"partials.1 noise {share}"):
        score = f"0 /patch/reset 1\n0 /patch/set 1 {key}\n0 /voice/on 1 1 3000 1"
        played = np.array(render(score, duration=8))
        check_noise(played, 3000, 0.07, share)
    assert sound.snr(render(score, duration=1, period=100), played[:48000]) > 120


def test_noise_can_lie_on_high_partials_and_die_away(render):
    def noise_share(played, freq):
        freqs, amps = sound.spectrum(played)
        return np.sum(amps[(abs(freqs - freq) < 500) & (abs(freqs - freq) > 12)]**2) / np.sum(
            amps[abs(freqs - freq) < 500]**2)

    two = "0 /patch/reset 1\n0 /patch/set 1 partials.4 4 1\n"
    played = render(two + "0 /patch/set 1 noise.amount 0.02\n0 /patch/set 1 noise.tilt 6\n"
                    "0 /voice/on 1 1 2000 1", duration=10)
    assert [noise_share(played, freq) for freq in (2000, 8000)] == pytest.approx([0.02, 0.3], rel=0.2)
    played = render(two + "0 /patch/set 1 noise.burst 1\n0 /voice/on 1 1 2000 1", duration=1)
    assert sound.purity(during(played, 0, 0.03), 2000) < 3
    assert noise_share(during(played, 0.4, 1), 2000) < 1e-9


def test_a_patch_plays_tracks_at_the_pitch_of_each_key_and_at_one_level(render, store):
    store(tracks.steady(220, 0.04), tracks.steady(700, 0.03))
    played = render(PATCH + "0 /patch/set 1 track.root 57\n0 /note/on 1 57 127\n0 /note/on 1 64 127",
                    duration=1.2)
    expected = {freq * ratio: amp for freq, amp in ((220, 0.8), (700, 0.6)) for ratio in (1, 2**(7 / 12))}
    assert pitches(during(played, 0.1, 0.9)) == pytest.approx(sorted(expected), abs=0.03)
    assert [level(during(played, 0.1, 0.9), freq) for freq in expected] == pytest.approx(
        list(expected.values()), rel=0.002)
    assert not during(played, 1.01, 1.2).any()


@pytest.mark.parametrize("keys, expected", [
    (["spectrum.tilt -6.0206"], {200: 0.5, 404: 0.5 / 2.02, 600: 0.5 / 3, 800: 0.125}),
    (["spectrum.balance -1"], {200: 0.5, 600: 0.5}),
    (["drawbars.2 0.5", "drawbars.4 0"], {200: 0.5, 404: 0.25, 600: 0.5}),
    (["spectrum.morph 1"], {200: 0.5, 400: 0.5, 600: 0.5, 800: 0.5}),
    (["filter.type lowpass", "filter.cutoff 500", "filter.slope 200"], {200: 0.5, 404: 0.5}),
    (["spectrum.partials 1", "unison.voices 2", "unison.detune 1200"], {100: 0.3536, 400: 0.3536}),
    (["envelope.decay 0.01", "envelope.sustain 0.5"], {200: 0.25, 404: 0.25, 600: 0.25, 800: 0.25}),
])
def test_the_spectral_tools_work_on_tracks(render, store, keys, expected):
    store(*[tracks.steady(freq, 0.1, 0.1) for freq in (200, 404, 600, 800)])
    root = f"track.root {69 + 12 * np.log2(200 / 440)}"
    played = render(PATCH + "".join(f"0 /patch/set 1 {key}\n" for key in [root, *keys]) +
                    "0 /voice/on 1 1 200 1", duration=1)
    assert pitches(during(played, 0.2, 0.9)) == pytest.approx(list(expected), abs=0.02)
    levels = {freq: level(during(played, 0.2, 0.9), freq) for freq in expected}
    assert levels == pytest.approx(expected, rel=0.003)


def test_a_controller_scrubs_a_frozen_note(render, store):
    store(SWEEP)
    played = render(PATCH + midi.score(
        (0, "/patch/set 1 track.speed 0"), (0, "/patch/set 1 track.position 0.4"),
        (0, "/patch/set 1 map.track.position cc20 0 1.6"), (0, midi.on(60, 127)), (0.5, midi.cc(20, 127)),
        (1.0007, midi.off(60))), duration=1.2)
    assert pitch_at(played, 0.3, 0.8, 1.03) == pytest.approx([600, 1200, 1200], abs=0.1)
    assert not during(played, 1.11, 1.2).any()
    assert_smooth(played, 1200, 1)


def test_patches_and_states_keep_their_tracks(render, store, tmp_path):
    store(SWEEP, name="my take #2")
    render("""0 /patch/reset 2\n0 /patch/set 2 track.file "my take #2"\n0 /patch/set 2 track.speed 0
        0 /patch/save 2 frozen\n0 /track/load 3 "my take #2"\n0 /track/set 3 transpose 12\n0 /track/play 3
        1 /note/on 2 60 127\n1 /state/save s""")
    played = render("0 /state/load s\n0.5 /track/clear 3", duration=1)
    assert pitches(during(played, 0.6, 1)) == pytest.approx([400], abs=0.01)
    assert pitch_at(played - sound.fit(played, 400)[2], 0.2) == pytest.approx([2000], abs=1)
    assert pitches(render("0 /note/on 1 72 99", patch="frozen", duration=1)) == pytest.approx([800], abs=0.02)
    store(SWEEP, name="my take #2").unlink()
    for line in ("/state/load s", "/patch/load 1 frozen"):
        assert "no track file 'my take #2'" in render.refusal(f"0 {line}")


@pytest.mark.parametrize("line, words", [
    ("/track/play 1", "the slot is empty"), ("/track/load 16 a", "16 is out of range (0 to 15)"),
    ("/track/load 0 ../a", "leads out of the library"), ("/track/set 0 sped 1", "did you mean 'speed'"),
    ("/track/set 0 speed 1e9", "out of range"), ("/track/get 0 nothing", "unknown key"),
    ("/patch/set 1 track.file b", "no track file 'b'"), ("/track/upload 0 0 9 text", "expected a blob"),
])
def test_bad_messages_are_refused(render, line, words):
    assert words in render.refusal(f"0 {line}")


@pytest.mark.threads
def test_a_bad_file_leaves_the_slot_playing_and_an_upload_replaces_it(daemon, record, store):
    store(tracks.steady(440, end=600))
    store(SWEEP, name="bad").write_bytes(tracks.sdif([SWEEP])[:-20])
    daemon.osc.send("/track/load", 0, "a")
    daemon.osc.send("/track/play", 0)
    assert daemon.osc.sync() == [["/done", "/track/load"]]
    recorder = record()
    assert "bad.sdif: byte 128: the file is cut short" in daemon.osc.ask("/track/load", 0, "bad")[2]
    assert sound.purity(recorder.finish(9600)[2048:], 440) > 120

    data = tracks.sdif([tracks.steady(660, end=600)])
    assert "at offset 0" in daemon.osc.ask("/track/upload", 0, 50, len(data), data[50:])[2]
    for offset in range(0, len(data), 50):
        daemon.osc.send("/track/upload", 0, offset, len(data), data[offset:offset + 50])
    daemon.osc.send("/track/play", 0)
    assert daemon.osc.sync() == [["/done", "/track/upload"]]
    assert pitches(record().finish(9600)[2048:]) == pytest.approx([660], abs=0.1)


@pytest.mark.threads
def test_a_slow_load_holds_up_only_what_depends_on_it(daemon, store):
    """A lease on the file makes the daemon's open() wait until it is given up."""
    store(tracks.steady(440, end=600), name="quick")
    assert daemon.osc.ask("/track/load", 1, "quick") == ["/done", "/track/load"]
    other = daemon.client()
    before = signal.signal(signal.SIGIO, signal.SIG_IGN)
    lease = os.open(store(tracks.steady(660, end=600)), os.O_WRONLY)
    fcntl.fcntl(lease, fcntl.F_SETLEASE, fcntl.F_WRLCK)
    try:
        for words in (["/track/load", 0, "a"], ["/track/play", 0], ["/panic"], ["/track/set", 0, "gain", 0.5],
                      ["/track/get", 0, "gain"], ["/sync", 7], ["/track/play", 1], ["/bank/set", 0, 99, 0.1]):
            daemon.osc.send(*words)
        assert daemon.wait_for_status(active=2, tracks=1)["dropped"] == 1
        assert other.sync() == []
        daemon.osc.send_packet(osc.bundle(1, osc.message("/state/save", "s"), osc.message("/sync", 8)))
    finally:
        os.close(lease)
        signal.signal(signal.SIGIO, before)
    replies = list(iter(daemon.osc.receive, ["/synced", 8]))
    assert replies[:2] == [["/done", "/track/load"], ["/track/value", 0, "gain", 0.5]]
    assert sorted(replies[2:]) == [["/done", "/state/save"], ["/synced", 7]]
    assert daemon.osc.status()["tracks"] == 1


@pytest.mark.system
def test_a_slot_plays_on_after_a_new_server_and_a_restart(start, jack, record, store):
    path = store(SWEEP)
    daemon = start(Daemon, channels=1, state_name="auto", may_restart=True)
    for words in (["load", 0, "a"], ["set", 0, "speed", 0], ["set", 0, "position", 1], ["play", 0]):
        daemon.osc.send("/track/" + words[0], *words[1:])
    daemon.osc.send("/bank/set", 0, 100, 0.1)
    daemon.osc.send("/track/set", 1, "keep_formants", 0.5)
    daemon.osc.send("/track/set", 1, "formant_shift", -3)
    daemon.osc.sync()
    jack.stop()
    start(Jack, rate=44100)
    daemon.wait_for_status(rate=44100, active=2)
    assert daemon.stop() == 0
    daemon = start(Daemon, channels=1, state_name="auto")
    assert pitches(record().finish(9600)[2048:], 44100) == pytest.approx([100, 900], abs=0.1)
    assert daemon.osc.ask("/track/get", 1, "keep_formants")[3] == 0.5
    assert daemon.osc.ask("/track/get", 1, "formant_shift")[3] == -3
    assert daemon.stop() == 0
    path.unlink()
    daemon = start(Daemon, channels=1, state_name="auto")
    daemon.wait_for_status(active=1, tracks=0)
    assert "not all of its files" in daemon.log
