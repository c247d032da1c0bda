"""What was recorded of a run, and what that says."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from sampling_planner.arrays import Floats
from sampling_planner.io.runs.logs import Logs
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.track_averages import Extent
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.base_station import BaseStation
from sampling_planner.protocol.core.messages import Sample, Status
from sampling_planner.protocol.core.store import Record
from sampling_planner.reporting.assessment import Assessment
from sampling_planner.reporting.run_outliers import Screened
from sampling_planner.reporting.timed.journeys import Journey


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    """All that is known of a run, whether from its folder or from memory."""

    file: MissionFile
    survey: Survey  # with an operator's changes
    was_changed: bool  # by an operator
    summary: dict[str, Any]  # as far as it is known: how the run began and how it ended
    samples: list[Sample]  # in the order of steps and robots; none in a timed run
    logs: Logs | None  # only in a timed run
    statuses: list[Status]
    histories: dict[int, list[float]]  # each search's objective, by the step that it followed
    robots_have_finished: bool  # all of them, by their own journals


@dataclass(frozen=True, kw_only=True)
class TimedFindings:
    """What only a timed run has."""

    logs: Logs  # as measured
    journeys: dict[int, Journey]
    extent: Extent | None  # of the averages that the map rests on, if readings were averaged
    curve: dict[str, list[float]]  # as in the summary


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What a run's record says. The summary, the map and the report are made of this."""

    record: RunRecord
    summary: dict[str, Any]
    notices: list[str]  # what a reader of the report has to know
    screened: Screened
    assessment: Assessment
    fitted_model: FieldModel | None  # if the mission learns its model, and the samples tell one
    # Those of the summary's figures that are `geometric_figures`.
    geometric: dict[str, float] = field(default_factory=dict)
    stage_ends: Floats | None = None  # for tours: the seconds at which each of its steps ends
    timed: TimedFindings | None = None


def ending_of(base: BaseStation, earlier_readings: int = 0) -> dict[str, Any]:
    """The keys of a summary that say how the base station saw the run end.

    The `earlier_readings` of a timed mission were in its folder before this base was started.
    """
    ending: dict[str, Any] = {
        "samples_heard": base.samples_heard + earlier_readings,
        "samples_taken": base.samples_taken,
    }
    if base.is_complete:
        ending["status"] = "complete"
    if base.faults:
        reasons = [f"robot {robot} gave up the survey: {why}" for robot, why in base.faults.items()]
        ending |= {"status": "failed", "error": "; ".join(reasons)}
    if base.stranded:
        ending["stranded_robots"] = base.stranded
    return ending


def has_finished(journal: Iterable[Record]) -> bool:
    """Whether a robot's journal says that its part of the mission is over."""
    return {"finished": True} in journal
