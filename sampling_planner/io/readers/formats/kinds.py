"""Tells a file's kind by its content, since endings are often wrong."""

import re
from enum import Enum, auto
from functools import cached_property
from pathlib import Path

from sampling_planner.errors import InputError
from sampling_planner.io.text import encoding_of

HEAD_BYTES = 65_536
# Random bytes are 9% control characters, and half of them are no UTF-8. Text in any code page has
# next to no control characters, though a serial line may start with some noise.
LEAST_CONTROL_SHARE = 0.01
LEAST_UNREADABLE_SHARE = 0.1
# A user may name one of these files for the .shp beside it.
SHAPEFILE_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")

SHAPE_SIGNATURE = b"\0\0\x27\x0a"

# Without white space, and the characters with which instruments frame and colour their lines.
_CONTROL = re.compile(r"[\x01\x04-\x08\x0e-\x19\x1c-\x1f]")
_XML_ROOT = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->|<![^>]*>|\]>)*+<(?:[\w.-]+:)?([\w.-]+)", re.S)
_GEOJSON = re.compile(
    r'"type"\s*:\s*"(Feature|(Feature|Geometry)Collection|(Multi)?(Point|LineString|Polygon))"'
)
# A version, a date, the counts and lengths, and then the first field's name and type.
_DBASE = re.compile(rb"[\x03\x30\x83\x8b].[\0-\x0c][\0-\x1f].{8}\0\0.{18}[^\0].{10}[CDFILMN]", re.S)
_GEOPACKAGE = re.compile(rb"SQLite format 3\0(.{52}GP(KG|1\d)|.*gpkg_contents)", re.S)


class Kind(Enum):
    """The kinds that are neither text tables nor logs, and can be read."""

    GEOJSON = auto()
    GEOPACKAGE = auto()
    GPX = auto()
    KML = auto()
    OFFICE = auto()  # the container of .xls, and of other old Office files
    SHAPEFILE = auto()  # or its table of attributes alone
    ZIP = auto()


class Head:
    """The start of a file. It is empty for a folder, or for what is not there."""

    def __init__(self, path: Path) -> None:
        self.raw = b""
        try:
            if path.is_file():
                with path.open("rb") as file:
                    self.raw = file.read(HEAD_BYTES)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None

    @cached_property
    def text(self) -> str:
        """Without the zeros that a loss of power leaves, and the white space at either end."""
        return self.raw.decode(encoding_of(self.raw), errors="replace").replace("\0", "").strip()

    @cached_property
    def is_binary(self) -> bool:
        """Whether the file is no text in any encoding."""
        controls = len(_CONTROL.findall(self.text))
        unreadable = controls + self.text.count("\N{REPLACEMENT CHARACTER}")
        size = len(self.text)
        return controls > LEAST_CONTROL_SHARE * size and unreadable > LEAST_UNREADABLE_SHARE * size

    @cached_property
    def xml_root(self) -> str | None:
        """The name of the first element in lower case, if the file starts as XML does."""
        match = _XML_ROOT.match(self.text)
        return match[1].lower() if match else None

    @cached_property
    def kind(self) -> Kind | None:
        """None for a table, a log, or a kind that cannot be read."""
        if self.raw.startswith((b"PK\3\4", b"PK\5\6")):
            return Kind.ZIP
        if self.raw.startswith(b"\xd0\xcf\x11\xe0"):
            return Kind.OFFICE
        if self.raw.startswith(SHAPE_SIGNATURE) or _DBASE.match(self.raw):
            return Kind.SHAPEFILE
        if _GEOPACKAGE.match(self.raw):
            return Kind.GEOPACKAGE
        if self.xml_root == "gpx":
            return Kind.GPX
        if self.xml_root == "kml":
            return Kind.KML
        if self.text.startswith(("{", "[")) and _GEOJSON.search(self.text):
            return None if '"Topology"' in self.text else Kind.GEOJSON
        return None


def main_file(path: Path) -> Path:
    """The .shp, if the path is that of another part of a shapefile. Otherwise the path itself."""
    if path.suffix.lower() in SHAPEFILE_COMPANIONS:
        return companion(path, ".shp") or path
    return path


def companion(path: Path, suffix: str) -> Path | None:
    """The file beside this one that has its name and that ending, in lower or upper case."""
    spellings = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next(filter(Path.is_file, spellings), None)
