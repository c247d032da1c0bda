"""Writes a plan: waypoints.csv, and each robot's part for ground stations and GIS programs."""

import json
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.fence import corner_count, fence_around, overhang, swallowed_holes
from sampling_planner.io.readers.waypoints import Sorties
from sampling_planner.io.tables import format_row
from sampling_planner.io.text import write_text
from sampling_planner.io.writers.autopilot_limits import (
    FENCE_CLEARANCE_METRES,
    ExportSettings,
    autopilot_seconds,
    max_fence_corners,
)
from sampling_planner.io.writers.ground_stations import (
    mission_items,
    mission_planner_waypoints,
    qgroundcontrol_plan,
)

if TYPE_CHECKING:
    from sampling_planner.io.georeference import Georeference


class Export(NamedTuple):
    """What there is to know about one sortie's files for ground stations."""

    name: str  # of the files, without the suffix
    robot: int
    items: int  # of the mission, with its home
    seconds: float  # that an autopilot will take
    corners: int  # of the fence
    max_corners: int  # that an autopilot could store
    overhang: float  # [m] how far the fence lies outside the region
    unfenced_holes: int


def write_waypoints(
    path: Path, plans: dict[int, Sorties], georeference: "Georeference | None"
) -> None:
    """Writes each robot's sorties as one table, also in degrees if there is a georeference."""
    header = ["robot", "order", "x", "y", "samples"]
    if georeference:
        header += ["lon", "lat"]
    lines = [format_row(header)]
    for robot, (first, *later) in plans.items():
        # A sortie starts where the one before it ended.
        rows = np.vstack([first, *(sortie[1:] for sortie in later)])
        for order, (x, y, measurements) in enumerate(rows.tolist(), start=1):
            cells = [robot, order, x, y, int(measurements)]
            if georeference:
                cells += georeference.lon_lat(x, y)
            lines.append(format_row(cells))
    write_text(path, "".join(lines))


def write_exports(
    folder: Path,
    plans: dict[int, Sorties],
    settings: dict[int, ExportSettings],
    region: shapely.Polygon,
    georeference: "Georeference | None",
) -> list[Export]:
    """Writes the files of every sortie. `plans` and `settings` are by the robot's number.

    Without a coordinate system, or for a sortie that measures nothing, there is only the CSV file.
    """
    folder.mkdir(exist_ok=True)
    exports = []
    for robot, sorties in plans.items():
        for number, sortie in enumerate(sorties, start=1):
            name = f"robot_{robot}" if len(sorties) == 1 else f"robot_{robot}_sortie_{number}"
            write_waypoints(folder / f"{name}.csv", {robot: [sortie]}, georeference)
            if georeference is not None and (sortie[:, 2].any() or _logs(sortie, settings[robot])):
                export = _write_sortie(
                    folder / name, robot, sortie, settings[robot], region, georeference
                )
                exports.append(export)
    return exports


def _logs(sortie: Floats, settings: ExportSettings) -> bool:
    return settings.reads_under_way and len(sortie) > 1


def _write_sortie(
    stem: Path,
    robot: int,
    sortie: Floats,
    settings: ExportSettings,
    region: shapely.Polygon,
    georeference: "Georeference",
) -> Export:
    points = sortie[:, :2]
    measurements = sortie[:, 2]
    places = georeference.degrees(points)
    home = places[0]
    items = mission_items(places, measurements, settings)
    max_corners = max_fence_corners(len(region.interiors))
    fence = fence_around(region, points, FENCE_CLEARANCE_METRES, max_corners)
    fence_in_degrees = shapely.transform(fence, georeference.degrees)

    plan = qgroundcontrol_plan(items, home, fence_in_degrees, settings)
    write_text(stem.with_suffix(".plan"), plan)
    write_text(stem.with_suffix(".waypoints"), mission_planner_waypoints(items, home))
    write_text(stem.with_suffix(".geojson"), _geojson(robot, places, measurements))
    return Export(
        name=stem.name,
        robot=robot,
        items=len(items) + 1,
        seconds=autopilot_seconds(sortie, settings),
        corners=corner_count(fence),
        max_corners=max_fence_corners(len(fence.interiors)),
        overhang=overhang(fence, region),
        unfenced_holes=swallowed_holes(fence, region),
    )


def _geojson(robot: int, places: Floats, measurements: Floats) -> str:
    """The route as a line, and each stop as a point."""

    def feature(kind: str, coordinates: list[Any], **properties: int) -> dict[str, Any]:
        return {
            "type": "Feature",
            "properties": {"robot": robot, **properties},
            "geometry": {"type": kind, "coordinates": coordinates},
        }

    features = []
    if len(places) > 1:
        lines = [line.tolist() for line in _cut_at_antimeridian(places)]
        is_whole = len(lines) == 1
        features.append(
            feature("LineString", lines[0]) if is_whole else feature("MultiLineString", lines)
        )
    for row in np.flatnonzero(measurements):
        stop = feature(
            "Point", places[row].tolist(), order=int(row) + 1, samples=int(measurements[row])
        )
        features.append(stop)
    return json.dumps({"type": "FeatureCollection", "features": features})


def _cut_at_antimeridian(places: Floats) -> list[Floats]:
    """The line (n, 2) in pieces, since GIS programs draw a leg across 180° round the globe."""
    lines = [[places[0]]]
    for start, end in pairwise(places):
        if abs(end[0] - start[0]) > 180:
            seam = np.copysign(180, start[0])
            share = (seam - start[0]) / (end[0] + 2 * seam - start[0] or 1)
            lat = start[1] + share * (end[1] - start[1])
            lines[-1].append([seam, lat])
            lines.append([[-seam, lat]])
        lines[-1].append(end)
    return [np.array(line) for line in lines]
