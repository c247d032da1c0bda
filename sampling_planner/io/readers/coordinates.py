"""From the coordinates in a user's file to metres."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.geometry.region import hull_of, looks_like_degrees
from sampling_planner.io.readers.places import LOCAL, describe_place
from sampling_planner.io.readers.tabular.units import Unit

DEGREES = pyproj.CRS("EPSG:4326")
# A projection that stretches lengths by more than this share is not fit to plan in.
MAX_STRETCH = 0.02
# How sure PROJ must be, in per cent, that a system is the one with a code.
_CODE_CONFIDENCE = 90
_FEET_DIFFER_BY = 1e-4  # at most, between the survey's, the international one and others
# The EPSG codes of the first UTM zones, the zones' width in degrees, and their last latitude.
_UTM_1_NORTH = 32601
_UTM_1_SOUTH = 32701
_UTM_WIDTH = 6
_UTM_MAX_LATITUDE = 84


@dataclass(frozen=True)
class PlausibilityTuning:
    """When coordinates are more likely a mistake than what they claim to be."""

    # Small numbers look like degrees if they lie this many of their extents from the origin.
    degree_offset: float = 3
    # A file belongs to a site if it comes within this many of the site's radii.
    near_radii: float = 20
    # [°] People use a projected system a little beyond its official area.
    area_slack: float = 3
    # [°] Whole numbers that span more latitude than this are local lengths.
    max_round_span: float = 40
    # [°] South of this is Antarctica, where swapped points from the Americas end up.
    antarctic_latitude: float = 60


PLAUSIBLE = PlausibilityTuning()


def parse_crs(name: str | int) -> pyproj.CRS | None:
    """The projected or geographic system of that name, or None for 'local'."""
    if str(name).lower() == LOCAL:
        return None
    try:
        crs = pyproj.CRS(name).to_2d()
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(
            f"'{name}' is not a coordinate system. Give a code such as EPSG:32619, or {LOCAL}."
        )
    return crs


def transform(points: Floats, source: pyproj.CRS, target: pyproj.CRS) -> Floats:
    """Points (n, 2) in another system. In both, they are east and then north."""
    if source == target:
        return points
    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(transformer.transform(*_axes(points)))


def _axes(points: Floats) -> Any:
    """PROJ would take an array of one number for the number, which NumPy warns of."""
    return points.T.tolist() if len(points) == 1 else points.T


def in_metres(crs: pyproj.CRS) -> bool:
    """Whether the system is projected, and not in feet or the like."""
    return crs.is_projected and crs.axis_info[0].unit_name == "metre"


def scale_into(system: pyproj.CRS | None, unit: Unit | None) -> float:
    """From lengths in the unit to those of the system, or to metres if there is none."""
    if unit is None or (system is not None and not system.is_projected):
        return 1
    scale = unit.size / (system.axis_info[0].unit_conversion_factor if system else 1)
    # A header says ft for the system's own kind of foot.
    return 1 if math.isclose(scale, 1, rel_tol=_FEET_DIFFER_BY) else scale


def stretch(crs: pyproj.CRS, lon: float, lat: float) -> float:
    """By what share the projection makes lengths wrong at a place."""
    factors = pyproj.Proj(crs).get_factors(lon, lat)
    return max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1))


@dataclass(frozen=True)
class Projection:
    """From a file's system to the one that is worked in. Both are None for local coordinates."""

    source: pyproj.CRS | None
    target: pyproj.CRS | None
    unit: Unit | None = None  # of the file's lengths, if it names one
    scale: float = 1  # from those to the lengths of the source, or of the local samples

    @cached_property
    def name(self) -> str:
        """The target as a mission file names it: by its code, or else in full, or as 'local'."""
        if self.target is None:
            return LOCAL
        code = self.target.to_authority(min_confidence=_CODE_CONFIDENCE)
        return ":".join(code) if code else self.target.to_wkt()

    def __call__(self, points: Floats) -> Floats:
        """The file's points (n, 2) in the target."""
        points = points if self.scale == 1 else points * self.scale
        if self.source is None or self.target is None:
            return points
        projected = transform(points, self.source, self.target)
        if not np.isfinite(projected).all():
            raise InputError(f"some positions lie beyond what {self.target.name} can show.")
        return projected

    def in_the_unit_of(self, other: "Projection") -> "Projection":
        """For local lengths. If either file names no unit, both are taken to have the same."""
        if self.unit is None or other.unit is None:
            return replace(self, scale=1)
        return replace(self, scale=self.unit.size / other.unit.size)

    def shape(self, geometry: shapely.Geometry) -> shapely.Geometry:
        """One of the file's shapes in the target."""
        return shapely.transform(geometry, self)

    def check_near(self, points: Floats, site: shapely.Geometry, what: str) -> None:
        """Raises if a file's points (n, 2) are nowhere near a site, which messages call `what`."""
        near = PLAUSIBLE.near_radii * shapely.minimum_bounding_radius(site)
        gap = self.gap(points, site)
        if gap <= near:
            return
        if self.gap(points[:, ::-1], site) <= near:
            raise InputError(f"the axes are swapped: only then does it lie at {what}.")
        raise InputError(f"it lies {gap:,.0f} away from {what}. Check the coordinate systems.")

    def gap(self, points: Floats, site: shapely.Geometry) -> float:
        """How far a file's points (n, 2) lie from a site."""
        points = points * self.scale
        if self.source is not None and self.target is not None:
            points = transform(points, self.source, self.target)
        points = points[np.isfinite(points).all(axis=1)]
        if not len(points):
            return math.inf
        return float(site.distance(hull_of(points)))


@dataclass(frozen=True)
class Source:
    """A file's points (n, 2) as they stand in it. `crs` is None where the file does not say."""

    points: Floats
    crs: pyproj.CRS | None
    unit: Unit | None = None  # of lengths, if the file names it

    def settle(self, given: str | None, option: str) -> Projection:
        """The projection into metres, unless the points cannot be what they are said to be.

        `given` names the points' system if the file does not, and else the one to work in.
        `option` is where the user gives it.
        """
        named = None if given is None else parse_crs(given)
        system = self._system(named, is_local=given is not None and named is None, option=option)
        if system is None:
            return Projection(None, None, self.unit)
        scale = scale_into(system, self.unit)
        # Naming the file's own system again asks for nothing.
        is_asked_for = self.crs and named and named.is_projected and named != self.crs
        target = named if is_asked_for else None
        if system.is_geographic:
            _check_degrees(self.points, target)
        lon, lat = self._middle_in_degrees(system, scale, option)
        if target is not None:
            _check_target(target, lon, lat, option)
        elif in_metres(system) and stretch(system, lon, lat) <= MAX_STRETCH:
            target = system
        else:
            target = _utm_zone(lon, lat, option)
        return Projection(system, target, self.unit, scale)

    def _system(self, named: pyproj.CRS | None, is_local: bool, option: str) -> pyproj.CRS | None:
        """The one that the points are in, by the file or else by the user. None if it is local."""
        if is_local and self.crs is not None:
            raise InputError(f"{option} is {LOCAL}, but the file has a coordinate system.")
        if is_local or self.crs is not None:
            return self.crs
        said_to_be_degrees = named is not None and not named.is_projected
        metres = self.points * scale_into(None, self.unit)
        if not said_to_be_degrees and looks_like_degrees(metres, PLAUSIBLE.degree_offset):
            raise InputError(
                f"the coordinates, such as {self.points[0].tolist()}, look like degrees. Set "
                f"{option} to EPSG:4326 if they are longitude and latitude, or else to {LOCAL}."
            )
        return named

    def _middle_in_degrees(
        self, system: pyproj.CRS, scale: float, option: str
    ) -> tuple[float, float]:
        middle = scale * np.sort(self.points, axis=0)[len(self.points) // 2]
        lon, lat = transform(middle[None], system, DEGREES)[0]
        if not np.isfinite([lon, lat]).all():
            raise InputError(f"the coordinates are not on Earth in {system.name}. Check {option}.")
        if system.is_projected:
            _check_not_swapped(middle, system)
        return lon, lat


def choose_projection(
    source: Source, given: str | None, into: str | None, option: str
) -> Projection:
    """From a file's system, which `given` may name, into that of the site, if that is settled."""
    if into is None:
        return source.settle(given, option)
    if source.crs is None and given is not None:
        own = source.settle(given, option)
        if own.source is None:
            return own
        source = replace(source, crs=own.source)
    if into == LOCAL and source.crs is not None:
        site_option = "--crs" if option.startswith("--") else "region.crs"
        raise InputError(
            "has a coordinate system, but the site's other coordinates have none. Name theirs "
            f"with {site_option}."
        )
    return source.settle(into, option)


def _in_area_of_use(crs: pyproj.CRS, lon: float, lat: float) -> bool:
    area = crs.area_of_use
    if area is None:
        return True
    slack = PLAUSIBLE.area_slack
    # The area may lie astride the antimeridian, or go all the way round.
    width = (area.east - area.west) % 360 or 360
    is_in_width = (lon - area.west + slack) % 360 <= width + 2 * slack
    return is_in_width and area.south - slack <= lat <= area.north + slack


def _fits_only_swapped(crs: pyproj.CRS, as_given: Floats, swapped: Floats) -> bool:
    """Whether, of two places (2,) in degrees, only the second is where the system is used."""
    return not _in_area_of_use(crs, *as_given) and _in_area_of_use(crs, *swapped)


def _check_degrees(points: Floats, target: pyproj.CRS | None) -> None:
    max_lon, max_lat = np.abs(points).max(axis=0)
    if max_lon > 360 or max_lat > 180 or (max_lat > 90 and max_lon > 90):
        farthest = points[np.argmax(np.abs(points).max(axis=1))].tolist()
        raise InputError(
            f"{farthest} is no longitude and latitude in degrees. If the coordinates are metres, "
            "name their system. If they are NMEA's ddmm.mmmm, add (ddmm) to the columns' names."
        )
    if np.ptp(points[:, 1]) > PLAUSIBLE.max_round_span and not np.any(points % 1):
        raise InputError(f"such round degrees, so far apart, are probably {LOCAL} lengths. Say so.")
    first = points[0]
    lon, lat = first
    if max_lat > 90 or (target is not None and _fits_only_swapped(target, first, first[::-1])):
        raise InputError(
            f"longitude and latitude are swapped: the first point has the latitude {lat:g} and "
            f"the longitude {lon:g}. Exchange the two."
        )
    antarctic = PLAUSIBLE.antarctic_latitude
    if target is None and lat < -antarctic and abs(lon) < antarctic:
        raise InputError(
            f"{describe_place(lon, lat)} is in Antarctica, so longitude and latitude are probably "
            "swapped. Exchange the two; or, if it is right, name a projected system for the site."
        )


def _check_not_swapped(point: Floats, crs: pyproj.CRS) -> None:
    as_given, swapped = transform(np.array([point, point[::-1]]), crs, DEGREES)
    if _fits_only_swapped(crs, as_given, swapped):
        raise InputError(f"x and y are swapped: only then do they lie where {crs.name} is used.")


def _check_target(target: pyproj.CRS, lon: float, lat: float, option: str) -> None:
    if not in_metres(target):
        raise InputError(f"{target.name} is not in metres. Change {option}, or leave it out.")
    if not stretch(target, lon, lat) <= MAX_STRETCH:
        raise InputError(
            f"{target.name} distorts lengths at {describe_place(lon, lat)}, where the file "
            f"lies. Check {option}, or leave it out."
        )


def _utm_zone(lon: float, lat: float, option: str) -> pyproj.CRS:
    if abs(lat) > _UTM_MAX_LATITUDE:
        raise InputError(
            f"no UTM zone reaches {describe_place(lon, lat)}. Check whether longitude and "
            f"latitude are swapped, or set {option} to a polar system."
        )
    first_zone = _UTM_1_NORTH if lat >= 0 else _UTM_1_SOUTH
    return pyproj.CRS.from_epsg(first_zone + int((lon + 180) % 360 // _UTM_WIDTH))
