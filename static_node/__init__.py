"""Runs one static node of a mission on ROS 2."""

import argparse
import time

from sampling_planner.errors import InputError
from sampling_planner.ros.executable import Executable


def main() -> int:
    executable = Executable(__doc__)
    executable.takes_mission()
    executable.parser.add_argument("--node", type=int, required=True, help="its number, from 1")

    def work(arguments: argparse.Namespace) -> bool:
        from sampling_planner.io.mission_file import MissionFile
        from sampling_planner.protocol.mission import NodeMission
        from sampling_planner.protocol.static_node import StaticNode
        from sampling_planner.ros.driver import Driver
        from sampling_planner.ros.topics import static_node_wiring

        mission = MissionFile(arguments.mission, arguments.set).mission
        if not isinstance(mission, NodeMission):
            raise InputError(
                f"{arguments.mission}: planner.name: this planner has no static nodes."
            )
        if arguments.node not in (nodes := mission.nodes):
            raise InputError(f"--node {arguments.node}: the mission has nodes 1 to {len(nodes)}.")
        node = StaticNode(mission, arguments.node, time.perf_counter)
        Driver(node, static_node_wiring(mission, node.number), mission, executable).run()
        return node.finished

    return executable.run(work)
