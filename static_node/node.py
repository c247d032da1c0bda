"""Puts a static node together: the protocol, a journal, and perhaps a sensor."""

import argparse
import time
from typing import cast

from sampling_planner.errors import InputError
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.mission import NodeMission, TimedMission
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.nodes.static_node import NodeSensor, StaticNode
from sampling_planner.protocol.timed.path_node import PathNode
from sampling_planner.ros.driver import Driver
from sampling_planner.ros.executable import Executable
from sampling_planner.ros.sensors import make_sensor
from sampling_planner.ros.session import Session
from sampling_planner.ros.simulated_radio import SimulatedRadio
from sampling_planner.ros.topics import static_node_wiring
from sampling_planner.runtime.actors import build_node, build_path_node
from sampling_planner.runtime.processes import node_name
from sampling_planner.simulation.fleet import SimulatedNode, ideal_node_sensor
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.timed_node import SimulatedPathNode
from sampling_planner.simulation.world import failures

AnyNode = StaticNode | SimulatedNode | PathNode | SimulatedPathNode


def run_node(arguments: argparse.Namespace, executable: Executable) -> bool:
    """Returns whether it got to the end of the mission."""
    file = MissionFile(arguments.mission, arguments.set)
    number = arguments.node
    simulator = arguments.simulator
    if not file.mission.nodes:
        raise InputError(f"{arguments.mission}: planner.name: this planner has no static nodes.")
    mission = cast(NodeMission | TimedMission, file.mission)
    if number not in mission.nodes:
        raise InputError(f"--node {number}: the mission has nodes 1 to {len(mission.nodes)}.")
    journal = file.open_journal(arguments.journals, "node", number)
    with Session(node_name(number), executable.ros_arguments, file.fingerprint) as session:
        if simulator == "external" and number in file.devices.node_sensors:
            session.follow_any_clock()
        actor = _actor(file, mission, number, journal, simulator, session)
        session.problems.append(lambda: _problem_of(actor))
        radio = SimulatedRadio(file.radio, arguments.journals) if simulator else None
        driver = Driver(actor, static_node_wiring(mission, number), mission, session, radio)
        driver.run(executable.should_stop)
        driver.flush()
    node = _node_in(actor)
    # At the end it only stays for others that are behind.
    is_done = actor.finished or (isinstance(node, StaticNode) and node.step > mission.survey.steps)
    return is_done or (bool(simulator) and RunFolder(arguments.mission.parent).is_complete)


def _actor(
    file: MissionFile,
    mission: NodeMission | TimedMission,
    number: int,
    journal: Store,
    simulator: str | None,
    session: Session,
) -> AnyNode:
    events = failures(file.events.nodes, number)
    if isinstance(mission, TimedMission):
        if simulator:
            return SimulatedPathNode(mission, number, journal, events)
        return build_path_node(mission, number, journal)
    sensor = _sensor(file, mission, number, simulator, session)
    patience = file.outage_patience(simulator)
    if simulator:
        return SimulatedNode(mission, number, journal, sensor, events, patience)
    return build_node(mission, number, journal, sensor, patience)


def _node_in(actor: AnyNode) -> StaticNode | PathNode | None:
    """None while a simulation has it fail."""
    return actor.node if isinstance(actor, SimulatedNode | SimulatedPathNode) else actor


def _problem_of(actor: AnyNode) -> str | None:
    node = _node_in(actor)
    return node.problem() if node else "has failed"


def _sensor(
    file: MissionFile, mission: NodeMission, number: int, simulator: str | None, session: Session
) -> NodeSensor | None:
    options = file.devices.node_sensors.get(number)
    if options is None:
        return None
    if simulator == "ideal":
        return ideal_node_sensor(mission, load_world(file), number)
    name = f"node_{number}"
    sensor = make_sensor(options, owner=name, namespace=name, session=session)
    session.problems.append(sensor.problem)
    session.remarks.append(sensor.remark)
    return NodeSensor(lambda step: sensor.measure(), time.time)
