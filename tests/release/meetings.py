"""Small cases where two features meet. Each shows one thing, so that a correction names just that."""

from functools import partial

from case import Case
from harness.midi import cc, on, score
from material import ini

FILES = {
    "patches/dark.ini": ini({"spectrum.shape": "saw", "filter.type": "lowpass", "filter.cutoff": 300,
                             "envelope.release": 0.5}),
    "patches/stack.ini": ini({"layers.1": "dark", "map.envelope.release": "cc21 0.1 2"}),
    "patches/swell.ini": ini({"patch.gain": 0.2, "map.patch.gain": "cc1 0.002 0.4"}),
    "patches/swelling-stack.ini": ini({"layers.1": "swell"}),
}
NOTE = "/note/on 1 60 100"
SCORES = {
    "layers-key-set-to-its-default": [
        (0, "/patch/load 1 stack"), (0, "/patch/set 1 filter.cutoff 2000"), (0, NOTE)],
    "layers-choice-set-to-its-default": [
        (0, "/patch/load 1 stack"), (0, "/patch/set 1 filter.type off"), (0, NOTE)],
    "layers-knob-at-the-default": [
        (0, "/patch/load 1 stack"), (0, cc(21, 1)), (0, cc(21, 0)), (0, NOTE), (0.1, "/note/off 1 60")],
    "layers-knob-at-rest-in-a-state": [
        (0, "/patch/load 1 swelling-stack"), (0, cc(1, 100)), (0.05, cc(1, 0)), (0.1, "/state/save kept"),
        (0.15, "/state/load kept"), (0.2, NOTE)],
    "layers-saved-under-a-program": [
        (0, "/patch/load 2 dark"), (0, "/patch/set 2 filter.cutoff 900"), (0, "/patch/save 2 dark"),
        (0.1, b"\xc0\x00"), (0.1, on(60))],
    "renewal-of-unison": [
        (0, "/patch/load 1 pad"), (0, NOTE), (0.3, "/patch/set 1 unison.voices 2"), (0.3, "/patch/renew 1")],
    **{name: [(0, "/patch/load 1 saw"), *((0, f"/patch/set 1 {key}") for key in keys), (0, NOTE),
              (0.2, f"/patch/set 1 {change}")] for name, (*keys, change) in {
        "change-of-stretch": ["spectrum.stretch 0.001"],
        "change-of-detuning": ["unison.voices 2", "unison.detune 30"],
        "morph-of-ratios": ["target.2 2.5 0.5", "lfo.morph 1"],
        "morph-of-amplitudes": ["spectrum.target square", "lfo.rate 3", "lfo.morph 0.7", "spectrum.morph 0.5"],
        "slow-sweep-of-frames": ["spectrum.file shapes", "lfo.rate 0.5", "lfo.frame 1", "lfo.cutoff 1"],
        "quick-sweep-of-frames": ["spectrum.file shapes", "lfo.rate 2", "lfo.frame 1"]}.items()},
}


def meeting(events):
    return Case([score(*events)], FILES, {"duration": 0.6, "midi_programs": "stack"})


def cases():
    return {f"meeting-{name}": partial(meeting, events) for name, events in SCORES.items()}
