"""Each robot is planned for within its own limits, and the stronger ones are put to use."""

import numpy as np
import pytest
from support import (
    assert_safe,
    dense_variance,
    fine_grid,
    mission_file,
    simulate,
    tour_file,
    trajectories,
)

from sampling_planner import InputError

MAX_STEPS = [0.3, 1.5, 0.6]


@pytest.mark.parametrize(
    "planner", [{"horizon": 1}, {"horizon": 5}, {"name": "entropy"}, {"name": "lawnmower"}], ids=str
)
def test_step_limits(planner):
    robots = {"positions": [[1, 1], [5, 3], [9, 4]], "max_step": MAX_STEPS, "min_separation": 0.4}
    file = mission_file(robots=robots, planner=planner, steps=6)
    table = simulate(file)
    assert_safe(file, table)
    legs = np.linalg.norm(np.diff(trajectories(file, table), axis=0), axis=-1)
    assert np.all(legs <= MAX_STEPS)
    assert np.all(legs.mean(axis=0) > 0.7 * np.array(MAX_STEPS))


def planned(**robots):
    fleet = {"count": 2, "depot": [1, 1], "measurement_time": 0.1} | robots
    method = tour_file({"max_variance": 0.6}, robots=fleet).mission.method
    tours = method.plan().tours
    sorties = [tours.sorties(method.task, robot) for robot in (1, 2)]
    assert sum(rows[:, 2].sum() for own in sorties for rows in own) == tours.design.repeats.sum()
    lengths = [[np.hypot(*np.diff(rows[:, :2].T)).sum() for rows in own] for own in sorties]
    stays = [[0.1 * rows[:, 2].sum() for rows in own] for own in sorties]
    speeds = np.broadcast_to(robots["speed"], 2)
    return [np.divide(*pair) + stay for *pair, stay in zip(lengths, speeds, stays, strict=True)]


def test_a_faster_robot_takes_more_of_the_tour():
    slow, fast = (own.sum() for own in planned(speed=[1.0, 3.0]))
    alike = max(own.sum() for own in planned(speed=1.0))
    assert slow == pytest.approx(fast, rel=0.2)
    assert max(slow, fast) < 0.6 * alike


@pytest.mark.slow
def test_each_robot_keeps_its_own_endurance():
    weak, strong = planned(speed=1.0, endurance=[14, 45])
    assert 5 < weak.max() <= 14 < strong.max() <= 45
    with pytest.raises(InputError, match="farthest stop alone"):
        planned(speed=1.0, endurance=[14, 15])


def test_endurances_that_do_not_bind_leave_the_tours_even():
    first, second = (own.sum() for own in planned(speed=1.0, endurance=[100, 1000]))
    assert first == pytest.approx(second, rel=0.2)


def test_the_lawnmower_gives_a_slow_robot_a_part_that_it_can_finish():
    def variance(max_step):
        robots = {"positions": [[1, 1], [2, 1]], "max_step": max_step}
        file = mission_file(robots=robots, planner={"name": "lawnmower"}, steps=20)
        points, survey = simulate(file)[:, 2:4], file.mission.survey
        return dense_variance(survey.model, points, np.ones(40), fine_grid(survey.region, 40))

    assert variance([1.6, 0.2]).mean() < 1.25 * variance(0.9).mean()
