"""Hands files to GDAL so that it opens nothing else.

GDAL goes by content, and some of its formats point to other files or to servers. So it gets only
copies, under names of our own, of files whose kind has been checked.
"""

import re
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import pyproj
import shapely

from sampling_planner.errors import InputError
from sampling_planner.io.readers.formats.kinds import SHAPEFILE_COMPANIONS, companion
from sampling_planner.io.text import check_size, decode

# An index has such a table. Other kinds of them read files.
_VIRTUAL_TABLES = "select sql from sqlite_master where type = 'table' and not ifnull(rootpage, 0)"
_INDEX = re.compile(r"""create virtual table ("[^"]*"|'[^']*'|\w+) using (rtree|fts\d)\b""", re.I)
# GDAL fetches a coordinate system that is given as a link, within any geometry too.
_MARKS_OF_A_LINK = (r'"crs"', r'"(url|link)[^"]*"\s*[^:\s]', r'"(url|href)"')
_ESCAPED_LETTER = re.compile(r"\\u00([4-7][0-9a-fA-F])")


@contextmanager
def scratch_folder(path: Path) -> Iterator[Path]:
    """For the copies of the file at `path`. Within it, GDAL's errors are given as that file's."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield Path(folder)
        except (RuntimeError, UnicodeError, sqlite3.Error, shapely.errors.GEOSException) as error:
            copy = rf"(GeoJSON:)?{re.escape(folder)}.\w+\.\w+"
            reason = re.sub(copy, lambda _: path.name, str(error)).split(";")[0]
            raise InputError(f"cannot be read: {reason}") from None


def copy_shapefile(file: Path, folder: Path, max_megabytes: float) -> Path:
    """The copy of the .shp, which has copies of the other parts beside it."""
    parts = {suffix: companion(file, suffix) for suffix in SHAPEFILE_COMPANIONS} | {".shp": file}
    for suffix, part in parts.items():
        if part is not None:
            check_size(part, max_megabytes)
            shutil.copyfile(part, folder / f"copy{suffix}")
    return folder / "copy.shp"


def copy_geopackage(file: Path, folder: Path, max_megabytes: float) -> Path:
    """The copy, with the edits that a GIS program which has the file open keeps beside it."""
    copy = folder / "copy.gpkg"
    for ending in ("", "-wal"):
        if (part := Path(f"{file}{ending}")).exists():
            check_size(part, max_megabytes)
            shutil.copyfile(part, f"{copy}{ending}")
    with closing(sqlite3.connect(copy)) as database:
        database.execute("select count(*) from gpkg_contents")
        if not all(_INDEX.match(sql) for (sql,) in database.execute(_VIRTUAL_TABLES)):
            raise InputError("has a virtual table, which is not opened. Export the layer alone.")
    return copy


def copy_geojson(path: Path, folder: Path) -> str:
    """What GDAL is to open: a copy in UTF-8."""
    text = decode(path.read_bytes(), path).lstrip()
    plain = _ESCAPED_LETTER.sub(lambda escape: chr(int(escape[1], 16)), text).replace("'", '"')
    if all(re.search(mark, plain, re.I) for mark in _MARKS_OF_A_LINK):
        raise InputError(
            "gives its coordinate system as a link, which is not followed. Delete its 'crs', and "
            "name the system instead."
        )
    copy = folder / "copy.geojson"
    copy.write_text(text, encoding="utf-8")
    return f"GeoJSON:{copy}"


def copy_kml(file: Path, path: Path, folder: Path) -> Path:
    """A copy in UTF-8. Messages call the file `path`."""
    # The declaration may name the encoding that the text no longer has.
    text = re.sub(r"^<\?xml[^>]*>", "", decode(file.read_bytes(), path).lstrip())
    if "<OGRVRT" in text:
        raise InputError("is not KML, whatever its name.")
    copy = folder / "copy.kml"
    copy.write_text(text, encoding="utf-8")
    return copy


def layer_crs(text: str | None) -> pyproj.CRS | None:
    """The system that GDAL names, unless it has no place on Earth."""
    try:
        crs = pyproj.CRS(text).to_2d()
    except pyproj.exceptions.CRSError:
        return None
    return None if crs.name.startswith("Undefined") or crs.is_engineering else crs
