"""Paths that keep a bound: planned beforehand, and handed out by the static nodes."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from sampling_planner.coroutines import Coroutine, at_once
from sampling_planner.errors import InputError
from sampling_planner.planners.baselines.timed.methods import chosen_by_one
from sampling_planner.planners.on_paths import NodeGroup, PathPlan, PathSituation
from sampling_planner.planners.tours.feasibility import check_margin
from sampling_planner.planners.tours.proof import Proof
from sampling_planner.planners.tours.under_way.bending import bent
from sampling_planner.planners.tours.under_way.cover import CoverTask
from sampling_planner.planners.tours.under_way.lanes import mended, quickest_lanes
from sampling_planner.planners.tours.under_way.takeover import taken_over
from sampling_planner.planners.tours.under_way.tuning import COVERING
from sampling_planner.problem.route import Route


@dataclass(frozen=True, eq=False)
class BoundedPaths:
    """A `PathMethod` once it has its `routes`. Without `bends`, those stay straight lanes."""

    cover: CoverTask
    bends: bool
    routes: dict[int, Route] | None = None

    def check(self) -> None:
        """Raises InputError as `search` would, for what can be told in a moment."""
        task = self.cover.task
        check_margin(task)
        if self._readings(self.cover.widths) <= COVERING.most_readings:
            return
        problem = (
            f"the bound takes more than {COVERING.most_readings:,} readings that count, which is "
            "this planner's limit."
        )
        variance = task.survey.model.variance
        bound = task.zones[0].bound
        while (bound := 1.5 * bound) < 1:
            widths = [self.cover.lane_width(bound)] * len(task.zones)
            if self._readings(widths) <= COVERING.most_readings:
                remedy = f"Raise it to {1.1 * bound * variance:.2g}, or survey a smaller region."
                raise InputError(f"{problem} {remedy}")
        raise InputError(f"{problem} The region is too large for this model; check its units.")

    def search(self) -> tuple[dict[int, Route], Proof]:
        """The quickest routes that are found, and their proof. Raises InputError without any."""
        self.check()
        cover = self.cover
        effort = min(COVERING.small_readings / self._readings(cover.widths), 1.0)
        candidates = [quickest_lanes(cover, effort)]
        # Bending needs readings all along a path, and not only here and there.
        if self.bends and cover.reading_gap <= cover.gap:
            seconds = cover.seconds(cover.routes(candidates[0]))
            quicker = mended(cover, bent(cover, candidates[0], effort), seconds)
            if quicker and cover.overlong(quicker) <= 1:
                candidates.insert(0, quicker)
        for sorties in candidates:
            proof = cover.proof(cover.routes(sorties))
            if not proof.holds:
                # The proof sees peaks that the probes miss.
                sorties = mended(cover, sorties, math.inf, proof.witnesses) or sorties
                proof = cover.proof(cover.routes(sorties))
            if proof.holds and cover.overlong(sorties) <= 1:
                return cover.routes(sorties), proof
        proven = proof.proven.max() * cover.survey.model.variance
        raise InputError(f"only a variance of {proven:.3g} could be proven. Raise the bound.")

    def plan(self, situation: PathSituation, group: NodeGroup) -> Coroutine[PathPlan]:
        """See `PathMethod`. All nodes have read the same routes, so the opening needs no round."""
        assert self.routes is not None
        if situation.is_opening:
            return PathPlan(self.routes)
        choose = partial(taken_over, self.cover, self.routes, situation)
        return PathPlan((yield from chosen_by_one(lambda: at_once(choose()), situation, group)))

    def _readings(self, widths: list[float]) -> float:
        """About how many count, with lanes of these widths in the zones."""
        areas = [zone.shape.area for zone in self.cover.task.zones]
        return float(np.divide(areas, widths).sum()) * COVERING.readings_per_width / widths[0]
