"""Plans and lists of arrays as the flat array of floats that a message carries."""

from collections.abc import Sequence

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.link import StepFailed

# A float holds two whole numbers below this exactly.
HALF_WORD = 2**26


def bundled(parts: Sequence[Floats]) -> Floats:
    """One or more flat arrays, each after its length."""
    return np.concatenate([np.append(float(len(part)), part) for part in parts])


def unbundled(values: Floats, count: int | None = None) -> list[Floats]:
    """The reverse of `bundled`. Raises `StepFailed` unless that gives `count` parts, or some."""
    parts = []
    while len(values) and 0 <= values[0] < len(values):
        end = 1 + int(values[0])
        parts.append(values[1:end])
        values = values[end:]
    if len(values) or not parts or count not in (None, len(parts)):
        raise StepFailed("a message has the wrong size")
    return parts


class PlanPacking:
    """A point takes one float, and is good to 2e-8 of the region's size.

    A run of one robot's steps takes one more, which is negative and stands before its points.
    """

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._low = survey.region.low
        self._unit = (survey.region.high - self._low) / (HALF_WORD - 1)

    def rounded(self, plan: Itinerary) -> Itinerary:
        """As it is going to arrive."""
        return plan.at(self._low + self._on_grid(plan.points) * self._unit)

    def packed(self, plan: Itinerary) -> Floats:
        """A flat array."""
        plan = plan[np.lexsort([plan.steps, plan.robots])]
        names = plan.robots * HALF_WORD + plan.steps
        firsts = np.flatnonzero(np.diff(names, prepend=0) != 1)
        x, y = self._on_grid(plan.points).T
        return np.insert(x * HALF_WORD + y, firsts, -names[firsts]).astype(float)

    def unpacked(self, words: Floats) -> Itinerary:
        """The reverse of `packed`, as a joined itinerary. Raises `StepFailed` if it is none."""
        if not np.all(np.abs(words) < HALF_WORD**2) or np.any(words[:1] >= 0):
            raise StepFailed("a message holds no plan")
        whole = words.astype(np.int64)
        places = np.flatnonzero(whole >= 0)
        heads = np.maximum.accumulate(np.where(whole < 0, np.arange(len(whole)), 0))[places]
        robots, steps = np.divmod(places - heads - 1 - whole[heads], HALF_WORD)
        is_known = (robots >= 1) & (robots <= len(self._survey.starts))
        if not np.all(is_known & (steps <= self._survey.steps)):
            raise StepFailed("a message holds a plan of another mission")
        points = self._low + np.column_stack(np.divmod(whole[places], HALF_WORD)) * self._unit
        return Itinerary.joined(Itinerary(points, steps, robots))

    def _on_grid(self, points: Floats) -> Ints:
        return np.clip(np.round((points - self._low) / self._unit), 0, HALF_WORD - 1).astype(int)
