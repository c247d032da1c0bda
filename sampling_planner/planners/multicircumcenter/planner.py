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
from sampling_planner.planners.multicircumcenter.search import Optimised, Search
from sampling_planner.planners.multicircumcenter.trajectory_problem import TrajectoryProblem
from sampling_planner.planners.on_robots import Replan, RobotSituation
from sampling_planner.problem.survey import Survey


@dataclass(frozen=True)
class StartTuning:
    """How each start is searched. Powers are those of the correlation distance."""

    # The power in each round of a relaxation. A low one sees the whole region, and a high one H.
    scouting_powers: tuple[float, ...] = tuple(np.geomspace(5.0, 14.0, 10))
    refining_powers: tuple[float, ...] = tuple(np.geomspace(8.0, 60.0, 18))
    # Relocations in turn chase the worst place, and the most ground.
    relocating_powers: tuple[float, ...] = (7.0, 3.0, 14.0)
    # The share of the robots that look for a new trajectory. The rest keep what is good.
    relocated_share: float = 0.7


@dataclass(frozen=True)
class ProbeTuning:
    """How densely places are spread to stand for the region."""

    per_sample: int = 50  # so that every cell has a shape
    least_count: int = 1000  # so that the region has one, however few the samples
    # In spacings of the inner probes. The worst places tend to lie on the boundary.
    boundary_spacing: float = 0.7
    # Details of the boundary that are this many times finer than the spacing get no probes.
    boundary_detail: float = 10


@dataclass(frozen=True)
class ArcTuning:
    """The shape of a first guess, which is random so that robots from one depot part."""

    least_turns: float = 0.3  # of a full circle, over the whole arc
    most_turns: float = 1.0  # more would cover the same ground again
    wobble_radians: float = 0.2  # of each leg's heading


STARTS = StartTuning()
PROBES = ProbeTuning()
ARC = ArcTuning()


@dataclass(frozen=True)
class Multicircumcenter:
    """Each robot plans all its remaining samples, together with its neighbours."""

    survey: Survey
    starts: int  # how many the search makes when it plans anew
    # Whether a robot gets one step to come back before the others take over its ground.
    expect_return: bool
    # Trajectories from step 1 on for the first planning to start from, one for each robot.
    opening: Sequence[Optimised] | None = None

    def with_survey(self, survey: Survey) -> "Multicircumcenter":
        """The same planner for a changed survey."""
        return replace(self, survey=survey)

    def next_points(
        self, situation: RobotSituation, collective: RobotCollective
    ) -> Coroutine[Floats]:
        """This robot's points (k, 2) for all steps that are left."""
        plan = situation.plan
        if situation.replan == Replan.KEEP and plan is not None:
            return plan
        starts = self.starts if situation.replan == Replan.ANEW else 1
        if self.opening is not None and situation.step == 1:
            plan = self.opening[collective.number - 1].points[1:]
            starts = 1
        fixed = situation.past
        if self.expect_return and situation.missing is not None:
            situation.notes.provisional = True
            problem = self._problem(collective, situation.position, fixed)
            guess = self._random_arc(problem, situation.step) if plan is None else plan
            rng = np.random.default_rng([situation.step, collective.number])
            expected = yield from Search(problem, guess).forecast(situation.missing, rng)
            fixed = np.vstack([fixed, expected])
        result = yield from self.optimise(
            collective, situation.step, situation.position, fixed, plan, starts
        )
        situation.notes.history = result.history
        return result.points

    def without_anchors(self) -> list[Optimised]:
        """Every robot's trajectory from step 1 on, with free starts, found in this process."""

        def plan(collective: RobotCollective) -> Coroutine[Optimised]:
            no_past = np.empty((0, 3))
            return self.optimise(
                collective, step=0, anchor=None, fixed=no_past, plan=None, starts=self.starts
            )

        return in_one_process(range(1, len(self.survey.starts) + 1), plan)

    @cached_property
    def coverage(self) -> CoveringFunction:
        """The covering function at the survey's last step."""
        return CoveringFunction(self.survey)

    @cached_property
    def probes(self) -> Floats:
        """Places (p, 2) that stand for the region, closer together along its boundary."""
        survey = self.survey
        polygon = survey.region.polygon
        samples = len(survey.starts) * min(survey.steps, survey.remembered_steps + 1)
        spacing = np.sqrt(polygon.area / max(PROBES.per_sample * samples, PROBES.least_count))
        inner, _ = quadrature(polygon, spacing)
        outline = shapely.simplify(polygon, spacing / PROBES.boundary_detail).boundary
        outline = shapely.segmentize(outline, PROBES.boundary_spacing * spacing)
        return np.vstack([inner, shapely.get_coordinates(outline)])

    def optimise(
        self,
        collective: RobotCollective,
        step: int,
        anchor: Floats | None,
        fixed: Floats,
        plan: Floats | None,
        starts: int,
    ) -> Coroutine[Optimised]:
        """This robot's points for the steps after `step`, which is 0 without an anchor (2,).

        `fixed` (n, 3) are the past samples that it answers for. The result is never worse than
        the robots' present plans, of which `plan` (k, 2) is its own. They are the first start.
        """
        fixed = np.vstack([fixed, self._share_of_earlier(collective)])
        problem = self._problem(collective, anchor, fixed)
        guess = self._random_arc(problem, step) if plan is None else plan
        best = yield from _best_start(problem, step, guess, starts)
        yield from best.untangle()
        yield from best.relax(STARTS.refining_powers, on_corners=True)
        present = Search(problem, guess)
        for search in (best, present):
            yield from search.untangle()
            yield from search.measure(np.inf)
        if present.level <= best.level:
            return (yield from present.centre())
        centred = yield from best.centre()
        return Optimised(centred.points, [present.level, *centred.history])

    def _problem(
        self, collective: RobotCollective, anchor: Floats | None, fixed: Floats
    ) -> TrajectoryProblem:
        return TrajectoryProblem(
            survey=self.survey,
            coverage=self.coverage,
            probes=self.probes,
            collective=collective,
            anchor=anchor,
            fixed=fixed,
        )

    def _share_of_earlier(self, collective: RobotCollective) -> Floats:
        """The samples (n, 3) from before the mission that this robot answers for."""
        earlier = self.coverage.earlier
        west_to_east = earlier[np.argsort(earlier[:, 0])]
        shares = np.array_split(west_to_east, len(collective.members))
        return shares[collective.members.index(collective.number)]

    def _random_arc(self, problem: TrajectoryProblem, step: int) -> Floats:
        """A seeded first guess (k, 2), with legs as long as the gaps between samples should be."""
        survey = self.survey
        rng = np.random.default_rng([problem.robot, step])
        count = survey.steps - step
        turns = rng.choice([-1, 1]) * rng.uniform(ARC.least_turns, ARC.most_turns)
        turn_per_leg = turns * 2 * np.pi / max(count, 2)
        first_heading = rng.uniform(0, 2 * np.pi)
        wobbles = rng.normal(0, ARC.wobble_radians, count)
        headings = first_heading + np.cumsum(turn_per_leg + wobbles)
        gap = np.sqrt(survey.region.area / (len(survey.starts) * survey.steps))
        legs = min(gap, problem.max_step) * np.column_stack([np.cos(headings), np.sin(headings)])
        start = survey.starts[problem.robot - 1] if problem.anchor is None else problem.anchor
        return start + np.cumsum(legs, axis=0)


def _best_start(
    problem: TrajectoryProblem, step: int, guess: Floats, starts: int
) -> Coroutine[Search]:
    """Scouts from the guess, and then from the best so far with some robots relocated."""
    best = Search(problem, guess)
    yield from best.relax(STARTS.scouting_powers)
    for start in range(1, starts):
        # All robots draw the same movers: at first everyone, later the worst and some others.
        movers = np.full(len(problem.collective.members), True)
        if start > 1:
            draws = np.random.default_rng([step, start]).random(len(movers))
            movers = draws < STARTS.relocated_share
            movers[best.worst_member] = True
        power = STARTS.relocating_powers[start % len(STARTS.relocating_powers)]
        scout = Search(problem, best.trajectory.points, best.level)
        rng = np.random.default_rng([step, start, problem.robot])
        yield from scout.relocate(movers, power, rng)
        yield from scout.untangle()
        yield from scout.relax(STARTS.scouting_powers)
        if scout.cost < best.cost:
            best = scout
    return best
