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


@dataclass(frozen=True)
class Placement(ABC):
    survey: Survey

    @abstractmethod
    def best(self) -> Floats:
        """A position (n, 2) for each robot: the best of several starts."""

    @abstractmethod
    def centre(self, cell: shapely.Geometry, position: Floats) -> Floats: ...

    def with_survey(self, survey: Survey) -> "Placement":
        return replace(self, survey=survey)

    def next_points(
        self, situation: RobotSituation, collective: RobotCollective
    ) -> Coroutine[Floats]:
        """The distributed flow: each robot heads for the centre of its own Voronoi cell."""
        region, position = self.survey.region, situation.position
        # Robots on one spot part in directions that depend on their numbers.
        stacked = np.all(situation.others == position, axis=1)
        if stacked.any():
            turn = 2 * np.pi * collective.members.index(collective.number) / len(collective.members)
            goal = position + 0.01 * region.size * np.array([np.cos(turn), np.sin(turn)])
        else:
            cell = voronoi_cells(region, np.vstack([position, situation.others]))[0]
            goal = self.centre(cell, position) if cell.area > 0 else position
        return at_once(self.survey.inner_region.pull_inside(goal[None]))


class Circumcenter(Placement):
    def best(self) -> Floats:
        best = best_circumcenters(self.survey.region, len(self.survey.starts))
        return self.survey.inner_region.pull_inside(best)

    def centre(self, cell: shapely.Geometry, position: Floats) -> Floats:
        return shapely.get_coordinates(shapely.minimum_bounding_circle(cell).centroid)[0]


class Incenter(Placement):
    def best(self) -> Floats:
        return best_incenters(self.survey.drivable, len(self.survey.starts))

    def centre(self, cell: shapely.Geometry, position: Floats) -> Floats:
        pieces = [piece for piece in shapely.get_parts(cell) if piece.area > 0]
        return nearest_incenter(Region(min(pieces, key=shapely.Point(position).distance)), position)


def extended_prediction_variance(model: FieldModel, region: Region, points: Floats) -> float:
    """Minus the determinant of the correlations among the points and their mirror images.

    Each is mirrored in the nearest boundary. It runs from -1, the best, to 0.
    """
    ways_out = shapely.shortest_line(region.polygon.boundary, shapely.points(points))
    mirrored = np.vstack([points, 2 * shapely.get_coordinates(ways_out)[::2] - points])
    correlation = model.field_share * model.space(distances(mirrored, mirrored))
    np.fill_diagonal(correlation, 1)
    return -float(np.linalg.det(correlation))
