"""Longitudes and latitudes as receivers write them: with hemispheres, in minutes, as ddmm.mmmm."""

import logging
import re

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.places import LOCAL, describe_place
from sampling_planner.io.readers.position_columns import has_letters
from sampling_planner.io.readers.tabular.names import LAT, LON
from sampling_planner.io.readers.tabular.table import Table

logger = logging.getLogger(__name__)

# For x and for y, the words for the positive hemisphere and for the negative one.
_HEMISPHERES = (({"e", "east"}, {"w", "west"}), ({"n", "north"}, {"s", "south"}))
# Both are for the words of a heading, with spaces between them.
_NAMES_HEMISPHERE = re.compile(
    r"^[ne]$|\b(n ?(or )?s|s n|e ?(or )?w|w e|north ?south|east ?west|hem|hemi|hemis\w+)\d*\b"
    rf"|\b({'|'.join(sorted(LON | LAT))})(dir|ref|hem\w*|ns|ew|sign)?\b"
)
_NAMES_NOTHING = re.compile(
    r"([a-z]|col|column|field|var|unnamed|dir|direction|ref|sign|ind|indicator|cardinal)?[ \d]*"
)
_DEGREE_WORDS = {"deg", "degree", "degrees"}
# The words for a column with a further part of the angle, by how many of those make a degree.
_PARTS = {60: {"min", "minute", "minutes"}, 3600: {"sec", "second", "seconds"}}
_SAYS_DDMM = re.compile(r"dd?mm|\bnmea\b|\bddm\b|\bdmm?\b")
_DDMM = re.compile(r"[-+NSEW]? ?(?P<whole>\d{1,5})[.,](?P<decimals>\d+) ?[NSEW]?")
# So many of the rows must be valid as ddmm.mmmm. A few may be garbled.
LEAST_VALID_SHARE = 0.95
# Lengths are seldom written with so many decimals, or all within so few of their units.
DDMM_DECIMALS = 4
DDMM_EXTENT = 10


def are_marked_as_angles(table: Table, columns: tuple[int, int]) -> bool:
    """Whether hemispheres show that the columns hold angles, whatever their names."""
    x, y = columns
    if has_letters(table, x, "EW") and has_letters(table, y, "NS"):
        return True
    # A local grid may have such columns too, but not so many decimals.
    return all(
        _hemisphere_column(table, columns, axis) == column + 1
        and any(re.search(r"[.,]\d{3}", cell) for cell in table.first_cells(column))
        for axis, column in enumerate(columns)
    )


def read_degrees(
    table: Table, columns: tuple[int, int], points: Floats, is_said_to_be_degrees: bool
) -> list[int]:
    """Turns the columns' numbers (rows, 2) into degrees with their signs, in place.

    Returns the columns of hemispheres that it followed.
    """
    if _fits_ddmm(points) and _is_ddmm(table, columns, points, is_said_to_be_degrees):
        if _whole_digits(table, columns) == [4, 5]:
            raise InputError(
                f"{table.path}: longitude and latitude are swapped: as ddmm.mmmm, a longitude has "
                "five digits before the point, and a latitude four. Exchange the two."
            )
        points[:] = _from_ddmm(points)
    hemispheres = [_hemisphere_column(table, columns, axis) for axis in range(2)]
    for axis, column in enumerate(columns):
        angles = points[:, axis]
        _add_parts(table, column, angles)
        angles[_is_negative_hemisphere(table, column, hemispheres[axis], axis) & (angles > 0)] *= -1
    return [column for column in hemispheres if column is not None]


def check_not_ddmm(table: Table, columns: tuple[int, int], points: Floats, prefix: str) -> None:
    """For points (rows, 2) that would pass as lengths. Leading zeros leave no doubt."""
    if not _fits_ddmm(points) or np.nanmin(np.nanmax(np.abs(points), axis=0)) == 0:
        return
    matches = [_DDMM.fullmatch(cell) for column in columns for cell in table.first_cells(column)]
    found = list(filter(None, matches))
    if not found or min(len(match["whole"]) for match in found) < 3:
        return
    is_fine = 2 * sum(len(match["decimals"]) >= DDMM_DECIMALS for match in found) > len(matches)
    is_padded = _whole_digits(table, columns) in ([5, 4], [4, 5]) and any(
        match["whole"].startswith("0") for match in found
    )
    extent = np.max(np.diff(np.nanquantile(points, [0.05, 0.95], axis=0), axis=0))
    if not is_fine or not (is_padded or 0 < extent < DDMM_EXTENT):
        return
    middle = _from_ddmm(np.nanmedian(points, axis=0)[None])[0]
    lon, lat = middle[::-1] if _whole_digits(table, columns) == [4, 5] else middle
    message = (
        f"{table.path}: the coordinates look like NMEA's ddmm.mmmm, for "
        f"{describe_place(lon, lat)}. Set {prefix}crs to EPSG:4326 if they are, or else to {LOCAL}."
    )
    if is_padded:
        raise InputError(message)
    logger.warning("%s", message)


def _fits_ddmm(points: Floats) -> bool:
    """Whether nearly all the points (rows, 2) could be ddmm.mmmm, in either order."""
    sizes = np.abs(points[np.isfinite(points).all(axis=1)])
    valid = (sizes % 100 < 60).all(axis=1) & (sizes.max(axis=1) <= 18_000)
    return bool(len(sizes) and valid.mean() >= LEAST_VALID_SHARE)


def _is_ddmm(
    table: Table, columns: tuple[int, int], points: Floats, is_said_to_be_degrees: bool
) -> bool:
    headings = [" ".join(table.words(column)) for column in columns]
    are_too_large = np.nanmedian(np.abs(points).max(axis=1)) > 360
    # Near 0°, only the leading zeros tell.
    if not are_too_large and min(_whole_digits(table, columns)) < 4:
        return all("ddmm" in heading for heading in headings)
    if any(map(_SAYS_DDMM.search, headings)) or has_letters(table, columns[1], "NS"):
        return True
    if _hemisphere_column(table, columns, axis=1) is not None:
        return True
    # Whole numbers are more likely lengths that have been given the wrong system.
    is_meant = is_said_to_be_degrees and bool(np.nansum(points % 1))
    if is_meant:
        logger.warning("%s: the positions are read as NMEA's ddmm.mmmm.", table.path)
    return is_meant


def _whole_digits(table: Table, columns: tuple[int, int]) -> list[int]:
    """For each column, how many digits its cells usually have before the point."""
    usual = []
    for column in columns:
        matches = filter(None, map(_DDMM.fullmatch, table.first_cells(column)))
        usual.append(int(np.median([len(match["whole"]) for match in matches] or [0])))
    return usual


def _from_ddmm(points: Floats) -> Floats:
    degrees, minutes = np.divmod(np.abs(points), 100)
    return np.where(minutes < 60, np.sign(points) * (degrees + minutes / 60), np.nan)


def _add_parts(table: Table, column: int, degrees: Floats) -> None:
    """Adds the minutes and seconds that whole degrees have in the next columns, in place."""
    name = set(table.words(column)) - _DEGREE_WORDS
    for other, (count, words) in enumerate(_PARTS.items(), column + 1):
        own = set(table.words(other)) if other < table.width else set()
        if not own & words or not own - words <= name or (count == 60 and np.nansum(degrees % 1)):
            return
        degrees += np.copysign(table.numbers(other) / count, degrees)


def _hemisphere_column(table: Table, columns: tuple[int, int], axis: int) -> int | None:
    """The one that follows the axis's column, or else one that is named as such."""
    follower = columns[axis] + 1
    if _holds_hemispheres(table, follower, axis):
        # One column may be a shore or a type, but hardly one after each angle.
        are_paired = _holds_hemispheres(table, columns[1 - axis] + 1, 1 - axis)
        name = " ".join(table.words(follower))
        if are_paired or _NAMES_HEMISPHERE.search(name) or _NAMES_NOTHING.fullmatch(name):
            return follower
    for other in range(table.width):
        is_named = _NAMES_HEMISPHERE.search(" ".join(table.words(other)))
        if is_named and _holds_hemispheres(table, other, axis):
            return other
    return None


def _holds_hemispheres(table: Table, column: int, axis: int) -> bool:
    positive, negative = _HEMISPHERES[axis]
    seen = {cell.lower() for cell in table.first_cells(column)}
    return bool(seen) and seen <= positive | negative


def _is_negative_hemisphere(table: Table, column: int, hemispheres: int | None, axis: int) -> Mask:
    """Which rows lie west or south, by a column of hemispheres, or else by this one's heading."""
    positive, negative = _HEMISPHERES[axis]
    if hemispheres is not None:
        return np.array([cell.strip().lower() in negative for cell in table.each_cell(hemispheres)])
    words = {word.removeprefix("deg") for word in table.words(column)}
    return np.full(len(table), bool(words & negative and not words & positive))
