"""Where a ROS 2 robot is: by a pose topic, by odometry, by TF, or by a receiver and a compass."""

from robot_agent.vehicles.poses.fix import FixPose
from robot_agent.vehicles.poses.source import PoseSource
from robot_agent.vehicles.poses.tf import TfPose
from robot_agent.vehicles.poses.topics import OdometryPose, TopicPose
from sampling_planner.arrays import Floats
from sampling_planner.devices.built_in import SteeredOptions
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import MemoryStore, Store
from sampling_planner.ros.session import Session


def make_pose_source(
    file: MissionFile,
    options: SteeredOptions,
    namespace: str,
    session: Session,
    start: Floats,
    store: Store | None,
) -> PoseSource:
    """The one for the `pose_type`. `start` (2,) is the robot's, and `store` its journal."""
    if options.pose_type == "TF":
        return TfPose(options, namespace, options.pose_topic, session)
    if options.pose_type == "NavSatFix":
        return FixPose(file, options, namespace, session)
    if options.pose_type == "Odometry" and options.origin is None:
        return OdometryPose(options, namespace, session, start, store or MemoryStore())
    return TopicPose(options, namespace, session, start)
