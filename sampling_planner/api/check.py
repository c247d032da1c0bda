"""Validates a mission and describes it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sampling_planner.api.field import live_findings
from sampling_planner.api.tours import check_tours
from sampling_planner.api.vehicle_warnings import vehicle_warnings
from sampling_planner.errors import RunError
from sampling_planner.io.readers.coordinates import LOCAL, MAX_STRETCH, describe_place, stretch
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.mission.planner_section import entry_of
from sampling_planner.mission.schema import KernelSection
from sampling_planner.mission.source import MissionLike
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.mission import NodeMission, TourMission
from sampling_planner.protocol.core.network import Network
from sampling_planner.simulation.loading import load_world

CROWDED = 10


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
    """

    description: str
    warnings: list[str]
    needed_radio_range: float | None


def check(
    mission: MissionLike,
    *,
    overrides: Iterable[str] = (),
    live: bool = False,
    namespace: str = "",
) -> MissionCheck:
    """Validates a mission file and the files that it names.

    Parameters
    ----------
    mission
        The mission file.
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
    problems, remarks = live_findings(file, namespace) if live else ([], [])
    if problems:
        notes = [f"note: {remark}" for remark in remarks]
        raise RunError("\n  ".join(["the mission is not ready:", *problems, *notes]))
    needed = (
        file.mission.network.needed_radio_range if isinstance(file.mission, NodeMission) else None
    )
    return MissionCheck(_describe(file), find_warnings(file) + remarks, needed)


def find_warnings(file: MissionFile) -> list[str]:
    survey, document = file.mission.survey, file.document
    warnings = [
        f"{key}: {document.planner.name} has no use for it, so it is ignored."
        for key in file.ignored_keys
    ]
    if survey.model.space.reach < survey.region.size / 500:
        warnings.append(
            "model.space: the correlation dies out within 1/500 of the region's size, so samples "
            "say almost nothing about the ground between them. Check its units."
        )
    if document.planner.name == "entropy" and _correlated_samples(survey) > CROWDED:
        warnings.append(
            "planner.name: so many samples are correlated that the entropy's series is poor, and "
            "robots may park in corners. average_variance suits this mission better."
        )
    if survey.margin and (lost := _cut_off(survey)) > 0.02:
        warnings.append(f"region.margin: it cuts off {lost:.0%} of the region from the robots.")
    if len(survey.earlier) and not entry_of(document).uses_prior_samples:
        warnings.append(
            f"prior_samples: {document.planner.name} does not plan around them; the map uses them."
        )
    if survey.patches and document.planner.name != "average_variance":
        warnings.append(f"region.weights: {document.planner.name} does not plan by them.")
    if georeference := georeference_of(file):
        error = stretch(georeference.crs, *georeference.lon_lat(*survey.region.low.tolist()))
        if error > MAX_STRETCH and abs(survey.region.low).max() > 1e4:
            warnings.append(f"region.crs: it makes lengths {error:.0%} wrong here. Use a UTM zone.")
    warnings += [
        f"simulation.events[{number}]: step {event.step} is after the last, so it never happens."
        for number, event in enumerate(document.simulation.events, start=1)
        if event.step > survey.steps and not isinstance(file.mission, TourMission)
    ]
    return [f"{file.path}: {warning}" for warning in [*warnings, *vehicle_warnings(file)]]


def _cut_off(survey: Survey) -> float:
    inner = survey.region.polygon.buffer(-survey.margin, join_style="mitre", mitre_limit=2.0)
    return 1 - survey.drivable.area / inner.area


def _correlated_samples(survey: Survey) -> float:
    """Roughly, the row sum of the correlation matrix of evenly spread samples."""
    space, time = survey.model.space, survey.model.time
    share = min(2 * np.pi * space.half_distance**2 / survey.region.area, 1)
    steps = min(2 * time.half_distance / survey.step_duration if time else np.inf, survey.steps)
    return len(survey.starts) * steps * share


def _describe(file: MissionFile) -> str:
    mission, document = file.mission, file.document
    survey, model = mission.survey, document.model
    width, height = survey.region.high - survey.region.low
    mean = f"{len(survey.model.trend)} unknown coefficients" if survey.model.trend else model.mean
    options = document.planner.model_dump(exclude={"name", "zones"}, exclude_none=True)
    field = document.simulation.field
    georeference, middle = georeference_of(file), survey.region.polygon.centroid
    place = (
        f", at {describe_place(*georeference.lon_lat(middle.x, middle.y))}" if georeference else ""
    )
    learned = bool(model.prior or model.learn)
    lines = {
        "Region": f"{width:.6g} by {height:.6g}, area {survey.region.area:.6g}, "
        f"in {document.region.crs or LOCAL} coordinates{place}",
        "Model": f"variance {'learned, from ' * learned}{model.variance:g}, "
        f"noise {model.noise_variance:g}, mean: {mean}",
        "Space": _kernel(model.space),
        "Time": _kernel(model.time) if model.time else "static",
        "Nodes": _nodes(mission.network) if isinstance(mission, NodeMission) else "none",
        "Robots": f"{len(mission.robots)}, steps of at most {survey.limits.longest_step:g}, "
        f"at least {survey.limits.min_separation:g} apart",
        "Planner": ", ".join([document.planner.name, *(f"{k} {v}" for k, v in options.items())]),
        "Steps": f"{survey.steps}, for up to {survey.steps * len(mission.robots)} samples",
        "Earlier": f"{len(survey.earlier) or 'no'} prior samples",
        "Truth": field.file if field else f"drawn from the model, seed {document.simulation.seed}",
    }
    if isinstance(mission, TourMission):
        task = mission.method.task
        lines["Robots"] = (
            f"{len(mission.robots)}, at speed {task.speed:g}, {task.measurement_time:g} s for a "
            f"measurement, at least {survey.limits.min_separation:g} apart"
        )
        del lines["Steps"]
    return "\n".join(f"{name + ':':9}{text}" for name, text in lines.items())


def _nodes(network: Network) -> str:
    return (
        f"{len(network.nodes)}, each holding the samples within {network.sample_reach:.4g} of its "
        f"cell; radios must reach {network.needed_radio_range:.4g}"
    )


def _kernel(section: KernelSection) -> str:
    return ", ".join([section.kernel, *(f"{k} {v:g}" for k, v in section.parameters.items())])
