"""usage: python3 -m tools.vanish FOLDER

Plays notes over TCP, takes the network away from some of the clients, and prints the seconds until
their tethered notes have ended. It needs a network, mounts and processes of its own.
"""

import sys
import time
from pathlib import Path

from harness.programs import Daemon, Jack, run, wait_for


def held(daemon):
    notes = daemon.osc.ask("/voice/list")[1:]
    return {round(hz) for hz, released in zip(notes[1::4], notes[3::4]) if not released}


def play(daemon, host, freq, is_tethered):
    client = daemon.client("tcp", host=host)
    client.send("/connection/tether", int(is_tethered))
    client.send("/voice/on", freq, 1, freq, 0.1)
    assert client.sync() == []
    return client


def main(folder):
    """Both ends of a connection to 192.0.2.1 are here, and hear nothing once that address is gone."""
    for command in ("mount -t tmpfs tmpfs /dev/shm", "ip link set lo up", "ip address add 192.0.2.1 dev lo"):
        run(*command.split()).check_returncode()
    with Jack(folder), Daemon(folder, patch="sine", osc_listen="127.0.0.1 192.0.2.1",
                              osc_allow="localhost 192.0.2.1") as daemon:
        play(daemon, "127.0.0.1", 100, True)
        play(daemon, "192.0.2.1", 200, False)
        play(daemon, "192.0.2.1", 300, True)

        # The kernel does not ping a connection that has replies on their way.
        assert play(daemon, "192.0.2.1", 400, True).ask("/subscribe", 60, 1)[0] == "/subscribed"
        run("ip", "address", "delete", "192.0.2.1/32", "dev", "lo").check_returncode()
        began = time.monotonic()
        wait_for(lambda: not held(daemon) & {300, 400}, "the notes to end")
        print(time.monotonic() - began)
        assert held(daemon) == {100, 200}, daemon.log


if __name__ == "__main__":
    main(Path(sys.argv[1]))
