"""OSCQuery and its WebSocket, and what keeps the web server from doing harm."""

import contextlib
import json
import os
import re
import socket
import struct
from pathlib import Path

import pytest
from pytest import approx

from harness import osc
from harness.programs import PARTIALD, ROOT, Daemon, free_port, run, wait_for
from harness.web import BINARY, CLOSE, TEXT, WebSocket, connect, fetch, query, read_head, request_bytes


def without_beat(body):
    """The beat runs on between two requests, and all else in an answer stays."""
    return re.sub(rb'("FULL_PATH":"/clock/beat"[^{}]*"VALUE":\[)[^]]*', rb"\1", body)


def methods(node):
    if node["ACCESS"]:
        yield node
    for name, child in node.get("CONTENTS", {}).items():
        assert child["FULL_PATH"] == node["FULL_PATH"].rstrip("/") + "/" + name
        yield from methods(child)


def is_closed(connection):
    with contextlib.suppress(ConnectionResetError):
        while connection.recv(1 << 20):
            pass
    return True


def test_a_value_is_described(daemon):
    daemon.osc.send("/channel/2/filter/cutoff", 812.5)
    daemon.osc.sync()
    node = query(daemon.port, "/channel/2/filter/cutoff")
    assert {key: node[key] for key in ("TYPE", "ACCESS", "VALUE", "RANGE", "UNIT", "DESCRIPTION")} == {
        "TYPE": "f", "ACCESS": 3, "VALUE": [812.5], "RANGE": [{"MIN": 20, "MAX": 20000}], "UNIT": ["time.hz"],
        "DESCRIPTION": "filter cutoff"}
    assert (node["LIMITS"], node["CURVE"]) == ([{"MIN": 1, "MAX": 200000}], ["geometric"])
    assert query(daemon.port, "/slot/0/duration")["ACCESS"] == 1
    assert query(daemon.port, "/channel/2/patch/mode?RANGE") == {
        "RANGE": [{"VALS": ["poly", "mono", "legato"]}]}
    assert query(daemon.port, "/slot/15/loop?VALUE") == {"VALUE": [False]}
    assert query(daemon.port, "/channel/2/load?VALUE") == {"VALUE": ["keys"]}
    assert query(daemon.port, "/panic?RANGE") == {}
    info = query(daemon.port, "/anything?HOST_INFO")
    assert (info["NAME"], info["OSC_PORT"], info["EXTENSIONS"]["LISTEN"]) == ("partiald", daemon.port, True)


@pytest.mark.parametrize("attribute", ["RANGE", "LIMITS"])
def test_the_tree_has_every_command_and_every_value_takes_its_ends(daemon, attribute):
    tree = {node["FULL_PATH"]: node for node in methods(query(daemon.port, "/"))}
    client = daemon.client("tcp")
    client.send("/help")
    assert {reply[1] for reply in client.sync() if reply[0] == "/help.reply"} <= set(tree)
    ranged = {path: ends for path, node in tree.items()
              if node["ACCESS"] == 3 and (ends := node.get(attribute, node.get("RANGE", [None]))[0])
              and path.split("/")[2] in ("3", path.split("/")[-1])}
    assert len(ranged) > 100
    for end in ("MIN", "MAX"):
        for path, ends in ranged.items():
            wanted = ends["VALS"][0 if end == "MIN" else -1] if "VALS" in ends else ends[end]
            client.send(path, wanted)
            assert [reply for reply in client.sync() if reply[0] == "/fail"] == []
            # The first two stay within a file and a cycle, and the beat runs on.
            if path not in ("/slot/3/position", "/row/3/phase", "/clock/beat"):
                assert query(daemon.port, path)["VALUE"] == [approx(wanted)], path


@pytest.mark.parametrize("path, status", [
    ("/channel/17", 404), ("/channel/1/filter/cut", 404), ("/" + "x" * 300, 404), ("/panel/none.js", 404),
    ("/?COLOUR", 400), ("/?" + "X" * 99, 400), ("/panic?VALUE", 204), ("/channel/1/", 200)])
def test_statuses(daemon, path, status):
    assert fetch(daemon.port, path)[0] == status


def test_an_attribute_may_be_given_a_value(daemon):
    assert query(daemon.port, "/?HOST_INFO=1") == query(daemon.port, "/?HOST_INFO")
    assert fetch(daemon.port, "/?COLOUR=1")[0] == 400


@pytest.mark.parametrize("path", ["/", "/panic", "/?HTML"])
def test_a_client_that_closes_its_side_gets_the_whole_answer(daemon, path):
    before = daemon.descriptors()
    wanted = without_beat(fetch(daemon.port, path)[2])
    for receive_buffer in (None, None, 16384):
        with connect(daemon.port, receive_buffer) as connection, connection.makefile("rb") as stream:
            connection.sendall(request_bytes(daemon.port, path))
            connection.shutdown(socket.SHUT_WR)
            assert (read_head(stream)[0], without_beat(stream.read())) == (200, wanted)
    wait_for(lambda: daemon.descriptors() == before, "the connections to be closed")


@pytest.mark.parametrize("protocol", ["h2c", "TLS/1.2"])
def test_an_offer_of_another_protocol_is_ignored(daemon, protocol):
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": protocol, "HTTP2_Settings": "AAMAAABk"}
    for headers in (offer, {"Connection": "close", "upgrade": protocol}):
        for path in ("/", "/?HOST_INFO", "/?HTML"):
            status, _, body = fetch(daemon.port, path, **headers)
            assert (status, without_beat(body)) == (200, without_beat(fetch(daemon.port, path)[2]))
    assert fetch(daemon.port, "/", **offer, Origin="http://evil.example")[0] == 403


def test_a_browser_gets_the_panel_with_its_policy(daemon):
    for path, headers in (("/", {"Accept": "text/html,*/*"}), ("/channel?HTML", {})):
        status, received, body = fetch(daemon.port, path, **headers)
        assert (status, body) == (200, (ROOT / "clients/web/index.html").read_bytes())
        assert received["content-security-policy"] == "default-src 'self'; frame-ancestors 'none'"
        assert received["x-content-type-options"] == "nosniff"
        assert "access-control-allow-origin" not in received
    assert fetch(daemon.port, "/", "HEAD")[::2] == (200, b"")


def test_text_that_is_not_utf8_stays_json(daemon):
    daemon.osc.send("/channel/1/patch/description", osc.Typed("s", osc.padded(b'"caf\xe9"\\')))
    daemon.osc.sync()
    assert query(daemon.port, "/channel/1/patch/description")["VALUE"] == ['"caf\\xe9"\\']


@pytest.mark.threads
def test_listen_tells_of_changes_from_anywhere_until_ignore(daemon):
    with WebSocket(daemon.port) as web:
        for address in ("/channel/1/filter/cutoff", "/channel/1/load", "/row/5/amp", "/panic", "/none"):
            web.command("LISTEN", address)
        assert web.sync() == []
        daemon.osc.send("/patch/set", 1, "filter.cutoff", 700)
        assert web.receive() == ["/channel/1/filter/cutoff", 700]
        web.command("IGNORE", "/channel/1/filter/cutoff")
        web.send("/bank/amp", 4, 0.5, 0.25)
        assert web.receive() == ["/row/5/amp", 0.25]
        daemon.osc.send("/midi", 0xC0, 2)
        assert web.receive() == ["/channel/1/load", "organ"]
        for address, value in (("/channel/2/map/filter/cutoff", "cc20 100 900"), ("/key/60/tuning", 250),
                               ("/channel/2/partials/3", "3.5 0.25"), ("/bank/smoothing", 0.5)):
            web.command("LISTEN", address)
            web.send(address, value)
            assert web.receive() == [address, value]
        web.socket.sendall(web.frame(b"{nonsense", TEXT))
        assert "must be JSON" in web.receive()[2]


def test_the_limit_on_listened_addresses(daemon):
    with WebSocket(daemon.port) as web:
        for number in range(8193):
            web.command("LISTEN", f"/channel/1/partials/{number}")
        assert ["too many addresses" in reply[2] for reply in web.sync()] == [True]


@pytest.mark.threads
def test_packets_in_pieces_and_floods_all_arrive(daemon):
    packet = osc.message("/bank/amp", 0, osc.floats([1e-4] * 1000))
    before = daemon.osc.status()["applied"]
    with WebSocket(daemon.port) as web:
        web.socket.sendall(web.frame(packet[:999], BINARY, False) + web.frame(packet[999:], 0))
        web.socket.sendall(web.frame(packet) * 1500)
        assert web.sync() == []
    assert daemon.osc.status()["applied"] - before == 1 + 1501 + 1


def test_host_and_origin(start):
    port = start(Daemon, web_hosts="synth.lan, Other.example").port
    own = socket.gethostname().split(".")[0]
    good = ["localhost", f"LocalHost:{port}", f"127.0.0.1:{port}", f"[::1]:{port}", "192.168.1.9",
            "synth.lan",
            "other.example:80", f"{own}.local", f"{own}.local.:{port}", "localhost."]
    bad = [None, "evil.example", f"localhost.evil.example:{port}", "127.0.0.1.evil.example", "synth.la",
           "synth.lan.example", f"{own}.local.example", "localhost:80@evil", "[::1", "[]", "x" * 600,
           ".", "localhost..", f"{own}-2.local"]
    for host in good + bad:
        with WebSocket(port, Host=host) as web:
            assert (fetch(port, "/panic", Host=host)[0], web.http_status) == (
                (200, 101) if host in good else (403, 403)), host
    for origin in (f"http://localhost:{port}", "null", "http://localhost", f"http://localhost:{port + 1}",
                   f"https://localhost:{port}", "http://evil.example",
                   f"http://localhost:{port}" + "0" * 600):
        with WebSocket(port, Origin=origin) as web:
            assert (fetch(port, "/panic", Origin=origin)[0], web.http_status) == (
                (200, 101) if origin == f"http://localhost:{port}" else (403, 403)), origin


@pytest.mark.parametrize("enabled", ["on", "off"])
def test_no_body_reaches_osc(start, enabled):
    daemon = start(Daemon, web_enabled=enabled)
    packet = osc.message("/row/0/freq", 440)
    for method in ("POST", "PUT", "GET"):
        for body in (packet, osc.slip(packet), osc.with_length(packet)):
            with connect(daemon.port) as connection:
                connection.sendall(request_bytes(daemon.port, "/panic", method,
                                                 Content_Length=len(body)) + body)
                start_of_reply = connection.recv(12)
                assert is_closed(connection)
            assert start_of_reply.startswith(b"HTTP") == (enabled == "on")
            assert start_of_reply.endswith(b"405") == (enabled == "on" and method != "GET")
    assert daemon.osc.ask("/bank/get", 0)[2] == 0


def test_osc_allow_applies(start):
    status, _, body = fetch(start(Daemon, osc_allow="192.0.2.1").port, "/")
    assert status == 403 and b"osc.allow" in body


def test_the_limit_on_connections_leaves_osc_alone(daemon):
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(WebSocket(daemon.port)) for _ in range(65)]
        assert [web.http_status for web in sockets] == [101] * 64 + [503]
        assert daemon.client("tcp").status()["jack"] == sockets[63].status()["jack"] == 1
    wait_for(lambda: fetch(daemon.port, "/panic")[0] == 200, "room")


def test_the_limits_on_headers_and_frames(daemon):
    assert fetch(daemon.port, "/panic", Cookie="x" * 8000)[0] == 200
    with connect(daemon.port) as connection:
        connection.sendall(request_bytes(daemon.port, "/panic", Cookie="x" * 20000))
        with contextlib.suppress(ConnectionResetError):
            assert b" 200 " not in connection.recv(99)
    for opcode, size in ((BINARY, 1 << 40), (BINARY, 8 << 20), (TEXT, 4097)):
        with WebSocket(daemon.port) as web:
            web.socket.sendall(web.frame(b" " * 4000, opcode, size=size) + b" " * 97 * (opcode == TEXT))
            if size < 1 << 30:
                kind, data = web.receive_frame()
                assert (kind, struct.unpack(">H", data[:2])[0]) == (CLOSE, 1009) and b"limit" in data
            web.socket.shutdown(socket.SHUT_WR)
            assert is_closed(web.socket)
    assert daemon.osc.status()["jack"] == 1


@pytest.mark.threads
def test_stalled_clients_are_closed_and_hold_nothing_up(daemon):
    before = daemon.descriptors()
    with connect(daemon.port) as slow, WebSocket(daemon.port, receive_buffer=4096) as deaf:
        slow.sendall(b"GET / HTTP/1.1\r\nHo")
        for _ in range(4000):
            with contextlib.suppress(ConnectionError):
                deaf.send("/help")
            assert daemon.osc.status()["jack"] == 1
            if "does not read its replies" in daemon.log:
                break
        assert "does not read its replies" in daemon.log
        wait_for(lambda: daemon.descriptors() == before, "both to be closed")


def test_the_web_thread_has_ordinary_priority(daemon):
    fetch(daemon.port, "/panic")
    threads = {(task / "comm").read_text().strip(): int(task.name)
               for task in Path(f"/proc/{daemon.process.pid}/task").iterdir()}
    assert os.sched_getscheduler(threads["web"]) == os.SCHED_OTHER and "mdns" not in threads


def node_client(*words):
    result = run("node", ROOT / "tests/node/clients.js", *words)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.node
def test_npm_oscquery_reads_the_whole_tree(daemon):
    service = node_client("oscquery", daemon.port)
    found = {method["full_path"]: method for method in service["methods"]}
    assert set(found) == {node["FULL_PATH"] for node in methods(query(daemon.port, "/"))}
    assert found["/channel/16/patch/pan"]["arguments"][0]["range"] == {"min": -1, "max": 1}
    assert service["host"]["oscPort"] == daemon.port


@pytest.mark.node
def test_npm_osc_and_node_osc(daemon):
    assert node_client("osc", daemon.port) == {"address": "/track/value", "args": [0, "loop", 1]}
    assert daemon.osc.ask("/bank/get", 2)[2:4] == approx([330, 0.05])
    assert node_client("node-osc", daemon.port, free_port()) == ["/subscribed", "/status.reply",
                                                                 "/meters.reply"]


def run_mdns(folder, scene):
    result = run("unshare", "--net", "--uts", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc",
                 ROOT / "tests/integration/tools/mdns.sh", PARTIALD, folder, scene)
    assert result.returncode == 0, result.stdout + result.stderr
    lines = [line.split(";") for line in result.stdout.splitlines()]
    assert {(fields[3], fields[4], fields[8]) for fields in lines if fields[0] == "="} == {
        ("public", "_osc._udp", "7002"), ("public", "_oscjson._tcp", "7002")}
    return lines


@pytest.mark.system
def test_mdns_announces_only_beyond_loopback_and_again_after_dbus_was_away(tmp_path):
    run_mdns(tmp_path, "outage")


@pytest.mark.system
def test_the_name_that_avahi_takes_after_a_conflict_is_let_in(tmp_path):
    lines = run_mdns(tmp_path, "conflict")
    assert {fields[6] for fields in lines if fields[0] == "="} == {"synth-2.local"}
    assert {fields[1]: fields[2] for fields in lines if fields[0] == "host"} == {
        "synth-2.local": "200", "synth-2.local.": "200", "synth.local": "200", "synth-3.local": "403"}


@pytest.mark.system
def test_without_avahi_the_log_says_so(tmp_path):
    """Only the announcer differs in such a build, and it must link without Avahi's libraries."""
    (tmp_path / "main.c").write_text("""
        #include "control/hosts/web/announcer.h"
        int main(void) { return announcer_start(&(struct settings){.port = 7002}, true) != NULL; }""")
    built = run("cc", "-D_GNU_SOURCE", "-DPARTIALD_WITHOUT_AVAHI", "-I", ROOT, "-o", tmp_path / "main",
                tmp_path / "main.c", ROOT / "control/hosts/web/announcer.c",
                *ROOT.glob("control/base/*.c"), "-lm")
    assert built.returncode == 0, built.stderr
    result = run(tmp_path / "main")
    assert result.returncode == 0 and "built without Avahi" in result.stderr and "7002" in result.stderr
