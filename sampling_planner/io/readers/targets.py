"""Where and when a map is asked for."""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.coordinates import Projection
from sampling_planner.io.readers.positions import read_positions
from sampling_planner.io.readers.samples import SampleFile, naming, project
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.readers.tabular.time_columns import TimeColumns


def read_targets(path: Path, samples: SampleFile, columns: SampleColumns, moment: float) -> Floats:
    """Sites (n, 3) in the file's order. Its columns are named as the samples', or as usual."""
    with naming(path):
        table = Table(path)
        x, y = columns.x, columns.y
        if not {str(x).casefold(), str(y).casefold()} <= {name.casefold() for name in table.names}:
            x = y = None
        if not table.names and table.width > 3:
            x, y = columns.x, columns.y
        own = samples.projection
        positions = read_positions(table, x, y, columns.crs, "--")
        # The answers go by row, so none can be left out.
        for line in table.lines[~positions.known]:
            raise InputError(f"{path}, line {line}: has no position. Correct or delete it.")
        source = positions.source(positions.known)
        if source.crs is None and own.source is not None and own.source.is_geographic:
            is_degrees = np.abs(source.points).max() <= 360
            projection = own if is_degrees else Projection(own.target, own.target)
        elif source.crs is None and (columns.crs is not None or own.target is None):
            projection = own
        else:
            projection = project(source, None, own.name, "--crs")
        site = shapely.multipoints(samples.readings.places).convex_hull
        projection.check_near(source.points, site.buffer(samples.readings.size + 1), "the samples")
        sites = np.column_stack([projection(source.points), np.full(len(table), moment)])
        names = [name.casefold() for name in table.names]
        if samples.time_label and samples.time_label.casefold() in names:
            column = names.index(samples.time_label.casefold())
            sites[:, 2] = TimeColumns(table, column).read(samples.time_spelling)[0]
            for line in table.lines[np.isnan(sites[:, 2])]:
                raise InputError(f"{path}, line {line}: has no time. Correct or delete it.")
        return sites


def read_moment(when: str | float, samples: SampleFile) -> float:
    if samples.time_label is None:
        raise InputError("--when: the field does not change. Name the samples' --time column.")
    seconds = math.nan
    with suppress(ValueError):
        seconds = samples.time_spelling.seconds(str(when))
    known = samples.readings.times
    if not abs(seconds - known.mean()) <= 100 * np.ptp(known):
        raise InputError(
            f"--when: '{when}' is no time near the samples'. Write it as the file does."
        )
    return float(seconds)
