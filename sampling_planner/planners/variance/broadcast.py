"""The broadcast method (Graham, 2010, section 5.3.1.1): flood all news, and then plan alone."""

import zlib
from dataclasses import dataclass, replace

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.moves import allowed_moves
from sampling_planner.model.readings import PRIOR_SOURCE, ReadingId, Readings
from sampling_planner.planners.distributed.alone import Alone
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.on_nodes import NodeMethod, Scope, Situation
from sampling_planner.problem.survey import Survey


@dataclass(frozen=True)
class Broadcast:
    """A `NodeMethod` around another, which each node then runs for the whole region."""

    survey: Survey
    method: NodeMethod

    @property
    def scope(self) -> Scope:
        """That of the other method, so that news takes the same links."""
        return self.method.scope

    def for_cell(self, cell: shapely.Geometry) -> "BroadcastPlanner":
        """The planner of a node. It is the same for every cell."""
        return BroadcastPlanner(self)


class BroadcastPlanner:
    """A `NodePlanner` that holds all samples. When one is new all are, and flood all they own."""

    def __init__(self, method: Broadcast) -> None:
        survey = method.survey
        self._survey = survey
        self._steps_held = method.scope.steps
        self._planner = method.method.for_cell(survey.region.polygon)
        earlier = survey.earlier
        numbers = np.arange(len(earlier))
        rows = _rows(np.column_stack([np.full(len(earlier), PRIOR_SOURCE), numbers]), earlier)
        self._samples = rows[survey.region.contains(earlier.points)]

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        """See `NodePlanner`."""
        whole = yield from self._whole_situation(situation, collective)
        alone = Alone(robot_count=len(whole.robots), pause=collective.breathe)
        goals = yield from self._planner.next_points(whole, alone)
        rows = np.searchsorted(whole.robots, situation.own_robots)

        # The thesis assumes that all come to the same plan, but a search amplifies rounding.
        memory = situation.memory
        digest = zlib.crc32(memory.plan.rows.tobytes())
        (in_range,), (highest, lowest) = yield from collective.share_points_and_largest(
            self._allowed(situation, goals[rows]), np.array([digest, -digest], dtype=float)
        )
        if highest == -lowest:
            return in_range
        is_first = collective.index == 0
        news = yield from collective.flood(
            goals if is_first else goals[:0], [memory.plan] * is_first
        )
        goals, (memory.plan,) = news[0]
        memory.owned = np.full(len(memory.plan), True)
        (in_range,) = yield from collective.share_points(self._allowed(situation, goals[rows]))
        return in_range

    def _allowed(self, situation: Situation, goals: Floats) -> Floats:
        """The moves (1, o, 2) towards the goals. Only their owner knows all that is in the way."""
        pairs = zip(situation.moves, goals, strict=True)
        return np.reshape([self._survey.router.steer(*pair) for pair in pairs], (1, -1, 2))

    def _whole_situation(
        self, situation: Situation, collective: NodeCollective
    ) -> Coroutine[Situation]:
        """Floods this cell's robots and new samples. Returns what one node for all would know."""
        survey = self._survey
        new_samples = self._new_samples(situation, collective)
        news = yield from collective.flood(new_samples, [situation.own_itinerary])

        samples = np.vstack([self._samples, *(rows for rows, _ in news)])
        source, sequence, time = samples[:, :3].T
        steps = np.where(source == PRIOR_SOURCE, time // survey.step_duration, sequence).astype(int)
        order = np.lexsort([sequence, source, steps])
        order = order[steps[order] > situation.step - self._steps_held]
        samples = samples[order]
        self._samples = situation.memory.flooded = samples

        fleet = Itinerary.joined(*(plan for _, plans in news for plan in plans))
        positions = survey.drivable.pull_inside(fleet.points)
        moves = [
            allowed_moves(
                positions[row],
                survey.drivable,
                survey.limits.of(robot),
                np.delete(positions, row, 0),
            )
            for row, robot in enumerate(fleet.robots)
        ]
        return replace(
            situation,
            samples=Readings.of(points=samples[:, 3:5], times=samples[:, 2], values=samples[:, 5]),
            sample_ids=_ids(samples),
            sample_steps=steps[order],
            robots=fleet.robots,
            owned=np.full(len(fleet), True),
            moves=moves,
        )

    def _new_samples(self, situation: Situation, collective: NodeCollective) -> Floats:
        """Its cell's that this planner has not flooded yet. The cell may have been another's."""
        in_range = _rows(np.reshape(situation.sample_ids, (-1, 2)), situation.samples)
        rows = np.vstack([situation.memory.flooded, in_range])
        rows = rows[(rows[:, 0] != PRIOR_SOURCE) & collective.owns(rows[:, 3:5])]
        known = set(_ids(self._samples))
        new = {key: row for key, row in zip(_ids(rows), rows, strict=True) if key not in known}
        return np.reshape(list(new.values()), (-1, rows.shape[1]))


def _rows(ids: Floats, samples: Readings) -> Floats:
    """For each sample: its source and sequence (n, 2), then the time, x, y and the value."""
    return np.column_stack([ids, samples.times, samples.points, samples.values])


def _ids(rows: Floats) -> list[ReadingId]:
    return [ReadingId(*key) for key in rows[:, :2].astype(int).tolist()]
