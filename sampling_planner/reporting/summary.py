"""The figures of summary.json."""

from collections import defaultdict
from typing import Any

from sampling_planner.protocol.messages import Status
from sampling_planner.reporting.assessment import Assessment


def map_figures(assessment: Assessment) -> dict[str, Any]:
    figures = {
        "mean_variance": float(assessment.variance_per_step[-1]),
        "max_variance": assessment.max_variance,
        "rmse": assessment.rmse,
    }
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
        "rounds": [max(s.rounds for s in step) for step in planned.values()],
    }
