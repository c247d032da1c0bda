"""Which stops of a plan are done, which are another robot's, and which are left to this one."""

import math

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.planners.tours.tours import HOME, Tours
from sampling_planner.problem.tour_task import TourTask
from sampling_planner.protocol.core.messages import TourState
from sampling_planner.protocol.traffic.claim_board import ClaimBoard


def pack(flags: Mask) -> Ints:
    return np.packbits(np.pad(flags, (0, -len(flags) % 32))).view(">u4").astype(int)


def unpack(words: Ints, count: int) -> Mask:
    return np.unpackbits(words.astype(">u4").view("uint8"))[:count].astype(bool)


class TourBoard(ClaimBoard):
    def __init__(self, task: TourTask, tours: Tours, robot: int, silence_timeout: float) -> None:
        super().__init__(task.survey.starts, robot, silence_timeout)
        self._task, self._tours = task, tours
        self.queue = list(tours.routes[robot - 1])
        self.done = np.full(len(tours.design), False)
        self._declined = self.done.copy()

    def resume(self, done: list[int]) -> None:
        """After a restart. The returns home between the stops that are done lie behind it."""
        self.done[done] = True
        passed = max((i for i, stop in enumerate(self.queue) if stop in done), default=0)
        self.queue = [s for i, s in enumerate(self.queue) if s != HOME or i > passed]

    def hear(self, state: TourState) -> None:
        super().hear(state)
        if self.states.get(state.robot) is state:
            self.done |= unpack(state.done, len(self.done))

    def work_left(self, position: Floats) -> tuple[float, Ints, Ints]:
        return self.seconds_left(position), pack(self.own), pack(self.done)

    @property
    def own(self) -> Mask:
        flags = np.full(len(self.done) + 1, False)
        flags[self.queue] = True
        return flags[:-1] & ~self.done

    @property
    def orphans(self) -> Ints:
        """The stops that no live robot means to visit, and that this one may take, in order."""
        taken = self.done | self.own | self._declined
        for state in self.live.values():
            taken |= unpack(state.own, len(taken))
        return np.flatnonzero(~taken)

    def seconds_left(self, position: Floats) -> float:
        stops = self._tours.design[np.array([s for s in self.queue if s != HOME], dtype=int)]
        travel = np.hypot(*np.diff(np.vstack([position, stops.points]), axis=0).T).sum()
        return float(travel / self._task.speed + self._task.measurement_time * stops.repeats.sum())

    def settle(self, position: Floats) -> None:
        """Lets go of what is done or another's, and takes a fair run of the orphans.

        Robots whose views differ may take the same stop, or none may. The next call mends both.
        """
        lost = np.append(self.done, False)
        for robot, state in self.live.items():
            # A stop that two want goes to the one on whose tour it is, or else to the lower number.
            planned = self._tours.visitors
            wins = planned != self._robot if robot < self._robot else planned == robot
            lost[:-1] |= unpack(state.own, len(self.done)) & wins
        self.queue = [stop for stop in self.queue if not lost[stop]]
        if len(orphans := self.orphans):
            self._insert(self._fair_share(orphans, position), position)

    def decline(self, stop: int) -> None:
        """Leaves it to the others."""
        self.queue.remove(stop)
        self._declined[stop] = True

    def resign(self) -> None:
        """Leaves all its stops to the others."""
        self.queue = []

    def _fair_share(self, orphans: Ints, position: Floats) -> list[int]:
        """As many as bring this robot up to the level at which all would finish together."""
        stops, task = self._tours.design[orphans], self._task
        legs = np.hypot(*np.diff(stops.points, axis=0, prepend=stops.points[:1]).T)
        costs = legs / task.speed + task.measurement_time * stops.repeats + 1e-9
        loads = {robot: state.seconds_left for robot, state in self.live.items()}
        loads[self._robot] = self.seconds_left(position)
        ordered = np.sort(list(loads.values()))
        level = ((np.cumsum(ordered) + costs.sum()) / np.arange(1, len(ordered) + 1)).min()
        share = level - loads[self._robot]
        if share <= 0:
            return []
        # From the end that is nearer to this robot's own stops, which leaves one run to the rest.
        mine = np.vstack([position, self._tours.design.points[self.own]])
        first, last = (np.hypot(*(mine - end).T).min() for end in stops.points[[0, -1]])
        way = slice(None, None, 1 if first <= last else -1)
        return orphans[way][: np.searchsorted(np.cumsum(costs[way]), share) + 1].tolist()

    def _insert(self, run: list[int], position: Floats) -> None:
        if not run:
            return
        places = np.vstack([self._tours.design.points, self._task.survey.starts[self._robot - 1]])
        path = np.vstack([position, places[[*self.queue, HOME]]])

        def extra(option: tuple[int, list[int]]) -> float:
            (before, after), stops = path[option[0] : option[0] + 2], option[1]
            detour = math.dist(before, places[stops[0]]) + math.dist(places[stops[-1]], after)
            return detour - math.dist(before, after)

        at, run = min(
            ((i, way) for i in range(len(path) - 1) for way in (run, run[::-1])), key=extra
        )
        self.queue[at:at] = run
