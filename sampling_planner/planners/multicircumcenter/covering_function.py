"""How well samples cover a region at the last step (Graham and Cortes, 2010).

A sample's correlation distance to a place is phi(distance) + w(age), each minus the logarithm of
a kernel. The covering function H is the largest over the region of the least over the samples.
A "level" is a value of the correlation distance, usually an estimate of H.
"""

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.power import NOBODY, cell_corners
from sampling_planner.geometry.voronoi import nearest_site
from sampling_planner.model.covariance.correlation_distance import CorrelationDistance
from sampling_planner.model.covariance.kernels import Gaussian
from sampling_planner.planners.multicircumcenter.sample_rows import STEP, XY, sample_rows
from sampling_planner.problem.survey import Survey

# The search for H ends when a round lowers the level by less than this share.
SETTLED = 1e-9
MAX_ROUNDS = 100
# A share of the region's squared size. It makes the earlier of two coincident samples win the cell.
TIE_BREAK = 1e-13


class CoveringFunction:
    """H for a survey. Samples are rows (n, 3) of x, y and the step, as in `sample_rows`."""

    def __init__(self, survey: Survey, last_step: int | None = None) -> None:
        space_kernel = survey.model.radial_kernel
        time_kernel = survey.model.time
        self.region = survey.region
        self.phi = CorrelationDistance(space_kernel)
        self._beyond_all = float(self.phi(np.array(2 * survey.region.size)))
        self._last_radius = np.nan, np.nan  # with its level; a round asks for the same many times
        # Then the power cells below are the maximal correlation cells, whatever the level.
        self.is_power_diagram = time_kernel is None or isinstance(space_kernel, Gaussian)

        last_step = last_step or survey.steps
        ages = survey.step_duration * (last_step - np.arange(last_step + 1.0))
        earlier_points = survey.earlier.points
        if time_kernel is None:
            self.step_weights = np.zeros_like(ages)
        else:
            self.step_weights = CorrelationDistance(time_kernel)(ages)
            earlier_points = earlier_points[survey.earlier.times > -survey.step_duration]
        # The samples from before the mission that are as good as those of step 0.
        self.earlier = sample_rows(earlier_points, 0)

    def weights(self, samples: Floats) -> Floats:
        """What each sample's age adds (n,) to its correlation distances."""
        return self.step_weights[samples[:, STEP].astype(int)]

    def distance(self, points: Floats, samples: Floats) -> Floats:
        """The correlation distance (n,) from each point (n, 2) to the sample in the same row."""
        return self.phi(np.linalg.norm(points - samples[:, XY], axis=1)) + self.weights(samples)

    def radius(self, level: float) -> float:
        """How far from a sample of the last step the correlation distance reaches the level."""
        if not level < np.inf:
            return np.inf
        if level != self._last_radius[0]:
            self._last_radius = level, float(self.phi.inverse(np.array(level)))
        return self._last_radius[1]

    def best_samples(self, points: Floats, samples: Floats, level: float) -> tuple[Floats, Ints]:
        """For points (p, 2), the correlation distance (p,) to their sample, and its row (p,).

        A point's sample is the one in whose cell it lies, with the cells of `corners`.
        """
        useful, squared_radii = self._discs(samples, level)
        # Lifted off the plane by what its disc lacks, the best sample is simply the nearest.
        lifts = np.sqrt(squared_radii.max() - squared_radii)
        lifted = np.column_stack([samples[useful, XY], lifts])
        on_plane = np.column_stack([points, np.zeros(len(points))])
        owners = useful[nearest_site(lifted, on_plane)]
        return self.distance(points, samples[owners]), owners

    def corners(self, samples: Floats, level: float) -> tuple[Floats, Ints, Floats]:
        """The corners (c, 2) of straight-edged cells, each cell's sample (c,), and its share (c,).

        A corner is listed once for each cell that meets there. At a level of at least H, each
        sample covers a disc. The discs' power diagram cuts their union into cells that lie within
        their own discs, so no corner is beyond the level. At H, the worst corner is the worst
        place of the maximal correlation partition, for any kernel.
        """
        useful, squared_radii = self._discs(samples, level)
        centres = samples[useful, XY]
        # Coincident samples must get the same winner from every robot.
        squared_radii -= TIE_BREAK * self.region.size**2 * np.arange(len(useful))
        corners = cell_corners(self.region, centres, squared_radii)
        corner, column = np.nonzero(corners.sites != NOBODY)
        shares = corners.shares(centres)[corner, column]
        return corners.points[corner], useful[corners.sites[corner, column]], shares

    def covering(self, samples: Floats) -> float:
        """H, exactly."""
        level = np.inf
        for _ in range(MAX_ROUNDS):
            bound = level
            points, owners, _ = self.corners(samples, bound)
            level = float(self.distance(points, samples[owners]).max())
            if self.is_power_diagram or level >= bound * (1 - SETTLED):
                break
        return level

    def _discs(self, samples: Floats, level: float) -> tuple[Ints, Floats]:
        """The rows of the samples young enough to cover a disc at a level, and its radius²."""
        weights = self.weights(samples)
        lightest = weights.min()
        slack = np.clip(level - lightest, 0, self._beyond_all) - (weights - lightest)
        useful = np.flatnonzero(slack >= 0)
        return useful, self.phi.inverse(slack)[useful] ** 2
