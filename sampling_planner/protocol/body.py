"""What moves a robot and reads its sensor."""

from collections.abc import Callable
from typing import Protocol

from sampling_planner.arrays import Floats
from sampling_planner.planners.team import Talk


class Body(Protocol):
    @property
    def position(self) -> Floats:
        """As measured."""

    @property
    def is_ideal(self) -> bool:
        """Whether it takes no time at all, so that the robot has to count the time itself."""

    @property
    def clock(self) -> float:
        """In seconds, unless it is ideal."""

    def prepare(self, start: Floats, end: Floats) -> Talk[Floats]:
        """Gets ready to move, on the segment where it was last. Returns its place there."""

    def drive(self, goal: Floats, permitted: Callable[[], bool] = lambda: True) -> Talk[bool]:
        """Goes straight to the goal, standing still while not permitted. False if it gave up."""

    def measure(self, step: int, time: float) -> Talk[float | None]:
        """None if the sensor gave nothing that can be used."""

    def finish(self) -> Talk[None]: ...

    def is_down(self, step: int) -> bool:
        """Whether a simulation has it fail for the step."""
