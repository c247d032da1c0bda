"""What a robot knows of the legs that the others have claimed."""

import math

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.polyline import segments_along
from sampling_planner.protocol.core.liveness import Liveness
from sampling_planner.protocol.core.messages import Phase, RobotTrack, Stretch, TourState
from sampling_planner.protocol.core.tracks import latest_tracks


class ClaimBoard:
    """Every message holds its sender's whole state, so any may be lost, repeated or late."""

    def __init__(self, starts: Floats, robot: int, silence_timeout: float) -> None:
        """For one robot, among those that start at `starts` (n, 2)."""
        self.timeout = silence_timeout
        self.others = [other for other in range(1, len(starts) + 1) if other != robot]
        self.states: dict[int, TourState] = {}  # each one's latest
        self.ended: set[int] = set()  # those that have said that they will not move again
        self.tracks: dict[int, RobotTrack] = {}
        self.stretches: dict[int, Stretch] = {}  # as tracks, for claims that have corners
        self.now = 0.0
        self._starts = starts
        self._robot = robot
        self._heard = Liveness(silence_timeout, start_up=math.inf)

    def hear(self, state: TourState) -> None:
        """Keeps another robot's state, if it is newer than the one that it has."""
        known = self.states.get(state.robot)
        if state.robot != self._robot and (known is None or state.serial > known.serial):
            self.states[state.robot] = state
            self._heard.hear_of(state.robot)
            self.ended.discard(state.robot)
            if state.phase == Phase.FINISHED:
                self.ended.add(state.robot)

    def learn(self, tracks: list[RobotTrack]) -> None:
        """From the base, the journal or the survey. A claim's step is its serial."""
        self.tracks = latest_tracks([*self.tracks.values(), *tracks])

    def learn_stretches(self, stretches: list[Stretch]) -> None:
        """From the base or the journal of a timed mission."""
        for stretch in stretches:
            if stretch.serial >= self.stretches.get(stretch.robot, stretch).serial:
                self.stretches[stretch.robot] = stretch

    def is_known_to_base(self, serial: int) -> bool:
        """Whether the base has passed on this robot's state of that serial, or a later one."""
        track = self.tracks.get(self._robot)
        stretch = self.stretches.get(self._robot)
        return bool((track and track.step >= serial) or (stretch and stretch.serial >= serial))

    def tick(self, now: float, slowdown: float) -> None:
        """See `Liveness.tick`."""
        self.now = now
        self._heard.tick(now, slowdown)

    @property
    def live(self) -> dict[int, TourState]:
        """The states of those that have been heard lately and have not finished, by number."""
        return {
            robot: state
            for robot, state in sorted(self.states.items())
            if state.phase != Phase.FINISHED and robot in self._heard
        }

    @property
    def missing(self) -> set[int]:
        """Those that are silent, and have not said that they have ended."""
        return set(self.others) - self.live.keys() - self.ended

    def silence(self, robot: int) -> float:
        """The seconds since a new state of it came; infinite if none has."""
        return self._heard.silence(robot)

    @property
    def parked(self) -> set[int]:
        """Those that will not move on by themselves."""
        resting = {robot for robot, state in self.live.items() if state.phase != Phase.BUSY}
        return self.ended | resting

    @property
    def claims(self) -> Floats:
        """The segments (n, 2, 2) that the `others` may be on."""
        return self.claims_of(set(self.others))

    def claims_of(self, robots: set[int]) -> Floats:
        """The `claims` of some of the others."""
        claims = [self.claim_of(robot) for robot in self.others if robot in robots]
        return np.concatenate([np.empty((0, 2, 2)), *claims])

    def claim_of(self, robot: int) -> Floats:
        """The segments (n, 2, 2) of another robot's latest claim, by whatever way that came."""
        state = self.states.get(robot)
        track = self.tracks.get(robot)
        stretch = self.stretches.get(robot)
        serial = state.serial if state else -1
        if stretch and stretch.serial > max(serial, track.step if track else -1):
            return segments_along(stretch.points)
        if track and track.step > serial:
            return track.segment[None]
        return segments_along(state.claim if state else self._starts[[robot - 1]])

    def work_left(self, position: Floats) -> tuple[float, Ints, Ints]:
        """A `TourState`'s seconds_left, own and done. A robot without a tour has none."""
        return 0.0, np.empty(0, dtype=int), np.empty(0, dtype=int)
