"""Chooses the stream of positions for a stream of readings, and joins the two."""

import logging
from dataclasses import dataclass
from itertools import groupby, takewhile
from pathlib import Path

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.logs.conventions import FIX_CHECKS, LATITUDES, LONGITUDES, leaf
from sampling_planner.io.readers.logs.fixes import Fixes, metres_apart
from sampling_planner.io.readers.logs.joining import positions_at, shared_clock
from sampling_planner.io.readers.logs.naming import fields_named, streams_named
from sampling_planner.io.readers.logs.streams import Log, Records, Stream, Track

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class LocatingTuning:
    """How one stream of positions is chosen from several."""

    # One is good enough if it places this share of the readings that the best could.
    enough: float = 0.9
    # One that covers less than this share of another's extent is a base station's.
    standing: float = 0.1
    # [m] Two that are usually farther apart than this are not on one vehicle.
    apart: float = 10
    # [s] A vehicle's own estimate of its position holds this long before and after a fix.
    coasting: float = 3


LOCATING = LocatingTuning()


@dataclass(frozen=True)
class Located:
    """Where the readings (n,) were taken, according to one stream."""

    stream: Stream
    track: Track
    points: Floats  # (n, 2), NaN where there is no good fix
    warnings: list[str]  # for the user, if this stream is the one that is used

    @property
    def known(self) -> Mask:
        """Which readings (n,) have a position."""
        return np.isfinite(self.points[:, 0])

    @property
    def extent(self) -> float:
        """How far the readings usually are from their middle, in metres."""
        points = self.points[self.known]
        distances = metres_apart(points, np.median(points, axis=0), self.track.in_degrees)
        return float(np.quantile(distances, LOCATING.enough))


class Locator:
    """Finds the positions of the `records` of a stream. `prefix` makes an option's name."""

    def __init__(self, path: Path, log: Log, stream: Stream, records: Records, prefix: str) -> None:
        self._path = path
        self._log = log
        self._stream = stream
        self._records = records
        self._prefix = prefix
        self._options = f"{prefix}x and {prefix}y"

    def locate(self, columns: SampleColumns) -> Located:
        """By the fields that the user named, or else by the best that the log has."""
        if columns.x is None and columns.y is None:
            found = self._best()
        elif columns.x is None or columns.y is None:
            raise InputError(f"give both {self._options}, or neither.")
        else:
            found = self._named(str(columns.x), str(columns.y))
        for warning in found.warnings:
            logger.warning("%s: %s", self._path, warning)
        return found

    def _best(self) -> Located:
        tried: list[Located] = []
        for in_degrees in (True, False):
            for group in self._candidates(in_degrees):
                joined = [self._vouched(self._join(stream, track)) for stream, track in group]
                tried.append(self._one_of(joined))
                if tried[-1].known.mean() >= LOCATING.enough:
                    break
            if any(found.known.any() for found in tried):
                break
        if not tried:
            raise InputError(
                f"has no positions for {self._stream.label}. If a stream holds some, name its "
                f"fields with {self._options}."
            )
        found = _most_complete(tried)[0]
        if not found.track.in_degrees and found.known.any():
            found.warnings.append(
                f"has no good fix in degrees, so the positions are the local x and y of "
                f"{found.stream.label}, which may drift."
            )
        return found

    def _candidates(self, in_degrees: bool) -> list[list[tuple[Stream, Track]]]:
        """The tracks of the readings' own vehicle, in groups of one rank. The best come first."""
        own = self._stream.track
        groups = [[(self._stream, own)]] if own and own.in_degrees == in_degrees else []
        others = [
            (stream, stream.track)
            for stream in self._log.streams
            if stream.track and stream.track.rank is not None
            if stream.track.in_degrees == in_degrees
        ]
        closest = max((self._closeness(stream) for stream, _ in others), default=0)
        others = [pair for pair in others if self._closeness(pair[0]) == closest]
        others = [pair for pair in others if pair[0] is not self._stream]
        others.sort(key=lambda pair: pair[1].rank or 0)
        return groups + [list(group) for _, group in groupby(others, lambda pair: pair[1].rank)]

    def _closeness(self, stream: Stream) -> int:
        """How many parts at the start of its owner are those of the readings'."""
        return sum(takewhile(bool, map(str.__eq__, stream.owner, self._stream.owner)))

    def _one_of(self, equals: list[Located]) -> Located:
        """Of several receivers, one that has a fix and moves."""
        equals = _most_complete(equals)
        if len(equals) == 1 or not equals[0].known.any():
            return equals[0]
        widest = max(each.extent for each in equals)
        found, *others = [each for each in equals if each.extent >= LOCATING.standing * widest]
        for other in others:
            apart = metres_apart(found.points, other.points, found.track.in_degrees)
            if np.sum(apart > LOCATING.apart) > np.sum(apart <= LOCATING.apart):
                found.warnings.append(
                    f"{found.stream.label} and {other.stream.label} are not at the same place. "
                    f"The first is used, unless {self._options} name the other."
                )
        return found

    def _named(self, x: str, y: str) -> Located:
        named = streams_named(self._log.streams, x) if x == y else []
        choices = [(stream, stream.track) for stream in named if stream.track]
        if not choices:
            xs = fields_named(self._log, x, f"{self._prefix}x", self._stream)
            ys = dict(fields_named(self._log, y, f"{self._prefix}y", self._stream))
            choices = [
                (stream, self._track_of(stream, name, ys[stream]))
                for stream, name in xs
                if stream in ys and name != ys[stream]
            ]
        if not choices:
            raise InputError(f"{self._options} must be two fields of one stream.")
        closest = max(self._closeness(stream) for stream, _ in choices)
        return self._one_of(
            [self._join(*choice) for choice in choices if self._closeness(choice[0]) == closest]
        )

    def _track_of(self, stream: Stream, x: str, y: str) -> Track:
        if leaf(x) in LATITUDES and leaf(y) in LONGITUDES:
            raise InputError(f"{self._prefix}x is the longitude and {self._prefix}y the latitude.")
        return Track(
            x,
            y,
            in_degrees="lat" in leaf(y) and any(word in leaf(x) for word in LONGITUDES),
            rank=None,
            checks=stream.track.checks if stream.track else FIX_CHECKS,
        )

    def _join(self, stream: Stream, track: Track) -> Located:
        fixes = Fixes.of(stream, track)
        if stream is self._stream:
            return Located(stream, track, fixes.points, [])
        warnings = []
        times, fix_times, disagreement = shared_clock(self._records, fixes.records)
        if disagreement:
            warnings.append(
                f"the stamps of {self._stream.label} and {stream.label} differ by "
                f"{disagreement:,.0f} s, so they are joined by when they were recorded."
            )
        glitches = fixes.glitches()
        if glitches.any():
            warnings.append(
                f"ignored {glitches.sum()} of {len(glitches)} fixes in {stream.label}, which jump "
                f"off the track, such as in {self._log.line_word(stream)} "
                f"{fixes.records.lines[glitches][0]}."
            )
        points = positions_at(
            times, fix_times[~glitches], fixes.points[~glitches], in_degrees=track.in_degrees
        )
        points[fixes.are_lost(times, fix_times)] = np.nan
        return Located(stream, track, points, warnings)

    def _vouched(self, found: Located) -> Located:
        """An autopilot goes on estimating its position without a fix, and soon is wrong."""
        if found.track.is_receiver or not found.track.in_degrees or not found.known.any():
            return found
        receivers = [
            Fixes.of(stream, stream.track)
            for stream in self._log.streams
            if stream.track and stream.track.is_receiver and stream.owner == found.stream.owner
        ]
        has_fix = np.any([self._has_fix(fixes) for fixes in receivers], axis=0)
        if has_fix.any():
            found.points[~has_fix] = np.nan
        elif receivers:
            found.warnings.append(
                f"its GPS has no fix during the readings, so the positions in "
                f"{found.stream.label} rest on other sensors."
            )
        return found

    def _has_fix(self, fixes: Fixes) -> Mask:
        times, fix_times, _ = shared_clock(self._records, fixes.records)
        near = positions_at(times, fix_times, fixes.points, in_degrees=True, held=LOCATING.coasting)
        return np.isfinite(near[:, 0]) & ~fixes.are_lost(times, fix_times)


def _most_complete(choices: list[Located]) -> list[Located]:
    """Those that place nearly as many readings as any, in the same order."""
    most = max(choice.known.sum() for choice in choices)
    return [choice for choice in choices if choice.known.sum() >= LOCATING.enough * most]
