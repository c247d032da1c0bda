"""The messages. Each mirrors the file of its name in msg/, which describes the fields."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.model.readings import ReadingId


@dataclass(frozen=True)
class Sample:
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


@dataclass(frozen=True)
class Receipt:
    robot: int
    steps: Ints
    robots: Ints
    tracks: list["RobotTrack"] = field(default_factory=list)


@dataclass(frozen=True)
class Heartbeat:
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
    MOVE = 0
    HOLD = 1
    WAIT = 2


@dataclass(frozen=True)
class Waypoint:
    node: int
    robot: int
    step: int
    action: int
    x: float
    y: float
    absent: Ints = field(default_factory=lambda: np.empty(0, dtype=int))


@dataclass(frozen=True)
class RobotTrack:
    robot: int
    step: int
    x: float
    y: float
    goal_x: float
    goal_y: float
    parked: bool = False

    @property
    def position(self) -> Floats:
        return np.array([self.x, self.y])

    @property
    def segment(self) -> Floats:
        return np.array([[self.x, self.y], [self.goal_x, self.goal_y]])


@dataclass(frozen=True)
class Status:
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
    samples: list[Sample]
    tracks: list[RobotTrack]


@dataclass(frozen=True)
class TrialPoints(RoundMessage):
    robots: Ints
    x: Floats
    y: Floats


@dataclass(frozen=True)
class PlanPoints(RoundMessage):
    x: Floats
    y: Floats
    steps: Ints
    robots: Ints


@dataclass(frozen=True)
class TrialScores(RoundMessage):
    robots: Ints
    gains: Floats


@dataclass(frozen=True)
class Gradient(RoundMessage):
    robots: Ints
    x: Floats
    y: Floats


@dataclass(frozen=True)
class Consensus(RoundMessage):
    values: Floats


@dataclass(frozen=True)
class SolverRows(RoundMessage):
    values: Floats


@dataclass(frozen=True, eq=False)
class MissionUpdate:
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
    robots: Ints
    replan: int
    revision: int
    update: MissionUpdate
    tracks: list[RobotTrack]


@dataclass(frozen=True)
class PlanSummary(RoundMessage):
    level: float
    cost: float
    west: float
    south: float
    east: float
    north: float


@dataclass(frozen=True)
class PlannedSamples(RoundMessage):
    receiver: int
    x: Floats
    y: Floats
    steps: Ints


@dataclass(frozen=True)
class Leg(RoundMessage):
    robots: Ints
    goal_x: float
    goal_y: float


@dataclass(frozen=True)
class PlanProgress:
    step: int
    covering: Floats


class Phase(IntEnum):
    BUSY = 0
    IDLE = 1
    FINISHED = 2
    RECHARGING = 3


@dataclass(frozen=True)
class TourState:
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

    @property
    def claim(self) -> Floats:
        return np.array([[self.x, self.y], [self.goal_x, self.goal_y]])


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
)


def payload_bytes(part: object) -> int:
    """The size of a message, without headers or padding: 4 per integer and 8 per float."""
    if isinstance(part, bool):
        return 1
    if isinstance(part, int):
        return 4
    if isinstance(part, float):
        return 8
    if isinstance(part, np.ndarray):
        return 4 + part.size * (8 if part.dtype.kind == "f" else 4)
    if isinstance(part, str):
        return 5 + len(part)
    if isinstance(part, list):
        return 4 + sum(map(payload_bytes, part))
    return sum(map(payload_bytes, vars(part).values()))
