"""When a robot must be home, for its battery or for the end of the mission."""

import math

from sampling_planner.arrays import Floats
from sampling_planner.geometry.paths import length_of
from sampling_planner.problem.route import Halt
from sampling_planner.problem.timed import TURN_SECONDS, Timed
from sampling_planner.protocol.core.platform import Home
from sampling_planner.protocol.core.robot import Robot
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.timed.joins import Pose, join
from sampling_planner.protocol.timed.passage import Passage
from sampling_planner.protocol.timed.path import Path
from sampling_planner.protocol.timed.tuning import DRIVING
from sampling_planner.protocol.traffic.way_home import berth_of


class Curfew:
    """Plans allow for it. But a robot may be held up, and must not need the nodes to get home."""

    def __init__(
        self, timed: Timed, robot: Robot, passage: Passage, path: Path, store: Store
    ) -> None:
        self._timed = timed
        self._robot = robot
        self._passage = passage
        self._path = path
        self._store = store
        others = len(robot.survey.starts) - 1 if robot.limits.min_separation else 0
        crowding = DRIVING.crowd_reserve_seconds * min(others, DRIVING.crowd_size)
        self._reserve = TURN_SECONDS + DRIVING.home_reserve_seconds + crowding
        self._set_out = max((r["set_out"] for r in store.records if "set_out" in r), default=0.0)
        events = [r for r in store.records if "set_out" in r or "recharged" in r]
        # Whether it has yet to move on this battery.
        self.is_fresh = not events or "recharged" in events[-1]

    @property
    def home(self) -> Home:
        """Where its platform was launched, or else its start."""
        robot = self._robot
        return robot.platform.home or Home(robot.survey.starts[robot.number - 1], is_pad=False)

    @property
    def battery_ends(self) -> float:
        """In seconds since the start; infinite without an endurance."""
        set_out = self._robot.clock.seconds if self.is_fresh else self._set_out
        return set_out + (self._robot.limits.endurance or math.inf)

    @property
    def time(self) -> float:
        """When it must be home, in seconds since the start; infinite if it need not be."""
        if self.battery_ends < self._timed.duration:
            return self.battery_ends
        return self._timed.duration if self._timed.return_home else math.inf

    def recharge(self) -> None:
        """It has a fresh battery."""
        self.is_fresh = True
        self._store.append({"recharged": True})

    def set_out(self) -> None:
        """Starts a battery that is fresh. That is journalled, since a restart does not fill one."""
        if self.is_fresh:
            self.is_fresh = False
            self._set_out = self._robot.clock.seconds
            self._store.append({"set_out": self._set_out})

    def is_pressing(self, place: Floats, seconds: float = 0.0) -> bool:
        """Whether a robot that is at the place (2,) in so many seconds must make for home."""
        if self.time == math.inf:
            return False
        way = self._robot.survey.router.way(place, berth_of(self._robot, self.home))
        driving = length_of(way) / self._passage.speed
        return self._robot.clock.seconds + seconds + driving + self._reserve > self.time

    def keep(self, length: float) -> None:
        """Cuts the sortie short if, after this length of the path, that would be too late."""
        if self.time == math.inf:
            return
        passage = self._passage
        speed = passage.speed
        berth = berth_of(self._robot, self.home)
        in_hand = passage.in_hand / speed
        seconds, end = self._path.sortie(speed)
        seconds += length_of(self._robot.survey.router.way(end, berth)) / speed
        if self._robot.clock.seconds + in_hand + seconds + DRIVING.least_slack_seconds <= self.time:
            return
        length = min(length, self._path.to_halt)
        later = in_hand + length / speed + self._timed.measurement_time
        if self.is_pressing(self._path.pose_at(length).place, later):
            line = join(
                passage.end, Pose(berth, None), self._robot.survey.router, self._robot.limits
            )
            if length_of(line) / speed + TURN_SECONDS < seconds:
                self.turn_home(line)

    def turn_home(self, line: Floats) -> None:
        """Drops the rest of the sortie for a line (n, 2) towards home."""
        is_for_battery = self.battery_ends < self._timed.duration
        self._path.cut_sortie(line, Halt.BATTERY if is_for_battery else Halt.NONE)
