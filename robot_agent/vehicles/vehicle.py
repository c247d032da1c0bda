"""What every vehicle can do. No call may block."""

import math
import time
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation

from sampling_planner.arrays import Floats
from sampling_planner.io.mission_file import MissionFile
from sampling_planner.ros.sensor import in_namespace
from sampling_planner.ros.session import ANY_PUBLISHER, Session

POSE_LIFETIME = 0.6
_POSES = {kind.__name__: kind for kind in (Odometry, PoseStamped, PoseWithCovarianceStamped)}


class Vehicle(ABC):
    def __init__(self, file: MissionFile, number: int, session: Session) -> None:
        self.number, self.section, self._session = number, file.devices.vehicles[number], session
        self.tolerance = self.section.tolerance or 0.0
        self.namespace = (
            f"robot_{number}" if self.section.namespace is None else self.section.namespace
        )
        self.position: Floats | None = None  # in the mission's coordinates
        self._heard_at = -math.inf

    @abstractmethod
    def problem(self) -> str | None:
        """Why it cannot be steered now."""

    @abstractmethod
    def head_for(self, start: Floats, goal: Floats) -> None:
        """Called in every tick of a leg."""

    @abstractmethod
    def stop(self) -> None: ...

    def has_arrived(self, goal: Floats) -> bool:
        return self.position is not None and math.dist(self.position, goal) <= self.tolerance / 2

    def tick(self) -> None:  # noqa: B027
        """Called all the time."""

    def get_ready(self) -> bool:
        """Called from the operator's start until it is True."""
        return True

    def wind_up(self) -> bool:
        """Called from the mission's end until it is True."""
        return True

    def close(self) -> None:
        """The process is about to end. It may block briefly, so that the stop gets out."""
        for _ in range(3):
            self.stop()
            self._session.spin(0.0)
            time.sleep(0.03)


class RosVehicle(Vehicle):
    """Its pose comes on a topic, in metres, in a frame at `origin` that is turned by `heading`."""

    def __init__(self, file: MissionFile, number: int, session: Session) -> None:
        super().__init__(file, number, session)
        section, self._scale = self.section, self.section.scale or 1.0
        self._origin = np.array(section.origin or file.mission.survey.starts[number - 1])
        self._heading = math.radians(section.heading or 0.0)
        self.yaw = self.altitude = 0.0
        self._last_stamp: Any = None
        topic, kind = (
            in_namespace(self.namespace, str(section.pose_topic)),
            _POSES[str(section.pose_type)],
        )
        self._pose_kind = kind
        self._pose_topic = session.node.resolve_topic_name(topic)
        session.node.create_subscription(kind, topic, self._hear_pose, ANY_PUBLISHER)

    def problem(self) -> str | None:
        is_fresh = time.monotonic() - self._heard_at < POSE_LIFETIME
        return None if is_fresh else f"no pose comes on {self._pose_topic}"

    def _hear_pose(self, message: Any) -> None:
        stamp = message.header.stamp
        # A driver that repeats its last message has stopped too.
        if stamp != self._last_stamp or not (stamp.sec or stamp.nanosec):
            self._take_pose(getattr(message.pose, "pose", message.pose))
        self._last_stamp = stamp

    def _take_pose(self, pose: Any) -> None:
        at, turn = pose.position, pose.orientation
        numbers = [at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w]
        if np.isfinite(numbers).all() and any(numbers[3:]):
            self.position = (
                self._origin + turned(np.array(numbers[:2]), self._heading) / self._scale
            )
            self.yaw = self._heading + Rotation.from_quat(numbers[3:]).as_euler("ZYX")[0]
            self.altitude, self._heard_at = at.z, time.monotonic()


def turned(vector: Floats, angle: float) -> Floats:
    return (
        np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]) @ vector
    )
