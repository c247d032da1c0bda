"""When a robot must be home, for its battery or for the end of the mission."""

import math
from enum import IntEnum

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


class Battery(IntEnum):
    """What has become of a robot's battery. Journals hold the numbers."""

    FRESH = 0
    IN_USE = 1
    SPENT = 2  # the robot is at home for another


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
        events = [record for record in store.records if "battery" in record]
        self._battery = Battery(events[-1]["battery"]) if events else Battery.FRESH
        self._drained_since = events[-1]["since"] if events else 0.0

    @property
    def is_fresh(self) -> bool:
        """Whether it has yet to drive on this battery."""
        return self._battery is Battery.FRESH

    @property
    def awaits_battery(self) -> bool:
        """Whether a change has begun and not ended, which a restart may come between."""
        return self._battery is Battery.SPENT

    @property
    def home(self) -> Home:
        """Where its platform was launched, or else its start."""
        robot = self._robot
        return robot.platform.home or Home(robot.survey.starts[robot.number - 1], is_pad=False)

    @property
    def battery_ends(self) -> float:
        """In seconds since the start; infinite without an endurance."""
        robot = self._robot
        is_resting = self.is_fresh and not self.home.is_pad
        since = robot.clock.seconds if is_resting else self._drained_since
        return self.end_of_battery(since)

    def end_of_battery(self, since: float) -> float:
        """For one that is drained from that time on."""
        robot = self._robot
        ends = since + (robot.limits.endurance or math.inf)
        duration = self._timed.duration
        way_home = robot.survey.region.size / self._passage.headway + self._reserve
        # A vehicle goes home after the end too. If it might not get there, it goes before.
        if robot.platform.home is not None and ends < duration + way_home:
            return min(ends, duration - DRIVING.least_slack_seconds)
        return ends

    @property
    def time(self) -> float:
        """When it must be home, in seconds since the start; infinite if it need not be."""
        battery_ends = self.battery_ends
        if self._timed.return_home:
            return min(battery_ends, self._robot.survey.last_moment(self._robot.number))
        return battery_ends if battery_ends < self._timed.duration else math.inf

    def note(self, battery: Battery) -> None:
        """Journals a change, since a restart does not fill a battery. One in the air drains too."""
        if battery is self._battery:
            return
        if battery is Battery.FRESH or not self.home.is_pad:
            self._drained_since = self._robot.clock.seconds
        self._battery = battery
        self._store.append({"battery": int(battery), "since": self._drained_since})

    def is_pressing(self, place: Floats, seconds: float = 0.0) -> bool:
        """Whether a robot that is at the place (2,) in so many seconds must make for home."""
        if self.time == math.inf:
            return False
        way = self._robot.survey.router.way(place, berth_of(self._robot, self.home))
        driving = length_of(way) / self._passage.headway
        return self._robot.clock.seconds + seconds + driving + self._reserve > self.time

    def keep(self, length: float) -> None:
        """Cuts the sortie short if, after this length of the path, that would be too late."""
        if self.time == math.inf:
            return
        passage = self._passage
        speed = passage.headway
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
