"""What every vehicle can do."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

from robot_agent.guide import Guide
from sampling_planner.arrays import Floats
from sampling_planner.devices.built_in import RosOptions
from sampling_planner.devices.options import SensorOptions
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import Store
from sampling_planner.ros.sensors import make_sensor
from sampling_planner.ros.sensors.sensor import Sensor
from sampling_planner.ros.session import Session

# A pose comes at least twice a second, and a vehicle without one has to stop within a second.
POSE_LIFETIME_SECONDS = 0.6
# The position error that the receiver may claim.
MAX_ERROR_TOLERANCES = 2
# A vehicle is steered 30 times a second. One that has not been for this long is stopped.
ABANDONED_SECONDS = 0.3
# A stop is repeated for this long, as some bases have no time-out. Then teleoperation has the base.
STOPPING_SECONDS = 0.5
# The last stop is sent a few times and a little apart, since nothing will repeat it afterwards.
LAST_STOPS = 3
LAST_STOP_SECONDS = 0.03
# One that steers itself to a point is given one this far ahead on a way, so that it does not brake.
LOOKAHEAD_SECONDS = 3.0
LOOKAHEAD_TOLERANCES = 2.0

# Hears a pose's age in seconds, its position (2,), and its yaw in radians from x, or else NaN.
PoseListener = Callable[[float, Floats, float], None]


class Vehicle(ABC):
    """Talks to the hardware, and decides nothing. No call may block.

    Points are (2,), in the mission's coordinates. `store` is the robot's journal.
    """

    def __init__(
        self, file: MissionFile, number: int, session: Session, store: Store | None = None
    ) -> None:
        self.number = number
        self.options = file.devices.vehicles[number]
        self.tolerance = self.options.tolerance
        survey = file.mission.survey
        self.start = survey.starts[number - 1]
        # Metres for one of the mission's lengths.
        self.scale = self.options.scale if isinstance(self.options, RosOptions) else 1.0
        # In lengths per second; infinite if it is left to the vehicle.
        self.speed = self.options.top_speed
        if survey.timed:
            self.speed = min(self.speed, survey.limits.of(number).travel_speed)
        self.name = f"robot_{number}"
        namespace: str | None = getattr(self.options, "namespace", None)
        self.namespace = self.name if namespace is None else namespace
        self.is_paused = False  # or not yet started, so that the operator may drive it
        self.failure: str | None = None  # why its own navigator has given up the present leg
        self._session = session
        self._tell_pose: PoseListener = lambda age, position, yaw: None

    @property
    @abstractmethod
    def position(self) -> Floats | None:
        """The last that is known."""

    @property
    def place(self) -> Floats:
        """The position of a vehicle that has no `problem`."""
        assert self.position is not None
        return self.position

    @property
    def launched_at(self) -> Floats | None:
        """Where it was armed, if it knows."""
        return None

    @property
    def flies(self) -> bool:
        """Whether it has to land on the pad that it took off from."""
        return False

    @property
    def is_airborne(self) -> bool:
        """Whether it is in the air, and so cannot wait for ever."""
        return False

    @property
    def lookahead(self) -> float:
        """How far along a way it aims now, if no corner is in between."""
        return max(LOOKAHEAD_SECONDS * self.speed, LOOKAHEAD_TOLERANCES * self.tolerance)

    def listen(self, listener: PoseListener) -> None:
        """The listener hears each pose from now on."""
        self._tell_pose = listener

    def make_sensor(self, options: SensorOptions) -> Sensor:
        """The sensor that it carries."""
        return make_sensor(options, self.name, self.namespace, self._session)

    @abstractmethod
    def problem(self) -> str | None:
        """Why it cannot be steered now."""

    def refusal(self) -> str | None:
        """What it has been refusing to do. It is asked again all the same."""
        return None

    def remark(self) -> str | None:
        """What it copes with, but the operator should know."""
        return None

    def get_ready(self) -> bool:
        """Called from the operator's start until it is True."""
        return True

    def begin_leg(self) -> None:
        """Called before it heads for a new point, or for the same one anew."""
        self.failure = None

    @abstractmethod
    def head_for(self, start: Floats, goal: Floats) -> None:
        """Called in every tick of a leg."""

    def follow(self, guide: Guide) -> None:
        """Called in every tick along a way, which begins as a leg does."""
        self.head_for(guide.foot, guide.aim)

    @abstractmethod
    def stop(self) -> None:
        """Called at the end of a leg, and in every tick in which it may not move."""

    def has_arrived(self, goal: Floats) -> bool:
        """Whether the leg is over."""
        return self.position is not None and math.dist(self.position, goal) <= self.tolerance / 2

    def has_reached(self, guide: Guide) -> bool:
        """Whether it counts as at its aim on a way."""
        return self.has_arrived(guide.aim)

    def tick(self) -> None:  # noqa: B027
        """Called all the time."""

    def land(self) -> bool:
        """Called above its pad until it is True."""
        return True

    def wind_up(self) -> bool:
        """Called from the end of a sortie, wherever that is, until it is True."""
        return True

    def restart(self) -> None:  # noqa: B027
        """Called after a change of battery, before it gets ready again."""

    def close(self) -> None:
        """The process is about to end. It may block briefly, so that the stop gets out."""
        for _ in range(LAST_STOPS):
            self.stop()
            self._session.spin(0.0)
            time.sleep(LAST_STOP_SECONDS)
