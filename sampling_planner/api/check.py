"""Validates a mission and describes it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from sampling_planner.api.description import describe
from sampling_planner.api.field import live_findings
from sampling_planner.api.radio_needs import bitrates_of, radio_warnings
from sampling_planner.api.timed_warnings import timed_warnings
from sampling_planner.api.tours import check_tours
from sampling_planner.api.vehicle_warnings import vehicle_warnings
from sampling_planner.errors import RunError
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.layout import MAP_OFFSET_METRES
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.mission.source import MissionLike
from sampling_planner.problem.survey import Survey
from sampling_planner.simulation.loading import load_world

# Beyond these, a mission is warned about.
MAX_REACHES_ACROSS = 500  # of the correlation, across the region
MAX_CUT_OFF_SHARE = 0.02  # of the region, by its margin


@dataclass(frozen=True)
class MissionCheck:
    """A mission that can be run.

    Attributes
    ----------
    description
        A few lines for people to read.
    warnings
        What is allowed, but probably not meant.
    needed_radio_range
        The shortest `static_nodes.radio_range` that the mission accepts; None without nodes.
    needed_bitrate
        The least bits per second that the mission needs, on one channel that all stations share.
    """

    description: str
    warnings: list[str]
    needed_radio_range: float | None
    needed_bitrate: int = 0


def check(
    mission: MissionLike,
    *,
    overrides: Iterable[str] = (),
    live: bool = False,
    namespace: str = "",
) -> MissionCheck:
    """Validates a mission and the files that it names.

    Parameters
    ----------
    mission
        The mission file, or a dict of its keys.
    overrides
        Changes to its keys, each as ``"key.path=VALUE"``.
    live, namespace
        Whether to ask the mission's running processes too, and their ROS namespace.

    Raises
    ------
    InputError
        If the mission cannot be run.
    RunError
        If it is `live`, and a process, a pose, a sensor or a peer is missing.
    """
    file = MissionFile(mission, overrides)
    load_world(file)
    check_tours(file)
    warnings = find_warnings(file)
    if live:
        problems, remarks = live_findings(file, namespace)
        if problems:
            notes = [f"note: {remark}" for remark in remarks]
            raise RunError("\n  ".join(["the mission is not ready:", *problems, *notes]))
        warnings += remarks
    network = file.mission.network
    needed_radio_range = network.needed_radio_range if network else None
    needed_bitrate = bitrates_of(file.mission).needed
    return MissionCheck(describe(file), warnings, needed_radio_range, needed_bitrate)


def find_warnings(file: MissionFile) -> list[str]:
    """What the mission is allowed to say, but probably does not mean."""
    warnings = [
        *_planner_warnings(file),
        *_site_warnings(file),
        *timed_warnings(file),
        *_event_warnings(file),
        *radio_warnings(file),
        *vehicle_warnings(file),
    ]
    return [f"{file.path}: {warning}" for warning in warnings]


def _planner_warnings(file: MissionFile) -> Iterator[str]:
    planner = file.planner
    survey = file.mission.survey
    for key in file.ignored_keys:
        yield f"{key}: {planner.name} has no use for it, so it is ignored."
    yield from planner.warnings(survey)
    if len(survey.earlier) and not planner.uses_prior_samples:
        yield f"prior_samples: {planner.name} does not plan around them; the map uses them."
    if survey.patches and not planner.uses_weights:
        yield f"region.weights: {planner.name} does not plan by them."


def _site_warnings(file: MissionFile) -> Iterator[str]:
    survey = file.mission.survey
    region = survey.region
    if survey.model.space.reach < region.size / MAX_REACHES_ACROSS:
        yield (
            f"model.space: the correlation dies out within 1/{MAX_REACHES_ACROSS} of the region's "
            "size, so samples say almost nothing about the ground between them. Check its units."
        )
    lost = _cut_off_share(survey)
    if lost > MAX_CUT_OFF_SHARE:
        yield f"region.margin: it cuts off {lost:.0%} of the region from the robots."
    georeference = georeference_of(file)
    if georeference:
        from sampling_planner.io.readers.coordinates import MAX_STRETCH, stretch  # slow to load

        error = stretch(georeference.crs, *georeference.lon_lat(*region.low.tolist()))
        if error > MAX_STRETCH and abs(region.low).max() > MAP_OFFSET_METRES:
            yield f"region.crs: it makes lengths {error:.0%} wrong here. Use a UTM zone."


def _cut_off_share(survey: Survey) -> float:
    """Of the ground within the margin, what lies beyond a neck that the margin closes."""
    if not survey.margin:
        return 0.0
    inner = survey.region.polygon.buffer(-survey.margin, join_style="mitre", mitre_limit=2.0)
    return 1 - survey.drivable.area / inner.area


def _event_warnings(file: MissionFile) -> Iterator[str]:
    if file.plans_tours:
        return  # a tour has as many steps as it has stops
    timed = file.mission.survey.timed
    for number, event in enumerate(file.document.simulation.events, start=1):
        if event.step is not None and event.step > file.mission.survey.steps:
            yield (
                f"simulation.events[{number}]: step {event.step} is after the last, so it never "
                "happens."
            )
        if timed and event.time is not None and event.time > timed.duration:
            yield (
                f"simulation.events[{number}]: time {event.time:g} is after the end, at "
                f"{timed.duration:g} s, so it never happens."
            )
