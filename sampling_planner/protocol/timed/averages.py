"""Averages along the tracks, which are all that the nodes need of the readings."""

import math
from collections import deque

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.outliers.spikes import SPIKING, find_spikes
from sampling_planner.model.readings import Readings, spread_subset
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import PathReport
from sampling_planner.protocol.core.store import Store

# An average spans this share of the distance, or the time, over which the correlation halves...
SPAN_OF_HALF = 1 / 3
# ...or of the gap between two tracks, if that is less.
SPAN_OF_GAP = 1 / 2
# A node keeps no more than this many, so its memory stays flat however long the mission is.
MAX_HELD = 4_000
# It thins them to this share, so that it need not do so after every report.
THINNED_SHARE = 0.8


def _span(survey: Survey) -> float:
    """The length of track that one average stands for."""
    assert survey.timed is not None
    distance = survey.timed.duration * sum(own.travel_speed for own in survey.limits.robots)
    gap = survey.region.area / distance
    wanted = min(SPAN_OF_HALF * survey.model.space.half_distance, SPAN_OF_GAP * gap)
    return max(wanted, math.sqrt(survey.region.area / (2 * MAX_HELD)))


class TrackAverages:
    """One robot's `rows` of time, x, y and value, without spikes.

    The same readings give the same rows.
    """

    def __init__(self, survey: Survey) -> None:
        assert survey.timed is not None
        self.rows: list[Floats] = []
        self._span = _span(survey)
        time = survey.model.time
        self._seconds = SPAN_OF_HALF * time.half_distance if time else math.inf
        self._is_under_way = survey.timed.rate is not None
        self._drops_spikes = self._is_under_way and not survey.timed.keeps_spikes
        self._open: list[list[float]] = []
        self._before: deque[list[float]] = deque(maxlen=SPIKING.window)

    def add(self, readings: Floats) -> None:
        """Takes in rows (n, 4) like its own. A sample at a stop is an average by itself."""
        for reading in readings.tolist():
            first = self._open[0] if self._open else reading
            is_far = math.dist(first[1:3], reading[1:3]) >= self._span
            if is_far or reading[0] - first[0] >= self._seconds:
                self._close()
            self._open.append(reading)
            if not self._is_under_way:
                self._close()

    def _close(self) -> None:
        readings = np.array(self._open)
        if self._drops_spikes:
            # Later readings would tell more, but the nodes should not wait for them.
            track = np.array([*self._before, *self._open])
            readings = readings[~find_spikes(track[:, 1:3], track[:, 3])[len(self._before) :]]
            self._before.extend(self._open)
        if len(readings):
            self.rows.append(readings.mean(axis=0))
        self._open = []


class HeldAverages:
    """What a node has of all robots' averages. It journals them, for a robot may never return."""

    def __init__(self, survey: Survey, store: Store) -> None:
        self.counts = dict.fromkeys(range(1, len(survey.starts) + 1), 0)  # without a gap, by robot
        self._does_field_change = survey.model.time is not None
        self._store = store
        self._rows = np.empty((0, 4))
        for record in store.records:
            if "averages" in record and record["robot"] in self.counts:
                self._hold(
                    record["robot"], record["first"], np.reshape(record["averages"], (-1, 4))
                )

    @property
    def readings(self) -> Readings:
        """Those that it holds, the oldest first."""
        rows = self._rows[np.lexsort(self._rows.T[::-1])]
        return Readings.of(points=rows[:, 1:3], times=rows[:, 0], values=rows[:, 3])

    def hear(self, report: PathReport) -> bool:
        """Keeps the report's averages that are new. False if some before them are missing."""
        count = self.counts[report.robot]
        if report.first_average > count:
            return False
        columns = [report.average_times, report.average_x, report.average_y, report.average_values]
        new = np.column_stack(columns)[count - report.first_average :]
        if len(new):
            self._store.jot({"averages": new.tolist(), "robot": report.robot, "first": count})
            self._hold(report.robot, count, new)
        return True

    def _hold(self, robot: int, first: int, new: Floats) -> None:
        self.counts[robot] = first + len(new)
        rows = np.vstack([self._rows, new])
        if len(rows) > MAX_HELD:
            kept = int(THINNED_SHARE * MAX_HELD)
            if self._does_field_change:
                rows = rows[np.argsort(rows[:, 0])[-kept:]]
            else:
                rows = rows[spread_subset(rows[:, 1:3], kept)]
        self._rows = rows
