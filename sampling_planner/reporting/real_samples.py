"""A run's samples as vehicles really took them: at their own times, and without made-up ones."""

from dataclasses import replace

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import Sample

# A step that takes this many times more or less than planned makes the plan a poor one.
NOTABLE_PACE = 2.0


def as_measured(survey: Survey, samples: list[Sample]) -> tuple[Survey, list[Sample]]:
    """Each step's time becomes that of its last sample. A simulation's come back unchanged."""
    if not any(sample.unix_time for sample in samples):
        return survey, samples
    real = [sample for sample in samples if not sample.simulated]
    ends: dict[int, float] = {}
    for sample in real:
        if sample.elapsed:
            ends[sample.step] = max(sample.elapsed, ends.get(sample.step, 0.0))
    if not ends or max(ends) > survey.steps:  # on tours, a sample's time is the real one already
        return survey, real
    survey = replace(survey, step_times=_step_times(survey, ends))
    timed = [replace(sample, time=sample.elapsed or survey.time_of(sample.step)) for sample in real]
    return survey, timed


def _step_times(survey: Survey, ends: dict[int, float]) -> Floats:
    """The seconds (steps,) of all steps. Those never reached would have kept the same pace."""
    steps, times = np.array(sorted(ends.items())).T
    times = np.maximum.accumulate(times)
    pace = np.ptp(times) / np.ptp(steps) if np.ptp(times) else survey.step_duration
    all_steps = np.arange(1, survey.steps + 1)
    beyond = all_steps - np.clip(all_steps, steps[0], steps[-1])
    return np.interp(all_steps, steps, times) + pace * beyond


def pace_notice(survey: Survey) -> str | None:
    """A warning if a changing field was sampled much faster or more slowly than planned."""
    if survey.step_times is None or survey.model.time is None or survey.steps == 1:
        return None
    pace = float(np.ptp(survey.step_times)) / (survey.steps - 1)
    if 1 / NOTABLE_PACE < pace / survey.step_duration < NOTABLE_PACE:
        return None
    return (
        f"A step took {pace:.3g} s, but step_duration is {survey.step_duration:g}. The maps use "
        "the real times. Set step_duration to fit, and the next survey will be planned better."
    )
