import numpy as np
import pytest
import shapely

from sampling_planner.geometry.placement import gather_around, spread_evenly
from sampling_planner.geometry.region import Region, quadrature
from sampling_planner.geometry.voronoi import voronoi_cells

FRAME = shapely.box(0, 0, 8, 6) - shapely.box(3, 2, 5, 4)


@pytest.mark.parametrize(
    "sites",
    [[[1, 1]], [[1, 1], [2, 2], [5.5, 5.5]], [[1, 1], [7, 1], [1, 5], [7, 5]], [[-3, 1], [6, 5]]],
    ids=["one", "line", "circle", "outside"],
)
@pytest.mark.parametrize("shift", [0, 4e6])
def test_cells_hold_the_points_nearest_to_their_sites(sites, shift):
    region = Region(shapely.transform(FRAME, lambda xy: xy + shift))
    sites = np.array(sites, float) + shift
    cells = voronoi_cells(region, sites)
    assert sum(cell.area for cell in cells) == pytest.approx(44)
    points = np.random.default_rng(0).uniform(0, 8, (500, 2)) + shift
    for point in points[region.contains(points)]:
        nearest = np.argmin(np.linalg.norm(sites - point, axis=1))
        assert shapely.intersects_xy(cells[nearest], *point)


def test_quadrature_integrates_over_a_polygon_with_a_hole():
    points, areas = quadrature(FRAME, 0.07)
    assert areas.sum() == pytest.approx(44)
    assert areas @ points[:, 0] ** 2 == pytest.approx(6 * 512 / 3 - 2 * 98 / 3, rel=1e-4)


def test_quadrature_of_a_long_slanting_strip_is_of_modest_size():
    points, areas = quadrature(shapely.Polygon([(0, 0), (9000, 9000), (9000, 9001), (0, 1)]), 1.0)
    assert areas.sum() == pytest.approx(9000)
    assert len(points) < 30_000


@pytest.mark.parametrize("count", [1, 2, 9])
def test_counted_positions_are_inside_and_apart(count):
    region = Region(FRAME)
    spread = spread_evenly(region, count)
    gathered = gather_around(region, np.zeros(2), count, 0.5)
    assert np.linalg.norm(gathered, axis=1).max() < 2
    for points, gap in ((spread, 1.2), (gathered, 0.499)):
        assert len(points) == count
        assert shapely.intersects_xy(FRAME, *points.T).all()
        assert count == 1 or shapely.minimum_clearance(shapely.multipoints(points)) > gap
