"""The end of a mission in steps: vehicles go home as they do on tours, by claiming their legs.

None sets off while a robot that it hears is still surveying. docs/protocol.md has the reasons.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.link import Link, Wait
from sampling_planner.protocol.core.liveness import Liveness
from sampling_planner.protocol.core.messages import Message, Phase, RobotState, Waypoint
from sampling_planner.protocol.core.mission import Mission
from sampling_planner.protocol.core.platform import Home
from sampling_planner.protocol.core.robot import WORKING, Robot
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.core.timing import TIMING
from sampling_planner.protocol.core.tracks import track_of
from sampling_planner.protocol.traffic.claim_board import ClaimBoard
from sampling_planner.protocol.traffic.traffic import Event, Traffic
from sampling_planner.protocol.traffic.trip import give_way
from sampling_planner.protocol.traffic.way_home import go_home, land

logger = logging.getLogger(__name__)

# In lengths per second, as of a small boat. It sets a pause if the vehicle's own is not known.
USUAL_SPEED = 2.0


class Homecoming:
    """All through the survey it listens, so that it knows where a robot stopped that falls silent.

    Ideal robots stay where they are, and it costs them nothing.
    """

    def __init__(
        self,
        mission: Mission,
        robot: Robot,
        board: ClaimBoard,
        link: Link,
        store: Store,
        patience: float,
    ) -> None:
        """It waits `patience` seconds for robots that may still be moving out of earshot."""
        self._robot = robot
        self._board = board
        self._patience = patience
        self._catch_up_seconds = TIMING.catch_up_timeouts * mission.silence_timeout
        self._heard = Liveness(mission.silence_timeout, start_up=0.0)
        self._given_up: set[int] = set()
        top_speed = robot.platform.top_speed
        speed = USUAL_SPEED if top_speed == math.inf else top_speed
        self.traffic = Traffic(robot, board, link, store, patience=patience, speed=speed, stay=0.0)
        self.traffic.must_wait = self._are_others_surveying

    @property
    def keeps_silent(self) -> bool:
        """A robot that has given up does so while the others survey, or they would wait for it."""
        return bool(self._robot.fault) and self._are_others_surveying()

    def is_left_behind(self) -> bool:
        """Whether others have taken this robot for dead and set off home, and it can stop now."""
        if self._robot.activity in WORKING:
            return False
        return any(
            robot not in self._given_up and not np.array_equal(state.claim[0], state.target)
            for robot, state in self._board.live.items()
        )

    def receive(self, message: Message) -> None:
        """Follows where the others are."""
        if self._robot.platform.is_ideal:
            return
        self.traffic.hear(message)
        if not isinstance(message, RobotState | Waypoint) or message.robot == self._robot.number:
            return
        if track := track_of(message, self._board.tracks.get(message.robot)):
            self._board.learn([track])
        if isinstance(message, RobotState):
            self._heard.hear(message.robot)
            self._robot.clock.hear(message.clock)
            if message.fault:
                self._given_up.add(message.robot)
            if message.finished:
                self._board.ended.add(message.robot)

    def tick(self, now: float, slowdown: float) -> None:
        """See `Liveness.tick`."""
        self._board.tick(now, slowdown)
        self._heard.tick(now, slowdown)

    @property
    def homeward(self) -> set[int]:
        """The other robots that have left the survey for their homes."""
        return set(self._board.states)

    def run(self, is_split: Callable[[], bool]) -> Coroutine[None]:
        """If the network `is_split`, its other part may still be moving the missing robots."""
        robot = self._robot
        if not robot.must_get_home:
            return
        # The step limit is for the way between two samples.
        limits = robot.survey.limits.for_all(max_step=math.inf)
        robot.survey = replace(robot.survey, limits=limits)
        robot.needs_sensor = False
        self.traffic.join()
        if home := robot.platform.home:
            yield Wait(lambda: not self._are_others_surveying(), math.inf)
            yield from robot.get_home(self._return_to(home, is_split()))
        yield Wait(lambda: not self.keeps_silent, math.inf)
        self.traffic.machine.fire(Event.FINISH)
        self.traffic.announce()

    def _are_others_surveying(self) -> bool:
        board = self._board
        not_in_traffic = set(board.others) - board.states.keys() - board.ended
        return any(robot in self._heard for robot in not_in_traffic)

    def _wait_for_the_missing(self) -> Coroutine[None]:
        board = self._board
        silence = min(map(self._heard.silence, board.missing), default=math.inf)
        # One that has given up was silent on purpose, and speaks up only now.
        seconds = max(self._patience - silence, self._catch_up_seconds)
        yield Wait(lambda: not board.missing, seconds)
        yield Wait(lambda: not self._are_others_surveying(), math.inf)

    def _return_to(self, home: Home, is_split: bool) -> Coroutine[bool]:
        """It stays in the traffic until all are home, in case it is in another's way."""
        traffic = self.traffic
        if is_split:
            yield from self._wait_for_the_missing()
        if is_split and self._board.missing and self._robot.survey.limits.min_separation:
            why = "nodes that it does not hear may have moved the others"
            logger.warning("robot %d cannot go home: %s", self._robot.number, why)
            return False

        def are_all_home() -> bool:
            return all(state.phase != Phase.BUSY for state in self._board.live.values())

        while (yield from go_home(traffic, home)):
            if home.is_pad:
                return (yield from land(traffic, home))
            traffic.machine.fire(Event.PARK)
            yield Wait(lambda: are_all_home() or bool(traffic.waiting_for_it()), math.inf)
            other = traffic.waiting_for_it()
            if other is None:
                return True
            traffic.machine.fire(Event.SET_OUT)
            yield from give_way(traffic, other)
        why = "it finds no free way" if traffic.has_contact() else "it does not hear the others"
        logger.warning("robot %d cannot go home: %s", self._robot.number, why)
        return False
