"""The task that a planner is given, and what it knows when it plans a step."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.geometry.moves import AllowedMoves, MotionLimits
from sampling_planner.geometry.paths import Router
from sampling_planner.geometry.region import Region, quadrature
from sampling_planner.model.averaging import Averaging, time_rule
from sampling_planner.model.field import FieldModel
from sampling_planner.model.readings import Readings
from sampling_planner.planners.team import Talk, Team

MOST_QUADRATURE_POINTS = 12_000


@dataclass(frozen=True, eq=False)
class Survey:
    region: Region
    model: FieldModel
    starts: Floats
    limits: MotionLimits
    steps: int
    step_duration: float
    margin: float = 0.0
    earlier: Readings = field(default_factory=Readings.none)  # from before the mission

    def time_of(self, step: int) -> float:
        return step * self.step_duration

    def averaging(self, cell: shapely.Geometry, least_points: int = 1) -> Averaging:
        """A cell's share of the average over the region and the mission's time."""
        count = max(min(cell.area / self._spacing**2, MOST_QUADRATURE_POINTS), least_points)
        spacing = np.sqrt(cell.area / count)
        points, areas = quadrature(cell, spacing)
        times = self.step_duration * np.arange(1.0, self.steps + 1)
        return Averaging(points, areas / self.region.area, *time_rule(self.model, times))

    @cached_property
    def drivable(self) -> Region:
        """Where robots may be. The map covers the margin too."""
        return (self.region.shrunk(self.margin) if self.margin else None) or self.region

    @cached_property
    def inner_region(self) -> Region:
        """Where samples may be planned: half the separation from the boundary, if there is room."""
        margin = self.limits.min_separation / 2 + 8 * self.region.tolerance
        inner = self.drivable.polygon.buffer(-margin, join_style="mitre")
        return Region(inner) if inner.geom_type == "Polygon" and inner.area > 0 else self.drivable

    @cached_property
    def router(self) -> Router:
        return Router(
            self.drivable,
            self.limits.min_separation / 2 + min(self.limits.max_step / 20, self.region.size / 200),
        )

    @cached_property
    def remembered_steps(self) -> int:
        """How many of the latest steps are still correlated with the next one."""
        if self.model.time is None:
            return self.steps
        return min(self.steps, int(np.ceil(self.model.time.reach / self.step_duration)) - 1)

    @cached_property
    def _spacing(self) -> float:
        """Fine enough for the kernel, and for the gaps between the samples."""
        samples = len(self.starts) * (self.remembered_steps + 1)
        gap = np.sqrt(self.region.area / samples)
        return float(min(self.model.space.half_distance / 2.5, gap / 3, self.region.size / 30))


@dataclass
class Notes:
    """What a planner has to tell the user about a step."""

    unconverged_solves: int = 0
    sigma_mean: float = 0.0
    # The model that the nodes have agreed on, if they learn one.
    variance: float = 0.0
    noise_variance: float = 0.0
    length_scale: float = 0.0
    time_scale: float = 0.0


@dataclass(frozen=True)
class Situation:
    """What one node knows after a step. Robots are in the order of their numbers."""

    step: int
    sites: Floats  # (m, 3), the samples in range
    values: Floats  # (m,)
    sample_keys: Ints  # (m, 2), the step and the robot of each, in that order
    robots: Ints  # (n,), the numbers of the robots in range that reported
    owned: Mask  # (n,), those that stand in this node's cell
    moves: list[AllowedMoves]  # one for each owned robot
    notes: Notes = field(default_factory=Notes)


class NodePlanner(Protocol):
    def next_points(self, situation: Situation, team: Team) -> Talk[Floats]:
        """The next positions (n, 2) of the robots in range, as agreed with the other nodes."""


class Scope(NamedTuple):
    """The samples that a node needs: how far from its cell, and of how many steps."""

    reach: float
    steps: int


class Method(Protocol):
    """A planner with its survey and its options."""

    @property
    def scope(self) -> Scope: ...

    def for_cell(self, cell: shapely.Geometry) -> NodePlanner: ...
