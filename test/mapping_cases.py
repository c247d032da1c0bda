"""Maps the small invented files in cases/."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
import yaml

import sampling_planner
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.samples import SampleFile, read_samples
from sampling_planner.io.readers.targets import read_targets

CASES = Path(__file__).with_name("cases")
# With these options, the 36 samples of clean_lonlat.csv give 6.110 ± 0.028.
REF = {"model": "model.yaml", "at": "at_lonlat.csv"}


class Mapped(NamedTuple):
    summary: dict
    means: np.ndarray
    deviations: np.ndarray


class Kriged(NamedTuple):
    found: SampleFile
    means: np.ndarray
    deviations: np.ndarray


def mapped(tmp_path, name, value, **options):
    """The whole command, at the points of `at` or in the grid's cells. It takes a second or two.

    Files are named within cases/, or by a whole path.
    """
    files = {key: CASES / options[key] for key in ("model", "at", "region") if key in options}
    out = tmp_path / "map"
    result = sampling_planner.map(CASES / name, value, out, force=True, **options | files)
    if "at" in options:
        table = np.atleast_1d(np.genfromtxt(out / "estimate.csv", delimiter=",", names=True))
        return Mapped(result.summary, table["mean"], np.sqrt(table["variance"]))
    with rasterio.open(out / "estimate.tif") as raster:
        means, variances = (raster.read(band, masked=True).compressed() for band in (1, 2))
    return Mapped(result.summary, means, np.sqrt(variances))


def kriged(name, value, at, model=None, **options):
    """As `mapped`, but in milliseconds, since it writes no report. Without a model, it fits one."""
    keys = model and yaml.safe_load((CASES / model).read_text())["model"]
    columns = SampleColumns(value=value, **options)
    found = read_samples(CASES / name, columns, "--", timed=keys and "time" in keys)
    points, values, times = found.readings.points, found.readings.values, found.readings.times
    targets = read_targets(CASES / at, found, columns, times.max())
    if keys:
        field = sampling_planner.Model.from_dict(keys)
    else:
        field = sampling_planner.Model.fit(points, values)
    moments = {"times": times, "when": targets[:, 2]} if found.time_label else {}
    estimate = field.predict(points, values, targets[:, :2], **moments)
    return Kriged(found, estimate.mean, np.sqrt(estimate.variance))
