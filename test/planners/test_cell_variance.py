import numpy as np
import pytest
from support import KERNELS, finite_differences, kernel_name, mission_file

from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.model.sites import Sites
from sampling_planner.planners.variance.cell_variance import CellVariance

RNG = np.random.default_rng(3)
PAST = Sites(RNG.uniform(0, 7, (12, 2)), np.repeat([1.0, 2, 3], 4))
POINTS = RNG.uniform(1, 6, (4, 2))
TIME = {"kernel": "matern32", "length_scale": 3.0}
BASIS = {"basis": ["constant", "x", "t", {"sin": "y", "period": 7}, {"cos": "x", "period": 5}]}


def setting(space, time, mean):
    mission = mission_file(model__space=space, model__time=time, model__mean=mean).mission
    return mission.survey.model, mission.survey.averaging(mission.network.cells[1])


@pytest.mark.parametrize("space", KERNELS, ids=kernel_name)
@pytest.mark.parametrize(
    ("time", "mean"), [(None, 0.0), (TIME, BASIS)], ids=["simple", "universal"]
)
@pytest.mark.parametrize("past", [0, 12])
def test_gradient_matches_finite_differences(space, time, mean, past):
    cell = CellVariance(*setting(space, time, mean), PAST[:past], 4.0)
    expected = finite_differences(lambda points: cell.reductions(points[None])[0], POINTS, 1e-5)
    assert cell.reduction_gradient(POINTS) == pytest.approx(
        expected, abs=2e-5 * np.abs(expected).max()
    )


@pytest.mark.parametrize(("mean", "tolerance"), [(0.0, 1e-10), (BASIS, 0.01)])
def test_value_is_the_kriging_variance_summed_over_the_cell(mean, tolerance):
    """With a trend they differ a little, since planning puts a wide prior on it."""
    model, averaging = setting(KERNELS[2], TIME, mean)
    cell = CellVariance(model, averaging, PAST, 4.0)
    kriging = Kriging(model, Sites.joined(PAST, Sites.at(POINTS, 4.0)), np.zeros(16))
    expected = sum(
        weight * averaging.point_weights @ kriging.predict(Sites.at(averaging.points, time))[1]
        for time, weight in zip(averaging.times, averaging.time_weights, strict=True)
    )
    found = model.variance * (cell.before - cell.reductions(POINTS[None])[0])
    assert found == pytest.approx(expected, rel=tolerance)


def test_the_cells_sum_to_an_upper_bound_on_the_mean_variance():
    mission = mission_file(model__space={"kernel": "exponential", "length_scale": 0.8}).mission
    survey, network = mission.survey, mission.network
    local = exact = 0.0
    for node, cell in network.cells.items():
        near = PAST[network.near(node, PAST.points, 0.5)]
        local += CellVariance(survey.model, survey.averaging(cell), near, 4.0).before
        exact += CellVariance(survey.model, survey.averaging(cell), PAST, 4.0).before
    assert exact < local < 1.02 * exact
