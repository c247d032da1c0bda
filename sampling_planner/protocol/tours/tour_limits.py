"""What a touring robot's endurance and the time budget still allow."""

import math

from sampling_planner.arrays import Floats
from sampling_planner.geometry.paths import length_of
from sampling_planner.problem.tour_task import Design, TourTask, exceeds
from sampling_planner.protocol.core.robot import Robot
from sampling_planner.protocol.core.store import Store


def journalled_clock(store: Store, speed: float) -> float:
    """In seconds: the time of the last sample, and that of the legs since."""
    clock = 0.0
    for record in store.records:
        if "sample" in record:
            clock = record["sample"]["time"]
        elif "move" in record:
            clock += math.dist(record["move"][:2], record["move"][2:]) / speed
    return clock


class TourLimits:
    """By the robot's own speed and endurance, whoever's tour a stop was on.

    A `clock` is in seconds since the mission began. A `place` and a `home` are (2,).
    """

    def __init__(self, task: TourTask, design: Design, robot: Robot, store: Store) -> None:
        self._task = task
        self._design = design
        self._platform = robot.platform
        self._store = store
        self._speed = robot.limits.travel_speed
        self._endurance = robot.limits.endurance
        self._set_out = max((r["set_out"] for r in store.records if "set_out" in r), default=0.0)
        events = [r for r in store.records if "set_out" in r or "move" in r or "sample" in r]
        self._is_new = not events
        # Whether it has yet to make for a stop on this battery.
        self.is_fresh = self._is_new or "set_out" in events[-1]

    def switch_on(self, clock: float) -> None:
        """Starts the first battery. A vehicle may join a mission that began long ago."""
        if self._is_new:
            self.recharge(clock)

    def recharge(self, clock: float) -> None:
        """Starts a fresh battery. It is journalled, since a restart does not fill one."""
        self.is_fresh = True
        if self._endurance is not None and clock != self._set_out:
            self._set_out = clock
            self._store.append({"set_out": float(clock)})

    def must_recharge(self, stop: int, place: Floats, home: Floats, clock: float) -> bool:
        """Whether this battery would not last to the stop and home again."""
        if self._endurance is None or self.is_fresh:
            return False
        needed = self._by_way_of(stop, place, home)
        return exceeds(clock - self._set_out + needed, self._endurance)

    def objection(self, stop: int, place: Floats, home: Floats, clock: float) -> str | None:
        """Why not even a fresh battery would let it visit the stop, if that is so."""
        if self._endurance and exceeds(self._by_way_of(stop, home, home), self._endurance):
            return "is beyond its endurance"
        budget = self._task.time_budget
        if budget and exceeds(clock + self._by_way_of(stop, place, home), budget):
            return "no longer fits the time budget"
        return None

    def _by_way_of(self, stop: int, start: Floats, home: Floats) -> float:
        """The seconds until it would be home, at its own pace if that is below the plan's."""
        point = self._design.points[stop]
        travel = self._travel_seconds(start, point) + self._travel_seconds(point, home)
        slowness = max(self._speed / self._platform.pace, 1.0)
        return slowness * travel + self._task.measurement_time * float(self._design.repeats[stop])

    def _travel_seconds(self, start: Floats, end: Floats) -> float:
        return length_of(self._task.survey.router.way(start, end)) / self._speed
