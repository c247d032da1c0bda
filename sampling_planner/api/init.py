"""Writes a first mission for a site."""

import json
import math
import os
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from sampling_planner.api.check import MissionCheck, check
from sampling_planner.api.fit import fit_file, sample_columns
from sampling_planner.errors import InputError
from sampling_planner.geometry.region import Region
from sampling_planner.io.georeference import Georeference
from sampling_planner.io.readers.boundaries.choice import Site, read_site, without_zones
from sampling_planner.io.readers.coordinates import LOCAL
from sampling_planner.io.readers.samples import read_samples
from sampling_planner.io.text import check_outputs, replacing
from sampling_planner.mission.model_file import model_block, with_parameters

SAMPLES = (60, 400)


def init(
    boundary: str | PathLike[str],
    out: str | PathLike[str] = "mission.yaml",
    *,
    samples: str | PathLike[str] | None = None,
    value: str | int | None = None,
    robots: int = 2,
    pick: str | int | None = None,
    no_go: Iterable[str | PathLike[str]] = (),
    margin: float = 0.0,
    x: str | int | None = None,
    y: str | int | None = None,
    crs: str | None = None,
    missing: Iterable[float] = (),
    force: bool = False,
) -> MissionCheck:
    """Writes a commented mission that runs as it is, and returns its description.

    Parameters
    ----------
    boundary, pick
        A boundary file, and which of its outlines.
    out
        The mission file.
    samples, value, x, y, missing
        A pilot log and its columns, as for `fit`. Without one, the mission learns its model.
    robots
        How many there are.
    no_go
        Files of zones to keep out of.
    margin
        The distance that robots keep from the boundary.
    crs
        The system of the boundary's coordinates. If the file shows that, the system to work in.
    force
        Whether to replace an earlier file.

    Raises
    ------
    InputError
        If a file or an argument is wrong. Nothing has been written.
    """
    target, zones = Path(out).expanduser(), [Path(name) for name in no_go]
    check_outputs([target], [boundary, samples, *zones], force)
    if samples is None and value is not None:
        raise InputError("--value names a column of the pilot log. Give that with --samples.")
    if not 1 <= robots <= 2000 or not 0 <= margin < math.inf:
        raise InputError("--robots should be from 1 to 2000, and --margin 0 or more.")
    site = read_site(Path(boundary), pick, crs, "--")
    for zone in zones:
        site = without_zones(site, zone, "--")
    region = Region(site.polygon)

    def relative(path: str | PathLike[str]) -> str:
        return os.path.relpath(Path(path).resolve(), target.resolve().parent)

    keys: dict[str, Any] = {"model": None, "pilot": None}
    half_distance = region.size / 12
    if samples is not None:
        columns = sample_columns(
            Path(samples), value, x, y, None, site.unlabelled, None, missing, False
        )
        found = read_samples(
            Path(samples).resolve(), columns, "--", timed=False, into=site.crs, site=site.polygon
        )
        best = fit_file(found).best
        half_distance = best.model.space.half_distance
        pilot = {"file": relative(samples), **columns.model_dump(exclude_none=True)}
        keys = {
            "model": model_block(with_parameters(None, best.model)).strip(),
            "pilot": pilot,
            "rmse": f"{best.validation.rmse:.3g}",
        }
    count = float(np.clip(8 * region.area / half_distance**2, *SAMPLES))
    gap = math.sqrt(region.area / count)
    separation = _round(min(gap / 5, math.sqrt(region.area / robots) / 10))
    keys |= {
        "name": target.name,
        "boundary": relative(boundary),
        "pick": int(pick) if str(pick).isdecimal() and pick is not None else pick,
        "no_go": [relative(zone) for zone in zones],
        "crs": crs or site.crs,
        "margin": margin,
        "robots": robots,
        "nodes": min(robots, 4),
        "depot": _depot(site, region, margin, separation),
        "max_step": _round(1.5 * gap),
        "separation": separation,
        "steps": max(round(count / robots), 10),
        "unit": "metres" if site.crs != LOCAL else "the unit of the boundary's coordinates",
    }
    source = Path(__file__).with_name("mission.yaml.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
    environment.filters["yaml"] = lambda item: json.dumps(item, ensure_ascii=False)
    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target) as draft:
        draft.write_text(environment.from_string(source).render(keys), encoding="utf-8")
        return check(draft)


def _depot(site: Site, region: Region, margin: float, separation: float) -> str:
    """The file's home position or else the south-west end, moved well into the region."""
    if (inner := region.shrunk(margin + separation + 0.05)) is None:
        raise InputError(f"--margin: {margin:g} leaves no room for robots. Lower it.")
    ((x, y),) = inner.pull_inside((region.low if site.home is None else site.home)[None]).tolist()
    if site.crs == LOCAL:
        return f"[{x:.3f}, {y:.3f}]"
    lon, lat = Georeference(site.crs).lon_lat(x, y)
    return f"{{lat: {lat:.7f}, lon: {lon:.7f}}}"


def _round(length: float) -> float:
    return float(f"{length:.2g}")
