"""The baseline of lanes, laid out as well as the model allows."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats
from sampling_planner.geometry.lanes import LanePattern, narrowest_direction
from sampling_planner.geometry.region import quadrature
from sampling_planner.model.kriging.conditioning import Conditioning
from sampling_planner.model.sites import Sites
from sampling_planner.planners.baselines.lane_routes import LaneRoutes
from sampling_planner.planners.baselines.timetable import Timetable
from sampling_planner.problem.survey import Patch, Survey


@dataclass(frozen=True)
class LaneSearch:
    """Patterns are first judged as if no robot had to give way, which is quick."""

    # As multiples of the spacing at which the robots' whole budget just covers the region.
    spacings: tuple[float, ...] = (0.9, 1.0, 1.1, 1.25, 1.45, 1.75, 2.2, 3.0)
    shortlist: int = 15  # that are also tried from the other end
    finalists: int = 5  # that are driven under the rules of motion
    closer_finalists: int = 3  # that are also tried with this share of their spacing:
    closer: float = 0.88
    gap_quantile: float = 0.97  # of the distances to a sample, which stands for the widest gaps
    probes: int = 3000  # places at which the variance is judged
    probes_for_openings: int = 700  # for patterns that only start a search
    nearest_samples: int = 6  # that each is kriged from, which is enough to rank patterns


SEARCH = LaneSearch()


@dataclass(frozen=True)
class Lawnmower(Timetable):
    """Lanes `lane_spacing` apart, at `lane_direction` degrees from x, cut into `bands`."""

    lane_direction: float
    bands: int
    lane_spacing: float

    def lay_out(self) -> Floats:
        pattern = LanePattern(self.lane_direction, self.bands, self.lane_spacing)
        return _Search(self.survey).laid_out(pattern)


def choose_pattern(
    survey: Survey, direction: float | None, bands: int | None, spacing: float | None
) -> LanePattern:
    """Of many patterns that have the given parts, the one that leaves the least variance."""
    search = _Search(survey)
    patterns = sorted(_patterns(survey, direction, bands, spacing), key=search.at_best)
    patterns = patterns[: SEARCH.shortlist]
    if direction is None:
        patterns += _reversed(patterns)
    finalists = search.distinct(patterns)[: SEARCH.finalists]

    def rank(pattern: LanePattern) -> tuple[float, float]:
        """Mirror images tie. Each computer of a mission must pick the same, however it rounds."""
        return round(search.variance(search.laid_out(pattern)), 9), pattern.direction

    best = min(finalists, key=rank)
    if spacing is not None:
        return best
    # Whole steps cut the corners, and so get through closer lanes than their length suggests.
    closer = [
        replace(pattern, spacing=float(f"{SEARCH.closer * pattern.spacing:.4g}"))
        for pattern in dict.fromkeys([best, *finalists[: SEARCH.closer_finalists]])
    ]
    positions = search.laid_out(best)
    better = [own for own in closer if search.is_better(search.laid_out(own), positions)]
    return min(better, key=rank, default=best)


def varied_lanes(survey: Survey, share: slice, quick: bool) -> list[tuple[float, Floats]]:
    """Good patterns that differ: the variance and the positions (steps, robots, 2) of each.

    No robot gives way in them. Those of one direction and number of bands are a family, and it
    tries only a `share` of the families. If `quick`, it tries half of their patterns.
    """
    families = defaultdict(list)
    for pattern in _patterns(survey, None, None, None):
        families[pattern.direction, pattern.bands].append(pattern)
    own = list(families.values())[share]
    if not own:
        return []
    search = _Search(survey, SEARCH.probes_for_openings)
    patterns = []
    for family in own:
        patterns += search.distinct(family[::2])[:1] if quick else search.distinct(family)[:2]
    best = search.distinct(patterns + _reversed(patterns))
    return [(search.at_best(pattern), search.routes(pattern).unhindered()) for pattern in best]


def _reversed(patterns: list[LanePattern]) -> list[LanePattern]:
    return [replace(pattern, direction=pattern.direction + 180) for pattern in patterns]


def _patterns(
    survey: Survey, direction: float | None, bands: int | None, spacing: float | None
) -> list[LanePattern]:
    robots = len(survey.starts)
    along = narrowest_direction(survey.region)
    directions = [along, (along + 90) % 180]
    band_counts = sorted({1, round(robots**0.5 * 0.7) or 1, round(robots**0.5), robots})
    # A changing field is mown again and again, about as often as it changes.
    samples = robots * min(survey.steps, 2 * survey.remembered_steps + 2)
    snug = survey.region.area / (samples * survey.limits.mean_step)
    snug = max(snug, 0.5 * np.sqrt(survey.region.area / samples))
    spacings = [float(f"{snug * factor:.4g}") for factor in SEARCH.spacings]
    options = product(
        directions if direction is None else [direction],
        band_counts if bands is None else [bands],
        spacings if spacing is None else [spacing],
    )
    return [LanePattern(*parts) for parts in options]


class _Search:
    def __init__(self, survey: Survey, probes: int = SEARCH.probes) -> None:
        self._survey = survey
        self.routes = cache(lambda pattern: LaneRoutes(survey, pattern))
        self.laid_out = cache(self._laid_out)
        self.at_best = cache(lambda pattern: self.variance(self.routes(pattern).unhindered()))

        spacing = np.sqrt(survey.region.area / probes)
        patches = survey.patches or [Patch(survey.region.polygon, 1.0)]
        rules = [(*quadrature(shape, spacing), weight) for shape, weight in patches]
        points = np.vstack([centres for centres, _, _ in rules])
        self._weights = np.concatenate([areas * weight for _, areas, weight in rules])
        # Multiples of the golden ratio spread the probes evenly over the mission's time.
        steps = 1 + (survey.steps - 1) * (np.arange(len(points)) * (5**0.5 - 1) / 2 % 1)
        self._probes = Sites(points, steps * survey.step_duration)

    def distinct(self, patterns: list[LanePattern]) -> list[LanePattern]:
        """The best first, and one of those that come to the same."""
        return sorted({self.at_best(p): p for p in patterns}.values(), key=self.at_best)

    def is_better(self, positions: Floats, others: Floats) -> bool:
        """Whether those (steps, robots, 2) leave less variance, and no wider gaps."""
        # Rounded, since each computer of a mission must pick the same.
        has_less = round(self.variance(positions) / self.variance(others), 6) < 1
        return has_less and round(self._gap(positions) / self._gap(others), 6) <= 1

    def _gap(self, positions: Floats) -> float:
        gaps = KDTree(positions.reshape(-1, 2)).query(self._probes.points)[0]
        return float(np.quantile(gaps, SEARCH.gap_quantile))

    def _laid_out(self, pattern: LanePattern) -> Floats:
        """Positions (steps, robots, 2) in whole steps, if that is better than in even ones."""
        whole = self.routes(pattern).at_full_pace()
        even = self.routes(pattern).driven()
        return whole if self.is_better(whole, even) else even

    def variance(self, positions: Floats) -> float:
        """The mean that samples at the positions (steps, robots, 2) leave, roughly."""
        survey = self._survey
        model = survey.model
        step_times = np.arange(1, survey.steps + 1) * survey.step_duration
        sites = Sites(positions.reshape(-1, 2), np.repeat(step_times, positions.shape[1]))
        ranks = range(1, min(SEARCH.nearest_samples, len(sites)) + 1)
        _, near = KDTree(model.as_lengths(sites)).query(model.as_lengths(self._probes), ranks)
        given = Conditioning.on(model, sites[near], model.planning_noise)
        variances = given.at(self._probes[:, None]).variances[:, 0]
        return float(np.average(variances, weights=self._weights))
