"""Topic names, and who publishes and subscribes to which.

A message for one node goes to a topic of that node, so no other receives it.
"""

from dataclasses import dataclass
from typing import NamedTuple

from sampling_planner.protocol import messages
from sampling_planner.protocol.messages import RobotState, RoundMessage, Sample, Status, Waypoint
from sampling_planner.protocol.mission import Mission

_NAMES = {
    Sample: "samples",
    RobotState: "robot_states",
    Waypoint: "waypoints",
    Status: "status",
    messages.Roster: "rosters",
    messages.TrialPoints: "trial_points",
    messages.TrialScores: "trial_scores",
    messages.Gradient: "gradients",
    messages.Consensus: "consensus",
    messages.SolverRows: "solver_rows",
}
_BETWEEN_NODES = [kind for kind in _NAMES if issubclass(kind, RoundMessage)]
_FROM_ROBOTS = [Sample, RobotState]


class Topic(NamedTuple):
    kind: type
    node: int | None = None

    @property
    def name(self) -> str:
        """Relative, so that a namespace holds a whole mission."""
        return _NAMES[self.kind] if self.node is None else f"node_{self.node}/{_NAMES[self.kind]}"


@dataclass(frozen=True)
class Wiring:
    """`peers` counts the publishers that must be found on some subscriptions before the start."""

    name: str
    subscriptions: list[Topic]
    publications: list[Topic]
    peers: dict[Topic, int]


def static_node_wiring(mission: Mission, node: int) -> Wiring:
    inboxes = [Topic(kind, node) for kind in _FROM_ROBOTS + _BETWEEN_NODES]
    neighbours = mission.network.neighbours(node)
    outboxes = [Topic(kind, neighbour) for neighbour in neighbours for kind in _BETWEEN_NODES]
    return Wiring(f"static_node_{node}", inboxes, [*outboxes, Topic(Waypoint), Topic(Status)], {})


def robots_wiring(mission: Mission, robots: list[int]) -> Wiring:
    nodes = mission.network.nodes
    outboxes = [Topic(kind, node) for node in (None, *nodes) for kind in _FROM_ROBOTS]
    name = f"robot_agent_{robots[0]}"
    return Wiring(name, [Topic(Waypoint)], outboxes, {Topic(Waypoint): len(nodes)})


def recorder_wiring() -> Wiring:
    return Wiring("recorder", [Topic(Sample), Topic(Status)], [], {})
