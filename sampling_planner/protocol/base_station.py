"""The base station's part in a mission: it confirms samples, and says which robots it hears."""

import math
from collections import defaultdict

import numpy as np

from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.liveness import START_UP_PATIENCE, Liveness
from sampling_planner.protocol.core.messages import (
    Message,
    Receipt,
    RobotState,
    RobotTrack,
    Sample,
    Status,
    TourState,
)
from sampling_planner.protocol.core.mission import Mission
from sampling_planner.protocol.core.roll_call import latest_tracks, track_of
from sampling_planner.protocol.core.script import BEATS_PER_TIMEOUT

# In silence time-outs: how long it waits for robots that have not finished, once the others have.
STRAGGLER_PATIENCE = 10


class BaseStation:
    """An `Actor` that plans nothing. A mission goes on without it."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._live = mission, Liveness(mission.silence_timeout, start_up=0.0)
        self.samples: dict[tuple[int, int], Sample] = {}
        self.states: dict[int, RobotState] = {}
        self.tracks: dict[int, RobotTrack] = {}
        self.steps: dict[int, int] = {}  # by node, or by robot if there are none
        self.finished, self.deadline = False, -math.inf
        self._counts: dict[int, int] = defaultdict(int)
        self._unconfirmed: dict[int, list[int]] = defaultdict(list)
        self._have_ended: set[int] = set()  # and are yet to be told that it knows
        self._claimants: set[int] = set()
        self._last_news = self._all_done = math.nan
        self._has_news, self._announced = True, [0]

    @property
    def is_complete(self) -> bool:
        """Whether the mission has run to its end, at least for the robots still there."""
        return self.finished and any(state.finished for state in self.states.values())

    @property
    def faults(self) -> dict[int, str]:
        """Why robots gave up the survey."""
        return {robot: state.fault for robot, state in sorted(self.states.items()) if state.fault}

    @property
    def stranded(self) -> list[int]:
        return [robot for robot, state in sorted(self.states.items()) if state.stranded]

    def receive(self, message: Message) -> None:
        if isinstance(message, Sample):
            self._counts[message.robot] += (message.step, message.robot) not in self.samples
            self.samples.setdefault((message.step, message.robot), message)
            if message.robot in self._mission.robots:
                self._unconfirmed[message.robot].append(message.step)
        elif isinstance(message, Status):
            self.steps[message.node] = max(message.step, self.steps.get(message.node, 0))
        elif isinstance(message, RobotState):
            known = self.states.get(message.robot, message)
            if (message.step, message.finished) >= (known.step, known.finished):
                self.states[message.robot] = message
            if message.finished:
                self._have_ended.add(message.robot)
        self._track(message)
        if isinstance(message, RobotState | Sample):
            self._live.hear(message.robot)
            self._has_news = True

    def _track(self, message: Message) -> None:
        known = self.tracks.get(getattr(message, "robot", 0))
        if (track := track_of(message, known)) is None:
            return
        # Robots pass on the states of silent ones, so only a new state is a sign of life.
        if isinstance(message, TourState) and (known is None or track.step > known.step):
            self._live.hear(track.robot)
            self._claimants.add(track.robot)
            self._has_news = True
        self.tracks |= latest_tracks([known or track, track])

    def advance(self, now: float) -> list[Outgoing]:
        self._live.tick(now)
        self._last_news, self._has_news = now if self._has_news else self._last_news, False
        nobody = np.empty(0, dtype=int)
        outgoing = [
            Outgoing(Receipt(robot, np.array(steps), nobody))
            for robot, steps in self._unconfirmed.items()
        ]
        outgoing += [Outgoing(Receipt(robot, nobody, nobody)) for robot in sorted(self._have_ended)]
        self._unconfirmed.clear()
        self._have_ended.clear()
        if now >= self.deadline or outgoing:
            heard = [robot for robot in self._mission.robots if robot in self._live]
            if now >= self.deadline or heard != self._announced:
                self.deadline = now + self._mission.silence_timeout / BEATS_PER_TIMEOUT
                tracks = [t for robot, t in self.tracks.items() if self._vouches_for(robot)]
                outgoing.append(Outgoing(Receipt(0, nobody, np.array(heard, dtype=int), tracks)))
                self._announced = heard
            self.finished = self._is_over(now)
        return outgoing

    def _vouches_for(self, robot: int) -> bool:
        """Robots that keep a separation by themselves also need to know that it has their legs."""
        mission = self._mission
        plans_legs = not mission.nodes and mission.survey.limits.min_separation > 0
        return plans_legs or robot in self._claimants or robot not in self._live

    def _is_over(self, now: float) -> bool:
        mission, timeout = self._mission, self._mission.silence_timeout
        done = [
            s for s in self.states.values() if s.finished and self._counts[s.robot] >= s.samples
        ]
        if len(done) == len(mission.robots):
            self._all_done = now if math.isnan(self._all_done) else self._all_done
            reported = sum(step == mission.survey.steps for step in self.steps.values())
            return reported == len(mission.planners) or now > self._all_done + timeout
        patience = STRAGGLER_PATIENCE * timeout + (0 if done else 10 * START_UP_PATIENCE)
        return now > self._last_news + patience
