"""The base station's part in a mission: it confirms samples, and says which robots it hears.

It does both in every state. Its states only say whether the mission is over. That is so when all
robots have finished and delivered their samples, or when nothing has been heard for long. Neither
is final, since a robot may be mended and started again.
"""

import math
from collections import defaultdict
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from sampling_planner.model.readings import ReadingId
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.liveness import Liveness
from sampling_planner.protocol.core.messages import (
    LogBatch,
    Message,
    Phase,
    Receipt,
    RobotState,
    RobotTrack,
    Sample,
    Status,
    Stretch,
    TourState,
)
from sampling_planner.protocol.core.mission import Mission
from sampling_planner.protocol.core.pace import QUICK, Pace
from sampling_planner.protocol.core.states import StateMachine, Transitions
from sampling_planner.protocol.core.timing import TIMING
from sampling_planner.protocol.core.tracks import latest_tracks, track_of


class State(Enum):
    """How far the mission is, as the base sees it."""

    LISTENING = auto()
    CLOSING = auto()  # all robots are done, and the planners' last statuses may yet come
    FINISHED = auto()
    TIMED_OUT = auto()  # some robots are not done, and none has been heard for long


class Event(Enum):
    """What the base can notice."""

    ALL_DONE = auto()
    STATUSES_IN = auto()  # or they have been waited for long enough
    ROBOT_RESUMED = auto()
    LONG_SILENCE = auto()
    NEWS = auto()


TRANSITIONS: Transitions[State, Event] = {
    State.LISTENING: {Event.ALL_DONE: State.CLOSING, Event.LONG_SILENCE: State.TIMED_OUT},
    State.CLOSING: {Event.STATUSES_IN: State.FINISHED, Event.ROBOT_RESUMED: State.LISTENING},
    State.FINISHED: {Event.ROBOT_RESUMED: State.LISTENING},
    State.TIMED_OUT: {Event.NEWS: State.LISTENING},
}

_NONE = np.empty(0, dtype=int)


class BaseStation:
    """An `Actor` that plans nothing. A mission goes on without it."""

    def __init__(self, mission: Mission) -> None:
        self.machine = StateMachine("the base station", TRANSITIONS)
        self.deadline = -math.inf
        self.samples: dict[ReadingId, Sample] = {}
        self.states: dict[int, RobotState] = {}
        self.tracks: dict[int, RobotTrack] = {}
        self._stretches: dict[int, Stretch] = {}
        self._mission = mission
        self._live = Liveness(mission.silence_timeout, start_up=0.0)
        self._steps: dict[int, int] = {}  # of each planner's latest status
        self._sample_counts: dict[int, int] = defaultdict(int)
        self._batch_sizes: dict[tuple[int, int], int] = {}  # readings, by robot and number
        self._unconfirmed: dict[int, list[int]] = defaultdict(list)  # sequences, by robot
        self._unconfirmed_ends: set[int] = set()
        self._claimants: set[int] = set()
        self._announced: list[int] | None = None  # the robots that it last said it hears
        self._beat_at = -math.inf
        self._are_stretches_due = True
        self._has_news = True
        self._last_news = -math.inf
        self._entered_at = -math.inf  # its present state

    @property
    def finished(self) -> bool:
        """Whether there is nothing more to wait for."""
        return self.machine.state in (State.FINISHED, State.TIMED_OUT)

    @property
    def is_complete(self) -> bool:
        """Whether the mission has run to its end, at least for the robots still there."""
        return self.finished and any(state.finished for state in self.states.values())

    @property
    def samples_heard(self) -> int:
        """How many different samples or readings have come."""
        return len(self.samples) + sum(self._batch_sizes.values())

    @property
    def samples_taken(self) -> int:
        """How many the robots have said that they have."""
        return sum(state.samples for state in self.states.values())

    @property
    def faults(self) -> dict[int, str]:
        """Why robots gave up the survey."""
        return {robot: state.fault for robot, state in sorted(self.states.items()) if state.fault}

    @property
    def stranded(self) -> list[int]:
        """The robots that could not get home."""
        return [robot for robot, state in sorted(self.states.items()) if state.stranded]

    def receive(self, message: Message) -> None:
        """Takes note of a message. It answers at the next `advance`."""
        if isinstance(message, Sample):
            self._hear_sample(message)
        elif isinstance(message, LogBatch):
            self._unconfirmed[message.robot].append(message.number)
            self._batch_sizes[message.robot, message.number] = len(message.steps)
            self._hear_from(message.robot)
        elif isinstance(message, Status):
            self._steps[message.node] = max(message.step, self._steps.get(message.node, 0))
        elif isinstance(message, RobotState):
            self._hear_state(message)
        self._track(message)

    def _hear_sample(self, sample: Sample) -> None:
        source, sequence = sample.id
        if sample.id not in self.samples:
            self.samples[sample.id] = sample
            self._sample_counts[source] += 1
        if source in self._mission.robots:
            self._unconfirmed[source].append(sequence)
        self._hear_from(source)

    def _hear_state(self, state: RobotState) -> None:
        known = self.states.get(state.robot, state)
        if (state.step, state.finished) >= (known.step, known.finished):
            self.states[state.robot] = state
        if state.finished:
            self._unconfirmed_ends.add(state.robot)
        self._hear_from(state.robot)

    def _hear_from(self, robot: int) -> None:
        self._live.hear(robot)
        self._has_news = True

    def _track(self, message: Message) -> None:
        known = self.tracks.get(getattr(message, "robot", 0))
        track = track_of(message, known)
        if track is None:
            return
        # Robots pass on the states of silent ones, so only a new state is a sign of life.
        if isinstance(message, TourState) and (known is None or track.step > known.step):
            self._claimants.add(track.robot)
            if self._mission.survey.timed:
                self._stretches[track.robot] = Stretch(track.robot, track.step, *message.claim.T)
                self._are_stretches_due |= message.waiting
                if message.phase != Phase.FINISHED:  # it may have been mended, and started again
                    self.states.pop(track.robot, None)
            self._live.hear_of(track.robot)
            self._has_news = True
        self.tracks |= latest_tracks([known or track, track])

    def advance(self, now: float, pace: Pace = QUICK) -> list[Outgoing]:
        """Sends receipts, and a heartbeat if one is due or it hears other robots than before."""
        self._live.tick(now, pace.slowdown)
        clock = self._live.clock
        if self._has_news:
            self._last_news = clock
            self._has_news = False
        receipts = self._take_receipts()
        if now < self.deadline and not receipts:
            return []
        beat_seconds = TIMING.robot_beat_seconds(self._mission.silence_timeout)
        is_beat_due = now >= self._beat_at + beat_seconds * pace.slowdown
        heard = [robot for robot in self._mission.robots if robot in self._live]
        if is_beat_due or heard != self._announced:
            self._beat_at = now
            self._announced = heard
            receipts.append(self._heartbeat(heard))
        self.deadline = min(self._beat_at + beat_seconds * pace.slowdown, now + beat_seconds)
        while event := self._next_event(clock):
            self.machine.fire(event)
            self._entered_at = clock
        return [Outgoing(receipt) for receipt in receipts]

    def _heartbeat(self, heard: list[int]) -> Receipt:
        """In a timed mission, robots need it to pass claims on only while one of them is silent."""
        mission = self._mission
        beat = Receipt(0, _NONE, np.array(heard, dtype=int))
        if not mission.survey.timed:
            tracks = [track for robot, track in self.tracks.items() if self._vouches_for(robot)]
            return replace(beat, tracks=tracks)
        if len(heard) == len(mission.robots) or not mission.survey.limits.min_separation:
            self._are_stretches_due = True
            return beat
        # They are long, so they go with every other heartbeat, unless a robot stands waiting.
        stretches = list(self._stretches.values()) if self._are_stretches_due else []
        self._are_stretches_due = not stretches
        return replace(beat, stretches=stretches)

    def _take_receipts(self) -> list[Receipt]:
        receipts = [
            Receipt(robot, np.array(sequences), _NONE)
            for robot, sequences in self._unconfirmed.items()
        ]
        receipts += [Receipt(robot, _NONE, _NONE) for robot in sorted(self._unconfirmed_ends)]
        self._unconfirmed.clear()
        self._unconfirmed_ends.clear()
        return receipts

    def _vouches_for(self, robot: int) -> bool:
        """Robots that keep a separation by themselves also need to know that it has their legs."""
        mission = self._mission
        plans_legs = not mission.nodes and mission.survey.limits.min_separation > 0
        return plans_legs or robot in self._claimants or robot not in self._live

    def _next_event(self, now: float) -> Event | None:
        mission = self._mission
        # A robot of a timed mission delivers its batches before it says that it has finished.
        is_timed = mission.survey.timed is not None
        done = sum(
            state.finished and (is_timed or self._sample_counts[robot] >= state.samples)
            for robot, state in self.states.items()
        )
        are_all_done = done == len(mission.robots)
        patience = TIMING.straggler_timeouts * mission.silence_timeout
        if not done:
            patience += TIMING.unstarted_base_seconds
        has_timed_out = not are_all_done and now > self._last_news + patience

        match self.machine.state:
            case State.LISTENING if are_all_done:
                return Event.ALL_DONE
            case State.LISTENING if has_timed_out:
                return Event.LONG_SILENCE
            case State.CLOSING | State.FINISHED if not are_all_done:
                return Event.ROBOT_RESUMED
            case State.CLOSING if self._are_statuses_in(now):
                return Event.STATUSES_IN
            case State.TIMED_OUT if not has_timed_out:
                return Event.NEWS
        return None

    def _are_statuses_in(self, now: float) -> bool:
        mission = self._mission
        if mission.survey.timed:  # the last plan was made long before the end
            return True
        reported = sum(step == mission.survey.steps for step in self._steps.values())
        return reported == len(mission.planners) or now > self._entered_at + mission.silence_timeout
