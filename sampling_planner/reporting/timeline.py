"""Samples against elapsed time, and what is proven of them."""

from dataclasses import replace

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.planners.tours.proof import Proof, prove
from sampling_planner.planners.tours.tours import Tours
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.tour_task import Design, TourTask
from sampling_planner.protocol.core.messages import Sample

STAGES = 25  # enough for a smooth curve
ROUNDING = 1e-9  # of a stage; it keeps a sample at a stage's very end in that stage


def in_stages(survey: Survey, samples: list[Sample]) -> tuple[Survey, list[Sample], Floats]:
    """Tours share no steps, so equal spans of time stand in for them.

    Returns the survey and the samples with stages as their steps, and the seconds (stages,) at
    which each stage ends.
    """
    span = max((sample.time for sample in samples), default=0.0) / STAGES or 1.0
    staged = [
        replace(sample, step=int(np.clip(np.ceil(sample.time / span - ROUNDING), 1, STAGES)))
        for sample in sorted(samples, key=lambda sample: sample.time)
    ]
    last = staged[-1].step if staged else 1
    return replace(survey, steps=last, step_times=None), staged, span * np.arange(1.0, last + 1)


def has_speeds(survey: Survey) -> bool:
    """Whether the mission says how fast its robots are, so that its steps can be timed."""
    return any(limits.speed for limits in survey.limits.robots)


def step_ends(file: MissionFile, samples: list[Sample]) -> Floats:
    """The seconds (steps,) at which each step is over, if all wait for the slowest robot."""
    limits = file.mission.survey.limits
    driving = np.zeros(max((sample.step for sample in samples), default=1))
    previous: dict[int, Sample] = {}
    for sample in samples:
        if sample.robot not in file.mission.robots:
            continue  # a static node's
        start = previous.get(sample.robot, sample)
        leg = np.hypot(sample.x - start.x, sample.y - start.y)
        seconds = leg / limits.of(sample.robot).travel_speed
        driving[sample.step - 1] = max(driving[sample.step - 1], seconds)
        previous[sample.robot] = sample
    return np.cumsum(driving + (file.document.robots.measurement_time or 0.0))


def planned_samples(task: TourTask, tours: Tours) -> list[Sample]:
    """As the robots would take them if none had to wait. Their values are 0."""
    robots = range(1, len(tours.routes) + 1)
    return [sample for robot in robots for sample in _planned_for(robot, task, tours)]


def _planned_for(robot: int, task: TourTask, tours: Tours) -> list[Sample]:
    rows = np.vstack(tours.sorties(task, robot))
    points = rows[:, :2]
    legs = np.hypot(*np.diff(points, axis=0, prepend=points[:1]).T)
    driving = legs / task.survey.limits.of(robot).travel_speed
    samples: list[Sample] = []
    clock = 0.0
    for (x, y, count), seconds in zip(rows.tolist(), driving.tolist(), strict=True):
        clock += seconds
        for _ in range(int(count)):
            clock += task.measurement_time
            step = len(samples) + 1
            samples.append(Sample(robot=robot, step=step, time=clock, x=x, y=y, value=0.0))
    return samples


def prove_samples(task: TourTask, samples: list[Sample]) -> Proof:
    """What is proven of the variance by the samples that were really taken."""
    points = np.reshape([(sample.x, sample.y) for sample in samples], (-1, 2))
    stops, repeats = np.unique(points, axis=0, return_counts=True)
    return prove(task, Design(stops, repeats))
