"""Where a mission asks more of its vehicles than they can do."""

import math
from collections.abc import Iterator

import numpy as np

from sampling_planner.geometry.distances import distances
from sampling_planner.mission.devices import tracking_error
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.mission import NodeMission, TourMission
from sampling_planner.reporting.real_samples import NOTABLE_PACE


def vehicle_warnings(file: MissionFile) -> Iterator[str]:
    document, survey, vehicles = file.document, file.mission.survey, file.devices.vehicles
    if not vehicles:
        return
    if forgotten := file.devices.forgotten:
        yield f"vehicles: no item is for the robots {forgotten}, so they cannot run in the field."
    straying, separation = tracking_error(document), survey.limits.min_separation
    autopilots = [vehicle for vehicle in vehicles.values() if vehicle.connection]
    if autopilots and survey.margin < straying:
        yield (
            f"region.margin: vehicles may be {straying:.3g} off their legs, and so could leave the "
            "region. Raise it to that."
        )
    if len(vehicles) > 1 and not separation:
        yield "robots.min_separation: is 0, so nothing keeps the vehicles apart."
    gaps = distances(survey.starts, survey.starts)[np.triu_indices(len(survey.starts), 1)]
    if autopilots and gaps.min(initial=math.inf) < separation:
        yield (
            f"robots.positions: two start {gaps.min():.3g} apart, and vehicles that may stray need "
            f"{separation:.3g}. Move them apart."
        )
    radio_range = document.static_nodes and document.static_nodes.radio_range
    if isinstance(file.mission, NodeMission) and radio_range:
        needed = file.mission.network.needed_radio_range
        if radio_range < needed:
            yield f"static_nodes.radio_range: vehicles that may stray need {needed:.4g}."
    if any(not (vehicle.max_speed or vehicle.tracking_error) for vehicle in autopilots):
        yield "vehicles: the separation rests on a guess of an autopilot's speed. Set max_speed."
    slowest = min((v.max_speed or math.inf) / (v.scale or 1.0) for v in vehicles.values())
    if isinstance(file.mission, TourMission) and slowest < file.mission.method.task.speed:
        yield (
            f"robots.speed: a vehicle makes only {slowest:.3g}, so its tour takes longer than "
            "planned, and it turns for home sooner. Lower it to that."
        )
    step_seconds = survey.limits.longest_step / slowest
    if survey.model.time and step_seconds > NOTABLE_PACE * survey.step_duration:
        yield (
            f"step_duration: a full step takes a vehicle {step_seconds:.3g} s, and the field "
            "changes meanwhile. Set it to about that, for a better plan."
        )
