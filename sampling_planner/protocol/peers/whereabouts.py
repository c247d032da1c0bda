"""What a robot has heard of where the other robots are and were."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.protocol.core.messages import RobotState, RobotTrack, Waypoint
from sampling_planner.protocol.core.roll_call import latest_tracks


def _answers_for(robot: int, members: Sequence[int]) -> int:
    return robot if robot in members else members[robot % len(members)]


class Whereabouts:
    def __init__(self, starts: Floats) -> None:
        self.by_step: dict[int, dict[int, tuple[float, float]]] = defaultdict(dict)
        self.latest_order = 0  # the furthest step that any robot has set out for
        self._tracks = {
            n: RobotTrack(n, 0, x, y, x, y) for n, (x, y) in enumerate(starts.tolist(), 1)
        }
        self._steps: dict[int, int] = {}

    def hear(self, message: RobotState | Waypoint) -> None:
        if isinstance(message, Waypoint):
            self.latest_order = max(self.latest_order, message.step)
            return
        robot, step, x, y = message.robot, message.step, message.x, message.y
        self.latest_order = max(self.latest_order, step)
        self.learn([RobotTrack(robot, step, x, y, message.goal_x, message.goal_y)])
        if not message.busy:
            self.by_step[step].setdefault(robot, (x, y))
            self._steps[robot] = max(step, self.step_of(robot))

    def learn(self, tracks: Iterable[RobotTrack]) -> None:
        for track in tracks:
            self._tracks |= latest_tracks([self._tracks[track.robot], track])

    def step_of(self, robot: int) -> int:
        return self._steps.get(robot, 0)

    def tracks(self, members: Sequence[int]) -> list[RobotTrack]:
        """Of the robots that are not members."""
        return [track for robot, track in self._tracks.items() if robot not in members]

    def obstacles(self, members: Sequence[int]) -> Floats:
        return np.reshape([track.segment for track in self.tracks(members)], (-1, 2, 2))

    def past_samples(self, robot: int, members: Sequence[int], last_step: int) -> Floats:
        """Rows (x, y, step): the robot's own samples, and its share of the absent robots'."""
        rows = [
            (*point, step)
            for step in range(1, last_step + 1)
            for taker, point in sorted(self.by_step[step].items())
            if robot == _answers_for(taker, members)
        ]
        return np.reshape(rows, (-1, 3))

    def newly_missing(self, robot: int, members: Sequence[int], step: int) -> Floats | None:
        """Where the robot's share of those stand that took part last step, but not in this one."""
        gone = sorted(item for item in self.by_step[step - 1].items() if item[0] not in members)
        own = [point for other, point in gone if _answers_for(other, members) == robot]
        return np.reshape(own, (-1, 2)) if gone else None
