"""Shows where the outliers are, and how far they stand out."""

from typing import Any

import numpy as np

from sampling_planner.geometry.grid import box_around
from sampling_planner.model.outliers.screening import Outliers
from sampling_planner.model.readings import Readings
from sampling_planner.reporting.figures import chart_axes, literal, map_axes
from sampling_planner.reporting.map_panels import MAX_COLOURED_DOTS
from sampling_planner.reporting.page import Panel

_MARK: dict[str, Any] = {"color": "C3", "marker": "x", "linestyle": "none", "markersize": 6}


def outlier_panels(used: Readings, outliers: Outliers, label: str, unit: str) -> list[Panel]:
    """None if there are no outliers. `label` names the values, and `unit` the lengths."""
    if not len(outliers):
        return []
    title = "Spikes" if outliers.are_spikes else "Outliers"
    fate = "left out of" if outliers.are_dropped else "used for"
    shown = np.arange(0, len(used), len(used) // MAX_COLOURED_DOTS + 1)
    dot_size = float(np.clip(100 / np.sqrt(len(shown) + 1), 1, 5))
    found = outliers.readings

    where = map_axes(box_around(np.vstack([used.points[shown], found.points])), unit)
    where.plot(*used.points[shown].T, ".", color="0.6", markersize=dot_size)
    where.plot(*found.points.T, **_MARK)

    values = chart_axes()
    rows = np.flatnonzero(outliers.kept(len(used) + outliers.dropped))
    values.plot(rows[shown] + 1, used.values[shown], ".", color="0.4", markersize=dot_size)
    values.plot(outliers.rows + 1, found.values, **_MARK)
    values.set(xlabel="reading, in order", ylabel=literal(label))
    values.grid(alpha=0.3)
    return [
        Panel(
            title, f"Crosses mark the {len(outliers):,} readings, which are {fate} the map.", where
        ),
        Panel(f"{title} among the values", "The same readings, beside all others.", values),
    ]
