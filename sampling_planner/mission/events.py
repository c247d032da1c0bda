"""Checks a mission's events, and turns those of an operator into updates."""

from typing import Any, NamedTuple

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.mission.layout import build_region
from sampling_planner.mission.schema import EventSection
from sampling_planner.options import BadKey
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import MissionUpdate
from sampling_planner.protocol.core.mission import Mission, OnboardMission
from sampling_planner.protocol.core.updates import updated
from sampling_planner.simulation.world import Event


class Events(NamedTuple):
    robots: list[Event]
    nodes: list[Event]
    changes: list[tuple[int, MissionUpdate]]


def read_events(sections: list[EventSection], mission: Mission) -> Events:
    events = Events([], [], [])
    for index, section in enumerate(sections, start=1):
        key, number = f"simulation.events[{index}]", section.robot or section.node
        kind, known, found = "robot", mission.robots, events.robots
        if section.node is not None:
            kind, known, found = "node", mission.nodes, events.nodes
        if number is None:
            if not isinstance(mission, OnboardMission):
                problem = "only planners that run on the robots, step by step, follow a change."
                raise BadKey(key, problem)
            events.changes.append((section.step, _update(section, mission.survey, key)))
        elif known and number not in known:
            raise BadKey(
                f"{key}.{kind}", f"there is no {kind} {number}. Choose from 1 to {len(known)}."
            )
        elif any((event.number, event.step) == (number, section.step) for event in found):
            raise BadKey(key, f"{kind} {number} has two events at one step. Remove one.")
        else:
            found.append(Event(section.step, number, section.action == "fail"))
    return events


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
