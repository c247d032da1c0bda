"""What a robot has heard of where the other robots are and were."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.protocol.core.messages import RobotState, RobotTrack, Waypoint
from sampling_planner.protocol.core.tracks import latest_tracks, segments_of, starting_tracks


def _answers_for(robot: int, crew: Sequence[int]) -> int:
    """The member that counts a robot's samples: itself, or one that all members pick alike."""
    return robot if robot in crew else crew[robot % len(crew)]


class Whereabouts:
    """Until it hears otherwise, each robot stands at its start."""

    def __init__(self, starts: Floats) -> None:
        # Where each robot stood when it had finished a step.
        self.by_step: dict[int, dict[int, tuple[float, float]]] = defaultdict(dict)
        self.latest_order = 0  # the furthest step that any robot has set out for
        self._tracks = starting_tracks(starts)
        self._steps: dict[int, int] = {}

    def hear(self, message: RobotState | Waypoint) -> None:
        """Takes in what a robot says of itself."""
        self.latest_order = max(self.latest_order, message.step)
        if isinstance(message, Waypoint):
            return
        self.learn([message.track])
        if not message.busy:
            self.by_step[message.step].setdefault(message.robot, (message.x, message.y))
        # A robot that restarts after its last sample stays busy, but is not behind.
        finished = message.step - 1 if message.busy else message.step
        self._steps[message.robot] = max(finished, self.step_of(message.robot))

    def learn(self, tracks: Iterable[RobotTrack]) -> None:
        """Keeps those that are newer than its own."""
        for track in tracks:
            self._tracks |= latest_tracks([self._tracks[track.robot], track])

    def step_of(self, robot: int) -> int:
        """The last step that a robot is known to have finished."""
        return self._steps.get(robot, 0)

    def positions(self, robots: Sequence[int], step: int) -> Floats:
        """Where (n, 2) these robots stood after a step."""
        return np.reshape([self.by_step[step][robot] for robot in robots], (-1, 2))

    def tracks(self, crew: Sequence[int]) -> list[RobotTrack]:
        """Of the robots that are not in the crew."""
        return [track for robot, track in self._tracks.items() if robot not in crew]

    def obstacles(self, crew: Sequence[int]) -> Floats:
        """The legs (n, 2, 2) of the robots that are not in the crew."""
        return segments_of(self.tracks(crew))

    def past_samples(self, robot: int, crew: Sequence[int], last_step: int) -> Floats:
        """Rows (x, y, step): the robot's own samples, and its share of the absent robots'."""
        rows = [
            (*point, step)
            for step in range(1, last_step + 1)
            for taker, point in sorted(self.by_step[step].items())
            if robot == _answers_for(taker, crew)
        ]
        return np.reshape(rows, (-1, 3))

    def newly_missing(self, robot: int, crew: Sequence[int], step: int) -> Floats | None:
        """Where (n, 2) the robot's share of those stand that have left the crew in this step.

        None if no robot has left it.
        """
        gone = sorted(other for other in self.by_step[step - 1] if other not in crew)
        own = [other for other in gone if _answers_for(other, crew) == robot]
        return self.positions(own, step - 1) if gone else None
