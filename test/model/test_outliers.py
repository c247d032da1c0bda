"""Which readings count as spikes or odd values, and which are the field's own."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from spoiling import SPIKES, spoiled

import sampling_planner as sp
from sampling_planner.model.outliers.screening import screen
from sampling_planner.model.outliers.spikes import find_spikes
from sampling_planner.model.readings import Readings

LANES = np.array([(x, 8.0 * y) for y in range(10) for x in np.arange(0, 80, 0.2)[:: (-1) ** y]])
NOISE = np.random.default_rng(0).normal(0, 0.01, len(LANES))
DEPTHS = 3 + np.sin(LANES[:, 0] / 15) + np.cos(LANES[:, 1] / 20) / 2 + NOISE


def outliers_of(values, points=LANES, choice=None):
    return screen(Readings.of(points, np.zeros(len(values)), values), choice)


def dropped(values, points=LANES):
    return ~outliers_of(values, points).kept(len(values))


@pytest.mark.parametrize("kind", SPIKES)
def test_spikes_go_singly_and_in_runs_and_their_neighbours_stay(kind):
    for seed in range(5):
        values = spoiled(DEPTHS, kind, seed)
        errors = np.abs(values - DEPTHS)
        found = dropped(values)
        assert found[errors > 1].all() and not found[errors == 0].any()


ORDERS = {
    "shuffled": np.random.default_rng(1).permutation(len(LANES)),
    "sorted by x": np.argsort(LANES[:, 0], kind="stable"),
    "two boats in turn": np.arange(len(LANES)).reshape(2, -1).T.ravel(),
}


@pytest.mark.parametrize("order", ORDERS)
def test_the_rows_need_not_be_in_the_order_of_the_track(order):
    rows = ORDERS[order]
    values = spoiled(DEPTHS, "one height for a run", seed=2)
    assert (dropped(values[rows], LANES[rows]) == (values != DEPTHS)[rows]).all()


def test_a_slow_sensors_spike_goes_with_all_its_repeats():
    values = spoiled(DEPTHS, "one height for a run", seed=3)
    points = np.repeat(LANES, 8, axis=0) + np.tile(np.arange(8) / 40, len(LANES))[:, None] * [1, 0]
    assert (dropped(np.repeat(values, 8), points) == np.repeat(values != DEPTHS, 8)).all()


@pytest.mark.parametrize("fault", [0.0, 99.9, -50.0])
@pytest.mark.parametrize("run", [slice(0, 3), slice(1000, 1300), slice(-30, None)])
def test_a_lost_bottom_goes_however_long_it_lasts_and_at_either_end(fault, run):
    values = DEPTHS.copy()
    values[run] = fault
    values[2000] = 120
    assert (dropped(values) == (values != DEPTHS)).all()


def test_zeros_in_deep_water_go_though_the_track_reaches_the_shore():
    clean = LANES[:, 0] / 10 + np.abs(NOISE)
    values = clean.copy()
    values[200:230] = values[1000:1040] = 0
    assert (dropped(values) == (values != clean)).all()


def test_spikes_on_a_constant_reading_go():
    values = np.where(np.arange(len(LANES)) % 190 == 7, 85.0, 7.0)
    assert (dropped(values) == (values == 85)).all()


@pytest.mark.parametrize("boats", [1, 2])
def test_lanes_that_are_a_few_readings_apart_are_dense_too(boats):
    rows = np.arange(0, len(LANES), 10 // boats).reshape(boats, -1).T.ravel()
    values = DEPTHS[rows]
    values[[50, 333]] = 30
    assert np.flatnonzero(dropped(values, LANES[rows])).tolist() == [50, 333]


@pytest.mark.parametrize(("plots", "is_shuffled"), [(20, False), (80, True)])
def test_clusters_of_samples_are_no_tracks(plots, is_shuffled):
    rng = np.random.default_rng(0)
    points = np.repeat(rng.uniform(0, 5000, (plots, 2)), 10, axis=0)
    points += rng.uniform(0, 30, points.shape)
    if is_shuffled:
        rng.shuffle(points)
    values = rng.normal(30, 6, len(points))
    values[44] = 900
    found = outliers_of(values, points)
    assert found.rows.tolist() == [44] and found.dropped == 0


def plume(width, height):
    return height * np.exp(-((LANES - [40.07, 32]) ** 2).sum(axis=1) / (2 * width**2))


REAL = {
    "clean": DEPTHS,
    "a plume seven readings wide": DEPTHS + plume(0.35, 1000),
    "a pit": DEPTHS - plume(0.5, 2),
    "a noisy plume": (DEPTHS + plume(1.5, 500)) * (1 + 10 * NOISE),
    "a puff that a slow sensor forgets": DEPTHS + np.roll(200 * 0.7 ** np.arange(len(LANES)), 900),
    "a quay wall": DEPTHS + 6 * (LANES[:, 0] > 50),
    "a trench with sheer sides": DEPTHS + 4 * (np.abs(LANES[:, 0] - 30) < 3),
    "a narrow one, which every lane crosses": DEPTHS + 4 * (np.abs(LANES[:, 0] - 30) < 1.7),
    "a plume that saturates the sensor": np.minimum(DEPTHS + plume(1.5, 2000), 100),
    "a coarse sensor": np.round(DEPTHS * 2) / 2,
    "nothing in most places": np.maximum(DEPTHS - 3.2, 0),
    "present or absent": 1.0 * (NOISE > -0.01),
    "only noise": NOISE,
}


@pytest.mark.parametrize("name", REAL)
def test_what_the_field_does_is_kept(name):
    outliers = outliers_of(REAL[name])
    assert outliers.are_spikes and len(outliers) == 0


def test_the_user_has_the_last_word():
    values = spoiled(DEPTHS, "one height for a run", seed=0)
    kept = outliers_of(values, choice="keep")
    assert len(kept) == np.sum(values != DEPTHS) and kept.dropped == 0


@pytest.mark.parametrize("side", [15, 100])
def test_a_hot_spot_among_the_samples_of_a_grid_is_named_and_kept(side):
    points = np.array([(x, y) for y in range(side) for x in range(side)], dtype=float)
    values = 100 + points[:, 0] + np.random.default_rng(0).normal(0, 3, len(points))
    assert len(outliers_of(values, points)) == 0
    values[[70, 71]] = 900, 1400
    found = outliers_of(values, points)
    assert found.rows.tolist() == [70, 71] and found.dropped == 0
    assert outliers_of(values, points, "drop").dropped == 2


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    arrays(float, st.integers(1, 120), elements=st.sampled_from([0, 1, 1.01, 1.02, -7, 50, 1e9])),
    st.sampled_from([0.0, 1.0]),
)
def test_any_series_gets_an_answer_that_does_not_depend_on_its_unit(values, speed):
    points = speed * np.arange(len(values))[:, None] * np.array([1.0, 0.0])
    assert (find_spikes(points, values) == find_spikes(4 * points, 8 * values)).all()
    assert outliers_of(values, points).kept(len(values)).any()


def test_arrays_get_the_same_care(caplog):
    values = DEPTHS.copy()
    values[[10, 1700, 1701]] = np.nan, 40, 40
    space = {"kernel": "matern32", "length_scale": 5}
    model = sp.Model({"variance": 1, "noise_variance": 0.01, "space": space})
    rows = slice(0, 2000)
    arguments = LANES[rows], values[rows], LANES[1700]
    assert model.predict(*arguments).mean == pytest.approx(DEPTHS[1700], abs=0.05)
    assert "40 in values[1700:1702]" in caplog.text
    assert model.predict(*arguments, outliers="keep").mean > 10
    with pytest.raises(sp.InputError, match="outliers: is 'all'"):
        model.predict(*arguments, outliers="all")
