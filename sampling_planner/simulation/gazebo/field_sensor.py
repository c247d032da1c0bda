"""Publishes the true field as each robot's and node's sensor would read it."""

import argparse
import sys
from typing import Any

from sampling_planner.ros.executable import Executable


def main() -> int:
    executable = Executable(__doc__)
    executable.takes_mission()

    def work(arguments: argparse.Namespace) -> bool:
        import numpy as np
        from nav_msgs.msg import Odometry
        from std_msgs.msg import Float64

        from sampling_planner.mission.mission_file import MissionFile
        from sampling_planner.msg import RobotState
        from sampling_planner.ros.session import ANY_PUBLISHER, Session
        from sampling_planner.simulation.gazebo.scene import SENSOR_TOPIC, Scene
        from sampling_planner.simulation.loading import load_world

        file = MissionFile(arguments.mission, arguments.set)
        world, survey, scale = load_world(file), file.mission.survey, Scene(file).scale
        rng, elapsed = np.random.default_rng(world.seed), 0.0
        nodes: Any = getattr(file.mission, "node_positions", ())
        places = {f"node_{node}": nodes[node - 1] for node in file.devices.node_sensors}

        def hear(name: str, odometry: Any) -> None:
            at = odometry.pose.pose.position
            places[name] = survey.region.low + np.array([at.x, at.y]) / scale

        def publish() -> None:
            for name, place in places.items():
                value = world.field.on_grid(place[:1], place[1:], elapsed)[0, 0]
                publishers[name].publish(
                    Float64(data=value + rng.normal(0, world.noise_variance**0.5))
                )

        def keep_time(state: Any) -> None:
            nonlocal elapsed
            elapsed = max(elapsed, state.clock)

        with Session("field_sensor", executable.ros_arguments, file.fingerprint) as session:
            node, robots = session.node, [f"robot_{n}" for n in file.mission.robots]
            publishers = {
                name: node.create_publisher(Float64, f"{name}/{SENSOR_TOPIC}", ANY_PUBLISHER)
                for name in [*robots, *places]
            }
            for name in robots:
                node.create_subscription(
                    Odometry, f"{name}/odom", lambda m, n=name: hear(n, m), ANY_PUBLISHER
                )
            node.create_subscription(RobotState, "robot_states", keep_time, ANY_PUBLISHER)
            node.create_timer(0.15, publish)
            while not executable.should_stop():
                session.spin(0.1)
        return True

    return executable.run(work)


if __name__ == "__main__":
    sys.exit(main())
