"""Topic names, and who publishes and subscribes to which.

A message for one node goes to a topic of that node, so no other receives it.
"""

from typing import NamedTuple

from sampling_planner.protocol.core import messages
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.messages import (
    CrewView,
    Heartbeat,
    MissionUpdate,
    PlannedSamples,
    PlanProgress,
    Receipt,
    RobotState,
    Sample,
    Status,
    TourState,
    Waypoint,
)
from sampling_planner.protocol.core.mission import Mission, NodeMission, TourMission

_BETWEEN_NODES = {
    messages.Roster: "rosters",
    messages.TrialPoints: "trial_points",
    messages.PlanPoints: "plan_points",
    messages.TrialScores: "trial_scores",
    messages.Gradient: "gradients",
    messages.Consensus: "consensus",
    messages.SolverRows: "solver_rows",
    Heartbeat: "heartbeats",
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
    TourState: "tour_states",
    Waypoint: "waypoints",
    Receipt: "receipts",
    Status: "status",
    PlannedSamples: "planned_samples",
    PlanProgress: "plan_progress",
    MissionUpdate: "updates",
}


class Topic(NamedTuple):
    kind: type
    receiver: int | None = None

    @classmethod
    def of(cls, outgoing: Outgoing, mission: Mission) -> "Topic":
        """Robots share one topic for their heartbeats, which name their receiver."""
        kind = type(outgoing.message)
        return cls(kind, None if kind is Heartbeat and not mission.nodes else outgoing.node)

    @property
    def name(self) -> str:
        """Relative, so that a namespace holds a whole mission."""
        if self.receiver is None:
            return _NAMES[self.kind]
        receiver = "robot" if self.kind is PlannedSamples else "node"
        return f"{receiver}_{self.receiver}/{_NAMES[self.kind]}"


class Wiring(NamedTuple):
    subscriptions: list[Topic]
    publications: list[Topic]


def static_node_wiring(mission: NodeMission, node: int) -> Wiring:
    inboxes = [Topic(kind, node) for kind in (*_FROM_ROBOTS, *_BETWEEN_NODES)]
    neighbours = mission.network.neighbours(node)
    outboxes = [Topic(kind, neighbour) for neighbour in neighbours for kind in _BETWEEN_NODES]
    return Wiring(inboxes, [*outboxes, Topic(Waypoint), Topic(Status)])


def robots_wiring(mission: Mission, robots: list[int]) -> Wiring:
    outboxes = [Topic(kind, node) for node in (None, *mission.nodes) for kind in _FROM_ROBOTS]
    if mission.nodes:
        return Wiring([Topic(Waypoint), Topic(Receipt)], outboxes)
    if isinstance(mission, TourMission):
        return Wiring(
            [Topic(TourState), Topic(Receipt)], [*outboxes, Topic(TourState), Topic(Status)]
        )
    shared = [Topic(kind) for kind in (*_AMONG_ROBOTS, Waypoint, Heartbeat)]
    inboxes = [Topic(kind) for kind in (RobotState, MissionUpdate, Receipt)]
    inboxes += [Topic(PlannedSamples, robot) for robot in robots]
    outboxes += [
        Topic(Status),
        Topic(PlanProgress),
        *(Topic(PlannedSamples, r) for r in mission.robots),
    ]
    return Wiring(shared + inboxes, shared + outboxes)


def vehicle_wiring(mission: Mission, robot: int) -> Wiring:
    """A vehicle also follows where the others are, and claims the legs of its way home."""
    heard, said = robots_wiring(mission, [robot])
    if not isinstance(mission, TourMission):
        heard, said = [*heard, Topic(RobotState), Topic(TourState)], [*said, Topic(TourState)]
    return Wiring(list(dict.fromkeys(heard)), said)


def recorder_wiring(mission: Mission) -> Wiring:
    kinds: list[type] = [Sample, Status, RobotState, TourState]
    if not isinstance(mission, TourMission):
        kinds += [Waypoint] if mission.nodes else [CrewView, PlanProgress, Waypoint]
    return Wiring([Topic(kind) for kind in kinds], [Topic(Receipt)])
