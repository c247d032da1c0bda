"""Bends paths that keep a bound, so that they keep it in less time."""

import math

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.geometry.turns import rounded
from sampling_planner.planners.tours.probes import find_peaks
from sampling_planner.planners.tours.relaxation import Norm
from sampling_planner.planners.tours.under_way.cover import CoverTask, Sortie
from sampling_planner.planners.tours.under_way.tuning import BENDING, COVERING
from sampling_planner.problem.tour_task import Design


def bent(cover: CoverTask, sorties: list[Sortie], effort: float) -> list[Sortie]:
    """The result is about at the target, and has yet to be mended. See `quickest_lanes`."""
    survey = cover.survey
    step = cover.widths[0] / BENDING.corners_per_width
    sorties = list(sorties)
    for index, (robot, points) in enumerate(sorties):
        line = Polyline(rounded(points, cover.shifts[robot - 1].radius, survey.drivable))
        alongs = np.linspace(0, line.length, math.ceil(line.length / step) + 1)
        sorties[index] = Sortie(robot, line.at(alongs))
    for power in BENDING.powers[:: math.ceil(1 / effort)]:
        sorties = _Round(cover, sorties, power).descended()
    straightened = []
    for robot, points in sorties:
        if len(points) > 2:
            line = shapely.LineString(points).simplify(BENDING.straight_widths * cover.widths[0])
            points = shapely.get_coordinates(line)
        straightened.append(Sortie(robot, survey.router.way_through(points)))
    return straightened


class _Round:
    """All sorties as one array of corners. Readings lie on and halfway between them."""

    def __init__(self, cover: CoverTask, sorties: list[Sortie], power: float) -> None:
        self._cover = cover
        self._power = power
        self._robots = np.array([sortie.robot for sortie in sorties])
        shifts = [cover.shifts[robot - 1] for robot in self._robots]
        self._step = cover.widths[0] / BENDING.corners_per_width
        counts = np.array([len(sortie.points) for sortie in sorties])
        self._corners = np.vstack([sortie.points for sortie in sorties])
        self._sortie = np.repeat(np.arange(len(sorties)), counts)  # of each corner
        self._legs = np.flatnonzero(np.diff(self._sortie) == 0)  # the corners at which one begins
        self._bends = self._legs[:-1][np.diff(self._legs) == 1] + 1  # those between two legs
        ends = np.cumsum(counts)
        self._is_free = np.full(len(self._corners), True)
        self._is_free[ends - counts] = False
        self._is_free[(ends - 1)[[shift.ends_at_home for shift in shifts]]] = False

        self._speeds = np.array([shift.departure.speed for shift in shifts])
        self._batteries = BENDING.battery_share * np.array([shift.seconds for shift in shifts])
        self._changes = (np.bincount(self._robots) - 1).clip(0) * shifts[0].timed.battery_change
        self._radii = BENDING.radius_slack * np.array([shift.radius for shift in shifts])

        design = Design.even(self._readings(self._corners))
        peaks, heights = find_peaks(cover.task, design, cover.probes)
        self._norm = Norm(cover.task, design, cover.probes + peaks, power)
        # The norm's logarithm when the highest peak is at the target.
        self._aim = self._norm(design.points)[0] - math.log(heights.max() / COVERING.target)

    def descended(self) -> list[Sortie]:
        from scipy.optimize import Bounds, minimize  # slow to load

        reach = BENDING.reach_per_power / self._power * BENDING.corners_per_width
        reaches = np.repeat(reach * self._is_free, 2)
        best = minimize(
            self._objective,
            np.zeros(self._corners.size),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(-reaches, reaches),
            options={"maxiter": BENDING.iterations, "maxfun": BENDING.iterations + 5},
        )
        corners = self._cover.survey.drivable.pull_inside(self._moved(best.x))
        return [
            Sortie(int(robot), corners[self._sortie == index])
            for index, robot in enumerate(self._robots)
        ]

    def _moved(self, steps: Floats) -> Floats:
        return self._corners + self._step * steps.reshape(-1, 2)

    def _readings(self, corners: Floats) -> Floats:
        return np.vstack([corners, (corners[self._legs] + corners[self._legs + 1]) / 2])

    def _objective(self, steps: Floats) -> tuple[float, Floats]:
        wanted = self._moved(steps)
        corners = self._cover.survey.drivable.pull_inside(wanted)
        terms = [self._time(corners), self._variance(corners), self._turns(corners)]
        value = sum(value for value, _ in terms)
        gradient = np.sum([gradient for _, gradient in terms], axis=0)
        # Beyond the boundary only moves along it matter, and a spring pulls the corner back.
        outside = (wanted - corners) / self._step
        normals = outside / np.maximum(np.hypot(*outside.T), 1e-300)[:, None]
        gradient -= normals * (gradient * normals).sum(axis=1)[:, None]
        count = len(corners)
        return count * value + (outside**2).sum(), (
            count * self._step * gradient + 2 * outside
        ).ravel()

    def _time(self, corners: Floats) -> tuple[float, Floats]:
        """The logarithm of the fleet's time, with a penalty on sorties beyond their batteries."""
        spans = corners[self._legs + 1] - corners[self._legs]
        # Rounded at no length, where the direction would be undefined.
        lengths = np.sqrt((spans**2).sum(axis=1) + (0.01 * self._step) ** 2)
        owners = self._sortie[self._legs]
        seconds = np.bincount(owners, lengths, len(self._robots)) / self._speeds
        totals = np.bincount(self._robots, seconds) + self._changes
        powers = (totals / totals.max()) ** BENDING.fleet_power
        value = math.log(totals.max()) + math.log(powers.sum()) / BENDING.fleet_power
        slopes = (powers / powers.sum() / np.maximum(totals, 1e-9))[self._robots]
        over = np.maximum(seconds / self._batteries - 1, 0.0)
        value += BENDING.battery_stiffness * (over**2).sum()
        slopes += 2 * BENDING.battery_stiffness * over / self._batteries
        pulls = spans * ((slopes / self._speeds)[owners] / lengths)[:, None]
        gradient = np.zeros_like(corners)
        gradient[self._legs + 1] += pulls
        gradient[self._legs] -= pulls
        return value, gradient

    def _variance(self, corners: Floats) -> tuple[float, Floats]:
        level, by_readings = self._norm(self._readings(corners))
        gradient, by_middles = np.split(by_readings, [len(corners)])
        gradient[self._legs] += by_middles / 2
        gradient[self._legs + 1] += by_middles / 2
        # At the aim, this has the slope at which variance is traded for time.
        over = level - self._aim
        slope = BENDING.exchange + 2 * BENDING.stiffness * over
        if slope < 0:
            return -(BENDING.exchange**2) / (4 * BENDING.stiffness), 0 * gradient
        return BENDING.exchange * over + BENDING.stiffness * over**2, slope * gradient

    def _turns(self, corners: Floats) -> tuple[float, Floats]:
        """A penalty on bends that are tighter than the robot's radius."""
        bends = self._bends
        kinks = (corners[bends - 1] - 2 * corners[bends] + corners[bends + 1]) / self._step
        sizes = np.maximum(np.hypot(*kinks.T), 1e-12)
        with np.errstate(divide="ignore"):
            over = np.maximum(sizes - self._step / self._radii[self._sortie[bends]], 0.0)
        stiffness = BENDING.turn_stiffness / len(corners)
        pulls = kinks * (2 * stiffness * over / sizes / self._step)[:, None]
        gradient = np.zeros_like(corners)
        for offset, factor in ((-1, 1), (0, -2), (1, 1)):
            gradient[bends + offset] += factor * pulls
        return stiffness * float((over**2).sum()), gradient
