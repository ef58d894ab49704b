"""MIDI as bytes, as score lines and as Standard MIDI Files. Channels count from 1."""

import struct


def on(key, velocity=127, channel=1):
    return bytes([0x8F + channel, key, velocity])


def off(key, channel=1):
    return bytes([0x7F + channel, key, 64])


def cc(number, value, channel=1):
    return bytes([0xAF + channel, number, value])


def bend(amount, channel=1):
    """From -1 to just under 1."""
    value = round(8192 + amount * 8192)
    return bytes([0xDF + channel, value & 127, value >> 7])


def pressure(value, channel=1):
    return bytes([0xCF + channel, value])


def rpn(number, coarse, fine=0, channel=1):
    return b"".join(cc(*pair, channel) for pair in ((101, 0), (100, number), (6, coarse),
                                                    (38, fine)))


def score(*events):
    """Each event is a time and either MIDI bytes or the text of a message."""
    return "".join(
        f"{time} {what}\n" if isinstance(what, str) else
        f"{time} /midi {' '.join(map(str, what))}\n" for time, what in events)


def quantity(n):
    groups = [n >> shift & 127 | 128 for shift in (21, 14, 7) if n >> shift]
    return bytes(groups + [n & 127])


def chunk(name, data):
    return name + struct.pack(">I", len(data)) + data


def track(*events):
    """Each event is the ticks since the last one, and its bytes."""
    return chunk(b"MTrk", b"".join(quantity(wait) + data for wait, data in events) + b"\0\xff\x2f\0")


def tempo(seconds_a_beat):
    return b"\xff\x51\x03" + round(seconds_a_beat * 1e6).to_bytes(3, "big")


def file(*chunks, kind=1, division=480):
    tracks = sum(data.startswith(b"MTrk") for data in chunks)
    return chunk(b"MThd", struct.pack(">HHH", kind, tracks, division)) + b"".join(chunks)
