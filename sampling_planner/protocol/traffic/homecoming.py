"""The end of a mission in steps: vehicles go home as they do on tours, by claiming their legs."""

import logging
import math
from dataclasses import replace

from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.link import Link, Wait
from sampling_planner.protocol.core.liveness import Liveness
from sampling_planner.protocol.core.messages import Message, Phase, RobotState, Waypoint
from sampling_planner.protocol.core.mission import Mission
from sampling_planner.protocol.core.platform import Home, OutOfAction
from sampling_planner.protocol.core.robot import Robot
from sampling_planner.protocol.core.roll_call import track_of
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.traffic.claim_board import ClaimBoard
from sampling_planner.protocol.traffic.right_of_way import RightOfWay
from sampling_planner.protocol.traffic.traffic import Traffic
from sampling_planner.protocol.traffic.way_home import go_home, land

logger = logging.getLogger(__name__)

# For the length of a wait, if the vehicle's own speed is not known.
USUAL_SPEED = 2.0


class Homecoming:
    """All through the survey it listens, so that it knows where a robot stopped that falls silent.

    Ideal robots stay where they are, and it costs them nothing.
    """

    def __init__(
        self, mission: Mission, robot: Robot, link: Link, store: Store, patience: float
    ) -> None:
        timeout, survey = mission.silence_timeout, mission.survey
        self._robot, self._patience = robot, patience
        self._board = ClaimBoard(survey.starts, robot.number, timeout)
        self._heard = Liveness(timeout, start_up=0.0)
        self._given_up: set[int] = set()
        self._traffic = Traffic(
            robot,
            self._board,
            link,
            store,
            timeout=timeout,
            patience=patience,
            speed=USUAL_SPEED if robot.platform.top_speed == math.inf else robot.platform.top_speed,
            stay=0.0,
        )
        self._traffic.must_wait = self._are_surveying
        robot.board = self._board

    @property
    def keeps_silent(self) -> bool:
        """A robot that has given up does so while the others survey, or they would wait for it."""
        return bool(self._robot.fault) and self._are_surveying()

    def receive(self, message: Message) -> None:
        robot, board = self._robot, self._board
        if robot.platform.is_ideal:
            return
        self._traffic.hear(message)
        if isinstance(message, RobotState | Waypoint) and message.robot != robot.number:
            if track := track_of(message, board.tracks.get(message.robot)):
                board.learn([track])
            if isinstance(message, RobotState):
                self._heard.hear(message.robot)
                robot.clock.hear(message.clock)
                if message.fault:
                    self._given_up.add(message.robot)
                if message.finished:
                    board.ended.add(message.robot)

    def tick(self, now: float) -> None:
        self._board.tick(now)
        self._heard.tick(now)

    def heartbeat(self) -> None:
        if not self._traffic.is_mute:
            self._traffic.heartbeat()

    def announce(self) -> None:
        if not self.keeps_silent:
            self._traffic.announce()

    def unless_left_behind(self, survey: Coroutine[None]) -> Coroutine[None]:
        """The survey, cut short if the others have taken this robot for dead and set off home."""
        if self._robot.platform.is_ideal:
            yield from survey
            return

        def is_left_behind() -> bool:
            states = (s for r, s in self._board.live.items() if r not in self._given_up)
            have_set_off = any((s.x, s.y) != (s.target_x, s.target_y) for s in states)
            return have_set_off and not self._robot.is_working

        for until, seconds in survey:
            yield Wait(lambda until=until: until() or is_left_behind(), seconds)  # type: ignore[misc]
            if is_left_behind():
                return

    def run(self, is_split: bool) -> Coroutine[None]:
        """If the network `is_split`, its other part may still be moving the missing robots."""
        robot, traffic, board = self._robot, self._traffic, self._board
        if robot.platform.is_ideal or not robot.is_under_way:
            return
        # The step limit is for the way between two samples.
        limits = robot.survey.limits.for_all(max_step=math.inf)
        robot.survey = replace(robot.survey, limits=limits)
        robot.needs_sensor = False
        traffic.ways = RightOfWay(robot.survey, for_vehicles=True)
        traffic.join()
        if home := robot.platform.home:
            yield Wait(lambda: not self._are_surveying(), math.inf)
            if is_split:
                silence = min(map(self._heard.silence, board.missing), default=math.inf)
                yield Wait(lambda: not board.missing, max(self._patience - silence, 0.0))
            try:
                robot.is_stranded = not (yield from self._return_to(home))
            except OutOfAction as reason:
                logger.warning("robot %d cannot go home: %s", robot.number, reason)
                robot.is_stranded = True
        yield Wait(lambda: not self.keeps_silent, math.inf)
        traffic.phase = Phase.FINISHED
        traffic.announce()

    def _are_surveying(self) -> bool:
        board = self._board
        return any(r in self._heard for r in set(board.others) - board.states.keys() - board.ended)

    def _return_to(self, home: Home) -> Coroutine[bool]:
        """It stays in the traffic until all are home, in case it is in another's way."""
        robot, traffic, board = self._robot, self._traffic, self._board

        def all_are_home() -> bool:
            return all(state.phase != Phase.BUSY for state in board.live.values())

        while (yield from go_home(robot, traffic, home)):
            if home.is_pad:
                return (yield from land(robot, traffic, home))
            traffic.phase = Phase.IDLE
            yield Wait(lambda: all_are_home() or bool(traffic.waiting_for_it()), math.inf)
            if (waiting := traffic.waiting_for_it()) is None:
                return True
            traffic.phase = Phase.BUSY
            yield from traffic.give_way(waiting)
        why = "it finds no free way" if traffic.has_contact() else "it does not hear the others"
        logger.warning("robot %d cannot go home: %s", robot.number, why)
        return False
