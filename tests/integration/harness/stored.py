"""What the files of a release in stored/ were made from.

A release writes its folder once, and it is never changed after that. In tests/integration, run:

    PARTIALD_BUILD=BUILD_OF_THE_RELEASE /usr/bin/python3 -m harness.stored stored/COMMIT
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from .analysis import succeed
from .midi import bend, cc, pressure, rpn, score
from .notes import blown, make_instrument, struck
from .programs import Renderer
from .sound import RATE, sin, write_wav

REED = (1, 0.1, 0.5, 0.05, 0.25)
STRING_TILTS = {(48, 40): 1.5, (48, 100): 0.5, (60, 40): 2, (60, 100): 1}  # by key and velocity
CHIME = ((440, 0.3, 0.1), (1130, 0.05, 0.2), (2710, 0.1, 0.1))  # Hz, and the amplitude on each side

# A patch comes after those that are its layers.
PATCHES = {
    "drawn": {
        "patch.description": "Take #2 of the \"big\" bell", "patch.gain": 0.05, "patch.pan": -0.2,
        "patch.mode": "legato", "patch.glide": 0.05, "spectrum.shape": "square", "spectrum.partials": 24,
        "spectrum.target": "saw", "spectrum.morph": 0.3, "partials.2": "2.76 0.3 0.25 delay 0.05 decay 0.2",
        "partials.3": "amp 0.6 noise 0.1", "target.3": "3.5 0.1", "envelope.sustain": 0.6,
        "filter.type": "lowpass", "filter.cutoff": 1500, "unison.voices": 2, "drawbars.5": 0.4,
        "reverb.send": 0.2, "map.filter.cutoff": "cc21 200 8000, velocity times 0.5 1.5",
        "map.spectrum.tilt": "cc22 -6 0 relative", "map.vibrato.depth": "pressure add 0 30",
        "map.patch.pan": "nrpn300 -1 1"},
    "swept": {"spectrum.file": "sweep", "spectrum.frame": 0.3, "spectrum.partials": 32, "lfo.frame": 0.2,
              "lfo.rate": 3, "map.spectrum.frame": "cc1 add 0 0.5"},
    "measured": {"instrument.file": "string", "instrument.target": "reed", "map.spectrum.morph": "cc1 0 1"},
    "chimes": {"track.file": "chime", "track.root": 69, "track.position": 0.1, "track.speed": 0.5,
               "track.loop": "on", "track.loop_start": 0.12, "track.loop_end": 0.2},
    "stack": {"layers.1": "drawn, keys 0 59, key_fade 6, transpose -12",
              "layers.2": "swept, velocities 60 127, velocity_fade 30, gain 0.5, pan 0.4",
              "layers.7": "measured, keys 60 127, choke 1", "layers.9": "chimes, keys 40 59, choke 1",
              "envelope.attack": 0.02, "map.tremolo.depth": "cc21 0.1 0.9"},
}

STATE = [
    "/bank/smoothing 0.002", "/output/gain 0.7", "/reverb/set time 0.9", "/reverb/set damping 0.2",
    "/reverb/set size 0.3", "/reverb/set bank 0.25", "/reverb/set output 1",
    "/tuning/load just", "/tuning/set 55 200",
    "/patch/load 0 sine", "/patch/load 1 stack", "/patch/load 2 drawn", "/patch/load 3 organ",
    "/patch/load 4 measured", "/patch/load 5 chimes", "/patch/load 16 swept",
    "/patch/set 2 comb.depth 0.5", "/patch/set 3 map.spectrum.tilt cc23 -6 3 pickup",
    "/output/channel 3 2", cc(1, 50), cc(21, 90), cc(21, 40, 2), cc(7, 90, 2), cc(10, 20, 2), cc(13, 30, 3),
    rpn(0, 7, 0, 3), bend(0.25, 3), rpn(1, 70, 0, 4), rpn(2, 66, 0, 4), cc(1, 60, 4), pressure(70, 2),
    cc(11, 100, 5), rpn(6, 2, 0, 16), bytes.fromhex("f07f7f0808000010" + "46" * 12 + "f7"),
    "/track/load 2 chime", "/track/set 2 position 0.15", "/track/set 2 speed 0.25",
    "/track/set 2 transpose 3", "/track/set 2 gain 0.2", "/track/set 2 pan 0.3", "/track/set 2 reverb 0.4",
    "/track/set 2 loop 1", "/track/set 2 loop_start 0.12", "/track/set 2 loop_end 0.22", "/track/play 2",
    "/track/load 9 chime", "/track/set 9 output 2", "/track/set 9 formant_shift 2",
    "/table/set 0 0 1 0.5 -1", "/table/set 1 1 -0.25 -0.5",
    "/bank/set 0 220 0.05 0.25", "/bank/pan 0 -0.5", "/bank/set 1 331 0.04", "/bank/out 1 3",
    "/bank/table 0 0 1", "/bank/set 2 7 1", "/bank/bus 2 3", "/bank/mod 0 pm 3 0.4", "/bank/mod 1 am 3 0.5",
    "/bank/set 5 900 0.03", "/note/on 3 48 90", "/voice/on 7 6 777 0.5", "/voice/set 7 tremolo.depth 0.5",
]


def setting(keys):
    """The lines of a score that give channel 1 these keys and no others."""
    quoted = {key: str(value).replace('"', '\\"') for key, value in keys.items()}
    return "0 /patch/reset 1\n" + "".join(f'0 /patch/set 1 {key} "{text}"\n' for key, text in quoted.items())


def state():
    return score(*((0, what) for what in STATE))


def chime():
    """A stereo sound with an attack at 0.05 s."""
    time = np.arange(round(0.3 * RATE))[:, None] / RATE - 0.05
    shape = (time >= 0) * np.exp(-3 * time) * np.clip((0.24 - time) / 0.04, 0, 1)
    return shape * sum(np.array(amps) * sin(freq * time) for freq, *amps in CHIME)


def write(folder, scratch):
    os.environ.update(HOME=str(scratch), XDG_CONFIG_HOME=str(scratch), XDG_DATA_HOME=str(scratch))
    own = scratch / "partiald"
    for name in ("instruments", "tracks"):
        (own / name).mkdir(parents=True)
    (own / "partiald.conf").touch()
    strings = {f"{key:03}_{velocity:03}": struck(key, tilt) for (key, velocity), tilt in STRING_TILTS.items()}
    reed = {"060_100": blown(60, REED)[:, None] * (1, 0.5)}
    for name, notes in (("string", strings), ("reed", reed)):
        shutil.copy(make_instrument(scratch / "notes", name, notes), own / "instruments")
    succeed(write_wav(scratch / "notes/chime.wav", chime()), "-o", own / "tracks/chime.sdif")
    render = Renderer(scratch)
    for name, keys in PATCHES.items():
        render(setting(keys) + f"0 /patch/save 1 {name}\n")
    render(state() + "0 /state/save rich\n", channels=4, duration=0.1)
    shutil.copytree(own, folder, ignore=shutil.ignore_patterns("*.conf"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        write(Path(sys.argv[1]), Path(temporary))
