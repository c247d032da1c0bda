"""The keys of a mission file, with their types and defaults."""

import inspect
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from sampling_planner.io.readers.columns import Crs, SampleColumns
from sampling_planner.mission.device_sections import SensorSection, VehicleSection
from sampling_planner.model.covariance.kernels import KERNELS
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
    suggest,
)

FORMAT_VERSION = 1


class ShapeSection(Section):
    polygon: Ring
    holes: list[Ring] = Field(default_factory=list)


class WeightSection(ShapeSection):
    weight: Annotated[Finite, Field(ge=0, le=1e6)]


class LatLon(Section):
    lat: Number
    lon: Number


class RegionSection(Section):
    """Once the mission is read, `polygon` and `holes` stand in for the files."""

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
    file: str | None = None
    age: NonNegative | None = None
    points: list[Annotated[list[Number], Field(min_length=4, max_length=4)]] | None = None

    @model_validator(mode="after")
    def _given_one_way(self) -> "PriorSamplesSection":
        if (self.file is None) == (self.points is None):
            raise ValueError("give either a file, or points as rows of x, y, time and value.")
        if any(row[2] > 0 for row in self.points or ()):
            raise BadKey("points", "a time is after 0. Prior samples come before the first step.")
        return self


class KernelSection(Section):
    kernel: str
    length_scale: Positive | None = None
    range: Positive | None = None

    @property
    def parameters(self) -> dict[str, float]:
        return self.model_dump(exclude={"kernel"}, exclude_none=True)

    @model_validator(mode="after")
    def _fits_kernel(self) -> "KernelSection":
        if self.kernel not in KERNELS:
            raise BadKey("kernel", f"unknown kernel. {suggest(self.kernel, list(KERNELS))}")
        needed = list(inspect.signature(KERNELS[self.kernel]).parameters)
        for key in sorted(set(needed) ^ set(self.parameters)):
            fault = "missing" if key in needed else "not used"
            raise BadKey(key, f"{fault}. The {self.kernel} kernel takes {' and '.join(needed)}.")
        return self


Axis = Literal["x", "y", "t"]


class Wave(Section):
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
    variance: Positive
    noise_variance: NonNegative = 0.0
    mean: Mean = Field(default_factory=lambda: BasisSection(basis=["constant"]))
    space: KernelSection
    time: KernelSection | None = None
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

    count: Annotated[int, Field(strict=True, ge=1, le=2_000)] | None = None
    positions: Points | None = None

    @model_validator(mode="after")
    def _placed_one_way(self) -> "Group":
        if self.positions is not None and self.count not in (None, len(self.positions)):
            problem = f"is {self.count}, but {len(self.positions)} positions are given. Remove one."
            raise BadKey("count", problem)
        return self


class NodesSection(Group):
    radio_range: Positive | None = None


class RobotsSection(Group):
    depot: Point | None = None
    max_step: Positive | None = None
    min_separation: NonNegative = 0.0
    speed: Positive | None = None
    measurement_time: NonNegative | None = None
    endurance: Positive | None = None
    height: Positive | None = None
    silence_timeout: Positive = 3.0
    outage_patience: Positive | None = None

    @model_validator(mode="after")
    def _has_robots(self) -> "RobotsSection":
        if self.positions is None and self.count is None:
            raise BadKey("positions", "missing. List the start positions, or give a count.")
        return self


class ZoneSection(ShapeSection):
    max_variance: Positive


class PlannerSection(Section):
    """The options of all planners. io/planner_section.py says which has which, and the defaults."""

    name: str = "average_variance"
    horizon: Count | None = None
    consensus: Literal["exact", "average"] | None = None
    solver: Literal["cg", "jor"] | None = None
    solver_iterations: Count | None = None
    sigma_schedule: Literal["explore", "recent", "block"] | None = None
    sigma_forecast: Literal["expected", "kriged"] | None = None
    order: Literal[2, 3] | None = None
    starts: Count | None = None
    expect_return: Flag | None = None
    stations: Literal["start", "incenter"] | None = None
    lane_direction: Number | None = None
    lane_spacing: Positive | None = None
    bands: Count | None = None
    max_variance: Positive | None = None
    zones: list[ZoneSection] | None = None
    samples: Count | None = None
    time_budget: Positive | None = None
    objective: Literal["max", "mean"] | None = None
    alpha: Annotated[Finite, Field(gt=1)] | None = None
    waypoints: str | None = None


class FieldSection(SampleColumns):
    file: str
    frame_duration: Positive | None = None
    noise_variance: NonNegative | None = None


class ModelChange(Section):
    variance: Positive | None = None
    noise_variance: Positive | None = None
    space: KernelSection | None = None
    time: KernelSection | None = None


class EventSection(Section):
    step: Count
    robot: Count | None = None
    node: Count | None = None
    action: Literal["fail", "recover", "change"]
    region: ShapeSection | None = None
    model: ModelChange | None = None

    @model_validator(mode="after")
    def _fits_action(self) -> "EventSection":
        changes = self.region is not None or self.model is not None
        subjects = (self.robot is not None) + (self.node is not None)
        if self.action == "change" and (subjects or not changes):
            raise ValueError("a change takes a region or a model, and no robot.")
        if self.action != "change" and (subjects != 1 or changes):
            raise ValueError(f"'{self.action}' takes a robot or a node, and no region or model.")
        return self


class NetworkSection(Section):
    loss: Annotated[Finite, Field(ge=0, le=0.9)] = 0.0
    duplicate: Annotated[Finite, Field(ge=0, le=1)] = 0.0
    delay: NonNegative = 0.0


class SimulationSection(Section):
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    field: FieldSection | None = None
    events: list[EventSection] = Field(default_factory=list)
    network: NetworkSection | None = None


class MissionDocument(Section):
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
    simulation: SimulationSection = Field(default_factory=SimulationSection)
