"""What a report says about a fitted model."""

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from sampling_planner.io.readers.samples import SampleFile
from sampling_planner.mission.model_file import model_block, with_parameters
from sampling_planner.model.fitting.selection import Candidate, Selection
from sampling_planner.model.fitting.validation import Validation
from sampling_planner.model.fitting.variogram import Variogram, space_variogram, time_variogram
from sampling_planner.reporting.figures import chart_axes, literal
from sampling_planner.reporting.fit_notices import fit_notices
from sampling_planner.reporting.map_panels import point_panel
from sampling_planner.reporting.outlier_panels import outlier_panels
from sampling_planner.reporting.page import Page, Panel, Table
from sampling_planner.reporting.sample_files import describe_samples, sample_notices, unit_of


def fit_page(
    found: SampleFile,
    selection: Selection,
    variogram: list[tuple[int, float, float]],
    notices: list[str],
) -> Page:
    """The report of a fit. The variogram has each bin's pairs, distance and semivariance."""
    unit = unit_of(found)
    readings = found.readings
    header = ["Pairs", f"Distance [{unit}]", "Semivariance"]
    rows = [[f"{pairs:,}", f"{lag:.7g}", f"{value:.7g}"] for pairs, lag, value in variogram]
    return Page(
        title=f"Model: {found.label}",
        subtitle=describe_samples(found),
        notices=[*sample_notices(found), *fit_notices(selection), *notices],
        headlines=fit_headlines(selection),
        leading_tables=[kernel_table(selection)],
        panels=[
            point_panel("Samples", readings.points, readings.values, found.label, unit),
            *outlier_panels(readings, found.outliers, found.label, unit),
            *fit_panels(selection, found.label, unit),
        ],
        tables=[Table("Variogram", "By bin.", header, rows)],
        appendix_title="The model",
        appendix=model_block(with_parameters(None, selection.best.model)),
    )


def fit_headlines(selection: Selection) -> dict[str, str]:
    """The chosen model's parameters and its validation as text, by their names."""
    model = selection.best.model
    validation = selection.best.validation
    parameters = dict(model.space.parameters)
    if model.time:
        parameters |= {f"{key} in time [s]": value for key, value in model.time.parameters.items()}
    return {
        "Kernel": selection.kernel,
        "Variance": f"{model.variance:.4g}",
        "Noise variance": f"{model.noise_variance:.3g}",
        **{key.replace("_", " ").capitalize(): _shown(value) for key, value in parameters.items()},
        "Leave-out RMSE": f"{validation.rmse:.4g}",
        "Left out, in the 95% interval": f"{validation.coverage:.1%}",
    }


def kernel_table(selection: Selection) -> Table:
    """A row for each kernel that was tried."""
    rows = [
        _kernel_row(f"{name} (chosen)" if name == selection.kernel else name, candidate)
        for name, candidate in selection.candidates.items()
    ]
    left_out = "all samples at its own position"
    if selection.buffer:
        left_out = (
            f"the samples within about {selection.buffer:.2g} of it. The samples lie on tracks, "
            "and that is how far the map's cells are from them"
        )
    caption = (
        f"Each sample is predicted without {left_out}. The lowest log score wins, unless its map "
        "swings far beyond the readings."
    )
    header = ["Kernel", "Scale", "Variance", "Noise", "RMSE", "In the 95% interval", "Log score"]
    return Table("Kernels", caption, header, rows)


def fit_panels(selection: Selection, label: str, unit: str) -> list[Panel]:
    """The variograms and the validation. `label` names the values, and `unit` the lengths."""
    model = selection.best.model
    validation = selection.best.validation
    caption = "Half the mean squared difference of pairs of samples. Larger dots hold more pairs."
    axes = _variogram(space_variogram(selection.readings, model), f"distance [{unit}]")
    panels = [Panel("Variogram", caption, axes)]
    if model.time:
        axes = _variogram(time_variogram(selection.readings, model), "time apart [s]")
        panels.append(Panel("Variogram in time", "The same for pairs close in space.", axes))
    caption = "Perfect predictions lie on the line."
    panels.append(Panel("Leave-out error", caption, _scatter(validation, label)))
    caption = "How often a left-out sample lies in its interval. Below the line is overconfident."
    panels.append(Panel("Calibration", caption, _calibration(validation)))
    return panels


def _shown(parameter: object) -> str:
    """A user's kernel may have parameters that are no numbers."""
    return f"{parameter:.4g}" if isinstance(parameter, float) else str(parameter)


def _kernel_row(name: str, candidate: Candidate) -> list[str]:
    model = candidate.model
    validation = candidate.validation
    return [
        name,
        ", ".join(map(_shown, model.space.length_parameters.values())),
        f"{model.variance:.4g}",
        f"{model.noise_variance:.3g}",
        f"{validation.rmse:.4g}",
        f"{validation.coverage:.1%}",
        f"{validation.log_score:.3f}",
    ]


def _variogram(variogram: Variogram, label: str) -> Axes:
    axes = chart_axes()
    sizes = 10 + 70 * variogram.pairs / variogram.pairs.max(initial=1)
    axes.scatter(variogram.lags, variogram.semivariances, sizes, label="samples")
    axes.plot(variogram.lags, variogram.modelled, "C1", label="model")
    axes.set(xlabel=label, ylabel="semivariance", xlim=0, ylim=0)
    axes.grid(alpha=0.3)
    axes.legend()
    return axes


def _scatter(validation: Validation, label: str) -> Axes:
    axes = chart_axes()
    middle = validation.observed.mean()
    axes.plot(validation.observed, validation.predicted, ".", alpha=0.6)
    axes.axline((middle, middle), slope=1, color="0.4", linewidth=1)
    axes.set(xlabel=literal(f"measured {label}"), ylabel="predicted without it")
    return axes


def _calibration(validation: Validation) -> Axes:
    axes = chart_axes()
    claimed = np.linspace(0, 0.99, 100)
    margins = ndtri((1 + claimed) / 2)
    held = (np.abs(validation.standard_errors) <= margins[:, None]).mean(axis=1)
    axes.plot(100 * claimed, 100 * held)
    axes.plot([0, 100], [0, 100], color="0.4", linewidth=1)
    axes.set(xlabel="probability of the interval [%]", ylabel="samples in it [%]")
    axes.grid(alpha=0.3)
    return axes
