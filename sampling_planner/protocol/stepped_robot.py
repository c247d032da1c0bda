"""What robots share in a mission in steps: being left behind, and the way home."""

from abc import abstractmethod

from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.mission import Mission
from sampling_planner.protocol.core.platform import Platform
from sampling_planner.protocol.core.robot import Robot
from sampling_planner.protocol.core.robot_actor import Event, RobotActor
from sampling_planner.protocol.core.script import Duty, unless
from sampling_planner.protocol.core.states import AnyState, Transitions
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.traffic.claim_board import ClaimBoard
from sampling_planner.protocol.traffic.homecoming import Homecoming


class SteppedRobot(RobotActor[AnyState]):
    """A subclass says where its waypoints come from.

    A vehicle's duty is cut short by `LEFT_BEHIND` in those states for which the table lists that.
    """

    def __init__(
        self,
        table: Transitions[AnyState, Event],
        mission: Mission,
        platform: Platform,
        store: Store,
        link: Link,
        *,
        beat_seconds: float,
        patience: float,
    ) -> None:
        board = ClaimBoard(mission.survey.starts, link.node, mission.silence_timeout)
        super().__init__(table, Robot(mission, platform, store, link, board), link, beat_seconds)
        self._homecoming = Homecoming(mission, self.robot, board, link, store, patience)

    @abstractmethod
    def _publish_state(self) -> None:
        """Sends the robot's state to all that need it."""

    @abstractmethod
    def _get_ready(self) -> Coroutine[None]:
        """All that comes before its first step."""

    @property
    def _is_network_split(self) -> bool:
        return False

    @property
    def _is_silent(self) -> bool:
        return super()._is_silent or self._homecoming.keeps_silent

    def _tick(self, now: float) -> None:
        self.robot.tick(now)
        self._homecoming.tick(now, self._link.pace.slowdown)

    def _announce(self) -> None:
        self._homecoming.traffic.announce()

    def _perform(self, duty: Duty[Event]) -> Coroutine[Event]:
        work = super()._perform(duty)
        exits = self.machine.table[self.machine.state]
        if self.robot.platform.is_ideal or Event.LEFT_BEHIND not in exits:
            return work
        is_left_behind = self._homecoming.is_left_behind
        return unless(work, lambda: Event.LEFT_BEHIND if is_left_behind() else None)

    def _prepare(self) -> Coroutine[Event]:
        self._publish_state()
        if self.robot.finished_before_restart:
            return Event.ALREADY_FINISHED
        yield from self._get_ready()
        return Event.DONE

    def _go_home(self) -> Coroutine[Event]:
        yield from self._homecoming.run(lambda: self._is_network_split)
        return Event.DONE
