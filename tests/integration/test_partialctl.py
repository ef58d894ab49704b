"""partialctl's lists, and `send` with many replies. `play` and `top` have files of their own."""

import re
import socket

import pytest

from harness.programs import PARTIALCTL, ROOT, Daemon, free_port, run

FACTORY = sorted((ROOT / "config/patches").glob("*.ini"))


def partialctl(port, *words):
    return run(PARTIALCTL, "--port", port, *words)


def table(port, *words):
    result = partialctl(port, *words)
    assert result.returncode == 0, result.stderr
    return [re.split("  +", line) for line in result.stdout.splitlines()]


@pytest.fixture
def daemon(start):
    """Nothing here needs JACK."""
    return start(Daemon)


def test_patches_come_with_their_descriptions(daemon):
    wanted = [[path.stem, re.search(r"^description *= *(.*)", path.read_text(), re.M)[1]]
              for path in FACTORY]
    assert table(daemon.port, "patches") == table(daemon.port, "list", "patch") == wanted
    lines = partialctl(daemon.port, "patches").stdout.splitlines()
    assert len({line.index(text) for line, (_, text) in zip(lines, wanted)}) == 1


def test_a_long_list_is_whole_and_its_text_is_safe(start, tmp_path):
    for n in range(900):
        (tmp_path / f"z{n:03}.ini").write_text(f"[patch]\ndescription = No. {n} \033[2J\n")
    daemon = start(Daemon, library_path=tmp_path)
    assert table(daemon.port, "patches")[-900:] == [
        [f"z{n:03}", rf"No. {n} \x1b[2J"] for n in range(900)]
    sent = partialctl(daemon.port, "send", "/library/list", "patch").stdout.splitlines()
    assert len(sent) == 901 + len(FACTORY) and sent[-1] == "/done /library/list"


def test_other_kinds_are_listed_by_either_name(start, tmp_path):
    (tmp_path / "fifths.scl").write_text("Fifths\n1\n3/2\n")
    daemon = start(Daemon, library_path=tmp_path)
    for kind in ("tuning", "tunings"):
        assert [row[0] for row in table(daemon.port, "list", kind)] == sorted(
            ["fifths", *(path.stem for path in ROOT.glob("config/tunings/*.scl"))])
    assert table(daemon.port, "list", "states") == []


def test_parameters_show_the_channels_own_values(daemon):
    daemon.osc.send("/patch/set", 2, "filter.cutoff", 1234.5)
    assert daemon.osc.sync() == []
    daemon.osc.send("/patch/describe", 2)
    described = [reply for reply in daemon.osc.sync() if reply[0] == "/patch/parameter"]
    heading, *rows = table(daemon.port, "parameters", 2)
    assert heading == ["KEY", "VALUE", "RANGE", "MEANING"]
    assert [row[0] for row in rows] == [reply[2] for reply in described]
    cutoff = next(reply for reply in described if reply[2] == "filter.cutoff")
    assert ["filter.cutoff", "1234.5", *cutoff[4:]] in rows
    assert "1234.5" not in partialctl(daemon.port, "parameters").stdout


@pytest.mark.parametrize("has_daemon", [True, False])
def test_help_is_the_same_with_and_without_a_daemon(request, has_daemon):
    port = request.getfixturevalue("daemon").port if has_daemon else free_port()
    pairs = re.findall(r"^  (/.*)\n +(.*)$", run(PARTIALCTL, "--help").stdout, re.M)
    assert sorted(table(port, "help")) == sorted(map(list, pairs))
    for word, wanted in (("/bank/set", ["/bank/set"]), ("note", ["/note/off", "/note/on"]),
                         ("/{note,voice}/o?", ["/note/on", "/voice/on"])):
        assert sorted(row[0].split()[0] for row in table(port, "help", word)) == wanted
    assert ("own list" in partialctl(port, "help").stderr) != has_daemon
    unknown = partialctl(port, "help", "/bank/sett")
    assert (unknown.returncode, unknown.stdout) == (1, "")
    assert "/bank/sett: unknown address; did you mean /bank/set?" in unknown.stderr


def test_send_prints_the_replies_to_every_match_of_a_pattern(daemon):
    result = partialctl(daemon.port, "send", "/{meters,errors}")
    assert sorted(line.split()[0] for line in result.stdout.splitlines()) == [
        "/errors.reply", "/meters.reply"]


@pytest.mark.parametrize("words", [["status"], ["patches"]])
@pytest.mark.parametrize("listen", ["127.0.0.1", "::1"])
def test_each_address_of_the_host_is_tried(start, words, listen):
    known = {address[4][0] for address in socket.getaddrinfo("localhost", 1)}
    host = "localhost" if listen in known else listen
    assert table(start(Daemon, listen=listen).port, "--host", host, *words)


@pytest.mark.parametrize("words, status, cause", [
    (["patches"], 1, "no daemon answers"), (["parameters"], 1, "no daemon answers"),
    (["patches", "all"], 2, "unexpected argument 'all'"), (["list"], 2, "list needs a kind"),
    (["list", "songs"], 2, "list needs a kind"), (["parameters", 17], 2, "channel: 17"),
    (["top", "--port", 1], 2, "options go before"), (["pach"], 2, "did you mean"), ([], 2, "command")])
def test_failures(words, status, cause):
    result = partialctl(free_port(), *words)
    assert (result.returncode, result.stdout) == (status, "") and cause in result.stderr


def test_a_server_that_never_answers_is_given_up():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        result = partialctl(mute.getsockname()[1], "-H", "127.0.0.1", "--timeout", 0.1, "patches")
    assert result.returncode == 1 and "(no reply)" in result.stderr
