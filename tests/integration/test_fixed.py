"""The integer model, against a model of docs/fpga.md that shares nothing with it."""

import math
import random
import re

import numpy as np
import pytest

from harness.programs import BUILD, ROOT, SANITIZED, Daemon, run
from harness.sound import RATE, purity, snr, tone

QUARTER = [round(math.sin(math.pi / 2 * i / 1024) * 2**23) for i in range(1025)] + [0]


def sine(phase):
    x = phase % 2**30
    index, rest = divmod(2**30 - x if phase >> 30 & 1 else x, 2**20)
    size = QUARTER[index] + (((QUARTER[index + 1] - QUARTER[index]) * (rest >> 4) + 2**15) >> 16)
    return -size if phase >> 31 else size


class Row:
    def __init__(self):
        self.decimal = self.numerator = self.phase = self.counter = self.offset = 0
        self.amp = self.slope = self.left = self.output = 0

    def level(self):
        return self.amp - (self.slope * self.left >> 16)

    def set(self, freq, amp, offset, output, rate, bits, ramp):
        self.decimal, self.numerator = divmod(round(freq * 128) << bits - 7, rate)
        distance = (round(amp * 2**24) - self.level()) << 16
        self.slope = int(math.copysign(abs(distance) // ramp, distance)) if ramp else 0
        self.amp, self.offset = round(amp * 2**24), round(offset * 2**32)
        self.left, self.output = ramp, output

    def tick(self, rate, bits):
        value = self.level() * sine(((self.phase << 32 - bits) + self.offset) % 2**32) >> 16
        carry, self.counter = divmod(self.counter + self.numerator, rate)
        self.phase = (self.phase + self.decimal + carry) % 2**bits
        self.left = max(self.left - 1, 0)
        return value if self.decimal < 2**(bits - 1) else 0


@pytest.mark.parametrize("rate, bits, ramp, period", [(48000, 23, 0, 128), (44100, 23, 441, 37),
                                                      (96000, 24, 96, 4096)])
def test_it_equals_a_sample_by_sample_model_bit_for_bit(render, rate, bits, ramp, period):
    rng = random.Random(rate)
    events = {frame: (rng.randrange(6), rng.uniform(0, 0.6 * rate), rng.uniform(-1, 1), rng.random(),
                      rng.randrange(2)) for frame in rng.sample(range(5000), 60)}
    score = "".join(f"{frame / rate} /bank/set {row} {freq} {amp} {offset}\n"
                    f"{frame / rate} /bank/out {row} {output}\n"
                    for frame, (row, freq, amp, offset, output) in events.items())
    rows, wanted = [Row() for _ in range(6)], []
    for frame in range(6000):
        if frame in events:
            rows[events[frame][0]].set(*events[frame][1:], rate, bits, ramp)
        sums = [0, 0]
        for row in rows:
            sums[row.output] += row.tick(rate, bits)
        wanted.append([min(max(total * 3 * 2**22 + 2**31 >> 32, -2**23), 2**23 - 1) for total in sums])
    sound = render(score, engine_kernel="fixed", rate=rate, period=period, channels=2, output_gain=0.75,
                   duration=6000 / rate, bank_smoothing=ramp / rate, output_limiter="on")
    assert np.array_equal(sound * 2**23, wanted) and np.abs(sound).max() == 1


@pytest.mark.parametrize("freq", [1, 440, 997.0078125, 12000, 20000])
def test_it_is_pure(render, freq):
    sound = render(f"0 /bank/set 0 {freq} 0.9", engine_kernel="fixed", duration=1, bank_smoothing=0)
    assert snr(sound, 0.9 * tone(freq, RATE)) > 120


def test_it_plays_live(start, jack, record):
    daemon = start(Daemon, engine_kernel="fixed")
    daemon.osc.send("/bank/set", 0, 440, 0.5)
    daemon.wait_for_status(kernel="fixed", active=1)
    assert purity(record().finish()[240:], 440) > 115
    daemon.osc.send("/panic")
    daemon.wait_for_status(active=0)


@pytest.mark.parametrize("message, cause", [
    *[(message, "the fixed kernel has no") for message in (
        "/bank/glide 0 1 1 1", "/bank/bus 0 0", "/bank/mod 0 am 0 1", "/table/set 0 1", "/note/on 1 60 1",
        "/midi 144 60 1")], ("/bank/amp 0 128", "out of range (-127 to 127)")])
def test_what_it_cannot_do_is_refused(render, message, cause):
    assert cause in render.refusal(f"0 {message}", engine_kernel="fixed")


def test_too_few_bits_of_phase_are_refused(render):
    result = render.attempt("1 /panic", engine_kernel="fixed", engine_resolution=1)
    assert result.returncode == 2 and "lower engine.resolution" in result.stderr


@pytest.mark.skipif(SANITIZED, reason="sanitizers add instructions of their own")
def test_the_calculator_has_no_division_and_neither_it_nor_the_model_floating_point():
    def instructions(name):
        return run("objdump", "-d", "--no-show-raw-insn", next(BUILD.rglob(f"{name}.c.o"))).stdout

    calculator, model = instructions("step_calculator"), instructions("model")
    assert "mul" in calculator and not re.search(r"\s[isu]?div", calculator)
    assert "mul" in model and not re.search(r"%[xyz]mm|%st|\sf(add|mul)", calculator + model)


@pytest.mark.toolchain
def test_verilog_and_vhdl_read_the_vectors(render, tmp_path):
    score = """0 /bank/set 0 440.0078125 0.5 0.3
               0 /bank/set 1 30000 1
               0 /bank/set 3 19999 -0.9
               0 /bank/pan 0 -0.7 0 0 0.2
               0 /output/gain 1.5"""
    folder = tmp_path / "vectors"
    sound = render(score, engine_kernel="fixed", channels=3, duration=0.02, vectors=folder)
    samples = [int(word, 16) for word in (folder / "samples.hex").read_text().split()]
    assert samples == list((sound.ravel() * 2**23).astype(int) % 2**24)

    def simulate():
        return run("vvp", "bank_tb", cwd=folder).stdout.strip()

    run("iverilog", "-g2012", "-o", "bank_tb", ROOT / "docs/fpga/bank_tb.v", cwd=folder).check_returncode()
    assert simulate() == "960 frames, 0 errors"
    (folder / "samples.hex").write_text("".join(f"{word ^ (i == 99):X}\n" for i, word in enumerate(samples)))
    assert simulate() == "960 frames, 1 errors"
    assert "step 76896 + 45056" in run("ghdl", "-c", "--std=08", ROOT / "docs/fpga/read_ram_tb.vhd", "-r",
                                       "read_ram_tb", cwd=folder).stdout
    assert "all events at time 0" in render.refusal(score + "\n1 /panic", engine_kernel="fixed", duration=2,
                                                    vectors=folder)
