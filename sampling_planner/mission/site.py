"""Turns the files and the degrees that a mission names into plain coordinates."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sampling_planner.errors import InputError
from sampling_planner.io.readers.boundaries.choice import Site, read_site, without_zones
from sampling_planner.io.readers.coordinates import DEGREES, LOCAL, Source
from sampling_planner.io.readers.samples import read_samples
from sampling_planner.mission.layout import build_region
from sampling_planner.mission.schema import LatLon, MissionDocument, RegionSection
from sampling_planner.mission.validation import places_in_degrees, validate_section
from sampling_planner.model.covariance.kernels import KERNELS
from sampling_planner.model.fitting.selection import averaged_along_tracks
from sampling_planner.model.readings import cell_numbers, spread_subset
from sampling_planner.options import BadKey

logger = logging.getLogger(__name__)

# Every node and every map carries them, so more would slow each step.
MAX_PRIOR_SAMPLES = 1_000
# Along a track, a sample that is more correlated than this with the last adds next to nothing.
ALL_BUT_ONE = 0.98


def resolve_site(keys: dict[str, Any], path: Path) -> None:
    """Leaves a region of polygons, and no position in degrees, in the mission's keys."""
    given = keys.get("region")
    if not isinstance(given, dict):
        return
    weights = given.pop("weights", None)  # their degrees wait for the region's system
    crs = validate_section(RegionSection, {"file": "", "crs": given.get("crs")}, path, "region").crs
    if given.get("file") is None or given.get("holes"):
        crs = _project_places(given, "region", crs, path)
    section = validate_section(RegionSection, given, path, "region")
    try:
        if section.file is None:
            site = Site(build_region(section).polygon, crs or LOCAL, None)
        else:
            site = read_site(
                path.parent / Path(section.file).expanduser(), section.pick, crs, "region."
            )
        for name in section.no_go:
            site = without_zones(site, path.parent / Path(name).expanduser(), "region.")
    except InputError as error:
        raise BadKey("region", str(error)) from None
    simulation = keys.get("simulation")
    for other in (
        keys.get("prior_samples"),
        isinstance(simulation, dict) and simulation.get("field"),
    ):
        if isinstance(other, dict) and site.unlabelled not in (None, site.crs):
            other.setdefault("crs", site.unlabelled)
    keys["region"] = region_keys(site) | {"margin": section.margin, "weights": weights}
    _project_places(keys, "", site.crs, path)


def region_keys(site: Site) -> dict[str, Any]:
    outline, *holes = (shapely.get_coordinates(r)[:-1] for r in shapely.get_rings(site.polygon))
    return {"polygon": outline.tolist(), "holes": [h.tolist() for h in holes], "crs": site.crs}


def _project_places(keys: dict[str, Any], prefix: str, crs: str | None, path: Path) -> str | None:
    """Replaces each {lat, lon} by [x, y]. Returns the system, which the first place may choose."""
    for holder, index, key in list(places_in_degrees(keys, prefix)):
        place = validate_section(LatLon, holder[index], path, key)
        point = np.array([[place.lon, place.lat]])
        if crs == LOCAL:
            raise BadKey(
                key, "is in degrees, but the region has no coordinate system. Give it one."
            )
        try:
            projection = Source(point, DEGREES).settle(crs, "region.crs")
        except InputError as error:
            raise BadKey(key, str(error)) from None
        holder[index], crs = projection(point)[0].tolist(), projection.name
    return crs


def resolve_prior_samples(document: MissionDocument, path: Path) -> None:
    """Puts the samples of the file into the section, so that the mission as run stands alone."""
    section = document.prior_samples
    assert section is not None and section.file is not None
    try:
        found = read_samples(
            (path.parent / Path(section.file).expanduser()).resolve(),
            section.relative_to(path.parent),
            "prior_samples.",
            timed=document.model.time is not None,
            into=document.region.crs or LOCAL,
            site=build_region(document.region).polygon,
        )
    except InputError as error:
        raise BadKey("prior_samples", str(error)) from None
    readings = averaged_along_tracks(found.readings)
    if found.readings.lie_on_tracks and document.model.time is None:
        space = KERNELS[document.model.space.kernel](**document.model.space.parameters)
        cells = cell_numbers(readings.points, space.distance_at(ALL_BUT_ONE))
        readings = readings[np.unique(cells, return_index=True)[1]]
    # The latest of a cell comes first, and is the one that is kept.
    readings = readings[np.argsort(-readings.times, kind="stable")]
    readings = readings[spread_subset(readings.points, MAX_PRIOR_SAMPLES)]
    if len(readings) < len(found.readings):
        logger.warning(
            "%s: its %d readings are thinned to %d prior samples.",
            *(found.path, len(found.readings), len(readings)),
        )
    times = readings.times - (found.readings.times.max() + (section.age or 0))
    rows = np.column_stack([readings.points, times, readings.values]).tolist()
    document.prior_samples = type(section)(points=rows)
