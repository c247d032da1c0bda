"""A file of measurements as a table, with what its format says of the columns."""

from dataclasses import dataclass

from sampling_planner.io.readers.positions import Positions
from sampling_planner.io.readers.tabular.table import Table


@dataclass(frozen=True)
class SampleTable:
    """What is None is found from the user's options and the columns' names."""

    table: Table
    positions: Positions | None = None
    value: int | None = None  # the column
    time: int | None = None  # the column
    positions_from: str | None = None  # for people, such as 'GPS.Lng and GPS.Lat, joined by time'
    part: str | None = None  # for people, of a file that may have several: "the sheet 'June'"
    dropped: int = 0  # readings that the format's reader has left out of the table, with a warning
