"""The part of the region on which a node judges and moves planned samples."""

from functools import cache, cached_property

import shapely

from sampling_planner.arrays import Floats, Mask
from sampling_planner.planners.variance.prospects import Surroundings
from sampling_planner.planners.variance.tuning import SEARCH
from sampling_planner.problem.survey import Survey


class Ground:
    """A cell with two rims: samples are moved up to the first, and felt up to the second.

    `own` and `felt` give the `Averaging` of the cell, and of it with its rims, for some detail.
    """

    def __init__(self, survey: Survey, cell: shapely.Geometry) -> None:
        self.survey = survey
        self._cell = cell
        space = survey.model.space
        # The samples beyond the kernel's reach are not known, so the ground there would lure.
        moved_rim = min(SEARCH.moved_rim * space.half_distance, space.reach / 2)
        felt_rim = min(moved_rim + SEARCH.felt_rim * space.half_distance, space.reach)
        self._moved = cell.buffer(moved_rim)
        shapely.prepare(self._moved)
        felt = cell.buffer(felt_rim) & survey.region.polygon
        self.own = cache(lambda detail: survey.averaging(cell, detail=detail))
        self.felt = cache(lambda detail: survey.averaging(felt, detail=detail))

    def moves(self, points: Floats) -> Mask:
        """Which of the points (n, 2) lie in the cell or its first rim."""
        return shapely.intersects_xy(self._moved, *points.T)

    @cached_property
    def surroundings(self) -> Surroundings:
        """For greedy steps, which may lead out of the cell."""
        around = self._cell.buffer(2 * self.survey.limits.longest_step)
        return Surroundings(self.survey, around, SEARCH.rollout_detail)
