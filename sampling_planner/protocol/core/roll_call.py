"""What robots have reported to a node, and what it has told them."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.link import Wait
from sampling_planner.protocol.core.liveness import Liveness
from sampling_planner.protocol.core.messages import (
    Message,
    RobotState,
    RobotTrack,
    Sample,
    TourState,
    Waypoint,
)

# The share of the time-out that a robot gets once it is known to be silent.
GRACE = 0.1


class RollCall:
    """Only the node that a robot reports to judges it silent, so the nodes never disagree."""

    def __init__(self, silence_timeout: float) -> None:
        self.live = Liveness(silence_timeout)
        self.states: dict[int, RobotState] = {}
        self.samples: dict[tuple[int, int], Sample] = {}
        self.seen: set[tuple[int, int]] = set()

    def hear(self, report: RobotState | Sample) -> None:
        if isinstance(report, Sample):
            self.samples[report.step, report.robot] = report
            self.seen.add((report.step, report.robot))
            return
        self.live.hear(report.robot)
        known = self.states.get(report.robot, report)
        if (report.step, report.abandoned_step) >= (known.step, known.abandoned_step):
            self.states[report.robot] = report

    def has_reported(self, robot: int, step: int) -> bool:
        state = self.states.get(robot)
        if state is None or state.step != step:
            return state is not None and state.step > step
        return not state.sampled or (step, robot) in self.seen

    def take(
        self, step: int, expected: Iterable[RobotTrack], hurry: Callable[[], bool]
    ) -> Coroutine[None]:
        """Waits for the expected robots, for as long as they are heard to be on their way."""
        tracks, live, began = list(expected), self.live, self.live.now

        def is_due(track: RobotTrack) -> bool:
            if self.has_reported(track.robot, step):
                return False
            grace = live.timeout * (1 if track.step == step - 1 else GRACE)
            is_heard = track.robot in live and (step == 1 or live.knows(track.robot))
            return is_heard or live.now < began + grace

        while any(map(is_due, tracks)) and not hurry():
            yield Wait(lambda: not any(map(is_due, tracks)) or hurry(), GRACE * live.timeout)

    @property
    def is_waiting_for_a_vehicle(self) -> bool:
        return any(state.busy and robot in self.live for robot, state in self.states.items())


def track_of(message: Message, known: RobotTrack | None) -> RobotTrack | None:
    """What a message says of where its robot is, if anything."""
    if isinstance(message, RobotState | TourState):
        step = message.serial if isinstance(message, TourState) else message.step
        return RobotTrack(message.robot, step, message.x, message.y, message.goal_x, message.goal_y)
    if isinstance(message, Waypoint) and known and known.step == message.step - 1:
        return replace(known, goal_x=message.x, goal_y=message.y)
    return None


def latest_tracks(tracks: Iterable[RobotTrack]) -> dict[int, RobotTrack]:
    """One track per robot, by number: its newest, and of those the one that allows for most."""

    def rank(track: RobotTrack) -> tuple[int, int, float, bool]:
        length = abs(track.goal_x - track.x) + abs(track.goal_y - track.y)
        return track.robot, track.step, length, track.parked

    return {track.robot: track for track in sorted(tracks, key=rank)}
