"""Reads a table that is given as text, without a file or a map."""

from pathlib import Path

from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.formats.opening import open_samples
from sampling_planner.io.readers.sample_rows import read_rows
from sampling_planner.io.readers.sample_table import SampleTable
from sampling_planner.io.readers.tabular.text_table import TextTable


def rows_in(content, timed=None, **columns):
    """The usable rows of a text, or of the file at a path."""
    options = SampleColumns(**columns)
    if isinstance(content, Path):
        opened = open_samples(content, options, "--")
    else:
        opened = SampleTable(TextTable(Path("log.csv"), content))
    return read_rows(opened, options, "--", timed)


def as_text(header, rows, separator=","):
    lines = [separator.join(map(str, row)) for row in rows]
    return "\n".join([header, *lines, ""])
