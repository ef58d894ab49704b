"""HTTP and a WebSocket written from their specifications, and Chromium under Playwright."""

import json
import socket
import struct
import subprocess

from . import osc
from .programs import ROOT

TEXT, BINARY, CLOSE, PING, PONG = 1, 2, 8, 9, 10


def connect(port, receive_buffer=None):
    connection = socket.socket()
    if receive_buffer:
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
    connection.settimeout(30)
    connection.connect(("127.0.0.1", port))
    return connection


def request_bytes(port, path, method="GET", **headers):
    """A header that is None is left out."""
    headers = {"Host": f"localhost:{port}", **headers}
    lines = [f"{name.replace('_', '-')}: {value}" for name, value in headers.items() if value is not None]
    return "\r\n".join([f"{method} {path} HTTP/1.1", *lines, "", ""]).encode()


def read_head(stream):
    status = int(stream.readline().split()[1])
    lines = (line.decode().partition(":") for line in iter(stream.readline, b"\r\n"))
    return status, {name.lower(): value.strip() for name, _, value in lines}


def fetch(port, path, method="GET", body=b"", **headers):
    """As (status, headers, body)."""
    with connect(port) as connection, connection.makefile("rb") as stream:
        connection.sendall(request_bytes(port, path, method, **headers) + body)
        status, received = read_head(stream)
        return status, received, stream.read(int(received.get("content-length", -1)))


def query(port, path):
    status, headers, body = fetch(port, path)
    assert (status, headers["content-type"]) == (200, "application/json")
    return json.loads(body)


class WebSocket(osc.Client):
    def __init__(self, port, receive_buffer=None, **headers):
        self.socket = connect(port, receive_buffer)
        self.stream = self.socket.makefile("rb")
        self.syncs = 0
        self.socket.sendall(request_bytes(
            port, "/", Upgrade="websocket", Connection="Upgrade", Sec_WebSocket_Version=13,
            Sec_WebSocket_Key="AAAAAAAAAAAAAAAAAAAAAA==", **headers))
        self.http_status = read_head(self.stream)[0]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    @staticmethod
    def frame(data, opcode=BINARY, is_final=True, size=None):
        """Its mask is zero."""
        size = len(data) if size is None else size
        length = (bytes([0x80 | size]) if size < 126 else b"\xfe" + struct.pack(">H", size)
                  if size < 65536 else b"\xff" + struct.pack(">Q", size))
        return bytes([0x80 * is_final | opcode]) + length + bytes(4) + data

    def command(self, name, address):
        self.socket.sendall(self.frame(json.dumps({"COMMAND": name, "DATA": address}).encode(), TEXT))

    def receive_any_frame(self):
        first, size = self.stream.read(2)
        if size >= 126:
            size = int.from_bytes(self.stream.read(2 if size == 126 else 8), "big")
        return first & 15, self.stream.read(size)

    def receive_frame(self):
        """Pings are answered on the way."""
        while (frame := self.receive_any_frame())[0] == PING:
            self.socket.sendall(self.frame(frame[1], PONG))
        return frame

    def receive(self):
        opcode, data = self.receive_frame()
        assert opcode == BINARY, data
        return osc.decode(data)


class Browser:
    """Call it with JavaScript for Playwright, which can use `page`. It returns what that returns."""

    def __init__(self):
        self.process = subprocess.Popen(["node", ROOT / "tests/node/browser.js"], text=True,
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def __call__(self, script):
        print(json.dumps(script), file=self.process.stdin, flush=True)
        answer = json.loads(self.process.stdout.readline())
        assert "error" not in answer, answer["error"]
        return answer["result"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.communicate(timeout=60)

    def open_panel(self, port, width=1440, height=900, **options):
        options = json.dumps({"viewport": {"width": width, "height": height}, **options})
        self(f"await open('http://localhost:{port}/', {options})")
        self("await page.waitForSelector('#controls .dial', {state: 'attached'});"
             "await page.waitForSelector('#patches button', {state: 'attached'})")

    def wait_for_text(self, selector, text):
        self(f"await page.locator({json.dumps(selector)}, {{hasText: {json.dumps(text)}}}).first()"
             ".waitFor({state: 'attached', timeout: 90000})")

    def stroke(self, selector, *points, lifts=True):
        """Drags through points that are fractions of the element's size."""
        self(f"""
            const target = page.locator({json.dumps(selector)});
            await target.scrollIntoViewIfNeeded();
            const box = await target.boundingBox();
            for (const [i, [x, y]] of {json.dumps(points)}.entries()) {{
                await page.mouse.move(box.x + x * box.width, box.y + y * box.height, {{steps: 4}});
                if (i === 0) await page.mouse.down();
            }}
            if ({json.dumps(lifts)}) await page.mouse.up();""")

    def drop(self, path, selector):
        self(f"""
            await page.evaluate(() => document.body.append(
                Object.assign(document.createElement("input"), {{type: "file", id: "dragged"}})));
            await page.setInputFiles("#dragged", {json.dumps(str(path))});
            const dataTransfer = await page.evaluateHandle(() => {{
                const [input, transfer] = [document.getElementById("dragged"), new DataTransfer()];
                transfer.items.add(input.files[0]);
                input.remove();
                return transfer;
            }});
            await page.dispatchEvent({json.dumps(selector)}, "drop", {{dataTransfer}});""")
