"""Reads a mission file and checks that it can be run."""

import json
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from sampling_planner.errors import InputError
from sampling_planner.io.journal import Journal, journal_name
from sampling_planner.io.readers.waypoints import read_tours
from sampling_planner.mission.builder import build_mission
from sampling_planner.mission.devices import assign_devices, with_tolerance_only
from sampling_planner.mission.events import read_events
from sampling_planner.mission.layout import build_region
from sampling_planner.mission.model_section import with_guesses
from sampling_planner.mission.planner_section import drop_foreign_keys
from sampling_planner.mission.schema import MissionDocument, RegionSection
from sampling_planner.mission.source import MissionLike, read_source
from sampling_planner.mission.validation import check_version, places_in_degrees, validate_section
from sampling_planner.options import BadKey
from sampling_planner.planners.tours.tours import Tours
from sampling_planner.protocol.core.mission import TourMission
from sampling_planner.simulation.radio import Radio


def default_mission() -> Path:
    package = Path(__file__).resolve().parents[1]
    installed = package / "config"
    return (installed if installed.is_dir() else package.parent / "config") / "default.yaml"


class MissionFile:
    """A mission with every default filled in.

    The mission as run names no boundary or prior file, so reading that loads no GIS library, which
    keeps a node's process small.
    """

    def __init__(self, mission: MissionLike, overrides: Iterable[str] = ()) -> None:
        source = read_source(mission, overrides)
        self.path = path = source.path
        keys = source.keys
        check_version(keys, path)
        with self.naming_the_file():
            self.document = self._resolve(keys)
            self.ignored_keys = drop_foreign_keys(self.document)
            self.mission, self.starts_are_free, self.opening = build_mission(self.document)
            self.devices = assign_devices(self.document, self.mission.robots, self.mission.nodes)
            self.events = read_events(self.document.simulation.events, self.mission)
        self.field_unit = self.document.model.unit or "field unit"
        self.inputs = self._named_files(keys.get("prior_samples"))
        if source.is_file:
            self.inputs.add(path.resolve())
        if field := self.document.simulation.field:
            self.inputs |= self._named_files(vars(field))
            field.file = str(self._beside(field.file))
            field.stations = field.relative_to(path.parent).stations
        if name := self.document.planner.waypoints:
            self.inputs.add(stored := self._beside(name))
            self.follow(read_tours(stored, self.mission.survey))

    def follow(self, tours: Tours) -> None:
        """The mission as run names the waypoints that are written beside it."""
        assert isinstance(self.mission, TourMission)
        self.mission = replace(self.mission, tours=tours.in_route_order())
        self.document.planner.waypoints = "waypoints.csv"

    def check_is_deployable(self) -> None:
        if isinstance(self.mission, TourMission) and self.mission.tours is None:
            raise InputError(
                f"{self.path}: planner.waypoints: missing. All robots need the same plan: run "
                "`sampling-planner plan`, and give them its mission.yaml and waypoints.csv."
            )

    def _resolve(self, keys: dict[str, Any]) -> MissionDocument:
        region = keys.get("region")
        names_files = isinstance(region, dict) and (region.get("file") or region.get("no_go"))
        if names_files or any(places_in_degrees(keys, "")):
            from sampling_planner.mission.site import resolve_site

            resolve_site(keys, self.path)
        model = {"learn": True} if keys.get("model") == "auto" else keys.get("model")
        if isinstance(model, dict) and model.get("learn") is True:
            section = validate_section(RegionSection, keys.get("region"), self.path, "region")
            keys["model"] = with_guesses(model, build_region(section).size)
        document = validate_section(MissionDocument, keys, self.path)
        if document.prior_samples and document.prior_samples.file is not None:
            from sampling_planner.mission.site import resolve_prior_samples

            resolve_prior_samples(document, self.path)
        return document

    def _beside(self, name: str) -> Path:
        return (self.path.parent / Path(name).expanduser()).resolve()

    def _named_files(self, section: dict[str, Any] | None) -> set[Path]:
        names = [(section or {}).get(key) for key in ("file", "stations")]
        return {self._beside(name) for name in names if name}

    @contextmanager
    def naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except BadKey as error:
            raise InputError(f"{self.path}: {error.key}: {error}") from None

    @property
    def radio(self) -> Radio:
        network = self.document.simulation.network
        return Radio(**network.model_dump()) if network else Radio()

    @property
    def fingerprint(self) -> int:
        """Of all that the processes must agree on. Each may have its own devices."""
        return self._fingerprint(self.mission.survey.limits.min_separation)

    @property
    def former_fingerprint(self) -> int:
        """That of journals from releases that did not allow for straying."""
        former = with_tolerance_only(self.mission.survey, self.document)
        return self._fingerprint(former.limits.min_separation)

    def open_journal(self, folder: Path, kind: str, number: int) -> Journal:
        path = folder / journal_name(kind, number)
        return Journal(path, self.fingerprint, self.former_fingerprint)

    def _fingerprint(self, separation: float) -> int:
        keys = self.document.model_dump(
            exclude={"simulation", "vehicles", "sensors"}, exclude_none=True
        )
        tours = getattr(self.mission, "tours", None)
        stops = (tours.design.points.tolist(), tours.routes) if tours else None
        text = json.dumps([keys, separation, stops])
        rounded = json.loads(text, parse_float=lambda number: f"{float(number):.9g}")
        return zlib.crc32(json.dumps(rounded).encode())

    def outage_patience(self, simulator: str | None) -> float:
        """The default is enough to change a battery. A simulation counts its failures in steps."""
        seconds = self.document.robots.outage_patience
        return 0.0 if simulator else 900.0 if seconds is None else seconds

    def as_yaml(self) -> str:
        keys = self.document.model_dump(exclude_none=True)
        return yaml.safe_dump(keys, sort_keys=False, default_flow_style=None, allow_unicode=True)
