"""A sortie as MAVLink mission items, in the files of QGroundControl and Mission Planner."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import shapely

from sampling_planner.arrays import Floats
from sampling_planner.io.mav_cmd import CHANGE_SPEED, LAND, TAKEOFF, WAYPOINT
from sampling_planner.io.writers.autopilot_limits import ExportSettings

# MAV_FRAME
ABOVE_SEA = 0
NO_PLACE = 2
ABOVE_HOME = 3
# MAV_TYPE and MAV_AUTOPILOT
QUADROTOR = 2
ROVER_OR_BOAT = 10
GENERIC_AUTOPILOT = 0
# The parameters of CHANGE_SPEED.
GROUND_SPEED = 1
SAME_THROTTLE = -1
# [m/s] QGroundControl needs a speed to reckon times with, even if the mission sets none.
SHOWN_SPEED = 1.0


class MissionItem(NamedTuple):
    """One MAVLink command of a mission."""

    command: int
    frame: int
    parameters: list[float | None]  # four, then the latitude, the longitude and the height


def mission_items(
    places: Floats, measurements: Floats, settings: ExportSettings
) -> list[MissionItem]:
    """The commands that visit places (n, 2), in longitude and latitude, and measure (n,) there.

    It ends at the last place: a return to launch would cross islands in a straight line.
    """
    height = settings.height
    items = []
    if height:
        lon, lat = places[0].tolist()
        items.append(MissionItem(TAKEOFF, ABOVE_HOME, [0, 0, 0, None, lat, lon, height]))
    holds = settings.hold_seconds(measurements)
    for (lon, lat), hold in zip(places.tolist(), holds.tolist(), strict=True):
        items.append(MissionItem(WAYPOINT, ABOVE_HOME, [hold, 0, 0, None, lat, lon, height]))
    if settings.speed:
        # After the take-off or the first waypoint: a boat ignores it until it is under way.
        parameters: list[float | None] = [GROUND_SPEED, settings.speed, SAME_THROTTLE, 0, 0, 0, 0]
        items.insert(1, MissionItem(CHANGE_SPEED, NO_PLACE, parameters))
    if height:
        lon, lat = places[-1].tolist()
        items.append(MissionItem(LAND, ABOVE_HOME, [0, 0, 0, None, lat, lon, 0]))
    return items


def qgroundcontrol_plan(
    items: Sequence[MissionItem], home: Floats, fence: shapely.Polygon, settings: ExportSettings
) -> str:
    """The text of a .plan file. Home (2,) and the fence are in longitude and latitude."""
    lon, lat = home
    mission = {
        "version": 2,
        "firmwareType": GENERIC_AUTOPILOT,
        "vehicleType": QUADROTOR if settings.height else ROVER_OR_BOAT,
        "cruiseSpeed": settings.speed or SHOWN_SPEED,
        "hoverSpeed": settings.speed or SHOWN_SPEED,
        "globalPlanAltitudeMode": 1,
        "plannedHomePosition": [lat, lon, 0],
        "items": [_simple_item(number, item) for number, item in enumerate(items, start=1)],
    }
    polygons = [_fence_polygon(fence.exterior, inclusion=True)]
    polygons += [_fence_polygon(hole, inclusion=False) for hole in fence.interiors]
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "QGroundControl",
        "mission": mission,
        "geoFence": {"version": 2, "circles": [], "polygons": polygons},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(plan, indent=1)


def mission_planner_waypoints(items: Sequence[MissionItem], home: Floats) -> str:
    """The text of a .waypoints file. Home (2,) is in longitude and latitude."""
    lon, lat = home
    home_item = MissionItem(WAYPOINT, ABOVE_SEA, [0, 0, 0, 0, lat, lon, 0])
    lines = ["QGC WPL 110"]
    for number, item in enumerate([home_item, *items]):
        is_current = int(number == 0)
        parameters = [f"{parameter or 0:.8f}" for parameter in item.parameters]
        auto_continue = 1
        cells = [number, is_current, item.frame, item.command, *parameters, auto_continue]
        lines.append("\t".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def _simple_item(number: int, item: MissionItem) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "type": "SimpleItem",
        "command": item.command,
        "frame": item.frame,
        "params": item.parameters,
        "autoContinue": True,
        "doJumpId": number,
    }
    if item.frame == ABOVE_HOME:
        entry |= {"Altitude": item.parameters[-1], "AltitudeMode": 1, "AMSLAltAboveTerrain": None}
    return entry


def _fence_polygon(ring: shapely.LinearRing, inclusion: bool) -> dict[str, Any]:
    """QGroundControl wants the corners clockwise, with the latitude first."""
    corners = [[lat, lon] for lon, lat in ring.coords[:-1]]
    if ring.is_ccw:
        corners.reverse()
    return {"inclusion": inclusion, "polygon": corners, "version": 1}
