"""Samples against elapsed time, and what is proven of them."""

from dataclasses import replace
from typing import Any

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.mission.schema import RobotsSection
from sampling_planner.planners.tours.proof import Proof, prove
from sampling_planner.planners.tours.tours import Tours
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.tour_task import Design, TourTask
from sampling_planner.protocol.core.messages import Sample

STAGES = 25


def in_stages(survey: Survey, samples: list[Sample]) -> tuple[Survey, list[Sample], Floats]:
    """Tours share no steps, so equal spans of time stand in. Also returns when each ends."""
    span = max((sample.time for sample in samples), default=0.0) / STAGES or 1.0
    staged = [
        replace(sample, step=int(np.clip(np.ceil(sample.time / span - 1e-9), 1, STAGES)))
        for sample in sorted(samples, key=lambda sample: sample.time)
    ]
    last = staged[-1].step if staged else 1
    return replace(survey, steps=last, step_times=None), staged, span * np.arange(1.0, last + 1)


def step_ends(samples: list[Sample], robots: RobotsSection) -> Floats:
    """When each step is over, if all wait for the robot with the longest leg."""
    longest = np.zeros(max((sample.step for sample in samples), default=1))
    places: dict[int, tuple[float, float]] = {}
    for sample in samples:
        x, y = places.get(sample.robot, (sample.x, sample.y))
        longest[sample.step - 1] = max(
            longest[sample.step - 1], np.hypot(sample.x - x, sample.y - y)
        )
        places[sample.robot] = sample.x, sample.y
    return np.cumsum(longest / (robots.speed or 1.0) + (robots.measurement_time or 0.0))


def planned_samples(task: TourTask, tours: Tours) -> list[Sample]:
    """As the robots would take them if none had to wait."""
    samples = []
    for robot in range(1, len(tours.routes) + 1):
        rows, clock, step = np.vstack(tours.sorties(task, robot)), 0.0, 0
        legs = np.hypot(*np.diff(rows[:, :2], axis=0, prepend=rows[:1, :2]).T) / task.speed
        for (x, y, count), leg in zip(rows.tolist(), legs.tolist(), strict=True):
            clock += leg
            for _ in range(int(count)):
                clock, step = clock + task.measurement_time, step + 1
                samples.append(Sample(robot, step, clock, x, y, 0.0))
    return samples


def prove_samples(task: TourTask, samples: list[Sample]) -> Proof:
    points = np.reshape([(sample.x, sample.y) for sample in samples], (-1, 2))
    return prove(task, Design(*np.unique(points, axis=0, return_counts=True)))


def proof_figures(task: TourTask, proof: Proof) -> dict[str, Any]:
    variance = task.survey.model.variance
    figures: dict[str, Any] = {"variance_bound": float(variance * proof.proven.max())}
    if task.has_bound:
        figures["bound_met"] = proof.holds
    if len(task.zones) > 1:
        figures["zones"] = [
            {
                "max_variance": float(f"{variance * zone.bound:.12g}"),
                "variance_bound": variance * proven,
            }
            for zone, proven in zip(task.zones, proof.proven.tolist(), strict=True)
        ]
    return figures
