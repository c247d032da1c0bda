"""Who sends each kind of message and who reads it, for both transports.

`ros.topics` makes each process's publishers and subscriptions from these tables, and
`simulation.local` its deliveries.
"""

from enum import Enum, Flag, auto
from typing import NamedTuple

from sampling_planner.protocol.core import messages
from sampling_planner.protocol.core.actor import Outgoing


class Role(Flag):
    """The parties to a mission. A robot that is a real or Gazebo vehicle has two roles."""

    NOBODY = 0
    NODE = auto()
    ROBOT = auto()
    VEHICLE = auto()  # follows where the others are, and claims the legs of its way home
    BASE = auto()
    OPERATOR = auto()


class Address(Enum):
    """Which of a route's readers a message is for."""

    ALL = auto()
    INBOX = auto()  # the one that `Outgoing.node` numbers, on a topic of its own
    RECEIVER = auto()  # the one that `Outgoing.node` numbers, on a topic that all share
    ITS_ROBOT = auto()  # of the robots, the one in the message's field `robot`, or all if that is 0


class Route(NamedTuple):
    """The way of one kind of message."""

    kind: type
    topic: str
    senders: Role
    readers: Role
    address: Address = Address.ALL
    # They have no use for it, but the `local` radio reaches them. Each delivery there draws random
    # numbers, so these are part of what a seed means.
    bystanders: Role = Role.NOBODY

    @property
    def is_for_one(self) -> bool:
        """Whether `Outgoing.node` says who is to get its messages."""
        return self.address in (Address.INBOX, Address.RECEIVER)


class Routes:
    """All routes of one kind of mission."""

    def __init__(self, *routes: Route) -> None:
        self.all = routes
        self._by_kind = {(route.kind, route.is_for_one): route for route in routes}

    def of(self, outgoing: Outgoing) -> Route:
        """The route that a message takes."""
        return self._by_kind[type(outgoing.message), outgoing.node is not None]


_NODE = Role.NODE
_ROBOT = Role.ROBOT
_VEHICLE = Role.VEHICLE
_BASE = Role.BASE

# A node that carries a sensor sends on this route too, from its first sample on.
_SAMPLES = Route(messages.Sample, "samples", _ROBOT, _BASE)
_RECEIPTS = Route(messages.Receipt, "receipts", _BASE, _ROBOT, Address.ITS_ROBOT)
_WAY_HOME = Route(messages.TourState, "tour_states", _VEHICLE, _VEHICLE | _BASE)

WITH_NODES = Routes(
    Route(messages.Sample, "samples", _ROBOT, _NODE, Address.INBOX),
    Route(messages.RobotState, "robot_states", _ROBOT, _NODE, Address.INBOX),
    Route(messages.Roster, "rosters", _NODE, _NODE, Address.INBOX),
    Route(messages.TrialPoints, "trial_points", _NODE, _NODE, Address.INBOX),
    Route(messages.PlanPoints, "plan_points", _NODE, _NODE, Address.INBOX),
    Route(messages.TrialScores, "trial_scores", _NODE, _NODE, Address.INBOX),
    Route(messages.Gradient, "gradients", _NODE, _NODE, Address.INBOX),
    Route(messages.Consensus, "consensus", _NODE, _NODE, Address.INBOX),
    Route(messages.SolverRows, "solver_rows", _NODE, _NODE, Address.INBOX),
    Route(messages.Heartbeat, "heartbeats", _NODE, _NODE, Address.INBOX),
    _SAMPLES,
    Route(messages.Status, "status", _NODE, _BASE),
    Route(messages.Waypoint, "waypoints", _NODE, _ROBOT | _VEHICLE | _BASE, Address.ITS_ROBOT),
    _RECEIPTS,
    Route(messages.RobotState, "robot_states", _ROBOT, _VEHICLE | _BASE),
    _WAY_HOME,
)

AMONG_PLANNING_ROBOTS = Routes(
    _SAMPLES,
    Route(messages.Status, "status", _ROBOT, _BASE),
    Route(messages.CrewView, "crew_views", _ROBOT, _ROBOT | _BASE),
    Route(messages.PlanSummary, "plan_summaries", _ROBOT, _ROBOT, bystanders=_BASE),
    Route(messages.Leg, "legs", _ROBOT, _ROBOT, bystanders=_BASE),
    Route(messages.PlanProgress, "plan_progress", _ROBOT, _BASE, bystanders=_ROBOT),
    Route(messages.Waypoint, "waypoints", _ROBOT, _ROBOT | _BASE),
    Route(messages.Heartbeat, "heartbeats", _ROBOT, _ROBOT, Address.RECEIVER),
    Route(messages.RobotState, "robot_states", _ROBOT, _ROBOT | _BASE),
    Route(messages.MissionUpdate, "updates", Role.OPERATOR, _ROBOT),
    _RECEIPTS,
    Route(messages.PlannedSamples, "planned_samples", _ROBOT, _ROBOT, Address.INBOX),
    _WAY_HOME,
)

ON_TOURS = Routes(
    _SAMPLES,
    Route(messages.Status, "status", _ROBOT, _BASE),
    Route(messages.RobotState, "robot_states", _ROBOT, _BASE, bystanders=_ROBOT),
    Route(messages.TourState, "tour_states", _ROBOT, _ROBOT | _BASE),
    _RECEIPTS,
)

TIMED = Routes(
    Route(messages.LogBatch, "log_batches", _ROBOT, _BASE),
    Route(messages.RobotState, "robot_states", _ROBOT, _BASE),
    Route(messages.TourState, "tour_states", _ROBOT, _ROBOT | _BASE),
    _RECEIPTS,
    Route(messages.PathReport, "path_reports", _ROBOT, _NODE),
    Route(messages.AverageRequest, "average_requests", _NODE, _ROBOT, Address.ITS_ROBOT),
    Route(messages.PathOrder, "path_orders", _NODE, _ROBOT | _NODE, Address.ITS_ROBOT),
    Route(messages.Briefing, "briefings", _NODE, _NODE),
    Route(messages.Consensus, "consensus", _NODE, _NODE),
    Route(messages.Heartbeat, "heartbeats", _NODE, _NODE, Address.INBOX),
    Route(messages.Status, "status", _NODE, _BASE),
)
