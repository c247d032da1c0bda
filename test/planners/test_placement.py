import csv

import numpy as np
import pytest
import shapely
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist
from support import (
    ROOT,
    assert_safe,
    command,
    fine_grid,
    mission_file,
    simulate,
    trajectories,
    write_mission,
)

import sampling_planner
from sampling_planner.geometry.circumcenters import best_circumcenters, covering_radius
from sampling_planner.geometry.incenters import packing_radius
from sampling_planner.geometry.region import Region
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.planners.multicircumcenter.placement import extended_prediction_variance

SQUARE = Region(shapely.box(0, 0, 1, 1))


def waypoints(folder):
    with (folder / "waypoints.csv").open() as table:
        header, *rows = csv.reader(table)
    assert header == ["robot", "order", "x", "y", "samples"]
    return np.array(rows, dtype=float)


@pytest.mark.parametrize(("count", "best"), [(5, 0.326161), (6, 0.298727), (10, 0.218234)])
def test_plan_reaches_the_best_known_covering(tmp_path, count, best):
    overrides = [f"robots.count={count}"]
    summary = sampling_planner.plan(
        ROOT / "config/placement.yaml", tmp_path, overrides=overrides
    ).summary
    on_a_grid = KDTree(waypoints(tmp_path)[:, 2:4]).query(fine_grid(SQUARE))[0].max()
    assert 0.99 * best < on_a_grid <= summary["covering_radius"] + 1e-12 <= 1.005 * best


@pytest.mark.parametrize(("count", "best"), [(5, 0.207107), (6, 0.187681), (10, 0.148204)])
def test_incenters_reach_the_best_known_packing(count, best):
    file = MissionFile(
        ROOT / "config/placement.yaml", [f"robots.count={count}", "planner.name=incenter"]
    )
    points = file.mission.survey.starts
    radius = min(pdist(points).min() / 2, points.min(), 1 - points.max())
    assert radius == pytest.approx(packing_radius(SQUARE, points))
    assert radius >= 0.995 * best


@pytest.mark.parametrize(
    ("name", "measure", "sign"),
    [("circumcenter", covering_radius, 1), ("incenter", packing_radius, -1)],
)
def test_the_flows_improve_every_step_and_settle_in_a_square_of_four(name, measure, sign):
    file = mission_file(
        region__polygon=[[0, 0], [8, 0], [8, 8], [0, 8]],
        robots={
            "positions": [[0, 0], [3, 0.5], [0.5, 2], [2.5, 3]],
            "max_step": 1,
            "min_separation": 0.2,
        },
        planner={"name": name},
        steps=None,
    )
    table = simulate(file)
    assert_safe(file, table)
    radii = np.array([measure(file.mission.survey.region, p) for p in trajectories(file, table)])
    assert np.all(sign * np.diff(radii) <= 1e-6)
    assert radii[-1] == pytest.approx(8**0.5 if sign > 0 else 2, rel=0.03)


@pytest.mark.parametrize("name", ["circumcenter", "incenter"])
def test_coincident_robots_part(name):
    file = mission_file(robots={"positions": [[3, 3]] * 3}, planner={"name": name}, steps=10)
    assert pdist(simulate(file)[-3:, 2:4]).min() > 2


def test_the_circumcenter_design_becomes_optimal_as_correlation_shortens():
    """Figure 3.2 of the thesis: the correlation exp(-d / 5) is raised to growing powers."""
    region = MissionFile(ROOT / "config/default.yaml").mission.survey.region
    design = best_circumcenters(region, 5, effort=0.5)
    places = fine_grid(region, 40)

    def variances(points, power):
        cross = np.exp(-power * cdist(points.reshape(-1, 2), places) / 5)
        matrix = np.exp(-power * cdist(*[points.reshape(-1, 2)] * 2) / 5)
        return 1 - (cross * np.linalg.solve(matrix, cross)).sum(axis=0)

    def gap(power):
        start = np.append(design, variances(design, power).max())
        below = {"type": "ineq", "fun": lambda z: z[-1] - variances(z[:-1], power)}
        direct = minimize(lambda z: z[-1], start, method="SLSQP", constraints=below).x[:-1]
        return start[-1] / variances(direct, power).max() - 1

    gaps = [gap(power) for power in (1, 8, 15, 25)]
    assert gaps[0] > 0.01
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[-1] < gaps[0] / 20


def test_the_extended_prediction_variance_of_one_sensor():
    model = mission_file(
        model__space={"kernel": "exponential", "length_scale": 1}
    ).mission.survey.model
    to_mirror_image = np.exp(-0.4) / 1.01
    found = extended_prediction_variance(model, SQUARE, np.array([[0.2, 0.5]]))
    assert found == pytest.approx(to_mirror_image**2 - 1)


def test_counted_nodes_stand_in_a_circumcenter_configuration():
    file = mission_file(
        region__polygon=[[0, 0], [12, 0], [12, 6], [0, 6]], static_nodes={"count": 2}
    )
    assert np.array(sorted(file.document.static_nodes.positions)) == pytest.approx(
        np.array([[3, 3], [9, 3]]), abs=0.02
    )


@pytest.mark.parametrize(
    "changes",
    [
        {
            "planner": {"name": "multicircumcenter", "starts": 2},
            "robots__positions": None,
            "robots__count": 3,
        },
        {"planner__name": "average_variance", "model__prior": {}},
    ],
)
def test_plan_gives_safe_waypoints_for_whole_missions(tmp_path, changes):
    mission = write_mission(
        tmp_path,
        simulation__events=[{"step": 2, "robot": 1, "action": "fail"}],
        **changes,
        one_step=True,
    )
    assert command("plan", mission, "--out", tmp_path / "plan").returncode == 0
    rows = waypoints(tmp_path / "plan")
    file = MissionFile(tmp_path / "plan/mission.yaml")
    assert rows[:, [0, 1, 4]].tolist() == [
        [r, s, 1] for r in file.mission.robots for s in range(1, 6)
    ]
    assert_safe(file, rows[:, [1, 0, 2, 3, 4]])
    with pytest.raises(sampling_planner.InputError, match="--force"):
        sampling_planner.plan(tmp_path / "plan/mission.yaml", tmp_path / "plan")
    with pytest.raises(sampling_planner.InputError, match="holds a plan"):
        sampling_planner.report(tmp_path / "plan")


def test_a_placement_that_breaks_the_separation_is_refused(tmp_path):
    overrides = ["robots={positions: [[0, 0], [1, 0], [0.5, 1]], min_separation: 0.7}"]
    with pytest.raises(sampling_planner.InputError, match="min_separation: the best placement"):
        sampling_planner.plan(ROOT / "config/placement.yaml", tmp_path, overrides=overrides)
