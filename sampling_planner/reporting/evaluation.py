"""From what was recorded of a run to its summary and its maps. Nothing is written here."""

import math
from dataclasses import replace

from sampling_planner.io.runs.logs import Logs, by_robot, points_of
from sampling_planner.reporting.assessment import Assessment
from sampling_planner.reporting.findings import Findings, RunRecord, TimedFindings
from sampling_planner.reporting.outcome import Outcome, SampleCounts
from sampling_planner.reporting.real_samples import as_measured, pace_notice
from sampling_planner.reporting.run_outliers import screen_logs, screen_samples
from sampling_planner.reporting.summary import geometric_figures, map_figures, proof_figures
from sampling_planner.reporting.timed.assessment import TimedAssessment, averages_of, extent_of
from sampling_planner.reporting.timed.journeys import journey_figures, journeys_of
from sampling_planner.reporting.timed.remarks import remarks
from sampling_planner.reporting.timeline import has_speeds, in_stages, prove_samples, step_ends


def evaluate(record: RunRecord) -> Findings:
    """Kriges the samples, works out every figure of the summary, and logs what is amiss."""
    return _evaluate_logs(record, record.logs) if record.logs else _evaluate_samples(record)


def _evaluate_samples(record: RunRecord) -> Findings:
    file = record.file
    survey, samples = as_measured(record.survey, record.samples)
    counts = SampleCounts(
        used=len(samples),
        made_up=sum(sample.simulated for sample in record.samples),
        # Only a vehicle's sample has the time of a clock.
        has_real_ones=any(sample.unix_time for sample in record.samples),
    )
    outcome = Outcome(record, counts, warning=pace_notice(survey))
    truth = outcome.true_field()
    if record.was_changed:
        outcome.notices.append(
            "An operator changed the mission. This is for its last region and model."
        )
    screened = screen_samples(survey, samples)
    outcome.add_outliers(screened)
    fitted_model = outcome.fitted_model(survey, samples)
    survey = replace(survey, model=fitted_model or survey.model)
    stage_ends = None
    if file.plans_tours:
        task = file.tour_mission.method.task
        outcome.add_proof(proof_figures(task, prove_samples(task, samples)))
        ends = [status.elapsed for status in record.statuses] + [sample.time for sample in samples]
        outcome.summary["makespan"] = max(ends, default=0.0)
        survey, samples, stage_ends = in_stages(survey, samples)
    elif survey.step_times is not None:
        outcome.summary["makespan"] = max(sample.elapsed for sample in samples)
    elif has_speeds(survey):
        outcome.summary["makespan"] = float(step_ends(file, samples)[-1])
    assessment = Assessment(survey, samples, truth)
    geometric = geometric_figures(file, assessment)
    outcome.summary |= map_figures(assessment) | geometric
    outcome.notices += assessment.warn_of_gaps()
    outcome.warn_of_swing(assessment, screened)
    outcome.add_network_figures(file.mission.survey.steps)
    return Findings(
        record=record,
        summary=outcome.summary,
        notices=outcome.notices,
        screened=screened,
        assessment=assessment,
        fitted_model=fitted_model,
        geometric=geometric,
        stage_ends=stage_ends,
    )


def _evaluate_logs(record: RunRecord, recorded: Logs) -> Findings:
    file = record.file
    survey = record.survey
    logs = recorded.as_measured()
    counts = SampleCounts(
        used=len(logs.readings),
        made_up=int(recorded.readings["simulated"].sum()),
        has_real_ones=recorded.has_real_readings,
    )
    outcome = Outcome(record, counts)
    journeys = journeys_of(survey, logs)
    outcome.summary |= journey_figures(journeys, logs)
    outcome.notices += remarks(file, journeys, outcome.summary["status"] == "complete")
    truth = outcome.true_field()
    readings, screened = screen_logs(survey, logs.readings)
    outcome.add_outliers(screened)
    extent = extent_of(survey, logs.readings, is_guess=bool(file.document.model.learn))
    if file.bounded_paths:
        cover = file.bounded_paths.cover
        tracks = [points_of(own) for own in by_robot(readings).values()]
        proof = cover.proof_of_run(tracks, extent.length if extent else math.inf)
        outcome.add_proof(proof_figures(cover.task, proof))
    averages = averages_of(readings, extent)
    fitted_model = outcome.fitted_model(survey, averages)
    survey = replace(survey, model=fitted_model or survey.model)
    end = float(logs.readings["time"].max(initial=0.0))
    assessment = TimedAssessment(survey, averages, truth, end)
    assessment.work_out()
    outcome.summary |= map_figures(assessment)
    outcome.summary.pop("entropy", None)  # it would only tell how many averages there are
    outcome.notices += assessment.warn_of_gaps()
    outcome.warn_of_swing(assessment, screened)
    outcome.add_network_figures(steps=math.inf)
    outcome.summary["curve"] = assessment.curve
    return Findings(
        record=record,
        summary=outcome.summary,
        notices=outcome.notices,
        screened=screened,
        assessment=assessment,
        fitted_model=fitted_model,
        timed=TimedFindings(logs=logs, journeys=journeys, extent=extent, curve=assessment.curve),
    )
