"""Computes placements, trajectories or tours without running robots."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

from sampling_planner.api.report import RunResult
from sampling_planner.api.run import load
from sampling_planner.api.tours import plan_bounded_paths, plan_tours
from sampling_planner.geometry.placement import assign
from sampling_planner.io.runs.drafts import drafting
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.layout import check_separation
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.mission.radio import PERFECT
from sampling_planner.mission.source import MissionLike
from sampling_planner.problem.route import Route
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import PathOrder, PlanProgress, Sample, Status
from sampling_planner.protocol.timed.orders import route_of
from sampling_planner.reporting.progress import progress_bar
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport


class _Steps(NamedTuple):
    survey: Survey
    samples: list[Sample]
    histories: dict[int, list[float]]  # each search's objective, by the step that it followed


def plan(
    mission: MissionLike,
    out: str | PathLike[str],
    *,
    overrides: Iterable[str] = (),
    force: bool = False,
    progress: bool = False,
) -> RunResult:
    """Writes waypoints.csv, summary.json and report.html for a mission in which nothing fails.

    Parameters
    ----------
    mission, out, overrides, force, progress
        As for `run`.

    Raises
    ------
    InputError
        If the mission or an argument is wrong. Nothing has been written.
    """
    from sampling_planner.reporting.plan_outputs import write_paths, write_steps, write_tours

    file = load(mission, overrides)
    folder = RunFolder.at(out)
    folder.check_can_hold(file, force)
    if file.plans_tours:
        planned = plan_tours(file, progress)
        with _drafting(folder, file) as draft:
            write_tours(draft, file, planned)
    elif file.mission.survey.timed:
        proof = plan_bounded_paths(file, progress) if file.bounded_paths else None
        routes = file.routes or _opening_routes(file)
        with _drafting(folder, file) as draft:
            write_paths(draft, file, routes, proof)
    else:
        steps = _placed(file) or _rehearsed(file, progress)
        with _drafting(folder, file) as draft:
            write_steps(draft, file, steps.survey, steps.samples, steps.histories)
    return RunResult(folder.path, folder.read_summary())


@contextmanager
def _drafting(folder: RunFolder, file: MissionFile) -> Iterator[RunFolder]:
    with drafting(folder.path, lambda: folder.results() + folder.own_logs()) as path:
        draft = RunFolder(path)
        draft.write_mission(file)
        yield draft


def _opening_routes(file: MissionFile) -> dict[int, Route]:
    """Runs the protocol in this process until the nodes have given every robot its route."""
    world = replace(load_world(file), events=(), changes=(), node_events=(), radio=PERFECT)
    routes: dict[int, Route] = {}
    for message, _ in LocalTransport(file.mission, world).run():
        if isinstance(message, PathOrder):
            routes.setdefault(message.robot, route_of(message))
            if len(routes) == len(file.mission.robots):
                break
    starts = enumerate(file.mission.survey.starts, start=1)
    return {robot: routes.get(robot, Route.through(start[None])) for robot, start in starts}


def _placed(file: MissionFile) -> _Steps | None:
    """One step at the final places, if the planner only places the robots."""
    survey = file.mission.survey
    if not file.planner.only_places:
        return None
    if file.starts_are_free:
        points = survey.starts
    else:
        points = assign(survey.starts, file.planner.placement(survey))
    with file.naming_the_file():
        check_separation(file.document.robots, survey.region, points, given=False)
    samples = [
        Sample(robot=robot, step=1, time=survey.time_of(1), x=x, y=y, value=0.0)
        for robot, (x, y) in enumerate(points.tolist(), start=1)
    ]
    return _Steps(replace(survey, steps=1), samples, histories={})


def _rehearsed(file: MissionFile, progress: bool) -> _Steps:
    """Runs the protocol in this process, so the waypoints keep every rule that a run keeps."""
    mission = file.mission
    samples = []
    histories = {}
    if file.opening is not None:
        method: Any = file.opening.method.with_survey(mission.survey)
        mission = replace(mission, method=method)
        histories[0] = file.opening.history
    world = replace(load_world(file), events=(), changes=(), node_events=(), radio=PERFECT)
    with progress_bar(mission.survey.steps, "step", progress) as bar:
        for message, addressee in LocalTransport(mission, world).run():
            if isinstance(message, Sample) and addressee is None:
                samples.append(message)
            elif isinstance(message, PlanProgress):
                histories[message.step] = message.covering.tolist()
            elif isinstance(message, Status) and message.node == 1:
                bar.update()
    samples.sort(key=lambda sample: (sample.step, sample.robot))
    return _Steps(mission.survey, samples, histories)
