"""The points of a GeoJSON file, or of a log that has a feature in each line.

GDAL would go through the file several times, and gives nothing of one that is cut short.
"""

import json
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.coordinates import DEGREES, parse_crs
from sampling_planner.io.readers.formats.parts import Part
from sampling_planner.io.readers.formats.points import PointCollector
from sampling_planner.io.readers.places import LOCAL
from sampling_planner.io.text import read_text

logger = logging.getLogger(__name__)

# Its text is held whole, in up to four bytes for each character.
MAX_MEGABYTES = 100
# What may stand between the features of a sequence. It includes the record separator.
_GAP = re.compile(r"[\s,]*")
# Such as 'urn:ogc:def:crs:EPSG::32632' or 'EPSG:32632'.
_CODE = re.compile(r"(EPSG|ESRI|OGC)[:/](?:[\d.]*[:/])?(\w+)$", re.IGNORECASE)


def geojson_parts(path: Path, columns: SampleColumns) -> list[Part]:
    """The file's one layer."""
    reader = _Reader()
    text = read_text(path, MAX_MEGABYTES)
    try:
        reader.read(text)
    except RecursionError:
        raise InputError("nests its brackets too deep to be GeoJSON.") from None
    except json.JSONDecodeError as error:
        if not len(reader.points):
            raise InputError(f"{path}, line {error.lineno}: not JSON: {error.msg}.") from None
        logger.warning(
            "%s: is cut short or damaged at line %d. Its first %d features are used.",
            path,
            error.lineno,
            reader.feature_count,
        )
    crs = believed_crs(reader.crs, reader.points.places, columns.crs)
    return [reader.points.layer("the points", crs).as_part("features", path, columns)]


def believed_crs(
    claimed: pyproj.CRS | None, points: Floats, given: str | None
) -> pyproj.CRS | None:
    """GeoJSON claims degrees whatever its points (n, 2) are, so the user may know better."""
    if claimed is None or not claimed.is_geographic or given is None:
        return claimed
    return None if given == LOCAL or np.any(np.abs(points) > 360) else claimed


class _Reader:
    """Takes each feature as soon as it has been parsed, so that none is kept."""

    def __init__(self) -> None:
        self.points = PointCollector("feature")
        self.feature_count = 0
        self.crs: pyproj.CRS | None = DEGREES

    def read(self, text: str) -> None:
        decoder = json.JSONDecoder(object_hook=self._take, parse_int=float, strict=False)
        end = 0
        while (start := _after_gap(text, end)) < len(text):
            found, end = decoder.raw_decode(text, start)
            if isinstance(found, dict) and found.keys() & {"coordinates", "geometries"}:
                self._add_feature(found, None)

    def _take(self, item: dict[str, Any]) -> dict[str, Any] | None:
        kind = item.get("type")
        properties = item.get("properties")
        # A feature has these three keys, of which a hand-made one may lack or misspell any one.
        if (kind == "Feature") + ("geometry" in item) + ("properties" in item) >= 2:
            self._add_feature(item.get("geometry"), properties)
            return None
        if kind in ("name", "EPSG", "link", "url") and isinstance(properties, dict):
            self.crs = _system(properties)
        return item

    def _add_feature(self, geometry: Any, properties: Any) -> None:
        self.feature_count += 1
        attributes = dict(_cells(properties)) if isinstance(properties, dict) else {}
        for place in self._places(geometry):
            self.points.add(
                self.feature_count, place if isinstance(place, list) else [], attributes
            )

    def _places(self, geometry: Any) -> list[Any]:
        """A feature without a geometry is a row without a position."""
        if not isinstance(geometry, dict):
            return [None]
        kind = str(geometry.get("type"))
        if kind == "Point":
            return [geometry.get("coordinates")]
        if kind == "MultiPoint" and isinstance(places := geometry.get("coordinates"), list):
            return places
        if isinstance(members := geometry.get("geometries"), list):
            return [place for member in members for place in self._places(member)]
        self.points.other_shapes[kind] += 1
        return []


def _after_gap(text: str, start: int) -> int:
    gap = _GAP.match(text, start)
    return gap.end() if gap else start


def _cells(properties: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str | float]]:
    """Nested properties get names such as 'sonar.depth'."""
    for name, cell in properties.items():
        if isinstance(cell, dict):
            yield from _cells(cell, f"{prefix}{name}.")
        elif isinstance(cell, float):
            yield prefix + name, cell
        elif cell is not None and cell != "":
            yield prefix + name, str(cell)


def _system(properties: dict[str, Any]) -> pyproj.CRS | None:
    """From the `crs` that older files have. None if it has no code, as a link has not."""
    code = properties.get("code")
    name = f"EPSG:{code:.0f}" if isinstance(code, float) else str(properties.get("name"))
    found = _CODE.search(name)
    return parse_crs(f"{found[1]}:{found[2]}".upper()) if found else None
