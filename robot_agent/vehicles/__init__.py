"""The kinds of vehicle."""

from importlib import import_module

from robot_agent.vehicles.vehicle import Vehicle
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import Store
from sampling_planner.ros.sensor import Sensor, topic_sensor
from sampling_planner.ros.session import Session

# A module is imported only for a robot that needs it.
CLASSES = {
    "differential": "steered.Differential",
    "holonomic": "steered.Holonomic",
    "nav2": "nav2.Nav2",
    "ardupilot": "autopilots.ArduPilot",
    "px4": "autopilots.PX4",
}


def make_vehicle(
    file: MissionFile, number: int, session: Session, store: Store
) -> tuple[Vehicle, Sensor]:
    module, name = CLASSES[file.devices.vehicles[number].type].split(".")
    vehicle = getattr(import_module(f"{__name__}.{module}"), name)(file, number, session, store)
    section = file.devices.sensors[number]
    if section.mavlink:
        return vehicle, vehicle.sensor(section)
    return vehicle, topic_sensor(section, vehicle.namespace, session)
