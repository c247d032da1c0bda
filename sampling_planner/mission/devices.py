"""Which vehicle and which sensor each robot and node has."""

from dataclasses import dataclass, replace
from typing import TypeVar

from sampling_planner.devices.built_in import (
    BUILT_IN_VEHICLES,
    AutopilotOptions,
    IdealOptions,
    MessageSensorOptions,
    RosOptions,
)
from sampling_planner.devices.drivers import VEHICLE_DRIVERS
from sampling_planner.devices.options import SensorOptions, VehicleOptions
from sampling_planner.mission.schema import MissionDocument
from sampling_planner.options import BadKey
from sampling_planner.problem.survey import Survey

Device = TypeVar("Device", VehicleOptions, SensorOptions)


@dataclass(frozen=True)
class Devices:
    """By the number of the robot or node. A robot that is not in `vehicles` is ideal."""

    vehicles: dict[int, VehicleOptions]
    sensors: dict[int, SensorOptions]
    node_sensors: dict[int, SensorOptions]
    forgotten: list[int]  # robots that no item is for, in a mission that has vehicles

    @property
    def autopilots(self) -> list[AutopilotOptions]:
        """The vehicles under ArduPilot or PX4."""
        return [own for own in self.vehicles.values() if isinstance(own, AutopilotOptions)]


def tracking_error(document: MissionDocument) -> float:
    """The farthest that any vehicle may be from its leg, in the mission's lengths."""
    height = document.robots.height
    return max((vehicle.straying(height) for vehicle in document.vehicles or ()), default=0.0)


def with_tolerance_only(survey: Survey, document: MissionDocument) -> Survey:
    """With the separation of releases that did not allow for straying.

    What those stored and accepted is judged by it, so that it still opens.
    """
    tolerance = max((vehicle.tolerance for vehicle in document.vehicles or ()), default=0.0)
    separation = document.robots.min_separation
    if separation:
        separation += 2 * tolerance
    limits = survey.limits.for_all(min_separation=separation)
    return survey if limits == survey.limits else replace(survey, limits=limits)


def assign_devices(document: MissionDocument, robots: range, nodes: range) -> Devices:
    """Raises BadKey if an item names who is not there, or a vehicle lacks what it needs."""
    listed = _assign(document.vehicles or [], "vehicles", "robots", robots)
    vehicles = {robot: own for robot, own in listed.items() if not isinstance(own, IdealOptions)}
    devices = Devices(
        vehicles=vehicles,
        sensors=_assign(document.sensors or [], "sensors", "robots", robots),
        node_sensors=_assign(document.sensors or [], "sensors", "nodes", nodes),
        forgotten=[robot for robot in robots if vehicles and robot not in listed],
    )
    if document.duration is not None and devices.node_sensors:
        problem = "static nodes take samples only in a mission with steps. Remove their sensors."
        raise BadKey("sensors", problem)
    connections = [autopilot.connection for autopilot in devices.autopilots]
    if len(set(connections)) < len(connections):
        raise BadKey("vehicles", "two robots share a connection. Give each an item of its own.")
    for robot, vehicle in vehicles.items():
        source = _source_of_degrees(vehicle)
        if source and (document.region.crs or "local") == "local":
            raise BadKey("region.crs", f"missing. {source} needs latitude and longitude.")
        _check_sensor(robot, vehicle, devices.sensors.get(robot))
    return devices


def _source_of_degrees(vehicle: VehicleOptions) -> str | None:
    """What gives its position as latitude and longitude, in words that begin a sentence."""
    if isinstance(vehicle, AutopilotOptions):
        return "An autopilot"
    if isinstance(vehicle, RosOptions) and vehicle.pose_type == "NavSatFix":
        return "A NavSatFix"
    if vehicle.type not in BUILT_IN_VEHICLES and VEHICLE_DRIVERS[vehicle.type].uses_degrees:
        return f"A {vehicle.type} vehicle"
    return None


def _check_sensor(robot: int, vehicle: VehicleOptions, sensor: SensorOptions | None) -> None:
    if sensor is None:
        raise BadKey("sensors", f"robot {robot} has a vehicle, but no sensor. Add one.")
    needs_mavlink = isinstance(sensor, MessageSensorOptions) and sensor.mavlink
    if needs_mavlink and not isinstance(vehicle, AutopilotOptions):
        raise BadKey("sensors", f"robot {robot} has no MAVLink connection for its sensor.")


def _assign(items: list[Device], key: str, group: str, members: range) -> dict[int, Device]:
    """The item under `key` of each of the `members` of the group, "robots" or "nodes".

    An item that names nobody is for all robots that no other item names.
    """
    if not members:
        return {}
    named: dict[int, Device] = {}
    default = None
    for index, item in enumerate(items, start=1):
        if item.robots is None and getattr(item, "nodes", None) is None:
            if default is not None:
                raise BadKey(f"{key}[{index}]", "is the second item without robots. Name its own.")
            default = item
        for number in getattr(item, group) or ():
            if number in named:
                raise BadKey(f"{key}[{index}].{group}", f"{number} is named twice.")
            if number not in members:
                raise BadKey(
                    f"{key}[{index}].{group}", f"{number} is not among the {len(members)}."
                )
            named[number] = item
    if default is None or group != "robots":
        return named
    return dict.fromkeys(members, default) | named
