"""What every vehicle can do. No call may block."""

import math
import time
from abc import ABC, abstractmethod

from sampling_planner.arrays import Floats
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import Store
from sampling_planner.ros.session import Session

POSE_LIFETIME = 0.6
# The position error that the receiver may claim, in tolerances.
WORST_ACCURACY = 2


class Vehicle(ABC):
    def __init__(
        self, file: MissionFile, number: int, session: Session, store: Store | None = None
    ) -> None:
        self.number, self.section, self._session = number, file.devices.vehicles[number], session
        self.tolerance = self.section.tolerance or 0.0
        self.namespace = (
            f"robot_{number}" if self.section.namespace is None else self.section.namespace
        )
        self.is_paused = False  # or not yet started, so that the operator may drive it
        self.failure: str | None = None  # why its own navigator has given up the present leg

    @property
    @abstractmethod
    def position(self) -> Floats | None:
        """The last that is known, in the mission's coordinates."""

    @property
    def place(self) -> Floats:
        """The position of a vehicle that has no `problem`."""
        assert self.position is not None
        return self.position

    @property
    def launched_at(self) -> Floats | None:
        """Where it was armed, if it knows."""
        return None

    @property
    def flies(self) -> bool:
        return False

    @property
    def is_airborne(self) -> bool:
        return False

    @abstractmethod
    def problem(self) -> str | None:
        """Why it cannot be steered now."""

    def refusal(self) -> str | None:
        """What it has been refusing to do. It is asked again all the same."""
        return None

    def remark(self) -> str | None:
        """What it copes with, but the operator should know."""
        return None

    def get_ready(self) -> bool:
        """Called from the operator's start until it is True."""
        return True

    def begin_leg(self) -> None:
        self.failure = None

    @abstractmethod
    def head_for(self, start: Floats, goal: Floats) -> None:
        """Called in every tick of a leg."""

    @abstractmethod
    def stop(self) -> None: ...

    def has_arrived(self, goal: Floats) -> bool:
        return self.position is not None and math.dist(self.position, goal) <= self.tolerance / 2

    def tick(self) -> None:  # noqa: B027
        """Called all the time."""

    def land(self) -> bool:
        """Called above its pad until it is True."""
        return True

    def wind_up(self) -> bool:
        """Called from the end of a sortie, wherever that is, until it is True."""
        return True

    def restart(self) -> None:  # noqa: B027
        """Called after a change of battery, before it gets ready again."""

    def close(self) -> None:
        """The process is about to end. It may block briefly, so that the stop gets out."""
        for _ in range(3):
            self.stop()
            self._session.spin(0.0)
            time.sleep(0.03)
