"""The pose as REP 105 has it: the transform from the map to the robot's base."""

import math
import time
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from rclpy.qos import QoSProfile, ReliabilityPolicy

from robot_agent.vehicles.poses.rotations import rigid_motion
from robot_agent.vehicles.poses.source import Frame, PoseSource
from sampling_planner.arrays import Floats
from sampling_planner.devices.built_in import RosOptions
from sampling_planner.errors import InputError
from sampling_planner.ros.foreign_topics import KEPT, in_namespace
from sampling_planner.ros.session import Session
from sampling_planner.ros.stamps import is_repeated, seconds_of

# A localiser repeats its correction, from the map to the odometry, less often than the base speaks.
CORRECTION_LIFETIME_SECONDS = 5.0
# Many nodes share the topic, so a short queue would lose the rare correction.
_MOVING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_MAX_LISTED_FRAMES = 12  # in a message to the operator


class Joint(NamedTuple):
    """The rigid motion (4, 4) from a frame to its parent."""

    parent: str
    motion: Floats
    stamp: float
    heard_at: float  # infinite for a static one


def _child_of(transform: Any) -> str:
    return str(transform.child_frame_id.lstrip("/"))


class Tree:
    """The latest transform of each frame."""

    def __init__(self) -> None:
        self.joints: dict[str, Joint] = {}

    def add(self, transform: Any, is_static: bool) -> bool:
        """Returns whether it is news."""
        child = _child_of(transform)
        stamp = seconds_of(transform.header.stamp)
        motion = rigid_motion(transform.transform.translation, transform.transform.rotation)
        known = self.joints.get(child)
        if motion is None or (known and not is_static and is_repeated(stamp, known.stamp)):
            return False
        heard_at = math.inf if is_static else time.monotonic()
        self.joints[child] = Joint(transform.header.frame_id.lstrip("/"), motion, stamp, heard_at)
        return True

    def chain(self, top: str, frame: str) -> dict[str, Joint] | None:
        """The joints from the frame up to the top, by their child, or None if there is a gap."""
        joints: dict[str, Joint] = {}
        while frame != top:
            if frame in joints or frame not in self.joints:
                return None
            joints[frame] = self.joints[frame]
            frame = joints[frame].parent
        return joints


class TfPose(PoseSource):
    """Robots that share a network often have a `tf` in their own namespace. If it has none, /tf."""

    has_the_bases_clock = True

    def __init__(self, options: RosOptions, namespace: str, topic: str, session: Session) -> None:
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            raise InputError("vehicles: TF needs the package tf2_msgs. Install it.") from None
        node = session.node
        self.frame = Frame.of(options, np.zeros(2))
        self._session = session
        self._top = str(options.frame_id).lstrip("/")
        self._base = str(options.base_frame).lstrip("/")
        names = [in_namespace(namespace, topic)]
        if topic == "tf":
            names.append("/tf")
        topics = {node.resolve_topic_name(name): name for name in names}
        super().__init__(" or ".join(topics))
        self._trees = [Tree() for _ in topics]
        for tree, name in zip(self._trees, topics.values(), strict=True):
            node.create_subscription(TFMessage, name, partial(self._hear, tree, False), _MOVING)
            node.create_subscription(
                TFMessage, f"{name}_static", partial(self._hear, tree, True), KEPT
            )

    @property
    def _tree(self) -> Tree:
        return next((tree for tree in self._trees if self._base in tree.joints), self._trees[-1])

    def _moving_joints(self) -> dict[str, Joint]:
        chain = self._tree.chain(self._top, self._base) or {}
        return {child: joint for child, joint in chain.items() if joint.heard_at < math.inf}

    def _hear(self, tree: Tree, is_static: bool, message: Any) -> None:
        news = set()
        for transform in message.transforms:
            if tree.add(transform, is_static):
                news.add(_child_of(transform))
        # The joint nearest to the base is the one that tells of its moves.
        child, joint = next(iter(self._moving_joints().items()), ("", None))
        if tree is not self._tree or joint is None or child not in news:
            return
        motion = np.eye(4)
        for link in (tree.chain(self._top, self._base) or {}).values():
            motion = link.motion @ motion
        self._hear_stamp(joint.stamp, self._session.ros_time)
        self._take(motion, self.frame)

    def problem(self) -> str | None:
        if self._tree.chain(self._top, self._base) is None:
            joints = self._tree.joints
            frames = sorted({*joints, *(joint.parent for joint in joints.values())})
            found = f"; there are: {', '.join(frames[:_MAX_LISTED_FRAMES])}" if frames else ""
            return f"no transform leads from {self._top} to {self._base} on {self.topic}{found}"
        for child, joint in self._moving_joints().items():
            if time.monotonic() - joint.heard_at > CORRECTION_LIFETIME_SECONDS:
                return (
                    f"the transform from {joint.parent} to {child} no longer comes on {self.topic}"
                )
        return None if self.is_fresh else f"no fresh pose of {self._base} comes on {self.topic}"
