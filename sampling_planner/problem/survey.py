"""The task that a planner is given."""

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
from sampling_planner.model.sites import Sites
from sampling_planner.problem.docking import docking_leads
from sampling_planner.problem.limits import FleetLimits
from sampling_planner.problem.timed import Timed


@dataclass(frozen=True)
class Resolution:
    """How finely planners see the region. The finest of the three spacings holds."""

    points_per_half_distance: float = 2.5  # to follow the kernel
    points_per_sample_gap: float = 3.0  # to see the holes between samples
    points_across: float = 30.0  # to follow the region's shape
    max_points: int = 12_000  # in a cell, which bounds a node's time
    min_weight: float = 0.25  # ground that counts less gets no fewer points
    landmarks: int = 48  # in the whole region; all nodes sum a number for each


RESOLUTION = Resolution()


class Patch(NamedTuple):
    """A part of the region, and how much its variance counts."""

    shape: shapely.Geometry
    weight: float


# A survey with another model has the same ways, which take long to find in a ragged region.
_router = lru_cache(maxsize=4)(Router)


@lru_cache(maxsize=4)
def _drivable(region: Region, margin: float) -> Region:
    return (region.shrunk(margin) if margin else None) or region


@dataclass(frozen=True, eq=False)
class Survey:
    """What is to be mapped, by whom and in how many steps. Lengths are in the mission's unit."""

    region: Region
    model: FieldModel
    starts: Floats  # (robots, 2)
    limits: FleetLimits
    steps: int  # samples for each robot, the first at its start
    step_duration: float  # seconds
    margin: float = 0.0  # what robots keep from the boundary
    earlier: Readings = field(default_factory=Readings.none)  # from before the mission
    # If not empty, they cover the region once, and their weights average 1.
    patches: Sequence[Patch] = ()
    step_times: Floats | None = None  # as they turned out, once vehicles have driven it
    # For a mission with a duration. Its steps are then only moments at which the map is judged.
    timed: Timed | None = None

    def __post_init__(self) -> None:
        # All actors of a process share it, and a user's planner sees it.
        self.starts.flags.writeable = False

    def time_of(self, step: int) -> float:
        """In seconds, for a step from 1 on."""
        if self.step_times is None:
            return step * self.step_duration
        return float(self.step_times[step - 1])

    @property
    def corners(self) -> Sites:
        """The lowest and the highest corner (2,) of the mission, in space and in time."""
        times = np.array([self.time_of(1), self.time_of(self.steps)])
        return Sites(np.array([self.region.low, self.region.high]), times)

    def averaging(
        self, cell: shapely.Geometry, least_points: int = 1, detail: float = 1.0
    ) -> Averaging:
        """A cell's share of the weighted average over the region and the mission's time.

        It has `detail` times the usual number of points.
        """
        points = [np.empty((0, 2))]
        weights = [np.empty(0)]
        pieces = [Patch(cell & shape, weight) for shape, weight in self.patches]
        for shape, weight in pieces or [Patch(cell, 1.0)]:
            if shape.area * weight > 1e-12 * cell.area:
                # Samples crowd where the weight is high, about with its root.
                density = max(weight, RESOLUTION.min_weight) ** 0.5 / self._spacing**2
                count = max(detail * min(cell.area * density, RESOLUTION.max_points), least_points)
                centres, areas = quadrature(shape, np.sqrt(cell.area / count))
                points.append(centres)
                weights.append(weight * areas / self.region.area)
        times = self.step_duration * np.arange(1.0, self.steps + 1)
        if self.step_times is not None:
            times = np.linspace(self.step_times[0], self.step_times[-1], self.steps)
        return Averaging(np.vstack(points), np.concatenate(weights), *time_rule(self.model, times))

    @property
    def unweighted(self) -> "Survey":
        """The same survey, with all ground counting alike."""
        return replace(self, patches=()) if self.patches else self

    @cached_property
    def landmarks(self) -> Floats:
        """Places for robots to head for, spread over the region and over each patch that counts."""
        shapes = [patch.shape for patch in self.patches if patch.weight] or [self.region.polygon]
        area = sum(shape.area for shape in shapes)
        found = []
        for shape in shapes:
            count = max(round(RESOLUTION.landmarks * shape.area / area), 2)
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
        margin = self.limits.min_separation / 2 + self.region.rounding_margin
        inner = self.drivable.polygon.buffer(-margin, join_style="mitre")
        return Region(inner) if inner.geom_type == "Polygon" and inner.area > 0 else self.drivable

    @cached_property
    def planning_region(self) -> Region:
        """Where a plan's legs should stay, so that a small excess does not carry them ashore."""
        inner = self.inner_region
        if inner is self.drivable:
            # No robot passes a neck that is narrower than the separation.
            room = inner.polygon.buffer(-self.limits.min_separation / 2, join_style="mitre")
            pieces = shapely.get_parts(room)
            gaps = shapely.distance(pieces[:, None], shapely.points(self.starts))
            homes = set(gaps.argmin(axis=0)) if room.area else set()
            if len(homes) == 1:
                inner = Region(pieces[homes.pop()])
        narrower = None if inner.is_convex else inner.shrunk(self._leeway)
        if narrower is None:
            return inner
        has_lost_a_part = narrower.area < 0.999 * inner.polygon.buffer(-1.5 * self._leeway).area
        return inner if has_lost_a_part else narrower

    @cached_property
    def router(self) -> Router:
        """Finds ways round the holes and bays."""
        return _router(self.drivable, self.limits.min_separation / 2 + self._leeway)

    @cached_property
    def docking_leads(self) -> Floats:
        """The seconds (robots,) by which each is to be home before a timed mission ends."""
        if not (self.timed and self.timed.return_home):
            return np.zeros(len(self.starts))
        return docking_leads(self.starts, self.region, self.limits, self.timed.duration)

    def last_moment(self, robot: int) -> float:
        """When that robot's part in a timed mission ends, in seconds since the start."""
        assert self.timed is not None
        return self.timed.duration - float(self.docking_leads[robot - 1])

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
        spacings = (
            self.model.space.half_distance / RESOLUTION.points_per_half_distance,
            gap / RESOLUTION.points_per_sample_gap,
            self.region.size / RESOLUTION.points_across,
        )
        return float(min(spacings))
