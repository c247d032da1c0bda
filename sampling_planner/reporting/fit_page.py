"""What a report says about a fitted model."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri

from sampling_planner.model.fitting.selection import Selection
from sampling_planner.model.fitting.validation import Validation
from sampling_planner.model.fitting.variogram import Variogram, space_variogram, time_variogram
from sampling_planner.reporting.figures import literal, new_axes
from sampling_planner.reporting.page import Panel, Table


def fit_headlines(selection: Selection) -> dict[str, str]:
    model, validation = selection.best.model, selection.best.validation
    shown = {"Kernel": selection.kernel, "Variance": f"{model.variance:.4g}"}
    shown["Noise variance"] = f"{model.noise_variance:.3g}"
    for suffix, kernel in (("", model.space), (" in time [s]", model.time)):
        for name, value in kernel.parameters.items() if kernel else ():
            shown[name.replace("_", " ").capitalize() + suffix] = f"{value:.4g}"
    return shown | {
        "Leave-out RMSE": f"{validation.rmse:.4g}",
        "Left out, in the 95% interval": f"{validation.coverage:.1%}",
    }


def fit_notices(selection: Selection) -> list[str]:
    model, validation, readings = (
        selection.best.model,
        selection.best.validation,
        selection.readings,
    )
    notices = []
    if validation.rmse > 0.95 * readings.values.std():
        notices.append(
            "The model predicts hardly better than the mean of all samples. They lie too far apart "
            "for this field, or the readings are mostly noise."
        )
    elif model.space.half_distance > readings.size / 2:
        notices.append(
            "The correlation reaches across the whole site, so the variance and the length scale "
            "are uncertain. Maps within the sampled area are still sound."
        )
    if validation.coverage < 0.95 - 3 * np.sqrt(0.0475 / len(validation.observed)) - 0.01:
        notices.append(
            f"Only {validation.coverage:.0%} of the left-out samples lie in their 95% interval, so "
            "the variances are too small in places. Look for outliers, or try the logarithm."
        )
    return notices


def kernel_table(selection: Selection) -> Table:
    rows = [
        [
            name + " (chosen)" * (name == selection.kernel),
            *(f"{v:.4g}" for v in (*model.space.parameters.values(), model.variance)),
            f"{model.noise_variance:.3g}",
            f"{validation.rmse:.4g}",
            f"{validation.coverage:.1%}",
            f"{validation.log_score:.3f}",
        ]
        for name, candidate in selection.candidates.items()
        for model, validation in [(candidate.model, candidate.validation)]
    ]
    left_out = "all samples at its own position"
    if selection.buffer:
        left_out = (
            f"the samples within about {selection.buffer:.2g} of it. The samples lie on tracks, "
            "and that is how far the map's cells are from them"
        )
    caption = f"Each sample is predicted without {left_out}. The lowest log score wins."
    header = ["Kernel", "Scale", "Variance", "Noise", "RMSE", "In the 95% interval", "Log score"]
    return Table("Kernels", caption, header, rows)


def fit_panels(selection: Selection, label: str, unit: str) -> list[Panel]:
    model, validation, readings = (
        selection.best.model,
        selection.best.validation,
        selection.readings,
    )
    caption = "Half the mean squared difference of pairs of samples. Larger dots hold more pairs."
    variogram = _variogram(space_variogram(readings, model), f"distance [{unit}]")
    panels = [Panel("Variogram", caption, variogram)]
    if model.time:
        variogram = _variogram(time_variogram(readings, model), "time apart [s]")
        panels.append(Panel("Variogram in time", "The same for pairs close in space.", variogram))
    return [
        *panels,
        Panel(
            "Leave-out error", "Perfect predictions lie on the line.", _scatter(validation, label)
        ),
        Panel(
            "Calibration",
            "How often a left-out sample lies in its interval. Below the line is overconfident.",
            _calibration(validation),
        ),
    ]


def _variogram(variogram: Variogram, label: str) -> Figure:
    figure, axes = new_axes(3.8)
    sizes = 10 + 70 * variogram.pairs / variogram.pairs.max(initial=1)
    axes.scatter(variogram.lags, variogram.semivariances, sizes, label="samples")
    axes.plot(variogram.lags, variogram.modelled, "C1", label="model")
    axes.set(xlabel=label, ylabel="semivariance", xlim=0, ylim=0)
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def _scatter(validation: Validation, label: str) -> Figure:
    figure, axes = new_axes(3.8)
    axes.plot(validation.observed, validation.predicted, ".", alpha=0.6)
    axes.axline((validation.observed.mean(),) * 2, slope=1, color="0.4", linewidth=1)
    axes.set(xlabel=literal(f"measured {label}"), ylabel="predicted without it")
    return figure


def _calibration(validation: Validation) -> Figure:
    figure, axes = new_axes(3.8)
    claimed = np.linspace(0, 0.99, 100)
    held = (np.abs(validation.standard_errors) <= ndtri((1 + claimed[:, None]) / 2)).mean(axis=1)
    axes.plot(100 * claimed, 100 * held)
    axes.plot([0, 100], [0, 100], color="0.4", linewidth=1)
    axes.set(xlabel="probability of the interval [%]", ylabel="samples in it [%]")
    axes.grid(alpha=0.3)
    return figure
