"""Lines and their rounded corners, against Shapely and the circle."""

import math

import numpy as np
import pytest
import shapely

from sampling_planner.geometry.polyline import Polyline
from sampling_planner.geometry.region import Region
from sampling_planner.geometry.turns import ARC_SLACK, rounded, sharp_corners

OPEN = Region(shapely.box(-50, -50, 50, 50))
CORNER = np.array([[-20.0, 0], [0, 0], [0, 20]])


def test_a_polyline_measures_as_shapely_does():
    points = np.random.default_rng(1).uniform(0, 10, (8, 2))
    line = Polyline(points)
    theirs = shapely.LineString(points)
    assert line.at(11.0) == pytest.approx(theirs.interpolate(11.0).coords[0])
    assert line.nearest(np.array([3.0, 4.0])) == pytest.approx(theirs.project(shapely.Point(3, 4)))
    assert shapely.LineString(line.between(2.0, 17.0)).length == pytest.approx(15.0)


def test_a_right_angle_becomes_a_quarter_circle_that_needs_no_stop():
    radius = 5 * ARC_SLACK
    points = rounded(CORNER, 5.0, OPEN)
    assert np.hypot(*(points[1:-1] - [-radius, radius]).T) == pytest.approx(radius, rel=0.005)
    assert Polyline(points).length == pytest.approx(40 - (2 - math.pi / 2) * radius, rel=0.001)
    assert sharp_corners(CORNER, 5.0).tolist() == [False, True, False]
    assert not sharp_corners(points, 5.0).any()


def test_a_corner_without_room_stays_sharp():
    beside_an_island = Region(OPEN.polygon - shapely.box(-10, 0.5, -0.5, 10))
    assert np.array_equal(rounded(CORNER, 5.0, beside_an_island), CORNER)
    assert np.array_equal(rounded(CORNER, 25.0, OPEN), CORNER)
