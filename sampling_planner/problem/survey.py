"""The task that a planner is given, and what it knows when it plans a step."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.paths import Router
from sampling_planner.geometry.region import Region, quadrature
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.averaging import Averaging, time_rule
from sampling_planner.model.readings import Readings, spread_subset
from sampling_planner.problem.limits import FleetLimits

MAX_QUADRATURE_POINTS = 12_000
LANDMARKS = 48


class Patch(NamedTuple):
    shape: shapely.Geometry
    weight: float


# A survey with another model has the same ways, which take long to find in a ragged region.
_router = lru_cache(maxsize=4)(Router)


@lru_cache(maxsize=4)
def _drivable(region: Region, margin: float) -> Region:
    return (region.shrunk(margin) if margin else None) or region


@dataclass(frozen=True, eq=False)
class Survey:
    region: Region
    model: FieldModel
    starts: Floats
    limits: FleetLimits
    steps: int
    step_duration: float
    margin: float = 0.0
    earlier: Readings = field(default_factory=Readings.none)  # from before the mission
    # If not empty, they cover the region once, and their weights average 1.
    patches: Sequence[Patch] = ()
    step_times: Floats | None = None  # as they turned out, once vehicles have driven it

    def time_of(self, step: int) -> float:
        if self.step_times is None:
            return step * self.step_duration
        return float(self.step_times[step - 1])

    def averaging(self, cell: shapely.Geometry, least_points: int = 1) -> Averaging:
        """A cell's share of the weighted average over the region and the mission's time."""
        points, weights = [np.empty((0, 2))], [np.empty(0)]
        for shape, weight in [(cell & s, w) for s, w in self.patches] or [(cell, 1.0)]:
            if shape.area * weight > 1e-12 * cell.area:
                # Samples crowd where the weight is high, about with its root.
                density = max(weight, 0.25) ** 0.5 / self._spacing**2
                count = max(min(cell.area * density, MAX_QUADRATURE_POINTS), least_points)
                centres, areas = quadrature(shape, np.sqrt(cell.area / count))
                points.append(centres)
                weights.append(weight * areas / self.region.area)
        times = self.step_duration * np.arange(1.0, self.steps + 1)
        if self.step_times is not None:
            times = np.linspace(self.step_times[0], self.step_times[-1], self.steps)
        return Averaging(np.vstack(points), np.concatenate(weights), *time_rule(self.model, times))

    @property
    def unweighted(self) -> "Survey":
        return replace(self, patches=()) if self.patches else self

    @cached_property
    def landmarks(self) -> Floats:
        """Places for robots to head for, spread over the region and over each patch that counts."""
        shapes = [patch.shape for patch in self.patches if patch.weight] or [self.region.polygon]
        area, found = sum(shape.area for shape in shapes), []
        for shape in shapes:
            count = max(round(LANDMARKS * shape.area / area), 2)
            points, _ = quadrature(shape, np.sqrt(shape.area / count))
            found.append(points[spread_subset(points, 2 * count)])
        return self.planning_region.pull_inside(np.vstack(found))

    @cached_property
    def drivable(self) -> Region:
        """Where robots may be. The map covers the margin too."""
        return _drivable(self.region, self.margin)

    @cached_property
    def inner_region(self) -> Region:
        """Where samples may be planned: half the separation from the boundary, if there is room."""
        margin = self.limits.min_separation / 2 + 8 * self.region.tolerance
        inner = self.drivable.polygon.buffer(-margin, join_style="mitre")
        return Region(inner) if inner.geom_type == "Polygon" and inner.area > 0 else self.drivable

    @cached_property
    def planning_region(self) -> Region:
        """Where a plan's legs should stay, so that a little strain does not carry them ashore."""
        inner, limit = self.inner_region, self._leeway
        if inner is self.drivable:
            # No robot passes a neck that is narrower than the separation.
            room = inner.polygon.buffer(-self.limits.min_separation / 2, join_style="mitre")
            pieces = shapely.get_parts(room)
            gaps = shapely.distance(pieces[:, None], shapely.points(self.starts))
            if room.area and len(homes := set(gaps.argmin(axis=0))) == 1:
                inner = Region(pieces[homes.pop()])
        narrower = None if inner.is_convex else inner.shrunk(limit)
        is_whole = narrower and narrower.area >= 0.999 * inner.polygon.buffer(-1.5 * limit).area
        return narrower if narrower and is_whole else inner

    @cached_property
    def router(self) -> Router:
        return _router(self.drivable, self.limits.min_separation / 2 + self._leeway)

    @property
    def _leeway(self) -> float:
        """What ways and plans keep from the shore, beyond what they must."""
        return min(self.limits.longest_step / 20, self.region.size / 200)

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
