"""Seeded patches, track files, wavetables and tunings, made only of what the release understands."""

from pathlib import Path

import numpy as np

from harness import tracks, wavetables

STORED = Path(__file__).resolve().parents[1] / "integration/stored"
FACTORY = ("keys epiano organ pluck bell marimba choir strings pad glass brass bass lead saw square sine "
           "piano violin cello flute clarinet trumpet voice morph").split()
INSTRUMENTS = "piano violin cello flute clarinet trumpet voice own".split()
SHAPES = "sine saw square triangle pulse".split()
TRACK_FILES = "glides noisy measured struck chords residual".split()
WAVETABLES = "shapes pwm sweep serum surge cycle".split()

# The keys that take any number, with a range in which they are heard within a short note.
RANGES = {
    "patch.gain": (0.02, 0.1), "patch.pan": (-1, 1), "patch.transpose": (-12, 12), "patch.glide": (0.01, 0.2),
    "response.velocity": (0.2, 0.99), "response.pressure": (-6, 9), "response.timbre": (0.5, 6),
    "response.wheel": (5, 100), "spectrum.frame": (0.01, 1), "spectrum.morph": (0.01, 1),
    "spectrum.tilt": (-6, 2), "spectrum.balance": (-1, 1), "spectrum.stretch": (0.0001, 0.003),
    "spectrum.dispersion": (0.01, 1), "noise.amount": (0.001, 0.3), "noise.tilt": (-3, 6),
    "noise.burst": (0.01, 0.5), "noise.decay": (0.02, 0.4), "envelope.attack": (0.001, 0.1),
    "envelope.decay": (0.3, 4), "envelope.sustain": (0.05, 0.95), "envelope.release": (0.02, 0.4),
    "envelope.damping": (0.01, 1), "envelope.bloom": (0.01, 0.8), "filter.cutoff": (300, 6000),
    "filter.slope": (6, 48), "filter.resonance": (0.01, 0.8), "filter.tracking": (0.01, 1),
    "filter.envelope": (-1, 3), "filter.frame": (-1, 1), "filter.attack": (0.001, 0.2),
    "filter.decay": (0.1, 2), "filter.sustain": (0.01, 1), "filter.release": (0.05, 0.9),
    "formant.amount": (0.01, 1), "formant.vowel": (0.01, 4), "formant.shift": (-6, 6),
    "formant.width": (0.5, 2), "comb.depth": (0.01, 1), "comb.spacing": (2, 12), "unison.detune": (1, 30),
    "unison.spread": (0.01, 1), "unison.scatter": (0.01, 0.99), "vibrato.depth": (1, 80),
    "vibrato.rate": (2, 12), "vibrato.delay": (0.01, 0.4), "tremolo.depth": (0.01, 1),
    "tremolo.rate": (2, 12), "lfo.rate": (0.5, 6), "lfo.cutoff": (0.01, 2),
    "reverb.send": (0.01, 0.6), "drawbars.1": (0.2, 0.99), "drawbars.2": (0.01, 0.99),
    "drawbars.5": (0.01, 0.99), "drawbars.16": (0.01, 0.99)}
# A change of these under a sounding note glides, and stepped in the release. So do lfo.morph and lfo.frame
# sound smoother now. The performances leave all that to meetings.py.
MOVING_RATIOS = ("spectrum.morph", "spectrum.stretch", "unison.detune")
LIVE_KEYS = [key for key in RANGES if key not in MOVING_RATIOS]
TRACK_RANGES = {"track.root": (50, 70), "track.position": (0.01, 0.4), "track.speed": (-1, 2),
                "track.keep_formants": (0.01, 1), "track.formant_shift": (-5, 5),
                "track.loop_start": (0.01, 0.2), "track.loop_end": (0.3, 0.6)}
CHOICES = {"filter.type": ("lowpass", "highpass", "bandpass"), "unison.voices": (2, 3),
           "spectrum.target": SHAPES, "envelope.undamped": (60, 80)}
KNOBS = (1, 12, 21, 22, 74)


def number(rng, low, high):
    return f"{rng.uniform(low, high):.5g}"


def setting(rng, keys=RANGES):
    """A key and a value that is not its default."""
    if rng.random() < 0.12:
        key = rng.choice(list(CHOICES))
        return key, rng.choice(CHOICES[key])
    key = rng.choice(list(keys))
    return key, number(rng, *RANGES[key])


def source_keys(rng, source):
    if source == "wavetable":
        return {"spectrum.file": rng.choice(WAVETABLES), "spectrum.frame": number(rng, 0, 1)}
    if source == "instrument":
        target = {"instrument.target": rng.choice(INSTRUMENTS), "spectrum.morph": number(rng, 0, 1)}
        return {"instrument.file": rng.choice(INSTRUMENTS), **(target if rng.random() < 0.5 else {})}
    if source == "tracks":
        return {"track.file": rng.choice(TRACK_FILES), "track.loop": rng.choice(("on", "off")),
                **{key: number(rng, *TRACK_RANGES[key]) for key in rng.sample(list(TRACK_RANGES), 3)}}
    return {"spectrum.shape": rng.choice(SHAPES)}


def partial_line(rng):
    own = [f"{word} {number(rng, 0.01, 0.5)}"
           for word in rng.sample(("delay", "attack", "decay", "sustain", "release", "noise"), 2)]
    return " ".join([number(rng, 0.5, 9), number(rng, 0.05, 0.6), number(rng, 0, 1), *own])


def map_line(rng, key):
    source = rng.choice([*(f"cc{knob}" for knob in KNOBS), "nrpn300", "velocity", "key", "pressure",
                         "timbre"])
    style = rng.choice(("set", "set", "add", "times"))
    if style == "times":
        return f"{source} times {number(rng, 0.5, 1)} {number(rng, 1, 1.5)}"
    if style == "add":
        return f"{source} add 0 {number(rng, *RANGES[key])}"
    kind = rng.choice(("", "", "pickup", "relative", "relative64")) if source.startswith("cc") else ""
    return f"{source} {number(rng, *RANGES[key])} {number(rng, *RANGES[key])} {kind}".strip()


def maps(rng, count):
    return {f"map.{key}": map_line(rng, key) for key in rng.sample(LIVE_KEYS, count)}


def patch_keys(rng, source, map_count=3, mode="poly"):
    keys = {"spectrum.partials": rng.choice((12, 24, 48)), "patch.mode": mode,
            **dict(setting(rng) for _ in range(16)), **source_keys(rng, source), **maps(rng, map_count)}
    if source in ("shape", "wavetable"):
        keys.update({f"partials.{place}": partial_line(rng) for place in rng.sample(range(2, 9), 2)})
        keys[f"target.{rng.randint(1, 4)}"] = f"{number(rng, 1, 5)} {number(rng, 0.1, 0.5)}"
    return keys


def layer_line(rng, name):
    options = [f"keys {rng.randint(0, 60)} {rng.randint(60, 127)}", f"key_fade {rng.randint(1, 12)}",
               f"velocities {rng.randint(1, 70)} {rng.randint(70, 127)}",
               f"velocity_fade {rng.randint(1, 30)}", f"gain {number(rng, 0.3, 1.2)}",
               f"pan {number(rng, -1, 1)}", f"transpose {rng.randint(-12, 12)}", f"choke {rng.randint(1, 2)}"]
    return ", ".join([name, *rng.sample(options, rng.randint(0, 4))])


def ini(keys):
    sections = {"patch": ["version = 2"]}
    for key, value in keys.items():
        section, name = key.split(".", 1)
        sections.setdefault(section, []).append(f"{name} = {value}")
    return "".join(f"[{section}]\n" + "\n".join(lines) + "\n" for section, lines in sections.items())


def gliding_tracks(rng, noise):
    return [np.array([[start + step * 0.2, 130 * harmonic * rng.uniform(0.98, 1.02),
                       rng.uniform(0.01, 0.1), rng.uniform(-3, 3), noise * rng.random()]
                      for step in range(5)]).round(5)
            for harmonic, start in enumerate((0, 0, 0, 0.1, 0.1, 0.25, 0, 0.3), 1)]


def library(rng):
    """The files of TRACK_FILES, WAVETABLES and INSTRUMENTS that are not built in, and a tuning."""
    def frames(count, cycle):
        return wavetables.cycles_of([[rng.uniform(0, 0.4) / n * np.exp(6j * rng.random())
                                      for n in range(1, 17)] for _ in range(count)], cycle)

    steps = sorted(rng.uniform(50, 1150) for _ in range(8))
    return {
        "tracks/glides.txt": tracks.spear(gliding_tracks(rng, 0)),
        "tracks/noisy.sdif": tracks.sdif(gliding_tracks(rng, 0.4)),
        "tracks/measured.sdif": tracks.measured(),
        "tracks/struck.sdif": tracks.resonances([[rng.uniform(100, 3000), 0.05, rng.uniform(3, 9), 0]
                                                 for _ in range(10)]),
        "tracks/chords.sdif": tracks.chords([(0, 0.5, 220, 0.1), (0, 1, 277, 0.1), (0.3, 1, 415, 0.1)]),
        "tracks/residual.ats": tracks.ats(np.arange(3) / 2, np.full((3, 2), 0.1), [200, 510], 0, 1e-4),
        "tables/serum.wav": wavetables.wav(frames(5, 256).ravel(), wavetables.clm(256)),
        "tables/surge.wt": wavetables.wt(frames(3, 128)),
        "tables/cycle.wav": wavetables.wav(frames(1, 200).ravel()),
        "instruments/own.instrument": (STORED / "version-1.instrument").read_bytes(),
        "tunings/nine.scl": "Nine steps\n9\n" + "".join(f"{step:.3f}\n" for step in steps) + "2/1\n"}
