"""Topic names, and who publishes and subscribes to which.

A message for one node goes to a topic of that node, so no other receives it.
"""

from dataclasses import dataclass
from typing import NamedTuple

from sampling_planner.protocol import messages
from sampling_planner.protocol.messages import (
    CrewView,
    MissionUpdate,
    PlannedSamples,
    PlanProgress,
    RobotState,
    Sample,
    Status,
    Waypoint,
)
from sampling_planner.protocol.mission import Mission, NodeMission, TourMission

_BETWEEN_NODES = {
    messages.Roster: "rosters",
    messages.TrialPoints: "trial_points",
    messages.TrialScores: "trial_scores",
    messages.Gradient: "gradients",
    messages.Consensus: "consensus",
    messages.SolverRows: "solver_rows",
}
_FROM_ROBOTS = {Sample: "samples", RobotState: "robot_states"}
_AMONG_ROBOTS = {
    CrewView: "crew_views",
    messages.PlanSummary: "plan_summaries",
    messages.Leg: "legs",
}
_NAMES: dict[type, str] = {
    **_BETWEEN_NODES,
    **_FROM_ROBOTS,
    **_AMONG_ROBOTS,
    messages.TourState: "tour_states",
    Waypoint: "waypoints",
    Status: "status",
    PlannedSamples: "planned_samples",
    PlanProgress: "plan_progress",
    MissionUpdate: "updates",
}


class Topic(NamedTuple):
    kind: type
    receiver: int | None = None

    @property
    def name(self) -> str:
        """Relative, so that a namespace holds a whole mission."""
        if self.receiver is None:
            return _NAMES[self.kind]
        receiver = "robot" if self.kind is PlannedSamples else "node"
        return f"{receiver}_{self.receiver}/{_NAMES[self.kind]}"


@dataclass(frozen=True)
class Wiring:
    """`peers` counts the publishers that must be found on some subscriptions before the start."""

    name: str
    subscriptions: list[Topic]
    publications: list[Topic]
    peers: dict[Topic, int]


def static_node_wiring(mission: NodeMission, node: int) -> Wiring:
    inboxes = [Topic(kind, node) for kind in (*_FROM_ROBOTS, *_BETWEEN_NODES)]
    neighbours = mission.network.neighbours(node)
    outboxes = [Topic(kind, neighbour) for neighbour in neighbours for kind in _BETWEEN_NODES]
    return Wiring(f"static_node_{node}", inboxes, [*outboxes, Topic(Waypoint), Topic(Status)], {})


def robots_wiring(mission: Mission, robots: list[int]) -> Wiring:
    name = f"robot_agent_{robots[0]}"
    if isinstance(mission, TourMission):
        states = Topic(messages.TourState)
        return Wiring(name, [states], [states, Topic(Sample), Topic(Status)], {})
    outboxes = [Topic(kind, node) for node in (None, *mission.nodes) for kind in _FROM_ROBOTS]
    if mission.nodes:
        return Wiring(name, [Topic(Waypoint)], outboxes, {Topic(Waypoint): len(mission.nodes)})
    shared = [Topic(kind) for kind in (*_AMONG_ROBOTS, Waypoint)]
    inboxes = [Topic(RobotState), Topic(MissionUpdate), *(Topic(PlannedSamples, r) for r in robots)]
    outboxes += [
        Topic(Status),
        Topic(PlanProgress),
        *(Topic(PlannedSamples, r) for r in mission.robots),
    ]
    return Wiring(name, shared + inboxes, shared + outboxes, {})


def recorder_wiring(mission: Mission) -> Wiring:
    kinds = [Sample, Status] if mission.nodes else [Sample, Status, CrewView, PlanProgress]
    return Wiring("recorder", [Topic(kind) for kind in kinds], [], {})
