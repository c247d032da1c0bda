"""What moves a robot and reads its sensor."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.mission_clock import MissionClock
from sampling_planner.protocol.core.way import Way


class OutOfAction(Exception):
    """A vehicle or its sensor has been of no use for too long. The message says why."""


class Home(NamedTuple):
    """Where a vehicle was launched, which may be outside the region."""

    place: Floats
    is_pad: bool  # it flies, and lands only there


class Errand(Protocol):
    """What a platform needs to know of its robot, to find its way back after it has strayed."""

    number: int
    position: Floats  # where the present leg begins
    survey: Survey  # with the region that it may drive in now
    needs_sensor: bool
    clock: MissionClock

    @property
    def claims(self) -> Floats:
        """The segments (n, 2, 2) that the other robots are on."""


class Platform(Protocol):
    """An ideal robot or a vehicle, with its sensor. Points are (2,), in the mission's frame.

    Any call that waits may raise `OutOfAction`, except `finish`.
    """

    @property
    def position(self) -> Floats:
        """Where it is measured to be."""

    @property
    def is_ideal(self) -> bool:
        """Whether it takes no time at all, so that the robot has to count the time itself."""

    @property
    def is_held(self) -> bool:
        """Whether it is kept from moving, as by a pause or a pilot."""

    @property
    def clock(self) -> float:
        """In seconds from any origin, unless it is ideal."""

    @property
    def unix_time(self) -> float:
        """By its computer's clock, or 0 if it is ideal."""

    @property
    def top_speed(self) -> float:
        """In the mission's lengths per second; infinite if it is not known."""

    @property
    def pace(self) -> float:
        """The mean speed of its legs so far, with their turns and stops; at most `top_speed`."""

    @property
    def home(self) -> Home | None:
        """None if it is to stay where the survey ends."""

    def attach(self, errand: Errand) -> None:
        """Introduces the robot that it carries, before any other call."""

    def prepare(self, line: Floats) -> Coroutine[Floats]:
        """Gets ready to move, on the line (n, 2) where it was last. Returns its place there."""

    def drive(self, goal: Floats, permitted: Callable[[], bool] = lambda: True) -> Coroutine[bool]:
        """Goes straight to the goal, standing still while not permitted. False if it is stuck."""

    def measure(self, step: int, time: float) -> Coroutine[float | None]:
        """None if the sensor gave nothing that can be used."""

    def land(self, pad: Floats) -> Coroutine[bool]:
        """Flies straight to the pad, inside the region or not, and comes down."""

    def change_battery(self) -> Coroutine[None]:
        """Waits for a fresh battery, and then returns to the robot's position."""

    def finish(self) -> Coroutine[None]:
        """Stops for good, and makes the vehicle safe."""


# Between two fixes that a platform notes, so that the track has one in every second.
FIX_SECONDS = 0.5


class Log(NamedTuple):
    """What a platform has noted since it was last asked, oldest first. Times are by its `clock`."""

    readings: Floats  # (n, 4): the time, x and y of the sensor at that time, and the value
    fixes: Floats  # (m, 3): the time, and x and y of the robot


class PathPlatform(Platform, Protocol):
    """The platform of a timed mission. It takes time even if it is simulated, so is not ideal."""

    @property
    def is_simulated(self) -> bool:
        """Whether it makes its values up."""

    @property
    def sensor_position(self) -> Floats:
        """Where its sensor is, which may be mounted away from its `position`."""

    def follow(self, way: Way, permitted: Callable[[], bool]) -> Coroutine[bool]:
        """Drives the way at the robot's speed, and keeps `way.along` up to date in every turn.

        The way may grow meanwhile, and may have corners that are too sharp to take without a stop.
        True once it stands at the end. False if it is stuck, or has stopped for good as it is no
        longer `permitted`. It waits out a pause or a pilot, as `drive` does.
        """

    def take_log(self) -> Log:
        """Called in every turn once it is ready, whatever else it is doing.

        It has a fix at least once a second. With `sensing` it has the readings too, at no more
        than the mission's rate, from whenever it was moving under `follow` or `drive`.
        """
