"""A file is read and held once, is freed when the last user lets go, and is read again if it changes."""

import numpy as np
import pytest

from harness import wavetables
from harness.midi import on, score
from harness.notes import blown, make_instrument
from harness.programs import SANITIZED, wait_for
from harness.sound import keys_heard
from harness.tracks import held_back, sdif, steady, write_large

MEGABYTES = 40


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def done(client, *message):
    assert client.ask(*message) == ["/done", message[0]]


@pytest.fixture
def own(tmp_path):
    return tmp_path / "data/partiald"


@pytest.mark.threads
@pytest.mark.parametrize("key", ["track.file", "spectrum.file", "instrument.file", "layers.1"])
def test_a_file_that_is_in_memory_is_not_opened_again(daemon, own, tmp_path, key):
    (own / "instruments").mkdir(parents=True)
    if key == "instrument.file":
        make_instrument(tmp_path, "it", {(60, 100): blown(60)})
        path = next(tmp_path.rglob("it.instrument")).rename(own / "instruments/it.instrument")
    else:
        frames = wavetables.cycles_of(np.eye(4), 64)
        path = put(own / {"track.file": "it.sdif", "spectrum.file": "it.wav", "layers.1": "it.ini"}[key],
                   {"track.file": sdif([steady(440)]), "layers.1": "patch.gain = 0.1",
                    "spectrum.file": wavetables.wav(frames.ravel(), wavetables.clm(64))}[key])
    put(own / "patches/one.ini", f"{key} = it")
    put(own / "patches/many.ini", "".join(f"layers.{n} = one\n" for n in range(1, 9)))
    done(daemon.osc, "/patch/load", 1, "one")
    done(daemon.osc, "/state/save", "kept")
    with held_back(path, is_changed=False):
        done(daemon.osc, "/patch/load", 2, "many")
        done(daemon.osc, "/patch/set", 0, key, f"./{path.name}")
        done(daemon.osc, "/state/load", "kept")
        daemon.osc.send("/channel/*/load", "many")
        assert daemon.osc.sync() == [["/done", "/patch/load"]] * 16


@pytest.mark.skipif(SANITIZED, reason="a sanitizer keeps freed memory")
@pytest.mark.parametrize("last", ["slot", "note"])
def test_tracks_are_held_once_and_freed_with_their_last_user(daemon, own, last):
    write_large(own / "tracks/big.sdif", MEGABYTES)
    for n in range(1, 5):
        put(own / f"patches/p{n}.ini", "track.file = big")
    put(own / "patches/four.ini", "".join(f"layers.{n} = p{n}\n" for n in range(1, 5)))
    before = daemon.memory_kb()

    def held():
        return (daemon.memory_kb() - before) / 1024 / MEGABYTES

    done(daemon.osc, "/track/load", 0, "big")
    once = held()
    done(daemon.osc, "/track/load", 1, "big")
    done(daemon.osc, "/patch/load", 0, "four")
    assert once > 0.5 and held() < 1.25 * once
    daemon.osc.send(*{"slot": ("/track/play", 0), "note": ("/note/on", 1, 60, 100)}[last])
    for message in (("/sync", 0), ("/patch/reset", 0), ("/track/clear", 1), ("/track/clear", 0), ("/panic",)):
        daemon.osc.send(*message)
    wait_for(lambda: held() < 0.25 * once, "the tracks to be freed")


def test_a_file_that_has_changed_is_read_again(daemon, own):
    for seconds in (1, 2, 3):
        put(own / "tracks/it.sdif", sdif([steady(440, end=seconds)]))
        done(daemon.osc, "/track/load", seconds, "it")
        assert daemon.osc.ask("/track/get", seconds, "duration")[3] == seconds


@pytest.mark.parametrize("outer", ["layers.1 = mine", "layers.1 = middle"])
def test_a_program_follows_a_save_of_one_of_its_layers(render, own, outer):
    put(own / "patches/mine.ini", "patch.transpose = 1")
    put(own / "patches/middle.ini", "layers.1 = mine")
    put(own / "patches/split.ini", outer)
    sound = render(score((0, "/patch/load 2 mine"), (0, "/patch/set 2 patch.transpose 5"),
                         (0, "/patch/save 2 mine"), (0.01, b"\xc0\x00"), (0.01, on(60))),
                   midi_programs="split", duration=0.3)
    assert keys_heard(sound, 0.05, 0.3) == [65]


@pytest.mark.parametrize("name", ["general/079-whistle", "square"])
def test_a_saved_patch_replaces_a_sound_of_general_midi(render, name):
    program = 80 if name == "square" else 78
    sound = render(score((0, "/patch/reset 2"), (0, "/patch/set 2 patch.transpose 5"),
                         (0, f"/patch/save 2 {name}"), (0.01, bytes([0xC0, program])), (0.01, on(60))),
                   midi_general="on", reverb_time=0.1, duration=0.3)
    assert keys_heard(sound, 0.1, 0.3) == [65]


@pytest.mark.parametrize("name", ["piano.instrument", "mine.INSTRUMENT"])
def test_a_name_that_would_load_an_instrument_is_not_saved_under(render, own, name):
    assert "would load an instrument file" in render.refusal(
        f"0 /patch/load 1 piano.instrument\n0 /patch/set 1 patch.pan 1\n0 /patch/save 1 {name}")
    assert not own.exists()


@pytest.mark.parametrize("ring", ["ab", "abc"])
def test_the_save_that_would_close_a_circle_of_layers_is_refused(render, own, ring):
    for name in ring:
        put(own / f"patches/{name}.ini", "patch.gain = 0.1")
    sets = [f"0 /patch/set {n + 1} layers.1 {ring[(n + 1) % len(ring)]}" for n in range(len(ring))]
    saves = [f"0 /patch/save {n + 1} {name}" for n, name in enumerate(ring)]
    assert f"'{ring[-1]}' is one of its layers" in render.refusal("\n".join(sets + saves), patch="sine")
    assert "layers" in (own / "patches/a.ini").read_text()
    assert keys_heard(render("0 /patch/load 1 a\n0 /note/on 1 60 100", duration=0.3), 0.05, 0.3) == [60]


def test_a_library_past_the_limit_lists_what_it_can_and_says_so(render, own):
    for n in range(4097):
        put(own / f"patches/p{n}.ini", "patch.gain = 0.1")
    assert "there are more" in render.refusal("0 /library/list patch")
    assert len([reply for reply in render.replies() if reply[1] == "/library/entry"]) == 4096
