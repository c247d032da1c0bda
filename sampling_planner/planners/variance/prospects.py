"""What one more sample would gain, near a robot and at landmarks all over the region."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.distances import distances
from sampling_planner.geometry.moves import AllowedMoves
from sampling_planner.geometry.paths import length_of
from sampling_planner.model.field import sites_at
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.problem.survey import Survey

NEAREST_SAMPLES, NEAREST_PROBES = 28, 160
WAYS_TRIED = 6


class Surroundings:
    """The ground that a robot in a cell can learn about with its next sample."""

    def __init__(self, survey: Survey, cell: shapely.Geometry) -> None:
        self.survey = survey
        around = cell.buffer(survey.limits.longest_step + 2 * survey.model.space.half_distance)
        self._ground = survey.averaging(around & survey.region.polygon)
        self._tree = KDTree(self._ground.points)

    def gains(self, candidates: Floats, sites: Floats) -> Floats:
        """By how much a sample at each candidate (c, 3) lowers the mean variance at its time."""
        model, ground = self.survey.model, self._ground
        if not len(ground.points):
            return np.zeros(len(candidates))
        gaps = (((sites - candidates.mean(axis=0)) * model.axis_scales) ** 2).sum(axis=1)
        near = sites[np.argsort(gaps, kind="stable")[:NEAREST_SAMPLES]]
        ranks = range(1, min(NEAREST_PROBES, len(ground.points)) + 1)
        probes = np.unique(self._tree.query(candidates[:, :2], ranks)[1])
        to_near = model.correlation(near, candidates)
        matrix = model.correlation(near, near) + model.planning_noise * np.eye(len(near))
        weights = np.linalg.solve(matrix, to_near)
        places = sites_at(ground.points[probes], candidates[0, 2])
        left = model.correlation(places, candidates) - model.correlation(places, near) @ weights
        variance = 1 + model.planning_noise - (weights * to_near).sum(axis=0)
        return ground.point_weights[probes] @ left**2 / variance

    def at_landmarks(
        self, sites: Floats, time: float, collective: NodeCollective
    ) -> Coroutine[Floats]:
        """Each node rates its own. There are as many landmarks however large the network is."""
        landmarks = sites_at(self.survey.landmarks, time)
        gains = np.zeros(len(landmarks))
        for index in np.flatnonzero(collective.owns(self.survey.landmarks)):
            (gains[index],) = self.gains(landmarks[[index]], sites)
        return collective.total(gains)


def choose_landmarks(survey: Survey, robots: Floats, gains: Floats, steps_left: int) -> Floats:
    """For each robot (n, 2) another landmark, as x, y and its gain less the steps to get there."""
    from scipy.optimize import linear_sum_assignment

    landmarks, reach = survey.landmarks, steps_left * survey.limits.longest_step
    worth = gains * np.maximum(1 - distances(robots, landmarks) / reach, 0)
    for row, position in enumerate(() if survey.drivable.is_convex else robots):
        order = np.argsort(-worth[row], kind="stable")
        worth[row, order[WAYS_TRIED:]] = 0
        for column in order[:WAYS_TRIED]:
            way = length_of(survey.router.way(position, landmarks[column]))
            worth[row, column] = gains[column] * max(1 - way / reach, 0)
    rows, columns = linear_sum_assignment(worth, maximize=True)
    chosen = np.zeros((len(robots), 3))
    chosen[rows] = np.column_stack([landmarks[columns], worth[rows, columns]])
    return chosen


def sets_out(moves: AllowedMoves, landmark: Floats, best_near: float, share: float) -> bool:
    """Whether the best sample within reach gains less than a share of what a far landmark does."""
    is_far = np.linalg.norm(landmark[:2] - moves.position) > moves.radius
    return bool(is_far and best_near < share * landmark[2])
