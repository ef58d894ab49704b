"""Tables and audio-rate modulation, against their formulas."""

import random

import numpy as np
import pytest
from pytest import approx

from harness.midi import on, score
from harness.programs import ROOT, Daemon, Jack, cpu_kernels, run, wait_for
from harness.sound import (RATE, cycles, decibels, during, largest_step, level, line, pitches, purity, sin,
                           snr, spectrum, tone, write_wav)

every_kernel = pytest.mark.parametrize("kernel", cpu_kernels())
EXAMPLES = ROOT / "config/examples"
MODULATOR = "/bank/bus 9 3; /bank/set 9 310.5 0.8"
BUS = 0.8 * tone(310.5, RATE)
CYCLE = np.random.default_rng(1).uniform(-0.9, 0.9, 600).astype(np.float32)


def at_start(messages):
    return "".join(f"0 {message}\n" for message in messages.split(";"))


@pytest.fixture
def play(render):
    def play_messages(messages, later="", **options):
        return render(at_start(messages) + later, **{"duration": 1, "bank_smoothing": 0, **options})
    return play_messages


def interpolated(table, phase):
    return np.interp(phase % 1 * len(table), np.arange(len(table) + 1), np.append(table, table[0]))


def bessel(order, x):
    t = np.linspace(0, 2 * np.pi, 4096, endpoint=False)
    return np.mean(np.cos(order * t - x * np.sin(t)))


@every_kernel
@pytest.mark.parametrize("mod, ideal", [
    ("am 3 1.5", (1 + 1.5 * BUS) * tone(1000, RATE, phase=0.1)),
    ("pm 3 -2", sin(cycles(1000, RATE) + 0.1 - 2 * BUS)),
    ("phase 3 0.7", sin(0.1 + 0.7 * BUS)),
], ids=["am", "pm", "phase"])
def test_modulation_is_its_formula(play, kernel, mod, ideal):
    sound = play(f"/bank/set 0 1000 0.5 0.1; /bank/mod 0 {mod}; {MODULATOR}", engine_kernel=kernel)
    assert snr(sound, 0.5 * ideal) > 115


@every_kernel
@pytest.mark.parametrize("carrier", [5000, 130], ids=["plain", "through zero"])
def test_fm_has_bessel_sidebands(play, kernel, carrier):
    sound = play(f"/bank/set 0 {carrier} 1; /bank/mod 0 fm 0 900; /bank/bus 1 0; /bank/set 1 300 1",
                 engine_kernel=kernel)
    index = 900 / RATE / (2 * np.sin(np.pi * 300 / RATE)) * 2 * np.pi  # of a sum, not an integral
    for n in range(-8, 9):
        assert level(sound, abs(carrier + 300 * n)) == approx(abs(bessel(n, index)), abs=1e-5)
    steps = 900 * tone(300, RATE) / RATE
    assert snr(sound, sin(cycles(carrier, RATE) + np.cumsum(steps) - steps)) > 85


def test_fm_moves_the_accumulator_for_good_even_in_silence(play):
    sound = play("/bank/set 0 1000 0; /bank/mod 0 fm 0 10; /bank/bus 1 0; /bank/set 1 0 1 0.25",
                 "0.125 /bank/mod 0 fm 0 0\n0.25 /bank/amp 0 1")
    assert snr(sound[12000:], tone(1000, RATE, phase=1.25)[12000:]) > 100


@pytest.mark.parametrize("master", [100, 131.25])
def test_sync_restarts_at_each_upward_crossing(play, master):
    sound = play(f"/bank/set 0 777 1; /bank/mod 0 sync 5 1; /bank/bus 1 5; /bank/set 1 {master} 1 0.0001")
    since = (cycles(master, RATE) + 0.0001) % 1 / master
    assert snr(sound[500:], sin(777 * since)[500:]) > 100


def test_a_chain_has_no_delay_whatever_the_order_of_rows_and_buses(play):
    sound = play("/bank/set 1 500 1; /bank/mod 1 pm 0 0.3; /bank/set 0 700 1; /bank/mod 0 pm 7 0.2;"
                 "/bank/mod 0 am 3 0.5; /bank/bus 0 0; /bank/set 5 90 1; /bank/set 6 45 0.5;"
                 f"/bank/mod 5 am 3 1; /bank/bus 5 7 7; {MODULATOR}")
    seven = (1 + BUS) * tone(90, RATE) + 0.5 * tone(45, RATE)
    zero = (1 + 0.5 * BUS) * sin(cycles(700, RATE) + 0.2 * seven)
    assert snr(sound, sin(cycles(500, RATE) + 0.3 * zero)) > 115


@pytest.mark.parametrize("messages, cause", [
    ("/bank/bus 0 2; /bank/mod 0 pm 2 1", "loop: bus 2 is fed by bus 2"),
    ("/bank/mod 0 fm 1 9; /bank/mod 1 am 4 1; /bank/bus 0 4 1",
     "loop: bus 1 is fed by bus 4, which is fed by bus 1"),
    ("/bank/mod 0 ring 1 1", "not one of am, fm, pm, phase, sync"),
    ("/bank/mod 0 pm 16 1", "bus: 16 is out of range"),
    ("/bank/mod 0 pm 1 2000", "depth: 2000 is out of range"),
    ("/bank/table 0 4", "slot 4 is empty"),
    ("/table/set 0", "the table is empty"),
    ("/table/set 0 1 inf", "not a finite number"),
    ("/table/load 0 nothing", "no sound file 'nothing'"),
])
def test_refusals(render, messages, cause):
    assert cause in render.refusal(at_start(messages), duration=0.01)


def test_a_path_that_is_removed_no_longer_makes_a_loop(play):
    sound = play("/bank/bus 0 0 1; /bank/mod 0 pm 1 1; /bank/mod 0 pm 1 0; /bank/mod 1 pm 0 1;"
                 "/bank/out 1 0; /bank/mod 0 pm 1 1; /bank/clear; /bank/bus 1 0; /bank/bus 1 -1;"
                 "/bank/set 1 440 1")
    assert snr(sound, tone(440, RATE)) > 130


def test_depth_ramps_like_an_amplitude(play):
    sound = play(f"/bank/set 0 1000 1; {MODULATOR}; /bank/smoothing 0.01",
                 "0.1001 /bank/mod 0 pm 3 0.5\n0.5001 /bank/mod 0 pm 3 0")
    depth = line(RATE, (4805, 0), (5285, 0.5), (24005, 0.5), (24485, 0))
    assert snr(sound, sin(cycles(1000, RATE) + depth * BUS)) > 120


@pytest.mark.parametrize("change", [
    "/table/set 0 0 -1 0 1", "/bank/table 0 -1", "/bank/mod 0 pm 4 0.3", "/bank/mod 0 phase 3 1",
    "/bank/bus 0 8", "/bank/clear", "/bank/bus 9 -1"])
def test_what_cannot_ramp_is_crossfaded(play, change):
    sound = play("/table/set 0 0 1 0 -1; /bank/table 0 0; /bank/set 0 20 1; /bank/mod 0 pm 3 0.3;"
                 "/bank/bus 9 3; /bank/set 9 7 0.8; /bank/smoothing 0.005", f"0.1111 {change}", duration=0.2)
    assert 0.002 < largest_step(sound) < 0.015


@pytest.mark.parametrize("length", [1, 2, 7, 600])
def test_a_table_is_its_interpolation_formula(play, length):
    table = CYCLE[:length]
    sound = play(f"/table/set 255 {' '.join(map(str, table))}; /bank/table 0 255; /bank/set 0 123.5 0.5 0.3")
    assert snr(sound, 0.5 * interpolated(table, cycles(123.5, RATE) + 0.3)) > 100


@pytest.mark.parametrize("name, words, decibels_wanted", [
    ("a.wav", "-b 16", 85), ("a.wav", "-b 8 -c 2", 38), ("a.aiff", "-b 24", 100), ("a.wav", "-b 32", 100),
    ("a.flac", "-b 16 -c 2", 85)])
def test_tables_from_sound_files(play, tmp_path, name, words, decibels_wanted):
    source = write_wav(tmp_path / "source.wav", CYCLE, 44100)
    run("sox", "-D", source, "-e", "signed", *words.split(), tmp_path / name).check_returncode()
    sound = play(f"/table/load 1 {name}; /bank/table 0 1; /bank/set 0 100 1")
    assert snr(sound, interpolated(CYCLE, cycles(100, RATE))) > decibels_wanted


def test_a_bad_table_leaves_the_old_one_sounding(start, jack, record, tmp_path):
    (tmp_path / "text.wav").write_text("no sound")
    for name, samples in (("empty", []), ("nan", [0, np.nan]), ("huge", np.zeros(2**20 + 1))):
        write_wav(tmp_path / f"{name}.wav", samples)
    client = start(Daemon, channels=1, library_path=tmp_path).osc
    client.send("/table/set", 0, *tone(48, 1000).tolist())
    client.send("/bank/table", 0, 0)
    client.send("/bank/set", 0, 440, 0.5)
    for name, cause in (("text", "cannot be read as sound"), ("empty", "empty"),
                        ("nan", "sample 1: nan"), ("huge", "longer than the limit")):
        assert cause in client.ask("/table/load", 0, name)[2]
    recorder = record()
    for _ in range(50):
        client.send("/table/set", 0, *tone(48, 1000).tolist())
        assert client.sync() == []
    assert purity(recorder.finish()[480:], 440) > 100


def test_a_patch_plays_a_cycles_spectrum_without_aliasing(render, tmp_path):
    (tmp_path / "kit").mkdir()
    write_wav(tmp_path / "kit/cycle.wav", 0.1 + 0.5 * tone(80, 600, phase=0.2) + 0.25 * tone(8000, 600))
    (tmp_path / "kit/mine.ini").write_text(
        "[patch]\ngain = 1\n[spectrum]\nfile = cycle\n[partials]\n2 = 2 0.1")
    low = render("0 /voice/on 1 1 100 1", patch="kit/mine", duration=0.5)
    ideal = 0.5 * tone(100, 24000, phase=0.2) + 0.1 * tone(200, 24000) + 0.25 * tone(10000, 24000)
    assert snr(low[240:], ideal[240:]) > 115
    high = render(score((0, "/patch/set 1 spectrum.file kit/cycle.wav"), (0, on(69))),
                  patch="saw", duration=0.5)
    assert pitches(during(high, 0.1, 0.5), floor=1e-5) == approx([440])


def test_an_input_file_is_a_bus_and_bad_samples_do_no_lasting_harm(play, render, tmp_path):
    voice = np.stack([0 * BUS, BUS], 1)
    voice[[100, 200, 300], 1] = [np.nan, np.inf, 1e38]
    sound = play("/bank/set 0 1000 1; /bank/mod 0 am 5 1; /bank/set 1 0 1; /bank/mod 1 fm 4 1e6",
                 input=write_wav(tmp_path / "in.wav", voice), input_bus=4)
    assert np.isfinite(sound).all() and snr(sound[301:], ((1 + BUS) * tone(1000, RATE))[301:]) > 120
    steered = play("/bank/set 0 1000 1; /bank/mod 0 fm 1 100; /bank/mod 0 pm 1 1",
                   "0.1 /bank/mod 0 fm 1 0\n0.1 /bank/mod 0 pm 1 0", input=tmp_path / "in.wav")
    assert purity(steered[4800:], 1000) > 130
    assert "add --rate 48000" in render.refusal("1 /panic", input=tmp_path / "in.wav", rate=44100)


@pytest.mark.threads
def test_a_jack_input_is_a_bus_and_modulation_outlives_the_server(start, record):
    jack = start(Jack)
    source, daemon = (start(Daemon, name=name, channels=1, may_restart=True)
                      for name in ("source", "partiald"))
    source.osc.send("/bank/set", 0, 100, 0.5)
    for words in (["/table/set", 0, *tone(48, 1000).tolist()], ["/bank/table", 0, 0],
                  ["/bank/set", 0, 1000, 0.4], ["/bank/mod", 0, "am", 1, 1]):
        daemon.osc.send(*words)
    run("jack_connect", "source:out_1", "partiald:in_2").check_returncode()
    for restart in (True, False):
        wait_for(lambda: "source:out_1" in Jack.ports("-c", "partiald:in_2"), "the connection")
        sound = record().finish(24000)[-20000:]
        assert [level(sound, freq) for freq in (900, 1000, 1100)] == approx([0.1, 0.4, 0.1], rel=1e-3)
        if restart:
            jack.stop()
            start(Jack)


def random_wiring(seed):
    """Row r reads only buses below r and feeds bus r, so that there is no loop."""
    rng = random.Random(seed)
    lines = ["0 /table/set 0 0 1 0.3 -1"] + [f"0 /bank/set {r} {rng.uniform(50, 900)} 0.3" for r in range(8)]
    for _ in range(300):
        row = rng.randrange(1, 8)
        lines.append(f"{rng.uniform(0, 0.4)} " + rng.choices([
            f"/bank/mod {row} {rng.choice(['am', 'pm'])} {rng.randrange(row)} {rng.choice([0, 0.1])}",
            f"/bank/mod {row} fm {rng.randrange(row)} {rng.choice([0, 20])}",
            f"/bank/bus {row - 1} {rng.choice([-1, row - 1])}", f"/bank/table {row} {rng.choice([-1, 0])}",
            f"/bank/glide {row} {rng.uniform(50, 900)} 0.3 0.03", f"/table/set 0 0 1 {rng.random()} -1",
            f"/bank/pan {row} {rng.uniform(-1, 1)}",
        ], [9, 2, 5, 2, 2, 1, 2])[0])
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("seed", range(3))
def test_the_period_and_the_kernel_do_not_change_the_sound(render, seed):
    usual = np.array(render(random_wiring(seed), channels=2, duration=0.5))
    for options in [{"period": period} for period in (16, 441, 4096)] + [
            {"engine_kernel": kernel} for kernel in cpu_kernels()]:
        wanted = 120 if "period" in options else 100  # FM adds up the kernels' different roundings
        assert snr(render(random_wiring(seed), channels=2, duration=0.5, **options), usual) > wanted


def test_a_saved_state_has_tables_and_modulation(play):
    before = np.array(play(f"/table/set 2 {' '.join(map(str, CYCLE))}; /bank/table 0 2; /bank/set 0 99 0.5;"
                           f"{MODULATOR}; /bank/mod 0 pm 3 0.1; /bank/bus 1 1; /bank/set 1 30 1;"
                           "/bank/mod 1 fm 3 20; /bank/mod 0 am 1 0.5; /state/save a"))
    assert np.array_equal(before, play("/table/set 7 1; /bank/table 5 7; /state/load a"))


def test_the_examples(render, tmp_path):
    bell = render(EXAMPLES / "fm-bell.score")
    early, late = (pitches(during(bell, t, t + 0.3), floor=0.02) for t in (0.1, 4.5))
    assert len(early) > 2 * len(late) and any(freq == approx(528, abs=1) for freq in late)
    ring = render(EXAMPLES / "ring-modulation.score", input=write_wav(tmp_path / "in.wav", BUS))
    assert snr(ring, BUS * tone(300, RATE)) > 110
    freqs, amps = spectrum(during(render(EXAMPLES / "sync-sweep.score"), 1.1, 1.3))
    assert freqs[amps.argmax()] == approx(1155, abs=120) and decibels(amps[freqs == 165] / amps.max()) < -50
    pair = during(render(EXAMPLES / "quadrature.score", channels=2), 0.01, 2)
    assert np.hypot(*pair.T) == approx(0.5, abs=1e-6)
