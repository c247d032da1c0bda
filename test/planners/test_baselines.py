import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree
from support import assert_safe, mission_file, simulate, trajectories

from sampling_planner.geometry.region import quadrature

SQUARE = [[0, 0], [10, 0], [10, 10], [0, 10]]
HORSESHOE = [[0, 0], [12, 0], [12, 12], [8, 12], [8, 4], [4, 4], [4, 12], [0, 12]]


def paths_of(**changes):
    file = mission_file(static_nodes={"count": 2}, **changes)
    table = simulate(file)
    assert_safe(file, table)
    return file, trajectories(file, table)


def test_stationary_robots_stay_where_they_are_put():
    file, paths = paths_of(planner__name="stationary")
    assert (paths == file.mission.survey.starts).all()


@pytest.mark.parametrize(("depot", "first_settled"), [(None, 0), ([0, 0], 19)])
def test_counted_stationary_robots_take_an_incenter_configuration(depot, first_settled):
    robots = {"count": 4, "depot": depot, "max_step": 1, "min_separation": 0.3}
    _, paths = paths_of(region__polygon=SQUARE, robots=robots, planner__name="stationary", steps=20)
    for positions in paths[first_settled:]:
        corners = sorted(positions.round(3).tolist())
        assert corners == [[2.5, 2.5], [2.5, 7.5], [7.5, 2.5], [7.5, 7.5]]


@pytest.mark.parametrize(
    "region",
    [
        {"polygon": SQUARE},
        {"polygon": HORSESHOE},
        {"polygon": SQUARE, "holes": [[[4, 4], [6, 4], [6, 7], [4, 7]]]},
    ],
    ids=["square", "horseshoe", "island"],
)
@pytest.mark.parametrize("depot", [None, [0.5, 0.5]])
def test_the_lawnmower_leaves_no_gap_and_shares_the_work(region, depot):
    robots = {"count": 3, "depot": depot, "max_step": 1, "min_separation": 0.2}
    file, paths = paths_of(region=region, robots=robots, planner__name="lawnmower", steps=36)
    points, _ = quadrature(file.mission.survey.region.polygon, 0.2)
    gaps = KDTree(paths.reshape(-1, 2)).query(points)[0]
    assert np.quantile(gaps, 0.97) < 1.0
    lengths = np.linalg.norm(np.diff(paths, axis=0), axis=-1).sum(axis=0)
    assert lengths.min() > 0.7 * lengths.max()


def test_given_lanes_are_driven():
    _, paths = paths_of(
        region__polygon=SQUARE,
        robots={"positions": [[1.25, 1.25]], "max_step": 2},
        planner={"name": "lawnmower", "lane_direction": 0, "lane_spacing": 2.5},
        steps=31,
    )
    expected = [[1.25, 1.25], [8.75, 1.25], [8.75, 3.75], [1.25, 3.75]]
    expected += [[x, y + 5] for x, y in expected]
    assert (
        shapely.hausdorff_distance(shapely.LineString(paths[:, 0]), shapely.LineString(expected))
        < 1e-3
    )


def test_the_lawnmower_goes_round_a_robot_that_failed_in_its_lane():
    _, paths = paths_of(
        region__polygon=[[0, 0], [20, 0], [20, 3], [0, 3]],
        robots={"positions": [[1.5, 1.5], [6, 1.5]], "max_step": 1, "min_separation": 0.5},
        planner={"name": "lawnmower", "lane_direction": 0, "lane_spacing": 3, "bands": 1},
        simulation__events=[{"step": 1, "robot": 2, "action": "fail"}],
        steps=16,
    )
    assert paths[-1, 0, 0] > 8
