"""Checks a mission's events, and turns those of an operator into updates."""

from typing import Any

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.io.layout import build_region
from sampling_planner.io.schema import BadKey, EventSection
from sampling_planner.planners.survey import Survey
from sampling_planner.protocol.messages import MissionUpdate
from sampling_planner.protocol.mission import Mission, OnboardMission
from sampling_planner.protocol.updates import updated
from sampling_planner.simulation.world import RobotEvent


def read_events(
    sections: list[EventSection], mission: Mission
) -> tuple[list[RobotEvent], list[tuple[int, MissionUpdate]]]:
    events: list[RobotEvent] = []
    changes = []
    for number, section in enumerate(sections, start=1):
        key, robot = f"simulation.events[{number}]", section.robot
        if robot is None:
            if not isinstance(mission, OnboardMission):
                problem = "only planners that run on the robots, step by step, follow a change."
                raise BadKey(key, problem)
            changes.append((section.step, _update(section, mission.survey, key)))
        elif robot not in mission.robots:
            problem = f"there is no robot {robot}. Choose from 1 to {len(mission.robots)}."
            raise BadKey(f"{key}.robot", problem)
        elif any((event.robot, event.step) == (robot, section.step) for event in events):
            raise BadKey(key, f"robot {robot} has two events at one step. Remove one.")
        else:
            events.append(RobotEvent(section.step, robot, section.action == "fail"))
    return events, changes


def _update(event: EventSection, survey: Survey, key: str) -> MissionUpdate:
    fields: dict[str, Any] = {}
    if event.region is not None:
        try:
            build_region(event.region)
        except BadKey as error:
            raise BadKey(f"{key}.{error.key}", str(error)) from None
        rings = [event.region.polygon, *event.region.holes]
        x, y = np.vstack(rings).T
        fields |= {"x": x, "y": y, "ring_sizes": np.array([len(ring) for ring in rings])}
    for name, value in (event.model.model_dump(exclude_none=True) if event.model else {}).items():
        fields |= (
            {f"{name}_{k}": v for k, v in value.items()}
            if isinstance(value, dict)
            else {name: value}
        )
    update = MissionUpdate(**fields)
    try:
        updated(survey, update)
    except InputError as error:
        raise BadKey(key, f"{error}.") from None
    return update
