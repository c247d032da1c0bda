"""Poses that come whole on a topic."""

import math
from collections import deque
from enum import Enum, auto
from itertools import pairwise
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from robot_agent.vehicles.poses.rotations import rigid_motion, turned, yaw_of
from robot_agent.vehicles.poses.source import Frame, PoseSource
from sampling_planner.arrays import Floats
from sampling_planner.devices.built_in import RosOptions
from sampling_planner.protocol.core.store import Store
from sampling_planner.ros.foreign_topics import in_namespace, subscribe_to_kept
from sampling_planner.ros.session import ANY_PUBLISHER, Session
from sampling_planner.ros.stamps import is_repeated, seconds_of

_KINDS = {kind.__name__: kind for kind in (Odometry, PoseStamped, PoseWithCovarianceStamped)}
# Odometry within this many metres and radians of zero has only just been switched on.
NEAR_ZERO = 0.05
# [m, rad] To zero from farther than this, between two messages, is no move but a reset.
LONGEST_HOP = 1.0
WIDEST_TURN = 0.5
# Odometry that is reset under way reads no zero, but jumps faster than any robot drives: faster
# than this [m/s], and than twice its own top speed.
FASTEST = 10.0


class TopicPose(PoseSource):
    """The pose's frame lies at the `origin` of the options, or else at the robot's `start`."""

    def __init__(
        self, options: RosOptions, namespace: str, session: Session, start: Floats
    ) -> None:
        topic = in_namespace(namespace, options.pose_topic)
        super().__init__(session.node.resolve_topic_name(topic))
        self.frame = Frame.of(options, start)
        self._session = session
        self.has_the_bases_clock = options.pose_type == "Odometry"
        self._last_stamps: deque[float] = deque(maxlen=3)
        self._kind = _KINDS[options.pose_type]
        self._given_topic = topic  # before any remapping
        session.node.create_subscription(self._kind, topic, self.hear, ANY_PUBLISHER)

    def fetch_kept_pose(self) -> None:
        """Also hears a pose that was published before this process began."""
        subscribe_to_kept(self._session, self._given_topic, self.hear, self._kind)

    def problem(self) -> str | None:
        return None if self.is_fresh else f"no pose comes on {self.topic}"

    def hear(self, message: Any) -> None:
        """Takes a stamped pose, with or without a covariance."""
        stamp = seconds_of(message.header.stamp)
        if is_repeated(stamp, self.stamps.last):
            return
        pose = getattr(message.pose, "pose", message.pose)
        motion = rigid_motion(pose.position, pose.orientation)
        if motion is not None:
            self._last_stamps.append(stamp)
            self._hear_stamp(stamp, self._session.ros_time)
            self._take(motion, self.frame)


class Tie(Enum):
    """How the odometry's frame stands to the mission's."""

    AT_START = auto()  # it will be tied at the operator's start
    AT_NEXT_POSE = auto()  # after a reset the robot is put at its start, and then driven on
    TIED = auto()
    LOST = auto()  # by a reset, until the process is started again


class OdometryPose(TopicPose):
    """Odometry is zero wherever the base was switched on, so it is tied to the mission's frame.

    At the operator's start, the robot is taken to stand at its own start, facing `heading`. That
    is journalled, since a restarted process finds it elsewhere.
    """

    def __init__(
        self, options: RosOptions, namespace: str, session: Session, start: Floats, store: Store
    ) -> None:
        super().__init__(options, namespace, session, start)
        self._at_start = self.frame
        self._store = store
        self._latest: Floats | None = None
        self._fastest = max(FASTEST, 2 * (options.max_speed or 0.0))
        self._has_moved = any("move" in record or "stretch" in record for record in store.records)
        ties = [record["odometry"] for record in store.records if "odometry" in record]
        if not ties:
            # If it has moved, the journal is from a release that took the start to be at zero.
            self._tie = Tie.TIED if self._has_moved else Tie.AT_START
        elif ties[-1]:
            x, y, heading = ties[-1]
            self.frame = Frame(np.array([x, y]), heading, self.frame.scale)
            self._tie = Tie.TIED
        else:
            self._tie = Tie.AT_NEXT_POSE

    @property
    def _awaits_tie(self) -> bool:
        return self._tie in (Tie.AT_START, Tie.AT_NEXT_POSE)

    def set_out(self) -> None:
        if self._awaits_tie:
            self._tie = Tie.TIED
            self._store.append({"odometry": [*self.frame.origin.tolist(), self.frame.heading]})

    def problem(self) -> str | None:
        if self._tie is Tie.LOST:
            return (
                f"the odometry on {self.topic} has been reset, so its place is lost. Put it at its "
                "start as at first, and start this process again"
            )
        return super().problem()

    def remark(self) -> str | None:
        if not self._awaits_tie or self._latest is None or _is_zero(self._latest):
            return super().remark()
        return (
            f"the odometry on {self.topic} is not zero. The robot is taken to stand at its start, "
            f"facing {math.degrees(self._at_start.heading):g} degrees from x. See that it does"
        )

    def _take(self, motion: Floats, frame: Frame) -> None:
        if self._tie is Tie.TIED and self._has_been_reset(motion):
            self._tie = Tie.LOST
            self._store.append({"odometry": []})
        self._latest = motion
        if self._awaits_tie:
            start = self._at_start
            heading = start.heading - yaw_of(motion)
            origin = start.origin - turned(motion[:2, 3], heading) / start.scale
            self.frame = Frame(origin, heading, start.scale)
            if self._tie is Tie.AT_NEXT_POSE:
                self.set_out()
        if self._tie is not Tie.LOST:
            super()._take(motion, self.frame)

    def _has_been_reset(self, motion: Floats) -> bool:
        latest = self._latest
        if latest is None:  # the process has only just been restarted
            return _is_zero(motion) and self._has_moved
        hop = math.dist(latest[:2, 3], motion[:2, 3])
        if _is_zero(motion):
            return hop > LONGEST_HOP or abs(yaw_of(latest)) > WIDEST_TURN
        # A late stamp shortens the interval after it, so the longer of the last two counts.
        seconds = max(abs(later - earlier) for earlier, later in pairwise(self._last_stamps))
        return bool(seconds) and hop > LONGEST_HOP + self._fastest * seconds


def _is_zero(motion: Floats) -> bool:
    return max(math.hypot(*motion[:2, 3]), abs(yaw_of(motion))) < NEAR_ZERO
