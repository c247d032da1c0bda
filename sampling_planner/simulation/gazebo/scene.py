"""A mission as a Gazebo world, with the vehicles and the bridge that go with it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import shapely
import yaml

from sampling_planner.devices.built_in import HolonomicOptions, SteeredOptions
from sampling_planner.errors import InputError
from sampling_planner.mission.mission_file import MissionFile


@dataclass(frozen=True)
class SimulatedRobot:
    """The robots of the generated world, in metres, radians and seconds."""

    radius: float = 0.2  # of a ground robot
    min_separation: float = 0.6  # leaves a radius between two of them
    tolerance: float = 0.08  # well within that gap
    usual_speed: float = 1.0  # for a mission that gives none
    # What so small a robot can do without slipping or tipping.
    max_speed: float = 2.0
    max_acceleration: float = 1.0
    max_turn_rate: float = 1.5
    # In a timed mission, where it keeps its speed in the bends. Gazebo 11 takes less than pi.
    turn_rate_under_way: float = 3.0
    tracking_error: float = 0.2  # in the bends of a way, with commands that come a little late


ROBOT = SimulatedRobot()
SENSOR_TOPIC = "field"
CLASSIC_SPEED_UP = 3  # over real time, which two cores keep up with
SPARE_GROUND = 20  # [m] added to the ground's side, so that no robot can drive off it
OUTLINE_PRECISION = 100  # posts mark the region's corners to one part in this many


def overrides_for(file: MissionFile, simulator: str) -> list[str]:
    """The simulator's vehicles and sensors, in place of the mission's own.

    A site too small for the robots is enlarged, by the vehicles' `scale`.
    """
    separation = file.document.robots.min_separation
    if not separation and len(file.mission.robots) > 1:
        raise InputError(
            f"{file.path}: robots.min_separation: in Gazebo robots have a size. Set it."
        )
    scale = max(1.0, ROBOT.min_separation / separation) if separation else 1.0
    vehicles = [_vehicle_keys(file, robot, scale, simulator) for robot in file.mission.robots]
    sensor: dict[str, Any] = {"topic": SENSOR_TOPIC, "type": "std_msgs/msg/Float64"}
    sensors = [sensor]
    if file.devices.node_sensors:
        sensors.append(sensor | {"nodes": list(file.devices.node_sensors)})
    return [f"vehicles={json.dumps(vehicles)}", f"sensors={json.dumps(sensors)}"]


def _vehicle_keys(file: MissionFile, robot: int, scale: float, simulator: str) -> dict[str, Any]:
    """It keeps the height, the speed and the habits of the robot's own vehicle, if it has one."""
    survey = file.mission.survey
    vehicle = file.devices.vehicles.get(robot)
    own = vehicle.model_dump() if vehicle else {}
    height = own.get("height") or file.document.robots.height
    if height and simulator == "gazebo_classic":
        raise InputError(f"{file.path}: robot {robot} flies, which takes the simulator gazebo.")
    limits = survey.limits.of(robot)
    planned_speed = ((limits.travel_speed if survey.timed else limits.speed) or 0) * scale
    speed = min(own.get("max_speed") or planned_speed or ROBOT.usual_speed, ROBOT.max_speed)
    keys = {
        "robots": [robot],
        "type": "holonomic" if height else "differential",
        "height": height,
        "origin": survey.region.low.tolist(),
        "scale": scale,
        "tolerance": ROBOT.tolerance / scale,
        "max_speed": speed,
        "max_acceleration": ROBOT.max_acceleration,
        "max_turn_rate": ROBOT.max_turn_rate,
        "stamped": False,
        "at_end": own.get("at_end"),
        "battery_change": own.get("battery_change"),
    }
    if survey.timed:
        keys["tracking_error"] = ROBOT.tracking_error / scale
        keys["max_turn_rate"] = ROBOT.turn_rate_under_way
    return keys


@dataclass(frozen=True)
class Scene:
    """Of a mission that has the `overrides_for` a simulator."""

    file: MissionFile

    @property
    def scale(self) -> float:
        """The world's metres for one of the mission's lengths."""
        vehicle = self.file.devices.vehicles[1]
        assert isinstance(vehicle, SteeredOptions)
        return vehicle.scale

    def world(self, classic: bool) -> str:
        """The SDF text, for Gazebo 11 if `classic`, and otherwise for current Gazebo."""
        import jinja2  # slow to load, and only Gazebo needs it

        survey = self.file.mission.survey
        region = survey.region
        starts = (survey.starts - region.low) * self.scale
        robots = []
        for robot, (x, y) in enumerate(starts.tolist(), start=1):
            flies = isinstance(self.file.devices.vehicles[robot], HolonomicOptions)
            robots.append({"name": f"robot_{robot}", "x": x, "y": y, "flies": flies})
        corners = shapely.get_coordinates(region.polygon.simplify(region.size / OUTLINE_PRECISION))
        source = Path(__file__).with_name("world.sdf.jinja").read_text(encoding="utf-8")
        template = jinja2.Template(source, trim_blocks=True, undefined=jinja2.StrictUndefined)
        return template.render(
            classic=classic,
            # Planning uses up a timed mission's duration, and goes no faster in a faster world.
            speed_up=CLASSIC_SPEED_UP if classic and not survey.timed else 1,
            robots=robots,
            radius=ROBOT.radius,
            side=2 * region.size * self.scale + SPARE_GROUND,
            posts=((corners - region.low) * self.scale).tolist(),
        )

    def bridge(self) -> str:
        """For ros_gz_bridge. The ROS names are relative, and so follow the mission's namespace."""
        topics = [_bridged("/clock", "rosgraph_msgs", "Clock", "GZ_TO_ROS")]
        for robot in self.file.mission.robots:
            topics.append(_bridged(f"robot_{robot}/odom", "nav_msgs", "Odometry", "GZ_TO_ROS"))
            topics.append(_bridged(f"robot_{robot}/cmd_vel", "geometry_msgs", "Twist", "ROS_TO_GZ"))
        return yaml.safe_dump(topics, sort_keys=False)


def _bridged(topic: str, package: str, kind: str, direction: str) -> dict[str, str]:
    return {
        "ros_topic_name": topic,
        "gz_topic_name": "/" + topic.lstrip("/"),
        "ros_type_name": f"{package}/msg/{kind}",
        "gz_type_name": f"gz.msgs.{kind}",
        "direction": direction,
    }
