"""The positions in one stream, and which of them can be trusted."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.io.readers.logs.joining import latest
from sampling_planner.io.readers.logs.streams import Records, Stream, Track


@dataclass(frozen=True)
class FixTuning:
    """When a fix is a glitch, which would drag the readings on both sides of it along."""

    # The steps to it and back are this many times as long as those around them.
    glitch_steps: float = 10
    # [m] Shorter steps count as this long, since a vehicle may stand still.
    least_step: float = 5


FIXES = FixTuning()
_METRES_PER_DEGREE = 111_000
# Autopilots log degrees times this.
_AUTOPILOT_SCALE = 1e7


@dataclass(frozen=True)
class Fixes:
    """The messages (m,) of a stream of positions."""

    records: Records
    points: Floats  # (m, 2), NaN where a message has no good fix
    in_degrees: bool

    @classmethod
    def of(cls, stream: Stream, track: Track) -> "Fixes":
        """Reads the track's fields of the stream."""
        checks = stream.applying(track.checks)
        records = stream.read([track.x, track.y], checks)
        points = np.column_stack([records.columns[track.x], records.columns[track.y]])
        bad = ~np.isfinite(points).all(axis=1)
        for check in checks:
            bad |= check.failed(records)
        if track.in_degrees:
            bad |= (points == 0).all(axis=1)
            if not bad.all() and np.median(np.abs(points[~bad]).max(axis=1)) > 360:
                points /= _AUTOPILOT_SCALE
            bad |= (np.abs(points) > [360, 90]).any(axis=1)
        points[bad] = np.nan
        without_columns = Records(records.times, records.lines, {}, records.received)
        return cls(without_columns, points, track.in_degrees)

    @property
    def good(self) -> Mask:
        """Which messages (m,) have a good fix."""
        return np.isfinite(self.points[:, 0])

    def are_lost(self, times: Floats, fix_times: Floats) -> Mask:
        """At which times (n,) the latest message said that there was no fix."""
        return latest(times, fix_times, self.good.astype(float)) == 0

    def glitches(self) -> Mask:
        """Which fixes (m,) jump far off the track and straight back."""
        rows = np.flatnonzero(self.good)
        found = np.full(len(self.points), False)
        points = self.points[rows]
        if len(points) > 2:
            steps = np.pad(metres_apart(points[:-1], points[1:], self.in_degrees), 1)
            across = metres_apart(points[:-2], points[2:], self.in_degrees)
            around = np.maximum(np.maximum(steps[:-3], steps[3:]), across).clip(FIXES.least_step)
            found[rows[1:-1]] = np.minimum(steps[1:-2], steps[2:-1]) > FIXES.glitch_steps * around
        return found


def metres_apart(points: Floats, others: Floats, in_degrees: bool) -> Floats:
    """Roughly the distances (n,) between points (n, 2) and others (n, 2) or (2,)."""
    east, north = (points - others).T
    if not in_degrees:
        return np.hypot(east, north)
    east = ((east + 180) % 360 - 180) * np.cos(np.radians(points[:, 1]))
    return _METRES_PER_DEGREE * np.hypot(east, north)
