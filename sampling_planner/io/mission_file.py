"""Reads a mission file and checks that it can be run."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml

from sampling_planner.errors import InputError
from sampling_planner.io.events import read_events
from sampling_planner.io.mission_builder import build_mission
from sampling_planner.io.planner_section import drop_foreign_keys
from sampling_planner.io.schema import BadKey
from sampling_planner.io.validation import validate
from sampling_planner.io.yaml_file import read_yaml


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
            self.ignored_keys = drop_foreign_keys(self.document)
            self.mission, self.starts_are_free, self.opening = build_mission(self.document)
            self.events, self.changes = read_events(self.document.simulation.events, self.mission)
        self.field_unit = self.document.model.unit or "field unit"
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
