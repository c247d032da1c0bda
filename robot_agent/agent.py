"""Puts a mission's robots together: the protocol, a body and a journal for each."""

import argparse
from contextlib import ExitStack

from robot_agent.body import VehicleBody
from robot_agent.vehicles import make_vehicle
from sampling_planner.errors import InputError
from sampling_planner.io.journal import Journal, journal_name
from sampling_planner.io.mission_file import MissionFile
from sampling_planner.protocol.body import Body
from sampling_planner.ros.driver import Driver
from sampling_planner.ros.executable import Executable
from sampling_planner.ros.session import Session
from sampling_planner.ros.topics import robots_wiring
from sampling_planner.simulation.fleet import Fleet, IdealBody, make_robot
from sampling_planner.simulation.radio import PERFECT


def run_robots(arguments: argparse.Namespace, executable: Executable) -> bool:
    file = MissionFile(arguments.mission, arguments.set)
    file.check_is_deployable()
    mission, simulator = file.mission, arguments.simulator
    numbers = sorted(set(arguments.robot or mission.robots))
    for number in set(numbers) - set(mission.robots):
        raise InputError(f"--robot {number}: the mission has robots 1 to {len(mission.robots)}.")
    real = [n for n in numbers if n in file.devices.vehicles and simulator != "ideal"]
    if real and len(numbers) > 1:
        raise InputError("--robot: a vehicle needs a process of its own. Name one robot.")
    world = None
    if simulator or not real:
        from sampling_planner.io.world import load_world

        world = load_world(file)

    with ExitStack() as stack:
        name = f"robot_agent_{numbers[0]}"
        session = stack.enter_context(Session(name, executable.ros_arguments, file.fingerprint))
        session.figures["robots"] = " ".join(map(str, numbers))
        # In the field, nothing moves until the operator says so.
        session.command = "start" if simulator else ""
        actors, vehicle = {}, None
        for number in numbers:
            journal = Journal(arguments.journals / journal_name("robot", number), file.fingerprint)
            body: Body
            if real:
                body = vehicle = VehicleBody(
                    *make_vehicle(file, number, session), file, session, world
                )
            else:
                assert world is not None
                body = IdealBody(world, number, lambda: session.command != "pause")
            actors[number] = make_robot(
                mission, number, body, journal, world, file.outage_patience(simulator)
            )
        fleet = Fleet(actors)
        radio = file.radio if simulator else PERFECT
        driver = Driver(fleet, robots_wiring(mission, numbers), mission, session, radio)
        try:
            driver.run(executable.should_stop, vehicle.tick if vehicle else lambda: None)
        finally:
            if vehicle:
                vehicle.close()
        driver.flush()
        return fleet.finished
