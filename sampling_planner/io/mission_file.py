"""Reads a mission file and checks that it can be run."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import yaml

from sampling_planner.errors import InputError
from sampling_planner.geometry.moves import MotionLimits
from sampling_planner.io.layout import build_region, place_nodes, place_robots
from sampling_planner.io.model_section import build_model
from sampling_planner.io.planner_section import build_method, drop_foreign_options
from sampling_planner.io.schema import BadKey, MissionDocument
from sampling_planner.io.validation import validate
from sampling_planner.io.yaml_file import read_yaml
from sampling_planner.planners.survey import Survey
from sampling_planner.protocol.mission import Mission


def default_mission() -> Path:
    package = Path(__file__).resolve().parents[1]
    installed = package / "config"
    return (installed if installed.is_dir() else package.parent / "config") / "default.yaml"


class MissionFile:
    """A mission with every default filled in.

    Reading one touches no other file and no GIS library, which keeps a node's process small.
    """

    def __init__(self, path: Path, overrides: Iterable[str] = ()) -> None:
        self.path = path
        self.document = validate(read_yaml(path, overrides), path)
        with self.naming_the_file():
            self.ignored_options = drop_foreign_options(self.document.planner)
            self.mission = _build(self.document)
            _check_network(self.document, self.mission)
            _check_events(self.document)
        if field := self.document.simulation.field:
            field.file = str((path.parent / Path(field.file).expanduser()).resolve())

    @contextmanager
    def naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except BadKey as error:
            raise InputError(f"{self.path}: {error.key}: {error}") from None

    def as_yaml(self) -> str:
        keys = self.document.model_dump(exclude_none=True)
        return yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True)


def _build(document: MissionDocument) -> Mission:
    """Also writes what it chooses into the document."""
    robots, nodes = document.robots, document.static_nodes
    region = build_region(document.region)
    if robots.max_step < 1e4 * region.tolerance:
        problem = f"{robots.max_step:g} is nothing in a region {region.size:g} across. Raise it."
        raise BadKey("robots.max_step", problem)
    starts, node_positions = place_robots(robots, region), place_nodes(nodes, region)
    robots.positions, nodes.positions = starts.tolist(), node_positions.tolist()
    first, last = document.step_duration, document.steps * document.step_duration
    model = build_model(document.model, np.append(region.low, first), np.append(region.high, last))
    limits = MotionLimits(robots.max_step, robots.min_separation)
    survey = Survey(region, model, starts, limits, document.steps, document.step_duration)
    method = build_method(document, survey)
    consensus = document.planner.consensus or "exact"
    return Mission(survey, method, node_positions, consensus, nodes.silence_timeout)


def _check_network(document: MissionDocument, mission: Mission) -> None:
    for node, cell in mission.network.cells.items():
        if cell.area <= 1e-9 * mission.survey.region.area:
            problem = f"no part of the region is nearest to node {node}. Move it in, or remove it."
            raise BadKey("static_nodes.positions", problem)
    given, needed = document.static_nodes.radio_range, mission.network.needed_radio_range
    if given is not None and given < needed:
        unit = 10.0 ** (math.floor(math.log10(needed)) - 3)
        raise BadKey(
            "static_nodes.radio_range",
            f"{given:g} is too short for each node to reach its robots and its neighbours. "
            f"Raise it to {math.ceil(needed / unit) * unit:g}, or place more nodes.",
        )


def _check_events(document: MissionDocument) -> None:
    count = len(document.robots.positions or ())
    seen = set()
    for number, event in enumerate(document.simulation.events, start=1):
        key = f"simulation.events[{number}]"
        if event.robot > count:
            problem = f"there is no robot {event.robot}. Choose from 1 to {count}."
            raise BadKey(f"{key}.robot", problem)
        if (event.robot, event.step) in seen:
            raise BadKey(key, f"robot {event.robot} has two events at one step. Remove one.")
        seen.add((event.robot, event.step))
