"""What one more sample would gain, near a robot and at landmarks all over the region."""

from functools import cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from sampling_planner.arrays import Floats, Ints
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.distances import distances
from sampling_planner.geometry.moves import AllowedMoves
from sampling_planner.geometry.paths import length_of
from sampling_planner.model.kriging.conditioning import Conditioning
from sampling_planner.model.sites import Sites
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.variance.tuning import PROSPECTING
from sampling_planner.problem.survey import Survey


class Surroundings:
    """The ground that a robot in a cell can learn about with its next sample."""

    def __init__(self, survey: Survey, cell: shapely.Geometry, detail: float = 1.0) -> None:
        """It sees `detail` times the usual number of points."""
        self.survey = survey
        around = cell.buffer(survey.limits.longest_step + 2 * survey.model.space.half_distance)
        self._ground = survey.averaging(around & survey.region.polygon, detail=detail)
        self._probe_count = min(int(detail * PROSPECTING.nearest_points), len(self._ground.points))
        self._tree = KDTree(self._ground.points)
        self._probes_of_landmark = cache(lambda index: self._probes(survey.landmarks[[index]]))

    def gains(self, candidates: Sites, samples: Sites) -> Floats:
        """By how much a sample at each candidate (c,) lowers the mean variance at that time."""
        return self._gains(candidates, samples, self._probes(candidates.points))

    def _probes(self, points: Floats) -> Ints:
        """Which points of the ground are close to any of these."""
        count = self._probe_count
        return np.unique(self._tree.query(points, count)[1]) if count else np.empty(0, dtype=int)

    def _gains(self, candidates: Sites, samples: Sites, probes: Ints) -> Floats:
        model = self.survey.model
        ground = self._ground
        time = candidates.times[0]
        remoteness = ((samples.points - candidates.points.mean(axis=0)) ** 2).sum(axis=1)
        remoteness += ((samples.times - time) * model.length_per_second) ** 2
        near = np.argsort(remoteness, kind="stable")[: PROSPECTING.nearest_samples]

        given = Conditioning.on(model, samples[near], model.planning_noise)
        at_candidates = given.at(candidates)
        shared = given.at(Sites.at(ground.points[probes], time)).covariance(at_candidates)
        of_a_sample = at_candidates.variances + model.planning_noise
        return ground.point_weights[probes] @ shared**2 / of_a_sample

    def at_landmarks(
        self, samples: Sites, time: float, collective: NodeCollective
    ) -> Coroutine[Floats]:
        """The gain at each of the survey's landmarks, whose number does not grow with the network.

        Each node rates those in its cell.
        """
        landmarks = Sites.at(self.survey.landmarks, time)
        gains = np.zeros(len(landmarks))
        for index in np.flatnonzero(collective.owns(landmarks.points)):
            probes = self._probes_of_landmark(index)
            (gains[index],) = self._gains(landmarks[[index]], samples, probes)
        return collective.total(gains)

    def each_alone(self, places: Sites, samples: Sites) -> Floats:
        """`gains` for places (c,) that lie far apart, each with its own samples and ground."""
        model = self.survey.model
        ground = self._ground
        if not len(places) or not len(ground.points):
            return np.zeros(len(places))
        _, probes = self._tree.query(places.points, range(1, self._probe_count + 1))
        remoteness = cdist(model.as_lengths(places), model.as_lengths(samples))
        near = samples[np.argsort(remoteness, kind="stable")[:, : PROSPECTING.nearest_samples]]
        each = places[:, None]
        at_probes = Sites.at(ground.points[probes], places.times[0])

        among = model.covariance(near, near) + model.planning_noise * np.eye(near.shape[1])
        to_place = model.covariance(near, each)
        weights = np.linalg.solve(among, to_place).swapaxes(1, 2)
        of_a_sample = model.space.diagonal(places) - (weights @ to_place)[:, 0, 0]
        weights *= model.time_correlation(each.times, near.times)
        shared = model.space.matrix(each, at_probes) - weights @ model.space.matrix(near, at_probes)
        gains = (ground.point_weights[probes] * shared[:, 0] ** 2).sum(axis=1)
        return gains / (of_a_sample + model.planning_noise)


class Landmark(NamedTuple):
    """A place for a robot to head for."""

    point: Floats
    worth: float  # its gain, less the share of the mission that it takes to get there

    def is_worth_leaving_for(self, moves: AllowedMoves, best_near: float, share: float) -> bool:
        """Whether it is far, and the best sample within reach gains less than a share of it."""
        is_far = np.linalg.norm(self.point - moves.position) > moves.radius
        return bool(is_far and best_near < share * self.worth)


def choose_landmarks(
    survey: Survey, robots: Ints, positions: Floats, gains: Floats, steps_left: int
) -> list[Landmark]:
    """Another for each of the robots (n,), at their positions (n, 2). Any left over are worth 0."""
    from scipy.optimize import linear_sum_assignment

    points = survey.landmarks
    reaches = steps_left * survey.limits.max_steps[robots - 1]
    worth = gains * np.maximum(1 - distances(positions, points) / reaches[:, None], 0)
    if not survey.drivable.is_convex:
        for own_worth, position, reach in zip(worth, positions, reaches, strict=True):
            order = np.argsort(-own_worth, kind="stable")
            own_worth[order[PROSPECTING.ways_tried :]] = 0
            for column in order[: PROSPECTING.ways_tried]:
                way = length_of(survey.router.way(position, points[column]))
                own_worth[column] = gains[column] * max(1 - way / reach, 0)
    chosen = [Landmark(np.zeros(2), 0.0)] * len(robots)
    for row, column in zip(*linear_sum_assignment(worth, maximize=True), strict=True):
        chosen[row] = Landmark(points[column], worth[row, column])
    return chosen
