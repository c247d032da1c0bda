import bayes_reference as reference
import numpy as np
import pytest
from support import CORNERS, as_sites, mission_file

from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.planners.entropy.series import taylor_log_determinants
from sampling_planner.simulation.drawn_field import DrawnField

RNG = np.random.default_rng(4)
SITES, TARGETS = RNG.uniform(0, [8, 7, 4], (25, 3)), RNG.uniform(0, [8, 7, 4], (10, 3))
VALUES = RNG.normal(4, 2, 25)


@pytest.fixture(scope="module")
def model():
    return mission_file(model=reference.MODEL).mission.survey.model


@pytest.mark.parametrize("count", [1, 25])
def test_predictions_follow_the_dense_formulas(model, count):
    sites, values = SITES[:count], VALUES[:count]
    mean, variance = Kriging(model, as_sites(SITES), VALUES).predict(as_sites(TARGETS), count)
    expected_mean, conditional = reference.predict(sites, values, TARGETS)
    assert mean == pytest.approx(expected_mean)
    assert variance == pytest.approx(reference.sigma_mean(sites, values) * conditional)


def test_the_entropy_follows_the_dense_formulas(model):
    of_coefficients, of_samples = Kriging(model, as_sites(SITES), VALUES).log_determinants(25)
    assert of_coefficients == pytest.approx(reference.log_det_upsilon(SITES))
    assert of_samples == pytest.approx(np.linalg.slogdet(reference.correlation(SITES))[1])
    assert taylor_log_determinants(model, as_sites(SITES), 2)[-1] == pytest.approx(
        reference.log_det_series(SITES, 2)
    )
    centre = reference.correlation(SITES).sum(axis=1).max() / 1.5
    assert centre > 1
    assert taylor_log_determinants(model, as_sites(SITES), 3)[-1] == pytest.approx(
        reference.log_det_series(SITES, 3, centre)
    )


@pytest.mark.slow
def test_the_95_percent_intervals_hold_the_truth_95_percent_of_the_time(model):
    """Three samples, so that the Student-t's tails and the unknown variance matter."""
    rng, held = np.random.default_rng(0), []
    xs, ys = np.array([1.0, 2.0, 6.0, 9.0]), np.array([1.0, 2.5, 6.0])
    sites = np.array([(x, y, 1.0) for y in ys for x in xs])
    for seed in range(1000):
        field = DrawnField(model, CORNERS, seed)
        truth = field.on_grid(xs, ys, 1.0).ravel()
        values = truth[:3] + rng.normal(0, np.sqrt(field.noise_variance), 3)
        kriging = Kriging(model, as_sites(sites[:3]), values)
        mean, variance = kriging.predict(as_sites(sites))
        held.append(np.abs(mean - truth) <= kriging.margin(0.95) * np.sqrt(variance))
    assert np.mean(held) == pytest.approx(0.95, abs=0.01)


def test_the_margin_is_the_student_t_quantile(model):
    # 2.306 for 8 degrees of freedom, whose variance is 8 / 6.
    assert Kriging(model, as_sites(SITES[:3]), VALUES[:3]).margin(0.95) == pytest.approx(
        2.306 * np.sqrt(6 / 8), abs=1e-4
    )


def test_the_default_prior_does_not_care_where_zero_is():
    def learned(shift, offset):
        model = mission_file(
            region__polygon=np.array([[0, 0], [10, 0], [10, 8], [0, 8]]) + shift,
            robots={"count": 1, "max_step": 1},
            static_nodes=None,
            model__mean={"basis": ["constant", "x", "y", "t"]},
            model__prior={},
        ).mission.survey.model
        return Kriging(
            model, as_sites(SITES + np.array([shift, shift, 0])), VALUES + offset
        ).field_variance(25)

    assert learned(4e6, 1e4) == pytest.approx(learned(0, 0), rel=1e-4)


def test_a_vague_prior_draws_a_usable_field():
    model = mission_file(model__prior={"nu": 0.001}).mission.survey.model
    assert 0 < DrawnField(model, CORNERS, 0).noise_variance < 100
