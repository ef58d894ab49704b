"""OSC written from the specification, so that the tests do not share the daemon's mistakes."""

import socket
import struct
import time

NTP_EPOCH = 2208988800


class Typed:
    """An argument with a chosen type tag, already encoded."""

    def __init__(self, tag, data=b""):
        self.tag, self.data = tag, data


def double(x):
    return Typed("d", struct.pack(">d", x))


def int64(x):
    return Typed("h", struct.pack(">q", x))


def floats(values):
    """A blob of big-endian float32."""
    return struct.pack(f">{len(values)}f", *values)


def padded(data):
    return data + bytes(4 - len(data) % 4)


def typed(arg):
    if isinstance(arg, Typed):
        return arg
    if isinstance(arg, bool):
        return Typed("T" if arg else "F")
    if isinstance(arg, int):
        return Typed("i", struct.pack(">i", arg))
    if isinstance(arg, float):
        return Typed("f", struct.pack(">f", arg))
    if isinstance(arg, str):
        return Typed("s", padded(arg.encode()))
    return Typed("b", struct.pack(">i", len(arg)) + arg + bytes(-len(arg) % 4))


def message(address, *args):
    args = [typed(arg) for arg in args]
    tags = "," + "".join(arg.tag for arg in args)
    return padded(address.encode()) + padded(tags.encode()) + b"".join(arg.data for arg in args)


def timetag(unix_time):
    return (int(unix_time) + NTP_EPOCH << 32) + round(unix_time % 1 * 2**32) & 2**64 - 1


def with_length(packet):
    return struct.pack(">I", len(packet)) + packet


def bundle(tag, *packets):
    """`tag` is a raw timetag; 1 means now."""
    return b"#bundle\0" + struct.pack(">Q", tag) + b"".join(map(with_length, packets))


def slip(packet):
    return b"\xc0" + packet.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


def decode(data):
    """A reply as a list. Replies may only use the types that vanilla Pd reads."""
    def string():
        nonlocal data
        text = data[:data.index(0)]
        data = data[len(text) // 4 * 4 + 4:]
        return text.decode()

    result = [string()]
    for tag in string()[1:]:
        assert tag in "ifs"
        if tag == "s":
            result.append(string())
        else:
            result.append(struct.unpack(">" + tag, data[:4])[0])
            data = data[4:]
    assert not data
    return result


class Client:
    """`transport` is "udp", "tcp" (length prefix) or "slip"."""

    def __init__(self, port, transport="udp", host="127.0.0.1"):
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.socket = socket.socket(
            family, socket.SOCK_DGRAM if transport == "udp" else socket.SOCK_STREAM)
        self.socket.settimeout(30)
        self.socket.connect((host, port))
        self.frame = {"udp": bytes, "tcp": with_length, "slip": slip}[transport]
        self.transport = transport
        self.stream = self.socket.makefile("rb")
        self.syncs = 0

    def close(self):
        self.stream.close()
        self.socket.close()

    def send_packet(self, packet):
        self.socket.sendall(self.frame(packet))

    def send(self, address, *args):
        self.send_packet(message(address, *args))

    def send_in(self, seconds, *packets):
        self.send_packet(bundle(timetag(time.time() + seconds), *packets))

    def receive(self):
        """The next reply, or None if the daemon has closed the connection."""
        if self.transport == "udp":
            return decode(self.socket.recv(65536))
        if self.transport == "tcp":
            header = self.stream.read(4)
            return decode(self.stream.read(struct.unpack(">I", header)[0])) if header else None
        data = b""
        while (byte := self.stream.read(1)) and (byte != b"\xc0" or not data):
            data += byte.strip(b"\xc0")
        data = data.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
        return decode(data) if data else None

    def ask(self, address, *args):
        self.send(address, *args)
        return self.receive()

    def sync(self):
        """Waits until all that was sent has acted, and returns the replies to it."""
        self.syncs += 1
        self.send("/sync", self.syncs)
        return list(iter(self.receive, ["/synced", self.syncs]))

    def status(self):
        self.send("/status")
        return self.receive_status()

    def receive_status(self):
        reply = self.receive()
        assert reply[0] == "/status.reply", reply
        return dict(zip(reply[1::2], reply[2::2]))
