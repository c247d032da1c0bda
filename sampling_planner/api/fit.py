"""Estimates a model from a file of samples."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from sampling_planner.api.fitting import fit_readings, kernels_to_try, variogram_bins
from sampling_planner.errors import InputError, naming
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.samples import SampleFile, read_samples
from sampling_planner.io.text import check_outputs
from sampling_planner.mission.model_file import describe_model, with_parameters, write_model
from sampling_planner.mission.validation import validate_section
from sampling_planner.model.fitting.selection import CANDIDATES, Selection
from sampling_planner.model.fitting.swing import Span
from sampling_planner.reporting.fit_page import fit_page
from sampling_planner.reporting.sample_files import describe_samples, unit_of
from sampling_planner.reporting.swing_notices import swing_notices

logger = logging.getLogger(__name__)

SamplePaths = str | PathLike[str] | Iterable[str | PathLike[str]]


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
    samples: SamplePaths,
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
    where: str | Iterable[str] = (),
    outliers: str | None = None,
    kernel: str | None = None,
    force: bool = False,
) -> FitResult:
    """Fits a model by maximum likelihood, and writes it to ``out`` with an HTML report beside it.

    Parameters
    ----------
    samples
        A table, a GIS file or a log of measurements, or a list of such files.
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
    where
        A comparison such as ``"Depth < 0.5"``, or several. Only rows that meet them are used.
    outliers
        ``"keep"`` or ``"drop"``. By default, spikes on a dense track are left out, and odd values
        among sparse samples are kept. Both are named in a warning.
    kernel
        The kernel in space. The default is the best in cross-validation.
    force
        Whether to replace earlier files.

    Raises
    ------
    InputError
        If the file or an argument is wrong, or the samples cannot tell a model.
    """
    paths = sample_paths(samples)
    target = Path(out).expanduser()
    report = target.with_suffix(".html") if target.name else target
    if report == target:
        raise InputError(f"{target}: name the model's file, such as model.yaml.")
    kernels = kernels_to_try(kernel, "--kernel")
    check_outputs([target, report], [*paths, stations], force)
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
    found = read_samples(paths, columns, "--")

    selection = fit_file(found, kernels)
    section = with_parameters(None, selection.best.model)
    variogram = variogram_bins(selection)
    mapped = selection.swings[selection.kernel].mapped
    notices = swing_notices(found.readings.values, mapped, Span(), selection.best.model)
    for notice in notices:
        logger.warning("%s", notice)

    target.parent.mkdir(parents=True, exist_ok=True)
    fit_page(found, selection, variogram, notices).write(report)
    comment = f"Fitted to {found.label}. Lengths in {unit_of(found)}, times in seconds."
    write_model(target, section, comment, log)
    return FitResult(
        model=section.model_dump(exclude_none=True),
        rmse=selection.best.validation.rmse,
        coverage=selection.best.validation.coverage,
        variogram=variogram,
        report=report,
        description=_describe(found, selection),
    )


def sample_paths(samples: SamplePaths) -> list[Path]:
    """One file, or several, as a list."""
    names = [samples] if isinstance(samples, str | PathLike) else list(samples)
    if not names:
        raise InputError("samples: is an empty list. Name at least one file.")
    return [Path(name) for name in names]


def sample_columns(
    path: Path,
    *,
    missing: Iterable[float],
    where: str | Iterable[str],
    stations: str | PathLike[str] | None = None,
    log: bool = False,
    **others: str | int | None,
) -> SampleColumns:
    """The arguments that say how to read the file at `path`, checked as a mission's would be."""
    keys = {
        "stations": str(stations) if stations else None,
        "missing": list(missing) or None,
        "log": log or None,
        "where": ([where] if isinstance(where, str) else list(where)) or None,
    }
    return validate_section(SampleColumns, others | keys, path)


def fit_file(found: SampleFile, kernels: Sequence[str] = CANDIDATES) -> Selection:
    """Fits each kernel to a file's samples. Errors and warnings name the file."""
    with naming(found.name):
        return fit_readings(found.readings, kernels, found.name)


def _describe(found: SampleFile, selection: Selection) -> str:
    validation = selection.best.validation
    lines = [
        describe_samples(found),
        f"Model: {describe_model(selection.best.model)}",
        f"Leave-out RMSE {validation.rmse:.4g}, with {validation.coverage:.0%} of the samples in "
        "their 95% interval",
    ]
    return "\n".join(lines)
