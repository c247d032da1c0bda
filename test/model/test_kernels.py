import numpy as np
import pytest
from sklearn.gaussian_process.kernels import RBF, Matern
from support import KERNELS, kernel_name

from sampling_planner.model.covariance import kernels

DISTANCES = np.array([0.05, 0.4, 1.0, 2.2, 2.9, 3.5, 8.0])


def build(keys):
    parameters = dict(keys)
    return kernels.KERNELS[parameters.pop("kernel")](**parameters)


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("exponential", Matern(1.3, nu=0.5)),
        ("matern32", Matern(1.3, nu=1.5)),
        ("matern52", Matern(1.3, nu=2.5)),
        ("gaussian", RBF(1.3)),
    ],
)
def test_agrees_with_scikit_learn(name, reference):
    expected = reference([[0.0]], DISTANCES[:, None])[0]
    assert kernels.KERNELS[name](1.3)(DISTANCES) == pytest.approx(expected)


def test_finite_range_kernels_at_known_points():
    distances = np.array([0.0, 1.0, 2.0, 5.0])
    assert kernels.Spherical(2.0)(distances) == pytest.approx([1, 0.3125, 0, 0])
    tapered = kernels.TaperedExponential(length_scale=4.0, range=2.0)
    assert tapered(distances) == pytest.approx([1, 0.3125 * np.exp(-0.25), 0, 0])


@pytest.mark.parametrize("keys", KERNELS, ids=kernel_name)
def test_slope_is_the_derivative(keys):
    kernel = build(keys)
    expected = (kernel(DISTANCES + 1e-6) - kernel(DISTANCES - 1e-6)) / 2e-6
    assert kernel.slope(DISTANCES) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("keys", KERNELS, ids=kernel_name)
def test_spectrum_transforms_back_to_the_kernel(keys):
    kernel = build(keys)
    frequencies = kernel.frequencies(np.random.default_rng(0), 200_000)[:, 1]
    estimate = np.cos(np.outer(DISTANCES, frequencies)).mean(axis=1)
    assert estimate == pytest.approx(kernel(DISTANCES), abs=0.008)


@pytest.mark.parametrize("keys", KERNELS, ids=kernel_name)
def test_correlation_is_negligible_only_beyond_the_reach(keys):
    kernel = build(keys)
    assert kernel(kernel.reach) <= 0.0100001 < kernel(0.7 * kernel.reach)


@pytest.mark.parametrize("keys", KERNELS, ids=kernel_name)
def test_the_bend_bounds_the_curvature_from_there_on(keys):
    kernel = build(keys)
    distance = np.linspace(0.01, 12, 5000)
    second = (kernel.slope(distance + 1e-7) - kernel.slope(distance)) / 1e-7
    curvature = np.maximum(np.abs(second), np.abs(kernel.slope(distance)) / distance)
    assert np.all(
        kernel.curvature_bound(distance) >= np.maximum.accumulate(curvature[::-1])[::-1] - 1e-5
    )
