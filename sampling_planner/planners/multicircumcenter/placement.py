"""Placement for one snapshot (Graham, 2010, chapter 3).

As correlation grows short, circumcenter configurations minimise the largest variance, and incenter
configurations the extended prediction variance.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine, at_once
from sampling_planner.geometry.circumcenters import best_circumcenters
from sampling_planner.geometry.distances import distances
from sampling_planner.geometry.incenters import best_incenters, nearest_incenter
from sampling_planner.geometry.region import Region
from sampling_planner.geometry.voronoi import voronoi_cells
from sampling_planner.model.field import FieldModel
from sampling_planner.planners.distributed.robot_collective import RobotCollective
from sampling_planner.planners.on_robots import RobotSituation
from sampling_planner.problem.survey import Survey

# Robots on one spot part by this share of the region's size, and then each has a cell.
PARTING_SHARE = 0.01


@dataclass(frozen=True)
class Placement(ABC):
    """A planner that brings each robot to the centre of its own Voronoi cell."""

    survey: Survey

    @abstractmethod
    def best(self) -> Floats:
        """A position (n, 2) for each robot: the best of several starts."""

    @abstractmethod
    def centre(self, cell: shapely.Geometry, position: Floats) -> Floats:
        """The point (2,) that a robot at the position (2,) heads for in its cell."""

    def with_survey(self, survey: Survey) -> "Placement":
        """The same planner for a changed survey."""
        return replace(self, survey=survey)

    def next_points(
        self, situation: RobotSituation, collective: RobotCollective
    ) -> Coroutine[Floats]:
        """The distributed flow: each robot heads for the centre of its own Voronoi cell."""
        region = self.survey.region
        position = situation.position
        if np.all(situation.others == position, axis=1).any():
            # Robots on one spot part in directions that depend on their numbers.
            turn = 2 * np.pi * collective.members.index(collective.number) / len(collective.members)
            goal = position + PARTING_SHARE * region.size * np.array([np.cos(turn), np.sin(turn)])
        else:
            cell = voronoi_cells(region, np.vstack([position, situation.others]))[0]
            goal = self.centre(cell, position) if cell.area > 0 else position
        return at_once(self.survey.inner_region.pull_inside(goal[None]))


class Circumcenter(Placement):
    """Each robot goes to the centre of the smallest disc that covers its cell."""

    def best(self) -> Floats:
        best = best_circumcenters(self.survey.region, len(self.survey.starts))
        return self.survey.inner_region.pull_inside(best)

    def centre(self, cell: shapely.Geometry, position: Floats) -> Floats:
        return shapely.get_coordinates(shapely.minimum_bounding_circle(cell).centroid)[0]


class Incenter(Placement):
    """Each robot goes to the centre of the largest disc that fits in its cell."""

    def best(self) -> Floats:
        return best_incenters(self.survey.drivable, len(self.survey.starts))

    def centre(self, cell: shapely.Geometry, position: Floats) -> Floats:
        pieces = [piece for piece in shapely.get_parts(cell) if piece.area > 0]
        nearest_piece = min(pieces, key=shapely.Point(position).distance)
        return nearest_incenter(Region(nearest_piece), position)


def extended_prediction_variance(model: FieldModel, region: Region, points: Floats) -> float:
    """Minus the determinant of the correlations among points (n, 2) and their mirror images.

    Each is mirrored in the nearest boundary. The result runs from -1, the best, to 0.
    """
    ways_out = shapely.shortest_line(region.polygon.boundary, shapely.points(points))
    on_boundary = shapely.get_coordinates(ways_out)[::2]
    mirrored = np.vstack([points, 2 * on_boundary - points])
    correlation = model.field_share * model.radial_kernel(distances(mirrored, mirrored))
    np.fill_diagonal(correlation, 1)
    return -float(np.linalg.det(correlation))
