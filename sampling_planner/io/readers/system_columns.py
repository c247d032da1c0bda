"""Columns that say which coordinate system a table's positions are in."""

import logging
import re

import numpy as np
import pyproj

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.coordinates import parse_crs
from sampling_planner.io.readers.position_columns import columns_named, other_pairs
from sampling_planner.io.readers.tabular.names import LON
from sampling_planner.io.readers.tabular.numbers import WKT_POINT, parse_numbers
from sampling_planner.io.readers.tabular.table import Table

logger = logging.getLogger(__name__)

_CODE = re.compile(r"(?:EPSG\W*)?(?P<code>\d{4,6})(\.0*)?", re.IGNORECASE)
# [m] Eastings in UTM stay below the first, and fall by more than the second at a zone's edge.
MAX_EASTING = 1_000_000
ZONE_JUMP = 100_000


def system_columns(table: Table) -> list[int]:
    """The columns that hold EPSG codes, by their names and their cells."""
    named = columns_named(table, {"epsg", "srid", "crs", "srs"})
    return [column for column in named if any(map(_CODE.fullmatch, table.first_cells(column)))]


def stated_system(
    table: Table, columns: tuple[int, int], named: pyproj.CRS | None
) -> pyproj.CRS | None:
    """The one that the table gives those columns, to which the user may have given `named`."""
    stated = _coded_system(table, columns[0])
    if stated is None or stated == named or columns[0] == columns[1]:
        return stated
    others = other_pairs(table, columns)
    if stated.is_geographic:
        if any(LON.intersection(table.words(x)) for x, _ in others):
            return None
        if named is not None and named.is_projected:
            sizes = np.abs(table.numbers(columns[0], angles=True))
            return None if np.sum(sizes > 360) > np.sum(sizes <= 360) else stated
    elif named is not None and others:
        logger.warning(
            "%s: %s are read in %s, as asked. The file's %s is taken to be about other columns.",
            table.path,
            " and ".join(map(table.label, columns)),
            named.name,
            stated.name,
        )
        return None
    return stated


def _coded_system(table: Table, x_column: int) -> pyproj.CRS | None:
    """The one that a column of codes names, or the SRID of points in well-known text."""
    points = filter(None, map(WKT_POINT.fullmatch, table.first_cells(x_column)))
    codes = {point["code"] for point in points if point["code"]}
    for column in system_columns(table):
        matches = (_CODE.fullmatch(cell.strip()) for cell in set(table.each_cell(column)))
        codes |= {match["code"] for match in matches if match}
    if len(codes) > 1:
        first, second, *_ = sorted(codes)
        raise InputError(
            f"{table.path}: its rows are in the systems EPSG:{first} and EPSG:{second}. Convert "
            "them to one, or put each in a file of its own."
        )
    return parse_crs(f"EPSG:{codes.pop()}") if codes else None


def check_one_zone(table: Table, eastings: Floats) -> None:
    """A column called `zone` may mean anything, so the eastings must also jump where it changes."""
    for column in columns_named(table, {"zone"}):
        zones = parse_numbers([re.sub(r"\D", "", cell) for cell in table.each_cell(column)], ".")
        known = np.isfinite(zones + eastings)
        found = np.unique(zones[known])
        if len(found) != 2 or found[1] != found[0] + 1:
            continue
        west, east = (eastings[known & (zones == zone)] for zone in found)
        if east.max() + ZONE_JUMP < west.min() < MAX_EASTING:
            raise InputError(
                f"{table.path}: its rows lie in the UTM zones {found[0]:.0f} and "
                f"{found[1]:.0f}. Convert them to one zone, or to degrees."
            )
