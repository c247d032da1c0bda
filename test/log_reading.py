"""Reads a log as `map` does, and compares it with the invented boat."""

import numpy as np
from log_writers import START, depth, place

from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.formats.opening import open_samples
from sampling_planner.io.readers.sample_rows import read_rows


def rows_of(path, value="depth", timed=True, **options):
    columns = SampleColumns(value=value, **options)
    return read_rows(open_samples(path, columns, "--"), columns, "--", timed)


def read(folder, content, value="depth", **options):
    """The ending of the file says nothing of its kind."""
    path = folder / "survey.dat"
    path.write_bytes(content)
    return rows_of(path, value, **options)


def assert_boat(rows, seconds, start=START, deeper=0):
    """The rows are the readings at just those times, at their places to 2 cm."""
    seconds = np.asarray(seconds, float)
    np.testing.assert_allclose(rows.times - start, seconds, atol=0.002)
    np.testing.assert_allclose(rows.values, depth(seconds) + deeper, atol=1e-6)
    np.testing.assert_allclose(rows.source.points.T, place(seconds), rtol=0, atol=2e-7)
