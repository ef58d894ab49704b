"""What a case of the comparison is, and how one program renders it."""

import os
import shlex
from dataclasses import dataclass, field

import numpy as np

from harness.programs import flags, run
from harness.sound import read_wav


@dataclass
class Case:
    """`inputs` are scores or MIDI files, rendered in turn, so that one can load what another has saved.

    `files` are put into the user's own folder of the library first. With `release_saves`, the release
    renders all inputs but the last on both sides, so the new program has to read the release's files.
    """

    inputs: list
    files: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    release_saves: bool = False


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def render(case, program, release, folder):
    """Returns the sound of each input, and leaves the commands in the folder as render.sh."""
    homes = {"HOME": folder, "XDG_CONFIG_HOME": folder / "config", "XDG_DATA_HOME": folder / "data"}
    put(folder / "config/partiald/partiald.conf", f"[library]\npath = {folder}/installed\n")
    (folder / "installed").mkdir()
    for name, content in case.files.items():
        put(folder / "data/partiald" / name, content)
    script = [shlex.join(["cd", str(folder)]),
              shlex.join(["export", *(f"{name}={path}" for name, path in homes.items())])]
    sounds = []
    for number, content in enumerate(case.inputs, 1):
        source, output = put(folder / f"input-{number}", content), folder / f"output-{number}.wav"
        renderer = release if case.release_saves and number < len(case.inputs) else program
        words = [renderer, "render", source, "-o", output, *flags(case.options)]
        script.append(shlex.join(map(str, words)))
        put(folder / "render.sh", "\n".join(script) + "\n")
        result = run(*words, env={**os.environ, **homes}, cwd=folder)
        assert result.returncode == 0, f"{script[-1]}\n{result.stderr}"
        rate, sound = read_wav(output)
        sounds.append((rate, np.array(sound)))
    return sounds
