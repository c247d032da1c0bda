"""An Ethernet switch that loses frames, for kernels without netem.

Usage: lossy_switch.py LOSS PORT... A line of ports on standard input cuts those off from the rest,
and an empty one heals. At the end of the input it prints the frames passed, lost and cut.
"""

import random
import select
import socket
import sys
from contextlib import suppress

ALL_PROTOCOLS, OUTGOING, SOL_PACKET, WITH_OFFLOAD_HEADER, HEADER = 3, 4, 263, 15, 10
ports = {}
for name in sys.argv[2:]:
    port = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ALL_PROTOCOLS))
    # It carries the note that a frame's checksum was left to the hardware.
    port.setsockopt(SOL_PACKET, WITH_OFFLOAD_HEADER, 1)
    port.bind((name, 0))
    ports[port] = name
rng, apart, seen_at, counts = random.Random(0), set(), {}, [0, 0, 0]
while True:
    for ready in select.select([sys.stdin, *ports], [], [])[0]:
        if ready is sys.stdin:
            if not (line := sys.stdin.readline()):
                sys.exit(print(*counts))
            apart = set(line.split())
            continue
        frame, (_, _, direction, *_) = ready.recvfrom(70_000)
        if direction == OUTGOING:
            continue
        target, source = frame[HEADER : HEADER + 6], frame[HEADER + 6 : HEADER + 12]
        seen_at[source] = ready
        for port in [seen_at[target]] if target in seen_at else ports.keys() - {ready}:
            is_cut = (ports[port] in apart) != (ports[ready] in apart)
            fate = 2 if is_cut else int(rng.random() < float(sys.argv[1]))
            counts[fate] += 1
            if not fate:
                with suppress(OSError):
                    port.send(frame)
