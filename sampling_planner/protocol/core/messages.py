"""The messages. Each mirrors the file of its name in msg/, which describes the fields."""

import math
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.model.readings import ReadingId

# Anything larger counts as infinite, since its square or product would overflow further on.
MAX_MAGNITUDE = 1e30
# In region sizes: how far an update may move the region. Any farther, it is in another frame.
MAX_REGION_SHIFT = 100
# A `TourState` has a bit for each stop, in words of this length.
WORD_BITS = 32


@dataclass(frozen=True)
class Sample:
    """One reading. `robot` is its source, and `step` its number among that source's readings."""

    robot: int
    step: int
    time: float
    x: float
    y: float
    value: float
    elapsed: float = 0.0
    unix_time: float = 0.0
    simulated: bool = False

    @property
    def id(self) -> ReadingId:
        """`step` numbers a source's own readings, whatever the others have done by then."""
        return ReadingId(source=self.robot, sequence=self.step)


@dataclass(frozen=True)
class RobotState:
    """Where a robot stands after a step, or the leg that it is on."""

    robot: int
    step: int
    x: float
    y: float
    goal_x: float
    goal_y: float
    samples: int = 0
    abandoned_step: int = 0
    busy: bool = False
    sampled: bool = False
    finished: bool = False
    stranded: bool = False
    fault: str = ""
    # A state that differs only in this is a repeat.
    clock: float = field(default=0.0, compare=False)

    @property
    def last_reading(self) -> ReadingId:
        """The sample that it has taken where it stands, if it has `sampled`."""
        return ReadingId(source=self.robot, sequence=self.step)

    @property
    def track(self) -> "RobotTrack":
        """The leg that it is on."""
        return RobotTrack(self.robot, self.step, self.x, self.y, self.goal_x, self.goal_y)


@dataclass(frozen=True)
class Receipt:
    """The base confirms a robot's samples or its end. With robot 0 it is the base's heartbeat."""

    robot: int
    steps: Ints
    robots: Ints
    tracks: list["RobotTrack"] = field(default_factory=list)
    stretches: list["Stretch"] = field(default_factory=list)


@dataclass(frozen=True)
class Heartbeat:
    """A node or a planning robot is alive, and perhaps waits for a message."""

    node: int
    receiver: int
    step: int
    wanted_step: int
    wanted_view: int
    wanted_round: int
    refused_step: int
    beats: Ints = field(default_factory=lambda: np.empty(0, dtype=int))
    vehicle_wait: float = 0.0


class Action(IntEnum):
    """What a `Waypoint` tells its robot. `WAIT` means that the step is not yet planned."""

    MOVE = 0
    HOLD = 1
    WAIT = 2


@dataclass(frozen=True)
class Waypoint:
    """A robot's order for a step."""

    node: int
    robot: int
    step: int
    action: int
    x: float
    y: float
    absent: Ints = field(default_factory=lambda: np.empty(0, dtype=int))


@dataclass(frozen=True)
class RobotTrack:
    """A leg that a robot is somewhere on. A `parked` one is silent, and is planned round."""

    robot: int
    step: int
    x: float
    y: float
    goal_x: float
    goal_y: float
    parked: bool = False

    @property
    def position(self) -> Floats:
        """The start (2,) of the leg."""
        return np.array([self.x, self.y])

    @property
    def segment(self) -> Floats:
        """The start and the end (2, 2) of the leg."""
        return np.array([[self.x, self.y], [self.goal_x, self.goal_y]])


@dataclass(frozen=True)
class Status:
    """What a step has cost a node or a planning robot, and what it has estimated."""

    node: int
    step: int
    samples_collected: int
    samples_held: int
    robots_silent: int
    rounds: int
    messages: int
    bytes: int
    planning_seconds: float = 0.0
    unconverged_solves: int = 0
    sigma_mean: float = 0.0
    variance: float = 0.0
    noise_variance: float = 0.0
    length_scale: float = 0.0
    time_scale: float = 0.0
    elapsed: float = 0.0
    nodes_absent: int = 0
    fallbacks: int = 0


@dataclass(frozen=True)
class RoundMessage:
    """From one node or robot to others. All count the rounds alike, so no order is assumed."""

    node: int
    step: int
    view: int
    round: int


@dataclass(frozen=True)
class Roster(RoundMessage):
    """The samples and the robots that are in a neighbour's range."""

    samples: list[Sample]
    tracks: list[RobotTrack]


@dataclass(frozen=True)
class TrialPoints(RoundMessage):
    """Where an owner proposes to send its robots."""

    robots: Ints
    x: Floats
    y: Floats


@dataclass(frozen=True)
class PlanPoints(RoundMessage):
    """The planned samples that matter to a neighbour."""

    x: Floats
    y: Floats
    steps: Ints
    robots: Ints


@dataclass(frozen=True)
class TrialScores(RoundMessage):
    """A node's share of what each trial point would gain."""

    robots: Ints
    gains: Floats


@dataclass(frozen=True)
class Gradient(RoundMessage):
    """A node's share of the gradient at a neighbour's points."""

    robots: Ints
    x: Floats
    y: Floats


@dataclass(frozen=True)
class Consensus(RoundMessage):
    """Part of a sum or a maximum over all nodes."""

    values: Floats


@dataclass(frozen=True)
class SolverRows(RoundMessage):
    """The rows of a linear solve that a neighbour needs."""

    values: Floats


@dataclass(frozen=True, eq=False)
class MissionUpdate:
    """An operator's change to the region or the model. What is empty or 0 stays as it is."""

    x: Floats = field(default_factory=lambda: np.empty(0))
    y: Floats = field(default_factory=lambda: np.empty(0))
    ring_sizes: Ints = field(default_factory=lambda: np.empty(0, dtype=int))
    space_kernel: str = ""
    space_length_scale: float = 0.0
    space_range: float = 0.0
    time_kernel: str = ""
    time_length_scale: float = 0.0
    time_range: float = 0.0
    variance: float = 0.0
    noise_variance: float = 0.0


@dataclass(frozen=True)
class CrewView(RoundMessage):
    """Whom a planning robot has heard in this step, and the revision of the mission that it has."""

    robots: Ints
    replan: int
    revision: int
    update: MissionUpdate
    tracks: list[RobotTrack]


@dataclass(frozen=True)
class PlanSummary(RoundMessage):
    """A planning robot's share of the objective, and the box round its samples."""

    level: float
    cost: float
    west: float
    south: float
    east: float
    north: float


@dataclass(frozen=True)
class PlannedSamples(RoundMessage):
    """A planning robot's trajectory, for a robot whose cells can touch its own."""

    receiver: int
    x: Floats
    y: Floats
    steps: Ints


@dataclass(frozen=True)
class Leg(RoundMessage):
    """Where a planning robot means to drive next."""

    robots: Ints
    goal_x: float
    goal_y: float


@dataclass(frozen=True)
class PlanProgress:
    """The objective after each iteration of a step's search."""

    step: int
    covering: Floats


class Phase(IntEnum):
    """What a `TourState` says that its robot is doing."""

    BUSY = 0
    IDLE = 1
    FINISHED = 2
    RECHARGING = 3


@dataclass(frozen=True)
class TourState:
    """All that a robot in traffic has to tell the others: its claim, and its stops."""

    robot: int
    serial: int
    step: int
    phase: int
    clock: float
    x: float
    y: float
    goal_x: float
    goal_y: float
    target_x: float
    target_y: float
    claim_number: int
    blocker: int
    seconds_left: float
    seen: Ints
    own: Ints
    done: Ints
    simulated: bool = False
    held: bool = False
    via_x: Floats = field(default_factory=lambda: np.empty(0))
    via_y: Floats = field(default_factory=lambda: np.empty(0))
    waiting: bool = False

    @property
    def claim(self) -> Floats:
        """The points (n, 2) of the line that it claims. Only a timed mission has more than two."""
        via = zip(self.via_x.tolist(), self.via_y.tolist(), strict=True)
        return np.array([(self.x, self.y), *via, (self.goal_x, self.goal_y)])

    @property
    def target(self) -> Floats:
        """Where (2,) it is bound for."""
        return np.array([self.target_x, self.target_y])

    @property
    def track(self) -> RobotTrack:
        """Its claim, with the serial in place of a step."""
        return RobotTrack(self.robot, self.serial, self.x, self.y, self.goal_x, self.goal_y)


@dataclass(frozen=True)
class Stretch:
    """The line that a robot of a timed mission has claimed, with the serial of that state."""

    robot: int
    serial: int
    x: Floats
    y: Floats

    @property
    def points(self) -> Floats:
        """Its corners (n, 2)."""
        return np.column_stack([self.x, self.y])


@dataclass(frozen=True)
class LogBatch:
    """About a second of a robot's readings and of its track, in a timed mission."""

    robot: int
    number: int
    steps: Ints
    times: Floats
    x: Floats
    y: Floats
    values: Floats
    track_times: Floats
    track_x: Floats
    track_y: Floats
    unix_start: float = 0.0
    simulated: bool = False


@dataclass(frozen=True)
class PathReport:
    """What the nodes need to know of a robot in a timed mission."""

    robot: int
    serial: int
    clock: float
    plan: int
    available: bool
    finished: bool
    x: float
    y: float
    goal_x: float
    goal_y: float
    departure_x: float
    departure_y: float
    heading: Floats
    departure_time: float
    speed: float
    battery_ends: float
    length_left: float
    delay: float
    first_average: int
    average_times: Floats
    average_x: Floats
    average_y: Floats
    average_values: Floats


@dataclass(frozen=True)
class AverageRequest:
    """A node has missed some of a robot's averages."""

    node: int
    robot: int
    first_average: int


@dataclass(frozen=True)
class PathOrder:
    """A robot's route in a timed mission, from its departure on."""

    node: int
    robot: int
    plan: int
    x: Floats
    y: Floats
    halts: Ints
    ends_at: float
    lead: float


@dataclass(frozen=True)
class Briefing:
    """A node calls others to make a plan, and gives them all the same start."""

    node: int
    plan: int
    opening: bool
    members: Ints
    reports: list[PathReport]
    remaining: list[PathOrder]


def words_for(stops: int) -> int:
    """The length of a `TourState`'s `own` and `done`."""
    return math.ceil(stops / WORD_BITS)


Message = (
    Receipt
    | Heartbeat
    | TourState
    | Sample
    | RobotState
    | Waypoint
    | Status
    | RoundMessage
    | MissionUpdate
    | PlanProgress
    | LogBatch
    | PathReport
    | AverageRequest
    | PathOrder
    | Briefing
)
