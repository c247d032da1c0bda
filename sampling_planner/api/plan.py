"""Computes placements, trajectories or tours without running robots."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

from sampling_planner.api.report import RunResult
from sampling_planner.api.run import load
from sampling_planner.api.tours import plan_tours
from sampling_planner.geometry.placement import assign
from sampling_planner.io.runs.drafts import drafting
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.layout import check_separation
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.mission.source import MissionLike
from sampling_planner.planners.multicircumcenter.placement import Placement
from sampling_planner.planners.multicircumcenter.planner import Multicircumcenter
from sampling_planner.protocol.core.messages import PlanProgress, Sample, Status
from sampling_planner.protocol.core.mission import Mission, OnboardMission, TourMission
from sampling_planner.reporting.progress import progress_bar
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport
from sampling_planner.simulation.radio import PERFECT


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
    from sampling_planner.reporting.plan_outputs import write_steps, write_tours

    file, folder = load(mission, overrides), RunFolder(Path(out).expanduser().absolute())
    folder.check_can_hold(file, force)
    if isinstance(file.mission, TourMission):
        planned = plan_tours(file, progress)
        with _drafting(folder, file) as draft:
            write_tours(draft, file, planned)
        return RunResult(folder.path, folder.read_summary())
    survey, method = file.mission.survey, file.mission.method
    histories: dict[int, list[float]] = {}
    if isinstance(method, Placement):
        points = survey.starts if file.starts_are_free else assign(survey.starts, method.best())
        with file.naming_the_file():
            check_separation(file.document.robots, survey.region, points, given=False)
        survey = replace(survey, steps=1)
        time = survey.time_of(1)
        samples = [Sample(n, 1, time, x, y, 0.0) for n, (x, y) in enumerate(points.tolist(), 1)]
    else:
        samples, histories = _rehearse(file, progress)
    with _drafting(folder, file) as draft:
        write_steps(draft, file, survey, samples, histories)
    return RunResult(folder.path, folder.read_summary())


@contextmanager
def _drafting(folder: RunFolder, file: MissionFile) -> Iterator[RunFolder]:
    with drafting(folder.path, lambda: folder.results() + folder.own_logs()) as path:
        draft = RunFolder(path)
        draft.write_mission(file)
        yield draft


def _rehearse(file: MissionFile, progress: bool) -> tuple[list[Sample], dict[int, list[float]]]:
    """Runs the protocol in this process, so the waypoints keep every rule that a run keeps."""
    mission: Mission = file.mission
    samples, histories = [], {}
    if file.opening is not None:
        assert isinstance(mission, OnboardMission) and isinstance(mission.method, Multicircumcenter)
        mission = replace(mission, method=replace(mission.method, opening=file.opening))
        histories[0] = file.opening[0].history
    world = replace(load_world(file), events=(), changes=(), node_events=(), radio=PERFECT)
    with progress_bar(mission.survey.steps, "step", progress) as bar:
        for message, node in LocalTransport(mission, world).run():
            if isinstance(message, Sample) and node is None:
                samples.append(message)
            elif isinstance(message, PlanProgress):
                histories[message.step] = message.covering.tolist()
            elif isinstance(message, Status) and message.node == 1:
                bar.update()
    return sorted(samples, key=lambda sample: (sample.step, sample.robot)), histories
