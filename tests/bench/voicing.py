"""Voices as workloads: a choir whose sound has a formula, factory patches, and a performance."""

import numpy as np

from harness import midi, sound
from harness.sound import GRID, RATE
from measure import Bench, Failure, verdict
from workloads import Piece, waves

PARTIALS = 256
KNOT_FRAMES = 128  # a voice's pitch and levels are straight lines between knots
STRING_KEYS = range(28, 92)
LEAST_DB = 80  # a voice leaves out partials below -140 dBFS, and steps its envelopes in float
GAIN, ATTACK, DECAY, SUSTAIN, CENTS, VIBRATO_HZ = 0.001, 0.2, 60, 0.5, 20, 5.5
PATCH = {"spectrum.shape": "saw", "spectrum.partials": PARTIALS, "patch.gain": GAIN,
         "envelope.attack": ATTACK, "envelope.decay": DECAY, "envelope.sustain": SUSTAIN,
         "envelope.damping": 0.5, "envelope.release": 0.05, "vibrato.depth": CENTS,
         "vibrato.rate": VIBRATO_HZ}
STILL = {"spectrum.shape": "saw", "spectrum.partials": PARTIALS, "filter.type": "lowpass",
         "filter.slope": 6, "filter.cutoff": 4000, "patch.pan": 0.2, "lfo.rate": 5, "lfo2.shape": "triangle",
         "lfo3.shape": "drift", "lfo4.beats": 4, "envelope2.sustain": 0, "envelope3.attack": 3}
ROUTES = {"map.patch.transpose": "lfo add -0.1 0.1", "map.filter.cutoff": "lfo2 2k 8k",
          "map.patch.pan": "lfo3 -0.5 0.5", "map.spectrum.tilt": "lfo4 -1 1",
          "map.filter.resonance": "envelope2 0 0.5", "map.lfo.depth": "envelope3 0 1",
          "map.patch.gain": "lfo2 times 0.7 1", "map.spectrum.balance": "lfo3 -0.3 0.3"}


def fundamentals(voices: int) -> list[float]:
    """Low enough that every partial stays below 20 kHz."""
    return (np.random.default_rng(5).integers(40 * GRID, 75 * GRID, voices) / GRID).tolist()


def choir(count: int, seconds: int) -> Piece:
    """Held notes with envelopes and vibrato, of `count` partials in all."""
    freqs = np.array(fundamentals(count // PARTIALS))
    harmonics = np.arange(1, PARTIALS + 1)
    knots = np.arange(0, seconds * RATE + 2 * KNOT_FRAMES, KNOT_FRAMES)
    pitch = 2**(CENTS / 1200 * sound.sin(VIBRATO_HZ * knots / RATE))
    travelled = np.concatenate([[0], np.cumsum(pitch[:-1] + pitch[1:]) / 2])

    def levels(knot: int) -> np.ndarray:
        age = knots[knot] / RATE
        decayed = 1e-3**(max(age - ATTACK, 0) / DECAY * harmonics**0.5)
        return GAIN / harmonics * min(age / ATTACK, 1) * (SUSTAIN + (1 - SUSTAIN) * decayed)

    def exact(n: int) -> float:
        k, part = n // KNOT_FRAMES, n % KNOT_FRAMES / KNOT_FRAMES
        cycles_a_hz = (travelled[k] + part * (pitch[k] + (pitch[k + 1] - pitch[k]) * part / 2)) / (
            RATE / KNOT_FRAMES)
        return np.sum((levels(k) * (1 - part) + levels(k + 1) * part) *
                      waves(np.outer(freqs * cycles_a_hz, harmonics)))

    return Piece(midi.score(
        (0, "/patch/reset 0"), *((0, f"/patch/set 0 {key} {value}") for key, value in PATCH.items()),
        *((0, f"/voice/on {voice} 1 {freq} 1") for voice, freq in enumerate(freqs.tolist()))),
        exact, least_db=LEAST_DB)


def load(bench: Bench, score: str, **options: object) -> float:
    """The fraction of a core that 64 held notes take in stereo."""
    seconds = 4
    usage = bench.render(f"{score}{seconds - 0.1} /status", duration=seconds, channels=2, **options)
    if f" voices {len(STRING_KEYS)} " not in usage.stdout:
        raise Failure(f"not every note sounded: {usage.stdout}")
    return usage.cpu / seconds


def print_pair(what: str, loads: list[float], target: float = 1.5) -> None:
    ratio = loads[1] / loads[0]
    print(f"  {what}: {loads[0]:.1%} and {loads[1]:.1%}; {ratio:.2f} x, "
          f"target {target}: {verdict(ratio <= target)}")


def notes(bench: Bench) -> None:
    print(f"64 held notes in stereo, {bench.kernels[0]}: the fraction of a core that a whole run takes")
    chord = "".join(f"0 /note/on 1 {key} 100\n" for key in STRING_KEYS)
    print_pair("strings at periods 128 and 32",
               [load(bench, chord, patch="strings", period=period) for period in (128, 32)])
    low = "".join(f"0 /voice/on {voice} 1 {freq} 0.1\n" for voice, freq in enumerate(fundamentals(64)))
    print_pair("low saw notes with no vibrato and with 100 cents",
               [load(bench, f"0 /patch/set 1 vibrato.depth {cents}\n{low}", patch="saw")
                for cents in (0, 100)])
    routes(bench, low)


def routes(bench: Bench, notes_on: str) -> None:
    """The routes are those of a busy pad. The second set also moves every partial's ratio."""
    def cost(keys: dict[str, object]) -> float:
        lines = "".join(f"0 /patch/set 1 {key} {value}\n" for key, value in {**STILL, **keys}.items())
        return min(load(bench, f"0 /patch/reset 1\n{lines}{notes_on}") for _ in range(3))

    still = cost({})
    print_pair("256 partials each, still and with eight routes", [still, cost(ROUTES)], 2)
    stretching = {**ROUTES, "map.spectrum.balance": "none", "map.spectrum.stretch": "lfo4 0 0.000002"}
    print_pair("the same, where one of the eight moves the ratios", [still, cost(stretching)], 2)


def piano(bench: Bench) -> None:
    """The 64 lowest keys have the most partials, and each is struck again every two seconds."""
    strikes = [(start + n / 32, message) for start in (0, 2) for n, key in enumerate(range(21, 85))
               for message in (midi.on(key, 110), midi.off(key))]
    print(f"64 pedalled notes of the piano in stereo, {bench.kernels[0]}")
    for what, events in (("struck at once", [(0, message) for _, message in strikes[:128]]),
                         ("struck again 32 times a second",
                          [(0, message) for _, message in strikes[:128]] + strikes[2:-16])):
        used = load(bench, midi.score((0, midi.cc(64, 127)), *events), patch="piano")
        print(f"  {what}: {used:.1%} of a core, target 15%: {verdict(used < 0.15)}")
    loads = 20
    first, many = (bench.render("0 /patch/load 1 piano\n" * count, duration=0.01).cpu for count in (0, loads))
    seconds = (many - first) / loads
    print(f"  loading it: {1000 * seconds:.1f} ms, target 50: {verdict(seconds < 0.05)}")


def voices(bench: Bench) -> None:
    """Every partial stays below 20 kHz and above the level at which it would be skipped."""
    seconds, keys = 10, range(28, 36)
    settings = {"spectrum.shape": "saw", "spectrum.partials": 256, "patch.gain": 0.01,
                "envelope.attack": 0.5, "envelope.decay": 60, "envelope.sustain": 0.5,
                "envelope.damping": 0.5, "filter.type": "lowpass", "filter.slope": 12,
                "filter.resonance": 0.5, "filter.envelope": 1, "filter.decay": 30,
                "map.filter.cutoff": "cc20 1500 8000", "patch.pan": 0.3}
    events = [(0, "/patch/reset 0")] + [(0, f"/patch/set 0 {key} {value}")
                                        for key, value in settings.items()]
    for channel in range(1, 9):
        events += [(0, midi.on(key, 127, channel)) for key in keys]
        for t in np.arange(0, seconds, 0.005) + channel / 2000:
            events.append((t, midi.bend(0.9 * np.sin(3 * t + channel), channel) +
                           midi.cc(20, round(63 + 63 * np.sin(t)), channel)))
    score = midi.score(*events, (seconds - 1, "/status"))
    print("64 voices of 256 partials in stereo, with envelopes, a filter sweep and bends at 200 Hz")
    for kernel in bench.kernels:
        usage = bench.render(score, duration=seconds, channels=2, engine_kernel=kernel)
        if " active 16384 voices 64 " not in usage.stdout:
            raise Failure(f"not every partial sounded: {usage.stdout}")
        print(f"  {kernel:6} {100 * usage.cpu / seconds:5.1f}% of a core")
