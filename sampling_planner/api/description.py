"""A mission in a few lines, as `check` prints it."""

from collections.abc import Iterable
from typing import Any

from sampling_planner.api.radio_needs import bitrates_of
from sampling_planner.api.timed_warnings import rounded, total_distance
from sampling_planner.io.readers.places import LOCAL, describe_place
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.kernel_section import KernelSection
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.timed import Timed


def describe(file: MissionFile) -> str:
    """A line for each part of the mission."""
    model = file.document.model
    simulation = file.document.simulation
    survey = file.mission.survey
    drawn = f"drawn from the model, seed {simulation.seed}"
    lines = {
        "Region": _region(file),
        "Model": _model(file),
        "Space": _kernel(model.space),
        "Time": _kernel(model.time) if model.time else "static",
        "Nodes": _nodes(file),
        "Robots": _robots(file),
        "Radio": _radio(file),
        "Planner": _planner(file),
        "Steps": f"{survey.steps}, for up to {survey.steps * len(survey.starts)} samples",
        "Timing": _timing(survey, survey.timed) if survey.timed else "",
        "Earlier": f"{len(survey.earlier) or 'no'} prior samples",
        "Truth": simulation.field.file if simulation.field else drawn,
    }
    if file.plans_tours or survey.timed:
        del lines["Steps"]
    return "\n".join(f"{name + ':':9}{text}" for name, text in lines.items() if text)


def _region(file: MissionFile) -> str:
    region = file.mission.survey.region
    width, height = region.high - region.low
    crs = file.document.region.crs or LOCAL
    text = f"{width:.6g} by {height:.6g}, area {region.area:.6g}, in {crs} coordinates"
    georeference = georeference_of(file)
    if not georeference:
        return text
    middle = region.polygon.centroid
    return f"{text}, at {describe_place(*georeference.lon_lat(middle.x, middle.y))}"


def _model(file: MissionFile) -> str:
    model = file.document.model
    trend = file.mission.survey.model.trend
    variance = f"{model.variance:g}"
    if model.prior or model.learn:
        variance = f"learned, from {variance}"
    mean = f"{len(trend)} unknown coefficients" if trend else model.mean
    return f"variance {variance}, noise {model.noise_variance:g}, mean: {mean}"


def _kernel(section: KernelSection) -> str:
    parameters = [f"{key} {_shown(value)}" for key, value in section.parameters.items()]
    return ", ".join([section.kernel, *parameters])


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _nodes(file: MissionFile) -> str:
    network = file.mission.network
    if network is None:
        return "none"
    if file.mission.survey.timed:
        return f"{len(network.nodes)}; radios must reach {network.needed_radio_range:.4g}"
    return (
        f"{len(network.nodes)}, each holding the samples within {network.sample_reach:.4g} of its "
        f"cell; radios must reach {network.needed_radio_range:.4g}"
    )


def _robots(file: MissionFile) -> str:
    limits = file.mission.survey.limits
    speed = _span(own.travel_speed for own in limits.robots)
    if file.mission.survey.timed:
        pace = f"at speed {speed}"
        if any(own.turn_radius for own in limits.robots):
            pace += f", turning radius {_span(own.turn_radius for own in limits.robots)}"
        if any(own.endurance for own in limits.robots):
            pace += f", {_span(filter(None, (own.endurance for own in limits.robots)))} s a battery"
    elif file.plans_tours:
        pace = f"at speed {speed}, {file.document.robots.measurement_time:g} s for a measurement"
    else:
        pace = f"steps of at most {_span(own.max_step for own in limits.robots)}"
    return f"{len(limits.robots)}, {pace}, at least {limits.min_separation:g} apart"


def _radio(file: MissionFile) -> str:
    needed, with_readings = bitrates_of(file.mission)
    text = f"needs at least {needed:,} bit/s"
    if with_readings > needed:
        text += f", or {with_readings:,} to bring in every reading as it is taken"
    return text


def _timing(survey: Survey, timed: Timed) -> str:
    text = f"{timed.duration:g} s ({timed.duration / 60:.3g} minutes)"
    if timed.return_home:
        text += ", with the way home"
    if not timed.rate:
        return f"{text}; robots stop {timed.measurement_time:g} s for each sample"
    distance = total_distance(survey, timed)
    readings = int(len(survey.starts) * timed.duration * timed.rate)
    return (
        f"{text}, for up to {readings:,} readings on tracks about "
        f"{rounded(survey.region.area / distance)} apart"
    )


def _span(values: Iterable[float]) -> str:
    """The one value that all robots have, or else the least and the most."""
    distinct = sorted(set(values))
    return f"{distinct[0]:g}" if len(distinct) == 1 else f"{distinct[0]:g} to {distinct[-1]:g}"


def _planner(file: MissionFile) -> str:
    section = file.document.planner
    options = section.model_dump(exclude={"name", "zones"}, exclude_none=True)
    if file.mission.survey.timed:
        # Most options are for missions in steps, so only those that were changed are shown.
        defaults = type(file.planner.options).model_fields
        options = {
            k: v for k, v in options.items() if k not in defaults or v != defaults[k].default
        }
    return ", ".join([section.name, *(f"{key} {value}" for key, value in options.items())])
