"""Publishes the true field as each robot's and node's sensor would read it."""

import argparse
import sys
from functools import partial
from typing import TYPE_CHECKING, Any

from sampling_planner.ros.executable import Executable

if TYPE_CHECKING:
    from sampling_planner.mission.mission_file import MissionFile
    from sampling_planner.ros.session import Session

READING_SECONDS = 0.15  # between two readings, about as a sonar has it
OVERSAMPLING = 1.5  # of a mission's `sensing.rate`, so that a busy computer still delivers that
SPIN_SECONDS = 0.1  # the longest that a request to stop goes unnoticed


def _publish_readings(file: "MissionFile", session: "Session") -> None:
    """From now on, for as long as the session is spun."""
    import numpy as np
    from nav_msgs.msg import Odometry
    from std_msgs.msg import Float64

    from sampling_planner.msg import PathReport, RobotState
    from sampling_planner.ros.session import ANY_PUBLISHER
    from sampling_planner.simulation.gazebo.scene import SENSOR_TOPIC, Scene
    from sampling_planner.simulation.loading import load_world

    world = load_world(file)
    origin = file.mission.survey.region.low
    scale = Scene(file).scale
    rng = np.random.default_rng(world.seed)
    elapsed = 0.0
    node_positions: Any = getattr(file.mission, "node_positions", ())
    places = {f"node_{node}": node_positions[node - 1] for node in file.devices.node_sensors}
    robots = [f"robot_{robot}" for robot in file.mission.robots]
    node = session.node
    publishers = {
        name: node.create_publisher(Float64, f"{name}/{SENSOR_TOPIC}", ANY_PUBLISHER)
        for name in [*robots, *places]
    }

    def hear_pose(name: str, odometry: Any) -> None:
        point = odometry.pose.pose.position
        places[name] = origin + np.array([point.x, point.y]) / scale

    def keep_time(state: Any) -> None:
        nonlocal elapsed
        elapsed = max(elapsed, state.clock)

    def publish() -> None:
        for name, place in places.items():
            value = world.field.on_grid(place[:1], place[1:], elapsed)[0, 0]
            noise = rng.normal(0, world.noise_variance**0.5)
            publishers[name].publish(Float64(data=value + noise))

    for name in robots:
        node.create_subscription(Odometry, f"{name}/odom", partial(hear_pose, name), ANY_PUBLISHER)
    timed = file.mission.survey.timed
    kind, topic = (PathReport, "path_reports") if timed else (RobotState, "robot_states")
    node.create_subscription(kind, topic, keep_time, ANY_PUBLISHER)
    period = 1 / (OVERSAMPLING * timed.rate) if timed and timed.rate else READING_SECONDS
    node.create_timer(min(period, READING_SECONDS), publish)


def main() -> int:
    """Runs the sensors' process, and returns its exit status."""
    executable = Executable(__doc__)
    executable.takes_mission()

    def work(arguments: argparse.Namespace) -> bool:
        from sampling_planner.mission.mission_file import MissionFile
        from sampling_planner.ros.session import Session

        file = MissionFile(arguments.mission, arguments.set)
        with Session("field_sensor", executable.ros_arguments, file.fingerprint) as session:
            _publish_readings(file, session)
            while not executable.should_stop():
                session.spin(SPIN_SECONDS)
        return True

    return executable.run(work)


if __name__ == "__main__":
    sys.exit(main())
