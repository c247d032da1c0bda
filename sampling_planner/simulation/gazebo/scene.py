"""A mission as a Gazebo world, with the vehicles and the bridge that go with it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import shapely
import yaml

from sampling_planner.errors import InputError
from sampling_planner.mission.mission_file import MissionFile

RADIUS = 0.2  # of a ground robot [m]
MIN_SEPARATION = 0.6  # [m]
TOLERANCE = 0.08  # [m]
SENSOR_TOPIC = "field"


def overrides_for(file: MissionFile, simulator: str) -> list[str]:
    """The simulator's vehicles and sensors, in place of the mission's own.

    A site too small for the robots is enlarged, by the vehicles' `scale`.
    """
    document, vehicles = file.document, []
    if not (separation := document.robots.min_separation) and len(file.mission.robots) > 1:
        raise InputError(
            f"{file.path}: robots.min_separation: in Gazebo robots have a size. Set it."
        )
    scale = max(1.0, MIN_SEPARATION / separation) if separation else 1.0
    for robot in file.mission.robots:
        own = file.devices.vehicles.get(robot)
        height = (own and own.height) or document.robots.height
        if height and simulator == "gazebo_classic":
            raise InputError(f"{file.path}: robot {robot} flies, which takes the simulator gazebo.")
        speed = (own and own.max_speed) or (document.robots.speed or 0) * scale or 1.0
        vehicles.append(
            {"robots": [robot], "type": "holonomic" if height else "differential", "height": height}
            | {"origin": file.mission.survey.region.low.tolist(), "scale": scale}
            | {"tolerance": TOLERANCE / scale, "max_speed": min(speed, 2.0)}
            | {"max_acceleration": 1.0, "max_turn_rate": 1.5, "stamped": False}
            | {"at_end": own and own.at_end, "battery_change": own and own.battery_change}
        )
    sensors: list[dict[str, Any]] = [{"topic": SENSOR_TOPIC, "type": "std_msgs/msg/Float64"}]
    if nodes := list(file.devices.node_sensors):
        sensors.append(sensors[0] | {"nodes": nodes})
    return [f"vehicles={json.dumps(vehicles)}", f"sensors={json.dumps(sensors)}"]


@dataclass(frozen=True)
class Scene:
    """Of a mission that has the `overrides_for` a simulator."""

    file: MissionFile

    @property
    def scale(self) -> float:
        return self.file.devices.vehicles[1].scale or 1.0

    def world(self, classic: bool) -> str:
        survey = self.file.mission.survey
        starts = (survey.starts - survey.region.low) * self.scale
        robots = [
            {
                "name": f"robot_{robot}",
                "x": x,
                "y": y,
                "flies": bool(self.file.devices.vehicles[robot].height),
            }
            for robot, (x, y) in enumerate(starts.tolist(), start=1)
        ]
        corners = shapely.get_coordinates(survey.region.polygon.simplify(survey.region.size / 100))
        source = Path(__file__).with_name("world.sdf.jinja").read_text(encoding="utf-8")
        template = jinja2.Template(source, trim_blocks=True, undefined=jinja2.StrictUndefined)
        return template.render(
            classic=classic,
            robots=robots,
            radius=RADIUS,
            side=2 * survey.region.size * self.scale + 20,
            posts=((corners - survey.region.low) * self.scale).tolist(),
        )

    def bridge(self) -> str:
        """For ros_gz_bridge. The ROS names are relative, and so follow the mission's namespace."""
        rows = [("/clock", "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")]
        for robot in self.file.mission.robots:
            name = f"robot_{robot}"
            rows += [
                (
                    f"{name}/odom",
                    f"/{name}/odom",
                    "nav_msgs/msg/Odometry",
                    "gz.msgs.Odometry",
                    "GZ_TO_ROS",
                ),
                (
                    f"{name}/cmd_vel",
                    f"/{name}/cmd_vel",
                    "geometry_msgs/msg/Twist",
                    "gz.msgs.Twist",
                    "ROS_TO_GZ",
                ),
            ]
        keys = ("ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction")
        items: list[dict[str, Any]] = [dict(zip(keys, row, strict=True)) for row in rows]
        return yaml.safe_dump(items, sort_keys=False)
