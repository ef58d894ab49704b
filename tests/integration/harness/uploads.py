"""Uploads to a track slot, whole and broken off."""

from . import osc

PIECE_BYTES = 1 << 20


def send_pieces(client, slot, data, first=0, end=None, piece_bytes=PIECE_BYTES):
    """Sends the bytes of a file from `first` up to `end`, which by default is all of them."""
    end = len(data) if end is None else end
    for offset in range(first, end, piece_bytes):
        client.send("/track/upload", slot, offset, len(data), data[offset:min(offset + piece_bytes, end)])


def abandon_upload(daemon, slot, megabytes):
    """Sends that many MiB of a file that is one byte longer, and closes the connection once the
    daemon has them. Returns the replies, of which there are none if every piece was accepted."""
    client = osc.Client(daemon.port, "tcp")
    size = int(megabytes * (1 << 20))
    try:
        for offset in range(0, size, PIECE_BYTES):
            client.send("/track/upload", slot, offset, size + 1, bytes(min(PIECE_BYTES, size - offset)))
        return client.sync()
    finally:
        client.close()
