"""Whether a vehicle may move now, why not, and for how long that is waited out."""

import logging
import math
import time
from collections.abc import Callable

from robot_agent.vehicles.vehicle import Vehicle
from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.link import Wait
from sampling_planner.protocol.core.platform import OutOfAction
from sampling_planner.ros.sensor import Sensor
from sampling_planner.ros.session import Session
from sampling_planner.throttle import Throttle

logger = logging.getLogger(__name__)

TICK = Wait(lambda: False, 1 / 30)
# Seconds between two looks at a held vehicle, beyond which it must have been free meanwhile.
LONGEST_GAP = 2.0


class Watch:
    """Waiting costs no work: the leg or the sample is taken up again afterwards.

    Patience runs on the wall clock, since a simulator's may have stopped along with the pose.
    """

    def __init__(self, vehicle: Vehicle, sensor: Sensor, session: Session, patience: float) -> None:
        self._vehicle, self._sensor, self._session = vehicle, sensor, session
        self.patience = patience
        self.needs_sensor: Callable[[], bool] = lambda: True
        self.reason: str | None = None  # for which it is held, beyond the vehicle's own problems
        self._held_for, self._checked_at = 0.0, -math.inf  # in all, since it last got somewhere
        self._sensor_dead_since = math.inf
        prefix = f"robot {vehicle.number}: "
        self._events = Throttle(logger, prefix)
        self._states = [
            (find, Throttle(logger, prefix))
            for find in (
                self.problem,
                vehicle.refusal,
                self._sensor_fault,
                vehicle.remark,
                sensor.remark,
            )
        ]
        session.problems += [self.problem, vehicle.refusal, sensor.problem]
        session.remarks += [vehicle.remark, sensor.remark]

    @property
    def is_running(self) -> bool:
        return self._session.commands.is_running

    def problem(self) -> str | None:
        return self._vehicle.problem() or self.reason

    def _sensor_fault(self) -> str | None:
        is_due = self.is_running and self.needs_sensor() and self._sensor.is_dead
        return self._sensor.problem() if is_due else None

    def warn(self, text: str) -> None:
        self._events.warn(text)

    def log(self) -> None:
        for find, throttle in self._states:
            throttle.show(find())

    def is_free(self) -> bool:
        is_free = self.is_running and not self._vehicle.problem() and not self._sensor_fault()
        if is_free:
            self._sensor_dead_since = math.inf
        return is_free

    def until_free(self) -> Coroutine[None]:
        while not self.is_free():
            self._vehicle.stop()
            self.check_patience(self._vehicle.problem(), self._sensor_fault())
            yield TICK

    def hold(self, reason: str, pause: Wait = TICK) -> Coroutine[None]:
        self.reason = reason
        self.check_patience(self.problem(), None)
        yield pause
        self.reason = None

    def renew(self) -> None:
        """It has got somewhere, so the next trouble is waited out afresh."""
        self._held_for, self._sensor_dead_since = 0.0, math.inf

    def check_patience(self, problem: str | None, sensor_fault: str | None) -> None:
        """Raises OutOfAction once either has lasted too long. A pause starts both anew."""
        now = time.monotonic()
        if not self.is_running:
            self.renew()
            return
        if problem:
            is_unbroken = now - self._checked_at < LONGEST_GAP
            self._held_for += now - self._checked_at if is_unbroken else 0.0
            self._checked_at = now
            if self._held_for > self.patience:
                raise OutOfAction(problem)
        # A sensor on a link that is down is not to blame.
        if problem or not sensor_fault:
            self._sensor_dead_since = math.inf
            return
        self._sensor_dead_since = min(self._sensor_dead_since, now)
        if now - self._sensor_dead_since > self._sensor.section.patience:
            raise OutOfAction(sensor_fault)
