"""The base classes for a vehicle or a sensor from another package."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar

from sampling_planner.arrays import Floats
from sampling_planner.devices.options import SensorOptions, VehicleOptions
from sampling_planner.errors import RunError
from sampling_planner.plugins import Registry, describe_exception


class VehicleDriver(ABC):
    """Talks to a vehicle of your own. The robot's process decides when it may move, and where to.

    Name a subclass in the entry point group ``sampling_planner.vehicles``. Only `open` and `close`
    may block: the process cannot stop the vehicle while it waits for any other method.

    Attributes
    ----------
    Options
        The class of its keys in the mission, a subclass of `VehicleOptions`.
    uses_degrees
        Whether all points are (latitude, longitude), and not (x, y) in the mission's coordinates.
    options
        Its item of the mission's ``vehicles``, as an instance of `Options`.
    robot
        The robot's number, from 1.
    start
        The point (2,) at which the mission has it start.
    ros_node
        The process's rclpy node, for a driver that has topics.
    """

    Options: ClassVar[type[VehicleOptions]] = VehicleOptions
    uses_degrees: ClassVar[bool] = False

    def __init__(self, options: Any, robot: int, start: Floats, ros_node: Any = None) -> None:
        self.options = options
        self.robot = robot
        self.start = start
        self.ros_node = ros_node

    def open(self) -> None:  # noqa: B027
        """Connects to the vehicle. Called once, as the process starts."""

    @abstractmethod
    def read_position(self) -> Sequence[float] | Floats | None:
        """The point (2,) that it has measured since the last call, or None if there is no news.

        Called all the time. The vehicle is stopped when it has had no news for 0.6 s.
        """

    @abstractmethod
    def head_for(self, start: Floats, goal: Floats) -> None:
        """Steers along the straight line from `start` (2,) to `goal` (2,).

        Called about 30 times a second, until the vehicle is within half its ``tolerance``. In a
        timed mission the goal moves on ahead of the vehicle, so each call replaces the last.
        """

    @abstractmethod
    def stop(self) -> None:
        """Stops at once, and stays there. Called again and again for half a second."""

    def problem(self) -> str | None:
        """Why it cannot be steered now, as in "its battery is low". It is stopped meanwhile."""
        return None

    def get_ready(self) -> bool:
        """Called from the operator's start until it returns True, as to arm the motors."""
        return True

    def close(self) -> None:  # noqa: B027
        """Disconnects. Called once, after the last `stop`."""


class SensorDriver(ABC):
    """Reads a sensor of your own, on a robot or on a static node.

    Name a subclass in the entry point group ``sampling_planner.sensors``.

    Attributes
    ----------
    Options
        The class of its keys in the mission, a subclass of `SensorOptions`.
    period
        The least seconds from one call of `read` to the next.
    options
        Its item of the mission's ``sensors``, as an instance of `Options`.
    owner
        Who has it, as ``"robot_1"`` or ``"node_2"``.
    """

    Options: ClassVar[type[SensorOptions]] = SensorOptions
    # Short, so that lines do not pile up in a serial port and get old there.
    period: float = 0.001

    def __init__(self, options: Any, owner: str) -> None:
        self.options = options
        self.owner = owner

    def open(self) -> None:  # noqa: B027
        """Connects to the sensor. Called once, as the process starts."""

    @abstractmethod
    def read(self) -> float | None:
        """The next reading, before ``scale`` and ``offset``, or None if there is none yet.

        Called again and again in a thread of its own, so it may block.
        """

    def close(self) -> None:  # noqa: B027
        """Disconnects. Called once, as the process ends."""


# The built-in types are not among these, since their code needs ROS 2 and their options must not.
VEHICLE_DRIVERS: Registry[VehicleDriver] = Registry("sampling_planner.vehicles", VehicleDriver, {})
SENSOR_DRIVERS: Registry[SensorDriver] = Registry("sampling_planner.sensors", SensorDriver, {})


@contextmanager
def naming_the_plug_in(kind: str, name: str, method: str) -> Iterator[None]:
    """Turns an exception in a method of the "vehicle" or "sensor" `name` into a RunError."""
    try:
        yield
    except Exception as error:
        raise RunError(
            f"the {kind} plug-in '{name}' failed in {method}: {describe_exception(error)}"
        ) from error
