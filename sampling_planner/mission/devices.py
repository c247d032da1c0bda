"""Which vehicle and which sensor each robot and node has."""

from dataclasses import dataclass, replace
from typing import TypeVar

from sampling_planner.mission.device_sections import SensorSection, VehicleSection
from sampling_planner.mission.schema import MissionDocument
from sampling_planner.options import BadKey
from sampling_planner.problem.survey import Survey

Device = TypeVar("Device", VehicleSection, SensorSection)


@dataclass(frozen=True)
class Devices:
    """A robot that is not in `vehicles` is ideal, and samples the simulation's field."""

    vehicles: dict[int, VehicleSection]
    sensors: dict[int, SensorSection]
    node_sensors: dict[int, SensorSection]
    forgotten: list[int]  # robots that no item is for, in a mission that has vehicles


def tracking_error(document: MissionDocument) -> float:
    """The farthest that any vehicle may be from its leg."""
    height = document.robots.height
    return max((vehicle.straying(height) for vehicle in document.vehicles or ()), default=0.0)


def with_tolerance_only(survey: Survey, document: MissionDocument) -> Survey:
    """With the separation of releases that did not allow for straying.

    What those stored and accepted is judged by it, so that it still opens.
    """
    tolerance = max((vehicle.tolerance or 0.0 for vehicle in document.vehicles or ()), default=0.0)
    separation = document.robots.min_separation
    limits = survey.limits.for_all(min_separation=separation and separation + 2 * tolerance)
    return survey if limits == survey.limits else replace(survey, limits=limits)


def assign_devices(document: MissionDocument, robots: range, nodes: range) -> Devices:
    listed = _assign(document.vehicles or [], "vehicles", "robots", robots)
    vehicles = {robot: v for robot, v in listed.items() if v.type != "ideal"}
    sections = document.sensors or []
    sensors = _assign(sections, "sensors", "robots", robots)
    connections = [(v.connection, v.system) for v in vehicles.values() if v.connection]
    if len({name for name, _ in connections}) < len(connections):
        raise BadKey("vehicles", "two robots share a connection. Give each an item of its own.")
    for robot, vehicle in vehicles.items():
        uses_degrees = vehicle.connection or vehicle.pose_type == "NavSatFix"
        if uses_degrees and (document.region.crs or "local") == "local":
            source = "An autopilot" if vehicle.connection else "A NavSatFix"
            raise BadKey("region.crs", f"missing. {source} needs latitude and longitude.")
        if robot not in sensors:
            raise BadKey("sensors", f"robot {robot} has a vehicle, but no sensor. Add one.")
        if sensors[robot].mavlink and not vehicle.connection:
            raise BadKey("sensors", f"robot {robot} has no MAVLink connection for its sensor.")
    forgotten = [robot for robot in robots if vehicles and robot not in listed]
    return Devices(vehicles, sensors, _assign(sections, "sensors", "nodes", nodes), forgotten)


def _assign(sections: list[Device], key: str, kind: str, known: range) -> dict[int, Device]:
    """An item that names nobody is for all robots that no other item names."""
    found: dict[int, Device] = {}
    default = None
    for index, section in enumerate(sections, start=1):
        if section.robots is None and getattr(section, "nodes", None) is None:
            if default is not None:
                raise BadKey(f"{key}[{index}]", "is the second item without robots. Name its own.")
            default = section
        for number in (getattr(section, kind) or ()) if known else ():
            if number not in known or number in found:
                problem = "is named twice" if number in found else f"is not among the {len(known)}"
                raise BadKey(f"{key}[{index}].{kind}", f"{number} {problem}.")
            found[number] = section
    return (dict.fromkeys(known, default) if default and kind == "robots" else {}) | found
