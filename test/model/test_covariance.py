"""Kriging and planning with covariances that are not radial, or that have only one method."""

from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np
import pytest
from covariances import Cauchy, Elongated, Ripples, RoughInTheEast, WithDepthAndCovariates
from pykrige import OrdinaryKriging
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, DotProduct, RationalQuadratic
from support import CORNERS, assert_safe, finite_differences, mission_file, simulate

from sampling_planner import InputError
from sampling_planner.model.covariance.kernels import KERNELS, Exponential, Matern32, Spherical
from sampling_planner.model.covariance.radial import Kernel
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.model.needs import Need, unmet
from sampling_planner.model.readings import Readings
from sampling_planner.model.sites import Sites
from sampling_planner.model.trend import Term, Trend
from sampling_planner.planners.variance.cell_variance import CellVariance
from sampling_planner.planners.variance.horizon.tiled_variance import TiledVariance
from sampling_planner.simulation.drawn_field import DrawnField

RNG = np.random.default_rng(6)
SITES = Sites.at(RNG.uniform(0, [10, 7], (30, 2)), 1.0)
TARGETS = Sites.at(RNG.uniform(0, [10, 7], (40, 2)), 1.0)
VALUES = RNG.normal(0, 1, 30)
USERS = [Cauchy(1.5), Elongated(3.0, 2.5), RoughInTheEast(2.0, 1.5)]
for_each = pytest.mark.parametrize("space", USERS, ids=lambda space: type(space).__name__)


def survey_with(space, **changes):
    survey = mission_file(**changes, one_step=True).mission.survey
    return replace(survey, model=replace(survey.model, space=space))


@pytest.mark.parametrize(
    ("space", "reference"),
    [(Cauchy(1.5, 2.0), RationalQuadratic(1.5, 2.0)), (Elongated(3.0, 2.5), RBF([3.0, 1.2]))],
)
def test_kriging_agrees_with_scikit_learn(space, reference):
    process = GaussianProcessRegressor(reference, alpha=0.1, optimizer=None)
    mean, deviation = process.fit(SITES.points, VALUES).predict(TARGETS.points, True)
    found = Kriging(FieldModel(1.0, 0.1, space), SITES, VALUES).predict(TARGETS)
    assert np.array(found) == pytest.approx(np.array([mean, deviation**2]), abs=1e-9)


def test_anisotropic_ordinary_kriging_agrees_with_pykrige():
    variogram = {"psill": 1.0, "range": 3.0 * 2**0.5 * 7 / 4, "nugget": 0.1}
    reference = OrdinaryKriging(
        *SITES.points.T, VALUES, "gaussian", variogram, anisotropy_scaling=2.5
    )
    mean, variance = reference.execute("points", *TARGETS.points.T)
    model = FieldModel(1.0, 0.1, Elongated(3.0, 2.5), trend=Trend((Term("constant"),)))
    found = Kriging(model, SITES, VALUES).predict(TARGETS)
    assert np.array(found) == pytest.approx(np.array([mean, variance - 0.1]), abs=1e-8)


def test_a_variance_that_varies_is_a_plain_field_times_its_deviation():
    space = RoughInTheEast(2.0, 1.5)
    at_samples, at_targets = space.deviation(SITES), space.deviation(TARGETS)
    process = GaussianProcessRegressor(RBF([2, 2 / 1.5]), alpha=0.1 / at_samples**2, optimizer=None)
    mean, deviation = process.fit(SITES.points, VALUES / at_samples).predict(TARGETS.points, True)
    found = Kriging(FieldModel(1.0, 0.1, space), SITES, VALUES).predict(TARGETS)
    assert found[0] == pytest.approx(at_targets * mean, abs=1e-9)
    assert found[1] == pytest.approx((at_targets * deviation) ** 2, abs=1e-9)


def test_depths_and_covariates_reach_the_covariance_also_through_merged_readings():
    rng = np.random.default_rng(7)
    # Casts: three depths at each of ten points, and every reading taken twice.
    points = np.repeat(SITES.points[:10], 3, axis=0)
    sites = Sites(points, np.zeros(30), rng.uniform(0, 5, 30), rng.normal(size=(30, 2)))
    targets = replace(TARGETS, z=rng.uniform(0, 5, 40), covariates=rng.normal(size=(40, 2)))
    twice = Readings.single(sites, VALUES)[np.tile(np.arange(30), 2)].merged()
    model = FieldModel(1.0, 0.2, WithDepthAndCovariates(3.0, 2.5))
    mean, variance = Kriging(model, twice.sites, twice.values, twice.repeats).predict(targets)

    def reference(first, second):
        places = (np.column_stack([own.points, own.z]) for own in (first, second))
        return RBF([3, 1.2, 2])(*places) + DotProduct(0)(first.covariates, second.covariates)

    weights = np.linalg.solve(reference(sites, sites) + 0.1 * np.eye(30), reference(sites, targets))
    left = reference(targets, targets) - reference(targets, sites) @ weights
    assert len(twice) == 30
    assert mean == pytest.approx(VALUES @ weights, abs=1e-9)
    assert variance == pytest.approx(left.diagonal(), abs=1e-9)


@for_each
def test_a_cells_variance_is_the_kriging_variance_and_has_its_gradient(space):
    survey = survey_with(space)
    averaging = survey.averaging(survey.region.polygon)
    points = TARGETS.points[:3]
    cell = CellVariance(survey.model, averaging, SITES[:12], 2.0)
    kriging = Kriging(survey.model, Sites.joined(SITES[:12], Sites.at(points, 2.0)), None)
    expected = averaging.point_weights @ kriging.predict(averaging.places)[1]
    assert 2 * (cell.before - cell.reductions(points[None])[0]) == pytest.approx(expected)
    assert kriging.mean_variances(averaging, np.array([15])) == pytest.approx([expected])
    slopes = finite_differences(lambda moved: cell.reductions(moved[None])[0], points, 1e-5)
    assert cell.reduction_gradient(points) == pytest.approx(slopes, abs=1e-4 * np.abs(slopes).max())


@for_each
def test_the_horizons_tiles_have_the_variance_and_its_gradient(space):
    survey = survey_with(space, model__noise_variance=0.2)
    averaging = survey.averaging(survey.region.polygon)
    tiled = TiledVariance(survey.model, averaging, SITES, 1.0)
    value, gradient = tiled(SITES.points)
    exact = Kriging(survey.model, SITES, None).mean_variances(averaging, np.array([30]))[0] / 2
    assert value == pytest.approx(exact, rel=1e-3)
    slopes = finite_differences(lambda moved: tiled(moved)[0], SITES.points, 1e-5)
    assert gradient == pytest.approx(slopes, abs=2e-2 * np.abs(slopes).max())


@pytest.mark.parametrize("horizon", [1, pytest.param(4, marks=pytest.mark.slow)])
def test_robots_sample_where_the_field_varies_most(monkeypatch, horizon):
    monkeypatch.setitem(KERNELS._registered, "rough", RoughInTheEast)
    monkeypatch.setitem(KERNELS._registered, "plain", Elongated)

    def mean_x(kernel):
        file = mission_file(
            model__space={"kernel": kernel, "length_scale": 1.0, "ratio": 1.0},
            robots__positions=[[5, 2], [5, 5]],
            static_nodes={"count": 1},
            planner__horizon=horizon,
        )
        table = simulate(file)
        assert_safe(file, table)
        return table[:, 2].mean()

    assert mean_x("rough") > max(mean_x("plain") + 1, 6.5)


def test_a_field_is_drawn_from_a_covariance_without_a_spectrum(monkeypatch):
    monkeypatch.setattr("sampling_planner.simulation.drawn_field.KNOTS_IN_SPACE", 150)
    monkeypatch.setattr("sampling_planner.simulation.drawn_field.KNOTS_IN_TIME", 60)
    monkeypatch.setattr("sampling_planner.simulation.drawn_field.ONE_THREAD", nullcontext())
    model = FieldModel(2.0, 0.0, RoughInTheEast(3.0, 1.5), Matern32(2.0))
    xs, y, times = np.array([2.3, 5.1, 7.7]), np.array([3.3]), (1.2, 3.0)
    fields = (DrawnField(model, CORNERS, seed) for seed in range(800))
    draws = [np.ravel([field.on_grid(xs, y, time) for time in times]) for field in fields]
    sites = Sites(np.array([[x, 3.3] for x in xs] * 2), np.repeat(times, 3))
    expected = 2 * model.covariance(sites, sites)
    scales = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert np.cov(draws, rowvar=False) / scales == pytest.approx(
        expected / scales, abs=4 * (2 / 800) ** 0.5
    )


def test_too_coarse_a_draw_is_warned_of(caplog):
    DrawnField(FieldModel(1.0, 0.0, Elongated(0.05, 2.0)), CORNERS, 0)
    assert "too coarse" in caplog.text


@pytest.mark.parametrize("kernel", [Cauchy(1.5), Exponential(0.01), Spherical(40.0), Ripples(2.0)])
def test_a_kernels_spectrum_is_found_from_its_values(kernel):
    distances = kernel.half_distance * np.array([0.05, 0.5, 1, 2, 3.5, 8])
    frequencies = Kernel.frequencies(kernel, np.random.default_rng(0), 200_000)[:, 0]
    found = np.cos(np.outer(distances, frequencies)).mean(axis=1)
    assert found == pytest.approx(kernel(distances), abs=0.015)


def test_stretching_keeps_the_parameters_that_are_no_lengths():
    assert Cauchy(1.5, alpha=0.7).stretched(2) == Cauchy(3.0, alpha=0.7)


def test_the_numerical_slope_is_the_formulas():
    kernel, distances = Matern32(1.5), np.array([0.0, 0.3, 2.0, 9.0])
    assert Kernel.slope(kernel, distances) == pytest.approx(kernel.slope(distances), abs=2e-5)


@pytest.mark.parametrize(
    ("need", "fine", "refused", "cause"),
    [
        (Need.ISOTROPY, Cauchy(1.0), Elongated(1.0, 2.0), "distance alone"),
        (Need.ISOTROPY, Spherical(1.0), Ripples(1.0), "rises again"),
        (Need.STATIONARITY, Elongated(1.0, 2.0), RoughInTheEast(1.0, 2.0), "same everywhere"),
        (Need.CURVATURE_BOUND, Exponential(1.0), Cauchy(1.0), "curvature_bound"),
    ],
)
def test_a_need_that_is_not_met_is_named(need, fine, refused, cause):
    assert unmet([need], FieldModel(1.0, 0.1, fine)) is None
    assert cause in unmet([need], FieldModel(1.0, 0.1, refused))


def test_a_kernel_that_is_no_covariance_is_named_as_the_cause():
    @dataclass(frozen=True)
    class Box(Kernel):
        range: float

        def __call__(self, distance):
            return 1.0 * (distance < self.range)

    with pytest.raises(InputError, match="not positive definite"):
        Kriging(FieldModel(1.0, 0.01, Box(3.0)), SITES, VALUES)
