"""The points and tracks of a KML file.

GDAL gives a track's positions without their values, and some builds of it omit ExtendedData.
"""

import html
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.coordinates import DEGREES
from sampling_planner.io.readers.formats.parts import Part
from sampling_planner.io.readers.formats.points import PointCollector, check_counts
from sampling_planner.io.readers.formats.xml_elements import Element, read_elements

# A longer description is an article, and no list of attributes.
MAX_DESCRIPTION_CHARACTERS = 20_000
_OTHER_SHAPES = ("LineString", "Polygon", "Model")
_END_OF_CELL = re.compile(r"</t[dh]>\s*<t[dh][^<>]*>", re.IGNORECASE)
_END_OF_LINE = re.compile(r"</?(br|tr|p|li|div)\b[^<>]*>", re.IGNORECASE)
_TAG = re.compile(r"<[^<>]*>")
_NAME_AND_VALUE = re.compile(r"([^\W\d][^:=]{0,39})[:=][:=\s]*([^:=\s].*)")


@dataclass
class _Placemark:
    places: list[list[str]] = field(default_factory=list)
    fields: dict[str, str] = field(default_factory=dict)
    description: str = ""


@dataclass
class _Track:
    """Each list has an item for each point."""

    places: list[str] = field(default_factory=list)
    columns: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))


def kml_parts(file: Path, path: Path, columns: SampleColumns) -> list[Part]:
    """The placemarks of all folders, and the points of all tracks. Messages say `path`."""
    reader = _Reader()
    for element in read_elements(file, path):
        reader.take(element)
    reader.end_track()  # one that was cut short
    parts = []
    if len(reader.track_points):
        tracks = reader.track_points.layer("the track points", DEGREES)
        parts.append(tracks.as_part("tracks", path, columns))
    if len(reader.placemarks) or not parts:
        placemarks = reader.placemarks.layer("the placemarks", DEGREES)
        parts.append(placemarks.as_part("placemarks", path, columns))
    return parts


class _Reader:
    def __init__(self) -> None:
        self.placemarks = PointCollector("placemark")
        self.track_points = PointCollector("track point")
        self._placemark = _Placemark()
        self._placemark_count = 0
        self._track = _Track()
        self._values: list[str] = []  # which wait for the element round them to give their name
        self._folders: list[tuple[int, str]] = []  # the depth and the name of each open one

    def take(self, element: Element) -> None:
        name, parents, _, text = element
        if "Track" in parents:
            self._take_of_track(element)
        elif name == "Track":
            self.end_track()
        elif "Placemark" in parents:
            self._take_of_placemark(element)
        elif name == "Placemark":
            self._end_placemark()
        elif name == "name" and parents[-1:] == ("Folder",):
            self._folders.append((len(parents) - 1, text))
        elif name == "Folder":
            self._folders = [(depth, own) for depth, own in self._folders if depth < len(parents)]

    def end_track(self) -> None:
        track = self._track
        for row, place in enumerate(track.places):
            cells = {name: own[row] for name, own in track.columns.items() if row < len(own)}
            fields = self._with_folder(self._placemark.fields | cells)
            place_parts = place.replace(",", " ").split()
            self.track_points.add(len(self.track_points) + 1, place_parts, fields)
        self._track = _Track()

    def _take_of_track(self, element: Element) -> None:
        name, _, attributes, text = element
        if name == "coord":
            self._track.places.append(text)
            check_counts(len(self._track.places), 0)
        elif name == "when":
            self._track.columns["time"].append(text)
        elif name == "value":
            self._values.append(text)
        elif name == "SimpleArrayData":
            self._track.columns[attributes.get("name", name)] = self._values
            self._values = []

    def _take_of_placemark(self, element: Element) -> None:
        name, parents, attributes, text = element
        placemark = self._placemark
        if name == "coordinates" and parents[-1] == "Point":
            placemark.places.append(text.split(","))
        elif name in _OTHER_SHAPES:
            self.placemarks.other_shapes[name] += 1
        elif name == "description":
            placemark.description = text
        elif name == "value":
            self._values.append(text)
        elif name == "Data":
            placemark.fields[attributes.get("name", name)] = "".join(self._values)
            self._values = []
        elif name in ("when", "begin"):
            placemark.fields["time"] = text
        elif name == "SimpleData":
            placemark.fields[attributes.get("name", name)] = text
        elif parents[-1] == "ExtendedData" or (name, parents[-1]) == ("name", "Placemark"):
            placemark.fields[name] = text

    def _end_placemark(self) -> None:
        placemark = self._placemark
        self._placemark_count += 1
        fields = self._with_folder(_described(placemark.description) | placemark.fields)
        for place in placemark.places:
            self.placemarks.add(self._placemark_count, place, fields)
        self._placemark = _Placemark()

    def _with_folder(self, fields: dict[str, str]) -> dict[str, str]:
        """And without the blank ones."""
        folder = {"folder": self._folders[-1][1]} if self._folders else {}
        return {name: text for name, text in (folder | fields).items() if text}


def _described(description: str) -> dict[str, str]:
    """Many programs give the attributes only here, as a table in HTML or as 'depth: 5.2'."""
    if not description:
        return {}
    text = description[:MAX_DESCRIPTION_CHARACTERS]
    text = _TAG.sub("", _END_OF_LINE.sub("\n", _END_OF_CELL.sub(":", text)))
    lines = (_NAME_AND_VALUE.fullmatch(line.strip()) for line in html.unescape(text).splitlines())
    return {line[1].strip(): line[2] for line in lines if line} or {"description": text.strip()}
