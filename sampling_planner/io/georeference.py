"""A mission's coordinate system."""

import numpy as np
import pyproj

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.coordinates import DEGREES, in_metres, parse_crs
from sampling_planner.options import BadKey


class Georeference:
    """Converts between a mission's metres and degrees. `name` is its `region.crs`."""

    def __init__(self, name: str) -> None:
        try:
            crs = parse_crs(name)
        except InputError as error:
            raise BadKey("region.crs", str(error)) from None
        assert crs is not None
        self.crs = crs
        if not self.crs.is_projected:
            raise BadKey(
                "region.crs",
                f"{name} is not projected, and distances in degrees mean nothing. "
                "Leave it out and write each point as {lat: ..., lon: ...}, or name a UTM zone.",
            )
        if not in_metres(self.crs):
            raise BadKey(
                "region.crs",
                f"{name} is not in metres, as vehicles and fitted models are. "
                "Put the corners in a region.file, which is converted.",
            )
        self._to_degrees = pyproj.Transformer.from_crs(self.crs, DEGREES, always_xy=True)

    def lon_lat(self, x: float, y: float) -> tuple[float, float]:
        """One point as longitude and latitude."""
        return self._to_degrees.transform(x, y)

    def degrees(self, points: Floats) -> Floats:
        """Points (n, 2) as longitude and latitude."""
        xs, ys = points.T.tolist()
        return np.column_stack(self._to_degrees.transform(xs, ys))

    def from_degrees(self, lon: float, lat: float) -> Floats:
        """One place as a point (2,) of the mission."""
        return np.array(self._to_degrees.transform(lon, lat, direction="INVERSE"))

    def covers(self, point: Floats) -> bool:
        """Whether the point (2,) is a place on Earth in this system."""
        return bool(np.isfinite(self.lon_lat(*point.tolist())).all())
