"""A vehicle that another package's driver talks to."""

import math
import time
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from robot_agent.guide import Guide
from robot_agent.vehicles.vehicle import (
    ABANDONED_SECONDS,
    LOOKAHEAD_TOLERANCES,
    POSE_LIFETIME_SECONDS,
    STOPPING_SECONDS,
    Vehicle,
)
from sampling_planner.arrays import Floats
from sampling_planner.devices.drivers import VEHICLE_DRIVERS, naming_the_plug_in
from sampling_planner.errors import RunError
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import Store
from sampling_planner.ros.session import Session


class PlugInVehicle(Vehicle):
    """The driver is not trusted to notice a stale position, or that nobody steers it any more.

    An exception in the driver ends the process, after a last attempt to stop the vehicle.
    """

    def __init__(
        self, file: MissionFile, number: int, session: Session, store: Store | None = None
    ) -> None:
        super().__init__(file, number, session)
        kind = VEHICLE_DRIVERS[self.options.type]
        self._georeference = None
        if kind.uses_degrees:
            from sampling_planner.mission.georeferencing import georeference_of

            self._georeference = georeference_of(file)
        self._position: Floats | None = None
        self._located_at = -math.inf
        # None once it has been told to stop. A process that was killed may have left it a goal.
        self._steered_at: float | None = -math.inf
        self._stopping_until = -math.inf
        self._has_failed = False
        # On a way: how far along its goal was, and when.
        self._paced: tuple[float, float] | None = None
        # Its heading is the direction in which it last left such a point.
        self._last_mark: Floats | None = None
        self._yaw = math.nan
        with naming_the_plug_in("vehicle", self.options.type, "open"):
            self._driver = kind(self.options, number, self._for_driver(self.start), session.node)
            self._driver.open()

    @property
    def position(self) -> Floats | None:
        return self._position

    def problem(self) -> str | None:
        if problem := self._call("problem"):
            return str(problem)
        if self._is_out_of_touch:
            return f"the plug-in '{self.options.type}' gives no position"
        return None

    def get_ready(self) -> bool:
        self._steered_at = time.monotonic()  # it may undock or take off
        return bool(self._call("get_ready"))

    def head_for(self, start: Floats, goal: Floats) -> None:
        self._steered_at = time.monotonic()
        self._call("head_for", self._for_driver(start), self._for_driver(goal))

    def begin_leg(self) -> None:
        super().begin_leg()
        self._paced = None

    def follow(self, guide: Guide) -> None:
        """A driver is told no speed, so its goal moves on no faster than the robot is to."""
        now = self._session.seconds
        head_start = guide.way.along + LOOKAHEAD_TOLERANCES * self.tolerance
        along, paced_at = self._paced or (head_start, now)
        along = min(max(along + self.speed * (now - paced_at), guide.way.along), guide.aim_along)
        self._paced = along, now
        goal = guide.way.at(along)
        self._steered_at = time.monotonic()
        if not self.has_arrived(goal):
            self.head_for(self.place, goal)

    def stop(self) -> None:
        now = time.monotonic()
        # A stop may not arrive while its position does not, so that time is not counted.
        is_unconfirmed = now < self._stopping_until and self._is_out_of_touch
        if self._steered_at is not None or is_unconfirmed:
            self._steered_at = None
            self._stopping_until = now + STOPPING_SECONDS
        if now < self._stopping_until:
            self._call("stop")

    def tick(self) -> None:
        self._locate()
        if self._steered_at is None or time.monotonic() - self._steered_at > ABANDONED_SECONDS:
            self.stop()

    def close(self) -> None:
        self._steered_at = -math.inf  # so that it gets a last stop, whatever came before
        with ExitStack() as stack:
            if self._has_failed:  # the first error is the one to report
                stack.enter_context(suppress(RunError))
            stack.callback(self._call, "close")
            super().close()

    @property
    def _is_out_of_touch(self) -> bool:
        return time.monotonic() - self._located_at >= POSE_LIFETIME_SECONDS

    def _call(self, method: str, *arguments: Floats) -> Any:
        try:
            with naming_the_plug_in("vehicle", self.options.type, method):
                return getattr(self._driver, method)(*arguments)
        except RunError:
            self._has_failed = True
            raise

    def _locate(self) -> None:
        given = self._call("read_position")
        if given is None:
            return
        try:
            point = np.array(given, dtype=float).reshape(2)
        except (TypeError, ValueError):
            self._has_failed = True
            raise RunError(
                f"the vehicle plug-in '{self.options.type}' gave {given!r} in read_position. "
                "Return two numbers, or None."
            ) from None
        if self._georeference:
            lat, lon = point.tolist()
            point = self._georeference.from_degrees(lon, lat)
        if np.isfinite(point).all():
            self._position = point
            self._located_at = time.monotonic()
            self._note_heading(point)
            self._tell_pose(0.0, point, self._yaw)

    def _note_heading(self, point: Floats) -> None:
        if self._last_mark is None:
            self._last_mark = point
        elif math.dist(point, self._last_mark) > self.tolerance:
            x, y = point - self._last_mark
            self._yaw = math.atan2(y, x)
            self._last_mark = point

    def _for_driver(self, point: Floats) -> Floats:
        """In the driver's coordinates. It is a copy, so that the driver cannot change the plan."""
        if self._georeference is None:
            return point.copy()
        lon, lat = self._georeference.lon_lat(*point.tolist())
        return np.array([lat, lon])
