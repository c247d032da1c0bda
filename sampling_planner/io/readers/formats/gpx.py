"""The points of a GPX file, with whatever their extensions hold."""

import logging
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.coordinates import DEGREES
from sampling_planner.io.readers.formats.parts import Part
from sampling_planner.io.readers.formats.points import PointCollector, as_number
from sampling_planner.io.readers.formats.xml_elements import read_elements

logger = logging.getLogger(__name__)

# By element: what its points belong to, and what each is called. The likeliest samples come first.
KINDS = {
    "trkpt": ("track", "track point"),
    "wpt": ("waypoint", "waypoint"),
    "rtept": ("route", "route point"),
}
_LINES = ("trk", "rte")
# Garmin's two schemas spell the depth differently, and the newer one abbreviates.
_COLUMNS = {
    "Depth": "depth",
    "wtemp": "wtemp (water temperature)",
    "atemp": "atemp (air temperature)",
}


class GpxPoint(NamedTuple):
    """A point that has a fix."""

    element: str  # one of KINDS
    number: int  # among those of its element, from 1
    place: tuple[float, float]  # longitude and latitude, or NaN
    fields: dict[str, str]
    line: int  # of its track or route, among all those in the file
    line_name: str


def read_gpx_points(path: Path) -> Iterator[GpxPoint]:
    """In the file's order. Warns of those that it leaves out for having no fix."""
    counts: Counter[str] = Counter()
    without_fix = 0
    fields: dict[str, str] = {}
    line = 0
    line_name = ""
    for name, parents, attributes, text in read_elements(path, path):
        if name in KINDS:
            counts[name] += 1
            if fields.get("fix", "").lower() == "none":
                without_fix += 1
            else:
                place = as_number(attributes.get("lon")), as_number(attributes.get("lat"))
                yield GpxPoint(name, counts[name], place, fields, line, line_name)
            fields = {}
        elif name in _LINES:
            line += 1
            line_name = ""
        elif text and not KINDS.keys().isdisjoint(parents):
            fields[_COLUMNS.get(name, name)] = text
        elif name == "name" and parents[-1] in _LINES:
            line_name = text
    if without_fix:
        total = counts.total()
        logger.warning("%s: dropped %d of %d points: their fix is none.", path, without_fix, total)


def gpx_parts(path: Path, columns: SampleColumns) -> list[Part]:
    """The tracks, the waypoints and the routes, as far as the file has any."""
    collectors = {element: PointCollector(word) for element, (_, word) in KINDS.items()}
    for point in read_gpx_points(path):
        if point.line_name:
            point.fields[KINDS[point.element][0]] = point.line_name
        collectors[point.element].add(point.number, point.place, point.fields)
    parts = [
        collectors[element].layer(f"the {word}s", DEGREES).as_part(f"{whole}s", path, columns)
        for element, (whole, word) in KINDS.items()
        if len(collectors[element])
    ]
    if not parts:
        raise InputError("is a GPX file without a point to use.")
    return parts
