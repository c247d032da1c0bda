"""Puts a mission's robots together: the protocol, a body and a journal for each."""

import argparse
import logging

from robot_agent.platform import Setting, VehiclePlatform
from robot_agent.vehicles import make_vehicle
from sampling_planner.errors import InputError, RunError
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.platform import Platform
from sampling_planner.ros.driver import Driver
from sampling_planner.ros.executable import Executable
from sampling_planner.ros.session import ROBOTS, Session
from sampling_planner.ros.topics import robots_wiring, vehicle_wiring
from sampling_planner.runtime.processes import agent_name
from sampling_planner.simulation.fleet import Fleet, IdealPlatform, make_robot
from sampling_planner.simulation.radio import PERFECT

logger = logging.getLogger(__name__)


def run_robots(arguments: argparse.Namespace, executable: Executable) -> bool:
    file = MissionFile(arguments.mission, arguments.set)
    file.check_is_deployable()
    mission, simulator = file.mission, arguments.simulator
    numbers = sorted(set(arguments.robot or mission.robots))
    is_real = _is_a_vehicle(file, numbers, simulator)
    world = None
    if simulator or not is_real:
        from sampling_planner.simulation.loading import load_world

        world = load_world(file)

    name = agent_name(numbers[0])
    with Session(name, executable.ros_arguments, file.fingerprint) as session:
        session.figures[ROBOTS] = " ".join(map(str, numbers))
        # In the field, nothing moves until the operator says so. Ideal robots among vehicles wait
        # too, or they would use up the steps whenever the vehicles were not heard.
        session.commands.last = "start" if simulator or not file.devices.vehicles else ""
        if simulator == "external":
            session.follow_any_clock()
        if not simulator and not is_real:
            remark = "it has no vehicle, so its values are made up, and marked as simulated"
            logger.warning("%s: %s", name, remark)
            session.remarks.append(lambda: remark)
        actors, vehicle = {}, None
        for number in numbers:
            journal = file.open_journal(arguments.journals, "robot", number)
            platform: Platform
            if is_real:
                hardware = make_vehicle(file, number, session, journal)
                sensor = hardware.make_sensor(file.devices.sensors[number])
                vehicle = VehiclePlatform(
                    hardware, sensor, file, Setting(session, simulator, world)
                )
                platform = vehicle
            else:
                assert world is not None
                platform = IdealPlatform(world, number, lambda: session.commands.is_running)
            actors[number] = make_robot(
                mission, number, platform, journal, world, file.outage_patience(simulator)
            )
        fleet = Fleet(dict(actors))
        wiring = vehicle_wiring(mission, numbers[0]) if is_real else robots_wiring(mission, numbers)
        driver = Driver(fleet, wiring, mission, session, file.radio if simulator else PERFECT)
        try:
            driver.run(executable.should_stop, vehicle.tick if vehicle else lambda: None)
        finally:
            if vehicle:
                vehicle.close()
        driver.flush()
    for number, actor in actors.items():
        if actor.robot.fault:
            raise RunError(f"robot {number} gave up the survey: {actor.robot.fault}")
    return fleet.finished or (bool(simulator) and RunFolder(arguments.mission.parent).is_complete)


def _is_a_vehicle(file: MissionFile, numbers: list[int], simulator: str | None) -> bool:
    """Or else the robots are ideal ones, which may share a process."""
    robots = file.mission.robots
    for number in set(numbers) - set(robots):
        raise InputError(f"--robot {number}: the mission has robots 1 to {len(robots)}.")
    for number in set(numbers) & set(file.devices.forgotten) if not simulator else ():
        raise InputError(
            f"{file.path}: vehicles: no item is for robot {number}, so it would send made-up "
            "values among the real ones. Add its vehicle, or give it the type ideal."
        )
    is_real = simulator != "ideal" and any(n in file.devices.vehicles for n in numbers)
    if is_real and len(numbers) > 1:
        raise InputError("--robot: a vehicle needs a process of its own. Name one robot.")
    return is_real
