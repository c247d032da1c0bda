"""Checks a mission's events, and turns those of an operator into updates."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.mission.kernel_section import USUAL_LENGTHS, KernelSection
from sampling_planner.mission.schema import EventSection, ModelChange
from sampling_planner.model.covariance.base import Covariance
from sampling_planner.model.needs import unmet
from sampling_planner.options import BadKey
from sampling_planner.planners.interface import Planner
from sampling_planner.protocol.core.messages import MissionUpdate
from sampling_planner.protocol.core.mission import Mission
from sampling_planner.protocol.core.updates import updated
from sampling_planner.shapes import ShapeSection


@dataclass(frozen=True)
class Event:
    """From this moment on, a robot or a node has failed, or is back."""

    step: float  # in a timed mission, the seconds since the start
    number: int  # of the robot or the node
    fails: bool


class Events(NamedTuple):
    """All that befalls a simulation."""

    robots: list[Event]
    nodes: list[Event]
    changes: list[tuple[int, MissionUpdate]]  # each with the first step that it shapes


def read_events(sections: list[EventSection], mission: Mission, planner: Planner) -> Events:
    """Raises BadKey for an event that does not fit the mission."""
    events = Events(robots=[], nodes=[], changes=[])
    for index, section in enumerate(sections, start=1):
        key = f"simulation.events[{index}]"
        _check_moment(section, mission, key)
        if section.robot is not None:
            events.robots.append(_event(section, "robot", mission.robots, events.robots, key))
        elif section.node is not None:
            events.nodes.append(_event(section, "node", mission.nodes, events.nodes, key))
        else:
            update = _update(section, mission, planner, key)
            assert section.step is not None
            events.changes.append((section.step, update))
    return events


def _check_moment(section: EventSection, mission: Mission, key: str) -> None:
    if mission.survey.timed and section.time is None:
        raise BadKey(f"{key}.step", "a mission with a duration has no steps. Give a time instead.")
    if not mission.survey.timed and section.step is None:
        raise BadKey(
            f"{key}.time", "only a mission with a duration has times. Give a step instead."
        )


def _event(section: EventSection, kind: str, known: range, earlier: list[Event], key: str) -> Event:
    """A mission without nodes may name any, so that it can serve planners that have them too."""
    number = getattr(section, kind)
    if known and number not in known:
        problem = f"there is no {kind} {number}. Choose from 1 to {len(known)}."
        raise BadKey(f"{key}.{kind}", problem)
    moment = section.step or section.time or 0.0
    if any(event.number == number and event.step == moment for event in earlier):
        unit = "step" if section.step else "time"
        raise BadKey(key, f"{kind} {number} has two events at one {unit}. Remove one.")
    return Event(moment, number, fails=section.action == "fail")


def _update(section: EventSection, mission: Mission, planner: Planner, key: str) -> MissionUpdate:
    if not mission.accepts_updates:
        raise BadKey(key, "only planners that run on the robots, step by step, follow a change.")
    fields: dict[str, Any] = {}
    if section.region is not None:
        fields |= _region_fields(section.region, f"{key}.region")
    if section.model is not None:
        fields |= _model_fields(section.model)
    update = MissionUpdate(**fields)
    try:
        model = updated(mission.survey, update).model
    except InputError as error:
        raise BadKey(key, f"{error}.") from None
    if section.model is not None:
        _check_arrives_whole(section.model.space, model.space, f"{key}.model.space")
        _check_arrives_whole(section.model.time, model.time, f"{key}.model.time")
    problem = unmet(planner.needs, model)
    if problem:
        raise BadKey(f"{key}.model", f"{planner.name} {problem}")
    return update


def _region_fields(shape: ShapeSection, key: str) -> dict[str, Any]:
    shape.as_region(key)  # for its messages, which name the ring at fault
    rings = [shape.polygon, *shape.holes]
    x, y = np.vstack(rings).T
    return {"x": x, "y": y, "ring_sizes": np.array([len(ring) for ring in rings])}


def _model_fields(change: ModelChange) -> dict[str, Any]:
    fields = change.model_dump(exclude={"space", "time"}, exclude_none=True)
    for axis, block in (("space", change.space), ("time", change.time)):
        if block is not None:
            carried = block.model_dump(include={"kernel", *USUAL_LENGTHS})
            fields |= {f"{axis}_{name}": value for name, value in carried.items()}
    return fields


def _check_arrives_whole(asked: KernelSection | None, got: Covariance | None, key: str) -> None:
    """The update's message has no field for a kernel's further parameters."""
    if asked is None or got is None:
        return
    for name, value in asked.parameters.items():
        if got.parameters[name] != value:
            raise BadKey(
                f"{key}.{name}",
                f"a change can carry only {' and '.join(USUAL_LENGTHS)}, so this would be "
                f"{got.parameters[name]!r}. Give that, or leave the kernel as it is.",
            )
