"""A real Pd without its window, and a line into it for messages in both directions."""

import re
import socket

import pytest

from .programs import ROOT, Process, wait_for

ABSTRACTIONS = ROOT / "clients/pd"


def patch(boxes, wires=""):
    """`boxes` names "obj …" and "msg …" texts. Wires are as in "a b, a:1 c:1"."""
    names = list(boxes)
    lines = ["#N canvas 0 0 400 300 12"]
    for text in boxes.values():
        lines.append("#X {} 0 0 {}".format(*re.sub(r"([,;$])", r"\\\1", text).split(" ", 1)))
    for wire in filter(None, wires.split(",")):
        ends = [(end + ":0").split(":") for end in wire.split()]
        lines.append("#X connect " + " ".join(f"{names.index(end[0])} {end[1]}" for end in ends))
    return "".join(line + ";\n" for line in lines)


def with_remote_controls(text):
    """Gives each message box and toggle of the main canvas a receiver. Returns the new patch, and
    each box's text with its receiver's name."""
    boxes, depth = [], 0
    for record in re.split(r"(?<!\\);\n", text):
        depth += record.startswith("#N canvas") - record.startswith("#X restore")
        if depth == 1 and re.match("#X (obj|msg|text|floatatom|restore) ", record):
            boxes.append(record.split(" ", 4))
    controls = {}
    for index, (_, kind, _, _, words) in enumerate(boxes):
        if kind == "msg" or words.startswith("tgl "):
            name = f"box-{index}"
            text += f"#X obj 0 0 r {name};\n#X connect {len(boxes) + len(controls)} 0 {index} 0;\n"
            controls[name] = words
    return text, controls


def atom(word):
    try:
        return float(word)
    except ValueError:
        return re.sub(r"\\(.)", r"\1", word)


class Pd(Process):
    """Opens patches. send() reaches any [receive], and what goes to [s test] is in `heard`."""

    def __init__(self, folder, *patches, path=(ABSTRACTIONS,), flags=()):
        self.heard, self.unread, self.marks = [], "", 0
        with socket.create_server(("127.0.0.1", 0)) as server:
            files = [folder / f"patch-{index}.pd" for index in range(1 + len(patches))]
            for file, text in zip(files, [self.line_patch(server.getsockname()[1]), *patches]):
                file.write_text(text)
            super().__init__(["pd", "-nogui", "-noaudio", "-nomidi", "-noprefs", "-nrt", "-stderr", *flags,
                              *(word for each in path for word in ("-path", each)), *files],
                             folder / "pd.log")
            server.settimeout(30)
            self.line = server.accept()[0]
        self.line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.send()

    @staticmethod
    def line_patch(port):
        return patch({"load": "obj loadbang", "connect": f"msg connect 127.0.0.1 {port}",
                      "net": "obj netsend", "split": "obj list split 1", "args": "obj list",
                      "order": "obj t b s", "trim": "obj list trim", "send": "obj send",
                      "test": "obj r test", "prefix": "obj list prepend send", "out": "obj list trim"},
                     "load connect, connect net, net:1 split, split:1 args:1, split order, order:1 send:1,"
                     "order args, args trim, trim send, test prefix, prefix out, out net")

    def send(self, *messages):
        """Each is a receiver's name and a message. Returns once Pd has dealt with them."""
        self.marks += 1
        self.line.sendall("".join(f"{each};\n" for each in (*messages, f"test mark {self.marks}")).encode())
        self.heard.remove(self.wait("mark", self.marks))

    def wait(self, *start):
        """The first message heard that starts so."""
        def found():
            self.read()
            return next((each for each in self.heard if each[:len(start)] == list(start)), None)
        return wait_for(found, f"{start} from Pd")

    def read(self):
        try:
            self.unread += self.line.recv(1 << 20, socket.MSG_DONTWAIT).decode()
        except BlockingIOError:
            return
        *messages, self.unread = re.split(r"(?<!\\);\n", self.unread)
        self.heard += [[atom(word) for word in re.findall(r"(?:\\.|\S)+", each)] for each in messages]

    def stop(self):
        self.line.close()
        return super().stop()


def client(arguments, boxes={}, wires=""):
    """[partiald], fed by [r in]. Its replies come to the test, and so does `up 0` or `up 1`."""
    return patch({"in": "obj r in", "partiald": f"obj partiald {arguments}", "up": "msg up $1",
                  "test": "obj s test", **boxes},
                 "in partiald, partiald test, partiald:1 up, up test," + wires)


def fill(pd, folder, name, values):
    (folder / f"{name}.txt").write_text("".join(f"{value:.9g}\n" for value in values))
    pd.send(f"{name} resize {len(values)}", f"{name} read {name}.txt")


def ask(pd, *messages):
    """Waits until the messages have acted, and returns their replies."""
    pd.heard.clear()
    pd.send(*messages, "in sync 1")
    pd.wait("synced", 1)
    return [each for each in pd.heard if each[0] not in ("synced", "up")]


def complaints(pd):
    """What is in Pd's window, but for a greeting and what a stalled machine puts there."""
    harmless = r"sigmund~ version|no answer|blocked \d+ msec"
    return [line for line in pd.log.splitlines() if not re.search(harmless, line)]


def row(daemon, number):
    return pytest.approx(daemon.osc.ask("/bank/get", number)[2:4])


def copy_for(daemon, folder):
    """Puts the shipped patches beside the test's, with the daemon's port for the default one."""
    for file in ABSTRACTIONS.iterdir():
        (folder / file.name).write_text(file.read_text().replace(" 7723", f" {daemon.port}"))


def open_shipped(start, daemon, folder, name):
    copy_for(daemon, folder)
    text, controls = with_remote_controls((folder / name).read_text())
    return start(Pd, text, client(daemon.port), path=[]), controls
