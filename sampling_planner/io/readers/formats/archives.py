"""Zip archives: workbooks, KMZ files and zipped shapefiles."""

import shutil
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from sampling_planner.errors import InputError
from sampling_planner.io.readers.formats.kinds import SHAPEFILE_COMPANIONS, Head, Kind

# How many of an archive's files a message lists.
LISTED_MEMBERS = 10
_KINDS = {".kml": Kind.KML, ".shp": Kind.SHAPEFILE}
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def is_workbook(path: Path) -> bool:
    """Whether the archive is a file of Excel or OpenDocument."""
    with _opened(path) as archive:
        return not _WORKBOOK_MEMBERS.isdisjoint(map(_name, archive.infolist()))


def check_unpacked_size(path: Path, max_megabytes: float) -> None:
    """Raises if all that the archive holds is larger."""
    with _opened(path) as archive:
        _check_size(archive.infolist(), max_megabytes)


def unpack(path: Path, folder: Path, max_megabytes: float) -> tuple[Path, Kind]:
    """Writes the archive's KML file or shapefile to the folder, under a name of our own."""
    with _opened(path) as archive:
        members = _needed_members(archive, is_kmz=path.suffix.lower() == ".kmz")
        _check_size(members, max_megabytes)
        for member in members:
            target = folder / f"unpacked{_suffix(member)}"
            with archive.open(member) as packed, target.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
    suffix = _suffix(members[0])
    file = folder / f"unpacked{suffix}"
    if Head(file).kind is not _KINDS[suffix]:
        raise InputError(f"its {members[0].filename} is not a {suffix} file, whatever its name.")
    return file, _KINDS[suffix]


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError) as error:
        raise InputError(
            f"cannot be unpacked: {error}. If it was cut short, copy it again. Save the table as "
            "CSV if it is a workbook that a spreadsheet can still open."
        ) from None


def _check_size(members: Sequence[zipfile.ZipInfo], max_megabytes: float) -> None:
    if sum(member.file_size for member in members) > max_megabytes * 1e6:
        raise InputError(
            f"unpacks to more than {max_megabytes:g} MB, the limit. Cut it down to the site."
        )


def _needed_members(archive: zipfile.ZipFile, is_kmz: bool) -> list[zipfile.ZipInfo]:
    """The file to open, and then its other parts. In a KMZ, the first KML file is the main one."""
    members = [member for member in archive.infolist() if "__MACOSX" not in member.filename]
    if "word/document.xml" in map(_name, members):
        raise InputError("is a Word document. Copy its table into a spreadsheet, and save that.")
    candidates = [member for member in members if _suffix(member) in _KINDS]
    if not candidates or (len(candidates) > 1 and not is_kmz and _name(candidates[0]) != "doc.kml"):
        listed = ", ".join(member.filename for member in (candidates or members)[:LISTED_MEMBERS])
        raise InputError(
            f"is a zip archive that should hold one shapefile or KML file, but has: "
            f"{listed or 'nothing'}. Unpack it, and name the file that you mean."
        )
    main = candidates[0]
    stem = _name(main).removesuffix(_suffix(main))
    wanted = {stem + suffix for suffix in SHAPEFILE_COMPANIONS}
    return [main, *(member for member in members if _name(member) in wanted)]


def _name(member: zipfile.ZipInfo) -> str:
    return member.filename.lower().replace("\\", "/")


def _suffix(member: zipfile.ZipInfo) -> str:
    return PurePosixPath(_name(member)).suffix
