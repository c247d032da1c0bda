"""What the actors of all robots share: their events, giving up, signing off, and keeping quiet."""

from abc import abstractmethod
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.platform import OutOfAction
from sampling_planner.protocol.core.robot import Robot
from sampling_planner.protocol.core.script import Duty, Scripted
from sampling_planner.protocol.core.states import AnyState, Transitions


class Event(Enum):
    """What ends a state of a robot's actor."""

    DONE = auto()  # the state's duty has been done
    ALREADY_FINISHED = auto()  # its journal says so, after a restart
    MOVE = auto()
    STAY = auto()
    SURVEY_OVER = auto()
    OUT_OF_ACTION = auto()  # the platform has raised `OutOfAction`

    # In missions in steps.
    STEP_FAILED = auto()  # the robots could not agree
    LEFT_BEHIND = auto()  # the others have taken it for dead, and set off home

    # On tours.
    SKIP = auto()  # it leaves out a stop, or puts it off
    NEEDS_BATTERY = auto()
    NO_STOPS_LEFT = auto()
    STAND_BY = auto()
    CUT_OFF = auto()  # it cannot be sure of the others, or cannot get past them

    # In timed missions.
    BARRED = auto()  # it gets no further along its path
    TIME_UP = auto()

    # In simulations.
    FAIL = auto()
    RECOVER = auto()
    RESUME_STOP = auto()  # it had failed between two measurements at one stop


class Failure(NamedTuple):
    """A simulated failure. The robot stands, says nothing, and follows how far the others are."""

    back: float  # the first step in which it works again; may be infinite
    others_by_then: int  # the furthest step that any robot will have set out for by then


# The one way in which a simulation reaches into the protocol. It is called with the number of a
# step before the robot acts in it.
StepHook = Callable[[int], Failure | None]


class RobotActor(Scripted[AnyState, Event]):
    """The actor of a `Robot`. A subclass has the table and the duties for one kind of mission."""

    _down_state: AnyState  # in which it sits out a `Failure`

    def __init__(
        self, table: Transitions[AnyState, Event], robot: Robot, link: Link, beat_seconds: float
    ) -> None:
        super().__init__(f"robot {robot.number}", table, link, beat_seconds)
        self.robot = robot
        self.before_step: StepHook = lambda step: None
        self._failure = Failure(back=0, others_by_then=0)  # the latest

    @abstractmethod
    def _heartbeat(self) -> None:
        """Repeats what may have been lost."""

    @abstractmethod
    def _announce(self) -> None:
        """Tells the others of any change in its claim."""

    @property
    def _is_silent(self) -> bool:
        return self.machine.state is self._down_state

    def _speak(self, is_beat_due: bool) -> None:
        if self._is_silent:
            return
        if is_beat_due:
            self._heartbeat()
        self._announce()

    def _fails_in(self, step: int) -> bool:
        failure = self.before_step(step)
        if failure is not None:
            self._failure = failure
        return failure is not None

    def _perform(self, duty: Duty[Event]) -> Coroutine[Event]:
        try:
            return (yield from super()._perform(duty))
        except OutOfAction as reason:
            self.robot.give_up(reason)
            return Event.OUT_OF_ACTION

    def _sign_off(self) -> Coroutine[Event]:
        yield from self.robot.sign_off()
        return Event.DONE
