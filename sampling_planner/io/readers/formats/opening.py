"""Opens a file of measurements with the reader for its kind."""

from pathlib import Path

from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.sample_table import SampleTable
from sampling_planner.io.readers.tabular.text_table import TextTable


def open_samples(path: Path, columns: SampleColumns, prefix: str) -> SampleTable:
    """`prefix` makes an option's name in messages."""
    return SampleTable(TextTable(path))
