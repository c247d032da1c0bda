"""The figures of summary.json."""

from collections import defaultdict
from typing import Any

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.circumcenters import covering_radius
from sampling_planner.geometry.incenters import packing_radius
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.planners.multicircumcenter.covering_function import CoveringFunction
from sampling_planner.planners.multicircumcenter.placement import extended_prediction_variance
from sampling_planner.planners.multicircumcenter.planner import Multicircumcenter
from sampling_planner.planners.tours.proof import Proof
from sampling_planner.problem.tour_task import TourTask
from sampling_planner.protocol.core.messages import Sample, Status
from sampling_planner.reporting.assessment import Assessment


def map_figures(assessment: Assessment) -> dict[str, Any]:
    """How good the map is. A figure that does not apply is left out."""
    figures = {
        "mean_variance": float(assessment.variance_per_step[-1]),
        "variance_share": float(assessment.variance_share_per_step[-1]),
        "weighted_variance": assessment.weighted_variance,
        "max_variance": assessment.max_variance,
        "entropy": float(assessment.entropy_per_step[-1]) if assessment.is_exact else None,
        "rmse": assessment.rmse,
        "coverage": assessment.coverage,
    }
    prior = assessment.survey.model.prior
    if prior:
        figures["learned_variance"] = float(assessment.field_variance_per_step[-1])
        figures["degrees_of_freedom"] = prior.nu + len(assessment.points)
    return {name: value for name, value in figures.items() if value is not None}


def network_figures(statuses: list[Status], steps: float) -> dict[str, Any]:
    """What planning cost, in a mission of so many steps. Nothing is planned after the last."""
    by_step = defaultdict(list)
    for status in sorted(statuses, key=lambda status: status.step):
        if status.step < steps:
            by_step[status.step].append(status)
    planned = by_step.values()
    return {
        "messages": sum(status.messages for status in statuses),
        "bytes": sum(status.bytes for status in statuses),
        # The node that started last did not wait for another's robots.
        "planning_seconds": [min(status.planning_seconds for status in step) for step in planned],
        "unconverged_solves": sum(step[0].unconverged_solves for step in planned),
        "fallbacks": sum(status.fallbacks for status in statuses),
        "rounds": [max(status.rounds for status in step) for step in planned],
    }


def proof_figures(task: TourTask, proof: Proof) -> dict[str, Any]:
    """The largest variance that is proven, in the field's unit, in all and by zone."""
    variance = task.survey.model.variance
    figures: dict[str, Any] = {"variance_bound": float(variance * proof.proven.max())}
    if task.has_bound:
        figures["bound_met"] = proof.holds
    if len(task.zones) > 1:
        figures["zones"] = [
            {
                # Rounded, so that it reads as the mission gave it.
                "max_variance": float(f"{variance * zone.bound:.12g}"),
                "variance_bound": variance * proven,
            }
            for zone, proven in zip(task.zones, proof.proven.tolist(), strict=True)
        ]
    return figures


def geometric_figures(file: MissionFile, assessment: Assessment) -> dict[str, float]:
    """What a geometric planner aims at. It is empty for any other planner."""
    survey = assessment.survey
    if not assessment.samples:
        return {}
    if file.planner.only_places:
        points = sample_rows(last_samples(assessment))[:, :2]
        return {
            "covering_radius": covering_radius(survey.region, points),
            "packing_radius": packing_radius(survey.region, points),
            "extended_prediction_variance": extended_prediction_variance(
                survey.model, survey.region, points
            ),
        }
    if isinstance(file.mission.method, Multicircumcenter):
        function = CoveringFunction(survey, assessment.last_step)
        rows = np.vstack([sample_rows(assessment.samples)[:, :3], function.earlier])
        return {"covering_function": function.covering(rows)}
    return {}


def sample_rows(samples: list[Sample]) -> Floats:
    """Rows (n, 4) of x, y, the step and the robot, as the geometric planners have them."""
    return np.array([(sample.x, sample.y, sample.step, sample.robot) for sample in samples])


def last_samples(assessment: Assessment) -> list[Sample]:
    """Those of the last step that was reached."""
    return [sample for sample in assessment.samples if sample.step == assessment.last_step]
