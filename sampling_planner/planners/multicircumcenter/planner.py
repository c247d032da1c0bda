"""Whole trajectories that lower the covering function H (Graham and Cortes, 2010).

The result is a local optimum at best.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.region import quadrature
from sampling_planner.planners.distributed.robot_collective import RobotCollective, in_one_process
from sampling_planner.planners.multicircumcenter.covering_function import CoveringFunction
from sampling_planner.planners.multicircumcenter.neighbourhood import TrajectoryProblem
from sampling_planner.planners.multicircumcenter.search import Optimised, Search
from sampling_planner.planners.on_robots import Replan, RobotSituation
from sampling_planner.problem.survey import Survey

# The power of the correlation distance in each round of a relaxation.
SCOUTING = np.geomspace(5.0, 14.0, 10)
REFINING = np.geomspace(8.0, 60.0, 18)
# Relocations in turn chase the worst place, and the most ground.
RELOCATING = (7.0, 3.0, 14.0)
PROBES_PER_SAMPLE = 50
RELOCATED_SHARE = 0.7


@dataclass(frozen=True)
class Multicircumcenter:
    survey: Survey
    starts: int
    # Whether a robot gets one step to come back before the others take over its ground.
    expect_return: bool
    # Trajectories from step 1 on for the first planning to start from, one for each robot.
    opening: Sequence[Optimised] | None = None

    def with_survey(self, survey: Survey) -> "Multicircumcenter":
        return replace(self, survey=survey)

    def next_points(
        self, situation: RobotSituation, collective: RobotCollective
    ) -> Coroutine[Floats]:
        plan, starts = situation.plan, self.starts if situation.replan == Replan.ANEW else 1
        if situation.replan == Replan.KEEP and plan is not None:
            return plan
        if self.opening is not None and situation.step == 1:
            plan, starts = self.opening[collective.number - 1].points[1:], 1
        anchor, past = situation.position, situation.past
        if self.expect_return and situation.missing is not None:
            situation.notes.provisional = True
            guess = (
                self._wander(collective.number, situation.step, anchor) if plan is None else plan
            )
            search = Search(
                TrajectoryProblem(
                    self.survey, self.coverage, self.probes, collective, anchor, past
                ),
                guess,
            )
            rng = np.random.default_rng([situation.step, collective.number])
            past = np.vstack([past, (yield from search.forecast(situation.missing, rng))])
        points, history = yield from self.optimise(
            collective, situation.step, anchor, past, plan, starts
        )
        situation.notes.history = history
        return points

    def without_anchors(self) -> list[Optimised]:
        """Every robot's trajectory from step 1 on, with free starts, found in this process."""
        robots, no_past = range(1, len(self.survey.starts) + 1), np.empty((0, 3))
        return in_one_process(
            robots,
            lambda collective: self.optimise(collective, 0, None, no_past, None, self.starts),
        )

    @cached_property
    def coverage(self) -> CoveringFunction:
        return CoveringFunction(self.survey)

    @cached_property
    def probes(self) -> Floats:
        """Places that stand for the region, closer together along its boundary."""
        survey, polygon = self.survey, self.survey.region.polygon
        samples = len(survey.starts) * min(survey.steps, survey.remembered_steps + 1)
        spacing = np.sqrt(polygon.area / max(PROBES_PER_SAMPLE * samples, 1000))
        outline = shapely.segmentize(
            shapely.simplify(polygon, spacing / 10).boundary, 0.7 * spacing
        )
        return np.vstack([quadrature(polygon, spacing)[0], shapely.get_coordinates(outline)])

    def optimise(
        self,
        collective: RobotCollective,
        step: int,
        anchor: Floats | None,
        fixed: Floats,
        plan: Floats | None,
        starts: int,
    ) -> Coroutine[Optimised]:
        """This robot's points for the steps after `step`; without an anchor, `step` is 0.

        `fixed` (n, 3) are the past samples that it answers for. The result is never worse than
        the crew's present `plan`, which counts as the first of the starts.
        """
        fixed = np.vstack([fixed, self._share_of_earlier(collective)])
        task = TrajectoryProblem(self.survey, self.coverage, self.probes, collective, anchor, fixed)
        guess = self._wander(collective.number, step, anchor) if plan is None else plan
        best, present = Search(task, guess), Search(task, guess)
        yield from best.relax(SCOUTING)
        worst = best.worst_member
        for start in range(1, starts):
            # All robots draw the same movers: at first everyone, later the worst and some others.
            movers = (
                np.random.default_rng([step, start]).random(len(collective.members))
                < RELOCATED_SHARE
            )
            movers[worst if start > 1 else slice(None)] = True
            scout = Search(task, best.trajectory.points, best.level)
            yield from scout.relocate(
                movers,
                RELOCATING[start % len(RELOCATING)],
                np.random.default_rng([step, start, collective.number]),
            )
            yield from scout.untangle()
            yield from scout.relax(SCOUTING)
            if scout.cost < best.cost:
                best, worst = scout, scout.worst_member
        yield from best.untangle()
        yield from best.relax(REFINING, on_corners=True)
        for search in (best, present):
            yield from search.untangle()
            yield from search.measure(np.inf)
        if present.level <= best.level:
            return (yield from present.centre())
        points, history = yield from best.centre()
        return Optimised(points, [present.level, *history])

    def _share_of_earlier(self, collective: RobotCollective) -> Floats:
        earlier = self.coverage.earlier
        return np.array_split(earlier[np.argsort(earlier[:, 0])], len(collective.members))[
            collective.members.index(collective.number)
        ]

    def _wander(self, robot: int, step: int, anchor: Floats | None) -> Floats:
        """A seeded random arc, with legs as long as the gaps between samples should be."""
        survey = self.survey
        rng, count = np.random.default_rng([robot, step]), survey.steps - step
        gap = np.sqrt(survey.region.area / (len(survey.starts) * survey.steps))
        bend = rng.choice([-1, 1]) * rng.uniform(0.3, 1) * 2 * np.pi / max(count, 2)
        headings = rng.uniform(0, 2 * np.pi) + np.cumsum(bend + rng.normal(0, 0.2, count))
        legs = min(gap, survey.limits.longest_step) * np.column_stack(
            [np.cos(headings), np.sin(headings)]
        )
        return (survey.starts[robot - 1] if anchor is None else anchor) + np.cumsum(legs, axis=0)
