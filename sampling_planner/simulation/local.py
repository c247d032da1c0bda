"""The `local` transport: all actors in one process, on a simulated clock."""

import math
import time
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

from sampling_planner.errors import RunError
from sampling_planner.protocol.actor import Actor, Outgoing
from sampling_planner.protocol.mission import Mission, NodeMission
from sampling_planner.protocol.static_node import StaticNode
from sampling_planner.simulation.fleet import Fleet
from sampling_planner.simulation.world import World


class LocalTransport:
    def __init__(self, mission: Mission, world: World) -> None:
        self.fleet = Fleet(mission, world, mission.robots)
        self.nodes: dict[int, StaticNode] = {}
        if isinstance(mission, NodeMission):
            self.nodes = {n: StaticNode(mission, n, time.perf_counter) for n in mission.nodes}

    def run(self) -> Iterator[Outgoing]:
        """Runs the mission to its end, and yields every message just before it is delivered."""
        actors: list[Actor] = [self.fleet, *self.nodes.values()]
        now = 0.0
        # One thread, as in a node's own process: faster at these sizes, and the same to the bit.
        with threadpool_limits(1):
            while not all(actor.finished for actor in actors):
                sent = [outgoing for actor in actors for outgoing in actor.advance(now)]
                for outgoing in sent:
                    yield outgoing
                    self._deliver(outgoing)
                if not sent and not all(actor.finished for actor in actors):
                    now = min(actor.deadline for actor in actors)
                    if now == math.inf:
                        raise RunError("the nodes have finished, but a robot was never told so")

    def _deliver(self, outgoing: Outgoing) -> None:
        if outgoing.node in self.nodes:
            self.nodes[outgoing.node].receive(outgoing.message)
        else:
            self.fleet.receive(outgoing.message)
