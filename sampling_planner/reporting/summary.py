"""The figures of summary.json."""

from collections import defaultdict
from typing import Any

from sampling_planner.protocol.core.messages import Status
from sampling_planner.reporting.assessment import Assessment


def map_figures(assessment: Assessment) -> dict[str, Any]:
    figures = {
        "mean_variance": float(assessment.variance_per_step[-1]),
        "variance_share": float(assessment.variance_share_per_step[-1]),
        "weighted_variance": assessment.weighted_variance,
        "max_variance": assessment.max_variance,
        "entropy": float(assessment.entropy_per_step[-1]) if assessment.is_exact else None,
        "rmse": assessment.rmse,
        "coverage": assessment.coverage,
    }
    if prior := assessment.survey.model.prior:
        learned = float(assessment.field_variance_per_step[-1])
        figures["learned_variance"] = learned
        figures["degrees_of_freedom"] = (
            prior.nu + len(assessment.samples) + len(assessment.survey.earlier)
        )
    return {name: value for name, value in figures.items() if value is not None}


def network_figures(statuses: list[Status], steps: int) -> dict[str, Any]:
    planned = defaultdict(list)
    for status in sorted(statuses, key=lambda status: status.step):
        if status.step < steps:
            planned[status.step].append(status)
    return {
        "messages": sum(status.messages for status in statuses),
        "bytes": sum(status.bytes for status in statuses),
        # The node that started last did not wait for another's robots.
        "planning_seconds": [min(s.planning_seconds for s in step) for step in planned.values()],
        "unconverged_solves": sum(step[0].unconverged_solves for step in planned.values()),
        "fallbacks": sum(status.fallbacks for status in statuses),
        "rounds": [max(s.rounds for s in step) for step in planned.values()],
    }
