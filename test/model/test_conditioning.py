"""The core against the kriging matrix written out, and the tiler."""

import numpy as np
import pytest

from sampling_planner.model.covariance.kernels import Matern32
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.conditioning import Conditioning, GrowingPosterior
from sampling_planner.model.kriging.tiling import Tiler
from sampling_planner.model.sites import Sites
from sampling_planner.model.trend import Term, Trend

RNG = np.random.default_rng(8)
SITES = Sites(RNG.uniform(0, 7, (15, 2)), RNG.uniform(0, 3, 15))
TARGETS = Sites(RNG.uniform(0, 7, (9, 2)), RNG.uniform(0, 3, 9))
NOISE = RNG.uniform(0.01, 0.2, 15)
TREND = Trend((Term("constant"), Term("linear", axis=1)))
MODEL = FieldModel(1.0, 0.1, Matern32(2.0), Matern32(4.0), trend=TREND)
PRECISION = np.array([[0.5, 0.1], [0.1, 0.2]])


@pytest.mark.parametrize("count", [0, 1, 15])
def test_it_is_the_kriging_system_written_out(count):
    sites, trend = SITES[:count], TREND(SITES[:count])
    among = MODEL.covariance(sites, sites) + np.diag(NOISE[:count])
    inverse = np.linalg.inv(np.block([[among, trend], [trend.T, -PRECISION]]))
    features = np.hstack([MODEL.covariance(TARGETS, sites), TREND(TARGETS)])
    left = MODEL.covariance(TARGETS, TARGETS) - features @ inverse @ features.T

    given = Conditioning.on(MODEL, SITES, NOISE).first(count, PRECISION)
    posterior = given.at(TARGETS)
    assert given.inverse == pytest.approx(inverse)
    assert posterior.weights == pytest.approx(features @ inverse)
    assert posterior.variances == pytest.approx(left.diagonal())
    assert posterior.covariance(posterior) == pytest.approx(left)
    gram = features.T @ features
    explained = np.trace(MODEL.covariance(TARGETS, TARGETS) - left)
    assert given.explained(gram) == pytest.approx(explained)
    assert given.explained_precisely(given.whiten_gram(gram)) == pytest.approx(explained)


def test_a_stack_of_sets_is_each_set_alone():
    chosen = np.array([RNG.choice(15, 4, replace=False) for _ in range(20)])
    stacked = Conditioning.on(MODEL, SITES[chosen], 0.1).at(TARGETS[None]).variances
    alone = [Conditioning.on(MODEL, SITES[own], 0.1).at(TARGETS).variances for own in chosen]
    assert stacked == pytest.approx(np.array(alone))


def test_adding_samples_one_by_one_is_adding_them_at_once():
    growing = GrowingPosterior(Conditioning.on(MODEL, SITES, 0.1, PRECISION).at(TARGETS), 3)
    for target in (4, 0, 4):
        growing.add_sample(target, 0.1)
    at_once = Conditioning.on(MODEL, Sites.joined(SITES, TARGETS[[4, 0, 4]]), 0.1, PRECISION)
    assert growing.variances == pytest.approx(at_once.at(TARGETS).variances)


def test_tiles_hold_every_place_at_every_time_once_with_the_samples_inside():
    class FewSamples(Tiler):
        def axis_to_cut(self, tile):
            return int(np.argmax(tile.sides)) if len(tile.samples) > 10 else None

    places, times = RNG.uniform(0, 7, (300, 2)), np.linspace(0, 7, 20)[:, None]
    samples = RNG.uniform(0, 7, (400, 3))
    held = np.zeros((300, 20), dtype=int)
    for tile in FewSamples([places, times], samples):
        held[np.ix_(*tile.members)] += 1
        inside = np.all((samples >= tile.low) & (samples <= tile.high), axis=1)
        assert tile.samples.tolist() == np.flatnonzero(inside).tolist() and inside.sum() <= 10
    assert np.all(held == 1)
