"""usage: stall_probe.py PROCESSOR PRIORITY

Finds the times at which a processor ran nothing of ours, as when a virtual machine's host takes it away.
It wakes up often, at a realtime priority that no program under test can hold up, and notes each time
that it wakes late. It answers each byte of input with a line of JSON: the wall-clock start and end of
the stalls since the last answer. It ends with its input.
"""

import contextlib
import gc
import json
import os
import select
import sys
import time

INTERVAL = 0.0005  # A stall may have begun this many seconds before it is noticed.
SHORTEST = 0.0003  # Waking takes less than this many seconds on a machine that does not stall.


def main(processor, priority):
    gc.disable()
    os.sched_setaffinity(0, {processor})
    # Where this is denied, the programs under test have no realtime priority either.
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    stalls, last = [], time.time()
    while True:
        is_asked = select.select([0], [], [], INTERVAL)[0]
        now = time.time()
        if now - last > INTERVAL + SHORTEST:
            stalls.append((last, now))
        last = now
        if is_asked:
            if not os.read(0, 1):
                return
            print(json.dumps(stalls), flush=True)
            stalls = []


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
