"""The pose from a satellite receiver, and the heading from an IMU or a compass."""

import math
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3
from sensor_msgs.msg import NavSatFix

from robot_agent.vehicles.poses.rotations import rigid_motion, yaw_of
from robot_agent.vehicles.poses.source import PoseSource
from robot_agent.vehicles.vehicle import POSE_LIFETIME, WORST_ACCURACY
from sampling_planner.mission.device_sections import VehicleSection
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.ros.foreign_topics import in_namespace, subscribe_to_any
from sampling_planner.ros.session import ANY_PUBLISHER, Session
from sampling_planner.ros.stamps import seconds_of


class FixPose(PoseSource):
    """An `Imu` counts anticlockwise from east (REP 103). A number is a compass's, in degrees
    clockwise from north. The mission's `heading` is added to either, as for the declination.
    """

    def __init__(
        self, file: MissionFile, section: VehicleSection, namespace: str, session: Session
    ) -> None:
        node, georeference = session.node, georeference_of(file)
        assert georeference is not None
        topic = in_namespace(namespace, str(section.pose_topic))
        super().__init__(node.resolve_topic_name(topic))
        self._georeference, self._session = georeference, session
        self._worst = WORST_ACCURACY * (section.tolerance or 0.0)
        # A grid's x axis is east only on its central meridian.
        here = file.mission.survey.region.low
        lon, lat = georeference.lon_lat(*here.tolist())
        east = georeference.from_degrees(lon + 1e-5, lat) - here
        self._correction = math.atan2(east[1], east[0]) + math.radians(section.heading or 0.0)
        self._ground: float | None = None
        self._heading_at = -math.inf
        heading_topic = in_namespace(namespace, str(section.heading_topic))
        self._heading_topic = node.resolve_topic_name(heading_topic)
        self._fix_fault = self._heading_fault = ""
        node.create_subscription(NavSatFix, topic, self._hear_fix, ANY_PUBLISHER)
        subscribe_to_any(session, heading_topic, self._hear_heading, None, "vehicles")

    def problem(self) -> str | None:
        if not self.is_fresh:
            return self._fix_fault or f"no fix comes on {self.topic}, at least twice a second"
        if time.monotonic() - self._heading_at >= POSE_LIFETIME:
            return self._heading_fault or f"no heading comes on {self._heading_topic}"
        return None

    def _hear_fix(self, fix: Any) -> None:
        stamp, self._fix_fault = seconds_of(fix.header.stamp), ""
        position = self._georeference.from_degrees(fix.longitude, fix.latitude)
        error = math.sqrt(max(fix.position_covariance[0], fix.position_covariance[4], 0.0))
        if fix.status.status < 0 or not np.isfinite(position).all():
            self._fix_fault = f"the receiver on {self.topic} has no fix"
        elif fix.position_covariance_type != fix.COVARIANCE_TYPE_UNKNOWN and error > self._worst:
            self._fix_fault = f"the position on {self.topic} is only good to {error:.1f} m"
        elif not self.stamps.is_repeated(stamp):
            self.stamps.hear(stamp, self._session.ros_time)
            self.position, self.heard_at = position, time.monotonic()
            if math.isfinite(fix.altitude):
                self._ground = fix.altitude if self._ground is None else self._ground
                self.altitude = fix.altitude - self._ground

    def _hear_heading(self, message: Any) -> None:
        kind, yaw = type(message).__name__, math.nan
        if kind in ("Float32", "Float64"):
            yaw = math.radians(90 - message.data)
        elif kind == "Imu" and message.orientation_covariance[0] >= 0:  # -1 says that it has none
            motion = rigid_motion(Vector3(), message.orientation)
            yaw = math.nan if motion is None else yaw_of(motion)
        self._heading_fault = ""
        if math.isfinite(yaw):
            self.yaw, self._heading_at = yaw + self._correction, time.monotonic()
        else:
            self._heading_fault = (
                f"the {kind} on {self._heading_topic} has no heading. Name an Imu with an "
                "orientation, or a Float64 in degrees from north"
            )
