"""Banks large enough to go through the bands, and to be shared among threads."""

import os
from pathlib import Path

import numpy as np
import pytest

from harness import osc, sound
from harness.programs import PARTIALD, Daemon, PipeWire, cpu_kernels, flags, run
from harness.sound import RATE

FRAMES = 6000


def words(values):
    return " ".join(map(repr, np.asarray(values).tolist()))


def bank(freqs, amps):
    return f"0 /bank/smoothing 0\n0 /bank/freq 0 {words(freqs)}\n0 /bank/amp 0 {words(amps)}\n"


def random_bank(rows, seed=0, low=20, high=23900):
    random = np.random.default_rng(seed)
    return random.integers(low * 128, high * 128, rows) / 128, random.uniform(-1, 1, rows) / rows


def sum_of_sines(freqs, amps, frames):
    return np.array([np.sum(amps * sound.sin(n * (freqs * 128) % 6144000 / 6144000)) for n in frames])


@pytest.mark.parametrize("kernel", cpu_kernels()[1:])
@pytest.mark.parametrize("low, high, order", [(0, 23999, list), (20, 20000, sorted), (1000, 1150, list),
                                              (440, 441, sorted), (23900, 24000, list)])
def test_a_steady_bank_is_pure_however_its_rows_lie(render, kernel, low, high, order):
    freqs, amps = random_bank(20000, 1, low, high)
    freqs = np.array(order(freqs))
    played = render(bank(freqs, amps), duration=0.5, bank_size=20000, engine_kernel=kernel)
    frames = np.arange(5, len(played), 61)
    assert sound.snr(played[frames], sum_of_sines(freqs, amps, frames)) > 130


@pytest.mark.parametrize("seed", range(6))
def test_rows_that_change_at_random_follow_their_formulas(render, seed):
    """Ramps and glides of all lengths start on any sample, so rows keep entering and leaving pages."""
    random, rows = np.random.default_rng(seed), 600
    freqs, amps = random_bank(rows, seed, high=[23000, 600][seed % 2])
    pans = random.choice([-1, 0, 1, 0.25, -0.75], rows)
    score, exact = bank(freqs, amps) + f"0 /bank/pan 0 {words(pans)}\n", np.zeros((FRAMES, 2))
    for row in range(rows):
        start, length = random.integers(1, 3000), random.choice([1, 127, 128, 500, 1280, 2900])
        freq = max(freqs[row] + random.choice([0, 0, 2, -90, 700]), 0)
        amp = random.choice([0, amps[row], random.uniform(-1, 1) / rows])
        score += f"{start / 48000} /bank/glide {row} {freq} {amp} {length / 48000}\n"
        wave = sound.line(FRAMES, (start, amps[row]), (start + length, amp)) * sound.sin(
            sound.integral(sound.line(FRAMES, (start, freqs[row]), (start + length, freq))))
        exact += np.outer(wave, sound.sin(np.array([1 - pans[row], 1 + pans[row]]) / 8))
    played = render(score, duration=FRAMES / 48000, channels=2, period=[128, 16, 441, 64, 1000, 8192][seed],
                    engine_kernel=cpu_kernels()[1:][seed % len(cpu_kernels()[1:])])
    assert sound.snr(played, exact) > 130


def test_long_glides_and_pans_stay_true_as_their_pages_are_renewed(render):
    (freqs, amps), (ends, _) = random_bank(300), random_bank(300, 1)
    glides = "".join(f"0 /bank/glide {row} {ends[row]} {amps[row]} 20\n" for row in range(300))
    played = render(bank(freqs, amps) + f"0 /bank/pan 0 {words([-1] * 300)}\n0 /bank/smoothing 20\n"
                    f"0 /bank/pan 0 {words([1] * 300)}\n{glides}", channels=2)
    frames = np.arange(7, 960000, 997)
    exact = [np.sum(amps * sound.sin((freqs + (ends - freqs) * n / 1920000) * n / 48000 % 1)) for n in frames]
    assert sound.snr(played[frames], np.stack([1 - frames / 960000, frames / 960000], 1) * np.c_[exact]) > 130


def crowded_score():
    freqs, amps = random_bank(20000)
    return bank(freqs, amps) + f"0 /bank/pan 0 {words(np.sin(freqs[:9000]))}\n" + "".join(
        f"{key / 1000} /note/on 1 {key} 99\n{key / 999} /bank/glide {key} 900 0.01 0.1\n"
        for key in range(30, 60)) + "".join(
        f"{k / 30} /bank/frame 9000 0.04 {words(np.c_[freqs[9000:] + k, amps[9000:]].ravel())}\n"
        for k in range(3)) + "0.2 /status"


def status(render):
    words = render.replies()[0]
    return dict(zip(words[2::2], words[3::2]))


@pytest.mark.threads
def test_threads_give_the_same_sound_and_the_same_file_every_time(render):
    def play(threads):
        return np.array(render(crowded_score(), duration=0.25, bank_size=20000, channels=3, patch="strings",
                               engine_threads=threads))

    alone = play(1)
    counts = status(render)
    shared = play(2)
    assert status(render) == {**counts, "threads": str(min(2, len(os.sched_getaffinity(0))))}
    assert sound.snr(shared, alone) > 120 and np.array_equal(play(2), shared)


def test_render_goes_on_with_the_processors_that_it_has(render):
    alone = np.array(render(crowded_score(), duration=0.25, bank_size=20000))
    result = run("taskset", "-c", min(os.sched_getaffinity(0)), PARTIALD, "render",
                 render.folder / "score.txt", "-o", render.output, "--duration", 0.25, "--channels", 1,
                 *flags({"bank_size": 20000, "output_limiter": "off", "engine_threads": 4}))
    assert "going on with 1" in result.stderr and "threads 1" in result.stdout
    assert np.array_equal(sound.read_wav(render.output)[1][:, 0], alone)


def priorities(daemon, name):
    return [os.sched_getparam(int(task.name)).sched_priority
            for task in Path(f"/proc/{daemon.process.pid}/task").iterdir()
            if name in (None, (task / "comm").read_text().strip())]


@pytest.mark.threads
def test_workers_play_live_at_the_priority_of_the_audio_thread(start, jack, record):
    daemon = start(Daemon, channels=1, bank_size=20000, engine_threads=2, engine_shed="off")
    workers = min(2, len(os.sched_getaffinity(0))) - 1
    assert daemon.osc.status()["threads"] == 1 + workers
    assert priorities(daemon, "worker") == [max(priorities(daemon, None))] * workers
    freqs, amps = random_bank(20000)
    amps = amps.astype("f4")
    recorder, client = record(), daemon.client("tcp")
    client.send_packet(osc.bundle(1, osc.message("/bank/smoothing", 0), *[
        osc.message(address, 0, osc.floats(values)) for address, values in (("/bank/freq", freqs),
                                                                            ("/bank/amp", amps))]))
    assert client.sync() == []
    played = recorder.finish(4800)
    played = played[np.argmax(played != 0) // 128 * 128:][:4000]
    assert sound.snr(played[::7], sum_of_sines(freqs, amps, range(0, 4000, 7))) > 128


@pytest.mark.system
def test_workers_can_be_had_from_pipewire(start, monkeypatch):
    monkeypatch.delenv("JACK_DEFAULT_SERVER")
    for name, value in PipeWire.environment().items():
        monkeypatch.setenv(name, value)
    start(PipeWire)
    daemon = start(Daemon, bank_size=20000, engine_threads=2, engine_shed="off")
    daemon.client("tcp").send("/bank/harmonics", 0, 1, osc.floats([1e-5] * 20000))
    daemon.wait_for_status(active=20000, threads=min(2, len(os.sched_getaffinity(0))))


@pytest.mark.parametrize("period", [32, 1001])
@pytest.mark.parametrize("command, fade", [("/panic", 240), ("/bank/clear", 192)])
@pytest.mark.parametrize("frame", [9001, 38411])
def test_a_large_bank_fades_as_its_rows_would(render, command, fade, frame, period):
    """The lists leave the rows in groups, and half a second later they are in pages. A note goes on
    through a clear, and some rows are used again before the fade is over."""
    rows, again, frames = 2500, frame + 100, frame + 1000
    freqs = 100 + 7.0 * np.arange(rows)
    note = "0.01 /note/on 1 60 100\n" if command == "/bank/clear" else ""
    options = {"bank_size": rows, "bank_smoothing": 0.004, "patch": "sine", "period": period,
               "duration": frames / RATE}
    sound = np.array(render(
        f"{note}0 /bank/freq 0 {' '.join(map(str, freqs))}\n0 /row/*/amp 0.001\n"
        f"{frame / RATE:.9f} {command}\n"
        f"{again / RATE:.9f} /row/1??/amp 0.002\n{again / RATE:.9f} /row/2000/amp 0.002\n", **options), float)
    sound -= render(note + "0 /sync 1\n", **options)
    n = np.arange(frame - 1000, frames)
    waves = np.sin(2 * np.pi * (np.outer(freqs, n) % RATE) / RATE)
    ideal = 0.001 * waves.sum(0) * np.clip(1 - (n - frame) / fade, 0, 1)
    if command == "/panic":  # a cleared row is at 0 Hz
        ideal += 0.002 * waves[[*range(100, 200), 2000]].sum(0) * np.clip((n - again) / 192, 0, 1)
    assert np.abs(sound[frame - 1000:] - ideal).max() < 1e-6
