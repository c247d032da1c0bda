import json
import pickle
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pytest
import yaml
from support import mission_keys, shared

import sampling_planner as sp
from sampling_planner.model.covariance.kernels import KERNELS

KEYS = {
    "variance": 2.0,
    "noise_variance": 0.1,
    "space": {"kernel": "exponential", "length_scale": 3},
}
TIMED = KEYS | {"time": {"kernel": "exponential", "length_scale": 20}}
MODEL = sp.Model.from_dict(KEYS)
POINTS = np.array([[1.0, 2.0], [5.0, 5.0], [9.0, 0.5]])


def field(xy):
    return np.sin(xy[..., 0] / 2) + np.cos(xy[..., 1] / 3)


def survey(count=60, noise=0.05):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 10, (count, 2))
    return xy, field(xy) + rng.normal(0, noise, count)


def ordinary_kriging(xy, values, points, times=None, when=0.0):
    """The textbook's system with a Lagrange multiplier, for KEYS or, with times, for TIMED."""
    times = np.zeros(len(xy)) if times is None else times

    def covariance(others, other_times):
        distances = np.linalg.norm(xy[:, None] - others, axis=-1)
        return 2 * np.exp(-distances / 3 - np.abs(times[:, None] - other_times) / 20)

    ones = np.ones((len(xy), 1))
    system = np.block([[covariance(xy, times) + 0.1 * np.eye(len(xy)), ones], [ones.T, 0]])
    right = np.vstack([covariance(points, when), np.ones(len(points))])
    weights = np.linalg.solve(system, right)
    return values @ weights[:-1], 2 - (weights * right).sum(axis=0)


def assert_is(estimate, mean, variance, tolerance=1e-8):
    assert estimate.mean == pytest.approx(mean, abs=tolerance)
    assert estimate.variance == pytest.approx(variance, abs=tolerance)


def write_table(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.17g", ",", header=header, comments="")
    return path


def test_gstats_figures_in_five_lines(tmp_path, monkeypatch):
    samples, cells = shared("data/samples/meuse.csv"), shared("data/samples/meuse_grid.csv")
    space = {"kernel": "spherical", "range": 897.0209}
    monkeypatch.chdir(tmp_path)

    meuse = np.genfromtxt(samples, delimiter=",", names=True)
    grid = np.genfromtxt(cells, delimiter=",", names=True)
    model = sp.Model.from_dict(
        {"variance": 0.5906078, "noise_variance": 0.05066243, "space": space}
    )
    xy, points = np.c_[meuse["x"], meuse["y"]], np.c_[grid["x"], grid["y"]]
    estimate = model.predict(xy, np.log(meuse["zinc"]), points)

    def figures(column):
        return [column.min(), np.median(column), column.mean(), column.max()]

    means = [4.7765547, 5.5728839, 5.7072287, 7.4399911]
    variances = [0.0854949, 0.1621838, 0.1853319, 0.5002756]
    assert figures(estimate.mean) == pytest.approx(means, abs=1e-6)
    assert figures(estimate.variance + model.noise_variance) == pytest.approx(variances, abs=1e-6)
    bins = sp.Model.fit(xy, np.log(meuse["zinc"]), kernel="spherical").variogram
    assert bins[0] == pytest.approx((57, 79.29244, 0.1234479), rel=1e-6)
    assert bins[14] == pytest.approx((415, 1543.20248, 0.5748227), rel=1e-6)
    assert list(tmp_path.iterdir()) == []


class Column:
    """Like a column of pandas, it is no array but gives one."""

    def __init__(self, numbers):
        self._numbers = numbers

    def __array__(self, dtype=None, copy=None):
        return self._numbers


@pytest.mark.parametrize(
    "convert", [np.asarray, np.ndarray.tolist, Column, np.float32, np.uint8, np.ma.masked_array]
)
def test_any_kind_of_array_will_do(convert):
    xy = np.array([[0, 0], [4, 1], [2, 7], [9, 9], [4, 1]])
    values = np.array([3, 1, 4, 1, 5])
    points = np.array([[1, 1], [4, 1]])
    expected = ordinary_kriging(xy, values, points)
    assert_is(MODEL.predict(convert(xy), convert(values), convert(points)), *expected)
    assert_is(MODEL.predict(convert(xy), convert(values[:, None]), convert(points)), *expected)


@pytest.mark.parametrize("shape", [(), (1,), (0,), (4, 3), (2, 0), (2, 3, 2)])
def test_the_results_have_the_shape_of_the_points(shape):
    xy, values = survey()
    points = np.random.default_rng(1).uniform(0, 10, (*shape, 2))
    estimate = MODEL.predict(xy, values, points)
    mean, variance = ordinary_kriging(xy, values, points.reshape(-1, 2))
    assert estimate.mean.shape == estimate.variance.shape == shape
    assert_is(estimate, mean.reshape(shape), variance.reshape(shape))


def test_one_sample_or_none(caplog):
    assert MODEL.predict([1, 2], 7.0, POINTS).mean == pytest.approx([7, 7, 7])
    assert MODEL.predict([[1, 2]], [7.0], []).mean.shape == (0,)
    assert_is(sp.Model.from_dict(KEYS | {"mean": 4}).predict([], [], POINTS), [4] * 3, [2] * 3)
    assert not caplog.text
    with pytest.raises(sp.InputError, match="no sample, and the model's mean is unknown"):
        MODEL.predict([], [], POINTS)


def test_missing_samples_are_left_out_aloud_and_the_input_is_unchanged(caplog):
    xy, values = survey()
    expected = ordinary_kriging(xy[4:], values[4:], POINTS)
    xy[0, 1] = np.nan
    values[1:3] = np.nan, np.inf
    masked = np.ma.masked_array(values, np.arange(len(values)) == 3)
    assert_is(MODEL.predict(xy, masked, POINTS), *expected)
    assert "xy: 1 of 60 samples" in caplog.text
    assert "values: 3 of 60 samples are NaN or infinite, and are left out (index 1, 2, 3)" in (
        caplog.text
    )
    assert np.isfinite(values[3])
    assert MODEL.predict([[0, 0], [1, 1]], [None, 2], [0, 0]).mean == pytest.approx(2)


def test_repeated_positions_and_equal_values_without_noise():
    exact = sp.Model.from_dict(KEYS | {"noise_variance": 0})
    assert_is(exact.predict([[0, 0], [0, 0], [5, 5]], [1, 3, 9], [0, 0]), 2, 0, tolerance=1e-6)
    xy, _ = survey()
    assert exact.predict(xy, np.full(len(xy), 7), POINTS).mean == pytest.approx([7, 7, 7])
    with pytest.raises(sp.InputError, match="all readings are 7"):
        sp.Model.fit(xy, np.full(len(xy), 7))


def test_map_coordinates_change_nothing():
    xy, values = survey()
    offset = np.array([500_000, 5_700_000])
    model = sp.Model.from_dict(KEYS | {"mean": {"basis": ["constant", "x", "y"]}})
    near = model.predict(xy, values, POINTS)
    assert_is(model.predict(xy + offset, values, POINTS + offset), near.mean, near.variance, 1e-6)


def test_a_trend_that_the_samples_cannot_tell_is_warned_of(caplog):
    model = sp.Model.from_dict(KEYS | {"mean": {"basis": ["constant", "x", "y"]}})
    estimate = model.predict([[0, 0], [1, 1], [2, 2]], [1, 2, 3], POINTS)
    assert np.isfinite(estimate.mean).all()
    assert "cannot tell all terms" in caplog.text


def test_a_hundred_thousand_samples():
    xy, values = survey(100_000)
    keys = {"noise_variance": 0.05**2, "space": {"kernel": "matern52", "length_scale": 5}}
    estimate = sp.Model.from_dict(KEYS | keys).predict(xy, values, POINTS)
    assert estimate.mean == pytest.approx(field(POINTS), abs=0.02)
    assert np.all((estimate.variance > 0) & (estimate.variance < 1e-3))


def test_a_changing_field():
    xy, values = survey()
    times = np.arange(60.0)
    model = sp.Model.from_dict(TIMED)
    for when, seconds in (None, 59), (10, 10), ([0, 30, 90], np.array([0, 30, 90])):
        expected = ordinary_kriging(xy, values, POINTS, times, seconds)
        assert_is(model.predict(xy, values, POINTS, times=times, when=when), *expected)

    expected = ordinary_kriging(xy, values, POINTS, times, 10)
    start = datetime(2024, 5, 1, 12)
    dates = [start + timedelta(seconds=second) for second in times]
    for given in dates, np.array(dates, "datetime64[ns]"):
        assert_is(model.predict(xy, values, POINTS, times=given, when=dates[10]), *expected)

    static = ordinary_kriging(xy, values, POINTS)
    assert_is(MODEL.predict(xy, values, POINTS, times=times, when=500), *static)
    assert_is(model.predict(xy, values, POINTS), *static)


@pytest.mark.parametrize(
    "extra", [{}, {"prior": {"nu": 6}}, {"mean": {"basis": ["constant", "x"]}}]
)
def test_it_predicts_as_map_does(tmp_path, extra):
    xy, values = survey()
    values[5] = np.nan
    (tmp_path / "model.yaml").write_text(yaml.safe_dump({"model": KEYS | extra}))
    samples = write_table(tmp_path / "samples.csv", "x,y,value", xy, values)
    at = write_table(tmp_path / "points.csv", "x,y", POINTS)
    sp.map(samples, "value", tmp_path / "map", model=tmp_path / "model.yaml", at=at, crs="local")
    _, _, mean, variance = np.loadtxt(tmp_path / "map/estimate.csv", delimiter=",", skiprows=1).T
    assert_is(sp.Model.from_dict(KEYS | extra).predict(xy, values, POINTS), mean, variance, 1e-12)


def test_it_fits_as_fit_does_and_its_keys_serve_a_mission(tmp_path):
    xy, values = survey()
    samples = write_table(tmp_path / "samples.csv", "x,y,value", xy, values)
    from_file = sp.fit(samples, "value", tmp_path / "model.yaml", crs="local")
    model = sp.Model.fit(xy, values)
    assert model.to_dict() == from_file.model
    assert (model.rmse, model.coverage) == (from_file.rmse, from_file.coverage)
    assert model.variogram == from_file.variogram
    assert f"{model.to_dict()['space']['kernel']} in space" in repr(model)
    assert sp.Model.from_dict(json.loads(json.dumps(model.to_dict()))) == model
    assert pickle.loads(pickle.dumps(model)) == model != MODEL
    assert "samples" in sp.check(mission_keys(model=model.to_dict(), one_step=True)).description
    assert MODEL.rmse is None


def test_it_fits_a_changing_field():
    places, _ = survey(15)
    xy = np.tile(places, (12, 1))
    times = np.repeat(np.arange(12.0), 15)
    values = field(xy + 0.7 * times[:, None])
    assert "time" in sp.Model.fit(xy, values, times=times, kernel="matern32").to_dict()


@pytest.mark.parametrize("keys", ["auto", {"learn": True}, KEYS | {"learn": True}])
def test_a_learned_model_is_fitted_to_the_samples_that_it_gets(keys, caplog):
    xy, values = survey()
    model = sp.Model.from_dict(keys)
    small = model.predict(xy, values, POINTS)
    large = model.predict(1000 * xy, 100 * values, 1000 * POINTS)
    assert large.variance == pytest.approx(100**2 * small.variance, rel=0.05)
    assert small.mean == pytest.approx(field(POINTS), abs=0.3)
    assert sp.Model.from_dict(model.to_dict()) == model
    assert np.isfinite(model.predict(xy[:3], values[:3], POINTS).mean).all()
    assert "rests on the first guess" in caplog.text


@dataclass(frozen=True)
class Ridges(sp.Covariance):
    along: float
    ratio: float = 2.0
    axis: str = "x"

    lengths = ("along",)
    is_stationary = True

    def matrix(self, first, second):
        scales = self.along / np.array([1, self.ratio] if self.axis == "x" else [self.ratio, 1])
        offsets = (first.points[..., :, None, :] - second.points[..., None, :, :]) / scales
        return np.exp(-np.linalg.norm(offsets, axis=-1))

    def reach_at(self, negligible):
        return -self.along * np.log(negligible)


@pytest.mark.slow
def test_a_users_covariance_is_fitted_kriged_and_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(KERNELS, "_registered", {})
    sp.register("ridges", Ridges)
    xy, values = survey()
    space = {"kernel": "ridges", "along": 3, "ratio": 4, "axis": "y"}
    estimate = sp.Model.from_dict(KEYS | {"space": space}).predict(xy, values, POINTS)
    assert_is(estimate, *ordinary_kriging(xy * [4, 1], values, POINTS * [4, 1]))

    samples = write_table(tmp_path / "samples.csv", "x,y,value", xy, values)
    fitted = sp.fit(samples, "value", tmp_path / "model.yaml", crs="local", kernel="ridges")
    assert fitted.model == sp.Model.fit(xy, values, kernel="ridges").to_dict()
    assert "<dt>Axis</dt><dd>x</dd>" in fitted.report.read_text()
    run = sp.simulate(mission_keys(model__space=space, model__learn=True, one_step=True)).save(
        tmp_path / "run"
    )
    assert "axis y" in (run.folder / "report.html").read_text()


XY = [[0, 0], [1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"xy": [0, 1, 2]}, r"xy: has the shape \(3,\)"),
        ({"xy": np.transpose(XY)}, r"xy: has the shape \(2, 3\).*np.stack"),
        ({"xy": [XY]}, r"xy: has the shape \(1, 3, 2\)"),
        ({"xy": [[0, 0], [1], [0, 1]]}, "xy: its rows differ in length"),
        ({"xy": "samples.csv"}, "xy: should hold only numbers"),
        ({"xy": None}, "xy: is None"),
        ({"values": [1, 2]}, r"values: has the shape \(2,\), but xy has 3 points"),
        ({"values": XY}, r"values: has the shape \(3, 2\)"),
        ({"values": [1, 2, "deep"]}, "values: should hold only numbers.*deep"),
        ({"values": [1j, 2, 3]}, "values: holds complex"),
        ({"values": [np.nan] * 3}, "values: no sample is left"),
        ({"points": [[1, 2, 3]]}, r"points: has the shape \(1, 3\)"),
        ({"points": 5}, r"points: has the shape \(\)"),
        ({"points": [[1, 2], [np.nan, 0]]}, r"points\[1\]: is NaN"),
        ({"points": [np.inf, 0]}, "points: is NaN or infinite"),
        ({"times": [1, 2]}, r"times: has the shape \(2,\)"),
        ({"when": 3}, "times: missing"),
        ({"times": [1, 2, 3], "when": [1, 2]}, r"when: has the shape \(2,\)"),
        ({"times": [1, 2, 3], "when": np.nan}, "when: is NaN"),
    ],
)
def test_bad_arrays_are_named(changes, message):
    arguments = {"xy": XY, "values": [1, 2, 3], "points": POINTS} | changes
    with pytest.raises(sp.InputError, match=message):
        sp.Model.from_dict(TIMED).predict(**arguments)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"space": KEYS["space"]}, "model: variance: missing"),
        (KEYS | {"nugget": 1}, "nugget: unknown key"),
        (KEYS | {"space": {"kernel": "sperical", "range": 1}}, "Did you mean 'spherical'"),
        (KEYS | {"prior": {"beta": [1, 2]}}, "model.prior.beta: has 2 numbers"),
        ({"model": KEYS}, "only what is under the key model"),
        ("model.yaml", "is of the type str"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(sp.InputError, match=message):
        sp.Model.from_dict(keys)


def test_what_cannot_be_fitted_is_named():
    for count in 0, 1, 9:
        with pytest.raises(sp.InputError, match=f"cannot be fitted to {count} distinct positions"):
            sp.Model.fit(*survey(count))
    with pytest.raises(sp.InputError, match=r"kernel: 'gauss' cannot be fitted\. Did you mean"):
        sp.Model.fit(*survey(), kernel="gauss")
