"""Designs with a guarantee, against dense kriging on a fine grid."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist
from support import (
    CORNERS,
    KERNELS,
    dense_variance,
    fine_grid,
    finite_differences,
    kernel_name,
    tour_file,
)

from sampling_planner import InputError
from sampling_planner.geometry.region import Region
from sampling_planner.model.covariance.kernels import Gaussian
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.model.sites import Sites
from sampling_planner.planners.tours import design_variance, disk
from sampling_planner.planners.tours.giant_tour import GiantTour
from sampling_planner.planners.tours.probes import Probes
from sampling_planner.planners.tours.proof import ceiling, prove
from sampling_planner.planners.tours.relaxation import Norm
from sampling_planner.planners.tours.routing import share_out
from sampling_planner.planners.tours.tuning import Tiles
from sampling_planner.problem.tour_task import Design
from sampling_planner.simulation.drawn_field import DrawnField

TREND = {"basis": ["constant", "x", {"sin": "y", "period": 9}]}


def largest_variance(task, design, shape=None):
    design += task.earlier
    region = task.survey.region if shape is None else Region(shape)
    return dense_variance(
        task.survey.model, design.points, design.repeats, fine_grid(region, 90)
    ).max()


def planned(planner=None, **changes):
    method = tour_file(planner, **changes).mission.method
    return method.task, method.plan()


@st.composite
def sites(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**9)))
    angles = np.linspace(0, 2 * np.pi, draw(st.integers(4, 8)), endpoint=False)
    shift = draw(st.sampled_from([0.0, 4e6]))
    corners = rng.uniform(1.5, 3.2, (len(angles), 1)) * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )
    hole = [shift + np.array([[0.2, 0.2], [0.8, 0.2], [0.2, 0.8]])] * draw(st.booleans())
    return {
        "region": {"polygon": (shift + corners).tolist(), "holes": [h.tolist() for h in hole]},
        "model__space": draw(st.sampled_from(KERNELS)),
        "model__noise_variance": draw(st.sampled_from([0.0, 0.02, 0.6])),
        "model__mean": draw(st.sampled_from([0.0, {"basis": ["constant"]}, TREND])),
        "robots": {
            "count": 2,
            "depot": [shift, shift],
            "measurement_time": draw(st.sampled_from([0, 5])),
        },
        "planner": {
            "name": draw(st.sampled_from(["certified_cover", "disk_cover"])),
            "max_variance": rng.uniform(0.9, 1.4),
        },
    }


@settings(max_examples=20)
@given(sites())
def test_the_bound_holds_and_the_proof_notices_a_missing_point(keys):
    task, (tours, proof) = planned(**keys)
    design, bound = tours.design, keys["planner"]["max_variance"]
    assert largest_variance(task, design) <= 2 * proof.proven[0] <= bound
    assert sorted(stop for route in tours.routes for stop in route) == list(range(len(design)))
    for robot in (1, 2):
        (rows,) = tours.sorties(task, robot)
        assert task.survey.region.polygon.buffer(1e-6).covers(shapely.LineString(rows[:, :2]))
    for missing in (0, len(design) // 2):
        fewer = design[np.arange(len(design)) != missing]
        if len(fewer) > 3:
            truth, claim = largest_variance(task, fewer), prove(task, fewer)
            assert truth <= 2 * claim.proven[0]
            assert not claim.holds if truth > bound else claim.holds or truth > 0.97 * bound


@pytest.mark.parametrize("space", KERNELS, ids=kernel_name)
def test_no_place_in_a_cell_is_above_its_ceiling(space):
    rng = np.random.default_rng(0)
    model = tour_file(model__space=space, model__mean=TREND).mission.survey.model
    design = Design(rng.uniform(0, 8, (40, 2)), rng.integers(1, 4, 40))
    centres = np.vstack([rng.uniform(0, 8, (60, 2)), design.points[:20] + 0.004])
    turn = np.linspace(0, 2 * np.pi, 24)
    ring = np.column_stack([np.cos(turn), np.sin(turn)])
    for radius in (0.5, 0.05, 0.005):
        at = (centres[:, None] + radius * np.vstack([ring, ring / 2])).reshape(-1, 2)
        truth = (
            dense_variance(model, design.points, design.repeats, at).reshape(80, -1).max(axis=1) / 2
        )
        _, ceilings = ceiling(design_variance.given_design(model, design), centres, radius)
        assert np.all(truth <= ceilings)
    assert np.median(ceilings - truth) < 1e-3


def test_the_gradient_of_the_norm_also_across_tiles(monkeypatch):
    task = tour_file(model__mean=TREND).mission.method.task
    design = Design(np.random.default_rng(1).uniform(0, 8, (24, 2)), np.arange(24) % 2 + 1)
    monkeypatch.setattr(design_variance, "TILES", Tiles(samples=18, core=8))
    norm = Norm(task, design, Probes.over(task, [0.8]), 4)
    expected = finite_differences(lambda points: norm(points)[0], design.points)
    assert norm(design.points)[1] == pytest.approx(expected, abs=1e-5)


def test_the_papers_three_radii_and_its_repeat_count():
    model = FieldModel(20.04, 0.0361, Gaussian(8.33))
    radii = [disk.largest_radius(model, bound / 20.04) for bound in (6, 4, 2)]
    assert radii == pytest.approx([4.97, 3.93, 2.70], abs=0.006)
    noisy = FieldModel(20.04, 30.0, Gaussian(8.33))
    printed = np.ceil(30 / 20.04 / ((1 - 0.2) ** (1 / 2**2 - 1) - 1))
    assert disk.repeat_count(noisy, 0.2, alpha=2) == printed == 9


@pytest.mark.parametrize("robots", [1, 2, 5])
def test_disk_cover_is_as_published_and_keeps_its_k_tour_bound(robots):
    keys = {"count": robots, "depot": [1, 1], "measurement_time": 2.0}
    task = tour_file({"name": "disk_cover", "max_variance": 0.8}, robots=keys).mission.method.task
    cover, radius = disk.disk_cover(task, 1.5), disk.largest_radius(task.survey.model, 0.4)
    design, grid = cover.design, fine_grid(task.survey.region, 80)
    assert pdist(cover.centres).min() > 2 * radius
    assert cdist(grid, cover.centres).min(axis=1).max() <= 3 * radius
    assert cdist(grid, design.points).min(axis=1).max() <= radius / 1.5 + 1e-8
    order = np.arange(len(design))
    single, stay = GiantTour(task, design, order).seconds, 2 * design.repeats[0]
    farthest = cdist([[1, 1]], design.points).max()
    limit = (single - 2 * farthest - stay) / robots + 4 * farthest + 2 * stay
    assert single / robots <= max(share_out(task, design, order).seconds(task)) + 1e-9 <= limit


def test_the_squared_error_over_many_fields_is_the_variance():
    task, (tours, _) = planned(region={"polygon": [[0, 0], [5, 0], [5, 4], [0, 4]]})
    model, points = task.survey.model, tours.design.points
    at, rng = np.array([[0, 0], [2.4, 1.9], [5, 1.3]]), np.random.default_rng(0)
    sites, errors = Sites.at(points), []
    for seed in range(400):
        places = np.vstack([points, at])
        truth = DrawnField(model, CORNERS, seed).on_grid(*places.T, 0).diagonal()
        noise = rng.normal(0, np.sqrt(model.noise_variance / tours.design.repeats))
        kriging = Kriging(model, sites, truth[:-3] + noise, tours.design.repeats)
        mean, variance = kriging.predict(Sites.at(at))
        errors.append((mean - truth[-3:]) ** 2)
    assert np.mean(errors, axis=0) == pytest.approx(variance, rel=0.2)
    assert variance.max() <= 0.4


def test_zones_get_their_own_bounds():
    corner = [[-1, -1], [4, -1], [4, 4], [-1, 4]]
    zones = [{"polygon": corner, "max_variance": 0.1}]
    for name in ("certified_cover", "disk_cover"):
        task, (tours, proof) = planned({"name": name, "max_variance": 1.0, "zones": zones})
        assert largest_variance(task, tours.design, shapely.box(0, 0, 4, 4)) <= 0.1
        assert 0.1 < largest_variance(task, tours.design) <= 1.0 and proof.holds


def test_prior_samples_save_stops_and_may_leave_none():
    half = [[x, y, 0, 1] for x in range(6) for y in range(9)]
    _, (alone, _) = planned()
    task, (tours, _) = planned(prior_samples={"points": half})
    assert (
        len(tours.design) < 0.6 * len(alone.design) and largest_variance(task, tours.design) <= 0.4
    )
    everywhere = half + [[x + 6, y, 0, 1] for x, y, *_ in half]
    assert len(planned(prior_samples={"points": everywhere})[1].tours.design) == 0


def test_samples_are_traded_against_travel():
    """Each design is the quicker one at the speed that it was planned for."""
    results = [
        planned(
            model__noise_variance=0.8, robots={"count": 1, "speed": speed, "measurement_time": 1}
        )
        for speed in (0.02, 100.0)
    ]
    (slow, (for_slow, _)), (fast, (for_fast, _)) = results
    assert for_slow.design.repeats.sum() > 1.3 * for_fast.design.repeats.sum()
    assert for_slow.seconds(slow) < for_fast.seconds(slow)
    assert for_fast.seconds(fast) < for_slow.seconds(fast)


@pytest.mark.parametrize("name", ["greedy_entropy", "greedy_mutual_information", "lawnmower"])
@pytest.mark.slow
def test_the_baselines_meet_the_bound_with_more_samples(name):
    task, (tours, _) = planned({"name": name})
    assert largest_variance(task, tours.design) <= 0.4
    assert tours.design.repeats.sum() > planned()[1].tours.design.repeats.sum()


@pytest.mark.slow
def test_a_time_budget_is_used_and_more_time_gives_a_lower_bound():
    bounds = []
    for seconds in (40, 70):
        task, (tours, proof) = planned({"max_variance": None, "time_budget": seconds})
        assert 0.85 * seconds <= max(tours.seconds(task)) <= seconds
        bounds.append(proof.proven[0])
        assert largest_variance(task, tours.design) == pytest.approx(2 * bounds[-1], rel=0.03)
    assert bounds[1] < bounds[0] / 2


@pytest.mark.parametrize("name", ["certified_cover", "disk_cover"])
def test_endurance_splits_tours_into_sorties(name):
    task, (tours, _) = planned({"name": name}, robots__endurance=40)
    sorties = [sortie for robot in (1, 2) for sortie in tours.sorties(task, robot)]
    assert (
        len(sorties) > 2 and max(max(tours.sortie_seconds(task, robot)) for robot in (1, 2)) <= 40
    )
    assert sum(sortie[:, 2].sum() for sortie in sorties) == tours.design.repeats.sum()


@pytest.mark.slow
def test_robots_with_homes_far_apart_each_serve_what_is_in_their_range():
    keys = {
        "region__polygon": [[0, 0], [30, 0], [30, 2], [0, 2]],
        "robots": {"positions": [[1, 1], [29, 1]], "speed": 1.0, "measurement_time": 2.0},
    }
    task, (tours, _) = planned(**keys)
    unlimited = max(tours.seconds(task))
    for endurance, slack in ((1.1 * unlimited, 1.05), (34, 2.5)):
        task, (tours, _) = planned(**keys, robots__endurance=endurance)
        assert max(max(tours.sortie_seconds(task, robot)) for robot in (1, 2)) <= endurance
        assert max(tours.seconds(task)) < slack * unlimited


@pytest.mark.slow
def test_a_speck_of_a_strict_zone_does_not_crowd_the_rest():
    speck = {"polygon": [[5, 3], [5.005, 3], [5, 3.005]], "max_variance": 0.002}
    (_, (plain, _)), (_, (zoned, proof)) = planned(), planned({"zones": [speck]})
    assert proof.holds and zoned.design.repeats.sum() <= plain.design.repeats.sum() + 15


@pytest.mark.parametrize(
    ("planner", "changes", "message"),
    [
        ({"max_variance": 1e-9}, {}, "Raise the bound to"),
        ({"name": "disk_cover", "max_variance": 1e-5}, {}, "Raise it to"),
        (
            {"max_variance": 0.01},
            {"region__margin": 0.9, "model__space": KERNELS[0]},
            "cannot come closer",
        ),
        ({}, {"robots__endurance": 5}, "Raise robots.endurance"),
        ({"max_variance": None, "time_budget": 1}, {}, "Raise planner.time_budget"),
        ({"samples": 5}, {}, "another goal"),
        ({"max_variance": None}, {}, "max_variance: missing"),
        ({}, {"model__time": KERNELS[0]}, "does not change"),
        ({}, {"model__prior": {}}, "known model"),
    ],
)
def test_what_cannot_be_done_is_refused_with_what_would_work(planner, changes, message):
    with pytest.raises(InputError, match=message):
        planned(planner, **changes)
