"""The part of a summary and of its notices that all kinds of run have."""

import logging
from typing import Any, NamedTuple

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.mission.model_file import describe_model
from sampling_planner.model.field import FieldModel
from sampling_planner.model.fitting.swing import Span
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.reporting.assessment import Assessment, all_readings, refitted
from sampling_planner.reporting.findings import RunRecord
from sampling_planner.reporting.run_outliers import Screened
from sampling_planner.reporting.summary import network_figures
from sampling_planner.reporting.swing_notices import swing_notices
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.world import TrueField

logger = logging.getLogger(__name__)


class SampleCounts(NamedTuple):
    """Of a run's samples or readings."""

    used: int  # by the maps
    made_up: int  # by ideal robots; they are used only if there are no real ones
    has_real_ones: bool


class Outcome:
    """It begins with how the run ended. Its methods add to `summary` and to `notices`."""

    def __init__(self, record: RunRecord, counts: SampleCounts, warning: str | None = None) -> None:
        self.summary: dict[str, Any] = {}
        self.notices: list[str] = []
        self._record = record
        self._file = record.file
        self._counts = counts
        self._add_ending()
        self._note_ending(warning)
        self._add_delivery()

    def warn(self, notice: str) -> None:
        """Adds a notice, and logs it too."""
        self.notices.append(notice)
        logger.warning("%s", notice)

    def _add_ending(self) -> None:
        record = self._record
        summary = self.summary
        counts = self._counts
        summary["status"] = "complete" if self._planners_have_finished() else "interrupted"
        summary |= record.summary
        if record.robots_have_finished and summary["status"] == "interrupted":
            summary["status"] = "complete"
        summary |= {"planner": self._file.planner.name, "samples": counts.used}
        # Made-up values are worth a word only where a reader could take them for measured ones.
        if counts.made_up and (summary.get("transport") == "field" or counts.has_real_ones):
            summary["simulated_samples"] = counts.made_up
        if summary["status"] == "complete" and not counts.used:
            error = "no sample was taken."
            if self._file.radio.bitrate:
                error += " The radio may be too slow: see what `check` says of the bitrate."
            summary |= {"status": "failed", "error": error}

    def _planners_have_finished(self) -> bool:
        """No plan of a timed mission is known to be the last."""
        survey = self._record.survey
        through = {status.node for status in self._record.statuses if status.step == survey.steps}
        return not survey.timed and len(through) == len(self._file.mission.planners)

    def _note_ending(self, warning: str | None) -> None:
        summary = self.summary
        made_up = summary.get("simulated_samples")
        if made_up:
            are_used = not self._counts.has_real_ones
            effect = "This is no real survey" if are_used else "The maps leave them out"
            self.warn(f"{made_up} samples were made up by robots without a vehicle. {effect}.")
        if summary.get("stranded_robots"):
            numbers = ", ".join(map(str, summary["stranded_robots"]))
            self.warn(f"These robots did not get home, and their logs say why: {numbers}.")
        if warning:
            self.warn(warning)
        if summary["status"] != "complete":
            reason = f"\n{summary['error']}" if "error" in summary else ""
            self.notices.append(
                f"The mission did not finish. This shows the samples taken.{reason}"
            )

    def _add_delivery(self) -> None:
        """What the radio did not bring. Runs of earlier releases did not count that."""
        record = self._record
        summary = self.summary
        if "samples_heard" not in summary:
            return
        held = len(record.logs.readings if record.logs else record.samples)
        heard = summary.pop("samples_heard")
        taken = max(summary.pop("samples_taken", 0), held)
        unheard = max(held - heard, 0)
        absent = taken - max(held, heard)
        # In the field, journals may yet be brought that hold more.
        if unheard or absent > 0 or summary.get("transport") == "field":
            summary |= {
                "samples_heard": heard,
                "samples_taken": taken,
                "samples_from_journals": unheard,
            }
        word = "readings" if record.logs else "samples"
        if unheard:
            self.notices.append(
                f"{unheard:,} of the {held:,} {word} did not come over the radio, and were taken "
                "from the robots' journals."
            )
        if absent > 0:
            self.warn(
                f"{absent:,} more {word} are only in the robots' journals. Copy those into the "
                "run's folder journals/, and run `sampling-planner report` on it."
            )

    def true_field(self) -> TrueField | None:
        """None unless the samples came from the mission's own, and that can be read."""
        if not self._is_simulated():
            return None
        try:
            return load_world(self._file).field
        except InputError as error:
            self.warn(f"The true field is not shown. {error}")
        # The errors in an earlier summary still hold if it was of the same samples.
        if self._record.summary.get("samples") != self._counts.used:
            self.summary.pop("rmse", None)
            self.summary.pop("coverage", None)
        return None

    def _is_simulated(self) -> bool:
        if self.summary.get("transport", "field") == "field":
            return not self._file.devices.vehicles and not self._counts.has_real_ones
        return self.summary.get("simulator") != "external"

    def fitted_model(self, survey: Survey, samples: list[Sample]) -> FieldModel | None:
        """None unless the mission learns its model, and the samples tell one."""
        if not self._file.document.model.learn:
            return None
        try:
            model = refitted(survey.model, all_readings(survey, samples))
        except InputError as error:
            self.warn(f"The maps rest on the mission's guess of the model: {error}")
            return None
        self.notices.append(
            f"The maps use the model fitted to all samples: {describe_model(model)}."
        )
        return model

    def add_outliers(self, screened: Screened) -> None:
        """Counts and names them, if there are any."""
        outliers = screened.outliers
        for key in ("outliers", "dropped_outliers"):
            self.summary.pop(key, None)  # an earlier report's may be of other readings
        if screened.notice:
            self.summary |= {"outliers": len(outliers), "dropped_outliers": outliers.dropped}
            self.warn(screened.notice)

    def warn_of_swing(self, assessment: Assessment, screened: Screened) -> None:
        """If the map strays far from the readings, or below zero."""
        survey = assessment.survey
        values = np.append(survey.earlier.values, screened.used.values)
        mean = assessment.maps.mean[assessment.maps.grid.inside]
        for notice in swing_notices(values, Span.of(mean), Span(), survey.model):
            self.warn(f"{notice} The options are those of `sampling-planner map samples.csv`.")

    def add_proof(self, figures: dict[str, Any]) -> None:
        """Adds the `proof_figures` of the samples taken, and warns if they miss the bound."""
        if figures.get("bound_met") is False:
            self.warn(
                "The samples taken do NOT meet the bound: only a variance of "
                f"{figures['variance_bound']:.4g} is proven. A new mission with them as "
                "prior_samples fills the gaps."
            )
        self.summary |= figures

    def add_network_figures(self, steps: float) -> None:
        """See `network_figures`."""
        summary = self.summary
        if self._record.statuses:
            summary |= network_figures(self._record.statuses, steps)
        if summary.get("fallbacks"):
            self.notices.append(
                f"{summary['fallbacks']} times a step could not be agreed, and robots fell back to "
                "safe moves."
            )
        if summary.get("unconverged_solves"):
            self.warn(
                f"{summary['unconverged_solves']} linear solves did not converge. The robots got "
                "safe but less useful moves; the maps are exact. Raise planner.solver_iterations, "
                "or use solver: cg."
            )
