"""The files of QGroundControl and Mission Planner. All give the latitude first."""

import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.mav_cmd import (
    EXCLUSION_CIRCLE,
    EXCLUSION_CORNER,
    INCLUSION_CIRCLE,
    INCLUSION_CORNER,
    SPLINE_WAYPOINT,
    WAYPOINT,
)
from sampling_planner.io.readers.boundaries.outlines import (
    MAX_MEGABYTES,
    Drawing,
    Outline,
    circle,
    ring,
)
from sampling_planner.io.readers.coordinates import DEGREES
from sampling_planner.io.readers.tabular.text_table import TextTable
from sampling_planner.io.text import read_text

# The columns of a .waypoints file. A fence's size is its number of corners, or its radius.
INDEX = 0
COMMAND = 3
FENCE_SIZE = 4
LAT = 8
LON = 9


def reader_by_content(start: str) -> Callable[[Path], Drawing] | None:
    """For a text that starts so, if it says what it is."""
    if start.startswith("QGC WPL"):
        return read_waypoints
    return read_plan if re.search(r'"fileType"\s*:\s*"Plan"', start) else None


def read_plan(path: Path) -> Drawing:
    """The fences, the areas of surveys and the home in QGroundControl's .plan file."""
    try:
        plan = json.loads(read_text(path, MAX_MEGABYTES))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON: {error.msg}.") from None
    drawing = Drawing(DEGREES)
    try:
        _add_geofence(drawing, plan.get("geoFence", {}))
        _add_mission(drawing, plan.get("mission", {}))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"not a plan as QGroundControl saves it ({error!r}).") from None
    return drawing


def read_waypoints(path: Path) -> Drawing:
    """The fence items of a .waypoints file, or else the outline that its waypoints draw."""
    layout = "index, current, frame, command, four parameters, lat and lon"
    items = _read_numbers(path, needed=[COMMAND, LAT, LON], layout=layout)
    drawing = Drawing(DEGREES)
    _add_fence_items(drawing, items)
    points = items[:, [LON, LAT]]
    is_waypoint = np.isin(items[:, COMMAND], [WAYPOINT, SPLINE_WAYPOINT]) & points.any(axis=1)
    if items[0, INDEX] == 0 and is_waypoint[0]:
        drawing.home = points[0]
        is_waypoint[0] = False
    if not drawing.areas and not drawing.exclusions:
        drawing.areas.append(Outline("waypoints", ring(points[is_waypoint], "the outline")))
    return drawing


def read_poly(path: Path) -> Drawing:
    """Mission Planner's .poly file, which has a corner in each line."""
    return Drawing(DEGREES, [Outline("polygon", ring(_read_places(path), "the polygon"))])


def read_fen(path: Path) -> Drawing:
    """Mission Planner's .fen file, which has the point to return to and then the corners."""
    places = _read_places(path)
    return Drawing(DEGREES, [Outline("fence", ring(places[1:], "the fence"))], home=places[0])


def _add_geofence(drawing: Drawing, geofence: dict[str, Any]) -> None:
    for item in geofence.get("polygons", []):
        drawing.add_fence(_lat_lon_ring(item["polygon"], "a fence"), item.get("inclusion", True))
    # The format's first version has only one polygon.
    if corners := geofence.get("polygon"):
        drawing.add_fence(_lat_lon_ring(corners, "a fence"), inclusion=True)
    for item in geofence.get("circles", []):
        lat, lon = item["circle"]["center"][:2]
        inclusion = item.get("inclusion", True)
        drawing.add_fence(circle(lon, lat, item["circle"]["radius"], inclusion), inclusion)


def _add_mission(drawing: Drawing, mission: dict[str, Any]) -> None:
    for item in mission.get("items", []):
        if item.get("complexItemType") == "survey":
            polygon = _lat_lon_ring(item["polygon"], "a survey")
            drawing.areas.append(Outline("survey", polygon, fenced=True))
    if home := mission.get("plannedHomePosition"):
        drawing.home = np.array(_lon_lat(home), dtype=float)


def _lat_lon_ring(places: Sequence[Sequence[float]], name: str) -> shapely.Polygon:
    return ring([_lon_lat(place) for place in places], name)


def _lon_lat(place: Sequence[float]) -> Sequence[float]:
    """From a latitude, a longitude and perhaps a height."""
    return place[:2][::-1]


def _add_fence_items(drawing: Drawing, items: Floats) -> None:
    """A circle is one item, and a polygon has one for each corner."""
    row = 0
    while row < len(items):
        item = items[row]
        command = item[COMMAND]
        count = 1
        if command in (INCLUSION_CORNER, EXCLUSION_CORNER):
            corners = _corners_of_fence(items[row:])
            drawing.add_fence(ring(corners, "a fence"), inclusion=command == INCLUSION_CORNER)
            count = len(corners)
        elif command in (INCLUSION_CIRCLE, EXCLUSION_CIRCLE):
            inclusion = command == INCLUSION_CIRCLE
            drawing.add_fence(circle(item[LON], item[LAT], item[FENCE_SIZE], inclusion), inclusion)
        row += count


def _corners_of_fence(items: Floats) -> Floats:
    """The corners (n, 2) of the polygon that starts with the first item."""
    first = items[0]
    if first[FENCE_SIZE] >= 3:
        count = int(first[FENCE_SIZE])
        if (items[:count, COMMAND] == first[COMMAND]).sum() == count:
            return items[:count, [LON, LAT]]
    raise InputError(f"the fence at item {first[INDEX]:g} lacks some of its corners.")


def _read_places(path: Path) -> Floats:
    """Longitudes and latitudes (n, 2)."""
    return _read_numbers(path, needed=[0, 1], layout="a latitude and a longitude")[:, ::-1]


def _read_numbers(path: Path, needed: list[int], layout: str) -> Floats:
    """The table's columns up to the last needed one. Only those not needed may have gaps."""
    table = TextTable(path, read_text(path, MAX_MEGABYTES))
    table.check_first_row()
    width = max(needed) + 1
    if table.width < width or not len(table):
        raise InputError(f"should have rows of {layout}.")
    rows = np.column_stack([table.numbers(column) for column in range(width)])
    has_gap = np.isnan(rows[:, needed].sum(axis=1))
    table.refuse_rows(has_gap, f"should hold {layout}.")
    return rows
