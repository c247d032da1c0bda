"""Puts a mission's robots together: the protocol, a platform and a journal for each."""

import argparse
import logging
import time
from collections.abc import Callable
from contextlib import ExitStack

from robot_agent.platform import VehiclePlatform
from robot_agent.vehicles import make_vehicle
from sampling_planner.errors import InputError, RunError
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.platform import Platform
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.timed.timed_robot import TimedRobot
from sampling_planner.ros.driver import Driver
from sampling_planner.ros.executable import Executable
from sampling_planner.ros.session import ROBOTS, Session
from sampling_planner.ros.simulated_radio import SimulatedRadio
from sampling_planner.ros.topics import robots_wiring, vehicle_wiring
from sampling_planner.runtime.actors import AnyRobot, Fleet
from sampling_planner.runtime.processes import agent_name
from sampling_planner.simulation.fleet import ideal_platform, make_robot
from sampling_planner.simulation.loading import load_world

logger = logging.getLogger(__name__)

# A simulation starts without a plan after this long, which is ample for the largest.
LONGEST_OPENING_SECONDS = 600.0


def run_robots(arguments: argparse.Namespace, executable: Executable) -> bool:
    """Returns whether they got to the end of the mission."""
    file = MissionFile(arguments.mission, arguments.set)
    file.check_is_deployable()
    mission = file.mission
    simulator = arguments.simulator
    numbers = sorted(set(arguments.robot or mission.robots))
    _check_robots(file, numbers, simulator)
    is_vehicle = _is_a_vehicle(file, numbers, simulator)
    world = load_world(file) if simulator or not is_vehicle else None
    patience = file.outage_patience(simulator)

    name = agent_name(numbers[0])
    with Session(name, executable.ros_arguments, file.fingerprint) as session:
        _set_up(session, numbers, simulator)
        # In the field, nothing moves until the operator says so. Ideal robots among vehicles wait
        # too, or they would use up the steps whenever the vehicles were not heard.
        needs_operator = arguments.wait_for_start or (file.devices.vehicles and not simulator)
        if not simulator and not is_vehicle:
            _warn_of_made_up_values(session)
        with ExitStack() as hardware:
            actors = {}
            each_turn: Callable[[], None] = _do_nothing
            for number in numbers:
                journal = file.open_journal(arguments.journals, "robot", number)
                platform: Platform
                if is_vehicle:
                    platform = _open_vehicle(file, number, session, simulator, journal, hardware)
                    each_turn = platform.tick
                else:
                    assert world is not None
                    platform = ideal_platform(
                        mission,
                        world,
                        number,
                        journal,
                        now=lambda: session.seconds,
                        is_running=lambda: session.commands.is_running,
                    )
                actors[number] = make_robot(mission, number, platform, journal, world, patience)
            if not needs_operator:
                each_turn = _starting(session, list(actors.values()), each_turn)
            fleet = Fleet(dict(actors))
            if is_vehicle:
                wiring = vehicle_wiring(mission, numbers[0])
            else:
                wiring = robots_wiring(mission, numbers)
            radio = SimulatedRadio(file.radio, arguments.journals) if simulator else None
            driver = Driver(fleet, wiring, mission, session, radio)
            driver.run(executable.should_stop, each_turn)
        driver.flush()
    for number, actor in actors.items():
        if actor.robot.fault:
            raise RunError(f"robot {number} gave up the survey: {actor.robot.fault}")
    return fleet.finished or (bool(simulator) and RunFolder(arguments.mission.parent).is_complete)


def _check_robots(file: MissionFile, numbers: list[int], simulator: str | None) -> None:
    robots = file.mission.robots
    for number in numbers:
        if number not in robots:
            raise InputError(f"--robot {number}: the mission has robots 1 to {len(robots)}.")
        if number in file.devices.forgotten and not simulator:
            raise InputError(
                f"{file.path}: vehicles: no item is for robot {number}, so it would send made-up "
                "values among the real ones. Add its vehicle, or give it the type ideal."
            )


def _is_a_vehicle(file: MissionFile, numbers: list[int], simulator: str | None) -> bool:
    """Or else the robots are ideal ones, which may share a process."""
    is_vehicle = simulator != "ideal" and any(number in file.devices.vehicles for number in numbers)
    if is_vehicle and len(numbers) > 1:
        raise InputError("--robot: a vehicle needs a process of its own. Name one robot.")
    return is_vehicle


def _set_up(session: Session, numbers: list[int], simulator: str | None) -> None:
    session.figures[ROBOTS] = " ".join(map(str, numbers))
    if simulator == "external":
        session.follow_any_clock()


def _starting(
    session: Session, actors: list[AnyRobot], each_turn: Callable[[], None]
) -> Callable[[], None]:
    """Plays the operator, who starts a timed mission once the nodes are up and have a plan."""
    timed = [actor for actor in actors if isinstance(actor, TimedRobot)]
    latest = time.monotonic() + LONGEST_OPENING_SECONDS

    def turn() -> None:
        is_due = all(actor.has_order for actor in timed) or time.monotonic() > latest
        if is_due and not session.commands.last:
            session.commands.last = "start"
        each_turn()

    if not timed:
        session.commands.last = "start"
    return turn


def _warn_of_made_up_values(session: Session) -> None:
    remark = "it has no vehicle, so its values are made up, and marked as simulated"
    logger.warning("%s: %s", session.name, remark)
    session.remarks.append(lambda: remark)


def _open_vehicle(
    file: MissionFile,
    number: int,
    session: Session,
    simulator: str | None,
    journal: Store,
    hardware: ExitStack,
) -> VehiclePlatform:
    """The vehicle is stopped when `hardware` is closed, whatever has gone wrong by then."""
    vehicle = make_vehicle(file, number, session, journal)
    hardware.callback(vehicle.close)
    sensor = vehicle.make_sensor(file.devices.sensors[number])
    return VehiclePlatform(vehicle, sensor, file, session, simulator)


def _do_nothing() -> None:
    pass
