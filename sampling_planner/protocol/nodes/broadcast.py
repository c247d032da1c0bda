"""Flooding, as in the broadcast method (Graham, 2010, section 5.3.1.1), and what it costs.

A node passes news on in the round after it got it, to the neighbours that lack it.
"""

from collections.abc import Sequence

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.link import Cost, Link
from sampling_planner.protocol.core.messages import (
    Consensus,
    RobotTrack,
    Roster,
    Sample,
)
from sampling_planner.protocol.core.mission import NodeMission
from sampling_planner.protocol.core.network import Network
from sampling_planner.protocol.core.sizes import payload_bytes
from sampling_planner.protocol.nodes.packing import bundled, unbundled


def flood(network: Network, link: Link, own: Floats) -> Coroutine[list[Floats]]:
    """Every node gives a flat array of any length, and gets those of all, in the nodes' order."""
    hops = network.hops
    place = {node: index for index, node in enumerate(network.nodes)}
    neighbours = network.neighbours(link.node)
    news = {place[link.node]: own}

    def due(sender: int, receiver: int, done: int) -> list[int]:
        """The places of the nodes whose news takes that link after so many rounds."""
        is_due = (hops[place[sender]] == done) & (hops[place[receiver]] == done + 1)
        return np.flatnonzero(is_due).tolist()

    for done in range(network.diameter):
        link.open_round()
        for node in neighbours:
            if origins := due(link.node, node, done):
                link.send(node, Consensus, values=bundled([news[origin] for origin in origins]))
        awaited = {node: origins for node in neighbours if (origins := due(node, link.node, done))}
        for message in (yield from link.collect(Consensus, awaited)):
            origins = awaited[message.node]
            news.update(zip(origins, unbundled(message.values, len(origins)), strict=True))
    return [news[index] for index in sorted(news)]


def broadcast_cost(mission: NodeMission, samples: Sequence[Sample]) -> Cost:
    """The rounds, and all nodes' messages and bytes, to flood a run's samples and positions.

    It is a yardstick for any planner, and counts them as whole rosters.
    """
    network = mission.network
    envelope = payload_bytes(Roster(0, 0, 0, 0, [], []))
    per_sample = payload_bytes(Sample(0, 0, 0.0, 0.0, 0.0, 0.0))
    per_robot = per_sample + payload_bytes(RobotTrack(0, 0, 0.0, 0.0, 0.0, 0.0))
    news = np.zeros((mission.survey.steps, len(network.nodes)), dtype=int)
    for sample in samples:
        news[sample.step - 1, network.owners(np.array([sample.x, sample.y])) - 1] += 1
    news = news[:-1]  # nothing is planned after the last step
    hops = network.hops
    senders, receivers = np.nonzero(hops == 1)
    cost = Cost(rounds=len(news) * int(hops.max()))
    for done in range(hops.max()):
        passed_on = (hops[:, senders] == done) & (hops[:, receivers] == done + 1)
        messages = len(news) * int(passed_on.any(axis=0).sum())
        cost.messages += messages
        cost.bytes += messages * envelope + int((news @ passed_on).sum()) * per_robot
    return cost
