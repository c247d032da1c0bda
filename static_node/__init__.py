"""Runs one static node of a mission on ROS 2."""

import argparse

from sampling_planner.ros.executable import Executable


def main() -> int:
    """Runs the node's process, and returns its exit status."""
    executable = Executable(__doc__)
    executable.takes_mission()
    executable.keeps_a_journal()
    executable.parser.add_argument("--node", type=int, required=True, help="its number, from 1")

    def work(arguments: argparse.Namespace) -> bool:
        from static_node.node import run_node

        return run_node(arguments, executable)

    return executable.run(work)
