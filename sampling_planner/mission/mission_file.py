"""Reads a mission, checks it and builds it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from sampling_planner.errors import InputError
from sampling_planner.io.journal import Journal, journal_name
from sampling_planner.io.readers.waypoints import read_routes, read_tours
from sampling_planner.mission.builder import build_mission
from sampling_planner.mission.choices import choose, ignored_keys
from sampling_planner.mission.devices import assign_devices, with_tolerance_only
from sampling_planner.mission.events import read_events
from sampling_planner.mission.fingerprint import fingerprint_of
from sampling_planner.mission.radio import PERFECT, Radio
from sampling_planner.mission.resolving import named_files, resolve_keys, standing_alone
from sampling_planner.mission.schema import MissionDocument, ModelChange, ModelSection, as_yaml
from sampling_planner.mission.source import MissionLike, beside, read_source
from sampling_planner.mission.timed_limits import duration_for
from sampling_planner.mission.validation import check_version, validate_section
from sampling_planner.model.covariance.kernels import KERNELS
from sampling_planner.options import BadKey
from sampling_planner.planners.registry import PLANNERS
from sampling_planner.planners.tours.tours import Tours
from sampling_planner.planners.tours.under_way.method import BoundedPaths
from sampling_planner.problem.route import Route
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.mission import TourMission

WAYPOINTS_NAME = "waypoints.csv"
OUTAGE_PATIENCE_SECONDS = 900.0  # enough to change a battery


def default_mission() -> Path:
    """The packaged example."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "config"
    return (installed if installed.is_dir() else package.parent / "config") / "default.yaml"


class MissionFile:
    """A mission from a file or a dict, ready to run. Raises InputError if it cannot be run.

    Attributes
    ----------
    path
        The file, which messages name. For a dict it is `mission`.
    document
        The mission as run: its keys, with every default and every choice filled in.
    mission
        What the nodes and the robots know beforehand.
    planner
        The planner that the mission names, with its options.
    starts_are_free, opening
        Whether the starts were chosen for the mission, and the plan that they were taken from.
    devices, events
        Each robot's vehicle and sensor, and what befalls a simulation.
    ignored_keys
        Those that only other planners use.
    inputs
        The files that an output must not replace.
    """

    def __init__(self, mission: MissionLike, overrides: Iterable[str] = ()) -> None:
        source = read_source(mission, overrides)
        self.path = source.path
        check_version(source.keys, self.path)
        with self.naming_the_file():
            keys = resolve_keys(source.keys, self.path)
            checked = validate_section(MissionDocument, keys, self.path)
            choices = choose(standing_alone(checked, self.path))
            self.mission = build_mission(choices)
            self.document = choices.document
            self.planner = choices.planner
            self.devices = assign_devices(self.document, self.mission.robots, self.mission.nodes)
            self.events = read_events(self.document.simulation.events, self.mission, self.planner)
        self.starts_are_free = choices.starts_are_free
        self.opening = choices.opening
        self.ignored_keys = ignored_keys(checked, self.planner)
        self._given_options = checked.planner.options
        self.inputs = named_files(checked, self.path)
        if source.is_file:
            self.inputs.add(self.path.resolve())
        waypoints = self.document.planner.options.get("waypoints")
        if self.plans_tours and waypoints:
            self.follow(read_tours(beside(self.path, waypoints).resolve(), self.mission.survey))
        elif self.bounded_paths and waypoints:
            path = beside(self.path, waypoints).resolve()
            self.follow_routes(read_routes(path, self.mission.survey))

    @contextmanager
    def naming_the_file(self) -> Iterator[None]:
        """Turns a fault at a key into an InputError that starts with the mission's path."""
        try:
            yield
        except BadKey as error:
            raise InputError(f"{self.path}: {error.key}: {error}") from None

    def as_yaml(self) -> str:
        """The mission as run, as a run folder stores it."""
        return as_yaml(self.document.model_dump(mode="json", exclude_none=True))

    @property
    def plans_tours(self) -> bool:
        """Whether the robots drive tours that are planned beforehand, and not in steps."""
        return isinstance(self.mission, TourMission)

    @property
    def tour_mission(self) -> TourMission:
        """The mission, where it `plans_tours`."""
        assert self.plans_tours
        return cast(TourMission, self.mission)

    @property
    def tours(self) -> Tours | None:
        """Those that the robots follow, once there are any."""
        return self.tour_mission.tours if self.plans_tours else None

    def follow(self, tours: Tours) -> None:
        """Takes up tours. The mission as run then names the waypoints that are stored beside it."""
        self.mission = replace(self.tour_mission, tours=tours.in_route_order())
        planner = self.document.planner.with_waypoints(WAYPOINTS_NAME)
        self.document = self.document.with_keys(planner=planner)

    @property
    def bounded_paths(self) -> BoundedPaths | None:
        """Its method, if it is a timed mission whose paths are planned beforehand for a bound."""
        method = getattr(self.mission, "method", None)
        return method if isinstance(method, BoundedPaths) else None

    @property
    def routes(self) -> dict[int, Route] | None:
        """Those of `bounded_paths`, once there are any."""
        return self.bounded_paths.routes if self.bounded_paths else None

    def follow_routes(self, routes: dict[int, Route]) -> None:
        """As `follow`, for `bounded_paths`. Raises InputError if the duration is too short."""
        assert self.bounded_paths is not None
        with self.naming_the_file():
            seconds = self.bounded_paths.cover.seconds(routes)
            docking = float(self.mission.survey.docking_leads.max())
            duration = duration_for(self.document, seconds, docking)
            planner = self.document.planner.with_waypoints(WAYPOINTS_NAME)
            self.document = self.document.with_keys(planner=planner, duration=duration)
            mission: Any = build_mission(choose(self.document))
        self.mission = replace(mission, method=replace(mission.method, routes=routes))

    def settle_ties_as(self, stored: "MissionFile") -> None:
        """Takes its choices where rounding decides, as it may otherwise on another release or CPU.

        Only the keys change, so this is for comparing the two.
        """
        options = dict(self.document.planner.options)
        for key in self.planner.tied_options:
            if self._given_options.get(key) is None:
                options[key] = stored.document.planner.options.get(key)
        planner = self.document.planner.model_construct(None, name=self.planner.name, **options)
        self.document = self.document.with_keys(planner=planner)

    def reseed(self, seed: int) -> None:
        """Gives the simulation another seed, on which nothing else in the mission depends."""
        simulation = self.document.simulation.with_keys(seed=seed)
        self.document = self.document.with_keys(simulation=simulation)

    @property
    def registered_parts(self) -> list[tuple[str, str]]:
        """Its kernels and its planner that only this process knows: entry point group and name."""
        changes = [event.model for event in self.document.simulation.events if event.model]
        models: list[ModelSection | ModelChange] = [self.document.model, *changes]
        blocks = [block for model in models for block in (model.space, model.time)]
        kernels = [block.kernel for block in blocks if block]
        parts = [(KERNELS.group, name) for name in kernels if KERNELS.is_local(name)]
        if PLANNERS.is_local(self.planner.name):
            parts.append((PLANNERS.group, self.planner.name))
        return parts

    def check_other_processes_can_read(self) -> None:
        """Raises InputError if it has `registered_parts`."""
        if self.registered_parts:
            group, name = self.registered_parts[0]
            raise InputError(
                f"{self.path}: '{name}' is registered in this process alone, so ROS 2 processes "
                "would not find it. Use the transport local, or install it in a package with an "
                f"entry point in the group {group}."
            )

    def check_is_deployable(self) -> None:
        """Raises InputError unless processes that each read this file would agree on the plan."""
        self.check_other_processes_can_read()
        if self.mission.needs_tours:
            raise InputError(
                f"{self.path}: planner.waypoints: missing. All robots need the same plan: run "
                "`sampling-planner plan`, and give them its mission.yaml and waypoints.csv."
            )

    @property
    def fingerprint(self) -> int:
        """Of all that the processes must agree on. Each may have its own devices."""
        return self._fingerprint(self.mission.survey)

    @property
    def former_fingerprint(self) -> int:
        """That of journals from releases that did not allow for straying."""
        return self._fingerprint(with_tolerance_only(self.mission.survey, self.document))

    @property
    def journal_fingerprints(self) -> tuple[int, ...]:
        """Those that a journal of this mission may have. A new one gets the first."""
        return self.fingerprint, self.former_fingerprint

    def open_journal(self, folder: Path, kind: str, number: int) -> Journal:
        """The journal of a "node" or a "robot", which is created if need be."""
        return Journal(folder / journal_name(kind, number), *self.journal_fingerprints)

    @property
    def field_unit(self) -> str:
        """The unit of the field's values, for labels."""
        return self.document.model.unit or "field unit"

    @property
    def radio(self) -> Radio:
        """That of a simulation."""
        network = self.document.simulation.network
        return Radio(**network.model_dump()) if network else PERFECT

    def outage_patience(self, simulator: str | None) -> float:
        """The seconds for which an outage is waited out. A simulation counts failures in steps."""
        if simulator:
            return 0.0
        return self.document.robots.outage_patience or OUTAGE_PATIENCE_SECONDS

    def _fingerprint(self, survey: Survey) -> int:
        return fingerprint_of(self.document, survey.limits.min_separation, self.tours, self.routes)
