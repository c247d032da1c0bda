"""Where robots may be. A track is a leg: its robot is somewhere on it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.protocol.core.messages import (
    Message,
    RobotState,
    RobotTrack,
    TourState,
    Waypoint,
)


def starting_tracks(starts: Floats) -> dict[int, RobotTrack]:
    """The tracks of robots that stand at their starts (n, 2), by number."""
    numbered = enumerate(starts.tolist(), start=1)
    return {robot: RobotTrack(robot, 0, x, y, x, y) for robot, (x, y) in numbered}


def track_of(message: Message, known: RobotTrack | None) -> RobotTrack | None:
    """What a message says of where its robot is, if anything. An order adds to a `known` track."""
    if isinstance(message, RobotState | TourState):
        return message.track
    if isinstance(message, Waypoint) and known and known.step == message.step - 1:
        return replace(known, goal_x=message.x, goal_y=message.y)
    return None


def latest_tracks(tracks: Iterable[RobotTrack]) -> dict[int, RobotTrack]:
    """One track per robot, by number: its newest, and of those the one that allows for most."""

    def rank(track: RobotTrack) -> tuple[int, int, float, bool]:
        length = abs(track.goal_x - track.x) + abs(track.goal_y - track.y)
        return track.robot, track.step, length, track.parked

    return {track.robot: track for track in sorted(tracks, key=rank)}


def segments_of(tracks: Iterable[RobotTrack]) -> Floats:
    """Their legs (n, 2, 2)."""
    return np.reshape([track.segment for track in tracks], (-1, 2, 2))
