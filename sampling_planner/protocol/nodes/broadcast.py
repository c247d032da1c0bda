"""The cost of the broadcast method (Graham, 2010, section 5.3.1.1), as a yardstick.

There every node floods its news to all others, and then plans for the whole region by itself.
"""

from collections.abc import Sequence

import numpy as np

from sampling_planner.protocol.core.link import Cost
from sampling_planner.protocol.core.messages import RobotTrack, Roster, Sample, payload_bytes
from sampling_planner.protocol.core.mission import NodeMission


def broadcast_cost(mission: NodeMission, samples: Sequence[Sample]) -> Cost:
    """The rounds, and all nodes' messages and bytes, to flood a run's samples and positions.

    A node passes news on in the round after it got it, to the neighbours that lack it.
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
