"""/bank/frame, and lists that keep coming, against their formulas."""

import numpy as np
import pytest

from harness import osc
from harness.programs import cpu_kernels
from harness.sound import RATE, integral, line, sin, snr, tone


def binary_score(*events):
    """From (frame, address, argument...)."""
    return b"".join(osc.with_length(osc.bundle(round(frame / RATE * 2**32), osc.message(*words)))
                    for frame, *words in events)


def frame_event(frame, first, length, freqs, amps):
    return frame, "/bank/frame", first, length / RATE, osc.floats(np.stack([freqs, amps], 1).ravel())


class Model:
    """What a bank should play: each row's frequency, amplitude and phase step at every sample."""

    def __init__(self, rows, frames):
        self.freqs, self.ends, self.amps = (np.zeros((rows, frames)) for _ in range(3))

    def part(self, frame, length, offset=0):
        since = np.arange(self.amps.shape[1] - frame) + offset
        return np.minimum(since / length, 1) if length else since * 0 + 1

    def ramp(self, frame, rows, amps, length):
        start = self.amps[rows, frame, None]
        self.amps[rows, frame:] = start + (np.c_[amps] - start) * self.part(frame, length)

    def glide(self, frame, rows, freqs, length, jumps=False):
        start = np.c_[np.where(jumps, freqs, self.freqs[rows, frame])]
        for values, offset in ((self.freqs, 0), (self.ends, 1)):
            values[rows, frame:] = start + (np.c_[freqs] - start) * self.part(frame, length, offset)

    def frame(self, frame, rows, freqs, amps, length):
        held = np.round(self.freqs[rows, frame] * 128) / 128
        self.glide(frame, rows, np.where((freqs == 0) & (amps == 0), held, freqs), length,
                   abs(self.amps[rows, frame]) < 1e-12)
        self.ramp(frame, rows, amps, length)

    def waves(self):
        steps = (self.freqs + self.ends).astype(np.longdouble) / (2 * RATE)
        return self.amps * sin(((np.cumsum(steps, 1) - steps) % 1).astype(float))


def test_a_frame_does_what_glides_would(render):
    start = "0 /bank/freq 3 100 2000\n0 /bank/amp 3 0.5 0.25\n"
    glides = np.array(render(start + "0.1 /bank/glide 3 150 0.125 0.3\n0.1 /bank/glide 4 30000 0.5 0.3"))
    assert snr(render(start + "0.1 /bank/frame 3 0.3 150 0.125 30000 0.5"), glides) > 130


def test_a_silent_row_jumps_and_two_zeros_fade_out_where_the_row_is(render):
    sound = render("""0 /bank/frame 0 0.1 1000 0.5
                      0.1 /bank/frame 0 0.2 2000 0.5
                      0.2 /bank/frame 0 0.1 0 0
                      0.2 /bank/get 0
                      0.3 /bank/frame 0 0.1 300 0.25""")
    phase = integral(line(19200, (4800, 1000), (9600, 1500)))
    phase[14400:] = phase[14400] + np.arange(4800) * 300 / RATE
    level = line(19200, (0, 0), (4800, 0.5), (9600, 0.5), (14400, 0), (19200, 0.25))
    assert snr(sound, level * sin(phase)) > 130 and render.replies()[0][3:5] == ["1500", "0"]


def test_a_frame_of_no_length_is_a_step(render):
    sound = render("0 /bank/frame 0 0 440 0.5\n0.1 /bank/frame 0 0 880 0.25", duration=0.2)
    assert snr(sound, np.append(0.5 * tone(440, 4800), 0.25 * tone(880, 4800))) > 130


@pytest.mark.parametrize("words, cause", [
    ("0 0.1 440", "without its last amp"), ("0 -1 440 1", "seconds: -1 is out of range"),
    ("0 0.1 440 1 -5 1", "freq 2 of the list"), ("0 0.1 440 nan", "amp 1 of the list"),
    ("15 0.1 440 1 880 1", "2 rows from row 15 are out of range")])
def test_a_bad_frame_is_refused(render, words, cause):
    assert cause in render.refusal(f"0 /bank/frame {words}", bank_size=16)


@pytest.mark.parametrize("index, value, cause", [(700, -1, "freq 351 of the list: -1 is out of range"),
                                                 (999, np.nan, "amp 500 of the list: nan")])
def test_a_bad_value_in_a_blob_is_named(render, index, value, cause):
    pairs = np.ones(1000)
    pairs[index] = value
    assert cause in render.refusal(binary_score((0, "/bank/frame", 0, 0.1, osc.floats(pairs))))


def test_a_state_saved_during_a_frame_goes_on_from_there(render):
    render("""0 /bank/frame 0 0.1 1000 0.5
              0.1 /bank/frame 0 0.2 2000 0.25 300 0.5
              0.2 /state/save a""")
    first = line(9600, (0, 0.375), (4800, 0.25)) * sin(integral(line(9600, (0, 1500), (4800, 2000))))
    second = line(9600, (0, 0.25), (4800, 0.5)) * tone(300, 9600)
    assert snr(render("0 /state/load a", duration=0.2), first + second) > 130


@pytest.mark.parametrize("kernel", cpu_kernels())
@pytest.mark.parametrize("interval, length, wobble", [(800, 800, 2), (240, 240, 40), (333, 700, 300),
                                                      (500, 9, 5), (130, 130, 3000)])
def test_a_stream_of_frames_is_pure(render, kernel, interval, length, wobble):
    """Partials die and are born, and the glides range from gentle to the steepest."""
    random, rows, frames = np.random.default_rng(interval), 300, 3500
    model, events = Model(rows, frames), []
    centres = random.integers(3100, 20000, rows)
    for frame in range(7, 2500, interval):
        alive = random.random(rows) > (0.3 if length <= interval else 0)
        freqs = (centres + random.integers(-wobble * 128, wobble * 128, rows) / 128) * alive
        amps = (random.uniform(-1, 1, rows) / rows).astype("f4") * alive
        events.append(frame_event(frame, 100, length, freqs, amps))
        model.frame(frame, slice(None), freqs, amps, length)
    played = render(binary_score(*events), duration=frames / RATE, engine_kernel=kernel)
    assert snr(played, model.waves().sum(0)) > 130


@pytest.mark.parametrize("seed, period, channels", [(0, 128, 1), (1, 32, 2), (2, 1, 1), (3, 441, 2),
                                                    (4, 64, 4), (5, 4096, 3)])
def test_lists_and_single_changes_mix_on_any_sample(render, seed, period, channels):
    random, rows, frames = np.random.default_rng(seed), 400, 5000
    model, centres = Model(rows, frames), random.integers(500, 20000, rows)
    pans = np.where(np.arange(rows) < 150, 0, random.choice([-1, 0, 1, 0.25], rows))
    events = [(0, "/bank/pan", 0, osc.floats(pans))]
    for frame in np.sort(random.integers(0, 4000, 60)).tolist():
        count = int(random.choice([1, 1, 5, 70, 200, rows]))
        first = int(random.integers(rows - count + 1))
        length = int(random.choice([0, 5, 100, 240, 2000, 40000]))
        named, kind = slice(first, first + count), random.choice(["frame", "frame", "amp", "freq"])
        freqs = centres[named] + random.integers(-2560, 2560, count) / 128
        amps = (random.uniform(-1, 1, count) / rows).astype("f4") * (random.random(count) > 0.2)
        if kind == "frame":
            events.append(frame_event(frame, first, length, freqs, amps))
            model.frame(frame, named, freqs, amps, length)
        elif kind == "amp":
            events += [(frame, "/bank/smoothing", length / RATE),
                       (frame, "/bank/amp", first, osc.floats(amps))]
            model.ramp(frame, named, amps, length)
        else:
            events.append((frame, "/bank/freq", first, osc.floats(freqs)))
            model.glide(frame, named, freqs, 0, True)
    distance = abs(np.c_[(pans + 1) / 2 * (channels - 1)] - np.arange(channels))
    played = render(binary_score(*events), duration=frames / RATE, period=period, channels=channels)
    assert snr(played.reshape(frames, -1), model.waves().T @ sin(np.maximum(1 - distance, 0) / 4)) > 130


def test_a_long_frame_takes_rows_out_of_the_band_and_back_as_glides_would(render):
    freqs = np.random.default_rng(2).integers(15000, 30000, (5, 150)).tolist()
    start = f"0 /bank/smoothing 0\n0 /bank/freq 0{' 999' * 150}\n0 /bank/amp 0{' 0.5' * 150}\n"
    glides = np.array(render(start + "".join(f"{k / 50} /bank/glide {row} {freq} 0.25 0.025\n"
                                             for k in range(5) for row, freq in enumerate(freqs[k]))))
    assert snr(render(start + "".join(f"{k / 50} /bank/frame 0 0.025 {' 0.25 '.join(map(str, each))} 0.25\n"
                                      for k, each in enumerate(freqs))), glides) > 130


def test_rows_are_exact_long_after_their_last_frame(render):
    random = np.random.default_rng(1)
    steps = random.integers(1000 * 128, 20000 * 128, 200) + random.integers(-999, 999, (120, 200))
    played = render(binary_score(*(frame_event(800 * k, 0, 800, freqs / 128, np.full(200, 2**-8))
                                   for k, freqs in enumerate(steps))), duration=120)
    rested = 800 * steps[0] + 400 * np.sum(steps[:-1] + steps[1:], 0)
    frames = np.arange(96000, len(played), 4801)
    exact = sin((rested + np.outer(frames - 96000, steps[-1])) % 6144000 / 6144000).sum(1) / 256
    assert snr(played[frames], exact) > 130


@pytest.mark.parametrize("wait", [1001, 60001], ids=["driven", "at rest"])
@pytest.mark.parametrize("ending", [["/panic"], ["/bank/frame", 0, 0.005, osc.floats([0] * 1000)]])
def test_a_bank_that_is_silenced_leaves_nothing_behind(render, wait, ending):
    played = render(binary_score(frame_event(0, 0, 100, 30.0 * np.arange(1, 501), np.ones(500)),
                                 (wait, *ending), (wait + 240, "/status")), duration=1.3, period=32)
    assert played[wait + 230:wait + 240].any() and not played[wait + 240:].any()
    assert " active 0 " in render.result.stdout


@pytest.mark.parametrize("lines, fade_start, freq", [
    ("1 /bank/amp 0 0\n1.001 /bank/frame 0 2 4000 0.5\n", 1.5, 440 + 3560 * 0.499 / 2),
    ("1 /panic\n1.001 /bank/frame 0 2 4000 0.5\n", 1.5, 440 + 3560 * 0.499 / 2),
    ("1 /bank/amp 0 0\n1.1 /bank/frame 0 2 4000 0.5\n", 1.5, 4000),
    ("0 /bank/frame 0 2 4000 0.5\n", 0.5, 4000),
    ("0.001 /bank/frame 0 2 4000 0.5\n", 0.5, 440 + 3560 * 0.499 / 2)])
def test_a_pair_of_zeros_fades_at_the_frequency_that_the_row_has(render, lines, fade_start, freq):
    """A row that is still fading out glides, and one that has yet to rise jumps."""
    sound = render(f"0 /bank/set 0 440 0.5\n{lines}{fade_start} /bank/frame 0 1 0 0\n"
                   f"{fade_start} /bank/get 0\n", duration=fade_start + 1)
    assert float(render.replies()[0][3]) == pytest.approx(freq, abs=0.01)
    for begin in (0.05, 0.7):
        crossings = np.diff(np.signbit(sound[round((fade_start + begin) * RATE):][:RATE // 4])).sum()
        assert 2 * crossings == pytest.approx(freq, abs=3)
