"""Where a ROS 2 robot is: by a pose topic, by odometry, by TF, or by a receiver and a compass."""

from robot_agent.vehicles.poses.fix import FixPose
from robot_agent.vehicles.poses.source import PoseSource
from robot_agent.vehicles.poses.tf import TfPose
from robot_agent.vehicles.poses.topics import OdometryPose, TopicPose
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import MemoryStore, Store
from sampling_planner.ros.session import Session


def make_pose_source(
    file: MissionFile, number: int, namespace: str, session: Session, store: Store | None
) -> PoseSource:
    section = file.devices.vehicles[number]
    if section.pose_type == "TF":
        return TfPose(section, namespace, str(section.pose_topic), session)
    if section.pose_type == "NavSatFix":
        return FixPose(file, section, namespace, session)
    start = file.mission.survey.starts[number - 1]
    if section.pose_type == "Odometry" and section.origin is None:
        return OdometryPose(section, namespace, session, start, store or MemoryStore())
    return TopicPose(section, namespace, session, start)
