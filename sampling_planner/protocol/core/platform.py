"""What moves a robot and reads its sensor."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.problem.survey import Survey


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

    def prepare(self, start: Floats, end: Floats) -> Coroutine[Floats]:
        """Gets ready to move, on the segment where it was last. Returns its place there."""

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
