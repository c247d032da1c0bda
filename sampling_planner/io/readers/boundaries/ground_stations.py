"""The files of QGroundControl and Mission Planner. All give the latitude first."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.boundaries.outlines import (
    MAX_MEGABYTES,
    Drawing,
    Outline,
    circle,
    ring,
)
from sampling_planner.io.readers.coordinates import DEGREES
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.text import read_text

# MAVLink's MAV_CMD numbers.
WAYPOINTS = (16, 82)
INCLUSION, EXCLUSION, INCLUSION_CIRCLE, EXCLUSION_CIRCLE = range(5001, 5005)


def read_plan(path: Path) -> Drawing:
    try:
        plan = json.loads(read_text(path, MAX_MEGABYTES))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON: {error.msg}.") from None
    try:
        return _plan(plan)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"not a plan as QGroundControl saves it ({error!r}).") from None


def _plan(plan: dict[str, Any]) -> Drawing:
    drawing, fence, mission = Drawing(DEGREES), plan.get("geoFence", {}), plan.get("mission", {})
    first_version = [{"polygon": fence["polygon"]}] if fence.get("polygon") else []
    for item in fence.get("polygons", []) + first_version:
        _add_fence(drawing, _lat_lon_ring(item["polygon"], "a fence"), item.get("inclusion", True))
    for item in fence.get("circles", []):
        (lat, lon), allowed = item["circle"]["center"][:2], item.get("inclusion", True)
        _add_fence(drawing, circle(lon, lat, item["circle"]["radius"], not allowed), allowed)
    for item in mission.get("items", []):
        if item.get("complexItemType") == "survey":
            polygon = _lat_lon_ring(item["polygon"], "a survey")
            drawing.areas.append(Outline("survey", polygon, fenced=True))
    if home := mission.get("plannedHomePosition"):
        drawing.home = np.array(home[1::-1], dtype=float)
    return drawing


def _lat_lon_ring(points: Any, name: str) -> shapely.Polygon:
    return ring([point[1::-1] for point in points], name)


def _add_fence(drawing: Drawing, polygon: shapely.Polygon, allowed: bool) -> None:
    (drawing.areas if allowed else drawing.exclusions).append(Outline("fence", polygon))
    if allowed:
        drawing.fences.append(polygon)


def _numbers(path: Path, columns: int, layout: str) -> Floats:
    table = Table(path, read_text(path, MAX_MEGABYTES))
    table.check_first_row()
    if table.width < columns or not len(table):
        raise InputError(f"should have rows of {layout}.")
    rows = np.column_stack([table.numbers(column) for column in range(columns)])
    needed = rows if columns == 2 else rows[:, [3, 8, 9]]
    for line in table.lines[np.isnan(needed).any(axis=1)]:
        raise InputError(f"{path}, line {line}: should hold {layout}.")
    return rows


def read_waypoints(path: Path) -> Drawing:
    """Its fence items, or else the outline that its waypoints draw."""
    rows = _numbers(path, 10, "index, current, frame, command, four parameters, lat and lon")
    drawing, commands, points = Drawing(DEGREES), rows[:, 3], rows[:, [9, 8]]
    row = 0
    while row < len(rows):
        command, size, count = commands[row], rows[row, 4], 1
        if command in (INCLUSION, EXCLUSION):
            count = int(size) if size >= 3 else len(rows) + 1
            if (commands[row : row + count] == command).sum() != count:
                raise InputError(f"the fence at item {rows[row, 0]:g} lacks some of its corners.")
            _add_fence(drawing, ring(points[row : row + count], "a fence"), command == INCLUSION)
        elif command in (INCLUSION_CIRCLE, EXCLUSION_CIRCLE):
            allowed = command == INCLUSION_CIRCLE
            _add_fence(drawing, circle(points[row, 0], points[row, 1], size, not allowed), allowed)
        row += count
    placed = np.isin(commands, WAYPOINTS) & points.any(axis=1)
    if rows[0, 0] == 0 and placed[0]:
        drawing.home, placed[0] = points[0], False
    if not drawing.areas and not drawing.exclusions:
        drawing.areas.append(Outline("waypoints", ring(points[placed], "the outline")))
    return drawing


def read_poly(path: Path) -> Drawing:
    points = _numbers(path, 2, "a latitude and a longitude")[:, ::-1]
    return Drawing(DEGREES, [Outline("polygon", ring(points, "the polygon"))])


def read_fen(path: Path) -> Drawing:
    """The first line is the point to return to."""
    points = _numbers(path, 2, "a latitude and a longitude")[:, ::-1]
    return Drawing(DEGREES, [Outline("fence", ring(points[1:], "the fence"))], home=points[0])
