"""What a robot knows of the legs that the others have claimed."""

import math

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.protocol.core.messages import Phase, RobotTrack, TourState
from sampling_planner.protocol.core.roll_call import latest_tracks


class ClaimBoard:
    """Every message holds its sender's whole state, so any may be lost, repeated or late."""

    def __init__(self, starts: Floats, robot: int, silence_timeout: float) -> None:
        self._starts, self._robot, self._timeout = starts, robot, silence_timeout
        self.states: dict[int, TourState] = {}
        self.ended: set[int] = set()  # those that have said that they will not move again
        self.tracks: dict[int, RobotTrack] = {}
        self.now = 0.0
        self._heard_at: dict[int, float] = {}
        self._fresh: set[int] = set()

    def hear(self, state: TourState) -> None:
        known = self.states.get(state.robot)
        if state.robot != self._robot and (known is None or state.serial > known.serial):
            self.states[state.robot] = state
            self._fresh.add(state.robot)
            self.ended.discard(state.robot)
            if state.phase == Phase.FINISHED:
                self.ended.add(state.robot)

    def learn(self, tracks: list[RobotTrack]) -> None:
        """From the base, the journal or the survey. A claim's step is its serial."""
        self.tracks = latest_tracks([*self.tracks.values(), *tracks])

    def is_known_to_base(self, serial: int) -> bool:
        return self._robot in self.tracks and self.tracks[self._robot].step >= serial

    def tick(self, now: float) -> None:
        self.now = now
        self._heard_at |= dict.fromkeys(self._fresh, now)
        self._fresh.clear()

    @property
    def live(self) -> dict[int, TourState]:
        return {
            robot: state
            for robot, state in sorted(self.states.items())
            if state.phase != Phase.FINISHED
            and self.now < self._heard_at.get(robot, self.now) + self._timeout
        }

    @property
    def missing(self) -> set[int]:
        return set(self.others) - self.live.keys() - self.ended

    def silence(self, robot: int) -> float:
        return self.now - self._heard_at.get(robot, -math.inf)

    @property
    def others(self) -> list[int]:
        return [robot for robot in range(1, len(self._starts) + 1) if robot != self._robot]

    @property
    def claims(self) -> Floats:
        """For each of the `others`, the segment that it is on."""
        segments = []
        for robot in self.others:
            state, track = self.states.get(robot), self.tracks.get(robot)
            if track and (state is None or track.step > state.serial):
                segments.append(track.segment)
            else:
                segments.append(state.claim if state else self._starts[[robot - 1] * 2])
        return np.reshape(segments, (-1, 2, 2))

    def work_left(self, position: Floats) -> tuple[float, Ints, Ints]:
        """A `TourState`'s seconds_left, own and done. A robot without a tour has none."""
        return 0.0, np.empty(0, dtype=int), np.empty(0, dtype=int)
