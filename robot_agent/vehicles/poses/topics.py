"""Poses that come whole on a topic."""

import math
from collections import deque
from itertools import pairwise
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from robot_agent.vehicles.poses.rotations import rigid_motion, turned, yaw_of
from robot_agent.vehicles.poses.source import Frame, PoseSource
from sampling_planner.arrays import Floats
from sampling_planner.mission.device_sections import VehicleSection
from sampling_planner.protocol.core.store import Store
from sampling_planner.ros.foreign_topics import in_namespace, subscribe_to_kept
from sampling_planner.ros.session import ANY_PUBLISHER, Session
from sampling_planner.ros.stamps import seconds_of

_KINDS = {kind.__name__: kind for kind in (Odometry, PoseStamped, PoseWithCovarianceStamped)}
# Odometry within this many metres and radians of zero has only just been switched on.
NEAR_ZERO = 0.05
# [m, rad] To zero from farther than this, between two messages, is no move but a reset.
LONGEST_HOP, WIDEST_TURN = 1.0, 0.5
# Odometry that is reset under way reads no zero, but jumps faster than any robot drives: faster
# than this [m/s], and than twice its own top speed.
FASTEST = 10.0


class TopicPose(PoseSource):
    def __init__(
        self, section: VehicleSection, namespace: str, session: Session, start: Floats
    ) -> None:
        topic = in_namespace(namespace, str(section.pose_topic))
        super().__init__(session.node.resolve_topic_name(topic))
        self.frame, self._session = Frame.of(section, start), session
        self.has_the_bases_clock = section.pose_type == "Odometry"
        self._last_stamps: deque[float] = deque(maxlen=3)
        kind = _KINDS[str(section.pose_type)]
        session.node.create_subscription(kind, topic, self.hear, ANY_PUBLISHER)
        if section.type == "nav2":
            subscribe_to_kept(session, topic, self.hear, kind)

    def problem(self) -> str | None:
        return None if self.is_fresh else f"no pose comes on {self.topic}"

    def hear(self, message: Any) -> None:
        stamp, pose = seconds_of(message.header.stamp), getattr(message.pose, "pose", message.pose)
        if self.stamps.is_repeated(stamp):
            return
        if (motion := rigid_motion(pose.position, pose.orientation)) is not None:
            self._last_stamps.append(stamp)
            self.stamps.hear(stamp, self._session.ros_time)
            self._take(motion, self.frame)


class OdometryPose(TopicPose):
    """Odometry is zero wherever the base was switched on, so it is tied to the mission's frame.

    At the operator's start, the robot is taken to stand at its own start, facing `heading`. That
    is journalled, since a restarted process finds it elsewhere.
    """

    def __init__(
        self, section: VehicleSection, namespace: str, session: Session, start: Floats, store: Store
    ) -> None:
        super().__init__(section, namespace, session, start)
        self._at_start, self._store = self.frame, store
        self._latest: Floats | None = None
        self._is_lost = False
        self._fastest = max(FASTEST, 2 * (section.max_speed or 0.0))
        ties = [record["odometry"] for record in store.records if "odometry" in record]
        self._has_moved = any("move" in record for record in store.records)
        # A journal without a tie is from a release that took the odometry to be zero at the start.
        self._is_tied = bool(ties[-1]) if ties else self._has_moved
        # After a reset it is put at its start, and then driven to where the mission left it.
        self._ties_at_once = bool(ties) and not self._is_tied
        if ties and self._is_tied:
            self.frame = Frame(np.array(ties[-1][:2]), ties[-1][2], self.frame.scale)

    def set_out(self) -> None:
        if not self._is_tied:
            self._is_tied = True
            self._store.append({"odometry": [*self.frame.origin.tolist(), self.frame.heading]})

    def problem(self) -> str | None:
        if self._is_lost:
            return (
                f"the odometry on {self.topic} has been reset, so its place is lost. Put it at its "
                "start as at first, and start this process again"
            )
        return super().problem()

    def remark(self) -> str | None:
        if self._is_tied or self._latest is None or _is_zero(self._latest):
            return super().remark()
        return (
            f"the odometry on {self.topic} is not zero. The robot is taken to stand at its start, "
            f"facing {math.degrees(self._at_start.heading):g} degrees from x. See that it does"
        )

    def _take(self, motion: Floats, frame: Frame) -> None:
        if self._is_tied and not self._is_lost and self._has_been_reset(motion):
            self._is_lost = True
            self._store.append({"odometry": []})
        self._latest = motion
        if not self._is_tied:
            start = self._at_start
            heading = start.heading - yaw_of(motion)
            origin = start.origin - turned(motion[:2, 3], heading) / start.scale
            self.frame = Frame(origin, heading, start.scale)
            if self._ties_at_once:
                self.set_out()
        if not self._is_lost:
            super()._take(motion, self.frame)

    def _has_been_reset(self, motion: Floats) -> bool:
        if (latest := self._latest) is None:  # the process has only just been restarted
            return _is_zero(motion) and self._has_moved
        hop = math.dist(latest[:2, 3], motion[:2, 3])
        if _is_zero(motion):
            return hop > LONGEST_HOP or abs(yaw_of(latest)) > WIDEST_TURN
        # A late stamp shortens the interval after it, so the longer of the last two counts.
        seconds = max(abs(later - earlier) for earlier, later in pairwise(self._last_stamps))
        return bool(seconds) and hop > LONGEST_HOP + self._fastest * seconds


def _is_zero(motion: Floats) -> bool:
    return max(math.hypot(*motion[:2, 3]), abs(yaw_of(motion))) < NEAR_ZERO
