"""What a display or a control surface can ask, subscriptions, and address patterns."""

import random
import re

import numpy as np
import pytest

from harness import osc, tracks
from harness.programs import ROOT, Player, wait_for
from harness.sound import RATE


def until_done(client, address, *args):
    client.send(address, *args)
    return list(iter(client.receive, ["/done", address]))


def test_meters_and_the_spectrum_show_what_leaves_the_outputs(render):
    render("""0 /bank/set 0 100.7 0.5\n0 /bank/set 1 3000 0.01\n0 /bank/set 2 3100 0.1\n0 /bank/out 0 0
        0 /bank/pan 1 0.4 1\n1 /meters\n1 /spectrum 4 50 12800\n1 /bank/clear\n1.5 /meters\n9 /spectrum 2""",
           channels=3)
    meters, spectrum, later, silent = [np.array(reply[2:], float) for reply in render.replies()]
    left, right = 0.01 * np.cos(0.2 * np.pi), 0.01 * np.sin(0.2 * np.pi)
    assert meters == pytest.approx([0.5, 0.5 / 2**0.5, left, left / 2**0.5, 0.1 + right,
                                    np.hypot(0.1, right) / 2**0.5], rel=0.01)
    assert spectrum == pytest.approx([50, 12800, 0.5, 0, 0.1, 0], rel=0.01, abs=2e-5)
    assert not later.any() and list(silent) == [20, 20000, 0, 0]


@pytest.mark.parametrize("keys", [
    "filter.type lowpass, filter.cutoff 900, filter.resonance 0.7, filter.tracking 0.5, patch.transpose 5",
    "filter.type highpass, filter.slope 9, spectrum.tilt -2, spectrum.balance 0.4, drawbars.3 0.5",
    "filter.type bandpass, filter.envelope -2, filter.sustain 0.4, filter.decay 0.01, spectrum.stretch 1e-3",
    "formant.amount 0.9, formant.vowel 1.3, formant.shift 2, formant.width 2, comb.depth 0.8",
    "spectrum.target square, spectrum.morph 0.6, partials.2 2.3 1, filter.type lowpass"])
def test_the_response_is_what_a_note_sounds_like(render, keys):
    """The second note keeps the filter's envelope at its top."""
    for column, more in ((3, ""), (4, ", filter.sustain 1")):
        def set_all(text):
            return "".join(f"0 /patch/set 1 {key}\n" for key in text.split(", ") if key)

        sound = render(set_all("spectrum.shape saw, spectrum.partials 40, patch.gain 0.01, " + keys) +
                       f"0 /tuning/set 45 113\n0 /patch/response 1 45\n{set_all(more)}0 /note/on 1 45 127",
                       patch="sine", channels=1, duration=0.5)
        points = np.array(render.replies()[0][3:], float).reshape(-1, 5)
        assert list(points[:, 0]) == list(np.arange(0.5, 64.6, 0.25))
        partials = points[points[:, 2] != 0]
        held = np.ravel(sound)[RATE // 4:]
        phases = 2 * np.pi * np.outer(np.arange(len(held)) / RATE, partials[:, 1])
        parts = np.linalg.lstsq(np.hstack([np.sin(phases), np.cos(phases)]), held, rcond=None)[0]
        heard, drawn = np.hypot(*parts.reshape(2, -1)), np.abs(partials[:, 2] * partials[:, column])
        assert len(partials) == 40 or "comb" in keys
        assert heard / 0.01 == pytest.approx(drawn, rel=0.005, abs=1e-4)


def test_the_voices_are_listed(render):
    render("0 /note/on 3 69 100\n0 /voice/on 1 2 300 1\n0.1 /voice/off 1\n0.11 /voice/list\n9 /voice/list",
           patch="sine")
    assert [" ".join(reply[2:]) for reply in render.replies()] == ["3 440 100 0 2 300 127 1", "3 440 100 0"]


@pytest.mark.threads
def test_errors_and_midi_sources_are_listed(daemon, start):
    assert daemon.osc.ask("/errors") == ["/errors.reply"]
    for row in range(10):
        daemon.osc.ask("/bank/set\x1b", row) if row == 9 else daemon.osc.ask("/bank/set", 5000 + row, 1, 1)
    reply = daemon.osc.ask("/errors")
    assert len(reply) == 17 and 0 <= reply[15] <= reply[1] < 30
    assert "/bank/set: row: 5002" in reply[2] and reply[16].startswith("/bank/set\\x1b: unknown address")
    player = start(Player, [(0, b"\xfe")])
    wait_for(lambda: [name for name in daemon.osc.ask("/midi/sources")[1:] if "player" in name], "the source")
    player.stop()
    wait_for(lambda: daemon.osc.ask("/midi/sources") == ["/midi/sources.reply"], "it to leave")


def test_the_library_is_listed_by_kind(daemon, tmp_path):
    own = tmp_path / "data/partiald"
    for name, text in {"patches/saw.ini": "[patch]\ndescription = Mine", "broken.ini": "[x]\ny = 1",
                       "tracks/b.txt": tracks.spear([tracks.steady(1)]), "notes.txt": "no tracks",
                       "A.SDIF": "SDIF", "tunings/mine.scl": "", "patches/.hidden.ini": ""}.items():
        (own / name).parent.mkdir(parents=True, exist_ok=True)
        (own / name).write_text(text)
    entries = until_done(daemon.osc, "/library/list", "patch")
    patches = {name: description for _, _, name, description in entries}
    assert list(patches) == sorted(entry[2] for entry in entries)
    assert set(patches) == {"broken", *(path.stem for path in ROOT.glob("config/patches/*.ini"))}
    assert patches["saw"] == "Mine" and "broken.ini:2" in patches["broken"] and patches["organ"]
    assert [entry[2] for entry in until_done(daemon.osc, "/library/list", "track")] == ["A.SDIF", "b"]
    assert [entry[2] for entry in until_done(daemon.osc, "/library/list", "tuning")] == sorted(
        ["mine", *(path.stem for path in ROOT.glob("config/tunings/*.scl"))])
    assert until_done(daemon.osc, "/library/list", "state") == []
    assert "did you mean 'patch'" in daemon.osc.ask("/library/list", "patches")[2]


def test_every_parameter_has_its_value_its_range_and_some_help(daemon):
    daemon.osc.send("/patch/set", 2, "filter.cutoff", 777)
    described = {reply[2]: reply[3:] for reply in until_done(daemon.osc, "/patch/describe", 2)}
    assert described["filter.cutoff"][:2] == [777, "1 to 200000"] and described["track.file"][0] == "none"
    assert described["patch.mode"][:2] == ["poly", "poly, mono, legato"]
    for key, (value, span, words) in described.items():
        assert words and daemon.osc.ask("/patch/get", 2, key) == ["/patch/value", 2, key, value]
        if " to " in span:
            low, high = map(float, span.split(" to "))
            daemon.osc.send("/patch/set", 2, key, osc.double(low))
            assert daemon.osc.ask("/patch/set", 2, key, osc.double(high + 1))[2].count("out of range") == 1


@pytest.mark.threads
def test_a_subscriber_hears_of_changes_from_anyone(daemon, tmp_path):
    (tmp_path / "data/partiald").mkdir()
    (tmp_path / "data/partiald/a.txt").write_text(tracks.spear([tracks.steady(440)]))
    daemon.osc.send("/patch/set", 3, "map.filter.cutoff", "cc20 100 900")
    daemon.osc.send("/track/set", 2, "speed", 0)
    daemon.osc.sync()
    surface = daemon.client()
    assert surface.ask("/subscribe", 60, 0) == ["/subscribed", 60]
    for words, heard in (
            (["/patch/set", 1, "filter.type", "highpass"], ["/patch/value", 1, "filter.type", "highpass"]),
            (["/midi", 0xB2, 20, 127], ["/patch/value", 3, "filter.cutoff", 900]),
            (["/midi", 0xC4, 2], ["/patch/changed", 5]),
            (["/output/gain", 0.5], ["/output/value", "gain", 0.5]),
            (["/track/load", 2, "a"], ["/track/value", 2, "name", "a"]),
            (None, ["/track/value", 2, "duration", pytest.approx(tracks.steady(440)[-1][0])]),
            (None, ["/track/value", 2, "tracks", 1]),
            (["/track/set", 2, "gain", 2], ["/track/value", 2, "gain", 2]),
            (["/track/play", 2], ["/track/value", 2, "playing", 1])):
        if words:
            daemon.osc.send(*words)
        assert surface.receive() == heard
    surface.send("/unsubscribe")
    surface.sync()
    assert daemon.client().ask("/subscribe", 1, 0) == ["/subscribed", 1]
    daemon.osc.send("/output/gain", 1)
    assert daemon.clients[-1].receive()[0] == "/output/value" and surface.sync() == []


def test_a_subscription_expires_unless_it_is_renewed(daemon):
    def reports(client):
        return [reply[0] for reply in client.sync()]

    lapsing, renewing = daemon.client(), daemon.client("tcp")
    lapsing.send("/subscribe", 0.2, 0.05)
    assert [lapsing.receive()[0] for _ in range(3)] == ["/subscribed", "/status.reply", "/meters.reply"]
    for _ in range(2):
        reports(lapsing)
        for _ in range(8):
            renewing.send("/subscribe", 0.2, 0.05)
            while renewing.receive()[0] != "/meters.reply":
                pass
    assert reports(lapsing) == []
    crowd = [daemon.client().ask("/subscribe", 60, 0)[0] for _ in range(33)]
    assert crowd[:31] == ["/subscribed"] * 31 and crowd[32] == "/fail"


def as_regex(pattern):
    """The OSC 1.0 rules, for Python's matcher."""
    def element(match):
        text = match.group()
        if text[0] == "[":
            return "(?!/)[" + text[1:].replace("!", "^", text[1] == "!")
        if text[0] == "{":
            return "(" + text[1:-1].replace(",", "|") + ")"
        return {"*": "[^/]*", "?": "[^/]"}.get(text, re.escape(text))
    return re.sub(r"\[.*?\]|\{.*?\}|.", element, pattern)


def test_random_patterns_match_as_the_specification_says(daemon):
    addresses = [reply[1] for reply in until_done(daemon.osc, "/help")]
    assert len(addresses) == len(set(addresses)) > 50
    client = daemon.client("tcp")
    values = [reply[1] for pattern in ("/reverb/[tdbo]*", "/reverb/size", "/{channel,slot,row,key}//*")
              for reply in until_done(client, "/help", pattern)]
    choose, matched = random.Random(7), 0
    for _ in range(400):
        pattern = "".join(
            letter if letter == "/" and choose.random() < 0.95 or choose.random() < 0.6 else choose.choice(
                ["*", "?", "", "[a-m]", "[!a-m]", "[e-]", "[!s]", "{et,t}", "**",
                 f"{{{letter.strip('/')},an,}}"])
            for letter in choose.choice(addresses)) or "/"
        expected = [address for address in addresses if re.fullmatch(as_regex(pattern), address)]
        matched += bool(expected)
        expected = expected or [address for address in values if re.fullmatch(as_regex(pattern), address)]
        client.send("/help", pattern)
        assert sorted(reply[1] for reply in client.sync() if reply[0] == "/help.reply") == sorted(
            expected), pattern
    assert 50 < matched < 350


def test_a_pattern_sends_the_message_to_every_match(daemon, render):
    daemon.osc.send("/bank/{freq,amp}", 3, 0.5)
    assert daemon.osc.ask("/b?nk/[e-h]et", 3)[:4] == ["/bank/row", 3, 0.5, 0.5]
    daemon.osc.send_in(0.02, osc.message("/bank/{get,set}", 3), osc.message("/sync", 1))
    assert [daemon.osc.receive()[:2] for _ in range(3)] == [
        ["/fail", "/bank/set"], ["/bank/row", 3], ["/synced", 1]]
    for pattern, words in (("/bank/[a", "not closed"), ("/{bank/set}", "not closed"),
                           ("/*" * 5, "no address"), ("/" + "*" * 2000, "at most 1024"),
                           ("/" + "*{,a,n}" * 140 + "!", "no address")):
        assert words in daemon.osc.ask(pattern)[2]
    daemon.osc.send_packet(osc.bundle(1, *[osc.message("/stat?s")] * 257))
    assert "at most 256 address patterns" in daemon.osc.receive()[2]
    render("0 /bank/{freq,amp} 3 0.5\n0 /bank/g?t 3")
    assert render.replies()[0][2:5] == ["3", "0.5", "0.5"]
