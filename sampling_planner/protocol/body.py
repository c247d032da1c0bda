"""What moves a robot and reads its sensor."""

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

    def drive(self, goal: Floats) -> Talk[bool]:
        """Goes straight to the goal and stops. False if it gave up on the way."""

    def measure(self, step: int, time: float) -> Talk[float | None]:
        """None if the sensor gave nothing that can be used."""
