"""Turns the files and the degrees that a mission names into plain coordinates."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sampling_planner.errors import InputError
from sampling_planner.io.readers.boundaries.choice import Site, read_site, without_zones
from sampling_planner.io.readers.coordinates import DEGREES, Source
from sampling_planner.io.readers.places import LOCAL
from sampling_planner.io.readers.samples import read_samples
from sampling_planner.mission.schema import (
    LatLon,
    MissionDocument,
    ModelSection,
    PriorSamplesSection,
    RegionSection,
)
from sampling_planner.mission.source import beside, plain
from sampling_planner.mission.validation import places_in_degrees, validate_section
from sampling_planner.model.covariance.base import Covariance
from sampling_planner.model.covariance.radial import Kernel
from sampling_planner.model.fitting.selection import averaged_along_tracks
from sampling_planner.model.readings import Readings, cell_numbers, spread_subset
from sampling_planner.options import BadKey

logger = logging.getLogger(__name__)

# Every node and every map carries them, so more would slow each step.
MAX_PRIOR_SAMPLES = 1_000
# Along a track, a sample that is more correlated than this with the last adds next to nothing.
REDUNDANT_CORRELATION = 0.98


def with_plain_site(given: dict[str, Any], path: Path) -> dict[str, Any]:
    """A copy of a mission's keys with a region of polygons, and no position in degrees."""
    keys = plain(given)
    region = keys.get("region")
    if not isinstance(region, dict):
        return keys
    weights = region.pop("weights", None)  # their degrees wait for the region's system
    crs = _checked_crs(region, path)
    if region.get("file") is None or region.get("holes"):
        crs = _project_places(region, "region", crs, path)
    section = validate_section(RegionSection, region, path, "region")
    site = _read_site(section, crs, path)
    if site.unlabelled not in (None, site.crs):
        # Files whose coordinates show no system are taken to be in that of the boundary.
        for sample_file in _sample_files(keys):
            sample_file.setdefault("crs", site.unlabelled)
    keys["region"] = _region_keys(site) | {"margin": section.margin, "weights": weights}
    _project_places(keys, "", site.crs, path)
    return keys


def _checked_crs(region: dict[str, Any], path: Path) -> str | None:
    """The key is checked alone, since the others cannot be until their degrees are projected."""
    keys = {"file": "", "crs": region.get("crs")}
    return validate_section(RegionSection, keys, path, "region").crs


def _read_site(section: RegionSection, crs: str | None, path: Path) -> Site:
    try:
        if section.file is None:
            site = Site(section.build().polygon, crs or LOCAL, None)
        else:
            site = read_site(beside(path, section.file), section.pick, crs, "region.")
        for name in section.no_go:
            site = without_zones(site, beside(path, name), "region.")
    except InputError as error:
        raise BadKey("region", str(error)) from None
    return site


def _sample_files(keys: dict[str, Any]) -> list[dict[str, Any]]:
    sections = [keys.get("prior_samples")]
    if isinstance(keys.get("simulation"), dict):
        sections.append(keys["simulation"].get("field"))
    return [section for section in sections if isinstance(section, dict)]


def _region_keys(site: Site) -> dict[str, Any]:
    rings = shapely.get_rings(site.polygon)
    outline, *holes = (shapely.get_coordinates(ring)[:-1].tolist() for ring in rings)
    return {"polygon": outline, "holes": holes, "crs": site.crs}


def _project_places(keys: dict[str, Any], prefix: str, crs: str | None, path: Path) -> str | None:
    """Replaces each {lat, lon} by [x, y]. Returns the system, which the first place may choose."""
    for holder, index, key in list(places_in_degrees(keys, prefix)):
        place = validate_section(LatLon, holder[index], path, key)
        if crs == LOCAL:
            problem = "is in degrees, but the region has no coordinate system. Give it one."
            raise BadKey(key, problem)
        point = np.array([[place.lon, place.lat]])
        try:
            projection = Source(point, DEGREES).settle(crs, "region.crs")
        except InputError as error:
            raise BadKey(key, str(error)) from None
        holder[index] = projection(point)[0].tolist()
        crs = projection.name
    return crs


def read_prior_samples(document: MissionDocument, path: Path) -> PriorSamplesSection:
    """A section that holds the samples of the file which the document's own section names."""
    section = document.prior_samples
    assert section is not None and section.file is not None
    try:
        found = read_samples(
            [beside(path, name).resolve() for name in section.file],
            section.relative_to(path.parent),
            "prior_samples.",
            timed=document.model.time is not None,
            into=document.region.crs or LOCAL,
            site=document.region.build().polygon,
        )
    except InputError as error:
        raise BadKey("prior_samples", str(error)) from None
    readings = _thinned(found.readings, document.model)
    if len(readings) < len(found.readings):
        logger.warning(
            "%s: its %d readings are thinned to %d prior samples.",
            found.name,
            len(found.readings),
            len(readings),
        )
    mission_start = found.readings.times.max() + (section.age or 0)
    rows = np.column_stack([readings.points, readings.times - mission_start, readings.values])
    return PriorSamplesSection(points=rows.tolist())


def _thinned(found: Readings, model: ModelSection) -> Readings:
    readings = averaged_along_tracks(found)
    if found.lie_on_tracks and model.time is None:
        cells = cell_numbers(readings.points, _redundant_distance(model.space.build()))
        readings = readings[np.unique(cells, return_index=True)[1]]
    # The latest of a cell comes first, and is the one that is kept.
    readings = readings[np.argsort(-readings.times, kind="stable")]
    return readings[spread_subset(readings.points, MAX_PRIOR_SAMPLES)]


def _redundant_distance(covariance: Covariance) -> float:
    """`reach_at` is only a bound: for a kernel with a range, it is that range whatever is asked."""
    if isinstance(covariance, Kernel):
        return covariance.distance_at(REDUNDANT_CORRELATION)
    # Near 0, a correlation falls about in a straight line at the fastest.
    return 2 * (1 - REDUNDANT_CORRELATION) * covariance.half_distance
