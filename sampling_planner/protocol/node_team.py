"""A planner's `Team`, carried out by messages."""

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.planners.team import Talk
from sampling_planner.protocol.consensus import Agreement
from sampling_planner.protocol.link import Link
from sampling_planner.protocol.messages import Gradient, TrialPoints, TrialScores
from sampling_planner.protocol.network import Network


class NodeTeam:
    """Who talks to whom in one step. It follows from the robots' positions, known to both ends.

    A robot's owner proposes its trial points. The nodes in range evaluate them and return their
    shares to the owner.
    """

    def __init__(
        self, network: Network, link: Link, agreement: Agreement, robots: Ints, positions: Floats
    ) -> None:
        self._link = link
        self._robots = robots
        self._hops = 1 if len(network.nodes) > 1 else 0
        self.batches_trials = agreement.batches_trials
        self.total, self.largest = agreement.total, agreement.largest
        owners = network.owners(positions)
        self.owned: Mask = owners == link.node
        self._theirs: dict[int, Mask] = {}  # over the robots in range
        self._lent: dict[int, Mask] = {}  # over the owned robots
        for neighbour in network.neighbours(link.node):
            if (theirs := owners == neighbour).any():
                self._theirs[neighbour] = theirs
            if (lent := network.near(neighbour, positions[self.owned], network.robot_reach)).any():
                self._lent[neighbour] = lent

    def share_points(self, own: Floats) -> Talk[Floats]:
        self._link.open_round(self._hops)
        for neighbour, lent in self._lent.items():
            x, y = own[:, lent].reshape(-1, 2).T
            self._link.send(neighbour, TrialPoints, robots=self._robots[self.owned][lent], x=x, y=y)
        points = np.empty((len(own), len(self._robots), 2))
        points[:, self.owned] = own
        for message in (yield from self._link.collect(TrialPoints, self._theirs)):
            theirs = np.column_stack([message.x, message.y]).reshape(len(own), -1, 2)
            points[:, self._theirs[message.node]] = theirs
        return points

    def add_scores(self, part: Floats) -> Talk[Floats]:
        self._link.open_round(self._hops)
        for owner, theirs in self._theirs.items():
            gains = part[:, theirs].ravel()
            self._link.send(owner, TrialScores, robots=self._robots[theirs], gains=gains)
        sums = part[:, self.owned]
        for message in (yield from self._link.collect(TrialScores, self._lent)):
            sums[:, self._lent[message.node]] += message.gains.reshape(len(part), -1)
        return sums

    def add_gradients(self, part: Floats) -> Talk[Floats]:
        self._link.open_round(self._hops)
        for owner, theirs in self._theirs.items():
            x, y = part[theirs].T
            self._link.send(owner, Gradient, robots=self._robots[theirs], x=x, y=y)
        sums = part[self.owned]
        for message in (yield from self._link.collect(Gradient, self._lent)):
            sums[self._lent[message.node]] += np.column_stack([message.x, message.y])
        return sums
