"""Checks that the keys of a timed mission fit each other, and that its robots can do it."""

import math

from sampling_planner.geometry.region import Region
from sampling_planner.mission.schema import MissionDocument
from sampling_planner.options import BadKey
from sampling_planner.problem.limits import RobotLimits
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.timed import TURN_SECONDS, Timed

# These bound the journals, and the memory and the time that the map takes.
MAX_RATE = 50.0
MAX_READINGS = 2_000_000
MAX_DURATION_SECONDS = 86_400.0
BATTERY_CHANGE_SECONDS = 60.0
# Paths for a bound must fit a given duration with this much to spare, for waits on the way.
PATH_RESERVE_SHARE = 0.02
PATH_RESERVE_SECONDS = 10.0
ROOM_HALVINGS = 20  # in the search for the widest circle


def timed_of(document: MissionDocument, finds_duration: bool) -> Timed | None:
    """None for a mission in steps. Raises BadKey if its keys are those of neither kind.

    If the planner `finds_duration`, the longest one stands in until it has.
    """
    duration = document.duration
    if duration is None and document.sensing and finds_duration:
        duration = longest_duration(document)
    if duration is None:
        if document.sensing is not None:
            raise BadKey("duration", "missing. With sensing, give the seconds in place of steps.")
        return None
    if document.steps is not None and document.duration is None:
        raise BadKey("steps", "a mission with sensing has no steps. Remove steps, or sensing.")
    if document.steps is not None:
        raise BadKey("steps", "a mission has either steps or a duration. Remove one.")
    if duration > MAX_DURATION_SECONDS:
        raise BadKey("duration", f"is in seconds, and may be {MAX_DURATION_SECONDS:g} at most.")
    robots = document.robots
    rate = document.sensing.rate if document.sensing else None
    if rate:
        _check_rate(rate, duration * robots.number)
    change = robots.battery_change
    return Timed(
        duration=duration,
        rate=rate,
        measurement_time=0.0 if rate else robots.measurement_time or 0.0,
        return_home=bool(robots.return_home),
        battery_change=BATTERY_CHANGE_SECONDS if change is None else change,
        keeps_spikes=document.sensing is not None and document.sensing.outliers == "keep",
    )


def longest_duration(document: MissionDocument) -> float:
    """The whole seconds that the limits allow a mission with `sensing`."""
    assert document.sensing is not None
    per_second = min(document.sensing.rate, MAX_RATE) * document.robots.number
    return min(MAX_DURATION_SECONDS, float(MAX_READINGS // per_second))


def duration_for(document: MissionDocument, seconds: float, docking: float) -> float:
    """That of a mission whose paths take these seconds, and that needs more for `docking`.

    Raises BadKey if its own is too short.
    """
    least = math.ceil((1 + PATH_RESERVE_SHARE) * seconds + PATH_RESERVE_SECONDS + docking)
    longest = longest_duration(document)
    problem = f"the bound takes {seconds:.0f} s, and {least} s with a reserve"
    if least > longest:
        raise BadKey(
            "planner.max_variance",
            f"{problem}, but this mission can last {longest:.0f} s at most. Raise the bound, "
            "or lower sensing.rate.",
        )
    if document.duration is None:
        # Robots stop when their paths end. The time beyond that is for those of one that fails.
        minutes = math.ceil((document.robots.number + 1) * least / 60)
        return min(60.0 * minutes, longest)
    if document.duration < least:
        raise BadKey(
            "duration",
            f"{document.duration:g} s is not enough: {problem}. Raise it to {least}, leave it "
            "out, or raise planner.max_variance.",
        )
    return document.duration


def _check_rate(rate: float, robot_seconds: float) -> None:
    most = min(MAX_RATE, MAX_READINGS / robot_seconds)
    if rate > most:
        raise BadKey(
            "sensing.rate",
            f"{rate:g} readings a second are too many. The limits are {MAX_RATE:g} a second and "
            f"{MAX_READINGS:,} in all, so lower it to {_rounded_down(most):g}. A faster sensor "
            "is thinned to that.",
        )


def check_can_drive(survey: Survey) -> None:
    """Raises BadKey if a robot has no room to turn, or no time to get back home."""
    assert survey.timed is not None
    robots = survey.limits.robots
    widest = max(limits.turn_radius for limits in robots)
    if widest and survey.drivable.shrunk(widest) is None:
        room = _rounded_down(_widest_circle(survey.drivable))
        raise BadKey(
            "robots.turn_radius",
            f"the region has no room for a turn of radius {widest:g}. It has for {room:g}. Lower "
            "it to that, or leave it out for robots that turn on the spot.",
        )
    enough = max(math.ceil(_shortest_sortie(own, survey.timed)) for own in robots)
    for robot, limits in enumerate(robots, start=1):
        least = math.ceil(_shortest_sortie(limits, survey.timed))
        problem = f"s is too short for robot {robot} to set out, turn and get home. Raise it to"
        if survey.timed.return_home and survey.timed.duration < least:
            raise BadKey("duration", f"{survey.timed.duration:g} {problem} {enough} or more.")
        if limits.endurance is not None and limits.endurance < least:
            raise BadKey("robots.endurance", f"{limits.endurance:g} {problem} {enough} or more.")


def _shortest_sortie(limits: RobotLimits, timed: Timed) -> float:
    """The seconds for one circle and one sample, with time in hand for two stops to turn."""
    circle = 2 * math.pi * max(limits.turn_radius, limits.min_separation / 2)
    return circle / limits.travel_speed + timed.measurement_time + 2 * TURN_SECONDS


def _widest_circle(region: Region) -> float:
    """Its radius. Shapely has a function for this only from version 2.1 on."""
    fits = 0.0
    fails = region.size / 2
    for _ in range(ROOM_HALVINGS):
        middle = (fits + fails) / 2
        if region.shrunk(middle) is None:
            fails = middle
        else:
            fits = middle
    return fits


def _rounded_down(value: float) -> float:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1) if value else 1.0
    return float(f"{math.floor(value / unit) * unit:.2g}")
