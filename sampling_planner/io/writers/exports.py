"""Writes a plan: waypoints.csv, and each robot's part for ground stations and GIS programs."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.fence import corner_count, fence_around, overhang, swallowed_holes
from sampling_planner.io.georeference import Georeference
from sampling_planner.io.readers.waypoints import Sorties
from sampling_planner.io.tables import format_row
from sampling_planner.io.text import write_text
from sampling_planner.io.writers.autopilot_limits import (
    FENCE_CLEARANCE,
    autopilot_seconds,
    holds,
    most_fence_corners,
)
from sampling_planner.mission.schema import RobotsSection

# MAVLink's MAV_CMD and MAV_FRAME numbers.
WAYPOINT, LAND, TAKEOFF, CHANGE_SPEED = 16, 21, 22, 178
ABOVE_SEA, NO_PLACE, ABOVE_HOME = 0, 2, 3


class Item(NamedTuple):
    command: int
    frame: int
    parameters: list[float | None]  # four, then the latitude, the longitude and the height


class Export(NamedTuple):
    """A sortie's files for ground stations."""

    name: str
    robot: int
    items: int
    seconds: float  # that an autopilot will take
    corners: int  # of its fence
    most_corners: int  # that an autopilot could store
    overhang: float  # how far the fence lies outside the region
    unfenced_holes: int


def write_waypoints(
    path: Path, plans: dict[int, Sorties], georeference: Georeference | None
) -> None:
    lines = [
        format_row(["robot", "order", "x", "y", "samples", *["lon", "lat"] * bool(georeference)])
    ]
    for robot, sorties in plans.items():
        rows = np.vstack([sorties[0], *(sortie[1:] for sortie in sorties[1:])])
        degrees = georeference.degrees(rows[:, :2]).tolist() if georeference else [[]] * len(rows)
        for order, ((x, y, samples), place) in enumerate(
            zip(rows.tolist(), degrees, strict=True), 1
        ):
            lines.append(format_row([robot, order, x, y, int(samples), *place]))
    write_text(path, "".join(lines))


def write_exports(
    folder: Path,
    plans: dict[int, Sorties],
    robots: RobotsSection,
    region: shapely.Polygon,
    georeference: Georeference | None,
) -> list[Export]:
    """Without a coordinate system, or for a robot with no stop, there is only the CSV file."""
    folder.mkdir(exist_ok=True)
    exports, most_corners = [], most_fence_corners(len(region.interiors))
    for robot, sorties in plans.items():
        for number, rows in enumerate(sorties, start=1):
            stem = folder / (f"robot_{robot}" + f"_sortie_{number}" * (len(sorties) > 1))
            write_waypoints(stem.with_suffix(".csv"), {robot: [rows]}, georeference)
            if georeference is None or not rows[:, 2].any():
                continue
            places = georeference.degrees(rows[:, :2])
            items = _items(places, rows[:, 2], robots)
            fence = fence_around(region, rows[:, :2], FENCE_CLEARANCE, most_corners)
            plan = _qgroundcontrol(
                items, places[0], shapely.transform(fence, georeference.degrees), robots
            )
            write_text(stem.with_suffix(".plan"), json.dumps(plan, indent=1))
            write_text(stem.with_suffix(".waypoints"), _mission_planner(items, places[0]))
            write_text(
                stem.with_suffix(".geojson"), json.dumps(_geojson(robot, places, rows[:, 2]))
            )
            exports.append(
                Export(
                    name=stem.name,
                    robot=robot,
                    items=len(items) + 1,  # with the home
                    seconds=autopilot_seconds(rows, robots),
                    corners=corner_count(fence),
                    most_corners=most_fence_corners(len(fence.interiors)),
                    overhang=overhang(fence, region),
                    unfenced_holes=swallowed_holes(fence, region),
                )
            )
    return exports


def _items(places: Floats, samples: Floats, robots: RobotsSection) -> list[Item]:
    """The last waypoint is home already: a return to launch would cross islands in a line."""
    height = robots.height or 0.0
    (lon, lat), (last_lon, last_lat) = places[[0, -1]].tolist()
    items = [Item(TAKEOFF, ABOVE_HOME, [0, 0, 0, None, lat, lon, height])] * bool(height)
    for (lon, lat), hold in zip(places.tolist(), holds(samples, robots).tolist(), strict=True):
        items.append(Item(WAYPOINT, ABOVE_HOME, [hold, 0, 0, None, lat, lon, height]))
    if robots.speed:
        # After the take-off or the first waypoint: a boat ignores it until it is under way.
        items.insert(1, Item(CHANGE_SPEED, NO_PLACE, [1, robots.speed, -1, 0, 0, 0, 0]))
    return items + [Item(LAND, ABOVE_HOME, [0, 0, 0, None, last_lat, last_lon, 0])] * bool(height)


def _qgroundcontrol(
    items: Sequence[Item], home: Floats, fence: shapely.Polygon, robots: RobotsSection
) -> dict[str, Any]:
    simple = []
    for number, (command, frame, parameters) in enumerate(items, start=1):
        item = {"type": "SimpleItem", "command": command, "frame": frame, "params": parameters}
        item |= {"autoContinue": True, "doJumpId": number}
        if frame == ABOVE_HOME:
            item |= {"Altitude": parameters[-1], "AltitudeMode": 1, "AMSLAltAboveTerrain": None}
        simple.append(item)
    polygons = [
        {
            "inclusion": number == 0,
            "polygon": [[lat, lon] for lon, lat in ring.coords[:-1]][:: -1 if ring.is_ccw else 1],
            "version": 1,
        }
        for number, ring in enumerate(shapely.get_rings(fence))
    ]
    mission = {
        "version": 2,
        "firmwareType": 0,  # MAV_AUTOPILOT_GENERIC
        "vehicleType": 2 if robots.height else 10,  # a quadrotor, or a rover or boat
        "cruiseSpeed": robots.speed or 1.0,
        "hoverSpeed": robots.speed or 1.0,
        "globalPlanAltitudeMode": 1,
        "plannedHomePosition": [home[1], home[0], 0],
        "items": simple,
    }
    return {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "QGroundControl",
        "mission": mission,
        "geoFence": {"version": 2, "circles": [], "polygons": polygons},
        "rallyPoints": {"version": 2, "points": []},
    }


def _mission_planner(items: Sequence[Item], home: Floats) -> str:
    first = Item(WAYPOINT, ABOVE_SEA, [0, 0, 0, 0, home[1], home[0], 0])
    lines = [
        [number, int(number == 0), frame, command, *(f"{p or 0:.8f}" for p in parameters), 1]
        for number, (command, frame, parameters) in enumerate([first, *items])
    ]
    return "QGC WPL 110\n" + "".join("\t".join(map(str, line)) + "\n" for line in lines)


def _geojson(robot: int, places: Floats, samples: Floats) -> dict[str, Any]:
    def feature(kind: str, coordinates: Floats, **properties: int) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates.tolist()}
        return {
            "type": "Feature",
            "properties": {"robot": robot, **properties},
            "geometry": geometry,
        }

    stops = [
        feature("Point", places[row], order=int(row) + 1, samples=int(samples[row]))
        for row in np.flatnonzero(samples)
    ]
    route = [feature("LineString", places)] * (len(places) > 1)
    return {"type": "FeatureCollection", "features": route + stops}
