"""Runs robots of a mission on ROS 2: a real vehicle, or ideal ones."""

import argparse

from sampling_planner.ros.executable import Executable


def main() -> int:
    """Runs the robots' process, and returns its exit status."""
    executable = Executable(__doc__)
    executable.takes_mission()
    executable.keeps_a_journal()
    executable.parser.add_argument(
        "--robot", type=int, action="append", help="a robot's number, from 1 (default: all)"
    )
    executable.parser.add_argument(
        "--wait-for-start", action="store_true", help="ideal robots too need the command start"
    )

    def work(arguments: argparse.Namespace) -> bool:
        from robot_agent.agent import run_robots

        return run_robots(arguments, executable)

    return executable.run(work)
