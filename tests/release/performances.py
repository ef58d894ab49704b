"""Seeded performances. A kind of case names its parts, and each part adds events to one performance.

A case's name is its seed. The values keep clear of the corners that meetings.py covers one by one, so
that a correction there does not take a whole performance out of the comparison.
"""

import random
from functools import partial

import material
from case import Case
from factory import GM_ON
from harness import midi
from harness.midi import bend, cc, off, on, pressure, rpn
from material import number

SECONDS = 1.5
SEEDS = 5
SOURCES = ("shape", "wavetable", "instrument", "tracks")


def gs(*data):
    return bytes([0xF0, 0x41, 0x10, 0x42, 0x12, *data, -sum(data) % 128, 0xF7])


def xg(*data):
    return bytes([0xF0, 0x43, 0x10, 0x4C, *data, 0xF7])


def universal(*data):
    return bytes([0xF0, *data, 0xF7])


GENERAL_RESETS = (GM_ON, universal(0x7E, 0x7F, 9, 3), gs(0x40, 0, 0x7F, 0), xg(0, 0, 0x7E, 0))


class Performance:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.files = material.library(self.rng)
        self.events = []
        self.channels = [1, *self.rng.sample(range(2, 10), 2)]
        self.options = {"duration": SECONDS + 0.4, "period": self.rng.choice((32, 128, 128, 1000)),
                        "rate": self.rng.choice((44100, 48000, 48000))}

    def add(self, time, *messages):
        self.events += [(round(time, 4), message) for message in messages]

    def times(self, count):
        return sorted(self.rng.uniform(0.01, SECONDS) for _ in range(count))

    def sometime(self, *messages):
        self.add(self.times(1)[0], *messages)

    def new_patch(self, keys):
        name = f"patch-{len(self.files)}"
        self.files[f"patches/{name}.ini"] = material.ini(keys)
        return name

    def plain_patch(self, source=None, **options):
        return self.new_patch(material.patch_keys(self.rng, source or self.rng.choice(SOURCES), **options))

    def layered_patch(self, depth=2, map_count=2):
        rng = self.rng
        names = [self.plain_patch(map_count=map_count), rng.choice(material.FACTORY),
                 self.layered_patch(depth - 1, map_count) if depth > 1 else
                 self.plain_patch(map_count=map_count, mode=rng.choice(("poly", "mono", "legato")))]
        lines = {f"layers.{place}": material.layer_line(rng, name) for place, name in enumerate(names, 1)}
        return self.new_patch({**lines, **dict(material.setting(rng) for _ in range(2)),
                               **material.maps(rng, map_count // 2)})

    def load(self, new_patch):
        for channel in self.channels:
            self.add(0, f"/patch/load {channel} {new_patch()}")

    def score(self):
        return midi.score(*sorted(self.events, key=lambda event: event[0]))


def patches(play, source=None):
    play.load(lambda: play.plain_patch(source))


def mapped_patches(play):
    play.load(lambda: play.plain_patch(map_count=14))


def mono_patches(play):
    play.load(lambda: play.plain_patch(mode=play.rng.choice(("mono", "legato"))))
    for channel in play.channels:
        for message in (cc(5, 20, channel), cc(65, 0, channel), cc(65, 127, channel), cc(84, 55, channel),
                        cc(126, 1, channel), cc(127, 0, channel)):
            play.sometime(message)


def layers(play):
    play.load(play.layered_patch)


def layer_edits(play):
    for channel in play.channels:
        line = material.layer_line(play.rng, play.rng.choice(material.FACTORY))
        play.sometime(f'/patch/set {channel} layers.4 "{line}"')
        play.sometime(f"/patch/set {channel} layers.2 none")


def notes(play):
    """Few keys are used, so that some are struck again while they ring."""
    rng = play.rng
    for channel in play.channels:
        keys = rng.sample(range(36, 90), 4)
        for time in (0, *play.times(6)):
            key = rng.choice(keys)
            play.add(time, on(key, rng.randint(20, 127), channel))
            play.add(time + rng.uniform(0.05, 0.5), off(key, channel))


def expression(play):
    rng = play.rng
    for channel in play.channels:
        for time in play.times(12):
            value = rng.randint(1, 126)
            play.add(time, rng.choice((
                bend(rng.uniform(-1, 0.99), channel), pressure(value, channel),
                bytes([0x9F + channel, rng.randint(36, 90), value]),
                cc(rng.choice((2, 7, 10, 11)), max(value, 50), channel),
                cc(rng.choice((64, 64, 66, 67)), rng.choice((0, 50, 127)), channel), cc(88, value, channel))))


def knobs(play):
    rng = play.rng
    for channel in play.channels:
        for time in play.times(10):
            knob, value = rng.choice(material.KNOBS), rng.choice((rng.randint(1, 60), rng.randint(65, 123)))
            for step in range(rng.choice((1, 1, 3))):
                play.add(time + step * 0.02, cc(knob, value + step, channel))
        play.sometime(cc(21, 30, channel), cc(53, 99, channel))
        play.sometime(cc(99, 2, channel), cc(98, 44, channel), cc(6, rng.randint(1, 126), channel),
                      cc(38, 5, channel), cc(96, 0, channel))


def edits(play):
    for time in play.times(16):
        key, value = material.setting(play.rng, material.LIVE_KEYS)
        channel = play.rng.choice(play.channels)
        play.add(time, play.rng.choice((f"/patch/set {channel} {key} {value}",
                                        f"/channel/{channel}/{key.replace('.', '/')} {value}")))


def rebuilding(play):
    """Changes what a patch is made of while it plays."""
    rng = play.rng
    for channel in play.channels:
        for key, value in {**material.source_keys(rng, rng.choice(SOURCES)), **material.maps(rng, 2),
                           "partials.3": material.partial_line(rng)}.items():
            play.sometime(f"/patch/set {channel} {key} {value}")
        play.sometime(f"/patch/learn {channel} spectrum.tilt -9 2")
    play.sometime(f"/channel/{play.channels[1]}/load {rng.choice(material.FACTORY)}")
    play.sometime(f"/patch/reset {play.channels[2]}")
    play.sometime(f"/channel/*/vibrato/depth {number(rng, 5, 50)}")


def renewals(play):
    for time in play.times(6):
        channel = play.rng.choice(play.channels)
        play.add(time, f"/patch/set {channel} spectrum.shape {play.rng.choice(material.SHAPES)}",
                 f"/patch/set {channel} partials.4 {material.partial_line(play.rng)}",
                 f"/patch/renew {channel}")


def voices(play):
    """Notes over OSC, some of which are still held at the end."""
    rng = play.rng
    for voice, time in enumerate(play.times(4)):
        channel, key = rng.choice(play.channels), number(rng, 40, 80)
        own = rng.choice(material.LIVE_KEYS)
        play.add(time, f"/voice/on {voice} {channel} {number(rng, 80, 900)} {number(rng, 0.3, 1)}",
                 f"/voice/set {voice} {rng.choice(('bend', 'pressure', 'timbre', 'pan'))} "
                 f"{number(rng, 0, 1)}", f"/note/on {channel} {key} {number(rng, 30, 127)}")
        play.add(time + 0.1, f"/voice/set {voice} freq {number(rng, 80, 900)}")
        if own not in ("patch.glide", "spectrum.dispersion", "unison.scatter"):
            play.add(time + 0.05, f"/voice/set {voice} {own} {number(rng, *material.RANGES[own])}")
        if voice % 2:
            play.add(time + 0.3, f"/voice/off {voice}", f"/note/off {channel} {key}")


def few_voices(play):
    play.options.update(voices_count=4, voices_partials=40)


def mpe(play):
    rng = play.rng
    manager, members = rng.choice(((1, range(2, 7)), (16, range(11, 16))))
    mode = rng.choice(("poly", "poly", "legato"))
    play.add(0, f"/patch/load {manager} {play.plain_patch(map_count=8, mode=mode)}", rpn(6, 5, 0, manager))
    play.channels = [manager]
    for member, time in zip(members, play.times(5)):
        key = rng.randint(45, 80)
        play.add(time, bend(rng.uniform(-0.02, 0.02), member), on(key, rng.randint(30, 127), member))
        for step in range(1, 5):
            play.add(time + step * 0.06, bend(rng.uniform(-0.1, 0.1), member),
                     pressure(rng.randint(0, 127), member), cc(74, rng.randint(0, 127), member))
        play.add(time + 0.4, off(key, member))
    play.sometime(rpn(0, 12, 0, members[0]))
    play.add(SECONDS - 0.2, rpn(6, 2, 0, manager))


def tunings(play):
    rng = play.rng
    play.add(0, "/tuning/load nine")
    play.sometime(f"/tuning/load {rng.choice(('just', '19edo a432', '31edo meantone'))}")
    play.sometime("/tuning/set 55 " + " ".join(number(rng, 150, 700) for _ in range(20)))
    if rng.random() < 0.5:
        play.sometime("/tuning/reset")
    for channel in play.channels:
        play.sometime(rpn(0, rng.randint(1, 12), 50, channel))
        play.sometime(rpn(1, rng.randint(30, 90), 9, channel), rpn(2, rng.randint(58, 70), 0, channel))


def system_exclusive(play):
    def near_middle(count=1):
        return [play.rng.randint(55, 73) for _ in range(count)]

    retuned = [byte for key in range(50, 70) for byte in (key, *near_middle(3))]
    for message in (
            universal(0x7F, 0x7F, 4, 1, 0, 110),
            *(universal(0x7F, 0x7F, 4, control, 0, *near_middle()) for control in (2, 3, 4)),
            universal(0x7F, 0x7F, 8, 2, 0, 20, *retuned),
            universal(0x7F, 0x7F, 8, 8, 3, 0x7F, 0x7F, *near_middle(12)),
            gs(0x40, 0, 0, 0, 4, 5, 2), gs(0x40, 0, 4, 100), gs(0x40, 0, 5, *near_middle()),
            gs(0x40, 0, 6, *near_middle()), gs(0x40, 0x11, 0x40, *near_middle(12)),
            xg(0, 0, 0, 0, 3, 9, 1), xg(0, 0, 4, 105), xg(0, 0, 6, *near_middle()),
            xg(8, 0, 0x43, *near_middle())):
        if play.rng.random() < 0.7:
            play.sometime(message)


def resets(play):
    rng = play.rng
    for channel in play.channels:
        play.sometime(cc(121, 0, channel))
        play.sometime(cc(rng.choice((120, 123)), 0, channel))
        play.sometime(bytes([0xBF + channel, rng.randint(0, 24)]))
    play.add(0.3, "/midi/mark")
    play.add(0.5, rng.choice(GENERAL_RESETS))
    play.add(0.8, rng.choice((b"\xff", universal(0x7E, 0x7F, 9, 2))))
    play.add(1.1, rng.choice(("/midi/undo", "/panic")))


def slots(play):
    rng = play.rng
    ranges = {"speed": (-2, 2), "position": (0, 0.7), "transpose": (-12, 12), "gain": (0.2, 1),
              "pan": (-1, 1), "keep_formants": (0, 1), "formant_shift": (-5, 5), "reverb": (0, 0.5),
              "loop_start": (0, 0.2), "loop_end": (0.3, 0.7)}
    for slot in rng.sample(range(16), 3):
        play.add(0, f"/track/load {slot} {rng.choice(material.TRACK_FILES)}", f"/slot/{slot}/loop 1",
                 f"/track/play {slot}")
        for key in rng.sample(list(ranges), 5):
            play.sometime(f"/track/set {slot} {key} {number(rng, *ranges[key])}")
        time = play.times(1)[0]
        reload = f"/slot/{slot}/load {rng.choice(material.TRACK_FILES)}"
        play.add(time, *rng.choice(([f"/track/stop {slot}"], [reload], [f"/track/clear {slot}", reload])))
        play.add(time + 0.1, f"/track/play {slot}")


def rows(play):
    """There are enough rows for the pages and the groups, as well as for the segments."""
    rng = play.rng

    def numbers(count, low, high):
        return " ".join(number(rng, low, high) for _ in range(count))

    play.add(0, f"/bank/harmonics 100 {number(rng, 40, 90)} {numbers(150, 0, 0.004)}",
             f"/bank/pan 100 {numbers(150, -1, 1)}")
    for step in range(8):
        pairs = " ".join(f"{number(rng, 200 + 50 * row, 220 + 50 * row)} {number(rng, 0.001, 0.005)}"
                         for row in range(40))
        play.add(0.2 + step * 0.05, f"/bank/frame 300 0.05 {pairs}")
    for time in play.times(24):
        row, freq, amp = rng.randrange(6), number(rng, 50, 4000), number(rng, 0.01, 0.1)
        play.add(time, rng.choice((
            f"/bank/set {row} {freq} {amp} {number(rng, 0, 1)}", f"/bank/glide {row} {freq} {amp} 0.4",
            f"/bank/freq {row} {freq}", f"/bank/amp {row} {amp} {amp}",
            f"/row/{row}/pan {number(rng, -1, 1)}",
            f"/bank/out {row} 1", f"/bank/reset {row} 2", f"/bank/phase {row} 0.3",
            f"/bank/smoothing {number(rng, 0, 0.03)}", f"/row/1[0-2]?/amp {number(rng, 0, 0.003)}")))


def buses(play):
    rng = play.rng
    depths = {"am": 1, "fm": 200, "pm": 0.5, "phase": 1, "sync": 1}
    play.add(0, "/table/load 0 cycle", "/table/load 1 serum 2", "/table/set 2 0 1 0.5 -1 -0.2",
             f"/bank/set 20 {number(rng, 2, 300)} 1", f"/bank/set 21 {number(rng, 50, 500)} 0.8",
             "/bank/bus 20 3 4", "/bank/mod 21 pm 3 0.2")
    for row, (kind, depth) in enumerate(depths.items(), 10):
        play.add(0, f"/bank/set {row} {number(rng, 100, 900)} 0.04")
        play.sometime(f"/bank/table {row} {rng.randint(-1, 2)}")
        play.sometime(f"/bank/mod {row} {kind} {rng.randint(3, 4)} {number(rng, depth / 4, depth)}")
    play.sometime("/table/load 1 pwm 30")


def mix(play):
    rng = play.rng
    play.options.update(channels=rng.choice((2, 4, 5)), output_lookahead=rng.choice((0, 0.002)))
    play.add(0, f"/reverb/set bank {number(rng, 0.1, 0.5)}", "/patch/set 0 reverb.send 0.3")
    for key, (low, high) in {"time": (0.3, 4), "damping": (0, 1), "size": (0, 1)}.items():
        play.sometime(f"/reverb/set {key} {number(rng, low, high)}")
    play.sometime(f"/output/channel {play.channels[1]} {play.options['channels'] - 2}")
    play.sometime(f"/output/gain {number(rng, 0.5, 8)}")


def other_engines(play):
    play.options.update(play.rng.choice(({"engine_kernel": "scalar"}, {"engine_threads": 2})))


def layers_without_maps(play):
    play.load(lambda: play.layered_patch(map_count=0))


def perform(parts, seed):
    play = Performance(seed)
    for part in parts:
        part(play)
    return play


def as_score(parts, seed):
    play = perform(parts, seed)
    return Case([play.score()], play.files, play.options)


def saved_and_loaded(parts, what, release_saves, seed):
    """The first render saves at its end. The second loads that, and goes on playing."""
    play = perform(parts, seed)
    targets = ["/state/{} kept"] if what == "state" else [
        f"/patch/{{}} {channel} kept-{channel}" for channel in play.channels]
    play.add(SECONDS + 0.1, *(target.format("save") for target in targets))
    if not release_saves:
        play.add(SECONDS + 0.2, *(target.format("load") for target in targets))
    first, play.events = play.score(), []
    play.add(0, *(target.format("load") for target in targets))
    notes(play)
    knobs(play)
    return Case([first, play.score()], play.files, play.options, release_saves)


def file_track(events, port):
    """The default tempo and division make 960 ticks a second."""
    timed, last = [(0, bytes([0xFF, 0x21, 1, port]))], 0
    for time, data in sorted(events, key=lambda event: event[0]):
        tick = round(time * 960)
        if data[0] == 0xF0:
            messages = [b"\xf0" + midi.quantity(len(data) - 1) + data[1:]]
        else:
            messages = [data[at:at + 3] for at in range(0, len(data), 3)]
        for message in messages:
            timed.append((tick - last, message))
            last = tick
    return midi.track(*timed)


def as_midi_file(kind, seed):
    """A song on two ports, for General MIDI, the factory's programs, or a list of programs."""
    play = Performance(seed)
    rng, tracks = play.rng, []
    count = {"general": 128, "factory": 23, "listed": 3}[kind]
    if kind == "listed":
        play.options["midi_programs"] = ",".join((play.layered_patch(), play.plain_patch(), "organ"))
    for port in range(2):
        play.events = []
        if kind == "general":
            play.channels = [*rng.sample(range(1, 9), 2), 10]
            play.add(0, rng.choice(GENERAL_RESETS))
            play.sometime(gs(0x40, 0x10 + play.channels[0], 0x15, 1))
        for channel in play.channels:
            for time in (0, *play.times(1)):
                play.add(time, bytes([0xBF + channel, rng.randrange(count)]))
            if kind == "general":
                play.sometime(cc(91, rng.randint(0, 127), channel))
        for part in (notes, expression, knobs, system_exclusive):
            part(play)
        tracks.append(file_track(play.events, port))
    tempos = midi.track((0, midi.tempo(0.5)), (700, midi.tempo(rng.uniform(0.3, 0.6))))
    return Case([midi.file(tempos, *tracks)], play.files, play.options)


PLAYING = (notes, expression, knobs)
SCORES = {
    **{source: (partial(patches, source=source), *PLAYING, edits, voices) for source in SOURCES},
    "maps": (mapped_patches, *PLAYING),
    "mono": (mono_patches, *PLAYING),
    "layers": (layers, *PLAYING),
    "edited-layers": (layers, *PLAYING, edits, layer_edits, voices),
    "rebuilding": (patches, *PLAYING, rebuilding),
    "renewals": (patches, notes, renewals),
    "stealing": (layers, few_voices, notes, expression),
    "mpe": (mpe, expression, knobs),
    "tunings": (patches, tunings, notes, expression, voices),
    "sysex": (patches, system_exclusive, notes),
    "resets": (mapped_patches, *PLAYING, system_exclusive, resets),
    "slots": (slots,),
    "rows": (rows,),
    "buses": (buses,),
    "mix": (patches, notes, slots, rows, mix),
    "engines": (patches, notes, rows, buses, other_engines),
}
SAVES = {
    "state-notes": ((mapped_patches, *PLAYING, edits, tunings, system_exclusive, voices), "state"),
    "state-layers": ((layers_without_maps, notes, expression, edits, voices), "state"),
    "state-bank": ((patches, slots, rows, buses, mix), "state"),
    "state-mpe": ((mpe, knobs), "state"),
    "saved-patches": ((patches, *PLAYING, edits, rebuilding), "patch"),
    "saved-layers": ((layers, notes, edits, layer_edits), "patch"),
}


def cases():
    makers = {
        **{f"play-{kind}": (partial(as_score, parts), SEEDS) for kind, parts in SCORES.items()},
        **{f"song-{kind}": (partial(as_midi_file, kind), SEEDS) for kind in ("general", "factory", "listed")},
        **{f"{kind}{'-of-release' * of_release}": (partial(saved_and_loaded, *how, of_release), 2)
           for kind, how in SAVES.items() for of_release in (False, True)}}
    return {f"{kind}-{seed}": partial(make, f"{kind}-{seed}")
            for kind, (make, seeds) in makers.items() for seed in range(1, seeds + 1)}
