from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree
from support import (
    KERNELS,
    as_table,
    assert_safe,
    fine_grid,
    kernel_name,
    mission_file,
    published,
    simulate,
    transport_for,
)

from sampling_planner.planners.distributed.robot_collective import in_one_process
from sampling_planner.planners.multicircumcenter.covering_function import CoveringFunction
from sampling_planner.planners.multicircumcenter.search import Search
from sampling_planner.planners.multicircumcenter.trajectory_problem import TrajectoryProblem
from sampling_planner.problem.limits import FleetLimits
from sampling_planner.protocol.core.messages import (
    MissionUpdate,
    PlannedSamples,
    PlanProgress,
    Sample,
)

TIME = {"kernel": "gaussian", "length_scale": 5.0}
WEST = {"polygon": [[0, 0], [5, 0], [5, 7], [0, 7]]}


def mission(**changes):
    planner = {"name": "multicircumcenter", "starts": 2}
    return mission_file(
        **{"planner": planner, "static_nodes": None, "model__space": KERNELS[1]} | changes
    )


def outcome(file):
    traffic = list(transport_for(file).run())
    table = as_table(published(traffic, Sample))
    assert_safe(file, table)
    return table, {
        progress.step: progress.covering for progress in published(traffic, PlanProgress)
    }


def covering(file, table):
    return CoveringFunction(file.mission.survey).covering(table[:, [2, 3, 0]])


def first_problem(method, collective):
    start = method.survey.starts[collective.number - 1]
    return TrajectoryProblem(
        survey=method.survey,
        coverage=method.coverage,
        probes=method.probes,
        collective=collective,
        anchor=start,
        fixed=np.array([[*start, 1]]),
    )


def with_max_steps(method, max_steps):
    robots = zip(method.survey.limits.robots, max_steps, strict=True)
    limits = FleetLimits(tuple(replace(own, max_step=step) for own, step in robots))
    return method.with_survey(replace(method.survey, limits=limits))


def longest_leg(points):
    return np.linalg.norm(np.diff(points, axis=0), axis=1).max()


@pytest.mark.parametrize("space", KERNELS, ids=kernel_name)
def test_h_never_rises_in_the_published_iteration(space):
    """From a poor start, so that there are many iterations to check."""
    method = mission(model__space=space, model__time=TIME, robots__max_step=2.0).mission.method
    survey = method.survey
    jitter = np.random.default_rng(0).normal(0, 0.3, (4, 4, 2))

    def script(collective):
        problem = first_problem(method, collective)
        search = Search(problem, problem.anchor + jitter[collective.number - 1])
        yield from search.measure(np.inf)
        return (yield from search.centre())

    results = in_one_process([1, 2, 3, 4], script)
    history = np.array(results[0].history)
    assert len(history) > 5
    assert np.all(np.diff(history) <= 1e-6 * history[1:])
    assert history[-1] < 0.6 * history[0]
    paths = [np.vstack([start, r.points]) for start, r in zip(survey.starts, results, strict=True)]
    samples = np.vstack([np.column_stack([path, range(1, 6)]) for path in paths])
    assert history[-1] == pytest.approx(method.coverage.covering(samples), rel=1e-5)


@pytest.mark.parametrize(
    "robots",
    [
        {"positions": [[3, 3]] * 3, "max_step": 2},
        {"positions": [[3, 3]], "max_step": 3},
        {"positions": [[1, 3], [3, 3], [5, 3], [7, 3]], "max_step": 2, "min_separation": 1},
        {"count": 3, "depot": [0, 0], "max_step": 3, "min_separation": 0.3},
        {"count": 3, "max_step": 2, "min_separation": 0.3},
        {"positions": [[1, 1], [2, 1]]},
    ],
    ids=["coincident", "alone", "line", "depot", "no anchors", "no step limit"],
)
def test_awkward_starts_end_well_covered(robots):
    file = mission(robots=robots)
    table, histories = outcome(file)
    assert all(np.all(np.diff(history) <= 1e-9) for history in histories.values())
    survey = file.mission.survey
    rng = np.random.default_rng(0)
    places = fine_grid(survey.region, 30)
    legs = rng.normal(size=(500, 4, len(survey.starts), 2))
    legs *= min(survey.limits.longest_step, 3) / np.linalg.norm(legs, axis=-1, keepdims=True)
    walks = (survey.starts + np.cumsum(legs, axis=1)).reshape(500, -1, 2)
    radii = [KDTree(np.vstack([survey.starts, walk])).query(places)[0].max() for walk in walks]
    # The best of many random walks, which need not even stay in the region.
    assert KDTree(table[:, 2:4]).query(places)[0].max() < 1.02 * min(radii)


def test_each_robot_plans_with_its_own_step_limit():
    max_steps = [0.3, 2.5, 0.8, 1.5]
    method = with_max_steps(mission().mission.method, max_steps)
    for result, max_step in zip(method.without_anchors(), max_steps, strict=True):
        assert 0.8 * max_step < longest_leg(result.points) <= max_step


def test_a_slow_robot_that_swaps_tails_with_a_fast_one_keeps_to_its_own_limit():
    robots = {"positions": [[1, 3], [2, 3]], "min_separation": 0.4}
    method = with_max_steps(mission(robots=robots, steps=4).mission.method, [2.1, 0.6])
    # The fast robot would overtake the slow one in its first leg.
    guesses = {1: np.array([[3.0, 3], [5, 3], [7, 3]]), 2: np.array([[2.5, 3], [3, 3], [3.5, 3]])}

    def script(collective):
        search = Search(first_problem(method, collective), guesses[collective.number])
        yield from search.untangle()
        return search.trajectory.points

    fast, slow = in_one_process([1, 2], script)
    assert fast == pytest.approx(guesses[2])
    assert slow[:, 0] == pytest.approx([2.6, 3.2, 3.8])


@pytest.mark.parametrize("steps", [1, 2])
def test_one_robot_with_one_free_sample_covers_a_square_from_its_middle(steps):
    robots = {"count": 1} if steps == 1 else {"positions": [[0, 0]]}
    time = {"kernel": "exponential", "length_scale": 0.01}
    square = [[0, 0], [4, 0], [4, 4], [0, 4]]
    file = mission(region__polygon=square, model__time=time, robots=robots, steps=steps)
    assert outcome(file)[0][-1, 2:4] == pytest.approx([2, 2], abs=0.02)


def test_samples_too_old_to_have_a_cell_still_spread_out():
    file = mission(model__time={"kernel": "exponential", "length_scale": 0.1}, steps=6)
    table, _ = outcome(file)
    early = table[(table[:, 0] > 1) & (table[:, 0] < 6), 2:4]
    gaps = np.linalg.norm(early[:, None] - early, axis=-1) + 10 * np.eye(len(early))
    assert np.median(gaps.min(axis=1)) > 0.6


def test_trajectories_go_only_to_neighbours():
    file = mission(
        region__polygon=[[0, 0], [60, 0], [60, 4], [0, 4]],
        robots={"positions": [[x, 2] for x in range(5, 60, 10)], "max_step": 3},
        steps=4,
    )
    hops = [
        abs(m.node - m.receiver)
        for m, _ in transport_for(file).run()
        if isinstance(m, PlannedSamples)
    ]
    assert np.mean(np.array(hops) == 1) > 0.75


@pytest.mark.parametrize(("expect_return", "replans"), [(True, {1, 3, 4}), (False, {1, 3})])
def test_the_others_take_over_from_a_robot_that_stays_away(expect_return, replans):
    changes = {"steps": 8, "robots__max_step": 2.0, "robots__min_separation": 0.0}
    unaware, _ = outcome(mission(**changes))
    failure = [{"step": 3, "robot": 4, "action": "fail"}]
    file = mission(simulation__events=failure, planner__expect_return=expect_return, **changes)
    table, histories = outcome(file)
    assert histories.keys() == replans
    assert np.array_equal(table[:8], unaware[:8])
    assert covering(file, table) < 0.8 * covering(
        file, unaware[(unaware[:, 1] < 4) | (unaware[:, 0] < 3)]
    )


def test_after_a_change_of_region_the_robots_work_in_the_new_one():
    table, histories = outcome(
        mission(steps=9, simulation__events=[{"step": 3, "action": "change", "region": WEST}])
    )
    assert 2 in histories
    assert table[table[:, 0] >= 7, 2].max() <= 5


def test_after_a_change_of_model_h_is_that_of_the_new_one():
    change = {"step": 4, "action": "change", "model": {"space": KERNELS[0]}}
    table, histories = outcome(mission(robots__min_separation=0.0, simulation__events=[change]))
    assert histories[3][-1] == pytest.approx(covering(mission(model__space=KERNELS[0]), table))


@pytest.mark.parametrize(
    ("update", "reason"),
    [
        (MissionUpdate(space_kernel="cubic"), "should be one of"),
        (MissionUpdate(time_kernel="gaussian"), "positive time_length_scale"),
        (MissionUpdate(variance=np.nan), "variance"),
        (MissionUpdate(np.array([0.0, 1]), np.array([0.0])), "three or more"),
        (MissionUpdate(np.array([0.0, 5, 5, 0]), np.array([0.0, 5, 0, 5])), "not a polygon"),
        (MissionUpdate(np.array([20.0, 30, 30]), np.array([0.0, 0, 5])), "overlap"),
    ],
)
def test_a_senseless_update_is_refused_aloud(update, reason, caplog):
    file = mission_file(planner={"name": "circumcenter"}, steps=3)
    transport = transport_for(file)
    transport.actors["robot", 1].receive(update)
    assert np.array_equal(as_table(published(transport.run(), Sample)), simulate(file))
    assert reason in caplog.text


@pytest.mark.parametrize("name", ["multicircumcenter", "circumcenter"])
def test_robots_find_their_way_through_two_changes_of_region(name, caplog):
    horseshoe = [[0, 0], [10, 0], [10, 10], [6, 10], [6, 3], [4, 3], [4, 10], [0, 10]]
    squares = [{"polygon": [[x, 7], [x + 3, 7], [x + 3, 10], [x, 10]]} for x in (0, 7)]
    table, _ = outcome(
        mission(
            region__polygon=horseshoe,
            robots={"positions": [[1, 8], [9, 1]], "max_step": 2, "min_separation": 0.2},
            planner={"name": name, "starts": 2},
            simulation__events=[
                {"step": step, "action": "change", "region": square}
                for step, square in zip((2, 4), squares, strict=True)
            ],
            steps=16,
        )
    )
    assert (table[-2:, 2:4] >= 7).all()
    assert "refuses" not in caplog.text


def test_in_a_corridor_the_leading_robot_takes_the_far_end():
    robots = {"positions": [[1, 0.15], [2, 0.15], [3, 0.15]], "max_step": 10, "min_separation": 0.4}
    table, _ = outcome(
        mission(region__polygon=[[0, 0], [80, 0], [80, 0.3], [0, 0.3]], robots=robots, steps=9)
    )
    assert table[table[:, 1] == 3, 2].max() > 70


def test_free_starts_keep_a_wide_separation():
    square = [[0, 0], [10, 0], [10, 10], [0, 10]]
    robots = {"count": 4, "max_step": 2, "min_separation": 4.5}
    assert len(outcome(mission(region__polygon=square, robots=robots, steps=2))[0]) == 8
