"""Plain sentences about the robots of a timed run."""

from collections.abc import Iterator

from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.reporting.timed.journeys import Journey

# A wait is worth a word if it is longer than both of these.
NOTABLE_SECONDS = 20.0
NOTABLE_SHARE = 0.05  # of the duration
# A robot's last fix may come this long after it stopped.
LATE_SECONDS = 1.0


def clock(seconds: float) -> str:
    """As minutes and seconds, such as 8:20."""
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def remarks(file: MissionFile, journeys: dict[int, Journey], is_complete: bool) -> list[str]:
    """What a reader has to know of robots that were late, stood for long, or did not get home."""
    end = max((own.last_move for own in journeys.values()), default=0.0)
    sentences = []
    for robot in file.mission.robots:
        found = list(_troubles(file, robot, journeys.get(robot), end, is_complete))
        if found:
            sentences.append(f"Robot {robot} {', and '.join(found)}.")
    return sentences


def _troubles(
    file: MissionFile, robot: int, journey: Journey | None, end: float, is_complete: bool
) -> Iterator[str]:
    survey = file.mission.survey
    timed = survey.timed
    assert timed is not None
    if journey is None:
        yield "left no track"
        return
    if journey.first_move is None:
        if end:
            yield "never moved"
        return
    notable = max(NOTABLE_SECONDS, NOTABLE_SHARE * timed.duration)
    if journey.first_move > notable:
        yield f"set out only at {clock(journey.first_move)}"
    planned_wait = timed.measurement_time
    if survey.limits.of(robot).endurance:
        planned_wait += timed.battery_change
    since, until = journey.longest_stop
    if until - since > notable + planned_wait:
        yield f"stood from {clock(since)} to {clock(until)}"
    if not is_complete:
        return
    if not journey.is_home and end - journey.last_fix > notable:
        yield f"failed or fell silent at {clock(journey.last_fix)}, where its track ends"
    elif timed.return_home and not journey.is_home:
        yield f"stopped away from home at {clock(journey.last_move)}"
    elif timed.return_home and journey.last_move > timed.duration + LATE_SECONDS:
        yield f"was home late, at {clock(journey.last_move)}"
    elif not journey.is_home and end - journey.last_move > notable + planned_wait:
        yield f"stopped for good at {clock(journey.last_move)}"
