"""Tells a user what a log holds."""

import re
import textwrap
from collections.abc import Iterable

from sampling_planner.io.readers.logs.streams import Field, Log, Stream

# So many streams are shown with their fields, and the others by name in at most so many lines.
LISTED_STREAMS = 15
_MOST_WRAPPED_LINES = 25
_WIDTH = 100
# In the names of what people map, and of what only serves the vehicle.
_MEASURED = re.compile(
    r"depth|sonar|range|dist|temp|baro|press|humid|hygro|wind|water|salin|conduct|oxy|turb|mag",
    re.IGNORECASE,
)
_BOOKKEEPING = re.compile(
    r"^time(us|ms|_|$)|stamp|covariance|^(header|layout)\.|device_id", re.IGNORECASE
)


def contents(log: Log) -> str:
    """A line for each stream, with its number of messages and its fields."""
    streams = likely_first(log.streams)
    lines = ["The log has these streams, with so many messages, and these fields:"] * bool(streams)
    # Further sensors of one kind would only repeat the fields.
    firsts = {(stream.name, stream.main and stream.instance): stream for stream in streams[::-1]}
    shown = [stream for stream in streams if stream in firsts.values()][:LISTED_STREAMS]
    for stream in shown:
        line = f"{stream.label} ({stream.count:,}): {', '.join(_measured_first(stream))}"
        lines.append(f"  {textwrap.shorten(line, _WIDTH - 2, placeholder=' ...')}")
    if others := [stream.label for stream in streams if stream not in shown]:
        lines.append(_wrapped("Name one of the others to see its fields:", others))
    if log.unreadable:
        lines.append(_wrapped("These cannot be read. Name one to see why:", [*log.unreadable]))
    if streams:
        example = Field(streams[0], _measured_first(streams[0])[0]).label
        lines.append(f"Name a field as in '{example}'.")
    return "\n".join(lines)


def likely_first(streams: Iterable[Stream]) -> list[Stream]:
    """Sounders, then other sensors, then the rest, each with the most messages first."""
    return sorted(
        streams,
        key=lambda stream: (
            stream.depth_rank is None,
            stream.depth_rank,
            stream.main is None,
            not _MEASURED.search(stream.name),
            stream.track is None or stream.track.rank is None,
            not any(map(_MEASURED.search, fields_of(stream))),
            -stream.count,
        ),
    )


def fields_of(stream: Stream) -> list[str]:
    """Those that someone might map."""
    return [name for name in stream.fields if not _BOOKKEEPING.search(name)] or [*stream.fields]


def _measured_first(stream: Stream) -> list[str]:
    return sorted(
        fields_of(stream), key=lambda name: (name != stream.main, not _MEASURED.search(name))
    )


def _wrapped(heading: str, names: list[str]) -> str:
    text = f"{heading} {', '.join(names)}"
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ", max_lines=_MOST_WRAPPED_LINES)
