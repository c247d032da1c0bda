"""The bitrate that a mission needs, from the size of the messages that it sends all the time."""

import math
from collections.abc import Iterator
from dataclasses import fields
from typing import Any, NamedTuple, get_origin

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core import messages
from sampling_planner.protocol.core.mission import Mission, TimedMission
from sampling_planner.protocol.core.sizes import HEADER_BYTES, bytes_on_air
from sampling_planner.protocol.core.timing import TIMING
from sampling_planner.protocol.nodes.guided_robot import BEATS_PER_BROADCAST
from sampling_planner.protocol.timed.logbook import BATCH_SECONDS
from sampling_planner.protocol.timed.tuning import DRIVING, REPLANNING

HEADROOM = 1.2  # for plans, and for repeats of what is lost
# The usual number of corners in a claim, with arcs and without.
CORNERS_WITH_ARCS = 8
CORNERS = 1
# A robot that waits for an order asks at about this share of its heartbeats.
ASKING_SHARE = 0.5
FIXES_PER_BATCH = 2


class Bitrates(NamedTuple):
    """In bits per second, on one channel that all stations share."""

    needed: int  # below this, the messages that are sent all the time fill the channel
    with_readings: int  # for the base also to get every reading as it is taken


def bitrates_of(mission: Mission) -> Bitrates:
    """Rounded up to two digits."""
    if isinstance(mission, TimedMission):
        steady = _on_paths(mission)
        readings = _of_readings(mission)
    else:
        steady = _with_nodes(mission) if mission.nodes else _among_robots(mission)
        readings = 0.0  # a sample at each stop hardly counts
    steady += _size(messages.Receipt, robots=len(mission.robots)) / _beat(mission)
    return Bitrates(_as_bitrate(steady), _as_bitrate(steady + readings))


def radio_warnings(file: MissionFile) -> Iterator[str]:
    """Each starts with the key to change."""
    given = file.radio.bitrate
    if given is None:
        return
    needed = bitrates_of(file.mission).needed
    if given < needed:
        yield (
            f"simulation.network.bitrate: {given:,.0f} bit/s is less than the {needed:,} that the "
            "mission needs. Robots will stand waiting for messages, and readings will come late "
            "or from the journals. Use a faster radio, or fewer robots or nodes."
        )


def _on_paths(mission: TimedMission) -> float:
    """Bytes per second, as are the other parts."""
    has_arcs = any(limits.turn_radius for limits in mission.survey.limits.robots)
    corners = CORNERS_WITH_ARCS if has_arcs else CORNERS
    state = _size(messages.TourState, seen=len(mission.robots), via_x=corners, via_y=corners)
    states_per_beat = 1 + 1 / (DRIVING.claim_beats - DRIVING.refill_beats)
    report = _size(messages.PathReport, heading=2)
    per_beat = states_per_beat * state + report / DRIVING.beats_per_report
    pairs = len(mission.nodes) * (len(mission.nodes) - 1)
    per_timeout = pairs * REPLANNING.node_beats_per_timeout * _size(messages.Heartbeat)
    return len(mission.robots) * per_beat / _beat(mission) + per_timeout / mission.silence_timeout


def _of_readings(mission: TimedMission) -> float:
    readings = math.ceil((mission.timed.rate or 0) * BATCH_SECONDS)
    lengths = dict.fromkeys(("steps", "times", "x", "y", "values"), readings)
    lengths |= dict.fromkeys(("track_times", "track_x", "track_y"), FIXES_PER_BATCH)
    per_batch = _size(messages.LogBatch, **lengths) + _size(messages.Receipt, steps=1)
    return len(mission.robots) * per_batch / BATCH_SECONDS


def _with_nodes(mission: Mission) -> float:
    network = mission.network
    assert network is not None
    state = _size(messages.RobotState)
    per_beat = ASKING_SHARE * (state + _size(messages.Waypoint)) + state / BEATS_PER_BROADCAST
    pairs = sum(len(network.neighbours(node)) for node in network.nodes)
    heartbeats = pairs * _size(messages.Heartbeat, beats=len(network.nodes))
    node_beat = TIMING.node_beat_seconds(mission.silence_timeout, network.diameter)
    return len(mission.robots) * per_beat / _beat(mission) + heartbeats / node_beat


def _among_robots(mission: Mission) -> float:
    count = len(mission.robots)
    if mission.is_in_steps:
        own = _size(messages.RobotState) + _size(messages.Heartbeat)
    else:
        words = messages.words_for(mission.stop_count)
        own = _size(messages.TourState, seen=count, own=words, done=words)
    # The base's heartbeat passes on each robot's leg.
    leg = _size(messages.RobotTrack) - HEADER_BYTES
    return count * (own + leg) / _beat(mission)


def _beat(mission: Mission) -> float:
    return TIMING.robot_beat_seconds(mission.silence_timeout)


def _size(kind: type, **lengths: int) -> int:
    """The bytes on the air of such a message, whose arrays are empty unless they are named."""
    values: dict[str, Any] = {}
    for field in fields(kind):
        if field.type in (Floats, Ints):
            numbers = float if field.type is Floats else int
            values[field.name] = np.zeros(lengths.get(field.name, 0), dtype=numbers)
        else:
            empty: Any = get_origin(field.type) or field.type
            values[field.name] = empty()
    return bytes_on_air(kind(**values))


def _as_bitrate(bytes_per_second: float) -> int:
    bits = 8 * HEADROOM * bytes_per_second
    unit = 10 ** max(math.floor(math.log10(bits)) - 1, 0)
    return int(math.ceil(bits / unit) * unit)
