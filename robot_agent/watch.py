"""Whether a vehicle may move now, why not, and for how long that is waited out."""

import logging
import math
import time
from collections.abc import Callable

from robot_agent.vehicles.vehicle import Vehicle
from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.link import Wait
from sampling_planner.protocol.core.platform import OutOfAction
from sampling_planner.ros.sensors.sensor import Sensor
from sampling_planner.ros.session import Session
from sampling_planner.throttle import Throttle

logger = logging.getLogger(__name__)

# Between two commands to a vehicle, which is as often as bases usually take them.
TICK = Wait(lambda: False, 1 / 30)
# Between two looks at a held vehicle, beyond which it must have been free meanwhile.
LONGEST_GAP_SECONDS = 2.0


class Watch:
    """Waiting costs no work: the leg or the sample is taken up again afterwards.

    Patience runs on the wall clock, since a simulator's may have stopped along with the pose.
    """

    def __init__(self, vehicle: Vehicle, sensor: Sensor, session: Session, patience: float) -> None:
        self._vehicle = vehicle
        self._sensor = sensor
        self._session = session
        self._patience_seconds = patience
        self.needs_sensor: Callable[[], bool] = lambda: True
        self.reason: str | None = None  # for which it is held, beyond the vehicle's own problems
        self._held_seconds = 0.0  # in all, since it last got somewhere
        self._last_held_at = -math.inf
        self._sensor_dead_since = math.inf
        prefix = f"robot {vehicle.number}: "
        self._events = Throttle(logger, prefix)
        findings = [
            self.problem,
            vehicle.refusal,
            self._sensor_fault,
            vehicle.remark,
            sensor.remark,
        ]
        self._states = [(find, Throttle(logger, prefix)) for find in findings]
        session.problems += [self.problem, vehicle.refusal, sensor.problem]
        session.remarks += [vehicle.remark, sensor.remark]

    @property
    def is_running(self) -> bool:
        """Whether the operator lets it move."""
        return self._session.commands.is_running

    def problem(self) -> str | None:
        """What holds the vehicle, apart from the operator and the sensor."""
        return self._vehicle.problem() or self.reason

    def _sensor_fault(self) -> str | None:
        is_due = self.is_running and self.needs_sensor() and self._sensor.is_dead
        return self._sensor.problem() if is_due else None

    def warn(self, text: str) -> None:
        """Logs an event, ever more rarely if it recurs."""
        self._events.warn(text)

    def log(self) -> None:
        """Logs each problem and remark once, for as long as it lasts."""
        for find, throttle in self._states:
            throttle.show(find())

    def is_free(self) -> bool:
        """Whether it may move now."""
        is_free = self.is_running and not self._vehicle.problem() and not self._sensor_fault()
        if is_free:
            self._sensor_dead_since = math.inf
        return is_free

    def until_free(self) -> Coroutine[None]:
        """Keeps it stopped until it may move."""
        while not self.is_free():
            self._vehicle.stop()
            self.check_patience(self._vehicle.problem(), self._sensor_fault())
            yield TICK

    def hold(self, reason: str, pause: Wait = TICK) -> Coroutine[None]:
        """Waits for one pause, which counts against its patience."""
        self.reason = reason
        self.check_patience(self.problem(), None)
        try:
            yield pause
        finally:  # a way may be called off meanwhile
            self.reason = None

    def renew(self) -> None:
        """It has got somewhere, so the next trouble is waited out afresh."""
        self._held_seconds = 0.0
        self._sensor_dead_since = math.inf

    def check_patience(self, problem: str | None, sensor_fault: str | None) -> None:
        """Raises OutOfAction once either has lasted too long. A pause starts both anew."""
        now = time.monotonic()
        if not self.is_running:
            self.renew()
            return
        if problem:
            gap = now - self._last_held_at
            if gap < LONGEST_GAP_SECONDS:
                self._held_seconds += gap
            self._last_held_at = now
            if self._held_seconds > self._patience_seconds:
                raise OutOfAction(problem)
        # A sensor on a link that is down is not to blame.
        if problem or not sensor_fault:
            self._sensor_dead_since = math.inf
            return
        self._sensor_dead_since = min(self._sensor_dead_since, now)
        if now - self._sensor_dead_since > self._sensor.options.patience:
            raise OutOfAction(sensor_fault)
