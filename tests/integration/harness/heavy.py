"""Heavy messages, for the tests, the soak and the benchmarks."""

import time

from . import osc

KEYS = range(21, 109)


def write_pianos(path, layers):
    """A patch of that many piano layers. Each has a pitch of its own, so they can share no table."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("[layers]\n" + "".join(f"{n} = piano, transpose {n / 1000}, gain {1 / layers:.4f}\n"
                                           for n in range(1, layers + 1)))
    return path.stem


def chord(channel, velocity=100):
    """A message for each key of the piano. Velocity 0 lifts them."""
    return [osc.message("/note/on", channel, key, velocity) for key in KEYS]


def panic_seconds(client):
    """How long it takes until the engine has acted on a /panic. That is two messages."""
    began = time.monotonic()
    client.send_packet(osc.bundle(1, osc.message("/panic"), osc.message("/sync", 0)))
    assert client.receive() == ["/synced", 0]
    return time.monotonic() - began
