"""Which static nodes can reach each other, by gossip."""

import zlib

import numpy as np

from sampling_planner.protocol.core.link import ROUND_PATIENCE, Link
from sampling_planner.protocol.core.liveness import Liveness
from sampling_planner.protocol.core.messages import Heartbeat
from sampling_planner.protocol.core.network import Network


class Membership:
    """Each node counts its heartbeats, and passes on the highest count that it knows of each."""

    def __init__(self, network: Network, link: Link) -> None:
        self._whole, self._link = network, link
        self._beats = np.zeros(len(network.nodes), dtype=int)
        self._absent: tuple[float, frozenset[int]] = (np.nan, frozenset())
        self.direct = Liveness(ROUND_PATIENCE, start_up=ROUND_PATIENCE)
        self.steps: dict[int, int] = {}  # of those heard directly
        self.waiting_since = -np.inf  # when a node last said that it waits for a vehicle

    def hear(self, beat: Heartbeat) -> None:
        for node in np.flatnonzero(beat.beats > self._beats) + 1:
            self._link.live.hear(int(node))
        # A node that has restarted learns its own count this way too.
        self._beats = np.maximum(self._beats, beat.beats)
        self._link.live.hear(beat.node)
        self.direct.hear(beat.node)
        self._absent = np.nan, self._absent[1]
        self.steps[beat.node] = max(beat.step, self.steps.get(beat.node, 0))
        self.waiting_since = max(self.waiting_since, self._link.live.now - beat.vehicle_wait - 0.5)
        self._link.hear(beat)

    @property
    def absent(self) -> frozenset[int]:
        link = self._link
        if self._absent[0] != link.live.now:
            gone = (n for n in self._whole.nodes if n != link.node and n not in link.live)
            self._absent = link.live.now, frozenset(gone)
        return self._absent[1]

    def is_cut_off(self, node: int) -> bool:
        """Whether a neighbour has long been heard of only through others."""
        return node not in self.direct and node in self._whole.neighbours(self._link.node)

    def beat(self) -> None:
        """To its neighbours, and past those that are absent to theirs."""
        link = self._link
        self._beats[link.node - 1] += 1
        reduced = self._whole.without(self.absent)
        for node in sorted(
            {*self._whole.neighbours(link.node), *reduced.neighbours(link.node), *self._beyond()}
        ):
            self.beat_to(node)

    def beat_to(self, node: int) -> None:
        link = self._link
        wait = float(min(link.live.now - self.waiting_since, 1e6))
        link.outbox.append(link.heartbeat_for(node, beats=self._beats.copy(), vehicle_wait=wait))

    def _beyond(self) -> set[int]:
        reached, frontier = {self._link.node}, [self._link.node]
        while frontier:
            new = set(self._whole.neighbours(frontier.pop())) - reached
            reached |= new
            frontier += new & self.absent
        return reached - {self._link.node}


def view_number(absent: frozenset[int]) -> int:
    return zlib.crc32(repr(sorted(absent)).encode()) if absent else 0
