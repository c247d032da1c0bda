"""Averages of the readings along a track, each of which counts as one sample.

Readings close together share their errors, so a mean of many is taken to be no better than one.
The averages depend on the track and not on the rate, and so does the variance that a map promises.
"""

import math
from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Ints
from sampling_planner.model.field import FieldModel
from sampling_planner.model.readings import Readings


@dataclass(frozen=True)
class Stretching:
    """How long a stretch of track is that gives one average."""

    # As shares of the distance at which the correlation is a half. The usual one costs under 1%
    # of the real error on the reference fields. The longest is taken only to save time.
    usual: float = 1 / 16
    longest: float = 1 / 3
    # As shares of the gap between tracks. Beyond the first, finer averages change no map.
    gap_shares: tuple[float, float] = (1 / 10, 1 / 4)
    # A model that has yet to be fitted says nothing, so the gap alone sets the length.
    gap_share_to_fit: float = 1 / 8
    least_to_fit: int = 300  # averages, however short the tracks are
    few: int = 1_000  # averages; so many are mapped in no time, so none is made longer
    most: int = 20_000  # averages; more would take minutes to map


STRETCHING = Stretching()


@dataclass(frozen=True)
class Extent:
    """An average ends once its readings span this length or this time."""

    length: float
    seconds: float
    # Whether the middle reading stands for the average. A Bayesian model would take the lower
    # noise of a mean for a lower variance of the field, since it knows only their ratio.
    keeps_one: bool = False

    @classmethod
    def suiting(
        cls, model: FieldModel, *, area: float, distance: float, speed: float, is_guess: bool
    ) -> "Extent":
        """For tracks of a total `distance` over an `area`, driven at about that `speed`."""
        half_time = model.time.half_distance if model.time else math.inf
        half = min(model.space.half_distance, speed * half_time)
        gap = area / distance
        least = distance / STRETCHING.most
        if is_guess:
            length = min(STRETCHING.gap_share_to_fit * gap, distance / STRETCHING.least_to_fit)
            length = max(length, least)
        else:
            shortest, longest = (share * gap for share in STRETCHING.gap_shares)
            shortest = min(shortest, distance / STRETCHING.few)
            # Tracks over a changing field are driven again, so the gaps are wider than they look.
            length = min(STRETCHING.usual * half, math.inf if model.time else longest)
            length = min(max(length, shortest, least), STRETCHING.longest * half)
        seconds = max(STRETCHING.usual * half_time, 2 * length / speed)
        return cls(length, seconds, keeps_one=model.prior is not None)


def track_averages(track: Readings, extent: Extent) -> Readings:
    """Of one robot's readings, which must be in the order of their times."""
    if not len(track):
        return track
    firsts = first_readings(track, extent)
    counts = np.diff(firsts, append=len(track))
    if extent.keeps_one:
        return track[firsts + counts // 2]
    table = np.column_stack([track.sites.as_table(), track.values])
    means = np.add.reduceat(table, firsts) / counts[:, None]
    return Readings.single(track.sites.like_table(means[:, :-1]), means[:, -1])


def first_readings(track: Readings, extent: Extent) -> Ints:
    """Of each average. Lengths are taken from there, so that a fix's jitter does not add up."""
    points = track.points.tolist()
    times = track.times.tolist()
    firsts = [0]
    # What the last stretch was too long by comes off the next, so that the rate does not matter.
    excess = 0.0
    for index, point in enumerate(points):
        first = firsts[-1]
        length = excess + math.dist(point, points[first])
        if length >= extent.length or times[index] - times[first] > extent.seconds:
            firsts.append(index)
            excess = length - extent.length if 1 <= length / extent.length < 2 else 0.0
    return np.array(firsts)
