"""A robot that Nav2 drives."""

import math
import time
from typing import Any

from rclpy.action import ActionClient

from robot_agent.vehicles.poses.source import Frame, PoseSource
from robot_agent.vehicles.poses.tf import TfPose
from robot_agent.vehicles.poses.topics import TopicPose
from robot_agent.vehicles.vehicle import POSE_LIFETIME_SECONDS, Vehicle
from sampling_planner.arrays import Floats
from sampling_planner.devices.built_in import Nav2Options
from sampling_planner.errors import InputError
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import Store
from sampling_planner.ros.foreign_topics import in_namespace
from sampling_planner.ros.session import Session

RETRY_SECONDS = 2.0  # between two goals, in which a costmap may clear
MAX_TRIES = 3  # of a goal. Nav2 has run its own recoveries in each
# As the process ends, it spins for this long, so that the cancellation gets out.
CLOSING_SECONDS = 0.5
# [m] If Nav2 says that it is there and the pose is farther off, the two are not in one frame.
FARTHEST_ARRIVAL = 2.0
SUCCEEDED = 4  # of action_msgs/GoalStatus


class Nav2(Vehicle):
    """It takes its pose from TF, as Nav2 does. Until TF has one, it makes do with a pose topic.

    AMCL and slam_toolbox speak on those only while the robot moves. So such a pose needs to be
    fresh only during a goal, when Nav2's feedback repeats it.
    """

    options: Nav2Options

    def __init__(
        self, file: MissionFile, number: int, session: Session, store: Store | None = None
    ) -> None:
        super().__init__(file, number, session)
        try:
            from nav2_msgs.action import NavigateToPose
        except ImportError:
            raise InputError("vehicles: nav2 needs the package nav2_msgs. Install Nav2.") from None
        options = self.options
        self._action = NavigateToPose
        self._action_name = in_namespace(self.namespace, "navigate_to_pose")
        self._client = ActionClient(session.node, NavigateToPose, self._action_name)
        self._frame = Frame.of(options, self.start)
        only_tf = options.pose_type == "TF"
        self._tf = TfPose(options, self.namespace, options.pose_topic if only_tf else "tf", session)
        self._topic: TopicPose | None = None
        if not only_tf:
            self._topic = TopicPose(options, self.namespace, session, self.start)
            self._topic.fetch_kept_pose()
        self._request: Any = None  # the future of the present goal's acceptance
        self._result: Any = None  # and that of its end
        self._blind_goals = 0  # in a row, that were cancelled for want of a pose
        self._sent_at = -math.inf
        self._tries = 0
        self._has_succeeded = False

    @property
    def _pose(self) -> PoseSource:
        return self._topic if self._topic and self._tf.position is None else self._tf

    @property
    def position(self) -> Floats | None:
        return self._pose.position

    def problem(self) -> str | None:
        if not self._client.server_is_ready():
            name = self._session.node.resolve_topic_name(self._action_name)
            return f"no action server is at {name}"
        if self._pose is self._tf:
            return self._tf.problem()
        if self.position is None:
            return f"{self._tf.problem()}, and {self._pose.problem()}"
        is_under_way = self._request is not None and self._result_or_none() is None
        is_due = is_under_way and time.monotonic() > self._sent_at + POSE_LIFETIME_SECONDS
        return self._pose.problem() if is_due else None

    def remark(self) -> str | None:
        return self._tf.remark()

    def _result_or_none(self) -> Any:
        """Nav2's answer to the goal, False if it was not accepted, or None while it goes on."""
        if not self._request.done():
            return None
        if not self._request.result().accepted:
            return False
        self._result = self._result or self._request.result().get_result_async()
        return self._result.result() if self._result.done() else None

    def tick(self) -> None:
        answer = None if self._request is None else self._result_or_none()
        if answer is None:
            return
        self._forget_goal()
        self._has_succeeded = bool(answer) and answer.status == SUCCEEDED
        if not self._has_succeeded and self._tries >= MAX_TRIES:
            self.failure = f"is given up by Nav2 ({_describe(answer)})"

    def begin_leg(self) -> None:
        super().begin_leg()
        self._sent_at = -math.inf
        self._tries = 0
        self._has_succeeded = False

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
            self.failure = "gets neither a pose nor Nav2's feedback"
            self._blind_goals = 0
            return
        self._sent_at = time.monotonic()
        self._tries += 1
        self._request = self._client.send_goal_async(self._goal(start, goal), self._hear_feedback)

    def _goal(self, start: Floats, goal: Floats) -> Any:
        """It is to arrive facing along the leg."""
        request = self._action.Goal()
        self._fill(request.pose, goal, goal - start)
        return request

    def _fill(self, stamped: Any, point: Floats, direction: Floats) -> None:
        """Makes a PoseStamped stand at a point (2,) and face in a direction (2,)."""
        yaw = math.atan2(direction[1], direction[0]) - self._frame.heading
        stamped.header.frame_id = self.options.frame_id
        pose = stamped.pose
        pose.position.x, pose.position.y = self._frame.from_mission(point).tolist()
        pose.orientation.z = math.sin(yaw / 2)
        pose.orientation.w = math.cos(yaw / 2)

    def _forget_goal(self) -> None:
        self._request = None
        self._result = None

    def _hear_feedback(self, message: Any) -> None:
        self._blind_goals = 0
        if self._topic:
            self._topic.hear(message.feedback.current_pose)

    def stop(self) -> None:
        if self._request is not None:
            if self._pose is not self._tf and self.problem():
                self._blind_goals += 1
            cancel(self._request)
            self._sent_at = -math.inf
            self._tries -= 1  # a goal that we cancel is not one that Nav2 has failed
        self._forget_goal()

    def close(self) -> None:
        self.stop()
        limit = time.monotonic() + CLOSING_SECONDS
        while time.monotonic() < limit:
            self._session.spin(CLOSING_SECONDS / 10)


def cancel(request: Any) -> None:
    """Cancels a goal, by the future of its acceptance, as soon as that is known."""

    def if_accepted(answer: Any) -> None:
        if answer.result().accepted:
            answer.result().cancel_goal_async()

    request.add_done_callback(if_accepted)


def _describe(answer: Any) -> str:
    if not answer:
        return "it rejects the goal"
    code = getattr(answer.result, "error_code", "")
    text = getattr(answer.result, "error_msg", "")
    return f"error {code}: {text}" if text else f"error {code}"
