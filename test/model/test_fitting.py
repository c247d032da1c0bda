from dataclasses import replace

import numpy as np
import pytest
from sklearn.gaussian_process.kernels import Matern
from support import as_sites

from sampling_planner.model.covariance.kernels import Exponential, Gaussian, Matern32
from sampling_planner.model.field import FieldModel
from sampling_planner.model.fitting import likelihood
from sampling_planner.model.fitting.selection import select_model
from sampling_planner.model.fitting.validation import LeaveOut
from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.model.kriging.local import Predictor
from sampling_planner.model.readings import Readings
from sampling_planner.model.trend import Term, Trend

MODEL = FieldModel(4.0, 0.2, Matern32(8.0), trend=Trend((Term("constant"),)))


def draw(sites, rng, nu=1.5, scale=8.0, time_scale=np.inf, noise=0.2):
    """By a dense factorisation of scikit-learn's kernels."""
    covariance = 4 * Matern(scale, nu=nu)(sites[:, :2])
    covariance *= np.exp(-np.abs(sites[:, 2, None] - sites[:, 2]) / time_scale)
    covariance += noise * np.eye(len(sites))
    return Readings.single(
        as_sites(sites), 50 + np.linalg.cholesky(covariance) @ rng.normal(size=len(sites))
    )


def scattered(rng, count):
    return rng.uniform(0, 100, (count, 3)) * [1, 1, 0]


def test_the_likelihood_is_the_restricted_one(monkeypatch):
    rng = np.random.default_rng(0)
    readings = draw(scattered(rng, 400), rng)

    def of_contrasts(scale):
        """Differences of the values have no mean to estimate."""
        contrasts = np.diff(np.eye(400), axis=0)
        matrix = (
            contrasts @ (Matern(scale, nu=1.5)(readings.points) + 0.05 * np.eye(400)) @ contrasts.T
        )
        differences = contrasts @ readings.values
        variance = differences @ np.linalg.solve(matrix, differences) / 399
        return 399 * np.log(variance) + np.linalg.slogdet(matrix)[1]

    def ours():
        judge = likelihood.Likelihood(readings, MODEL)
        return judge(replace(MODEL, space=Matern32(4.0))).deviance - judge(MODEL).deviance

    expected = of_contrasts(4.0) - of_contrasts(8.0)
    assert ours() == pytest.approx(expected, abs=1e-5)
    monkeypatch.setattr(likelihood, "MAX_EXACT", 100)
    assert ours() == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("count", [400, 2500])
def test_the_true_parameters_are_recovered(count):
    fits = []
    for seed in range(5 if count < 1000 else 2):
        rng = np.random.default_rng(seed)
        model = select_model(draw(scattered(rng, count), rng), ["matern32"]).best.model
        fits.append([model.variance, model.noise_variance, model.space.length_scale])
    assert np.mean(fits, axis=0) == pytest.approx([4, 0.2, 8], rel=0.2)


def test_the_time_scale_is_recovered_and_a_static_field_is_seen_to_be_static():
    rng = np.random.default_rng(1)
    stations = rng.uniform(0, 40, (40, 2))
    sites = np.array([[*station, 60 * tick] for tick in range(30) for station in stations])
    model = select_model(draw(sites, rng, time_scale=200), ["matern32"]).best.model
    assert [model.space.length_scale, model.time.length_scale] == pytest.approx([8, 200], rel=0.3)
    assert select_model(draw(sites, rng), ["matern32"]).best.model.time is None


@pytest.mark.parametrize(("nu", "kernel"), [(0.5, "exponential"), (np.inf, "gaussian")])
def test_cross_validation_tells_a_rough_field_from_a_smooth_one(nu, kernel):
    rng = np.random.default_rng(2)
    readings = draw(scattered(rng, 300), rng, nu=nu, noise=0.01)
    assert select_model(readings, ["exponential", "gaussian"]).kernel == kernel


def test_a_dense_track_does_not_fool_the_validation():
    rng = np.random.default_rng(3)
    track = [(x, y, 0) for y in np.arange(0, 101, 12.5) for x in np.linspace(0, 100, 250)]
    field = draw(np.vstack([track, scattered(rng, 400)]), rng, noise=1e-6)
    log, elsewhere = field[np.arange(len(track))], field[np.arange(len(track), len(field))]
    best = select_model(log, ["matern32"]).best
    mean, _ = Kriging(best.model, log.sites, log.values).predict(elsewhere.sites)
    true_error = np.sqrt(np.mean((mean - elsewhere.values) ** 2))
    assert best.validation.rmse == pytest.approx(true_error, rel=0.3)
    assert LeaveOut(log, best.model, np.zeros(1))(best.model).rmse < true_error / 5


def test_merging_repeated_positions_changes_no_prediction():
    rng = np.random.default_rng(4)
    readings = draw(np.repeat(scattered(rng, 20), np.arange(20) % 4 + 1, axis=0), rng)
    merged, sites = readings.merged(), as_sites(scattered(rng, 30))
    expected = Kriging(MODEL, readings.sites, readings.values).predict(sites)
    assert len(merged) == 20
    assert np.array(Predictor(MODEL, merged).predict(sites)) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("space", [Exponential(10.0), Gaussian(4.0)], ids=["rough", "smooth"])
def test_local_kriging_is_close_to_exact_and_has_no_seams(space):
    rng, model = np.random.default_rng(5), replace(MODEL, space=space)
    sites = np.vstack([scattered(rng, 2600), scattered(rng, 900) / 8])
    sites = sites[np.hypot(sites[:, 0] - 60, sites[:, 1] - 60) > 12]
    readings = draw(sites, rng, 0.5 if space.name == "exponential" else np.inf, space.length_scale)
    line = as_sites(np.linspace([0, 3, 0], [100, 97, 0], 4000))
    predictor, exact = Predictor(model, readings), Kriging(model, readings.sites, readings.values)
    (mean, variance), (true_mean, true_variance) = predictor.predict(line), exact.predict(line)
    assert not predictor.is_exact
    # What a patch leaves out may move the mean only as far as it raises the variance.
    assert np.all((mean - true_mean) ** 2 <= 12 * (variance - true_variance) + 1e-9)
    assert variance.mean() <= 1.03 * true_variance.mean()
    # A seam would put the whole difference between two patches into one step of the line.
    assert np.abs(np.diff(mean - true_mean)).max() < 0.05 * np.abs(mean - true_mean).max()
    assert predictor.predict(line[1234:1240])[0] == pytest.approx(mean[1234:1240], abs=1e-9)
