"""Kriges a file of samples onto a grid, or at points."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sampling_planner.api.fit import describe_samples, fit_file, sample_columns, unit_of
from sampling_planner.api.report import RunResult
from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.geometry.grid import Grid
from sampling_planner.geometry.region import Region
from sampling_planner.io.georeference import Georeference
from sampling_planner.io.readers.boundaries.choice import read_site
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.coordinates import LOCAL
from sampling_planner.io.readers.samples import SampleFile, naming, read_samples
from sampling_planner.io.readers.targets import read_moment, read_targets
from sampling_planner.io.runs.drafts import drafting
from sampling_planner.io.runs.run_folder import write_summary
from sampling_planner.io.tables import format_row
from sampling_planner.io.text import check_outputs, write_text
from sampling_planner.io.writers.estimate_raster import estimate_raster
from sampling_planner.mission.model_file import (
    describe_model,
    model_block,
    read_model,
    with_parameters,
    write_model,
)
from sampling_planner.mission.model_section import build_model
from sampling_planner.mission.schema import ModelSection
from sampling_planner.model.field import FieldModel
from sampling_planner.model.fitting.selection import Selection, averaged_along_tracks
from sampling_planner.model.kriging.local import MAX_EXACT, Predictor
from sampling_planner.model.readings import Readings
from sampling_planner.model.sites import Sites
from sampling_planner.options import BadKey
from sampling_planner.reporting.fit_page import fit_headlines, fit_notices, fit_panels, kernel_table
from sampling_planner.reporting.map_page import box_around, grid_panels, point_panel
from sampling_planner.reporting.page import Page, Panel
from sampling_planner.reporting.progress import progress_bar

logger = logging.getLogger(__name__)

DEFAULT_CELLS = 100_000
MAX_CELLS = 200_000_000
BLOCK = 1024
PREVIEW = 600
_OUTPUTS = ("estimate.tif", "estimate.csv", "report.html", "summary.json")


def map(
    samples: str | PathLike[str],
    value: str | int | None,
    out: str | PathLike[str],
    *,
    model: str | PathLike[str] | None = None,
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
    force: bool = False,
    progress: bool = False,
) -> RunResult:
    """Writes estimate.tif or estimate.csv, summary.json and report.html into the folder ``out``.

    Parameters
    ----------
    samples, value, x, y, time, crs, stations, missing, log, force
        As for `fit`.
    model
        A file with a ``model:`` block. Without it, one is fitted and written as model.yaml.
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
    path, folder = Path(samples), Path(out).expanduser().absolute()
    outputs = [folder / name for name in (*_OUTPUTS, *["model.yaml"] * (model is None))]
    if (folder / "mission.yaml").exists() and (folder / "summary.json").exists():
        raise InputError(f"{folder}: holds a run or a plan. Choose another output folder.")
    check_outputs(outputs, [path, model, at, region, stations], force)
    if at is not None and (region is not None or cell is not None):
        raise InputError("--at gives the points, so there is no grid for --region or --cell.")
    section = None if model is None else read_model(Path(model), log)
    columns = sample_columns(path, value, x, y, time, crs, stations, missing, log)
    found = read_samples(path, columns, "--", timed=_needs_time(section) if section else None)
    times = found.readings.times
    moment = float(times.max()) if when is None else read_moment(when, found)
    targets = _targets(found, columns, at, region, pick, cell, moment)

    selection = None
    if section is None:
        selection = fit_file(found)
        section = with_parameters(None, selection.best.model)
    with naming(Path(model or path)):
        field = _build(section, found.readings)
    readings = _for_kriging(found, field) if selection is None else selection.readings.merged()
    predictor = Predictor(field, readings)
    with drafting(folder, lambda: outputs) as draft:
        drawing = _Drawing(draft, found, predictor, progress)
        drawn = (
            drawing.on_grid(targets, moment) if isinstance(targets, Grid) else drawing.at(targets)
        )
        if selection is not None:
            write_model(draft / "model.yaml", section, f"Fitted to {found.label}.", log)
        summary = _write_report(drawing, *drawn, readings, section, field, selection)
    return RunResult(folder, {"format_version": 1} | summary)


def _write_report(
    drawing: "_Drawing",
    panels: list[Panel],
    variances: tuple[float, float],
    readings: Readings,
    section: ModelSection,
    field: FieldModel,
    selection: Selection | None,
) -> dict[str, Any]:
    """Also writes the summary, and returns it."""
    folder, found, predictor = drawing.folder, drawing.found, drawing.predictor
    summary: dict[str, Any] = {
        "status": "complete",
        "samples": len(found.readings),
        "dropped_rows": found.dropped,
        "kriged_samples": len(readings),
        "method": "exact" if predictor.is_exact else "local",
        "crs": found.projection.name,
        "mean_variance": variances[0],
        "max_variance": variances[1],
    }
    headlines = {"Mean variance": f"{variances[0]:.4g}", "Largest variance": f"{variances[1]:.4g}"}
    subtitle = f"{describe_samples(found)} {_describe_method(found, readings, predictor)}"
    subtitle += f" Model: {describe_model(field)}."
    notices, tables = [], []
    if selection is not None:
        validation = selection.best.validation
        summary |= {"leave_out_rmse": validation.rmse, "leave_out_coverage": validation.coverage}
        headlines |= fit_headlines(selection)
        panels += fit_panels(selection, found.label, unit_of(found))
        notices, tables = fit_notices(selection), [kernel_table(selection)]
    title, block = f"Map: {found.label}", model_block(section)
    page = Page(title, subtitle, notices, headlines, [], panels, tables, block, "The model")
    page.write(folder / "report.html")
    write_summary(folder / "summary.json", summary := summary | {"description": subtitle})
    return summary


def _needs_time(section: ModelSection) -> bool:
    terms = [] if isinstance(section.mean, float | int) else section.mean.basis
    axes = [term if isinstance(term, str) else term.sin or term.cos for term in terms]
    return section.time is not None or "t" in axes


def _targets(
    found: SampleFile,
    columns: SampleColumns,
    at: str | PathLike[str] | None,
    region: str | PathLike[str] | None,
    pick: str | int | None,
    cell: float | None,
    moment: float,
) -> Grid | Floats:
    if at is not None:
        return read_targets(Path(at), found, columns, moment)
    area = box_around(found.readings.points)
    if region is not None:
        own = None if found.in_degrees else columns.crs
        polygon = read_site(Path(region), pick, own, "--", into=found.projection.name).polygon
        with naming(found.path):
            found.projection.check_near(found.source_points, polygon, f"the region of {region}")
        area = Region(polygon)
    if cell is None:
        return Grid.with_cells(area, DEFAULT_CELLS)
    finest = float(np.sqrt((area.high - area.low).prod() / MAX_CELLS))
    if not finest <= cell <= area.size / 2:
        raise InputError(
            f"--cell: is {cell:g}, but should be from {1.1 * finest:.2g} ({MAX_CELLS:,} cells, "
            f"the limit) to {area.size / 2.2:.2g}."
        )
    return Grid(area, cell)


def _build(section: ModelSection, readings: Readings) -> FieldModel:
    try:
        table = readings.sites.as_table()
        return build_model(section, table.min(axis=0), table.max(axis=0))
    except BadKey as error:
        raise InputError(f"{error.key}: {error}") from None


def _for_kriging(found: SampleFile, model: FieldModel) -> Readings:
    """All samples, unless so many lie along tracks that they are averaged, as `fit` does."""
    readings = found.readings
    if model.time is not None and not np.ptp(readings.times):
        logger.warning("%s: has no times, so all its samples count as taken at once.", found.path)
    if model.space.reach < readings.size / 1e5 or model.space.reach < readings.spacing / 20:
        logger.warning(
            "The model's correlation dies out far short of the next sample. Check its units."
        )
    ratio = readings.values.var() / (model.variance + model.noise_variance)
    if model.prior is None and len(readings) > 20 and not 1e-4 < ratio < 100:
        logger.warning(
            "%s: its values vary %.2g times as much as the model says. Check the column, its unit, "
            "and whether the model was fitted with --log.",
            *(found.path, ratio),
        )
    merged = readings.merged()
    return merged if len(merged) <= MAX_EXACT else averaged_along_tracks(readings).merged()


def _describe_method(found: SampleFile, readings: Readings, predictor: Predictor) -> str:
    method = "exactly" if predictor.is_exact else "in blended local neighbourhoods"
    if readings.repeats.sum() < len(found.readings):
        return f"They lie on tracks, and are kriged {method} as {len(readings):,} local averages."
    return f"Kriged {method}."


@dataclass(frozen=True)
class _Drawing:
    """Each way returns its panels, and the mean and the largest variance."""

    folder: Path
    found: SampleFile
    predictor: Predictor
    progress: bool

    @property
    def georeference(self) -> Georeference | None:
        name = self.found.projection.name
        return None if name == LOCAL else Georeference(name)

    def on_grid(self, grid: Grid, moment: float) -> tuple[list[Panel], tuple[float, float]]:
        (height, width), stride = grid.shape, 2 ** (max(grid.shape) // PREVIEW).bit_length()
        stride = min(stride, BLOCK)
        preview = np.full((2, -(-height // stride), -(-width // stride)), np.nan)
        count, total, largest = 0, 0.0, 0.0
        with (
            progress_bar(height * width, "cell", self.progress) as bar,
            estimate_raster(self.folder / "estimate.tif", grid, self.georeference) as write,
        ):
            for row, column in product(range(0, height, BLOCK), range(0, width, BLOCK)):
                centres = grid.centres(slice(row, row + BLOCK), slice(column, column + BLOCK))
                inside = grid.region.contains(centres)
                block = np.full((2, *inside.shape), np.nan)
                block[:, inside] = self.predictor.predict(
                    Sites.at(centres[inside], moment), bar.update
                )
                bar.update(int((~inside).sum()))
                write(row, column, block)
                small = block[:, ::stride, ::stride]
                preview[:, row // stride :, column // stride :][
                    :, : small.shape[1], : small.shape[2]
                ] = small
                variances = block[1, inside]
                count, total = count + len(variances), total + float(variances.sum())
                largest = float(variances.max(initial=largest))
            if not count:
                raise InputError("--cell: no cell has its centre in the region. Lower it.")
        coarse, found = Grid(grid.region, grid.cell * stride), self.found
        panels = grid_panels(coarse, preview, found.readings.places, found.label, unit_of(found))
        return panels, (total / count, largest)

    def at(self, sites: Floats) -> tuple[list[Panel], tuple[float, float]]:
        with progress_bar(len(sites), "point", self.progress) as bar:
            mean, variance = self.predictor.predict(Sites(sites[:, :2], sites[:, 2]), bar.update)
        header, table = ["x", "y", "mean", "variance"], [*sites.T[:2], mean, variance]
        if georeference := self.georeference:
            header, table = [*header, "lon", "lat"], [*table, *georeference.degrees(sites[:, :2]).T]
        rows = [format_row(row) for row in [header, *np.column_stack(table).tolist()]]
        write_text(self.folder / "estimate.csv", "".join(rows))
        points, unit = sites[:, :2], unit_of(self.found)
        panels = [
            point_panel("Estimate", points, mean, self.found.label, unit),
            point_panel("Uncertainty", points, np.sqrt(variance), "standard deviation", unit),
        ]
        return panels, (float(variance.mean()), float(variance.max()))
