"""How each of the other synthesisers is told to play a bank of sines, offline and in mono.

Each function prepares its files in a folder, and returns a function from a length in seconds to the
command that writes that much to OUTPUT there, as a float WAV or as bare floats.
"""

from pathlib import Path
from typing import Callable

import numpy as np

from harness import osc, programs
from harness.sound import RATE
from measure import Failure, timed
from workloads import bank_score, numbers

Player = Callable[[int], list[object]]

OUTPUT = "peer.wav"
PERIOD = 128


def played(folder: Path) -> np.ndarray:
    data = (folder / OUTPUT).read_bytes()
    return np.frombuffer(data, "<f4", offset=data.index(b"data") + 8 if data[:4] == b"RIFF" else 0)


def clumps(freqs: np.ndarray, amps: np.ndarray, size: int) -> list[list[tuple[float, float]]]:
    pairs = list(zip(freqs.tolist(), amps.tolist()))
    return [pairs[first:first + size] for first in range(0, len(pairs), size)]


def partiald(folder: Path, freqs: np.ndarray, amps: np.ndarray, kernel: str) -> Player:
    (folder / "peer.score").write_text(bank_score(freqs, amps))
    return lambda seconds: [programs.PARTIALD, "render", folder / "peer.score", "-o", folder / OUTPUT,
                            *programs.flags({"channels": 1, "duration": seconds, "engine_kernel": kernel})]


def compile_synths(folder: Path, code: str) -> None:
    (folder / "peer.scd").write_text(f"{code}\n0.exit")
    if (result := programs.sclang(folder / "peer.scd")).returncode != 0:
        raise Failure(f"sclang failed: {result.stdout[-500:]}")


def scsynth_command(folder: Path, bundles: list[bytes], seconds: int) -> list[object]:
    end = osc.bundle(seconds << 32, osc.message("/c_set", 0, 0))
    (folder / "peer.osc").write_bytes(b"".join(map(osc.with_length, [*bundles, end])))
    return ["scsynth", "-N", folder / "peer.osc", "_", folder / OUTPUT, RATE, "WAV", "float",
            "-o", 1, "-i", 0, "-z", PERIOD, "-D", 0, "-m", 65536, "-w", 2048]


def scsynth(folder: Path, freqs: np.ndarray, amps: np.ndarray, graph: str, size: int) -> Player:
    """Synths of `size` partials, with constants for inputs. sclang compiles and optimises them."""
    (folder / "freqs").write_text(numbers(freqs))
    (folder / "amps").write_text(numbers(amps))
    compile_synths(folder, f"""
        var read = {{ |name| File.readAllString("{folder}/" ++ name).split($ ).asFloat.clump({size}) }};
        [read.("freqs"), read.("amps")].flop.do {{ |pair, i|
            var freqs = pair[0], amps = pair[1];
            SynthDef("part" ++ i, {{ Out.ar(0, {graph}) }}).writeDefFile("{folder}/") }};""")
    start = [osc.bundle(0, osc.message("/d_load", f"{folder}/part{i}.scsyndef"),
                        osc.message("/s_new", f"part{i}", -1)) for i in range(-(-len(freqs) // size))]
    return lambda seconds: scsynth_command(folder, start, seconds)


def csound(folder: Path, orchestra: str, notes: str) -> Player:
    (folder / "peer.orc").write_text(f"sr = {RATE}\nksmps = {PERIOD}\nnchnls = 1\n0dbfs = 1\n{orchestra}")

    def command(seconds: int) -> list[object]:
        (folder / "peer.sco").write_text(f"#define LENGTH #{seconds + 0.003}#\n{notes}")
        return ["csound", "-d", "-m0", "-h", "-f", "-o", folder / OUTPUT, folder / "peer.orc",
                folder / "peer.sco"]

    return command


def csound_adsynt2(folder: Path, freqs: np.ndarray, amps: np.ndarray, table: int) -> Player:
    (folder / "freqs").write_text(f"{numbers(freqs)} 0\n")
    (folder / "amps").write_text(f"{numbers(amps)} 0\n")
    return csound(folder, f"""
        giSine ftgen 0, 0, {table}, 10, 1
        giFreqs ftgen 0, 0, 0, -23, "{folder}/freqs"
        giAmps ftgen 0, 0, 0, -23, "{folder}/amps"
        instr 1
            out adsynt2(1, 1, giSine, giFreqs, giAmps, {len(freqs)}, 0)
        endin\n""", "i 1 0 $LENGTH\n")


def csound_poscil(folder: Path, freqs: np.ndarray, amps: np.ndarray, size: int) -> Player:
    """Notes of `size` partials each."""
    size = min(size, len(freqs))
    oscillators = "".join(f"a{i} poscil p{5 + 2 * i}, p{4 + 2 * i}\n" for i in range(size))
    total = f"sum({', '.join(f'a{i}' for i in range(size))})" if size > 1 else "a0"
    return csound(folder, f"instr 1\n{oscillators}out {total}\nendin\n", "".join(
        f"i 1 0 $LENGTH {numbers(np.ravel(clump))}\n" for clump in clumps(freqs, amps, size)))


def pd_canvas(objects: list[str], wires: list[tuple[int, int]], name: str = "") -> str:
    """A whole patch, or a subpatch if it has a name. Wires join first outlets to first inlets."""
    return (f"#N canvas 0 0 400 300 {f'{name} 0' if name else 10};\n" +
            "".join(each if each.startswith("#") else f"#X obj 0 0 {each};\n" for each in objects) +
            "".join(f"#X connect {source} 0 {sink} 0;\n" for source, sink in wires) +
            (f"#X restore 0 0 pd {name};\n" if name else ""))


def pd_partials(clump: list[tuple[float, float]]) -> str:
    """osc~ is a cosine, so each is first sent a phase of three quarters."""
    objects, wires = ["outlet~", "loadbang", "f 0.75"], [(1, 2)]
    phases = ""
    for freq, amp in clump:
        first = len(objects)
        objects += [f"osc~ {freq}", f"*~ {amp}"]
        wires += [(first, first + 1), (first + 1, 0)]
        phases += f"#X connect 2 0 {first} 1;\n"
    return pd_canvas([*objects, phases], wires, "partials")


def pd(folder: Path, freqs: np.ndarray, amps: np.ndarray, block: int) -> Player:
    parts = [pd_partials(clump) for clump in clumps(freqs, amps, 64)]
    bank = pd_canvas(["tabwrite~ sound", "r start", f"block~ {block}", *parts],
                     [(1, 0), *((3 + i, 0) for i in range(len(parts)))], "bank")

    def command(seconds: int) -> list[object]:
        (folder / "peer.pd").write_text(pd_canvas([
            bank, f"table sound {seconds * RATE + 64}", "loadbang",
            "#X msg 0 0 \\; pd dsp 1 \\; start bang;\n", f"delay {1000 * seconds + 6}",
            f"#X msg 0 0 write -bytes 4 -rate {RATE} {OUTPUT} sound \\; pd quit;\n", "soundfiler"],
            [(2, 3), (2, 4), (4, 5), (5, 6)]))
        return ["pd", "-noprefs", "-nogui", "-noaudio", "-nomidi", "-nrt", "-batch", "-r", RATE,
                folder / "peer.pd"]

    return command


def faust(folder: Path, freqs: np.ndarray, amps: np.ndarray, size: int, options: str = "") -> Player:
    """Instances of `size` partials, compiled for this processor. faust_host.c.in says more."""
    size = min(size, len(freqs))
    constants = [f'fconstant(float given_{i}, "math.h")' for i in range(2 * size)]
    (folder / "peer.dsp").write_text('import("stdfaust.lib");\nprocess = ' + ", ".join(
        f"os.oscrs({freq}) * {amp}" for freq, amp in zip(constants[::2], constants[1::2])) + " :> _;\n")
    timed("faust", "-lang", "c", *options.split(), folder / "peer.dsp", "-o", folder / "faust_code.h")
    timed("cc", "-O3", "-march=native", "-ffast-math", f"-DSIZE={size}", "-I", folder,
          *(f"-Dgiven_{i}=given[{i}]" for i in range(2 * size)),
          "-x", "c", Path(__file__).with_name("faust_host.c.in"), "-o", folder / "faust_peer", "-lm")
    np.stack([freqs, amps], 1).astype("f4").tofile(folder / "partials")
    return lambda seconds: [folder / "faust_peer", folder / "partials", folder / OUTPUT, seconds]
