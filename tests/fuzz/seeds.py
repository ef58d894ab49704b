"""usage: seeds.py FOLDER. Writes a starting corpus for each fuzz target."""

import sys
from pathlib import Path

from harness import osc

ROOT = Path(__file__).resolve().parents[2]
CALLS = [
    ["/bank/set", 0, 440.0, osc.double(0.5), osc.int64(1)], ["/bank/glide", 0, 9000, 1, 0.01],
    ["/bank/harmonics", 1, 55, osc.floats([0.1, 0.2])], ["/bank/pan", 0, -0.5, 1],
    ["/bank/out", 1, 2], ["/bank/reset", 0, 4], ["/bank/get", 0], ["/output/gain", 50],
    ["/bank/clear"], ["/sync", 1], ["/status"], ["/panic"],
]


def corpora():
    messages = [osc.message(*call) for call in CALLS]
    bundle = osc.bundle(1, messages[0], osc.bundle(2, *messages[1:]))
    return {
        "packet": messages + [bundle, b"".join(map(osc.with_length, messages)),
                              b"".join(map(osc.slip, messages))],
        "score": [(ROOT / "config/demo.score").read_bytes(), osc.with_length(bundle),
                  '0 /bank/set 0 "1" 1 # é\r\n'.encode("utf-16")],
        "settings": [(ROOT / "config/partiald.conf").read_bytes().replace(b"\n#", b"\n")],
    }


for target, seeds in corpora().items():
    folder = Path(sys.argv[1], target)
    folder.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (folder / f"seed-{number}").write_bytes(seed)
