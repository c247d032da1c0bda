import bayes_reference as reference
import numpy as np
import pytest
from support import as_table, mission_file, published, transport_for

from sampling_planner.planners.variance.sigma_mean import Schedule
from sampling_planner.protocol.core.messages import Sample, Status

# Table 5.1 of the thesis for steps 1 to 9, as (first, last) of the current block, and the number
# of previous blocks. Its recent block at step 6 is misprinted as 4:5.
TABLE = {
    "explore": ([(1, 1), (1, 2), (1, 3), *[None] * 6], [0, 0, 0, 1, 1, 1, 1, 1, 1]),
    "recent": ([(1, 1), (1, 2), (1, 3), (2, 4), (3, 5), (4, 6), (5, 7), (6, 8), (7, 9)], [0] * 9),
    "block": (
        [(1, 1), (1, 2), (1, 3), None, None, (6, 6), (6, 7), (6, 8), None],
        [0, 0, 0, 1, 1, 1, 1, 1, 2],
    ),
}


@pytest.mark.parametrize("name", TABLE)
def test_the_schedules_follow_the_thesis(name):
    schedule = Schedule.for_survey(name, mission_file(model=reference.MODEL).mission.survey)
    current = [schedule.current(step) for step in range(1, 10)]
    previous = [sum(map(schedule.completes_block, range(1, step))) for step in range(1, 10)]
    assert ([(steps[0], steps[-1]) if steps else None for steps in current], previous) == TABLE[
        name
    ]


@pytest.mark.parametrize(
    ("name", "solver", "used"),
    [
        ("explore", "cg", lambda now, step: step <= 3),
        ("recent", "cg", lambda now, step: step > now - 3),
        ("block", "cg", lambda now, step: (step - 1) % 5 < 3),
        ("block", "jor", lambda now, step: (step - 1) % 5 < 3),
    ],
)
def test_every_nodes_running_estimate_is_the_direct_formula(name, solver, used):
    file = mission_file(
        model=reference.MODEL,
        planner={"sigma_schedule": name, "solver": solver},
        simulation__events=[{"step": 7, "robot": 2, "action": "fail"}],
        steps=13,
        one_step=True,
    )
    traffic = list(transport_for(file).run())
    table = as_table(published(traffic, Sample))
    statuses = [status for status in published(traffic, Status) if status.step < 13]
    assert len(statuses) == 36
    for status in statuses:
        rows = table[(table[:, 0] <= status.step) & used(status.step, table[:, 0])]
        expected = reference.sigma_mean(rows[:, [2, 3, 0]], rows[:, 4])
        assert status.sigma_mean == pytest.approx(expected, rel=1e-7)
        assert status.samples_held <= 3 * 4


def test_learning_the_variance_costs_the_plan_nothing():
    def final_positions(**changes):
        file = mission_file(model__mean=5.0, one_step=True, **changes)
        return as_table(published(transport_for(file).run(), Sample))[:, 2:4]

    assert np.abs(final_positions(model__prior={}) - final_positions()).max() < 0.3
