"""The ideal robot of a timed mission: it drives at a steady speed, and reads as it goes."""

import math
from collections.abc import Callable

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine, at_once
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.geometry.turns import Steerage
from sampling_planner.problem.timed import TURN_SECONDS
from sampling_planner.protocol.core.link import Wait
from sampling_planner.protocol.core.messages import LogBatch
from sampling_planner.protocol.core.mission import TimedMission
from sampling_planner.protocol.core.platform import FIX_SECONDS, Errand, Home, Log
from sampling_planner.protocol.core.store import Store, batches_in
from sampling_planner.protocol.core.way import Way
from sampling_planner.simulation.world import World

# Added to a wait, or rounding could leave a rest too small to move the clock.
OVERSHOOT_SECONDS = 1e-6
# As a share of the way's length: a rest of a leg that is shorter is rounding.
ROUNDING = 1e-12

_NO_LOG = Log(np.empty((0, 4)), np.empty((0, 3)))


def _last_place(batches: list[LogBatch], start: Floats) -> Floats:
    """Where (2,) the latest reading or fix was taken."""
    rows = [np.array([[-1.0, *start]])]
    for batch in batches:
        rows.append(np.column_stack([batch.times, batch.x, batch.y]))
        rows.append(np.column_stack([batch.track_times, batch.track_x, batch.track_y]))
    table = np.vstack(rows)
    return table[np.argmax(table[:, 0]), 1:]


class MovingPlatform:
    """A `PathPlatform`. It stops for a turn that is tighter than its radius, and never strays.

    It works out its motion whenever it is asked, up to the time that `now` gives in seconds.
    """

    is_ideal = False
    is_simulated = True
    unix_time = 0.0
    home: Home | None = None

    def __init__(
        self,
        mission: TimedMission,
        world: World,
        number: int,
        store: Store,
        now: Callable[[], float],
        is_running: Callable[[], bool] = lambda: True,
    ) -> None:
        """It stands where its journal last has it, and moves only while the mission is running."""
        limits = mission.survey.limits.of(number)
        self.top_speed = limits.travel_speed
        self._timed = mission.timed
        self._world = world
        self._now = now
        self._is_running = is_running
        self._steerage = Steerage(limits.turn_radius)
        batches = batches_in(store.records)
        self._place = _last_place(batches, mission.survey.starts[number - 1])
        self._rng = np.random.default_rng([world.seed, number, len(batches)])
        self._way: Way | None = None
        self._time = math.inf  # up to which its motion is worked out, once it is ready
        self._stopped_at = -math.inf  # when it last moved
        self._turned_at = -math.inf  # when a turn on the spot is over
        self._next_fix = math.inf
        self._next_reading = math.inf
        self._fixes: list[Floats] = []
        self._sites: list[Floats] = []  # the time, x and y of each reading that is due
        self._errand: Errand

    @property
    def position(self) -> Floats:
        """See `Platform.position`."""
        self._catch_up()
        return self._place

    @property
    def sensor_position(self) -> Floats:
        """See `PathPlatform.sensor_position`."""
        return self.position

    @property
    def is_held(self) -> bool:
        """See `Platform.is_held`."""
        return not self._is_running()

    @property
    def clock(self) -> float:
        """See `Platform.clock`."""
        return self._now()

    @property
    def pace(self) -> float:
        """See `Platform.pace`."""
        return self.top_speed

    def attach(self, errand: Errand) -> None:
        """See `Platform.attach`."""
        self._errand = errand

    def prepare(self, line: Floats) -> Coroutine[Floats]:
        """See `Platform.prepare`."""
        self._catch_up()
        self._way = None
        if not self._is_running():
            yield Wait(self._is_running, math.inf)
        last = Polyline(line)
        self._place = last.at(last.nearest(self._place))
        self._time = self.clock
        self._next_fix = self._time
        if self._timed.rate:
            self._next_reading = self._time
        return self._place

    def drive(self, goal: Floats, permitted: Callable[[], bool] = lambda: True) -> Coroutine[bool]:
        """See `Platform.drive`."""
        way = Way(self.position)
        way.extend(goal[None])
        return self.follow(way, permitted)

    def follow(self, way: Way, permitted: Callable[[], bool]) -> Coroutine[bool]:
        """See `PathPlatform.follow`."""
        self._catch_up()
        self._way = way

        def is_over() -> bool:
            return way.along >= way.end or not permitted()

        while not is_over():
            # It looks again when it would arrive if it had no stop to make.
            seconds = max(self._turned_at - self.clock, 0.0) + (way.end - way.along) / self.pace
            yield Wait(is_over, seconds + OVERSHOOT_SECONDS)
            self._catch_up()
        self._way = None
        return way.along >= way.end

    def measure(self, step: int, time: float) -> Coroutine[float | None]:
        """See `Platform.measure`."""
        yield from self._stand(self._timed.measurement_time)
        return float(self._read(np.array([[self.clock, *self.position]]))[0])

    def land(self, pad: Floats) -> Coroutine[bool]:
        """See `Platform.land`."""
        return at_once(True)

    def change_battery(self) -> Coroutine[None]:
        """See `Platform.change_battery`."""
        return self._stand(self._timed.battery_change)

    def finish(self) -> Coroutine[None]:
        """See `Platform.finish`."""
        return at_once(None)

    def take_log(self) -> Log:
        """See `PathPlatform.take_log`."""
        self._catch_up()
        if not self._sites and not self._fixes:
            return _NO_LOG
        sites = np.reshape(self._sites, (-1, 3))
        log = Log(np.column_stack([sites, self._read(sites)]), np.reshape(self._fixes, (-1, 3)))
        self._sites = []
        self._fixes = []
        return log

    def _stand(self, seconds: float) -> Coroutine[None]:
        yield Wait(lambda: False, seconds)

    def _read(self, sites: Floats) -> Floats:
        """Noisy values (n,) for rows (n, 3) of a time by its clock, x and y."""
        times = sites[:, 0] + self._errand.clock.seconds - self.clock
        truth = self._world.values_at(sites[:, 1:], times)
        return truth + math.sqrt(self._world.noise_variance) * self._rng.standard_normal(len(sites))

    def _catch_up(self) -> None:
        now = self.clock
        while self._time < now:
            way = self._way
            if way is None or way.along >= way.end or not self._is_running():
                self._move(now, self._place)
            elif self._time < self._turned_at:
                self._move(min(now, self._turned_at), self._place)
            else:
                self._drive_leg(way, now)

    def _drive_leg(self, way: Way, now: float) -> None:
        """Up to the way's next point or to that time, unless it has to turn on the spot first."""
        line = way.line
        along = way.along - way.origin
        ahead = int(np.searchsorted(line.lengths, along + ROUNDING * way.end, side="right"))
        if ahead == len(line.points):
            way.along = way.end
            self._place = line.points[-1]
            return
        if not self._steerage.turn_to(line.points[ahead] - line.points[ahead - 1]):
            self._turned_at = self._stopped_at + TURN_SECONDS
            return
        left = float(line.lengths[ahead]) - along
        length = min(left, (now - self._time) * self.pace)
        self._steerage.drive(length)
        if length < left:
            way.along += length
            self._move(now, way.at(way.along))
        else:
            way.along = way.origin + float(line.lengths[ahead])
            self._move(min(self._time + length / self.pace, now), line.points[ahead])
        self._stopped_at = self._time

    def _move(self, until: float, place: Floats) -> None:
        """Evenly to the place (2,), with the fixes and the readings that fall due on the way."""
        is_moving = place is not self._place

        def site(time: float) -> Floats:
            share = (time - self._time) / (until - self._time)
            return np.append(time, self._place + share * (place - self._place))

        while self._next_fix < until:
            self._fixes.append(site(self._next_fix))
            self._next_fix += FIX_SECONDS
        while self._timed.rate and self._next_reading < until:
            if is_moving:
                self._sites.append(site(self._next_reading))
            self._next_reading += 1 / self._timed.rate
        self._time = until
        self._place = place
