"""Which robots have reported to a node, and where the silent ones may be."""

from collections.abc import Iterable

import numpy as np

from sampling_planner.planners.team import Talk
from sampling_planner.protocol.link import Wait
from sampling_planner.protocol.messages import RobotState, RobotTrack, Sample

# The share of the time-out that a robot gets once it is known to be silent.
GRACE = 0.1
START_UP_PATIENCE = 90.0


class RollCall:
    """Only the node that a robot reports to judges it silent, so the nodes never disagree."""

    def __init__(self, silence_timeout: float) -> None:
        self._timeout = silence_timeout
        self._states: dict[int, RobotState] = {}
        self._samples: dict[tuple[int, int], Sample] = {}
        self._expected: dict[int, RobotTrack] = {}
        self._heard_late: set[int] = set()

    def hear(self, report: RobotState | Sample) -> None:
        if isinstance(report, Sample):
            self._samples[report.step, report.robot] = report
        elif report.robot not in self._states or report.step > self._states[report.robot].step:
            self._states[report.robot] = report

    def expect(self, tracks: Iterable[RobotTrack]) -> None:
        """Names the robots that should report here next."""
        self._expected = {track.robot: track for track in tracks}

    def gather(self) -> Talk[None]:
        """Waits for the expected robots to be switched on."""
        yield Wait(lambda: self._expected.keys() <= self._states.keys(), START_UP_PATIENCE)

    def take(self, step: int) -> Talk[tuple[list[RobotTrack], list[Sample]]]:
        """Waits for the reports of a step. Returns this cell's tracks and its new samples."""
        alive = [
            robot
            for robot, track in self._expected.items()
            if track.step == step - 1 or robot in self._heard_late
        ]
        yield Wait(lambda: self._have_reported(self._expected, step), GRACE * self._timeout)
        yield Wait(lambda: self._have_reported(alive, step), (1 - GRACE) * self._timeout)

        tracks = dict(self._expected)
        self._heard_late = set()
        for robot, state in list(self._states.items()):
            if state.step > step:
                continue
            del self._states[robot]
            if robot not in tracks or state.step > tracks[robot].step:
                tracks[robot] = RobotTrack(robot, state.step, state.x, state.y, state.x, state.y)
                if state.step < step:
                    self._heard_late.add(robot)
        samples = [self._samples.pop(key) for key in sorted(self._samples) if key[0] <= step]
        return list(tracks.values()), samples

    def _have_reported(self, robots: Iterable[int], step: int) -> bool:
        return all(
            robot in self._states
            and self._states[robot].step == step
            and (step, robot) in self._samples
            for robot in robots
        )


def latest_tracks(tracks: Iterable[RobotTrack]) -> list[RobotTrack]:
    """One track per robot, by number: its newest, and of those the one that allows for most."""

    def rank(track: RobotTrack) -> tuple[int, int, float]:
        return track.robot, track.step, float(np.linalg.norm(track.segment[1] - track.position))

    return list({track.robot: track for track in sorted(tracks, key=rank)}.values())
