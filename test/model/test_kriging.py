import numpy as np
import pytest
import rasterio
from pykrige import OrdinaryKriging, UniversalKriging
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern
from support import as_sites, mission_file, shared

from sampling_planner.model.covariance.kernels import Exponential, Gaussian, Matern32, Spherical
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.model.sites import Sites
from sampling_planner.model.trend import Term, Trend

RNG = np.random.default_rng(1)
SITES = as_sites(RNG.uniform(0, 7, (30, 3)))
TARGETS = as_sites(RNG.uniform(0, 7, (50, 3)))
VALUES = RNG.normal(5, 1, 30)
CONSTANT = Trend((Term("constant"),))


@pytest.mark.parametrize(
    ("space", "time", "reference", "axes"),
    [
        (Matern32(1.5), None, Matern(1.5, nu=1.5), 2),
        (Gaussian(1.5), Gaussian(4.0), RBF([1.5, 1.5, 4.0]), 3),
    ],
)
def test_simple_kriging_agrees_with_scikit_learn(space, time, reference, axes):
    process = GaussianProcessRegressor(ConstantKernel(2.0) * reference, alpha=0.1, optimizer=None)
    process.fit(SITES.as_table()[:, :axes], VALUES - 4)
    mean, deviation = process.predict(TARGETS.as_table()[:, :axes], True)
    model = FieldModel(2.0, 0.1, space, time, known_mean=4.0)
    predicted = Kriging(model, SITES, VALUES).predict(TARGETS)
    assert predicted[0] == pytest.approx(mean + 4, abs=1e-9)
    assert predicted[1] == pytest.approx(deviation**2, abs=1e-9)


@pytest.mark.parametrize("linear", [False, True])
def test_universal_kriging_agrees_with_pykrige(linear):
    variogram = {"psill": 2.0, "range": 3.0, "nugget": 0.02}
    arguments = (*SITES.points.T, VALUES, "spherical", variogram)
    if linear:
        reference = UniversalKriging(*arguments, drift_terms=["regional_linear"])
    else:
        reference = OrdinaryKriging(*arguments)
    mean, variance = reference.execute("points", *TARGETS.points.T)
    basis = ["constant", "x", "y"] if linear else ["constant"]
    model = mission_file(model__mean={"basis": basis}).mission.survey.model
    predicted = Kriging(model, SITES, VALUES).predict(TARGETS)
    assert predicted[0] == pytest.approx(np.asarray(mean), abs=1e-8)
    assert predicted[1] == pytest.approx(np.asarray(variance) - 0.02, abs=1e-8)


def test_reproduces_kt3d():
    data = np.loadtxt(shared("data/samples/kt3d_data.txt"))
    with rasterio.open(shared("data/samples/kt3d_ok_answer.asc"), DATATYPE="Float64") as raster:
        expected = raster.read(1).ravel()
        points = np.column_stack(raster.xy(*np.indices(raster.shape).reshape(2, -1)))
    model = FieldModel(500.0, 0.0, Exponential(1000.0), trend=CONSTANT)
    mean, _ = Kriging(model, Sites.at(data[:, :2], 0), data[:, 2]).predict(Sites.at(points, 0))
    assert mean == pytest.approx(expected, rel=1e-5)


def test_repeated_positions_without_noise_are_interpolated():
    sites, values = Sites.joined(SITES, SITES), np.tile(VALUES, 2)
    model = FieldModel(1.0, 0.0, Spherical(3.0), trend=CONSTANT)
    mean, variance = Kriging(model, sites, values).predict(SITES)
    assert mean == pytest.approx(VALUES, abs=1e-6)
    assert variance == pytest.approx(0, abs=1e-8)


def test_too_few_samples_for_the_trend_give_a_wide_finite_variance():
    model = mission_file(model__mean={"basis": ["constant", "x", "y"]}).mission.survey.model
    for count in (0, 1, 2):
        _, variance = Kriging(model, SITES[:count], VALUES[:count]).predict(TARGETS)
        assert 5 * model.variance < variance.max() < 1000 * model.variance


@pytest.mark.parametrize("mean", [0.0, {"basis": ["constant", "t", {"cos": "y", "period": 9}]}])
def test_mean_variance_is_the_average_of_the_predictions(mean):
    time = {"kernel": "exponential", "length_scale": 2.0}
    survey = mission_file(model__mean=mean, model__time=time).mission.survey
    sites = Sites(SITES.points, np.repeat([1.0, 2, 3, 4, 5], 6))
    rng = np.random.default_rng(2)
    probes = rng.uniform([0, 0, 1], [11, 8, 5], (150_000, 3))
    probes = as_sites(probes[survey.region.contains(probes)])
    expected = [
        Kriging(survey.model, sites[:n], VALUES[:n]).predict(probes)[1].mean() for n in (18, 30)
    ]
    averaging = survey.averaging(survey.region.polygon, 5000)
    found = Kriging(survey.model, sites, VALUES).mean_variances(averaging, np.array([18, 30]))
    assert found == pytest.approx(expected, rel=2e-3)


def test_samples_in_a_line_still_settle_a_mean_far_from_zero():
    model = mission_file(model__mean={"basis": ["constant", "x", "y"]}).mission.survey.model
    sites = as_sites([[1.0, 1, 1], [4, 1, 1], [7, 1, 1], [10, 1, 1]])
    kriging = Kriging(model, sites, np.full(4, 1013.0))
    assert not kriging.determines_trend(4)
    assert kriging.predict(TARGETS)[0] == pytest.approx(1013)
