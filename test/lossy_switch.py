"""An Ethernet switch that loses and delays frames, for kernels without netem.

It answers each line on standard input with its counts so far, as a line of JSON. The line
`cut PORT...` cuts those ports off from the rest, and `cut` alone heals.
"""

import argparse
import heapq
import json
import random
import select
import socket
import sys
import time
from collections import Counter
from contextlib import suppress

ALL_PROTOCOLS = 3
OUTGOING = 4
SOL_PACKET = 263
WITH_OFFLOAD_HEADER = 15
OFFLOAD_HEADER_BYTES = 10
SO_RCVBUFFORCE = 33
BUFFER_BYTES = 8 << 20  # so that a burst loses no more frames than were asked for


def open_port(name):
    port = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ALL_PROTOCOLS))
    # It carries the note that a frame's checksum was left to the hardware.
    port.setsockopt(SOL_PACKET, WITH_OFFLOAD_HEADER, 1)
    port.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES)
    port.bind((name, 0))
    return port


class Switch:
    """Each frame meets its own fate on its way to each port, so frames overtake each other."""

    def __init__(self, names, loss, delay, words):
        self.ports = {open_port(name): name for name in names}
        self.loss = loss
        self.delay = delay
        self.rng = random.Random(0)
        self.apart = set()
        self.seen_at = {}  # the port of each hardware address
        self.under_way = []  # a heap, by the time of arrival
        self.counts = Counter(passed=0, lost=0, cut=0, frames=0, bytes=0)
        # When each port first and last sent a frame with the word in it, by the monotonic clock.
        self.sightings = {word: {} for word in words}

    def run(self):
        while True:
            wait = max(self.under_way[0][0] - time.monotonic(), 0) if self.under_way else None
            for ready in select.select([sys.stdin, *self.ports], [], [], wait)[0]:
                if ready is not sys.stdin:
                    self.take(ready)
                elif line := sys.stdin.readline():
                    self.answer(line.split())
                else:
                    return
            while self.under_way and self.under_way[0][0] <= time.monotonic():
                *_, port, frame = heapq.heappop(self.under_way)
                with suppress(OSError):
                    port.send(frame)

    def answer(self, words):
        if words[:1] == ["cut"]:
            self.apart = set(words[1:])
        print(json.dumps(dict(self.counts, sightings=self.sightings)), flush=True)

    def take(self, entry):
        frame, (_, _, direction, *_) = entry.recvfrom(70_000)
        if direction == OUTGOING:
            return
        now = time.monotonic()
        ethernet = frame[OFFLOAD_HEADER_BYTES:]
        self.count(self.ports[entry], ethernet, now)
        target = ethernet[:6]
        self.seen_at[ethernet[6:12]] = entry
        exits = [self.seen_at[target]] if target in self.seen_at else self.ports.keys() - {entry}
        for port in exits:
            if (self.ports[port] in self.apart) != (self.ports[entry] in self.apart):
                self.counts["cut"] += 1
            elif self.rng.random() < self.loss:
                self.counts["lost"] += 1
            else:
                self.counts["passed"] += 1
                arrival = now + self.delay * self.rng.random()
                heapq.heappush(self.under_way, (arrival, self.counts["passed"], port, frame))

    def count(self, name, ethernet, now):
        self.counts["frames"] += 1
        self.counts["bytes"] += len(ethernet)
        for word, by_port in self.sightings.items():
            if word.encode() in ethernet:
                by_port.setdefault(name, {"first": now})["last"] = now


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ports", nargs="+")
    parser.add_argument("--loss", type=float, default=0.0, help="the chance that a frame is lost")
    parser.add_argument("--delay", type=float, default=0.0, help="seconds at most, drawn evenly")
    parser.add_argument("--watch", action="append", default=[], help="a word to look out for")
    arguments = parser.parse_args()
    Switch(arguments.ports, arguments.loss, arguments.delay, arguments.watch).run()
