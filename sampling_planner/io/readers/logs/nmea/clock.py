"""The times of sentences. Most have none, and stand between the fixes that do."""

from collections.abc import Sequence

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.io.readers.logs.nmea import fields
from sampling_planner.io.readers.logs.nmea.sentences import Sentences
from sampling_planner.io.readers.logs.raw import Index
from sampling_planner.io.readers.logs.streams import UNCHANGED, Calendar
from sampling_planner.io.readers.tabular.times import DAY_SECONDS

FIXES = ("GGA", "RMC", "GNS", "GLL")
# [s] A step back of more than this is to the next day, and a shorter one a sentence that is late.
_LEAST_STEP_BACK = 5


class Clock:
    """It ticks wherever the log first tells a new time, and counts from the first midnight."""

    def __init__(self, groups: Sequence[Sentences]) -> None:
        self._told = {
            id(group): group.column(fields.time_of_day(group.kind))
            for group in groups
            if group.kind in (*FIXES, "ZDA")
        }
        timed = [group for group in groups if np.isfinite(self._told.get(id(group), [])).any()]
        self.calendar: Calendar | None = None
        if timed:
            self._places, self._ticks = self._find_ticks(timed)
            self.calendar = self._find_dates(timed)
        else:
            # Old receivers send positions without a time. Each then counts as a second.
            places = [group.places for group in groups if group.kind in FIXES]
            self._places = max(places, key=len, default=np.zeros(1, np.int32))
            self._ticks = np.arange(len(self._places), dtype=float)

    def times(self, group: Sentences) -> Floats:
        """The seconds (n,) of each sentence."""
        guessed = self._by_order(group.places)
        told = self._told.get(id(group))
        if told is None:
            return guessed
        # A tick may be far from the next, so the day is that of the last one.
        last = self._ticks[np.searchsorted(self._places[1:], group.places, side="right")]
        on_that_day = told + DAY_SECONDS * np.round((last - told) / DAY_SECONDS)
        return np.where(np.isnan(told), guessed, on_that_day)

    def _find_ticks(self, timed: Sequence[Sentences]) -> tuple[Index, Floats]:
        """From the fixes of one talker, since a plotter may repeat a receiver's with a delay."""
        timed = [group for group in timed if group.kind in FIXES] or timed
        talker = max(timed, key=lambda group: np.isfinite(self._told[id(group)]).sum()).talker
        own = [group for group in timed if group.talker == talker]
        places = np.concatenate([group.places for group in own])
        seconds = np.concatenate([self._told[id(group)] for group in own])
        order = np.argsort(places)
        order = order[np.isfinite(seconds[order])]
        seconds = seconds[order]
        steps = np.diff(seconds, prepend=seconds[0])
        is_late_from_yesterday = steps > DAY_SECONDS - _LEAST_STEP_BACK
        days = np.cumsum(steps < -_LEAST_STEP_BACK) - np.cumsum(is_late_from_yesterday)
        ticks, firsts = np.unique(
            np.maximum.accumulate(seconds + DAY_SECONDS * days), return_index=True
        )
        return places[order][firsts], ticks

    def _find_dates(self, timed: Sequence[Sentences]) -> Calendar:
        """Without a date, the times stay as they are."""
        dated = [group for group in timed if group.kind in ("RMC", "ZDA")]
        for group in sorted(dated, key=lambda group: -len(group.spans)):
            times = self.times(group)
            days = group.column(fields.day_of(group.kind))
            if group.kind == "RMC":
                # Without a fix, a receiver may tell any date.
                days[group.column(fields.parsers("RMC", 0)["valid"]) == 0] = np.nan
            offsets = DAY_SECONDS * (days - times // DAY_SECONDS)
            known = np.isfinite(offsets + self._told[id(group)])
            if known.any():
                changes = np.diff(offsets[known], prepend=np.nan) != 0
                return Calendar(
                    np.maximum.accumulate(times[known][changes]), offsets[known][changes]
                )
        return UNCHANGED

    def _by_order(self, places: Index) -> Floats:
        """The first sentence after a tick has its time, and the others share the time to the next.

        Before the first tick and after the last, they go on at their usual rate.
        """
        after = np.searchsorted(self._places, places, side="right")  # so many ticks
        counts = np.bincount(after, minlength=len(self._ticks) + 1)
        ranks = np.arange(len(places)) - (np.cumsum(counts) - counts)[after]
        between = np.diff(self._ticks) / counts[1:-1].clip(1)
        used = between[counts[1:-1] > 0]
        usual = np.median(used) if len(used) else 1.0
        starts = np.concatenate([[self._ticks[0] - usual * counts[0]], self._ticks])
        intervals = np.concatenate([[usual], between, [usual]])
        return starts[after] + ranks * intervals[after]
