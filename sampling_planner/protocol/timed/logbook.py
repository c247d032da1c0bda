"""A robot's readings and track, from its platform to its journal and on to the base station."""

import math

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.protocol.core.backlog import Backlog
from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.messages import Receipt
from sampling_planner.protocol.core.mission import TimedMission
from sampling_planner.protocol.core.platform import Log, PathPlatform
from sampling_planner.protocol.core.store import Record, Store, batch_of, batches_in
from sampling_planner.protocol.timed.averages import TrackAverages

# A batch is closed, and waited for until it is on the disk, once it is this old.
BATCH_SECONDS = 1.0
# A robot that stops this near to the end of the duration has stopped at it.
ROUNDING_SECONDS = 1e-6
# The track has a fix at least this often.
TRACK_GAP_SECONDS = 1.0
# A batch is sent again if its receipt has not come within this share of the time-out.
RESEND_TIMEOUTS = 0.4
# Batches. After a long outage, they must leave room on the radio for the rest.
RESENT_PER_BEAT = 8


class Logbook:
    """Each reading goes to the journal at once, so a kill takes none.

    Only a closed batch is sure to be on the disk, so a power cut may take the open one. None is
    sent before that, and so no number is ever used twice.
    """

    def __init__(
        self, mission: TimedMission, platform: PathPlatform, store: Store, link: Link
    ) -> None:
        self.averages = TrackAverages(mission.survey)
        self._duration = mission.timed.duration
        self._platform = platform
        self._store = store
        self._link = link

        self.count = 0  # of its readings
        self.resumes_at = 0.0  # the latest time in its journal
        self.unix_start = 0.0  # the start by this computer's clock
        self._last_fix: list[float] = []  # time, x and y
        self._number = 1  # of the open batch
        self._pieces: list[Record] = []
        self._opened_at = -math.inf
        self.unconfirmed = Backlog(link, RESEND_TIMEOUTS * mission.silence_timeout, RESENT_PER_BEAT)
        self._resume(store.records)

    def _resume(self, records: list[Record]) -> None:
        confirmed = max((record.get("confirmed", 0) for record in records), default=0)
        for batch in batches_in(records):
            self.averages.add(np.column_stack([batch.times, batch.x, batch.y, batch.values]))
            self.count = int(batch.steps.max(initial=self.count))
            if len(batch.track_times):
                self._last_fix = [batch.track_times[-1], batch.track_x[-1], batch.track_y[-1]]
            self.resumes_at = float(max([self.resumes_at, *batch.times, *batch.track_times]))
            self.unix_start = batch.unix_start
            self._number = batch.number + 1
            if batch.number > confirmed:
                self.unconfirmed.hold(batch.number, batch)

    def note(self, log: Log, clock: float) -> None:
        """Journals what the platform has noted. `clock` is the mission's time now."""
        if not len(log.readings) and not len(log.fixes):
            return
        platform = self._platform
        shift = clock - platform.clock
        readings = log.readings + np.array([shift, 0, 0, 0])
        readings = readings[(readings[:, 0] >= 0) & (readings[:, 0] <= self._duration)]
        self.averages.add(readings)
        numbered = enumerate(readings.tolist(), start=self.count + 1)
        self.count += len(readings)
        self.unix_start = platform.unix_time and platform.unix_time - clock
        piece = {
            "robot": self._link.node,
            "number": self._number,
            "readings": [[step, *reading] for step, reading in numbered],
            "fixes": self._track(log.fixes + np.array([shift, 0, 0])),
            "unix_start": self.unix_start,
            "simulated": platform.is_simulated,
        }
        self._store.jot({"log": piece})
        self._pieces.append(piece)

    def _track(self, fixes: Floats) -> list[list[float]]:
        """It has stood at its start until it was ready. A simulated one stands while it is dead."""
        rows = []
        fixes[np.abs(fixes[:, 0] - self._duration) < ROUNDING_SECONDS, 0] = self._duration
        for fix in fixes[fixes[:, 0] >= 0].tolist():
            if not self._last_fix:
                rows += [[float(second), *fix[1:]] for second in range(math.ceil(fix[0]))]
            elif fix[0] <= self._last_fix[0]:
                continue
            elif self._platform.is_simulated:
                time, x, y = map(float, self._last_fix)
                missed = np.arange(time + TRACK_GAP_SECONDS, fix[0], TRACK_GAP_SECONDS)
                rows += [[moment, x, y] for moment in missed.tolist()]
            rows.append(fix)
            self._last_fix = fix
        return rows

    def close_batch(self, now: float, is_silent: bool, is_last: bool = False) -> None:
        """Puts the open batch on the disk and offers it, if it is old enough or the last."""
        if not self._pieces or (now < self._opened_at + BATCH_SECONDS and not is_last):
            return
        self._store.append({"confirmed": (self.unconfirmed.oldest or self._number) - 1})
        batch = batch_of(self._pieces)
        self._pieces = []
        self._number += 1
        self._opened_at = now
        if is_silent:
            self.unconfirmed.hold(batch.number, batch)
        else:
            self.unconfirmed.offer(batch.number, batch)

    def hear(self, receipt: Receipt) -> None:
        """Takes in the base's receipt for batches."""
        if receipt.robot == self._link.node:
            self.unconfirmed.confirm(receipt.steps.tolist())
