import numpy as np
import pytest
from support import CORNERS, mission_file, simulate

from sampling_planner.simulation.drawn_field import DrawnField
from sampling_planner.simulation.loading import load_world


def test_draws_have_the_models_mean_and_covariance():
    model = mission_file(
        model__time={"kernel": "exponential", "length_scale": 2}, one_step=True
    ).mission.survey.model
    xs, ys = np.array([0.0, 1.5]), np.zeros(1)
    fields = (DrawnField(model, CORNERS, seed) for seed in range(600))
    draws = np.array([np.append(f.on_grid(xs, ys, 0), f.on_grid(xs, ys, 2)) for f in fields])
    expected = 2.0 * np.kron([[1, np.exp(-1)], [np.exp(-1), 1]], [[1, 0.3125], [0.3125, 1]])
    assert draws.mean(axis=0) == pytest.approx(1.0, abs=0.2)
    assert np.cov(draws.T) == pytest.approx(expected, abs=0.3)


def test_samples_are_the_truth_plus_noise():
    file = mission_file(steps=25, model__noise_variance=0.25, one_step=True)
    field = load_world(file).field
    errors = [
        value - field.on_grid(np.array([x]), np.array([y]), step)[0, 0]
        for step, _, x, y, value in simulate(file)
    ]
    assert np.std(errors) == pytest.approx(0.5, rel=0.2)


def test_the_seed_decides_the_values():
    first, again, other = (simulate(mission_file(simulation__seed=s, steps=2)) for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first[:, 4], other[:, 4])
