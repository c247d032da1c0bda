"""Where a mission asks more of its vehicles than they can do."""

import math
from collections.abc import Iterator

from scipy.spatial.distance import pdist

from sampling_planner.mission.devices import tracking_error
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.reporting.real_samples import NOTABLE_PACE


def vehicle_warnings(file: MissionFile) -> Iterator[str]:
    """Each starts with the key to change."""
    if not file.devices.vehicles:
        return
    forgotten = file.devices.forgotten
    if forgotten:
        yield f"vehicles: no item is for the robots {forgotten}, so they cannot run in the field."
    yield from _room_warnings(file)
    yield from _pace_warnings(file)


def _room_warnings(file: MissionFile) -> Iterator[str]:
    """Vehicles stray from their legs, which takes room."""
    survey = file.mission.survey
    vehicles = file.devices.vehicles
    autopilots = file.devices.autopilots
    straying = tracking_error(file.document)
    separation = survey.limits.min_separation
    if autopilots and survey.margin < straying:
        yield (
            f"region.margin: vehicles may be {straying:.3g} off their legs, and so could leave the "
            "region. Raise it to that."
        )
    if len(vehicles) > 1 and not separation:
        yield "robots.min_separation: is 0, so nothing keeps the vehicles apart."
    closest = pdist(survey.starts).min(initial=math.inf)
    if autopilots and closest < separation:
        yield (
            f"robots.positions: two start {closest:.3g} apart, and vehicles that may stray need "
            f"{separation:.3g}. Move them apart."
        )
    nodes = file.document.static_nodes
    network = file.mission.network
    if network and nodes and nodes.radio_range:
        needed = network.needed_radio_range
        if nodes.radio_range < needed:
            yield f"static_nodes.radio_range: vehicles that may stray need {needed:.4g}."
    if any(not (vehicle.max_speed or vehicle.tracking_error) for vehicle in autopilots):
        yield "vehicles: the separation rests on a guess of an autopilot's speed. Set max_speed."


def _pace_warnings(file: MissionFile) -> Iterator[str]:
    """Vehicles may be slower than the plan reckons."""
    survey = file.mission.survey
    too_slow = []
    step_seconds = 0.0
    for robot, vehicle in file.devices.vehicles.items():
        limits = survey.limits.of(robot)
        top_speed = vehicle.top_speed
        step_seconds = max(step_seconds, limits.max_step / top_speed)
        if top_speed < limits.travel_speed:
            too_slow.append(top_speed)
    if file.plans_tours and too_slow:
        yield (
            f"robots.speed: a vehicle makes only {min(too_slow):.3g}, so its tour takes longer "
            "than planned, and it turns for home sooner. Lower it to that."
        )
    if survey.timed and too_slow:
        yield (
            f"robots.speed: a vehicle makes only {min(too_slow):.3g}, so it falls behind its plan, "
            "and the nodes have to plan again. Lower it to that."
        )
    if (
        not survey.timed
        and survey.model.time
        and step_seconds > NOTABLE_PACE * survey.step_duration
    ):
        yield (
            f"step_duration: a full step takes a vehicle {step_seconds:.3g} s, and the field "
            "changes meanwhile. Set it to about that, for a better plan."
        )
