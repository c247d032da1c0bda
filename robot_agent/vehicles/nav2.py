"""A robot that Nav2 drives."""

import math
import time
from typing import Any

import numpy as np
from rclpy.action import ActionClient
from rclpy.qos import DurabilityPolicy, QoSProfile

from robot_agent.vehicles.vehicle import POSE_LIFETIME, RosVehicle, turned
from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.mission_file import MissionFile
from sampling_planner.ros.sensor import in_namespace
from sampling_planner.ros.session import Session

RETRY_SECONDS = 2.0


class Nav2(RosVehicle):
    """AMCL speaks only while the robot moves, so a pose needs to be fresh only during a goal."""

    def __init__(self, file: MissionFile, number: int, session: Session) -> None:
        super().__init__(file, number, session)
        try:
            from nav2_msgs.action import NavigateToPose
        except ImportError:
            raise InputError("vehicles: nav2 needs the package nav2_msgs. Install Nav2.") from None
        self._action, self._name = NavigateToPose, in_namespace(self.namespace, "navigate_to_pose")
        self._client = ActionClient(session.node, NavigateToPose, self._name)
        if self.section.pose_topic == "amcl_pose":
            kept = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            session.node.create_subscription(
                self._pose_kind, self._pose_topic, self._hear_pose, kept
            )
        self._request: Any = None
        self._result: Any = None
        self._sent_at = -math.inf

    def problem(self) -> str | None:
        if not self._client.server_is_ready():
            return f"no action server is at {self._session.node.resolve_topic_name(self._name)}"
        is_under_way = self._request is not None and not self._has_ended
        is_lost = is_under_way and time.monotonic() > self._sent_at + POSE_LIFETIME
        return super().problem() if is_lost or self.position is None else None

    @property
    def _has_ended(self) -> bool:
        if self._request is not None and self._request.done() and self._result is None:
            if not self._request.result().accepted:
                return True
            self._result = self._request.result().get_result_async()
        return self._result is not None and self._result.done()

    def has_arrived(self, goal: Floats) -> bool:
        is_near = self.position is not None and math.dist(self.position, goal) <= self.tolerance
        return is_near and (self._request is None or self._has_ended)

    def head_for(self, start: Floats, goal: Floats) -> None:
        is_under_way = self._request is not None and not self._has_ended
        if is_under_way or time.monotonic() < self._sent_at + RETRY_SECONDS * (
            self._request is not None
        ):
            return
        request, way = self._action.Goal(), goal - start
        pose, yaw = request.pose.pose, math.atan2(way[1], way[0]) - self._heading
        request.pose.header.frame_id = self.section.frame_id
        pose.position.x, pose.position.y = turned(
            (goal - self._origin) * self._scale, -self._heading
        ).tolist()
        pose.orientation.z, pose.orientation.w = float(np.sin(yaw / 2)), float(np.cos(yaw / 2))
        self._result, self._sent_at = None, time.monotonic()
        self._request = self._client.send_goal_async(request, self._hear_feedback)

    def _hear_feedback(self, message: Any) -> None:
        self._hear_pose(message.feedback.current_pose)

    def stop(self) -> None:
        def cancel(request: Any) -> None:
            if request.result().accepted:
                request.result().cancel_goal_async()

        if self._request is not None and not self._has_ended:
            self._request.add_done_callback(cancel)
        self._request = self._result = None

    def close(self) -> None:
        self.stop()
        limit = time.monotonic() + 0.5
        while time.monotonic() < limit:
            self._session.spin(0.05)
