"""How well samples cover a region at the last step (Graham and Cortes, 2010).

A sample's correlation distance to a place is phi(distance) + w(age), each minus the logarithm of
a kernel. H is the largest over the region of the least over the samples. Samples are rows
(x, y, step).
"""

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.power import NOBODY, cell_corners
from sampling_planner.geometry.voronoi import nearest_site
from sampling_planner.model.covariance.correlation_distance import CorrelationDistance
from sampling_planner.model.covariance.kernels import Gaussian
from sampling_planner.planners.multicircumcenter.sample_rows import STEP, XY, sample_rows
from sampling_planner.problem.survey import Survey

SETTLED = 1e-9


class CoveringFunction:
    def __init__(self, survey: Survey, last_step: int | None = None) -> None:
        self.region = survey.region
        self.phi = CorrelationDistance(survey.model.space)
        self._beyond_all = float(self.phi(np.array(2 * survey.region.size)))
        last_step = last_step or survey.steps
        ages = survey.step_duration * (last_step - np.arange(last_step + 1.0))
        self.step_weights = (
            CorrelationDistance(survey.model.time)(ages) if survey.model.time else 0 * ages
        )
        # Then the power cells below are the maximal correlation cells, whatever the level.
        self.is_power_diagram = survey.model.time is None or isinstance(
            survey.model.space, Gaussian
        )
        # The prior samples that are as good as those of step 0.
        fresh = (survey.earlier.times > -survey.step_duration) | (survey.model.time is None)
        self.earlier = sample_rows(survey.earlier.points[fresh], 0)

    def weights(self, samples: Floats) -> Floats:
        return self.step_weights[samples[:, STEP].astype(int)]

    def distance(self, points: Floats, samples: Floats) -> Floats:
        """From each of the points (n, 2) to the sample in the same row."""
        return self.phi(np.linalg.norm(points - samples[:, XY], axis=1)) + self.weights(samples)

    def radius(self, level: float) -> float:
        """How far from a sample of the last step the correlation distance reaches the level."""
        return float(self.phi.inverse(np.array(level))) if level < np.inf else np.inf

    def squared_radii(self, samples: Floats, level: float) -> Floats:
        """Of the discs that the samples cover at a level; minus infinity for those too old."""
        weights = self.weights(samples)
        slack = np.clip(level - weights.min(), 0, self._beyond_all) - (weights - weights.min())
        return np.where(slack >= 0, self.phi.inverse(slack) ** 2, -np.inf)

    def best_samples(self, points: Floats, samples: Floats, level: float) -> tuple[Floats, Ints]:
        """Each point's correlation distance and sample, by the cells of `corners`."""
        squared_radii = self.squared_radii(samples, level)
        useful = np.flatnonzero(squared_radii >= 0)
        # Lifted off the plane by what its disc lacks, the best sample is simply the nearest.
        lifts = np.sqrt(squared_radii.max() - squared_radii[useful])
        lifted = np.column_stack([samples[useful, XY], lifts])
        on_plane = np.column_stack([points, np.zeros(len(points))])
        owners = useful[nearest_site(lifted, on_plane)]
        return self.distance(points, samples[owners]), owners

    def corners(self, samples: Floats, level: float) -> tuple[Floats, Ints, Floats]:
        """The corners of straight-edged cells, with the sample and its share in each.

        At a level of at least H, each sample covers a disc. The discs' power diagram cuts their
        union into cells that lie within their own discs, so no corner is beyond the level. At H,
        the worst corner is the worst place of the maximal correlation partition, for any kernel.
        """
        squared_radii = self.squared_radii(samples, level)
        useful = np.flatnonzero(squared_radii >= 0)
        squared_radii = squared_radii[useful]
        # Coincident samples must get the same winner from every robot.
        squared_radii -= 1e-13 * self.region.size**2 * np.arange(len(useful))
        corners = cell_corners(self.region, samples[useful, XY], squared_radii)
        corner, column = np.nonzero(corners.sites != NOBODY)
        shares = corners.shares(samples[useful, XY])[corner, column]
        return corners.points[corner], useful[corners.sites[corner, column]], shares

    def covering(self, samples: Floats) -> float:
        """H, exactly."""
        level = np.inf
        for _ in range(100):
            points, owners, _ = self.corners(samples, level)
            level, before = float(self.distance(points, samples[owners]).max()), level
            if self.is_power_diagram or level >= before * (1 - SETTLED):
                break
        return level
