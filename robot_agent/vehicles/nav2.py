"""A robot that Nav2 drives."""

import math
import time
from typing import Any

from rclpy.action import ActionClient

from robot_agent.vehicles.poses.source import Frame, PoseSource
from robot_agent.vehicles.poses.tf import TfPose
from robot_agent.vehicles.poses.topics import TopicPose
from robot_agent.vehicles.vehicle import POSE_LIFETIME, Vehicle
from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import Store
from sampling_planner.ros.foreign_topics import in_namespace
from sampling_planner.ros.session import Session

RETRY_SECONDS = 2.0
MAX_TRIES = 3
# [m] If Nav2 says that it is there and the pose is farther off, the two are not in one frame.
FARTHEST_ARRIVAL = 2.0
SUCCEEDED = 4  # of action_msgs/GoalStatus


class Nav2(Vehicle):
    """It takes its pose from TF, as Nav2 does. Until TF has one, it makes do with a pose topic.

    AMCL and slam_toolbox speak on those only while the robot moves. So such a pose needs to be
    fresh only during a goal, when Nav2's feedback repeats it.
    """

    def __init__(
        self, file: MissionFile, number: int, session: Session, store: Store | None = None
    ) -> None:
        super().__init__(file, number, session)
        try:
            from nav2_msgs.action import NavigateToPose
        except ImportError:
            raise InputError("vehicles: nav2 needs the package nav2_msgs. Install Nav2.") from None
        section, start = self.section, file.mission.survey.starts[number - 1]
        self._action, self._name = NavigateToPose, in_namespace(self.namespace, "navigate_to_pose")
        self._client = ActionClient(session.node, NavigateToPose, self._name)
        self._frame = Frame.of(section, start)
        only_tf = section.pose_type == "TF"
        self._tf = TfPose(
            section, self.namespace, str(section.pose_topic) if only_tf else "tf", session
        )
        self._topic = None if only_tf else TopicPose(section, self.namespace, session, start)
        self._request: Any = None
        self._result: Any = None
        self._blind_goals = 0  # in a row, that were cancelled for want of a pose
        self._sent_at, self._tries, self._has_succeeded = -math.inf, 0, False

    @property
    def _pose(self) -> PoseSource:
        return self._topic if self._topic and self._tf.position is None else self._tf

    @property
    def position(self) -> Floats | None:
        return self._pose.position

    def problem(self) -> str | None:
        if not self._client.server_is_ready():
            return f"no action server is at {self._session.node.resolve_topic_name(self._name)}"
        if self._pose is self._tf:
            return self._tf.problem()
        if self.position is None:
            return f"{self._tf.problem()}, and {self._pose.problem()}"
        is_under_way = self._request is not None and self._result_or_none() is None
        is_due = is_under_way and time.monotonic() > self._sent_at + POSE_LIFETIME
        return self._pose.problem() if is_due else None

    def remark(self) -> str | None:
        return self._tf.remark()

    def _result_or_none(self) -> Any:
        """How the goal has ended: Nav2's answer, or False if it was not accepted."""
        if not self._request.done():
            return None
        if not self._request.result().accepted:
            return False
        self._result = self._result or self._request.result().get_result_async()
        return self._result.result() if self._result.done() else None

    def tick(self) -> None:
        if self._request is None or (answer := self._result_or_none()) is None:
            return
        self._request = self._result = None
        self._has_succeeded = bool(answer) and answer.status == SUCCEEDED
        if not self._has_succeeded and self._tries >= MAX_TRIES:
            self.failure = f"is given up by Nav2 ({_describe(answer)})"

    def begin_leg(self) -> None:
        super().begin_leg()
        self._sent_at, self._tries, self._has_succeeded = -math.inf, 0, False

    def has_arrived(self, goal: Floats) -> bool:
        """Nav2's word counts, since it would not go nearer than its own tolerance."""
        if self.position is None or self._request is not None:
            return False
        gap = math.dist(self.position, goal)
        farthest = max(FARTHEST_ARRIVAL / self._frame.scale, self.tolerance)
        if self._has_succeeded and gap > farthest:
            self.failure = "is where Nav2 says the goal is, so check its origin and frames"
        return gap <= (farthest if self._has_succeeded else self.tolerance)

    def head_for(self, start: Floats, goal: Floats) -> None:
        if self._request is not None or time.monotonic() < self._sent_at + RETRY_SECONDS:
            return
        if self._blind_goals >= MAX_TRIES:
            self.failure, self._blind_goals = "gets neither a pose nor Nav2's feedback", 0
            return
        request, way = self._action.Goal(), goal - start
        pose, yaw = request.pose.pose, math.atan2(way[1], way[0]) - self._frame.heading
        request.pose.header.frame_id = self.section.frame_id
        pose.position.x, pose.position.y = self._frame.from_mission(goal).tolist()
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        self._sent_at, self._tries = time.monotonic(), self._tries + 1
        self._request = self._client.send_goal_async(request, self._hear_feedback)

    def _hear_feedback(self, message: Any) -> None:
        self._blind_goals = 0
        if self._topic:
            self._topic.hear(message.feedback.current_pose)

    def stop(self) -> None:
        def cancel(request: Any) -> None:
            if request.result().accepted:
                request.result().cancel_goal_async()

        if self._request is not None:
            self._blind_goals += self._pose is not self._tf and bool(self.problem())
            self._request.add_done_callback(cancel)
            self._sent_at, self._tries = -math.inf, self._tries - 1
        self._request = self._result = None

    def close(self) -> None:
        self.stop()
        limit = time.monotonic() + 0.5
        while time.monotonic() < limit:
            self._session.spin(0.05)


def _describe(answer: Any) -> str:
    if not answer:
        return "it rejects the goal"
    code, text = (getattr(answer.result, name, "") for name in ("error_code", "error_msg"))
    return f"error {code}: {text}" if text else f"error {code}"
