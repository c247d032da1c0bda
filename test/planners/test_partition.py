import numpy as np
import pytest
import shapely
from support import (
    KERNELS,
    brute_force_covering,
    correlation_distances,
    fine_grid,
    kernel_name,
    mission_file,
)

from sampling_planner.geometry.voronoi import voronoi_cells
from sampling_planner.planners.multicircumcenter.covering_function import CoveringFunction
from sampling_planner.planners.multicircumcenter.partition import TOLERANCE, correlation_cells

BAY = {
    "polygon": [[0, 0], [8, 0], [8, 7], [5, 7], [4, 3], [3, 7], [0, 7]],
    "holes": [[[6, 2], [7, 2], [7, 3]]],
}


def setting(space, time_scale=4.0):
    time = time_scale and {"kernel": "exponential", "length_scale": time_scale}
    survey = mission_file(
        region=BAY,
        model__space=space,
        model__time=time,
        static_nodes=None,
        robots__positions=[[1, 1]],
        one_step=True,
    ).mission.survey
    rng = np.random.default_rng(1)
    samples = np.column_stack([rng.uniform(0, [8, 7], (70, 2)), rng.integers(1, 6, 70)])
    return survey, samples[survey.region.contains(samples)]


@pytest.mark.parametrize("space", KERNELS, ids=kernel_name)
def test_cells_and_h_agree_with_a_brute_force_grid(space):
    survey, samples = setting(space)
    coverage = CoveringFunction(survey)
    level = coverage.covering(samples)
    cells = np.array(correlation_cells(coverage, samples))
    assert 0.97 * level <= brute_force_covering(survey, samples) <= level * (1 + 1e-9)

    points = fine_grid(survey.region, 120)
    best = correlation_distances(survey, points, samples).argmin(axis=1)
    allowed = 1e-9 if space["kernel"] == "gaussian" else TOLERANCE * coverage.radius(level)
    assert np.nanmax(shapely.distance(cells[best], shapely.points(points))) <= allowed
    assert shapely.area(cells).sum() == pytest.approx(survey.region.area, rel=2e-3)
    assert shapely.is_empty(cells).any()


def test_equal_ages_give_the_voronoi_cells():
    survey, samples = setting(KERNELS[2], time_scale=None)
    cells = correlation_cells(CoveringFunction(survey), samples)
    differences = shapely.symmetric_difference(cells, voronoi_cells(survey.region, samples[:, :2]))
    assert shapely.area(differences).max() < 1e-9


def test_beyond_a_finite_range_the_nearest_sample_still_counts():
    survey, _ = setting({"kernel": "spherical", "range": 0.5}, time_scale=None)
    coverage = CoveringFunction(survey)
    corner, middle = (coverage.covering(np.array([[x, y, 1.0]])) for x, y in ((0, 0), (4, 2.9)))
    assert -np.log(1e-3) < middle < corner < np.inf


def test_coincident_samples_share_no_ground():
    survey, _ = setting(KERNELS[0])
    cells = correlation_cells(
        CoveringFunction(survey), np.array([[1.0, 1, 5], [1, 1, 5], [1, 1, 4]])
    )
    assert shapely.area(cells) == pytest.approx([survey.region.area, 0, 0])
