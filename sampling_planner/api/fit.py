"""Estimates a model from a file of samples."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.coordinates import DEGREES, LOCAL, describe_place, transform
from sampling_planner.io.readers.samples import SampleFile, naming, read_samples
from sampling_planner.io.text import check_outputs
from sampling_planner.mission.model_file import (
    describe_model,
    model_block,
    with_parameters,
    write_model,
)
from sampling_planner.mission.validation import validate_section
from sampling_planner.model.fitting.selection import CANDIDATES, Selection, select_model
from sampling_planner.model.fitting.variogram import space_variogram
from sampling_planner.options import suggest
from sampling_planner.reporting.fit_page import fit_headlines, fit_notices, fit_panels, kernel_table
from sampling_planner.reporting.map_page import point_panel
from sampling_planner.reporting.page import Page, Table

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class FitResult:
    """A fitted model.

    Attributes
    ----------
    model
        The keys of a mission's ``model:`` block.
    rmse, coverage
        The leave-out error, and the share of left-out samples in their 95% interval.
    variogram
        For each bin: the pairs, their mean distance and their semivariance.
    report
        The report's path.
    description
        A few lines for people to read.
    """

    model: dict[str, Any]
    rmse: float
    coverage: float
    variogram: list[tuple[int, float, float]]
    report: Path
    description: str


def fit(
    samples: str | PathLike[str],
    value: str | int | None,
    out: str | PathLike[str],
    *,
    x: str | int | None = None,
    y: str | int | None = None,
    time: str | int | None = None,
    crs: str | None = None,
    stations: str | PathLike[str] | None = None,
    missing: Iterable[float] = (),
    log: bool = False,
    kernel: str | None = None,
    force: bool = False,
) -> FitResult:
    """Fits a model by maximum likelihood, and writes it to ``out`` with an HTML report beside it.

    Parameters
    ----------
    samples
        A table of positions and measurements.
    value, x, y, time
        Its columns, by name or by number from 1, for what cannot be told from the file.
    crs
        The system of its coordinates. If the file shows that, the system to work in.
    stations
        A table of positions, if `samples` has only the stations' names.
    missing
        Values that stand for no reading, beside the usual ones.
    log
        Whether to model the natural logarithm of the values.
    kernel
        The kernel in space. The default is the best in cross-validation.
    force
        Whether to replace earlier files.

    Raises
    ------
    InputError
        If the file or an argument is wrong, or the samples cannot tell a model.
    """
    path, target = Path(samples), Path(out).expanduser()
    report = target.with_suffix(".html") if target.name else target
    if report == target:
        raise InputError(f"{target}: name the model's file, such as model.yaml.")
    if kernel is not None and kernel not in CANDIDATES:
        raise InputError(f"--kernel: '{kernel}' cannot be fitted. {suggest(kernel, CANDIDATES)}")
    check_outputs([target, report], [path, stations], force)
    columns = sample_columns(path, value, x, y, time, crs, stations, missing, log)
    found = read_samples(path, columns, "--")
    selection = fit_file(found, [kernel] if kernel else CANDIDATES)
    model, validation = selection.best.model, selection.best.validation
    section, summary = with_parameters(None, model), describe_samples(found)
    bins = space_variogram(selection.readings, model)
    variogram = list(
        zip(bins.pairs.tolist(), bins.lags.tolist(), bins.semivariances.tolist(), strict=True)
    )
    unit = unit_of(found)
    rows = [[f"{pairs:,}", f"{lag:.7g}", f"{half:.7g}"] for pairs, lag, half in variogram]
    readings = found.readings
    page = Page(
        f"Model: {found.label}",
        summary,
        fit_notices(selection),
        fit_headlines(selection),
        [kernel_table(selection)],
        [
            point_panel("Samples", readings.points, readings.values, found.label, unit),
            *fit_panels(selection, found.label, unit),
        ],
        [Table("Variogram", "By bin.", ["Pairs", f"Distance [{unit}]", "Semivariance"], rows)],
        model_block(section),
        "The model",
    )
    target.parent.mkdir(parents=True, exist_ok=True)
    page.write(report)
    write_model(
        target, section, f"Fitted to {found.label}. Lengths in {unit}, times in seconds.", log
    )
    description = (
        f"{summary}\nModel: {describe_model(model)}\nLeave-out RMSE {validation.rmse:.4g}, with "
        f"{validation.coverage:.0%} of the samples in their 95% interval"
    )
    keys = section.model_dump(exclude_none=True)
    return FitResult(keys, validation.rmse, validation.coverage, variogram, report, description)


def sample_columns(
    path: Path,
    value: str | int | None,
    x: str | int | None,
    y: str | int | None,
    time: str | int | None,
    crs: str | None,
    stations: str | PathLike[str] | None,
    missing: Iterable[float],
    log: bool,
) -> SampleColumns:
    keys = {"value": value, "x": x, "y": y, "time": time, "crs": crs, "log": log or None}
    others = {"stations": stations and str(stations), "missing": list(missing) or None}
    return validate_section(SampleColumns, keys | others, path)


def fit_file(found: SampleFile, kernels: Sequence[str] = CANDIDATES) -> Selection:
    # The matrices are small, and threads only wait for each other.
    with naming(found.path), threadpool_limits(1):
        selection = select_model(found.readings, kernels)
    for notice in fit_notices(selection):
        logger.warning("%s: %s", found.path, notice)
    return selection


def unit_of(found: SampleFile) -> str:
    return "the file's unit" if found.projection.target is None else "m"


def describe_samples(found: SampleFile) -> str:
    readings, target = found.readings, found.projection.target
    where = f"in {LOCAL} coordinates"
    if target is not None:
        lon, lat = transform(readings.points.mean(axis=0, keepdims=True), target, DEGREES)[0]
        where = f"around {describe_place(lon, lat)}, in {target.name}"
    text = f"{len(readings):,} samples of {found.label} from {found.path.name}, {where}."
    if found.dropped:
        text += f" {found.dropped:,} rows were dropped."
    if found.unused_time:
        text += (
            f" The field is taken not to change; if it does, name '{found.unused_time}' as time."
        )
    return text
