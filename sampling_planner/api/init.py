"""Writes a first mission for a site."""

import json
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2

from sampling_planner.api.check import MissionCheck, check
from sampling_planner.api.fit import SamplePaths, fit_file, sample_columns, sample_paths
from sampling_planner.errors import InputError
from sampling_planner.geometry.region import Region
from sampling_planner.io.georeference import Georeference
from sampling_planner.io.readers.boundaries.choice import Site, read_site, without_zones
from sampling_planner.io.readers.places import LOCAL
from sampling_planner.io.readers.samples import read_samples
from sampling_planner.io.text import check_outputs, replacing
from sampling_planner.mission.model_file import model_block, with_parameters
from sampling_planner.mission.schema import MAX_COUNT
from sampling_planner.problem.limits import DEFAULT_SPEED
from sampling_planner.reporting.sample_files import describe_columns


@dataclass(frozen=True)
class Sizing:
    """The rules of thumb by which a first mission is fitted to its site."""

    # Without a pilot log, the correlation is taken to halve this often across the site.
    half_distances_across: float = 12
    samples_per_square: float = 8  # whose side is the distance at which the correlation halves
    min_samples: int = 60  # enough to learn a model from
    max_samples: int = 400  # few enough for a rehearsal to be quick
    min_steps: int = 10
    max_nodes: int = 4  # each is a process of a rehearsal
    step_gaps: float = 1.5  # the longest move, in gaps between evenly spread samples
    # The separation is the smaller of these two, so that robots hardly hinder each other.
    separations_per_gap: float = 5
    separations_per_share: float = 10  # across one robot's share of the site
    track_gaps: float = 1.5  # between a timed mission's tracks, in the same gaps
    min_minutes: int = 2  # enough to set out, turn and get home
    rate: float = 1.0  # readings per second, which nearly any sensor gives
    depot_inset: float = 0.05  # metres; rounded to 7 decimals of a degree, it is still inside


SIZING = Sizing()


@dataclass(frozen=True)
class _Pace:
    """The arguments of `init` that ask for a timed mission."""

    minutes: float | None
    speed: float | None
    rate: float | None
    turn_radius: float | None
    return_home: bool

    def __post_init__(self) -> None:
        for name in ("minutes", "speed", "rate"):
            number = getattr(self, name)
            if number is not None and not 0 < number < math.inf:
                raise InputError(f"--{name}: is {number:g}, but should be a number above 0.")
        if not 0 <= (self.turn_radius or 0) < math.inf:
            raise InputError(f"--turn-radius: is {self.turn_radius:g}, but should be 0 or more.")

    def blanks(self, fair_distance: float) -> dict[str, Any] | None:
        """The template's, given what each robot drives for a fair map. None if nothing is asked."""
        numbers = self.minutes, self.speed, self.rate, self.turn_radius
        if all(number is None for number in numbers) and not self.return_home:
            return None
        speed = self.speed or DEFAULT_SPEED
        minutes = self.minutes or max(math.ceil(fair_distance / speed / 60), SIZING.min_minutes)
        return {
            "minutes": f"{minutes:g}",
            "duration": f"{60 * minutes:g}",
            "speed": f"{speed:g}",
            "rate": f"{self.rate or SIZING.rate:g}",
            "turn_radius": f"{self.turn_radius or 0:g}",
            "return_home": bool(self.return_home),
        }


def init(
    boundary: str | PathLike[str],
    out: str | PathLike[str] = "mission.yaml",
    *,
    samples: SamplePaths | None = None,
    value: str | int | None = None,
    robots: int = 2,
    pick: str | int | None = None,
    no_go: Iterable[str | PathLike[str]] = (),
    margin: float = 0.0,
    x: str | int | None = None,
    y: str | int | None = None,
    crs: str | None = None,
    missing: Iterable[float] = (),
    where: str | Iterable[str] = (),
    outliers: str | None = None,
    force: bool = False,
    minutes: float | None = None,
    speed: float | None = None,
    rate: float | None = None,
    turn_radius: float | None = None,
    return_home: bool = False,
) -> MissionCheck:
    """Writes a commented mission that runs as it is, and returns its description.

    Parameters
    ----------
    boundary, pick
        A boundary file, and which of its outlines.
    out
        The mission file.
    samples, value, x, y, missing, where, outliers
        One or more pilot logs and how to read them, as for `fit`. Without any, the mission learns
        its model.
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
    minutes, speed, rate, turn_radius, return_home
        How long the survey may take, the robots' metres per second, the sensor's readings per
        second, the tightest turn in metres, and whether the robots end where they began. Any of
        these makes the mission a timed one; otherwise it has steps. By default the minutes suit
        the site, and the speed and the rate are 1.

    Raises
    ------
    InputError
        If a file or an argument is wrong. Nothing has been written.
    """
    target = Path(out).expanduser()
    zones = [Path(name) for name in no_go]
    logs = [] if samples is None else sample_paths(samples)
    check_outputs([target], [boundary, *logs, *zones], force)
    if samples is None and value is not None:
        raise InputError("--value names a column of the pilot log. Give that with --samples.")
    if not 1 <= robots <= MAX_COUNT or not 0 <= margin < math.inf:
        raise InputError(f"--robots should be from 1 to {MAX_COUNT}, and --margin 0 or more.")
    pace = _Pace(minutes, speed, rate, turn_radius, return_home)
    site = read_site(Path(boundary), pick, crs, "--")
    for zone in zones:
        site = without_zones(site, zone, "--")
    region = Region(site.polygon)

    blanks: dict[str, Any] = {
        "boundary": _relative(boundary, target),
        "pick": int(pick) if isinstance(pick, str) and pick.isdecimal() else pick,
        "no_go": [_relative(zone, target) for zone in zones],
        "crs": crs or site.crs,
        "margin": margin,
        "unit": "metres" if site.crs != LOCAL else "the unit of the boundary's coordinates",
        "model": None,
        "pilot": None,
    }
    half_distance = region.size / SIZING.half_distances_across
    pilot_columns = ""
    if logs:
        columns = sample_columns(
            logs[0],
            value=value,
            x=x,
            y=y,
            crs=site.unlabelled,
            missing=missing,
            where=where,
            outliers=outliers,
        )
        found = read_samples(
            [log.resolve() for log in logs],
            columns,
            "--",
            timed=False,
            into=site.crs,
            site=site.polygon,
        )
        best = fit_file(found).best
        half_distance = best.model.space.half_distance
        blanks["model"] = model_block(with_parameters(None, best.model)).strip()
        pilot_columns = f"\nPilot log: {describe_columns(found)}"
        names = [_relative(log, target) for log in logs]
        blanks["pilot"] = {"file": names if len(names) > 1 else names[0]} | columns.model_dump(
            exclude_none=True
        )
        blanks["rmse"] = f"{best.validation.rmse:.3g}"
    blanks |= _fleet(site, region, robots, margin, half_distance, pace)

    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target) as draft:
        draft.write_text(_filled_template(blanks), encoding="utf-8")
        try:
            checked = check(draft)
        except InputError as error:
            raise InputError(str(error).replace(draft.name, target.name)) from None
    warnings = [warning.replace(draft.name, target.name) for warning in checked.warnings]
    return replace(checked, description=checked.description + pilot_columns, warnings=warnings)


def _relative(path: str | PathLike[str], mission: Path) -> str:
    return os.path.relpath(Path(path).resolve(), mission.resolve().parent)


def _fleet(
    site: Site, region: Region, robots: int, margin: float, half_distance: float, pace: _Pace
) -> dict[str, Any]:
    """The template's blanks for the robots, the nodes, and the steps or the duration."""
    wanted = SIZING.samples_per_square * region.area / half_distance**2
    samples = min(max(wanted, SIZING.min_samples), SIZING.max_samples)
    gap = math.sqrt(region.area / samples)
    share = math.sqrt(region.area / robots)
    separation = _round(min(gap / SIZING.separations_per_gap, share / SIZING.separations_per_share))
    return {
        "robots": robots,
        "nodes": min(robots, SIZING.max_nodes),
        "depot": _depot(site, region, margin, separation),
        "max_step": _round(SIZING.step_gaps * gap),
        "separation": separation,
        "steps": max(round(samples / robots), SIZING.min_steps),
        "timed": pace.blanks(region.area / (SIZING.track_gaps * gap) / robots),
    }


def _depot(site: Site, region: Region, margin: float, separation: float) -> str:
    """The file's home position or else the south-west end, moved well into the region."""
    inner = region.shrunk(margin + separation + SIZING.depot_inset)
    if inner is None:
        raise InputError(f"--margin: {margin:g} leaves no room for robots. Lower it.")
    home = region.low if site.home is None else site.home
    x, y = inner.pull_inside(home[None])[0].tolist()
    if site.crs == LOCAL:
        return f"[{x:.3f}, {y:.3f}]"
    lon, lat = Georeference(site.crs).lon_lat(x, y)
    return f"{{lat: {lat:.7f}, lon: {lon:.7f}}}"


def _round(length: float) -> float:
    return float(f"{length:.2g}")


def _filled_template(blanks: dict[str, Any]) -> str:
    source = Path(__file__).with_name("mission.yaml.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
    environment.filters["yaml"] = lambda item: json.dumps(item, ensure_ascii=False)
    return environment.from_string(source).render(blanks)
