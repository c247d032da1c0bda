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
from sampling_planner.errors import InputError
from sampling_planner.mission.device_sections import VehicleSection
from sampling_planner.ros.foreign_topics import KEPT, in_namespace
from sampling_planner.ros.session import Session
from sampling_planner.ros.stamps import seconds_of

# A localiser repeats its correction, from the map to the odometry, less often than the base speaks.
CORRECTION_LIFETIME = 5.0
# Many nodes share the topic, so a short queue would lose the rare correction.
_MOVING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class Joint(NamedTuple):
    parent: str
    motion: Floats
    stamp: float
    heard_at: float  # infinite for a static one


class Tree:
    """The latest transform of each frame."""

    def __init__(self) -> None:
        self.joints: dict[str, Joint] = {}

    def add(self, transform: Any, is_static: bool) -> bool:
        """Whether it is news. A driver that repeats its last message has stopped."""
        child, stamp = transform.child_frame_id.lstrip("/"), seconds_of(transform.header.stamp)
        motion = rigid_motion(transform.transform.translation, transform.transform.rotation)
        known = self.joints.get(child)
        if motion is None or (known and stamp and stamp == known.stamp and not is_static):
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

    def __init__(
        self, section: VehicleSection, namespace: str, topic: str, session: Session
    ) -> None:
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            raise InputError("vehicles: TF needs the package tf2_msgs. Install it.") from None
        node, own = session.node, in_namespace(namespace, topic)
        self.frame, self._session = Frame.of(section, np.zeros(2)), session
        self._top, self._base = (
            str(section.frame_id).lstrip("/"),
            str(section.base_frame).lstrip("/"),
        )
        topics = {node.resolve_topic_name(name): name for name in [own, *["/tf"] * (topic == "tf")]}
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
        news = {t.child_frame_id.lstrip("/") for t in message.transforms if tree.add(t, is_static)}
        # The joint nearest to the base is the one that tells of its moves.
        child, joint = next(iter(self._moving_joints().items()), ("", None))
        if tree is not self._tree or joint is None or child not in news:
            return
        motion = np.eye(4)
        for link in (tree.chain(self._top, self._base) or {}).values():
            motion = link.motion @ motion
        self.stamps.hear(joint.stamp, self._session.ros_time)
        self._take(motion, self.frame)

    def problem(self) -> str | None:
        if self._tree.chain(self._top, self._base) is None:
            joints = self._tree.joints
            frames = sorted({*joints, *(joint.parent for joint in joints.values())})
            found = f"; there are: {', '.join(frames[:12])}" if frames else ""
            return f"no transform leads from {self._top} to {self._base} on {self.topic}{found}"
        for child, joint in self._moving_joints().items():
            if time.monotonic() - joint.heard_at > CORRECTION_LIFETIME:
                return (
                    f"the transform from {joint.parent} to {child} no longer comes on {self.topic}"
                )
        return None if self.is_fresh else f"no fresh pose of {self._base} comes on {self.topic}"
