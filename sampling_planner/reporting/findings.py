"""From what was recorded of a run to its summary and its maps. Nothing is written here."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.mission.model_file import describe_model
from sampling_planner.model.field import FieldModel
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.base_station import BaseStation
from sampling_planner.protocol.core.messages import Sample, Status
from sampling_planner.protocol.core.store import Record
from sampling_planner.reporting.assessment import Assessment, all_readings, refitted
from sampling_planner.reporting.real_samples import as_measured, pace_notice
from sampling_planner.reporting.summary import (
    geometric_figures,
    map_figures,
    network_figures,
    proof_figures,
)
from sampling_planner.reporting.timeline import has_speeds, in_stages, prove_samples, step_ends
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.world import TrueField

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    """All that is known of a run, whether from its folder or from memory."""

    file: MissionFile
    survey: Survey  # with an operator's changes
    was_changed: bool  # by an operator
    summary: dict[str, Any]  # as far as it is known: how the run began and how it ended
    samples: list[Sample]  # in the order of steps and robots
    statuses: list[Status]
    histories: dict[int, list[float]]  # each search's objective, by the step that it followed
    robots_have_finished: bool  # all of them, by their own journals


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What a run's record says. The summary, the map and the report are made of this."""

    record: RunRecord
    summary: dict[str, Any]
    notices: list[str]  # what a reader of the report has to know
    assessment: Assessment
    geometric: dict[str, float]  # those of the summary's figures that are `geometric_figures`
    stage_ends: Floats | None  # for tours: when each of the assessment's steps ends, in seconds
    fitted_model: FieldModel | None  # if the mission learns its model, and the samples tell one


def ending_of(base: BaseStation) -> dict[str, Any]:
    """The keys of a summary that say how the base station saw the run end."""
    ending: dict[str, Any] = {}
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


def evaluate(record: RunRecord) -> Findings:
    """Kriges the samples, works out every figure of the summary, and logs what is amiss."""
    return _Evaluation(record).findings()


class _Evaluation:
    """Its stages add to one summary and one list of notices, in the order of the report."""

    def __init__(self, record: RunRecord) -> None:
        self._record = record
        self._file = record.file
        self._survey, self._samples = as_measured(record.survey, record.samples)
        self._summary: dict[str, Any] = {}
        self._notices: list[str] = []

    def findings(self) -> Findings:
        self._add_outcome()
        self._note_outcome()
        truth = self._true_field()
        if self._record.was_changed:
            self._notices.append(
                "An operator changed the mission. This is for its last region and model."
            )
        fitted_model = self._fitted_model() if self._file.document.model.learn else None
        survey = replace(self._survey, model=fitted_model) if fitted_model else self._survey
        samples = self._samples
        stage_ends = None
        if self._file.plans_tours:
            self._add_tour_figures()
            survey, samples, stage_ends = in_stages(survey, samples)
        else:
            self._add_makespan_of_steps()
        assessment = Assessment(survey, samples, truth)
        geometric = geometric_figures(self._file, assessment)
        self._summary |= map_figures(assessment) | geometric
        self._notices += assessment.warn_of_gaps()
        self._add_network_figures()
        return Findings(
            record=self._record,
            summary=self._summary,
            notices=self._notices,
            assessment=assessment,
            geometric=geometric,
            stage_ends=stage_ends,
            fitted_model=fitted_model,
        )

    def _warn(self, notice: str) -> None:
        self._notices.append(notice)
        logger.warning("%s", notice)

    def _add_outcome(self) -> None:
        record = self._record
        summary = self._summary
        through = {status.node for status in record.statuses if status.step == record.survey.steps}
        planners_have_finished = len(through) == len(self._file.mission.planners)
        summary["status"] = "complete" if planners_have_finished else "interrupted"
        summary |= record.summary
        if record.robots_have_finished and summary["status"] == "interrupted":
            summary["status"] = "complete"
        summary |= {"planner": self._file.planner.name, "samples": len(self._samples)}
        # Made-up values are worth a word only where a reader could take them for measured ones.
        made_up = sum(sample.simulated for sample in record.samples)
        if made_up and (summary.get("transport") == "field" or _has_real_ones(record.samples)):
            summary["simulated_samples"] = made_up
        if summary["status"] == "complete" and not self._samples:
            summary |= {"status": "failed", "error": "no sample was taken."}

    def _note_outcome(self) -> None:
        summary = self._summary
        made_up = summary.get("simulated_samples")
        if made_up:
            are_used = any(sample.simulated for sample in self._samples)
            effect = "This is no real survey" if are_used else "The maps leave them out"
            self._warn(f"{made_up} samples were made up by robots without a vehicle. {effect}.")
        if summary.get("stranded_robots"):
            numbers = ", ".join(map(str, summary["stranded_robots"]))
            self._warn(f"These robots did not get home, and their logs say why: {numbers}.")
        pace = pace_notice(self._survey)
        if pace:
            self._warn(pace)
        if summary["status"] != "complete":
            reason = f"\n{summary['error']}" if "error" in summary else ""
            self._notices.append(
                f"The mission did not finish. This shows the samples taken.{reason}"
            )

    def _true_field(self) -> TrueField | None:
        if not self._is_simulated():
            return None
        try:
            return load_world(self._file).field
        except InputError as error:
            self._warn(f"The true field is not shown. {error}")
        # The errors in an earlier summary still hold if it was of the same samples.
        if self._record.summary.get("samples") != len(self._samples):
            self._summary.pop("rmse", None)
            self._summary.pop("coverage", None)
        return None

    def _is_simulated(self) -> bool:
        """Whether the samples came from the mission's own true field."""
        if self._summary.get("transport", "field") == "field":
            return not self._file.devices.vehicles and not _has_real_ones(self._samples)
        return self._summary.get("simulator") != "external"

    def _fitted_model(self) -> FieldModel | None:
        try:
            model = refitted(self._survey.model, all_readings(self._survey, self._samples))
        except InputError as error:
            self._warn(f"The maps rest on the mission's guess of the model: {error}")
            return None
        self._notices.append(
            f"The maps use the model fitted to all samples: {describe_model(model)}."
        )
        return model

    def _add_tour_figures(self) -> None:
        task = self._file.tour_mission.method.task
        figures = proof_figures(task, prove_samples(task, self._samples))
        if figures.get("bound_met") is False:
            self._warn(
                "The samples taken do NOT meet the bound: only a variance of "
                f"{figures['variance_bound']:.4g} is proven. A new mission with them as "
                "prior_samples fills the gaps."
            )
        ends = [status.elapsed for status in self._record.statuses]
        ends += [sample.time for sample in self._samples]
        self._summary |= figures | {"makespan": max(ends, default=0.0)}

    def _add_makespan_of_steps(self) -> None:
        if self._survey.step_times is not None:
            self._summary["makespan"] = max(sample.elapsed for sample in self._samples)
        elif has_speeds(self._survey):
            self._summary["makespan"] = float(step_ends(self._file, self._samples)[-1])

    def _add_network_figures(self) -> None:
        summary = self._summary
        if self._record.statuses:
            summary |= network_figures(self._record.statuses, self._file.mission.survey.steps)
        if summary.get("fallbacks"):
            self._notices.append(
                f"{summary['fallbacks']} times a step could not be agreed, and robots fell back to "
                "safe moves."
            )
        if summary.get("unconverged_solves"):
            self._warn(
                f"{summary['unconverged_solves']} linear solves did not converge. The robots got "
                "safe but less useful moves; the maps are exact. Raise planner.solver_iterations, "
                "or use solver: cg."
            )


def _has_real_ones(samples: list[Sample]) -> bool:
    """Only a vehicle's sample has the time of a clock."""
    return any(sample.unix_time for sample in samples)
