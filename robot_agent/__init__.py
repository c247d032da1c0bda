"""Runs simulated robots of a mission on ROS 2."""

import argparse

from sampling_planner.errors import InputError
from sampling_planner.ros.executable import Executable


def main() -> int:
    executable = Executable(__doc__)
    executable.takes_mission()
    executable.parser.add_argument(
        "--robot", type=int, action="append", help="a robot's number, from 1 (default: all)"
    )

    def work(arguments: argparse.Namespace) -> bool:
        from sampling_planner.io.mission_file import MissionFile
        from sampling_planner.io.world import load_world
        from sampling_planner.protocol.mission import TourMission
        from sampling_planner.ros.driver import Driver
        from sampling_planner.ros.topics import robots_wiring
        from sampling_planner.simulation.fleet import Fleet

        file = MissionFile(arguments.mission, arguments.set)
        mission = file.mission
        if isinstance(mission, TourMission) and mission.tours is None:
            raise InputError(
                f"{arguments.mission}: planner.waypoints: missing. All robots need the same plan: "
                "run `sampling-planner plan`, and give them the mission.yaml and waypoints.csv."
            )
        numbers = sorted(set(arguments.robot or mission.robots))
        for number in set(numbers) - set(mission.robots):
            raise InputError(
                f"--robot {number}: the mission has robots 1 to {len(mission.robots)}."
            )
        fleet = Fleet(mission, load_world(file), numbers)
        Driver(fleet, robots_wiring(mission, numbers), mission, executable).run()
        return fleet.finished

    return executable.run(work)
