"""Which static nodes can reach each other, by gossip."""

import math
import zlib

import numpy as np

from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.liveness import Liveness
from sampling_planner.protocol.core.messages import Heartbeat
from sampling_planner.protocol.core.network import Network
from sampling_planner.protocol.core.timing import TIMING

# What a heartbeat says if no node has ever waited for a vehicle. Infinity would be rejected.
LONG_AGO_SECONDS = 1e6


class Membership:
    """Each node counts its heartbeats, and passes on the highest count that it knows of each."""

    def __init__(self, network: Network, link: Link) -> None:
        """It also tells the link how to ask for a late message, and when to stop waiting."""
        self.steps: dict[int, int] = {}  # of the nodes that it has heard directly
        self._whole = network
        self._link = link
        self._beats = np.zeros(len(network.nodes), dtype=int)
        self._direct = Liveness(TIMING.round_seconds, start_up=TIMING.round_seconds)
        self._waited_at = -math.inf  # when any node last waited for a vehicle
        self._absent: frozenset[int] | None = None  # None if it must be worked out again
        link.ask = self._beat_to
        link.is_cut_off = self._is_cut_off
        link.is_excused = self._is_a_vehicle_awaited

    def tick(self, now: float) -> None:
        """Sets the time, in seconds, after the link's."""
        if now != self._direct.now:
            self._absent = None
        self._direct.tick(now, self._link.pace.slowdown)

    def hear(self, beat: Heartbeat) -> None:
        """Takes in a neighbour's heartbeat, with its news of all other nodes."""
        live = self._link.live
        for node in np.flatnonzero(beat.beats > self._beats) + 1:
            live.hear(int(node))
        # A node that has restarted learns its own count this way too.
        self._beats = np.maximum(self._beats, beat.beats)
        live.hear(beat.node)
        self._direct.hear(beat.node)
        self._absent = None
        self.steps[beat.node] = max(beat.step, self.steps.get(beat.node, 0))
        waited_at = live.now - beat.vehicle_wait - TIMING.gossip_hop_seconds
        self._waited_at = max(self._waited_at, waited_at)
        self._link.hear(beat)

    @property
    def absent(self) -> frozenset[int]:
        """The nodes of which there has been no news for too long."""
        if self._absent is None:
            link = self._link
            others = (node for node in self._whole.nodes if node != link.node)
            self._absent = frozenset(node for node in others if node not in link.live)
        return self._absent

    @property
    def is_anyone_ahead(self) -> bool:
        """Whether a live neighbour is in a later step."""
        link = self._link
        return any(step > link.step and node in link.live for node, step in self.steps.items())

    def beat(self, is_waiting_for_a_vehicle: bool) -> None:
        """Sends a heartbeat to its neighbours, and past those that are absent to theirs."""
        link = self._link
        if is_waiting_for_a_vehicle:
            self._waited_at = link.live.now
        self._beats[link.node - 1] += 1
        new_neighbours = self._whole.without(self.absent).neighbours(link.node)
        for node in sorted(self._reached_past_absent().union(new_neighbours)):
            self._beat_to(node)

    def _beat_to(self, node: int) -> None:
        link = self._link
        wait = float(min(link.live.now - self._waited_at, LONG_AGO_SECONDS))
        link.outbox.append(link.heartbeat_for(node, beats=self._beats.copy(), vehicle_wait=wait))

    def _is_cut_off(self, node: int) -> bool:
        """Whether a neighbour has long been heard of only through others."""
        return node not in self._direct and node in self._whole.neighbours(self._link.node)

    def _is_a_vehicle_awaited(self) -> bool:
        return self._link.live.now - self._waited_at < TIMING.vehicle_excuse_seconds

    def _reached_past_absent(self) -> set[int]:
        """Its neighbours, the neighbours of those that are absent, and so on."""
        reached = {self._link.node}
        frontier = [self._link.node]
        while frontier:
            new = set(self._whole.neighbours(frontier.pop())) - reached
            reached |= new
            frontier += new & self.absent
        return reached - {self._link.node}


def view_number(absent: frozenset[int]) -> int:
    """Names a set of absent nodes, so that rounds among different parties are not mixed up."""
    return zlib.crc32(repr(sorted(absent)).encode()) if absent else 0
