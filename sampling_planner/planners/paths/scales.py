"""How finely a mission's paths are planned, which follows from how densely they will lie."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from sampling_planner.geometry.region import quadrature
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.averaging import Averaging, time_rule
from sampling_planner.model.kriging.track_averages import Extent
from sampling_planner.planners.paths.sorties import Sortie
from sampling_planner.planners.paths.tuning import FINENESS, RULES
from sampling_planner.problem.survey import Patch, Survey
from sampling_planner.problem.timed import TURN_SECONDS

# [rad] Each round turns the grid of probes by this, so that no path can profit from its rows.
PROBE_TURN = 0.6


@dataclass(frozen=True)
class Scales:
    """All are lengths, but the model."""

    survey: Survey  # with the model to plan by
    leg: float  # between control points; without `sensing`, between samples
    sites_per_leg: int
    probe_spacing: float
    averaged: float  # the stretch of track that gives the map one average

    @classmethod
    def of(cls, survey: Survey) -> "Scales":
        """For the whole mission, so they are the same in each of its plans."""
        timed = survey.timed
        assert timed is not None
        model = survey.model
        area = _crowded_area(survey)
        speeds = np.array([limits.travel_speed for limits in survey.limits.robots])
        memory = timed.duration
        if model.time:
            memory = min(memory, FINENESS.remembered_half_times * model.time.half_distance)
        longest = speeds * np.minimum(survey.limits.endurances, timed.duration)
        finest = speeds.sum() * timed.duration / FINENESS.max_sites
        finest_probes = math.sqrt(survey.region.area / FINENESS.max_probes)
        wanted = model.space.half_distance / FINENESS.sites_per_half_distance

        gap = min(area / (speeds.sum() * memory), math.sqrt(area) / 2)
        leg = min(gap / FINENESS.legs_per_gap, longest.mean() / FINENESS.legs_per_sortie)
        if model.time:
            # Robots that cannot keep up with the field gain nothing by meandering.
            leg = min(leg, model.time.half_distance * speeds.mean())
        leg = max(leg, finest)
        sites_per_leg = 1
        if timed.rate:
            least = max(finest, finest_probes * FINENESS.probes_per_site)
            spacing = min(leg, wanted)
            # Legs that are far shorter than a turn would only tie knots.
            radius = max(limits.turn_radius for limits in survey.limits.robots)
            leg = max(leg, FINENESS.leg_radii * radius)
            sites_per_leg = max(min(math.ceil(leg / spacing), int(leg / least)), 1)
            spacing = leg / sites_per_leg
        else:
            leg = _between_samples(survey, area / memory, min(leg, max(wanted, finest)))
            spacing = min(leg, wanted, math.sqrt(area) / 8)
        # Short paths in a wide region need no more probes than the kernel does.
        spacing = max(spacing, min(wanted, gap / FINENESS.legs_per_gap) / 2)
        probe_spacing = max(spacing / FINENESS.probes_per_site, finest_probes)
        extent = Extent.suiting(
            model,
            area=survey.region.area,
            distance=speeds.sum() * timed.duration,
            speed=speeds.mean(),
            is_guess=False,
        )
        stretch = max(probe_spacing * FINENESS.probes_per_site / wanted, 1.0)
        model = replace(model, space=model.space.stretched(stretch)) if stretch > 1.001 else model
        return cls(replace(survey, model=model), leg, sites_per_leg, probe_spacing, extent.length)

    @property
    def model(self) -> FieldModel:
        """The survey's, with a longer kernel if the true one would need too many sites."""
        return self.survey.model

    @property
    def stops(self) -> bool:
        """Whether robots stop for each sample."""
        assert self.survey.timed is not None
        return not self.survey.timed.rate

    def noise(self, spacing: float, speed: float) -> float:
        """Of a site that stands for so much of a path, in units of the model's variance.

        Close readings share their errors, so only one counts for each average that the map takes.
        """
        assert self.survey.timed is not None
        rate = self.survey.timed.rate
        if not rate:
            return self.model.planning_noise
        return self.model.planning_noise * max(speed / rate, self.averaged) / spacing

    def sample_spacing(self, sortie: Sortie) -> float:
        """The leg of that robot, which may have a shorter step limit."""
        return min(self.leg, RULES.step_slack**2 * sortie.limits.max_step)

    def path_length(self, sortie: Sortie) -> float:
        """About how far it gets, with its stops to sample."""
        if not self.stops:
            return sortie.budget
        stay = _stay(self.survey, sortie.limits.turn_radius)
        return sortie.seconds / (1 / sortie.departure.speed + stay / self.sample_spacing(sortie))

    def probes(self, shape: shapely.Geometry, turns: int, fineness: float = 1.0) -> Averaging:
        """The shape's share of the weighted average over the region and the mission's time."""
        survey = self.survey
        cosine, sine = math.cos(PROBE_TURN * (turns + 1)), math.sin(PROBE_TURN * (turns + 1))
        axes = np.array([[cosine, sine], [-sine, cosine]])
        origin = survey.region.low
        points = [np.empty((0, 2))]
        weights = [np.empty(0)]
        for patch, weight in survey.patches or [Patch(survey.region.polygon, 1.0)]:
            part = shape & patch
            if part.area * weight > 1e-12 * survey.region.area:
                turned = shapely.transform(part, lambda corners: (corners - origin) @ axes.T)
                centres, areas = quadrature(turned.buffer(0), self.probe_spacing / fineness)
                points.append(centres @ axes + origin)
                weights.append(weight * areas / survey.region.area)
        assert survey.step_times is not None
        in_time = time_rule(self.model, survey.step_times)
        return Averaging(np.vstack(points), np.concatenate(weights), *in_time)


def _crowded_area(survey: Survey) -> float:
    """What the paths would cover, if they lay everywhere as densely as on the weightiest ground."""
    if not survey.patches:
        return survey.region.area
    heaviest = max(weight for _, weight in survey.patches)
    return sum(s.area * (w / heaviest) ** FINENESS.weight_power for s, w in survey.patches)


def _stay(survey: Survey, radius: float) -> float:
    """The seconds at a sample. A robot with a turning radius mostly turns there too."""
    assert survey.timed is not None
    return max(survey.timed.measurement_time, TURN_SECONDS / 2 if radius else 0.0)


def _between_samples(survey: Survey, area_per_second: float, least: float) -> float:
    """The spacing along the path that leaves each sample the most compact ground."""
    spacings = np.geomspace(least, max(survey.region.size / 4, least), 100)
    pace = sum(
        1 / (1 / limits.travel_speed + _stay(survey, limits.turn_radius) / spacings)
        for limits in survey.limits.robots
    )
    best = spacings[np.argmin(spacings**2 + (area_per_second / pace) ** 2)]
    return float(min(best, survey.limits.longest_step))
