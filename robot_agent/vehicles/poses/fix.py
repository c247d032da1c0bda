"""The pose from a satellite receiver, and the heading from an IMU or a compass."""

import math
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3
from sensor_msgs.msg import NavSatFix

from robot_agent.vehicles.poses.rotations import rigid_motion, yaw_of
from robot_agent.vehicles.poses.source import PoseSource
from robot_agent.vehicles.vehicle import MAX_ERROR_TOLERANCES, POSE_LIFETIME_SECONDS
from sampling_planner.devices.built_in import SteeredOptions
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.ros.foreign_topics import in_namespace, subscribe_to_any
from sampling_planner.ros.session import ANY_PUBLISHER, Session
from sampling_planner.ros.stamps import is_repeated, seconds_of

_STEP_DEGREES = 1e-5  # about a metre, over which the direction of east is measured


class FixPose(PoseSource):
    """An `Imu` counts anticlockwise from east (REP 103). A number is a compass's, in degrees
    clockwise from north. The mission's `heading` is added to either, as for the declination.
    """

    def __init__(
        self, file: MissionFile, options: SteeredOptions, namespace: str, session: Session
    ) -> None:
        node = session.node
        georeference = georeference_of(file)
        assert georeference is not None
        topic = in_namespace(namespace, options.pose_topic)
        super().__init__(node.resolve_topic_name(topic))
        self._georeference = georeference
        self._session = session
        self._max_error = MAX_ERROR_TOLERANCES * options.tolerance
        # A grid's x axis is east only on its central meridian.
        here = file.mission.survey.region.low
        lon, lat = georeference.lon_lat(*here.tolist())
        east = georeference.from_degrees(lon + _STEP_DEGREES, lat) - here
        self._correction = math.atan2(east[1], east[0]) + math.radians(options.heading)
        self._ground: float | None = None  # the first altitude
        self._heading_at = -math.inf
        heading_topic = in_namespace(namespace, str(options.heading_topic))
        self._heading_topic = node.resolve_topic_name(heading_topic)
        self._fix_fault = ""
        self._heading_fault = ""
        node.create_subscription(NavSatFix, topic, self._hear_fix, ANY_PUBLISHER)
        subscribe_to_any(session, heading_topic, self._hear_heading, None, "vehicles")

    def problem(self) -> str | None:
        if not self.is_fresh:
            return self._fix_fault or f"no fix comes on {self.topic}, at least twice a second"
        if time.monotonic() - self._heading_at >= POSE_LIFETIME_SECONDS:
            return self._heading_fault or f"no heading comes on {self._heading_topic}"
        return None

    def _hear_fix(self, fix: Any) -> None:
        self._fix_fault = ""
        stamp = seconds_of(fix.header.stamp)
        position = self._georeference.from_degrees(fix.longitude, fix.latitude)
        east_variance = fix.position_covariance[0]
        north_variance = fix.position_covariance[4]
        error = math.sqrt(max(east_variance, north_variance, 0.0))
        knows_its_error = fix.position_covariance_type != fix.COVARIANCE_TYPE_UNKNOWN
        if fix.status.status < 0 or not np.isfinite(position).all():
            self._fix_fault = f"the receiver on {self.topic} has no fix"
        elif knows_its_error and error > self._max_error:
            self._fix_fault = f"the position on {self.topic} is only good to {error:.1f} m"
        elif not is_repeated(stamp, self.stamps.last):
            self._hear_stamp(stamp, self._session.ros_time)
            self.position = position
            self.heard_at = time.monotonic()
            self.listener(self._age, position, self.yaw)
            if math.isfinite(fix.altitude):
                self._ground = fix.altitude if self._ground is None else self._ground
                self.altitude = fix.altitude - self._ground

    def _hear_heading(self, message: Any) -> None:
        kind = type(message).__name__
        yaw = math.nan
        if kind in ("Float32", "Float64"):
            yaw = math.radians(90 - message.data)
        elif kind == "Imu" and message.orientation_covariance[0] >= 0:  # -1 says that it has none
            motion = rigid_motion(Vector3(), message.orientation)
            yaw = math.nan if motion is None else yaw_of(motion)
        self._heading_fault = ""
        if math.isfinite(yaw):
            self.yaw = yaw + self._correction
            self._heading_at = time.monotonic()
        else:
            self._heading_fault = (
                f"the {kind} on {self._heading_topic} has no heading. Name an Imu with an "
                "orientation, or a Float64 in degrees from north"
            )
