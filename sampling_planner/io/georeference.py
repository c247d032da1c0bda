"""A mission's coordinate system."""

import numpy as np
import pyproj

from sampling_planner.arrays import Floats
from sampling_planner.io.mission_file import MissionFile
from sampling_planner.io.schema import BadKey


class Georeference:
    def __init__(self, name: str) -> None:
        try:
            self.crs = pyproj.CRS(name)
        except pyproj.exceptions.CRSError:
            problem = f"'{name}' is not a coordinate system. Give a code such as EPSG:32619."
            raise BadKey("region.crs", problem) from None
        if not self.crs.is_projected:
            raise BadKey(
                "region.crs",
                f"{name} is not projected, and distances in degrees mean nothing. "
                "Give the coordinates in a projected system, such as the site's UTM zone.",
            )
        unit = self.crs.axis_info[0].unit_name
        self.unit = "m" if unit == "metre" else unit
        self._to_degrees = pyproj.Transformer.from_crs(self.crs, "EPSG:4326", always_xy=True)

    def lon_lat(self, x: float, y: float) -> tuple[float, float]:
        return self._to_degrees.transform(x, y)

    def covers(self, point: Floats) -> bool:
        return bool(np.isfinite(self.lon_lat(*point.tolist())).all())


def georeference_of(file: MissionFile) -> Georeference | None:
    name, region = file.document.region.crs, file.mission.survey.region
    if name is None:
        return None
    with file.naming_the_file():
        georeference = Georeference(name)
        if not (georeference.covers(region.low) and georeference.covers(region.high)):
            raise BadKey("region.crs", f"the region is not on Earth in {name}. Check both.")
    return georeference
