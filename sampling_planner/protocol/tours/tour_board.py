"""Which stops of a plan are done, which are another robot's, and which are left to this one."""

import math

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.planners.tours.tours import HOME
from sampling_planner.problem.tour_task import Design
from sampling_planner.protocol.core.messages import WORD_BITS, TourState
from sampling_planner.protocol.core.mission import TourMission
from sampling_planner.protocol.traffic.claim_board import ClaimBoard

# What a stop costs at least, so that those that take no time are shared out too.
LEAST_SECONDS = 1e-9


def pack(flags: Mask) -> Ints:
    """A flag for each stop, as the words of a `TourState`."""
    return np.packbits(np.pad(flags, (0, -len(flags) % WORD_BITS))).view(">u4").astype(int)


def unpack(words: Ints, count: int) -> Mask:
    """The flags (count,) that `pack` was given."""
    return np.unpackbits(words.astype(">u4").view("uint8"))[:count].astype(bool)


class TourBoard(ClaimBoard):
    """Stops are indices into the design. A `position` is the robot's own, (2,)."""

    def __init__(self, mission: TourMission, robot: int) -> None:
        super().__init__(mission.survey.starts, robot, mission.silence_timeout)
        tours = mission.tours
        assert tours is not None
        self._tours = tours
        self._limits = mission.survey.limits
        self._measurement_time = mission.method.task.measurement_time
        self.queue = list(tours.routes[robot - 1])  # its stops, and `HOME` for a fresh battery
        self.done = np.full(len(tours.design), False)
        self._declined = self.done.copy()

    def resume(self, done: list[int]) -> None:
        """After a restart. The returns home between the stops that are done lie behind it."""
        self.done[done] = True
        passed = max((i for i, stop in enumerate(self.queue) if stop in done), default=0)
        self.queue = [stop for i, stop in enumerate(self.queue) if stop != HOME or i > passed]

    def hear(self, state: TourState) -> None:
        super().hear(state)
        if self.states.get(state.robot) is state:
            self.done |= unpack(state.done, len(self.done))

    def work_left(self, position: Floats) -> tuple[float, Ints, Ints]:
        return self._seconds_left(position), pack(self._own), pack(self.done)

    @property
    def orphans(self) -> Ints:
        """The stops that no live robot means to visit, and that this one may take, in order."""
        taken = self.done | self._own | self._declined
        for state in self.live.values():
            taken |= unpack(state.own, len(taken))
        return np.flatnonzero(~taken)

    def settle(self, position: Floats) -> None:
        """Lets go of what is done or another's, and takes a fair run of the orphans.

        Robots whose views differ may take the same stop, or none may. The next call mends both.
        """
        lost = self.done.copy()
        for robot, state in self.live.items():
            # A stop that two want goes to the one on whose tour it is, or else to the lower number.
            planned = self._tours.visitors
            wins = planned != self._robot if robot < self._robot else planned == robot
            lost |= unpack(state.own, len(lost)) & wins
        self.queue = [stop for stop in self.queue if stop == HOME or not lost[stop]]
        orphans = self.orphans
        if len(orphans):
            self._insert(self._fair_share(orphans, position), position)

    def decline(self, stop: int) -> None:
        """Leaves it to the others."""
        self.queue.remove(stop)
        self._declined[stop] = True

    def resign(self) -> None:
        """Leaves all its stops to the others."""
        self.queue = []

    @property
    def _stops(self) -> Ints:
        return np.array([stop for stop in self.queue if stop != HOME], dtype=int)

    @property
    def _own(self) -> Mask:
        flags = np.full(len(self.done), False)
        flags[self._stops] = True
        return flags & ~self.done

    def _speed_of(self, robot: int) -> float:
        return self._limits.of(robot).travel_speed

    def _seconds_left(self, position: Floats) -> float:
        stops = self._tours.design[self._stops]
        length = np.hypot(*np.diff(np.vstack([position, stops.points]), axis=0).T).sum()
        measuring = self._measurement_time * stops.repeats.sum()
        return float(length / self._speed_of(self._robot) + measuring)

    def _costs(self, stops: Design, robot: int) -> Floats:
        """The seconds (n,) that each of a run of stops would take a robot, from the one before."""
        legs = np.hypot(*np.diff(stops.points, axis=0, prepend=stops.points[:1]).T)
        measuring = self._measurement_time * stops.repeats
        return legs / self._speed_of(robot) + measuring + LEAST_SECONDS

    def _fair_share(self, orphans: Ints, position: Floats) -> list[int]:
        """As many as keep this robot at work until all would finish together."""
        stops = self._tours.design[orphans]
        loads = {robot: state.seconds_left for robot, state in self.live.items()}
        loads[self._robot] = self._seconds_left(position)
        spare_seconds = self._common_end(stops, loads) - loads[self._robot]
        if spare_seconds <= 0:
            return []
        costs = self._costs(stops, self._robot)
        # From the end that is nearer to this robot's own stops, which leaves one run to the rest.
        mine = np.vstack([position, self._tours.design.points[self._own]])
        to_first, to_last = (np.hypot(*(mine - end).T).min() for end in stops.points[[0, -1]])
        if to_last < to_first:
            orphans = orphans[::-1]
            costs = costs[::-1]
        return orphans[: np.searchsorted(np.cumsum(costs), spare_seconds) + 1].tolist()

    def _common_end(self, stops: Design, loads: dict[int, float]) -> float:
        """The seconds until all is done, if those with the least load share the stops out."""
        robots = sorted(loads, key=lambda robot: loads[robot])
        work = self._costs(stops, self._robot).sum()
        # How much of this robot's work each would get done in a second.
        rates = np.array([work / self._costs(stops, robot).sum() for robot in robots])
        busy = rates * [loads[robot] for robot in robots]
        return float(((np.cumsum(busy) + work) / np.cumsum(rates)).min())

    def _insert(self, run: list[int], position: Floats) -> None:
        """Puts a run of stops into the queue, at the place and in the direction that add least."""
        if not run:
            return
        # `HOME` indexes the last.
        places = np.vstack([self._tours.design.points, self._starts[self._robot - 1]])
        path = np.vstack([position, places[[*self.queue, HOME]]])

        def added_length(option: tuple[int, list[int]]) -> float:
            index, stops = option
            before, after = path[index : index + 2]
            detour = math.dist(before, places[stops[0]]) + math.dist(places[stops[-1]], after)
            return detour - math.dist(before, after)

        options = [(index, way) for index in range(len(path) - 1) for way in (run, run[::-1])]
        index, stops = min(options, key=added_length)
        self.queue[index:index] = stops
