"""The cases for all that is built into the release: patches, General MIDI, tunings and examples."""

from functools import partial

from case import Case
from harness.midi import bend, cc, off, on, pressure, score
from harness.sound import tone
from harness.wavetables import wav

GM_ON = bytes.fromhex("f07e7f0901f7")
# These controllers select or change a parameter, or are a pedal or a portamento control.
NOT_KNOBS = {6, 38, 64, 65, 66, 84, 88, *range(96, 102)}


def all_knobs(channel):
    """Moves every other controller to a value of its own, so that a map that comes or goes is heard."""
    return b"".join(cc(number, 40 + number * 37 % 80, channel) for number in range(1, 120)
                    if number not in NOT_KNOBS)


def phrase(channel=1):
    """A chord over five octaves at four velocities, with each means of expression in turn."""
    chord = ((36, 127), (55, 20), (64, 64), (96, 100))
    return [
        *((0.01 * place, on(key, velocity, channel)) for place, (key, velocity) in enumerate(chord)),
        (0.15, bend(0.6, channel)), (0.22, cc(1, 100, channel)), (0.3, pressure(90, channel)),
        (0.36, cc(74, 20, channel)), (0.4, cc(2, 70, channel)), (0.42, off(36, channel)),
        (0.45, cc(64, 127, channel)), *((0.5, off(key, channel)) for key in (55, 64, 96)),
        (0.52, on(64, 110, channel)), (0.55, bend(-0.3, channel)), (0.58, cc(1, 0, channel)),
        (0.6, off(64, channel)), (0.62, cc(64, 50, channel)), (0.68, cc(64, 0, channel)),
        (0.7, on(60, 80, channel)), (0.75, all_knobs(channel)), (0.85, on(67, 45, channel)),
        (0.95, off(67, channel)), (1.5, off(60, channel))]


def patch(name):
    return Case([score((0, f"/patch/load 1 {name}"), *phrase())], options={"duration": 2})


def factory_programs():
    events = []
    for number in range(26):
        time = number / 10
        events += [(time, bytes([0xC0, number])), (time, on(48 + number, 100)), (time + 0.07, cc(120, 0))]
    return Case([score(*events)])


def general_program(number):
    return Case([score((0, GM_ON), (0, bytes([0xC0, number])), *phrase())], options={"duration": 1.7})


def drum_keys(keys, start):
    """Each key is struck softly, and then hard with the controllers moved."""
    events = [(0, start)]
    for place, key in enumerate(keys):
        events += [(0.12 * place, on(key, 50, 10)), (0.12 * place + 0.05, off(key, 10)),
                   (1.2 + 0.1 * place, on(key, 127, 10))]
    events += [(1.1, all_knobs(10)), (1.3, bend(0.5, 10)), (1.5, pressure(80, 10))]
    return Case([score(*events)], options={"duration": 2.6})


def tuning(names):
    notes = [(0.02 * place, on(key, 90)) for place, key in enumerate((30, 49, 60, 63, 66, 69, 70, 95))]
    return Case([score((0, f"/tuning/load {names}"), *notes)], options={"patch": "sine", "duration": 0.3})


def example(path):
    """Some examples modulate an input, so each gets one."""
    return Case([path.read_text()], {"in.wav": wav(0.3 * tone(330, 44100, 44100))},
                {"duration": 4, "rate": 44100, "input": "data/partiald/in.wav"})


def cases(config):
    """`config` is the folder of that name in the release's source."""
    patches = [str(path.relative_to(config / "patches").with_suffix(""))
               for path in sorted((config / "patches").rglob("*.ini"))]
    tunings = [path.stem if path.suffix == ".scl" else f"31edo {path.stem}"
               for path in sorted((config / "tunings").iterdir())]
    assert patches and tunings
    return {
        **{f"patch-{name.replace('/', '-')}": partial(patch, name) for name in patches},
        "patch-programs": factory_programs,
        **{f"gm-{number:03}": partial(general_program, number) for number in range(128)},
        **{f"{kit}-drums-{first:03}": partial(drum_keys, range(first, first + 8), start)
           for kit, start in (("gm", GM_ON), ("factory", "/patch/load 10 drums"))
           for first in range(25, 89, 8)},
        **{f"tuning-{names.replace(' ', '-')}": partial(tuning, names) for names in tunings},
        **{f"example-{path.stem}": partial(example, path) for path in sorted(config.rglob("*.score"))},
    }
