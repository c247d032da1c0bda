"""Finds the field of a log that a user means."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from sampling_planner.errors import InputError
from sampling_planner.io.readers.logs.listing import contents, fields_of, likely_first
from sampling_planner.io.readers.logs.streams import RANGEFINDER, Field, Log, Stream
from sampling_planner.io.readers.tabular.table import LISTED_COLUMNS

_DEPTH = {"depth", "waterdepth"}
# Of a name to a wrong one, from 0 to 1. Among a log's thousands, some are always a little alike.
_LEAST_LIKENESS = 0.78


def key(name: str) -> str:
    """What all spellings of a name share: its letters and digits, without a unit in brackets."""
    return re.sub(r"\(.*\)\s*$|[\W_]", "", name).casefold()


def readings_named(log: Log, wanted: str | None, option: str) -> Iterator[list[Field]]:
    """The fields to try in turn, of which only a depth has several. Each has all its instances.

    `option` is where the user named it.
    """
    if wanted is None:
        raise InputError(f"name the reading with {option}. {contents(log)}")
    groups = _groups(log.streams, wanted)
    if not groups:
        raise _not_found(log, wanted, option)
    return (_of_one_kind(group, wanted, option) for group in groups)


def fields_named(log: Log, wanted: str, option: str, beside: Stream) -> list[Field]:
    """The instances of one field. That of the stream `beside`, or of its sensor, comes first."""
    own = next(iter(_groups([beside], wanted)), [])
    found = _of_one_kind(own, wanted, option) or next(readings_named(log, wanted, option))
    return sorted(
        found,
        key=lambda each: (
            each.stream.sender != beside.sender,
            each.stream.instance != beside.instance,
        ),
    )


def streams_named(streams: Iterable[Stream], wanted: str) -> list[Stream]:
    """Those that have that name, with or without their instance and their sender."""
    return [stream for stream in streams if key(wanted) in _spellings(stream)]


def _groups(streams: list[Stream], wanted: str) -> list[list[Field]]:
    """A sounder comes before whatever is called depth, and that before a mere rangefinder."""
    ranked = [(RANGEFINDER - 0.5, found) for found in _matches(streams, wanted)]
    for stream in streams:
        if key(wanted) in _DEPTH and stream.depth_rank is not None and stream.main is not None:
            ranked.append((stream.depth_rank, Field(stream, stream.main)))
    if not ranked and key(wanted) in _DEPTH:
        # Such as /sonar_depth, or a field called depth_m.
        fields = [Field(stream, name) for stream in streams for name in stream.fields]
        ranked = [
            (0, found)
            for found in fields
            if "depth" in key(found.label if found.name == found.stream.main else found.name)
        ]
    ranked.sort(key=lambda pair: pair[0])
    groups = groupby(ranked, key=lambda pair: pair[0])
    return [[found for _, found in group] for _, group in groups]


def _matches(streams: list[Stream], wanted: str) -> list[Field]:
    """The fields that fit the name best."""
    fields = [Field(stream, name) for stream in streams for name in stream.fields]
    spellings = {stream: _spellings(stream) for stream in streams}
    text = key(wanted)

    def is_in_full(found: Field) -> bool:
        name = key(found.name)
        # Some tools put the instance last, as in RFND.Dist[1].
        instance_last = key(found.stream.name + found.name + found.stream.instance)
        in_order = text.endswith(name) and text.removesuffix(name) in spellings[found.stream]
        return in_order or text == instance_last

    def is_main(found: Field) -> bool:
        return found.name == found.stream.main

    strictest_first: list[Callable[[Field], bool]] = [
        lambda found: found.label == wanted.strip(),
        is_in_full,
        lambda found: is_main(found) and text in spellings[found.stream],
        lambda found: is_main(found) and text in _endings(found.stream.label),
        lambda found: text in _endings(f"{found.stream.label}.{found.name}"),
    ]
    for fits in strictest_first:
        if text and (found := list(filter(fits, fields))):
            return found
    return []


def _spellings(stream: Stream) -> set[str]:
    """The keys of the stream's name."""
    senders = {"", stream.sender}
    instances = {"", stream.instance, stream.instance.zfill(2)}
    return {key(sender + stream.name + instance) for sender in senders for instance in instances}


def _endings(label: str) -> set[str]:
    """The keys of the last parts of a label: 'sonar' for '/boat/sonar', 'ph' for 'NVF[pH]'."""
    return {key(label[mark.end() :]) for mark in re.finditer(r"[./]|\[(?!\d+\])", label)}


def _of_one_kind(found: list[Field], wanted: str, option: str) -> list[Field]:
    """Raises unless the fields differ only in the number of the sensor, or in the sender."""
    kinds = {
        (each.stream.name, each.stream.instance.strip("0123456789"), each.name) for each in found
    }
    if len(kinds) > 1:
        labels = ", ".join(each.label for each in found[:LISTED_COLUMNS])
        raise InputError(f"{option}: '{wanted}' fits several fields. Choose from: {labels}.")
    return found


def _not_found(log: Log, wanted: str, option: str) -> InputError:
    for name, reason in log.unreadable.items():
        if key(wanted).startswith(key(name)):
            return InputError(f"{option}: {name} cannot be read: {reason}")
    named = [stream for stream in log.streams if key(wanted).startswith(key(stream.name))]
    stream = max(named, key=lambda stream: len(stream.name), default=None)
    if stream is not None and streams_named([stream], wanted):
        return InputError(
            f"{option}: name a field of {stream.label}, as in {stream.label}.FIELD. "
            f"It has: {', '.join(fields_of(stream))}."
        )
    # The likeliest last, so that it is the one that a bare name stands for.
    labels = {
        spelling.lower(): Field(stream, name).label
        for stream in reversed(likely_first(log.streams))
        for name in stream.fields
        for spelling in (name, f"{stream.label}.{name}")
    }
    if _groups(log.streams, "depth"):
        labels["depth"] = "depth"
    close = difflib.get_close_matches(wanted.lower(), labels, n=1, cutoff=_LEAST_LIKENESS)
    hint = f"Did you mean '{labels[close[0]]}'? " if close else ""
    return InputError(f"{option}: there is no '{wanted}'. {hint}{contents(log)}")
