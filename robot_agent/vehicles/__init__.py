"""The kinds of vehicle."""

from importlib import import_module

from robot_agent.vehicles.vehicle import Vehicle
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import Store
from sampling_planner.ros.session import Session

# By module and class. A module is imported only for a robot that needs it.
_BUILT_IN = {
    "differential": ("steered", "Differential"),
    "holonomic": ("steered", "Holonomic"),
    "nav2": ("nav2", "Nav2"),
    "ardupilot": ("autopilots", "ArduPilot"),
    "px4": ("autopilots", "PX4"),
}
_IN_TIMED_MISSIONS = _BUILT_IN | {"nav2": ("nav2_ways", "Nav2OnWays")}
_PLUG_IN = ("plug_in", "PlugInVehicle")


def make_vehicle(file: MissionFile, number: int, session: Session, store: Store) -> Vehicle:
    """The vehicle of a robot, by its number. `store` is the robot's journal."""
    built_in = _IN_TIMED_MISSIONS if file.mission.survey.timed else _BUILT_IN
    module, name = built_in.get(file.devices.vehicles[number].type, _PLUG_IN)
    kind: type[Vehicle] = getattr(import_module(f"{__name__}.{module}"), name)
    return kind(file, number, session, store)
