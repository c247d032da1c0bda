"""A robot whose Nav2 controller follows the ways of a timed mission."""

import math
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient

from robot_agent.guide import ROUNDING, Guide
from robot_agent.vehicles.nav2 import RETRY_SECONDS, Nav2, cancel
from robot_agent.vehicles.vehicle import PoseListener
from sampling_planner.errors import InputError
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.geometry.turns import turn_angles
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import Store
from sampling_planner.ros.foreign_topics import in_namespace
from sampling_planner.ros.session import Session

POSE_SPACING = 0.05  # [m] as from Nav2's planners, since its controllers look only at the poses
UPDATE_SECONDS = 1.0  # between two paths, as in Nav2's own behaviour trees
# A path ends at a sharper corner, which a controller would cut by much of its lookahead.
SHARPEST_CORNER = math.radians(100)
# It also ends once it has turned this far. Nav2 is done as soon as it passes near a path's end.
LONGEST_TURN = math.radians(200)
NO_SPEED_LIMIT = 0.0


class Nav2OnWays(Nav2):
    """Each longer path takes the place of the last, which Nav2's controller does without a stop.

    Its planner is left out, since the other robots rely on its keeping to the way.
    """

    def __init__(
        self, file: MissionFile, number: int, session: Session, store: Store | None = None
    ) -> None:
        super().__init__(file, number, session)
        try:
            from nav2_msgs.action import FollowPath
            from nav2_msgs.msg import SpeedLimit
        except ImportError:
            raise InputError("vehicles: nav2 needs the package nav2_msgs. Install Nav2.") from None
        self._path_action = FollowPath
        self._path_action_name = in_namespace(self.namespace, "follow_path")
        self._path_client = ActionClient(session.node, FollowPath, self._path_action_name)
        self._limit_type = SpeedLimit
        self._limits = session.node.create_publisher(
            SpeedLimit, in_namespace(self.namespace, "speed_limit"), 1
        )
        # Nav2 takes a limit above its own speed as an order to go faster, so none is guessed.
        self._has_a_speed = file.mission.survey.limits.of(number).speed is not None
        self._replaced: Any = None  # the request before the present one, until that is accepted
        self._path_end = -math.inf  # how far along the way the last path led
        self._passed = -math.inf  # and the last one that Nav2 got to the end of
        self._failed_at = -math.inf

    def listen(self, listener: PoseListener) -> None:
        self._tf.listener = listener

    def problem(self) -> str | None:
        """A pose topic comes too rarely to place readings by, so it needs TF."""
        if not self._path_client.server_is_ready():
            name = self._session.node.resolve_topic_name(self._path_action_name)
            return f"no action server is at {name}"
        return self._tf.problem() or super().problem()

    def begin_leg(self) -> None:
        super().begin_leg()
        self._path_end = -math.inf
        self._passed = -math.inf
        self._failed_at = -math.inf

    def has_reached(self, guide: Guide) -> bool:
        if not guide.aims_at_end:
            return math.dist(self.place, guide.aim) <= self.tolerance / 2
        is_for_the_end = self._path_end >= guide.way.end - ROUNDING or not self._has_succeeded
        return is_for_the_end and self.has_arrived(guide.aim)

    def follow(self, guide: Guide) -> None:
        way = guide.way
        if self._has_succeeded:
            self._passed = self._path_end
        if self._has_succeeded or way.along > self._failed_at + self.tolerance:
            self._tries = 0
        pause = RETRY_SECONDS if self._request is None else UPDATE_SECONDS
        is_answered = self._request is None or self._request.done()
        if not self._has_succeeded and (
            time.monotonic() < self._sent_at + pause or not is_answered
        ):
            return
        # Just beyond a corner that it has reached, whatever the rounding.
        start = max(way.along, self._passed + ROUNDING)
        rest = Polyline(way.line.between(start - way.origin, way.line.length))
        line = _first_part(rest)
        end = way.end - (rest.length - line.length)
        if self._request is None:
            self._tries += 1
            self._failed_at = way.along
        elif end < self._path_end + POSE_SPACING / self.scale:
            return
        if not line.length:
            line = Polyline(np.array([self.place, line.points[0]]))
        self._replaced = self._request
        self._forget_goal()
        self._has_succeeded = False
        self._path_end = end
        self._sent_at = time.monotonic()
        self._limit_speed(self.speed * self.scale)
        self._request = self._path_client.send_goal_async(self._path_goal(line))

    def _path_goal(self, line: Polyline) -> Any:
        request = self._path_action.Goal()
        request.controller_id = self.options.controller or ""
        request.goal_checker_id = self.options.goal_checker or ""
        request.path.header.frame_id = self.options.frame_id
        count = math.ceil(line.length * self.scale / POSE_SPACING) + 1
        for along in np.linspace(0, line.length, count):
            heading = line.heading_at(along)
            pose = PoseStamped()
            self._fill(pose, line.at(along), np.zeros(2) if heading is None else heading)
            request.path.poses.append(pose)
        return request

    def _limit_speed(self, metres_per_second: float) -> None:
        if self._has_a_speed:
            self._limits.publish(self._limit_type(speed_limit=float(metres_per_second)))

    def tick(self) -> None:
        """Nav2 goes on with a path if it rejects the next, so that one is cancelled then."""
        if self._replaced is not None and self._request is not None and self._request.done():
            if not self._request.result().accepted:
                cancel(self._replaced)
            self._replaced = None
        super().tick()

    def stop(self) -> None:
        super().stop()
        if self._replaced is not None:
            cancel(self._replaced)
            self._replaced = None

    def close(self) -> None:
        self._limit_speed(NO_SPEED_LIMIT)
        super().close()


def _first_part(line: Polyline) -> Polyline:
    """As much of the line as Nav2 can be given at once."""
    turns = np.abs(turn_angles(line.points))
    is_end = (turns > SHARPEST_CORNER) | (np.cumsum(turns) > LONGEST_TURN)
    return Polyline(line.points[: np.argmax(is_end) + 1]) if is_end.any() else line
