import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from sampling_planner.geometry.moves import MotionLimits, allowed_moves
from sampling_planner.geometry.region import Region
from sampling_planner.geometry.voronoi import voronoi_cells

SQUARE = Region(shapely.box(0, 0, 10, 10))
BAY = Region(
    shapely.Polygon(
        [(0, 0), (10, 0), (10, 10), (6, 10), (6, 3), (5.8, 3), (5.5, 10), (0, 10)],
        [[(2, 2), (4, 2), (3, 5)]],
    )
)
NOBODY = np.empty((0, 2))
NOTHING = np.empty((0, 2, 2))


@given(st.integers(0, 10**6))
def test_projection_is_onto_the_contracted_voronoi_cell_within_the_step(seed):
    rng = np.random.default_rng(seed)
    robots = rng.uniform(0, 10, (12, 2))
    position = shapely.Point(robots[0])
    contracted = voronoi_cells(SQUARE, robots)[0].buffer(-0.05)
    if not contracted.contains(position):
        return
    allowed = contracted & position.buffer(2, quad_segs=512)
    targets = robots[0] + rng.normal(0, 3, (20, 2))
    moves = allowed_moves(robots[0], SQUARE, MotionLimits(2, 0.1), robots[1:], NOTHING)
    projected = moves.project(targets)
    assert shapely.distance(allowed, shapely.points(projected)).max() < 1e-5
    expected = shapely.distance(allowed, shapely.points(targets))
    assert np.linalg.norm(projected - targets, axis=1) == pytest.approx(expected, abs=1e-5)


@given(st.integers(0, 10**6), st.sampled_from(["inside", "edge", "corner"]))
def test_no_leg_leaves_a_region_with_a_bay_and_a_hole(seed, where):
    rng = np.random.default_rng(seed)
    start, end = BAY.edges[rng.integers(len(BAY.edges))]
    inside = rng.uniform(0, 10, (30, 2))
    position = {
        "inside": inside[BAY.contains(inside)][0],
        "edge": start + rng.random() * (end - start),
        "corner": start,
    }[where]
    moves = allowed_moves(position, BAY, MotionLimits(4, 0.2), NOBODY, NOTHING)
    goals = moves.project(position + rng.normal(0, 5, (50, 2)))
    legs = [shapely.multipoints([position, goal]).convex_hull for goal in goals]
    assert shapely.covers(BAY.polygon.buffer(1e-9), legs).all()
    assert np.linalg.norm(goals - position, axis=1).max() > 0.5


def test_a_robot_in_a_corner_may_stay_and_may_leave():
    moves = allowed_moves(np.zeros(2), SQUARE, MotionLimits(2, 1), NOBODY, NOTHING)
    targets = np.array([[0.0, 0.0], [-1, -1], [1, 1]])
    assert moves.project(targets) == pytest.approx(np.array([[0, 0], [0, 0], [1, 1]]))


def test_the_whole_leg_of_a_silent_robot_is_avoided():
    leg = np.array([[[3.0, 6.0], [7.0, 6.0]]])
    moves = allowed_moves(np.array([5.0, 4.0]), SQUARE, MotionLimits(5, 0.5), NOBODY, leg)
    assert moves.project(np.array([[5.0, 8.0]]))[0] == pytest.approx([5, 5.5])
