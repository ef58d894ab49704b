"""usage: seeds.py FOLDER. Writes a starting corpus for each fuzz target."""

import struct
import sys
from pathlib import Path

from harness import midi, osc, tracks, wavetables

ROOT = Path(__file__).resolve().parents[2]
MIDI = (midi.rpn(6, 3) + midi.on(60, 99, 2) + midi.cc(64, 127) + midi.bend(0.5) + b"\xc0\x0c" +
        midi.on(50) + bytes.fromhex("f07f7f08020001 3c 3e4000 f7") + midi.off(60, 2))
STATE = (ROOT / "tests/integration/stored/version-1.state").read_bytes()
CALLS = [
    ["/bank/set", 0, 440.0, osc.double(0.5), osc.int64(1)], ["/bank/glide", 0, 9000, 1, 0.01],
    ["/bank/harmonics", 1, 55, osc.floats([0.1, 0.2])], ["/bank/pan", 0, -0.5, 1],
    ["/bank/out", 1, 2], ["/bank/reset", 0, 4], ["/bank/get", 0], ["/output/gain", 50],
    ["/bank/clear"], ["/sync", 1], ["/status"], ["/panic"], ["/note/on", 1, 60.5, 99],
    ["/voice/on", 1, 2, 440, 1], ["/voice/set", 1, "filter.cutoff", 99], ["/voice/off", 1],
    ["/patch/set", 0, "map.patch.gain", "cc1 add 0 9"], ["/patch/learn", 1, "unison.voices"],
    ["/patch/load", 1, "saw"], ["/tuning/set", 60, 1e9], ["/midi", MIDI],
    ["/table/set", 1, 0.5, -1], ["/bank/table", 0, 1], ["/bank/bus", 1, 2], ["/bank/mod", 0, "fm", 2, 99],
    ["/bank/mod", 0, "sync", 2, 1], ["/bank/mod", 2, "am", 2, 1000], ["/track/upload", 0, 0, 4, b"SDIF"],
    ["/track/{play,stop}", 0], ["/track/set", 0, "loop", 1], ["/track/get", 0, "name"], ["/spectrum", 9],
    ["/met*"], ["/voice/list"], ["/help", "/b[!x]nk/?et"], ["/subscribe"], ["/patch/describe", 1],
    ["/channel/1/partials/2", 2, 0.5], ["/patch/renew", 0], ["/patch/partials", 1], ["/track/outline", 0],
    ["//row/[0-2]/amp", osc.Typed("["), True, osc.Typed("]")], ["/slot/1/stop", osc.Typed("I")],
]
TRACKS = [[[(n // 2 + k) / 100, 100 * n + k, k / 9, 1, 0.2] for k in range(4)] for n in range(6)]
FRAMES = wavetables.cycles_of([[0.5, 0], [0.2, 0.3j], [0, 0.1]], 16)
MP3_PACKET = b"\xff\xf3\x24\xc0".ljust(48, b"\0")
MP3_XING = (MP3_PACKET[:13] + b"Xing\0\0\0\1\0\0\0\3").ljust(48, b"\0")
ROW = struct.pack(">f7B", 2, 90, 30, 50, 99, 9, 0, 3) + b"\xd0\xc0\0"
STRUCK = b"partiald instr.\n" + struct.pack(">3IH2B", 1, 0, 0, 2, 0, 0) + b"".join(
    struct.pack(">4BH5f", key, 100, 1, 3, 2, 1e-3, 0, 0, 0, 0) + ROW * 50 for key in (30, 90))


def corpora():
    messages = [osc.message(*call) for call in CALLS]
    bundle = osc.bundle(1, messages[0], osc.bundle(2, *messages[1:]))
    return {
        "packet": messages + [bundle, b"".join(map(osc.with_length, messages)),
                              b"".join(map(osc.slip, messages))],
        "score": [(ROOT / "config/demo.score").read_bytes(), osc.with_length(bundle),
                  *[path.read_bytes() for path in (ROOT / "config/examples").iterdir()],
                  midi.file(midi.track((0, midi.tempo(1)), (9, midi.on(60)), (200, b"\x3c\0"),
                                       (0, b"\xf7" + midi.quantity(len(MIDI)) + MIDI))),
                  '0 /bank/set 0 "1" 1 # é\r\n'.encode("utf-16")],
        "instrument": [(ROOT / "tests/integration/stored/version-1.instrument").read_bytes(), STRUCK],
        "patch": [path.read_bytes() for path in (ROOT / "config/patches").rglob("*.ini")],
        "scala": [b"! a\n\n2\n3/2\n1200.\n|2\n0\n127\n60\n60\n440\n2\n0\nx\n",
                  b"a\n4\n3:2\n700c\n7\\13<3/1>\n2\n! @ABL REFERENCE_PITCH 3 1 432Hz\n"],
        "anamark": [b"[Tuning]\nnote 60=6000\n[Exact Tuning]\nBaseFreq=8.2\nnote 7=1200.5\n",
                    b'[Functional Tuning]\nInitEqual=(69,440)\nnote 1="#=0 *3 /2 %5 +>-1 ~9"\nnote 9="!9"\n'
                    b"[Mapping]\nLoopSize=3\nKeyboard 1=2\n[Scale End]\n"],
        "sound_parts": [b"RIFF\0\0\0\0WAVEfmt \2\0\0\0..data\0\0\0\0\1\2\3\4",
                        b"FORM\0\0\0\x0cAIFFSSND\0\0\0\0" * 2, b"caff\0\1\0\0data" + b"\xff" * 16,
                        b"".join(b"OggS\0" + bytes([flags]) + bytes(20) + b"\1\1." for flags in (2, 0, 2)),
                        b"fLaC\x80\0\0\x22" * 3, (b"riff.\x91\xcf\x11data" + bytes(20)) * 3,
                        b"ID3\3" + bytes(6) + MP3_XING + MP3_PACKET * 8],
        "state": [STATE, STATE.replace(b"[tuning]", b"0.table = 1\n0.pm = 2 1\n3.bus = 2\n[tables]\n1 = 0 1\n"
                                       b"[track.1]\nupload = 0123456789abcdef\nplaying = 1\n[tuning]")],
        "spear": [write(TRACKS)[9:].encode() for write in (tracks.spear, tracks.spear_frames)],
        "sdif": [tracks.sdif(TRACKS)[4:], tracks.sdif(TRACKS, b"1TRC", 4)[4:] + tracks.frame(b"1NVT", 0),
                 tracks.sdif(TRACKS, b"1HRM")[4:], tracks.chords([[0, 1, 220, 0.3], [1, 2, 330, 0.1]])[4:],
                 tracks.measured()[4:],
                 *[tracks.resonances([[220, 0.3, 3, 0]], *kind)[4:] for kind in tracks.RESONANCE_KINDS]],
        "wavetable": [wavetables.wt(FRAMES), wavetables.wt(FRAMES, 12),
                      *[wavetables.wav(FRAMES, chunk)[36:] for chunk in (
                          wavetables.clm(16), wavetables.surge(16), wavetables.cues([0, 16, 32]),
                          wavetables.loops((0, 15)), wavetables.chunk(b"uhWT", b""))]],
        "ats": [tracks.ats([0, 0.1, 0.2], [[0, 1], [1, 0], [1, 1]], [200, 300], phases, noise, order)
                for phases in (None, 1) for noise in (None, 0.1) for order in "<>"],
        "settings": [(ROOT / "config/partiald.conf").read_bytes().replace(b"\n#", b"\n")],
    }


for target, seeds in corpora().items():
    folder = Path(sys.argv[1], target)
    folder.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (folder / f"seed-{number}").write_bytes(seed)
