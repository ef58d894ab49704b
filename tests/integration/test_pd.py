"""The Pd abstractions, in a real Pd, against the daemon under jackd."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

from harness import takes
from harness.clients import daemon_messages, first_second, install, random_spectrum
from harness.pd import ABSTRACTIONS, Pd, ask, client, complaints, copy_for, fill, open_shipped, patch, row
from harness.programs import Daemon, free_port, wait_for
from harness.sound import RATE, fit, key_hz, level, purity

pytestmark = pytest.mark.system


def spectrum(daemon, arguments):
    return client(daemon.port, {"amps": "obj array define amps 4", "freqs": "obj array define freqs 4",
                                "to": "obj r spectrum", "spectrum": f"obj partiald-spectrum {arguments}",
                                "wait": "obj r wait", "delay": "obj delay", "waited": "msg waited"},
                  "to spectrum, spectrum partiald, wait delay, delay waited, waited test")


def test_a_message_makes_a_pure_tone(start, daemon, record):
    boxes = {"load": "obj loadbang", "set": "msg bank set 0 440 0.2"}
    pd = start(Pd, client(f"127.0.0.1 {daemon.port}", boxes, "load set, set partiald"))
    daemon.wait_for_status(active=1)
    sound = record().finish(RATE // 4)[480:]
    assert purity(sound, 440) > 130 and fit(sound, 440)[0] == pytest.approx(0.2, rel=1e-6)
    assert complaints(pd) == []


def test_replies_names_and_refusals(start, daemon):
    pd = start(Pd, client(f"localhost {daemon.port}"))
    assert ask(pd, "in /bank/set 3 440 0.25", "in list bank get 3", "in bang") == [
        ["bank", "row", 3, 440, 0.25, 0, 76895, 27520, 48000]]
    assert ask(pd, "in patch load 2 organ", "in patch save 2 808", "in patch load 1 808",
               "in patch set 1 filter.type highpass", "in patch get 1 filter.type") == [
        ["done", "/patch/load"], ["done", "/patch/save"], ["done", "/patch/load"],
        ["patch", "value", 1, "filter.type", "highpass"]]
    assert ask(pd, "in status")[0][:2] == ["status.reply", "version"]
    assert ask(pd, "in midi 144 60 100") == [] and daemon.osc.status()["voices"] == 1
    assert complaints(pd) == []
    [(word, address, cause)] = ask(pd, "in bank set 0 440")
    assert (word, address) == ("fail", "/bank/set") and "too few arguments (2); expected" in cause
    assert complaints(pd) == [f"partiald: /bank/set: {cause}"]
    assert ask(pd, "in bank")[0][:2] == ["fail", "/bank"]


def test_every_address_can_be_written_in_words(start, daemon):
    pd = start(Pd, client(daemon.port))
    addresses = list(daemon_messages())
    replies = ask(pd, *(f"in{address.replace('/', ' ')} {'no ' * 9}" for address in addresses))
    assert [reply[:2] for reply in replies] == [["fail", address] for address in addresses]


def test_the_address_of_a_value(start, daemon):
    assert ask(start(Pd, client(daemon.port)), "in /row/0/freq 440") == [] and row(daemon, 0) == [440, 0]


def test_the_daemon_may_come_late_go_and_move(start, jack):
    port = free_port()
    pd = start(Pd, client(port))
    for _ in range(2):
        pd.wait("up", 0)
        pd.heard.clear()
        with start(Daemon, port=port) as daemon:
            pd.wait("up", 1)
            assert ask(pd, "in bank set 0 440 0.1") == [] and row(daemon, 0) == [440, 0.1]
    assert "partiald: no answer: is the daemon running?" in pd.log and complaints(pd) == []
    first, second = start(Daemon, port=port), start(Daemon, name="second")
    ask(pd, f"in connect {second.port}", "in bank set 0 200 0.1")
    ask(pd, "in disconnect", "in bank set 0 300 0.1", "in connect", "in bank set 1 400 0.1")
    assert (row(second, 0), row(first, 0), row(first, 1)) == ([200, 0.1], [0, 0], [400, 0.1])


@pytest.mark.parametrize("arguments", ["", "localhost"])
def test_default_arguments(start, daemon, tmp_path, arguments):
    copy_for(daemon, tmp_path)
    assert ask(start(Pd, client(arguments), path=[]), "in bank get 0")[0][:2] == ["bank", "row"]


def test_begin_and_end_make_one_sample_of_it(start, daemon, record):
    # Pd counts for several periods between two rows that cancel each other.
    pair = ("msg ; in begin ; in begin ; in bank set 0 100 0.5 ; in end ; count 3e+06 ;"
            " in bank set 1 100 -0.5 ; in end")
    pd = start(Pd, client(daemon.port, {"go": "obj r go", "pair": pair, "count": "obj r count",
                                        "until": "obj until"}, "go pair, count until"))
    recorder = record()
    assert ask(pd, "go bang") == [] and daemon.osc.status()["active"] == 2
    assert np.abs(recorder.finish()).max() < 1e-5
    pd.send("in begin", "in bank get 0")    # and no end
    pd.wait("bank", "row")


def test_the_timing_of_a_pattern(start, record):
    jack = start(takes.WatchedJack)
    daemon = start(Daemon, channels=1, bank_smoothing=0)
    times = np.cumsum([0, 60, 30, 30, 90, 45, 45, 120])
    pd = start(Pd, client(daemon.port, {"score": "obj qlist", "to": "obj r score"}, "to score"))
    levels = 0.1 * np.arange(1, 9)
    for wait, step in zip(np.diff(times, prepend=0), levels):    # a staircase, from a row at 0 Hz
        pd.send(f"score add {wait} in bank set 0 0 {step:.1f} 0.25")
    pd.send("score add test played")

    def take():
        """The error of each interval, in ms."""
        ask(pd, "in bank amp 0 0")
        recorder = record()
        watch = takes.Watch(jack, daemon, recorder)
        pd.send("score bang")
        pd.wait("played")
        ask(pd)
        is_spoiled = not watch.ends_undisturbed()
        sound = recorder.finish()
        assert sound[-1] == pytest.approx(levels[-1])
        heard = np.array([np.argmax(sound > step - 0.05) for step in levels]) * 1000 / RATE
        return None if is_spoiled else np.diff(heard - times)

    # Pd has no timetags: its own tick and JACK's period both round the time. A busy machine may also
    # hold Pd up, which no probe shows, so a third of the intervals may be further out.
    errors = np.abs(takes.collect(take, 5))
    assert np.mean(errors < 8) >= 2 / 3, errors.round(1)


@pytest.mark.parametrize("harmonic", [True, False], ids=["harmonics", "frequencies"])
def test_a_spectrum_of_4096_values(start, jack, record, tmp_path, harmonic):
    daemon = start(Daemon, channels=1, bank_size=4100, bank_smoothing=0)
    pd, amps = start(Pd, spectrum(daemon, "amps 5 4")), random_spectrum()
    freqs = 5 * np.arange(1, 4097) if harmonic else np.random.default_rng(1).permutation(23000)[:4096] + 1
    fill(pd, tmp_path, "amps", amps)
    if not harmonic:
        fill(pd, tmp_path, "freqs", freqs)
        pd.send("spectrum freqs freqs")
    recorder = record()
    recorder.wait(1024)
    assert ask(pd, "spectrum bang") == [] and row(daemon, 4) == [freqs[0], amps[0]]
    wanted = np.zeros(RATE // 2 + 1)
    wanted[freqs] = amps
    # Phases are compared too, so every row must have started on the same sample.
    error = np.abs(first_second(recorder.finish(RATE + 4096)) - wanted).max()
    assert error < 1e-4 * amps.min()


def test_a_spectrum_follows_its_array(start, daemon, tmp_path):
    pd = start(Pd, spectrum(daemon, "amps"))
    fill(pd, tmp_path, "amps", [0.1, 0.2, 0.3, 0.4])
    ask(pd, "spectrum watch 10")
    assert row(daemon, 3) == [440, 0.4]
    pd.send("amps 3 0.05")
    wait_for(lambda: row(daemon, 3) == [440, 0.05], "the change")
    daemon.osc.send("/bank/set", 0, 55, 0.1)
    pd.send("wait 50")
    pd.wait("waited")
    assert row(daemon, 0) == [55, 0.1]    # what has not changed is not sent again
    pd.send("amps resize 2")
    daemon.wait_for_status(active=2)
    ask(pd, "spectrum watch 0", "spectrum first 10", "spectrum set freqs", "freqs 0 0.3", "spectrum 50")
    assert (row(daemon, 1), row(daemon, 10)) == ([220, 0.2], [50, 0.3]) and complaints(pd) == []


def test_the_largest_spectra_and_the_refusal_past_them(start, jack, tmp_path):
    daemon = start(Daemon, bank_size=20000)
    pd = start(Pd, spectrum(daemon, "amps 1"))
    assert ask(pd, "amps resize 12900", "amps const 1e-05", "spectrum bang") == []
    assert ask(pd, "amps resize 6400", "spectrum bang", "freqs resize 6400", "freqs const 7",
               "spectrum freqs freqs", "spectrum bang") == []
    assert (row(daemon, 6399), row(daemon, 12899)) == ([7, 1e-5], [12900, 0])
    for size in (7000, 1000000):
        replies = ask(pd, f"amps resize {size}", f"freqs resize {size}", "freqs const 9", "spectrum bang")
        assert replies and all(reply[0] == "fail" and "at most 65000 bytes" in reply[2] for reply in replies)
    assert row(daemon, 0) == [7, 1e-5]


@pytest.mark.parametrize("name, refused", [("partiald-help.pd", 1), ("partiald-spectrum-help.pd", 0),
                                           ("partiald-frame-help.pd", 0)])
def test_every_message_of_a_help_patch(start, daemon, record, tmp_path, name, refused):
    pd, controls = open_shipped(start, daemon, tmp_path, name)
    recorder = record()
    for receiver in controls:
        ask(pd, f"{receiver} bang")
        recorder.wait(1024)
    sound = recorder.finish()
    assert 0.1 < np.abs(sound).max() < 1 and not sound[-1024:].any()
    assert daemon.osc.status()["rejected"] == refused
    assert len([line for line in complaints(pd) if not line.startswith("reply: ")]) == refused


def test_the_demo(start, daemon, listen, tmp_path):
    pd, controls = open_shipped(start, daemon, tmp_path, "partiald-demo.pd")
    box = {text.split()[0]: receiver for receiver, text in reversed(controls.items())}
    numbers = np.arange(1, 33)

    def wait_for_rows(amps):
        wait_for(lambda: [daemon.osc.ask("/bank/get", n - 1)[3] for n in numbers.tolist()]
                 == pytest.approx(amps, abs=1e-5), "the rows")

    def heard(fundamental):
        sound = listen(frames=RATE // 4)
        return [level(sound, fundamental * n) for n in numbers]

    pd.send(f"{box['tgl']} 1")
    wait_for_rows(0.1 / numbers)
    assert heard(110) == pytest.approx(0.1 / numbers, abs=2e-4)
    pd.send(f"{box['vowel']} bang", f"{box['square']} bang", "drawing 1 0.08")
    drawn = np.where(numbers == 2, 0.08, 0.1 / numbers * (numbers % 2))
    wait_for_rows(drawn)
    assert heard(110) == pytest.approx(drawn, abs=2e-4)
    ask(pd, f"{box['tgl']} 0")
    daemon.wait_for_status(active=0)
    pd.send("#notein list 57 127 1")    # where Pd puts what a MIDI device sends
    daemon.wait_for_status(voices=1)
    assert heard(key_hz(57)) == pytest.approx(drawn, abs=2e-4)
    pd.send("#notein list 57 0 1")
    daemon.wait_for_status(voices=0, active=0, rejected=0)
    pd.send(f"{box['60']} bang")
    daemon.wait_for_status(voices=1)
    assert complaints(pd) == []


def test_every_shipped_patch_is_tested():
    folder = Path(__file__).parent
    tests = "".join(file.read_text() for file in [*folder.glob("test_pd*.py"), folder / "harness/pd.py"])
    untested = [file.name for file in ABSTRACTIONS.iterdir()
                if not re.search(f'"{file.name}"|obj {file.stem} ', tests)]
    assert untested == []


@pytest.mark.parametrize("prefix", ["/usr", "/usr/local"])
def test_it_is_installed_where_pd_looks(start, tmp_path, prefix):
    install(prefix, tmp_path / "stage")
    pd = start(Pd, patch({"missing": "obj no-such-object"}), path=[], flags=["-verbose"])
    searched = re.findall(rf"tried ({prefix}/lib/\S+)/no-such-object.pd", pd.log)
    folders = [tmp_path / "stage" / folder[1:] for folder in searched]
    assert set(os.listdir(ABSTRACTIONS)) in [set(os.listdir(each)) for each in folders if each.exists()]


def test_it_works_when_installed_at_home(start, daemon, tmp_path):
    install(tmp_path / ".local")
    pd = start(Pd, spectrum(daemon, "amps"), path=[])
    assert ask(pd, "amps const 0.1", "spectrum bang") == [] and daemon.osc.status()["active"] == 4
