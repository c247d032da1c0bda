"""The streams of an ArduPilot log, from its messages in either the binary or the text form."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.io.readers.logs import conventions
from sampling_planner.io.readers.logs.raw import Index
from sampling_planner.io.readers.logs.streams import (
    RANGEFINDER,
    Calendar,
    Check,
    Log,
    Records,
    Stream,
)

# The codes of fields that are no single number.
TEXT_CODES = "nNZa"
_DESCRIPTIONS = {"FMT", "FMTU", "UNIT", "MULT", "PARM", "FILE"}
# The autopilot's estimate is smoother than its receivers' fixes, and its spare estimate is not.
_TRACK_RANKS = {"POS": 0, "GPS": 1, "GPS2": 1, "AHR2": 2}
_RECEIVERS = {"GPS", "GPS2"}
_MAIN_FIELDS = {"DPTH": "Depth", "RFND": "Dist", "NVF": "Value", "TEMP": "Temp"}
_INSTANCE_FIELDS = {"I", "Inst", "Instance", "Name"}
_RANGEFINDER_GOOD = 4
_CHECKS = (
    Check("marked invalid", ("Stat",), lambda status: status != _RANGEFINDER_GOOD, "Dist"),
    Check("no signal", ("Quality",), conventions.drops_to_zero, "Dist"),
)
# [s] Each boot has a stretch this long on the log's clock. Later times are damage.
_BOOT_SPAN = 1e8
# [s] Messages are logged less late than this, so a longer step back is a new boot.
_LEAST_STEP_BACK = 2
# GPS time began on 6 January 1980, and has been 18 s ahead of UTC since 2017.
_GPS_EPOCH = 315_964_800 - 18
_WEEK_SECONDS = 604_800


class Messages(ABC):
    """All messages (n,) of one type."""

    name: str
    codes: dict[str, str]  # ArduPilot's letter for the type of each field
    places: Index  # (n,) where each starts in the file
    instance_field: str | None = None  # if the log says which it is

    @abstractmethod
    def columns(self, fields: Sequence[str], rows: Index | slice) -> list[np.ndarray]:
        """The numbers of each field in those messages, or the bytes of a field of text."""

    def lines(self, rows: Index) -> Index:
        """The numbers by which a user finds those messages."""
        return rows + 1

    @property
    def time_field(self) -> str | None:
        """The one with the time since the boot."""
        # In the GPS messages of before 2015, TimeMS is the time of the week.
        names = ["T"] if "Week" in self.codes else ["TimeUS", "TimeMS"]
        return next(filter(self.has_numbers, names), None)

    def boot_seconds(self, rows: Index | slice) -> Floats:
        """The time of those messages since the boot, if they have a field for it."""
        name = str(self.time_field)
        seconds = self.columns([name], rows)[0] / (1e6 if name == "TimeUS" else 1e3)
        return np.where(seconds < _BOOT_SPAN, seconds, np.nan)

    def has_numbers(self, *fields: str) -> bool:
        """Whether the messages have all those fields, and as numbers."""
        return all(name in self.codes and self.codes[name] not in TEXT_CODES for name in fields)


def log_of(all_messages: Sequence[Messages], is_text: bool) -> Log:
    """The log that the messages make up."""
    timed = [messages for messages in all_messages if messages.time_field and len(messages.places)]
    boots = _Boots(timed)
    streams = [
        stream
        for messages in timed
        if messages.name not in _DESCRIPTIONS
        for stream in _streams(messages, boots)
    ]
    return Log(streams, boots.calendar(timed), is_text)


class _Boots:
    """A file may hold several boots, and the time starts again with each."""

    def __init__(self, all_messages: Sequence[Messages]) -> None:
        steps_back: list[tuple[int, int]] = []
        for messages in all_messages:
            falls = _steps_back(messages.boot_seconds(slice(None)))
            steps_back += zip(messages.places[1:][falls], messages.places[:-1][falls], strict=True)
        # Every type of message shows the same boot, and the first to do so tells where it begins.
        starts = [0]
        for after, before in sorted(steps_back):
            if before >= starts[-1]:
                starts.append(after)
        self._starts = np.array(starts)

    def times(self, messages: Messages, rows: Index | slice) -> Floats:
        """The seconds of those messages on the log's clock."""
        boots = np.searchsorted(self._starts[1:], messages.places[rows], side="right")
        return messages.boot_seconds(rows) + _BOOT_SPAN * boots

    def calendar(self, all_messages: Sequence[Messages]) -> Calendar:
        """Each boot is dated by the time of its receivers."""
        starts = _BOOT_SPAN * np.arange(len(self._starts), dtype=float)
        offsets = -starts
        for messages in all_messages:
            names = ["GWk", "GMS"] if "GWk" in messages.codes else ["Week", "TimeMS"]
            if messages.name != "GPS" or not messages.has_numbers("Status", *names):
                continue
            status, week, milliseconds = messages.columns(["Status", *names], slice(None))
            times = self.times(messages, slice(None))
            ahead = _GPS_EPOCH + _WEEK_SECONDS * week + milliseconds / 1e3 - times
            dated = (status >= conventions.FIX_3D) & (week > 0) & np.isfinite(ahead)
            boots, firsts = np.unique(times[dated] // _BOOT_SPAN, return_index=True)
            for boot, part in zip(boots, np.split(ahead[dated], firsts[1:]), strict=False):
                if len(part) and 0 <= boot < len(offsets):
                    offsets[int(boot)] = np.median(part)
        return Calendar(starts, offsets)


def _steps_back(seconds: Floats) -> Mask:
    """Between which times (n - 1,) the clock falls and stays low, unlike at one damaged time."""
    padded = np.pad(seconds, 1, mode="edge")
    before = np.minimum(padded[:-3], padded[1:-2])
    before -= _LEAST_STEP_BACK
    return (padded[2:-1] < before) & (padded[3:] < before)


def _streams(messages: Messages, boots: _Boots) -> Iterator[Stream]:
    """One for each instance."""
    name = messages.name
    fields = list(filter(messages.has_numbers, messages.codes))
    is_receiver = name in _RECEIVERS
    track = conventions.degree_track(
        fields,
        _TRACK_RANKS.get(name),
        is_receiver=is_receiver,
        checks=[conventions.fix_check("Status")] * is_receiver,
    )
    main = _MAIN_FIELDS.get(name)
    main = main if main in fields else None
    for instance, rows in _instances(messages).items():
        yield Stream(
            name=name,
            fields=fields,
            count=len(rows),
            load=partial(_load, messages, boots, rows),
            instance=instance,
            main=main,
            depth_rank=_depth_rank(messages, rows) if main else None,
            checks=_CHECKS if name == "RFND" else (),
            track=track,
        )


def _instances(messages: Messages) -> dict[str, Index]:
    # As the second field, I is no controller's integral. A named value has its name third.
    usual = [name for name in list(messages.codes)[1:3] if name in _INSTANCE_FIELDS]
    usual = [name for name in usual if messages.codes[name] in "BbN"]
    field = messages.instance_field or next(iter(usual), None)
    if field is None:
        return conventions.all_rows(len(messages.places))
    return conventions.rows_by_instance(messages.columns([field], slice(None))[0])


def _depth_rank(messages: Messages, rows: Index) -> int | None:
    if messages.name == "DPTH":
        return 0
    if messages.name == "RFND" and messages.has_numbers("Orient"):
        faces_down = np.any(messages.columns(["Orient"], rows)[0] == conventions.DOWN)
        return RANGEFINDER if faces_down else None
    return None


def _load(
    messages: Messages, boots: _Boots, rows: Index, fields: Sequence[str], part: slice
) -> Records:
    rows = rows[part]
    columns = dict(zip(fields, messages.columns(fields, rows), strict=True))
    return Records(boots.times(messages, rows), messages.lines(rows), columns)
