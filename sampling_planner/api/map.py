"""Kriges a file of samples onto a grid, or at points."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

import numpy as np

from sampling_planner.api.fit import SamplePaths, fit_file, sample_columns, sample_paths
from sampling_planner.api.fitting import kernels_to_try
from sampling_planner.api.kriging import model_around, needs_time, ready_to_krige, warn_of_mismatch
from sampling_planner.api.model import Model
from sampling_planner.api.report import RunResult
from sampling_planner.errors import InputError, naming
from sampling_planner.geometry.grid import Grid, box_around
from sampling_planner.geometry.region import Region
from sampling_planner.io.readers.boundaries.choice import read_site
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.samples import SampleFile, read_samples
from sampling_planner.io.readers.targets import read_moment, read_targets
from sampling_planner.io.runs.drafts import drafting
from sampling_planner.io.runs.run_folder import FORMAT_VERSION
from sampling_planner.io.text import check_outputs
from sampling_planner.mission.model_file import read_model, with_parameters, write_model
from sampling_planner.mission.source import MissionLike
from sampling_planner.model.sites import Sites
from sampling_planner.reporting.map_outputs import MapWriter

DEFAULT_CELLS = 100_000  # smooth to the eye, and kriged in seconds
MAX_CELLS = 200_000_000  # a file of gigabytes; more is taken for a mistake in the unit
# A message's advice keeps this factor from the limits, so that it still holds once it is rounded.
ADVICE_ROOM = 1.1


def map(
    samples: SamplePaths,
    value: str | int | None,
    out: str | PathLike[str],
    *,
    model: MissionLike | Model | None = None,
    at: str | PathLike[str] | None = None,
    region: str | PathLike[str] | None = None,
    pick: str | int | None = None,
    cell: float | None = None,
    when: str | float | None = None,
    x: str | int | None = None,
    y: str | int | None = None,
    time: str | int | None = None,
    crs: str | None = None,
    stations: str | PathLike[str] | None = None,
    missing: Iterable[float] = (),
    log: bool = False,
    where: str | Iterable[str] = (),
    outliers: str | None = None,
    kernel: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> RunResult:
    """Writes estimate.tif or estimate.csv, summary.json and report.html into the folder ``out``.

    Parameters
    ----------
    samples, value, x, y, time, crs, stations, missing, log, where, outliers, kernel, force
        As for `fit`.
    model
        A `Model`, or a file or a dict with a ``model`` block, such as a mission. Without it, one is
        fitted and written as model.yaml.
    at
        A table of points to predict at, instead of a grid.
    region, pick
        A boundary file for the grid, and which of its outlines. The default is the samples' box.
    cell
        The side of the grid's cells. The default gives about 100,000.
    when
        For a changing field, the time of the map, written as in the file. The default is the last.
    progress
        Whether to show a progress bar on standard error.

    Raises
    ------
    InputError
        If a file or an argument is wrong. Nothing has been written.
    """
    paths = sample_paths(samples)
    folder = Path(out).expanduser().absolute()
    outputs = _outputs(folder, fits_a_model=model is None)
    if isinstance(model, Model):
        model = {"model": model.to_dict()}
    model_file = None if isinstance(model, Mapping) else model
    check_outputs(outputs, [*paths, model_file, at, region, stations], force)
    if at is not None and (region is not None or cell is not None):
        raise InputError("--at gives the points, so there is no grid for --region or --cell.")
    if model is not None and kernel is not None:
        raise InputError("--kernel is for a model that is fitted. Leave it out, or --model.")
    kernels = kernels_to_try(kernel, "--kernel")
    section = None if model is None else read_model(model, log)
    columns = sample_columns(
        paths[0],
        value=value,
        x=x,
        y=y,
        time=time,
        crs=crs,
        stations=stations,
        missing=missing,
        log=log,
        where=where,
        outliers=outliers,
    )
    found = read_samples(paths, columns, "--", timed=needs_time(section) if section else None)
    moment = float(found.readings.times.max()) if when is None else read_moment(when, found)
    targets: Grid | Sites
    if at is None:
        targets = _grid(_area(found, columns, region, pick), cell)
    else:
        rows = read_targets(Path(at), found, columns, moment)
        targets = Sites(points=rows[:, :2], times=rows[:, 2])

    selection = None
    if section is None:
        selection = fit_file(found, kernels)
        section = with_parameters(None, selection.best.model)
    with naming(found.name if model_file is None else Path(model_file)):
        field = model_around(section, found.readings.sites)
    if selection is None:
        warn_of_mismatch(field, found.readings, found.name)
        readings = ready_to_krige(found.readings)
    else:
        readings = selection.readings.merged()

    with drafting(folder, lambda: outputs) as draft:
        writer = MapWriter(
            folder=draft,
            found=found,
            readings=readings,
            section=section,
            model=field,
            selection=selection,
            progress=progress,
        )
        if isinstance(targets, Grid):
            mapped = writer.write_grid(targets, moment)
        else:
            mapped = writer.write_points(targets)
        if selection is not None:
            write_model(draft / "model.yaml", section, f"Fitted to {found.label}.", log)
        summary = writer.write_report(mapped)
    return RunResult(folder, {"format_version": FORMAT_VERSION} | summary)


def _outputs(folder: Path, fits_a_model: bool) -> list[Path]:
    """The files that a map replaces in the folder."""
    if (folder / "mission.yaml").exists() and (folder / "summary.json").exists():
        raise InputError(f"{folder}: holds a run or a plan. Choose another output folder.")
    names = ["estimate.tif", "estimate.csv", "report.html", "summary.json"]
    names += ["extrapolation.tif", "extrapolation.csv", "outliers.csv"]
    if fits_a_model:
        names.append("model.yaml")
    return [folder / name for name in names]


def _area(
    found: SampleFile,
    columns: SampleColumns,
    region: str | PathLike[str] | None,
    pick: str | int | None,
) -> Region:
    if region is None:
        return box_around(found.readings.points)
    own_crs = None if found.in_degrees else columns.crs
    polygon = read_site(Path(region), pick, own_crs, "--", into=found.projection.name).polygon
    with naming(found.origins.paths[0]):
        found.projection.check_near(found.source_points, polygon, f"the region of {region}")
    return Region(polygon)


def _grid(area: Region, cell: float | None) -> Grid:
    if cell is None:
        return Grid.with_cells(area, DEFAULT_CELLS)
    finest = float(np.sqrt((area.high - area.low).prod() / MAX_CELLS))
    coarsest = area.size / 2
    if not finest <= cell <= coarsest:
        raise InputError(
            f"--cell: is {cell:g}, but should be from {ADVICE_ROOM * finest:.2g} ({MAX_CELLS:,} "
            f"cells, the limit) to {coarsest / ADVICE_ROOM:.2g}."
        )
    return Grid(area, cell)
