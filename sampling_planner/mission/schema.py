"""The keys of a mission, with their types and defaults. docs/missions.md says what they mean.

The order of the keys is part of a mission's fingerprint, so add new ones but move none.
"""

from typing import Annotated, Any, Literal

import yaml
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from sampling_planner.geometry.region import Region
from sampling_planner.io.readers.columns import Crs, SampleColumns
from sampling_planner.mission.device_sections import SensorSection, VehicleSection
from sampling_planner.mission.kernel_section import KernelSection, TimeKernelSection
from sampling_planner.mission.planner_section import PlannerSection
from sampling_planner.options import (
    BadKey,
    Count,
    Finite,
    Flag,
    NonNegative,
    Number,
    Point,
    Points,
    Positive,
    Ring,
    Section,
    listed,
)
from sampling_planner.shapes import ShapeSection, checked_region

FORMAT_VERSION = 1
MAX_COUNT = 2_000  # of robots, or of nodes, that are placed by count


def as_yaml(keys: dict[str, Any]) -> str:
    """The text of a file with these keys, in their order, and with short lists on one line."""
    return yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True)


class WeightSection(ShapeSection):
    """A part of the region that counts more, or less, than the rest."""

    weight: Annotated[Finite, Field(ge=0, le=1e6)]


class LatLon(Section):
    """A point in degrees, which may stand for any [x, y]."""

    lat: Number
    lon: Number


class RegionSection(Section):
    """The ground to be mapped. Once it is resolved, `polygon` and `holes` stand in for files."""

    polygon: Ring | None = None
    holes: list[Ring] = Field(default_factory=list)
    file: str | None = None
    pick: str | int | None = None
    no_go: Annotated[list[str], BeforeValidator(listed), Field(exclude=True)] = Field(
        default_factory=list
    )
    crs: Crs | None = None
    margin: NonNegative = 0.0
    weights: list[WeightSection] | None = None

    def build(self) -> Region:
        """The region within `polygon` and `holes`. Raises BadKey if they make none."""
        assert self.polygon is not None
        return checked_region(self.polygon, self.holes, "region")

    @model_validator(mode="after")
    def _drawn_one_way(self) -> "RegionSection":
        if self.polygon is None and self.file is None:
            raise BadKey("polygon", "missing. List the corners, or name a boundary file.")
        if self.file is not None and (self.polygon is not None or self.holes):
            raise BadKey("file", "stands in for polygon and holes. Remove it, or them.")
        if self.pick is not None and self.file is None:
            raise BadKey("pick", "chooses among the outlines of a file. Remove it.")
        return self


class PriorSamplesSection(SampleColumns):
    """Measurements from before the mission: files, or rows of x, y, time and value."""

    file: Annotated[list[str], BeforeValidator(listed), Field(min_length=1)] | None = None
    age: NonNegative | None = None
    points: list[Annotated[list[Number], Field(min_length=4, max_length=4)]] | None = None

    @model_validator(mode="after")
    def _given_one_way(self) -> "PriorSamplesSection":
        if (self.file is None) == (self.points is None):
            raise ValueError("give either a file, or points as rows of x, y, time and value.")
        if any(row[2] > 0 for row in self.points or ()):
            raise BadKey("points", "a time is after 0. Prior samples come before the first step.")
        return self


Axis = Literal["x", "y", "t"]


class Wave(Section):
    """A term of the mean that is periodic along one axis."""

    sin: Axis | None = None
    cos: Axis | None = None
    period: Positive

    @model_validator(mode="after")
    def _one_shape(self) -> "Wave":
        if (self.sin is None) == (self.cos is None):
            raise ValueError("give either sin or cos, as in {sin: x, period: 10}.")
        return self


def _by_shape(given: Any) -> str:
    return "<keys>" if isinstance(given, dict | Section) else "<value>"


BasisTerm = Annotated[
    Annotated[Literal["constant", "x", "y", "t"], Tag("<value>")] | Annotated[Wave, Tag("<keys>")],
    Discriminator(_by_shape),
]


class BasisSection(Section):
    """A mean that is a sum of these terms, with unknown coefficients."""

    basis: Annotated[list[BasisTerm], Field(min_length=1)]

    @model_validator(mode="after")
    def _distinct(self) -> "BasisSection":
        if any(term in self.basis[:index] for index, term in enumerate(self.basis)):
            raise BadKey("basis", "a term is listed twice. Remove one.")
        return self


Mean = Annotated[
    Annotated[Number, Tag("<value>")] | Annotated[BasisSection, Tag("<keys>")],
    Discriminator(_by_shape),
]


def _by_rank(given: Any) -> str:
    if isinstance(given, str):
        return "<word>"
    return "<matrix>" if isinstance(given, list) else "<value>"


class PriorSection(Section):
    """The Bayesian model's prior on the variance and on the mean's coefficients."""

    beta: list[Number] | None = None
    beta_correlation: Annotated[
        Annotated[Positive, Tag("<value>")]
        | Annotated[list[list[Number]], Tag("<matrix>")]
        | Annotated[Literal["flat"], Tag("<word>")],
        Discriminator(_by_rank),
    ] = "flat"
    nu: Positive = 4.0
    q: Positive | None = None


class ModelSection(Section):
    """How the field varies, and how much a measurement errs."""

    variance: Positive
    noise_variance: NonNegative = 0.0
    mean: Mean = Field(default_factory=lambda: BasisSection(basis=["constant"]))
    space: KernelSection
    time: TimeKernelSection | None = None
    prior: PriorSection | None = None
    unit: str | None = None
    learn: Flag | None = None

    @model_validator(mode="after")
    def _learned_one_way(self) -> "ModelSection":
        if self.learn and self.prior is not None:
            raise BadKey("prior", "model.learn estimates the variance as well. Remove one of them.")
        return self


class Group(Section):
    """Nodes or robots, placed by the user or by count."""

    count: Annotated[int, Field(strict=True, ge=1, le=MAX_COUNT)] | None = None
    positions: Points | None = None

    @model_validator(mode="after")
    def _placed_one_way(self) -> "Group":
        if self.positions is not None and self.count not in (None, len(self.positions)):
            problem = f"is {self.count}, but {len(self.positions)} positions are given. Remove one."
            raise BadKey("count", problem)
        return self


class NodesSection(Group):
    """The static nodes."""

    radio_range: Positive | None = None


def _by_count(given: Any) -> str:
    return "<each>" if isinstance(given, list) else "<all>"


PerRobot = Annotated[
    Annotated[Positive, Tag("<all>")] | Annotated[list[Positive], Tag("<each>")],
    Discriminator(_by_count),
]


PerRobotOrZero = Annotated[
    Annotated[NonNegative, Tag("<all>")] | Annotated[list[NonNegative], Tag("<each>")],
    Discriminator(_by_count),
]


def for_robot(given: PerRobot | None, robot: int) -> float | None:
    """A robot's own value, by its number from 1, of a key that has one for all or one for each."""
    return given[robot - 1] if isinstance(given, list) else given


class RobotsSection(Group):
    """The robots. Lengths are in the mission's unit, and times in seconds."""

    depot: Point | None = None
    max_step: PerRobot | None = None
    min_separation: NonNegative = 0.0
    speed: PerRobot | None = None
    measurement_time: NonNegative | None = None
    endurance: PerRobot | None = None
    height: Positive | None = None
    silence_timeout: Positive = 3.0
    outage_patience: Positive | None = None
    turn_radius: PerRobotOrZero | None = None
    return_home: Flag | None = None
    battery_change: NonNegative | None = None

    @property
    def number(self) -> int:
        """How many robots there are."""
        return self.count or len(self.positions or ())

    @model_validator(mode="after")
    def _has_robots(self) -> "RobotsSection":
        if self.positions is None and self.count is None:
            raise BadKey("positions", "missing. List the start positions, or give a count.")
        return self

    @model_validator(mode="after")
    def _has_limits_for_each(self) -> "RobotsSection":
        for key in ("max_step", "speed", "endurance", "turn_radius"):
            given = getattr(self, key)
            if isinstance(given, list) and len(given) != self.number:
                raise BadKey(
                    key,
                    f"is a list of {len(given)}, but the mission has {self.number} robots. Give "
                    "one number for all, or one for each.",
                )
        return self


class SensingSection(Section):
    """A sensor that reads while its robot moves."""

    rate: Positive
    outliers: Literal["keep", "drop"] | None = None  # spikes are dropped unless they are kept


class FieldSection(SampleColumns):
    """The file that holds a simulation's true field."""

    file: str
    frame_duration: Positive | None = None
    noise_variance: NonNegative | None = None


class ModelChange(Section):
    """The parts of the model that an operator replaces."""

    variance: Positive | None = None
    noise_variance: Positive | None = None
    space: KernelSection | None = None
    time: TimeKernelSection | None = None


class EventSection(Section):
    """A failure, a recovery or an operator's change in a simulation."""

    step: Count | None = None
    time: NonNegative | None = None
    robot: Count | None = None
    node: Count | None = None
    action: Literal["fail", "recover", "change"]
    region: ShapeSection | None = None
    model: ModelChange | None = None

    @model_validator(mode="after")
    def _fits_action(self) -> "EventSection":
        if self.step is None and self.time is None:
            raise BadKey("step", "missing. Give it, or in a mission with a duration the time.")
        if self.step is not None and self.time is not None:
            raise BadKey("time", "an event has either a step or a time. Remove one.")
        changes = self.region is not None or self.model is not None
        subjects = (self.robot is not None) + (self.node is not None)
        if self.action == "change" and (subjects or not changes):
            raise ValueError("a change takes a region or a model, and no robot.")
        if self.action != "change" and (subjects != 1 or changes):
            raise ValueError(f"'{self.action}' takes a robot or a node, and no region or model.")
        return self


class NetworkSection(Section):
    """The faults and the rate of a simulation's radio."""

    loss: Annotated[Finite, Field(ge=0, le=0.9)] = 0.0
    duplicate: Annotated[Finite, Field(ge=0, le=1)] = 0.0
    delay: NonNegative = 0.0
    bitrate: Positive | None = None


class SimulationSection(Section):
    """What a simulation knows and the planners do not."""

    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    field: FieldSection | None = None
    events: list[EventSection] = Field(default_factory=list)
    network: NetworkSection | None = None


class MissionDocument(Section):
    """All keys of a mission, checked. It is never changed; `with_keys` makes another."""

    format_version: int = FORMAT_VERSION
    region: RegionSection
    model: ModelSection
    prior_samples: PriorSamplesSection | None = None
    static_nodes: NodesSection | None = None
    robots: RobotsSection
    vehicles: list[VehicleSection] | None = None
    sensors: list[SensorSection] | None = None
    planner: PlannerSection = Field(default_factory=PlannerSection)
    steps: Count | None = None
    step_duration: Positive = 1.0
    duration: Positive | None = None
    sensing: SensingSection | None = None
    simulation: SimulationSection = Field(default_factory=SimulationSection)
