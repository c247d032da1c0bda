"""What every robot does: check a move, make it, sample, and see that the sample arrives."""

import logging
from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.moves import nearest_on_leg
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.link import Link, Wait
from sampling_planner.protocol.core.liveness import ROBOT_PATIENCE, Liveness
from sampling_planner.protocol.core.messages import Receipt, RobotState, Sample
from sampling_planner.protocol.core.mission import Mission
from sampling_planner.protocol.core.mission_clock import MissionClock
from sampling_planner.protocol.core.platform import OutOfAction, Platform
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.traffic.claim_board import ClaimBoard

logger = logging.getLogger(__name__)

RESENT_PER_BEAT = 20
# In silence time-outs: how long a robot that has finished waits for the base to come into range.
DELIVERY_PATIENCE = 200


class Robot:
    """`position` is where it is meant to be, which a vehicle keeps to within its tolerance."""

    def __init__(
        self, mission: Mission, number: int, platform: Platform, store: Store, link: Link
    ) -> None:
        self.number, self.platform = number, platform
        self.survey = mission.survey  # with the region and the limits that it may drive in now
        self._mission, self._store, self._link = mission, store, link
        self.samples = [Sample(**r["sample"]) for r in store.records if "sample" in r]
        moves = [record["move"] for record in store.records if "move" in record]
        start = mission.survey.starts[number - 1]
        self.position, self.goal = np.reshape(moves[-1], (2, 2)) if moves else (start, start)
        self.step = max((sample.step for sample in self.samples), default=0)
        self.is_busy, self.is_finished, self.abandoned_step = True, False, self.step
        self.base = Liveness(mission.silence_timeout, start_up=0.0)
        self.has_base = {"base": True} in store.records
        self._heard_by_base: set[int] = set()
        self._unconfirmed = {sample.step: sample for sample in self.samples}
        self._overdue: list[Sample] = []
        self._is_end_confirmed = False
        self.has_signed_off = {"finished": True} in store.records  # before a restart
        self.is_under_way = self.is_stranded = False
        self.is_working = True  # whether its body is getting ready, driving or measuring
        self.needs_sensor, self.fault = True, ""
        self.clock = MissionClock(lambda: platform.clock)
        self.board = ClaimBoard(mission.survey.starts, number, mission.silence_timeout)
        platform.attach(self)

    @property
    def claims(self) -> Floats:
        return self.board.claims

    @property
    def state(self) -> RobotState:
        (x, y), (goal_x, goal_y) = self.position.tolist(), self.goal.tolist()
        has_sampled = bool(self.samples) and self.samples[-1].step == self.step
        return RobotState(
            *(self.number, self.step, x, y, goal_x, goal_y, len(self.samples), self.abandoned_step),
            *(self.is_busy, has_sampled, self.is_finished, self.is_stranded, self.fault),
            clock=self._elapsed,
        )

    @property
    def _elapsed(self) -> float:
        return 0.0 if self.platform.is_ideal else self.clock.seconds

    def prepare(self) -> Coroutine[None]:
        self.position = self.goal = yield from self.platform.prepare(self.position, self.goal)
        self.is_under_way, self.is_working = True, False
        if self.samples:
            self.clock.resume(self.samples[-1], self.platform.unix_time)
        self.clock.start(0.0)

    def give_up(self, reason: OutOfAction) -> None:
        logger.warning("robot %d gives up the survey: %s", self.number, reason)
        self.fault, self.is_busy = str(reason), False

    def objection(self, goal: Floats) -> str | None:
        if not np.linalg.norm(goal - self.position) <= self.survey.limits.longest_step:
            return f"{goal.tolist()} is beyond its step limit"
        if not self.survey.drivable.contains_leg(self.position, goal):
            return f"the way to {goal.tolist()} leaves the region"
        return None

    def move(self, goal: Floats, permitted: Callable[[], bool] = lambda: True) -> Coroutine[bool]:
        """False if it refused, or got stuck on the way."""
        if objection := self.objection(goal):
            logger.warning("robot %d refuses a waypoint: %s", self.number, objection)
            return False
        self._store.append({"move": [*self.position.tolist(), *goal.tolist()]})
        self.goal = goal
        self.is_busy = self.is_working = True
        try:
            arrived = yield from self.platform.drive(goal, permitted)
        except OutOfAction:
            # The rest of the leg stays its own, since an autopilot may yet drive it.
            self.position = self._place_on_leg()
            raise
        self.position = self.goal = goal if arrived else self._place_on_leg()
        self.is_working = False
        return arrived

    def _place_on_leg(self) -> Floats:
        return nearest_on_leg(np.array([self.position, self.goal]), self.platform.position)

    def drop_leg(self) -> Coroutine[None]:
        """Gives up the rest of a leg that was broken off, once the vehicle obeys again."""
        if not np.array_equal(self.position, self.goal):
            place = self._place_on_leg()
            yield from self.platform.drive(place)
            self.position = self.goal = place

    def sample(self, step: int, time: float | None) -> Coroutine[Sample | None]:
        """`time` is the model's. Without one, it is the time that has really passed."""
        platform, sample = self.platform, None
        self.is_busy = self.is_working = True
        if (value := (yield from platform.measure(step, time or self._elapsed))) is not None:
            x, y = platform.position.tolist()
            elapsed = self._elapsed
            sample = Sample(
                *(self.number, step, elapsed if time is None else time, x, y, value),
                elapsed=elapsed,
                unix_time=platform.unix_time,
                simulated=platform.is_ideal,
            )
            self._store.append({"sample": asdict(sample)})
            self.samples.append(sample)
            self._unconfirmed[step] = sample
            self._link.outbox.append(Outgoing(sample))
        self.step = step
        self.is_busy = self.is_working = False
        return sample

    def hear(self, receipt: Receipt) -> None:
        if receipt.robot == self.number:
            self._is_end_confirmed |= self.is_finished and not len(receipt.steps)
            for step in receipt.steps.tolist():
                self._unconfirmed.pop(step, None)
        elif not receipt.robot:
            if not self.has_base:
                self._store.append({"base": True})
            self.has_base = True
            self.base.hear(0)
            self._heard_by_base = set(receipt.robots.tolist())

    def resend(self) -> None:
        """What was already unconfirmed at the last heartbeat, while the base is in range."""
        if 0 in self.base:
            due = [sample for sample in self._overdue if sample.step in self._unconfirmed]
            self._link.outbox += map(Outgoing, due[:RESENT_PER_BEAT])
            if self.is_finished and not self._is_end_confirmed:
                self._link.outbox.append(Outgoing(self.state))
        self._overdue = list(self._unconfirmed.values())

    def may_go_on_without(self, missing: set[int]) -> bool:
        """Whether silent robots are sure to stand still, and not to think the same of this one.

        The base decides, where there is one: those that it hears go on. Else the majority does.
        """
        if not missing or not self._mission.survey.limits.min_separation:
            return True
        if self.has_base:
            heard = self._heard_by_base
            return 0 in self.base and self.number in heard and not missing & heard
        return 2 * len(missing) + (1 in missing) <= len(self._mission.robots)

    def sign_off(self) -> Coroutine[None]:
        """Stays on the air while that can still deliver a sample. The rest are in its journal."""
        self.is_busy = True
        yield from self.platform.finish()
        if not self.fault:  # once it is mended, a restart lets it go on
            self._store.append({"finished": True})
        self.is_busy, self.is_finished = False, True
        self._link.outbox.append(Outgoing(self.state))
        timeouts, left = DELIVERY_PATIENCE if self.has_base else ROBOT_PATIENCE, -1
        patience = timeouts * self._mission.silence_timeout
        while left != (left := len(self._unconfirmed)):
            yield Wait(lambda: not self._unconfirmed, patience)
        if not self._unconfirmed:
            # Or the base would take a finished survey for a lost robot, and miss any fault.
            seconds = ROBOT_PATIENCE * self._mission.silence_timeout
            yield Wait(lambda: self._is_end_confirmed, seconds)
        self._link.outbox += [Outgoing(self.state)] * 2
