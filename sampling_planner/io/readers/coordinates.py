"""From the coordinates in a user's file to metres."""

import logging
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.geometry.region import looks_like_degrees

logger = logging.getLogger(__name__)

LOCAL = "local"
DEGREES = pyproj.CRS("EPSG:4326")
# A projection that stretches lengths by more than this is not fit to plan in.
MAX_STRETCH = 0.02


def parse_crs(name: str | int) -> pyproj.CRS | None:
    """None for 'local'."""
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


def crs_name(crs: pyproj.CRS) -> str:
    code = crs.to_authority(min_confidence=90)
    return ":".join(code) if code else crs.to_wkt()


def transform(points: Floats, source: pyproj.CRS, target: pyproj.CRS) -> Floats:
    """Points (n, 2), always as east and north."""
    if source == target:
        return points
    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))


def describe_place(lon: float, lat: float) -> str:
    return f"{abs(lat):.5f}°{'NS'[int(lat < 0)]} {abs(lon):.5f}°{'EW'[int(lon < 0)]}"


def in_metres(crs: pyproj.CRS) -> bool:
    return crs.is_projected and crs.axis_info[0].unit_name == "metre"


def stretch(crs: pyproj.CRS, lon: float, lat: float) -> float:
    """By what share the projection makes lengths wrong at a place."""
    factors = pyproj.Proj(crs).get_factors(lon, lat)
    return max(abs(factors.meridional_scale - 1), abs(factors.parallel_scale - 1))


@dataclass(frozen=True)
class Source:
    """A file's points (n, 2) as they stand in it. `crs` is None where the file does not say."""

    points: Floats
    crs: pyproj.CRS | None

    def settle(self, given: str | None, option: str) -> "Projection":
        """`given` names the points' system if the file does not, and else the one to work in."""
        named = None if given is None else parse_crs(given)
        source = self.crs or named
        degrees = looks_like_degrees(self.points, least_offset=3)
        if given is not None and named is None and source is not None:
            raise InputError(f"{option} is {LOCAL}, but the file has a coordinate system.")
        if source is None and (given is not None or not degrees):
            return Projection(None, None)
        if source is None or (degrees and source.is_projected and self.crs is None):
            raise InputError(
                f"the coordinates, such as {self.points[0].tolist()}, look like degrees. Set "
                f"{option} to EPSG:4326 if they are longitude and latitude, or else to {LOCAL}."
            )
        # Naming the file's own system again asks for nothing.
        is_asked = self.crs and named and named.is_projected and named != self.crs
        target = named if is_asked else None
        if source.is_geographic:
            _check_degrees(self.points, target)
        middle = np.sort(self.points, axis=0)[len(self.points) // 2]
        lon, lat = transform(middle[None], source, DEGREES)[0]
        if not np.isfinite([lon, lat]).all():
            raise InputError(f"the coordinates are not on Earth in {source.name}. Check {option}.")
        if source.is_projected:
            _check_not_swapped(middle, source)
        if target is None:
            fit = in_metres(source) and stretch(source, lon, lat) <= MAX_STRETCH
            target = source if fit else _zone(lon, lat, option)
        elif not in_metres(target):
            raise InputError(f"{target.name} is not in metres. Change {option}, or leave it out.")
        elif not stretch(target, lon, lat) <= MAX_STRETCH:
            raise InputError(
                f"{target.name} distorts lengths at {describe_place(lon, lat)}, where the file "
                f"lies. Check {option}, or leave it out."
            )
        return Projection(source, target)


@dataclass(frozen=True)
class Projection:
    """From a file's system to the one that is worked in. Both are None for local coordinates."""

    source: pyproj.CRS | None
    target: pyproj.CRS | None

    @cached_property
    def name(self) -> str:
        return LOCAL if self.target is None else crs_name(self.target)

    def __call__(self, points: Floats) -> Floats:
        if self.source is None or self.target is None:
            return points
        projected = transform(points, self.source, self.target)
        if not np.isfinite(projected).all():
            raise InputError(f"some positions lie beyond what {self.target.name} can show.")
        return projected

    def shape(self, geometry: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(geometry, self)

    def check_near(self, points: Floats, site: shapely.Geometry, what: str) -> None:
        """Raises if a file's points are nowhere near the site that they are meant for."""
        size = shapely.minimum_bounding_radius(site)

        def distance(points: Floats) -> float:
            if self.source is not None and self.target is not None:
                points = transform(points, self.source, self.target)
            points = points[np.isfinite(points).all(axis=1)]
            return float(site.distance(shapely.multipoints(points).convex_hull))

        if not (gap := distance(points)) <= 20 * size:
            if distance(points[:, ::-1]) <= 20 * size:
                raise InputError(f"the axes are swapped: only then does it lie at {what}.")
            raise InputError(f"it lies {gap:,.0f} away from {what}. Check the coordinate systems.")


def _in_area_of_use(crs: pyproj.CRS, lon: float, lat: float) -> bool:
    if (area := crs.area_of_use) is None:
        return True
    width = (area.east - area.west) % 360 or 360
    return (lon - area.west + 3) % 360 <= width + 6 and area.south - 3 <= lat <= area.north + 3


def _check_degrees(points: Floats, target: pyproj.CRS | None) -> None:
    (most_lon, most_lat), (lon, lat) = np.abs(points).max(axis=0), points[0]
    if most_lon > 360 or most_lat > 180 or (most_lat > 90 and most_lon > 90):
        far = points[np.argmax(np.abs(points).max(axis=1))].tolist()
        raise InputError(
            f"{far} is no longitude and latitude in degrees. If the coordinates are metres, name "
            "their system. If they are NMEA's ddmm.mmmm, convert them to degrees."
        )
    if np.ptp(points[:, 1]) > 40 and not np.any(points % 1):
        raise InputError(f"such round degrees, so far apart, are probably {LOCAL} lengths. Say so.")
    misplaced = target and not _in_area_of_use(target, lon, lat)
    if most_lat > 90 or (target and misplaced and _in_area_of_use(target, lat, lon)):
        raise InputError(
            f"longitude and latitude are swapped: the first point has the latitude {lat:g} and "
            f"the longitude {lon:g}. Exchange the two."
        )
    if lat < -60 and abs(lon) < 60 and target is None:
        raise InputError(
            f"{describe_place(lon, lat)} is in Antarctica, so longitude and latitude are probably "
            "swapped. Exchange the two; or, if it is right, name a projected system for the site."
        )


def _check_not_swapped(point: Floats, crs: pyproj.CRS) -> None:
    as_given, swapped = transform(np.array([point, point[::-1]]), crs, DEGREES)
    if not _in_area_of_use(crs, *as_given) and _in_area_of_use(crs, *swapped):
        raise InputError(f"x and y are swapped: only then do they lie where {crs.name} is used.")


def _zone(lon: float, lat: float, option: str) -> pyproj.CRS:
    if abs(lat) > 84:
        raise InputError(
            f"no UTM zone reaches {describe_place(lon, lat)}. Check whether longitude and "
            f"latitude are swapped, or set {option} to a polar system."
        )
    return pyproj.CRS.from_epsg((32601 if lat >= 0 else 32701) + int((lon + 180) % 360 // 6))
