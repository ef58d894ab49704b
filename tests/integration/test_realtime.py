"""The audio thread never allocates, locks, waits or does I/O."""

import re

import pytest

from harness import osc, tracks
from harness.programs import BUILD, SANITIZED, Daemon, Player, run

pytestmark = pytest.mark.skipif(SANITIZED, reason="a sanitizer's runtime does all of these")
GUARD = BUILD / "tests/librealtime_guard.so"
HARMLESS = {"memcpy", "memmove", "memset", "sin", "cos", "sincos", "llround", "lround", "exp2",
            "log2", "floor", "__cpu_model", "__cpu_features2",
            "__cpu_indicator_init", "__floattidf",
            "__assert_fail", "__udivti3", "__umodti3", "__divti3", "__modti3", "__udivmodti4",
            "__stack_chk_fail", "sem_post", "_GLOBAL_OFFSET_TABLE_"}


def symbols(*words):
    listing = run("nm", "--format=posix", *words, BUILD / "engine/librealtime.a",
                  BUILD / "engine/libengine_shared.a").stdout
    return {line.split()[0] for line in listing.splitlines() if not line.endswith(":")}


def guard_report(log):
    periods, forbidden = re.search(r"guard: (\d+) periods, forbidden: (.*)", log).groups()
    return int(periods), forbidden


def test_realtime_code_links_to_nothing_that_could_block():
    foreign = symbols("--undefined-only") - symbols("--defined-only")
    assert "memset" in foreign
    assert {name for name in foreign - HARMLESS if not name.startswith("__aarch64_")} == set()


def test_the_callback_does_nothing_forbidden(start, jack, tmp_path):
    (tmp_path / "a.sdif").write_bytes(tracks.sdif([tracks.steady(99 * n, noise=0.1) for n in range(9)]))
    daemon = start(Daemon, channels=4, library_path=tmp_path, tracks_rows=4, engine_threads=2,
                   bank_size=20000, env={"LD_PRELOAD": str(GUARD)})
    for words in (["/bank/harmonics", 0, 55, *[0.1] * 1000], ["/bank/pan", 0, -1, 0.3, 1],
                  ["/bank/glide", 1, 30000, 1, 0.02], ["/bank/out", 5, 3], ["/bank/reset", 0, 99],
                  ["/bank/harmonics", 1000, 1, osc.floats([1e-5] * 16000)], ["/bank/phase", 0, 0.5],
                  ["/output/gain", 9], ["/bank/freq", 0, 99999],
                  ["/table/set", 0, 1, -1], ["/bank/table", 7, 0], ["/bank/bus", 8, 1],
                  ["/bank/mod", 7, "fm", 1, 99], ["/table/set", 0, 1], ["/table/set", 0, 0],
                  ["/bank/frame", 500, 0.01, osc.floats([440, 1e-4] * 999)], ["/bank/mod", 600, "am", 1, 1],
                  ["/bank/clear"], ["/bank/set", 0, 440, 1], ["/patch/set", 1, "lfo.morph", 1],
                  ["/midi", *b"\xc0\x06\x90\x30\x7f\xe0\x00\x00\xb0\x01\x7f"],
                  ["/midi", *b"\xc2\x10\x92\x30\x7f\xc3\x17\x93\x30\x7f\xb3\x01\x40"],
                  ["/note/off", 1, 48], ["/track/load", 0, "a"], ["/track/play", 0],
                  ["/track/set", 0, "position", 0.5], ["/patch/set", 2, "track.file", "a"],
                  ["/patch/set", 3, "spectrum.file", "pwm"], ["/patch/set", 3, "lfo.frame", 1],
                  ["/note/on", 3, 40, 99], ["/patch/set", 3, "spectrum.file", "sweep"],
                  ["/note/on", 2, 60, 99], ["/track/load", 0, "a"], ["/panic"]):
        daemon.osc.send_in(0.02, osc.message(*words), osc.message("/sync", 0))
        assert all(reply[0] == "/done" for reply in iter(daemon.osc.receive, ["/synced", 0]))
    start(Player, [(0, b"\x90\x40\x40"), (999, b"\xb0\x78\0")]).stop()
    assert run("jack_bufsize", 64).returncode == 0
    daemon.osc.send("/note/on", 1, 40, 99)
    daemon.wait_for_status(period=64, voices=1)
    daemon.osc.send("/panic")
    assert run("jack_bufsize", 1024).returncode == 0
    daemon.wait_for_status(period=1024, active=0)
    assert daemon.stop() == 0
    periods, forbidden = guard_report(daemon.log)
    assert periods > 20 and forbidden == "nothing"


@pytest.mark.parametrize("sin, caught", [("allocate", "malloc"), ("lock", "pthread_mutex_lock"),
                                         ("write", "a system call")])
def test_the_guard_catches_a_client_that_misbehaves(jack, monkeypatch, sin, caught):
    monkeypatch.setenv("LD_PRELOAD", str(GUARD))
    assert guard_report(run(BUILD / "bin/bad_client", sin).stderr)[1] == caught
