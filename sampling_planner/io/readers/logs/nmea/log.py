"""The streams of an NMEA 0183 log."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from sampling_planner.io.readers.logs import conventions
from sampling_planner.io.readers.logs.nmea import fields
from sampling_planner.io.readers.logs.nmea.clock import FIXES, Clock
from sampling_planner.io.readers.logs.nmea.sentences import Sentences, find_sentences
from sampling_planner.io.readers.logs.streams import Log, Records, Stream

# The best first: below the surface if DPT has an offset, the same, the transducer, the keel.
_DEPTHS = ("DPT", "DBS", "DBT", "DBK")
_MAIN_FIELDS = {
    **dict.fromkeys(_DEPTHS, "depth"),
    "MTW": "temperature",
    "XDR": "value",
    "MWV": "wind_speed",
}
# So many sentences, from all over the log, show which cells hold numbers.
_PROBED = 500


def read(path: Path) -> Log:
    """Skips the sentences that are damaged, with a warning."""
    groups = find_sentences(path)
    clock = Clock(groups)
    return Log([_stream(group, clock) for group in groups], clock.calendar, is_text=True)


def _stream(group: Sentences, clock: Clock) -> Stream:
    kind = group.kind
    probed = list(group.cells(slice(None, None, 1 + len(group.spans) // _PROBED)))
    parsers = fields.parsers(kind, width=max(map(len, probed)))
    main = _MAIN_FIELDS.get(kind)
    note = None
    if kind == "DPT":
        main, note = _depth_by_offset(np.array([parsers["offset"](cells) for cells in probed]))
    elif kind == "DBK":
        note = "the depths of DBK are below the keel, and not below the surface."
    expected = {main, "lat", "lon"} if kind in FIXES else {main}
    names = [
        name
        for name, parse in parsers.items()
        if name in expected or not all(math.isnan(parse(cells)) for cells in probed)
        if name != "depth_below_surface" or name == main
    ]
    rank = FIXES.index(kind) if kind in FIXES else None
    return Stream(
        name=kind,
        fields=names,
        count=len(group.spans),
        load=partial(_load, group, clock, parsers),
        instance=group.name,
        sender=group.talker,
        main=main,
        depth_rank=_DEPTHS.index(kind) if kind in _DEPTHS else None,
        # Each kind of fix says for itself whether it is valid.
        track=conventions.degree_track(names, rank, checks=conventions.FLAGS),
        units=dict.fromkeys(("depth", "depth_below_surface"), "m"),
        note=note,
    )


def _depth_by_offset(offsets: np.ndarray) -> tuple[str, str | None]:
    """The field of DPT that is nearest to the water's depth, and what to say about it."""
    if np.any(offsets > 0):
        return "depth_below_surface", (
            f"the transducer's offset of {np.median(offsets[offsets > 0]):g} m is added, so depths "
            "are below the surface. DPT.depth has them as they were logged."
        )
    if np.any(offsets < 0):
        return "depth", (
            f"depths are below the transducer. The offset of {np.median(offsets[offsets < 0]):g} m "
            "to the keel is not applied."
        )
    return "depth", None


def _load(
    group: Sentences,
    clock: Clock,
    parsers: Mapping[str, fields.Parser],
    names: Sequence[str],
    part: slice,
) -> Records:
    columns = {name: group.column(parsers[name], part) for name in names}
    return Records(clock.times(group)[part], group.spans[part, 2], columns)
