"""The benchmarks' command line. scripts/bench installs and builds what they need, and runs this."""

import argparse
import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Callable

import analysis
import capacity
import comparison
import heavy_use
import idling
import loading
import loops
import realtime
import rendering
import voicing
from harness import programs
from measure import Bench, Failure

CHART = programs.ROOT / "docs/images/speed.svg"
WORKLOADS = {name: (partial(rendering.compare, case), f"8192 partials, {case.what}")
             for name, case in rendering.CASES.items()}
PARTS: dict[str, tuple[Callable[[Bench], None], str]] = {
    "peers": (comparison.compare, "speed, purity and drift beside scsynth, Csound, Pd and Faust"),
    **WORKLOADS,
    "scaling": (rendering.scaling, "three of those at ten times the size"),
    "sparse": (rendering.sparse, "100 sounding rows in a bank of a million"),
    "threads": (rendering.threads, "two threads against one"),
    "played": (realtime.played, "the callback's time under jackd at short periods, for frames and notes"),
    "live": (realtime.live, "the callback's time under jackd, for a large bank and for voices"),
    "tcp": (realtime.tcp, "setting 100,000 rows over TCP"),
    "heavy": (heavy_use.heavy_use, "what patterns, chords on many layers and /panic cost"),
    "voices": (voicing.voices, "64 played voices"),
    "notes": (voicing.notes, "what a short period and a deep vibrato cost 64 notes"),
    "piano": (voicing.piano, "64 pedalled notes of the piano, and loading it"),
    "loading": (loading.loading, "loading 100 MB of partial tracks"),
    "analysis": (lambda bench: analysis.analysis(bench.folder), "turning recordings into partial tracks"),
    "methods": (loops.methods, "the classic ways to make a sine"),
    "kernels": (loops.kernels, "the inner loops alone"),
    "limit": (loops.limit, "the machine's multiply-add limit"),
    "idle": (idling.idle, "a silent daemon"),
    "panel": (idling.panel, "an open browser panel"),
    "capacity": (capacity.capacity, "what one core of this machine carries; needs no peers"),
}
GROUPS = {"workloads": list(WORKLOADS),
          "manual": [name for name in PARTS if name not in ("analysis", "kernels", "limit", "capacity")]}
PEER_PACKAGES = ["supercollider-server", "supercollider-language", "csound", "puredata-core", "faust"]
PACKAGES = {"peers": PEER_PACKAGES, "played": ["jackd2"], "live": ["jackd2"], "tcp": ["jackd2"],
            "heavy": ["jackd2"],
            "idle": ["jackd2"], "panel": ["jackd2", "chromium"], "loading": ["time"], "analysis": ["time"]}


def packages(arguments: argparse.Namespace) -> set[str]:
    """The Debian packages that the chosen parts need, beyond those that all do."""
    against_peers = not arguments.peer and {*WORKLOADS} & {*arguments.parts}
    return {*(PEER_PACKAGES[:2] if against_peers else []),
            *(package for name in arguments.parts for package in PACKAGES.get(name, []))}


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_arguments() -> argparse.Namespace:
    kernels = programs.cpu_kernels()
    parser = argparse.ArgumentParser(
        prog="scripts/bench", formatter_class=argparse.RawDescriptionHelpFormatter,
        description="Measures speed and footprint on this machine. The exit status is 1 if a program\n"
                    "fails or plays the wrong sound; a missed target is only reported.",
        epilog="parts:\n" + "".join(f"  {name:11}{what}\n" for name, (_, what) in PARTS.items()) +
               "  workloads  short for all parts of 8192 partials\n"
               "  manual     short for the parts behind docs/performance.md and docs/methods.md")
    parser.add_argument("parts", nargs="*", metavar="PART", help="what to run; by default, all")
    parser.add_argument("--kernel", action="append", choices=kernels,
                        help="only this kernel; repeatable. Parts that take one kernel take the first")
    parser.add_argument("--peer", type=positive, metavar="PARTIALS",
                        help="take this many partials per core for Klang, instead of running it")
    parser.add_argument("--repeats", type=positive, default=3, metavar="N",
                        help="take the best of this many runs (3)")
    parser.add_argument("--chart", nargs="?", const=CHART, type=Path, metavar="FILE",
                        help="draw the part 'peers' in this file (docs/images/speed.svg)")
    parser.add_argument("--packages", action="store_true", help="only list the packages that the parts need")
    arguments = parser.parse_intermixed_args()
    arguments.kernel = arguments.kernel or kernels[:0:-1] or kernels
    arguments.parts = [name for word in arguments.parts or PARTS
                       for name in GROUPS.get(word, [word])]
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"there is no part '{unknown[0]}'; the parts are {', '.join([*PARTS, *GROUPS])}")
    if arguments.chart and (arguments.chart.suffix != ".svg" or "peers" not in arguments.parts):
        parser.error("--chart needs the part 'peers' before it, and a file whose name ends in .svg or none")
    return arguments


def run_part(name: str, bench: Bench) -> bool:
    """The harness reports by assertion, and a daemon that dies shows as a broken socket."""
    try:
        PARTS[name][0](bench)
        return True
    except (Failure, AssertionError, OSError) as failure:
        print(f"  {name} FAILED: {failure}")
        return False


def main() -> None:
    arguments = parse_arguments()
    if arguments.packages:
        print(*sorted(packages(arguments)))
        return
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as folder, programs.private_server_name() as server:
        os.environ.update(JACK_DEFAULT_SERVER=server, HOME=folder, XDG_CONFIG_HOME=folder)
        bench = Bench(Path(folder), arguments.kernel, arguments.repeats, arguments.chart, arguments.peer)
        began = time.monotonic()
        failed = [name for name in arguments.parts if not run_part(name, bench)]
    print(f"That took {(time.monotonic() - began) / 60:.1f} minutes.")
    if failed:
        sys.exit(f"scripts/bench: failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
