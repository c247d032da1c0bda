"""Turns what a node knows into the `Situation` that its planner is given."""

import numpy as np

from sampling_planner.arrays import Ints, Mask
from sampling_planner.geometry.moves import AllowedMoves
from sampling_planner.model.readings import PRIOR_SOURCE, Readings
from sampling_planner.planners.on_nodes import Notes, Situation
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.protocol.nodes.knowledge import Knowledge, positions_of


def situation_of(
    knowledge: Knowledge,
    survey: Survey,
    *,
    step: int,
    elapsed: float,
    robots: Ints,
    owned: Mask,
    moves: list[AllowedMoves],
    notes: Notes,
) -> Situation:
    """`elapsed` is the step's real time in seconds, or 0 if the robots are ideal."""
    samples = list(knowledge.samples.values())
    return Situation(
        step=step,
        samples=Readings.of(
            points=positions_of(samples),
            times=np.array([_time_of(sample, survey, step, elapsed) for sample in samples]),
            values=np.array([sample.value for sample in samples]),
        ),
        sample_ids=list(knowledge.samples),
        sample_steps=np.array([knowledge.planning_step(sample) for sample in samples], dtype=int),
        robots=robots,
        owned=owned,
        moves=moves,
        notes=notes,
        memory=knowledge.memory,
    )


def _time_of(sample: Sample, survey: Survey, step: int, elapsed: float) -> float:
    """Planners count in steps. With vehicles, a sample lies as far back as it really is old."""
    if not elapsed or not survey.model.time:
        return sample.time
    is_prior = sample.id.source == PRIOR_SOURCE
    if not is_prior and not sample.elapsed:  # an ideal robot has taken it
        return sample.time
    age = elapsed - (sample.time if is_prior else sample.elapsed)
    return survey.time_of(step) - max(age, 0.0)
