"""What a touring robot's endurance and the time budget still allow."""

import math

from sampling_planner.arrays import Floats
from sampling_planner.planners.tours.tours import travel_seconds
from sampling_planner.problem.tour_task import Design, TourTask, exceeds
from sampling_planner.protocol.core.robot import Robot
from sampling_planner.protocol.core.store import Store


def journalled_clock(store: Store, speed: float) -> float:
    """The time of the last sample, and that of the legs since."""
    clock = 0.0
    for record in store.records:
        if "sample" in record:
            clock = record["sample"]["time"]
        elif "move" in record:
            clock += math.dist(record["move"][:2], record["move"][2:]) / speed
    return clock


class TourLimits:
    def __init__(self, task: TourTask, design: Design, robot: Robot, store: Store) -> None:
        self._task, self._design, self._platform, self._store = task, design, robot.platform, store
        self._set_out = max((r["set_out"] for r in store.records if "set_out" in r), default=0.0)
        events = [r for r in store.records if "set_out" in r or "move" in r or "sample" in r]
        self._is_new = not events
        # Whether it has yet to make for a stop on this battery.
        self.is_fresh = self._is_new or "set_out" in events[-1]

    def switch_on(self, clock: float) -> None:
        """A vehicle may join a mission that began long ago."""
        if self._is_new:
            self.recharge(clock)

    def recharge(self, clock: float) -> None:
        """It is journalled, since a restart does not fill the battery."""
        self.is_fresh = True
        if self._task.endurance is not None and clock != self._set_out:
            self._set_out = clock
            self._store.append({"set_out": float(clock)})

    def must_recharge(self, stop: int, place: Floats, home: Floats, clock: float) -> bool:
        if self._task.endurance is None or self.is_fresh:
            return False
        needed = self._by_way_of(stop, place, home)
        return exceeds(clock - self._set_out + needed, self._task.endurance)

    def objection(self, stop: int, place: Floats, home: Floats, clock: float) -> str | None:
        task = self._task
        if task.endurance and exceeds(self._by_way_of(stop, home, home), task.endurance):
            return "is beyond its endurance"
        if task.time_budget and exceeds(
            clock + self._by_way_of(stop, place, home), task.time_budget
        ):
            return "no longer fits the time budget"
        return None

    def _by_way_of(self, stop: int, start: Floats, home: Floats) -> float:
        """The seconds until it would be home, at its own pace if that is below the plan's."""
        task, point = self._task, self._design.points[stop]
        travel = travel_seconds(task, start, point) + travel_seconds(task, point, home)
        slowness = max(task.speed / self._platform.pace, 1.0)
        return slowness * travel + task.measurement_time * float(self._design.repeats[stop])
