"""The command line, the configuration file, and the manual's coverage of both."""

import re

import pytest

from harness.programs import PARTIALCTL, PARTIALD, ROOT, run

CONFIG = "# réglages\n[bank]\nsize = 77\n[output]\nlimiter = off\ngain = 0.5\n"


def check(*words):
    result = run(PARTIALD, "check", *words)
    assert result.returncode == 0, result.stderr
    values = dict(re.findall(r"^(\S.*?) *= ?(.*)$", result.stdout, re.M))
    del values["file"]
    assert "bank.size" in values, result.stdout  # some tests only loop over the keys
    return values


def test_check_prints_the_derived_constants():
    assert check().items() >= {
        "phase space": "2^23 (8388608)", "frequency scale": "2^7 (128)",
        "scaled phase step": "2863311", "scaling bits": "14"}.items()
    assert check("--rate", 96000)["phase space"] == "2^24 (16777216)"


def test_the_shipped_file_lists_every_key_at_its_default(tmp_path):
    text = re.sub(r"^#(\w+ =)", r"\1", (ROOT / "config/partiald.conf").read_text(), flags=re.M)
    (tmp_path / "all.conf").write_text(text)
    assert check("-c", tmp_path / "all.conf") == check("-c", ROOT / "config/partiald.conf")
    for section, name in (key.split(".") for key in check() if "." in key):
        assert f"\n{name} =" in text.split(f"[{section}]")[1].split("\n[")[0]


def test_the_manual_has_every_key_and_message():
    manual = (ROOT / "docs/configuration.md").read_text()
    assert not [key for key in check() if "." in key and f"`{key}`" not in manual]
    usages = re.findall(r"^  (/.*)$", run(PARTIALCTL, "--help").stdout, re.M)
    manual = (ROOT / "docs/osc.md").read_text()
    assert len(usages) > 10 and not [usage for usage in usages if f"`{usage}`" not in manual]


def test_the_command_line_beats_the_users_file(tmp_path):
    (tmp_path / "config/partiald/partiald.conf").write_text(CONFIG)
    values = check("-s", "Output.Gain = 2", "--channels", 5, "--listen", "::1", "--listen",
                   "127.0.0.2")
    assert values.items() >= {"bank.size": "77", "output.gain": "2", "output.channels": "5",
                              "osc.listen": "::1 127.0.0.2"}.items()


@pytest.mark.parametrize("saved", [
    b"\xef\xbb\xbf" + CONFIG.encode(), CONFIG.encode("latin-1"), CONFIG.encode("utf-16"),
    CONFIG.replace("\n", "\r\n").encode(), CONFIG.upper().encode(),
    CONFIG.replace("\n", " # note\n\t ").encode(), CONFIG.replace("[", "[ ").encode(),
    CONFIG.replace("off", '"no" ; why').encode(), ("#" + "x" * 5000 + "\n" + CONFIG).encode(),
], ids=range(9))
def test_files_as_people_save_them(tmp_path, saved):
    (tmp_path / "a.conf").write_bytes(saved)
    assert check("-c", tmp_path / "a.conf").items() >= {
        "bank.size": "77", "output.limiter": "off", "output.gain": "0.5"}.items()


def test_a_long_value_is_read_whole(tmp_path):
    pattern = "|".join(f"card{n}:playback" for n in range(100))
    (tmp_path / "a.conf").write_text(f"[jack]\nconnect = {pattern}\n")
    assert check("-c", tmp_path / "a.conf")["jack.connect"] == pattern


@pytest.mark.parametrize("text, cause", [
    ("[bank]\nsise = 3", "unknown key 'bank.sise'; did you mean 'bank.size'?"),
    ("[bank]\nlimiter = on", "did you mean 'output.limiter'?"),
    ("\nsize = 3", "did you mean 'bank.size'?"),
    ("[engine]\nkernel = avx-512", "did you mean 'avx512'?"),
    ("[bank]\nsize = 1048577", "bank.size: 1048577 is out of range (1 to 1048576)"),
    ("[bank]\nsize =", "bank.size: '' is not a number"),
    ("[bank]\nsmoothing = 5Hz", "'5Hz' is not a number; expected seconds"),
    ("[output]\nlimiter = maybe", "neither on nor off"),
    ("[osc]\nlisten = everywhere", "not an IPv4 or IPv6 address"),
    ("[jack]\nconnect = (", "not a regular expression"),
    ("[bank]\nsize\nsise = 3", "expected [section] or key = value"),
])
def test_a_bad_file_gives_its_line_and_the_mend(tmp_path, text, cause):
    (tmp_path / "a.conf").write_text(text)
    result = run(PARTIALD, "check", "-c", tmp_path / "a.conf")
    assert result.returncode == 2 and "a.conf:2: " in result.stderr and cause in result.stderr


@pytest.mark.parametrize("words, cause", [
    ("--prot 1", "did you mean '--port'?"), ("rendre", "did you mean 'render'?"),
    ("--port", "needs a value"), ("--port 70000", "out of range"), ("-x", "unknown option '-x'"),
    ("render in", "needs an input and an output"), ("check extra", "unexpected argument"),
    ("--rate 44100", "follows JACK's"), ("render a -o b --rate 7999", "--rate: 7999 is out"),
    ("check -s bank.size", "SECTION.KEY=VALUE"), ("check -c /nonexistent", "No such file"),
])
def test_bad_usage(words, cause):
    result = run(PARTIALD, *words.split())
    assert result.returncode == 2 and cause in result.stderr


@pytest.mark.parametrize("program", [PARTIALD, PARTIALCTL], ids=lambda path: path.name)
def test_help_and_version(program):
    assert run(program, "--help").stdout.startswith(f"Usage: {program.name}")
    assert re.fullmatch(program.name + r" \d+\.\d+\.\d+\n", run(program, "--version").stdout)


@pytest.mark.parametrize("words", ["help send", "send --help"])
def test_help_on_a_command(words):
    result = run(PARTIALCTL, *words.split())
    assert result.returncode == 0 and result.stdout.startswith("Usage: partialctl [OPTIONS] send ADDRESS")


def test_values_with_units():
    values = check("-s", "bank.smoothing=5 ms", "-s", "output.gain=-20dB", "-s", "state.interval=2min",
                   "-s", "midi.bend_range=1oct", "-s", "midi.mpe=no", "--rate", "96k")
    assert values.items() >= {"bank.smoothing": "0.005", "output.gain": "0.1", "state.interval": "120",
                              "midi.bend_range": "12", "midi.mpe": "off",
                              "phase space": "2^24 (16777216)"}.items()


@pytest.mark.parametrize("line, options", [("", {"output_gain": -6}), ("0 /output/gain -6", {})])
def test_a_negative_gain_still_inverts_and_says_how_to_write_decibels(render, line, options):
    sound = render(f"{line}\n0 /bank/set 0 0 0.1 0.25", duration=0.02, **options)
    assert sound[-1] == pytest.approx(-0.6) and "write -6dB" in render.result.stderr
