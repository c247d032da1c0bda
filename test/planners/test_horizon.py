"""Planning many steps ahead, and weights."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.optimize import rosen, rosen_der
from support import (
    KERNELS,
    as_sites,
    as_table,
    assert_safe,
    dense_variance,
    finite_differences,
    kernel_name,
    mission_file,
    published,
    shared,
    simulate,
    transport_for,
    write_mission,
)

import sampling_planner
from sampling_planner import InputError
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.model.covariance.kernels import Matern32
from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.quasi_newton import minimise
from sampling_planner.planners.variance.horizon.motion_penalty import MotionPenalty
from sampling_planner.planners.variance.horizon.reordering import reordered
from sampling_planner.planners.variance.horizon.tiled_variance import (
    QuickTiledVariance,
    TiledVariance,
)
from sampling_planner.planners.variance.horizon.trend_error import TrendError
from sampling_planner.planners.variance.horizon.whole_site import WholeSiteSearch
from sampling_planner.protocol.core.messages import Action, Sample, Status, Waypoint
from sampling_planner.protocol.core.store import MemoryStore
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport

RNG = np.random.default_rng(3)
SQUARE = [[0, 0], [12, 0], [12, 12], [0, 12]]
BAY = [[0, 0], [12, 0], [12, 12], [8, 12], [8, 4], [4, 4], [4, 12], [0, 12]]
CORNER = [[7, 7], [12, 7], [12, 12], [7, 12]]


def from_a_depot(**changes):
    keys = {
        "region__polygon": SQUARE,
        "static_nodes": {"count": 2},
        "robots": {"count": 2, "depot": [1, 1], "max_step": 1.8, "min_separation": 0.3},
        "model__space": KERNELS[2] | {"length_scale": 2.5},
        "planner__horizon": None,
        "steps": 16,
    }
    return keys | changes


def samples_and_statuses(file):
    traffic = list(transport_for(file).run())
    return as_table(published(traffic, Sample)), published(traffic, Status)


def variance_left(file, within=None, table=None):
    table = simulate(file) if table is None else table
    survey = file.mission.survey
    assert_safe(file, table)
    grid = np.mgrid[0.1:12:0.2, 0.1:12:0.2].reshape(2, -1).T
    grid = grid[shapely.contains_xy(within or survey.region.polygon, *grid.T)]
    return dense_variance(survey.model, table[:, 2:4], np.ones(len(table)), grid).mean()


@pytest.mark.parametrize("kernel", KERNELS, ids=kernel_name)
def test_tiles_bound_the_exact_variance_closely_and_have_its_gradient(kernel):
    survey = mission_file(
        region__polygon=SQUARE,
        model__space=kernel,
        model__time={"kernel": "exponential", "length_scale": 30.0},
        model__noise_variance=0.2,
        steps=10,
    ).mission.survey
    sites = np.column_stack([RNG.uniform(0, 12, (120, 2)), RNG.integers(1, 11, 120)])
    averaging = survey.averaging(survey.region.polygon)
    tiled = TiledVariance(survey.model, averaging, as_sites(sites), 1.0)
    value, gradient = tiled(sites[:, :2])
    kriging = Kriging(survey.model, as_sites(sites), None)
    exact = kriging.mean_variances(averaging, np.array([120]))[0] / kriging.field_variance(120)
    assert exact - 1e-6 <= value <= 1.02 * exact
    expected = finite_differences(
        lambda some: tiled(np.vstack([some, sites[4:, :2]]))[0], sites[:4, :2], 1e-5
    )
    assert gradient[:4] == pytest.approx(expected, abs=2e-3 * np.abs(expected).max())


@pytest.mark.parametrize("noise", [0.2, 0.002])
@pytest.mark.parametrize("kernel", KERNELS, ids=kernel_name)
def test_single_precision_gives_the_same_variance_and_gradient_far_from_the_origin(kernel, noise):
    origin = np.array([3e5, 4e6])
    survey = mission_file(
        region__polygon=origin + SQUARE,
        static_nodes={"count": 1},
        robots={"positions": [(origin + 1).tolist()], "max_step": 1},
        model__space=kernel,
        model__noise_variance=noise,
    ).mission.survey
    points = origin + np.random.default_rng(1).uniform(0, 12, (80, 2))
    points[1] = points[0]
    sites = as_sites(np.column_stack([points, np.ones(80)]))
    arguments = survey.model, survey.averaging(survey.region.polygon), sites, 1.0
    value, gradient = QuickTiledVariance(*arguments)(points)
    expected, slope = TiledVariance(*arguments)(points)
    assert value == pytest.approx(expected, rel=1e-4)
    assert gradient == pytest.approx(slope, abs=0.02 * np.abs(slope).max())


def test_a_kernel_with_a_formula_of_its_own_does_not_inherit_the_quick_one():
    class Squared(Matern32):
        def __call__(self, distance):
            return super().__call__(distance) ** 2

    first, second = as_sites(RNG.uniform(0, 3, (5, 3))), as_sites(RNG.uniform(0, 3, (4, 3)))
    expected = Matern32(2.0).matrix(first, second) ** 2
    assert Squared(2.0).roughly_linearised(first, second).matrix == pytest.approx(
        expected, abs=1e-5
    )


def test_reordering_sorts_out_two_robots_that_zigzag_between_two_lines():
    survey = mission_file(**from_a_depot()).mission.survey
    straight = np.array([[1.0 + step, y] for step in range(7) for y in (2.0, 8.0)])
    steps, robots = np.indices((7, 2)).reshape(2, -1) + 1
    order = [0, 1, *(2 + np.random.default_rng(0).permutation(12))]
    plan = reordered(survey, Itinerary(straight[order], steps, robots))
    assert plan.points.tolist() == straight.tolist()


def test_the_motion_penalty_is_zero_for_a_real_run_and_has_its_gradient_elsewhere():
    file = mission_file(steps=4, one_step=True)
    table, survey = simulate(file), file.mission.survey
    plan = Itinerary(table[:, 2:4], *table[:, :2].astype(int).T)
    owned = np.full(len(plan), True)
    assert MotionPenalty(survey, plan, owned)(plan.points)[0] < 1e-12
    bay = replace(
        survey, region=mission_file(**from_a_depot(region__polygon=BAY)).mission.survey.region
    )
    penalty, points = MotionPenalty(bay, plan, owned), RNG.uniform(2.5, 5.5, plan.points.shape)
    expected = finite_differences(lambda moved: penalty(moved)[0], points)
    assert penalty(points)[1] == pytest.approx(expected, abs=1e-5)


def test_the_trends_error_has_its_gradient():
    file = mission_file(model__mean={"basis": ["constant", "x", {"sin": "y", "period": 9}]})
    sites = RNG.uniform(1, 6, (9, 3))
    error = TrendError(file.mission.survey.model, as_sites(sites), np.eye(3), np.eye(3))
    expected = finite_differences(lambda points: error(points)[0], sites[:, :2])
    assert error(sites[:, :2])[1] == pytest.approx(expected, rel=1e-5)


def test_the_descent_finds_the_minimum_of_a_curved_valley():
    def function(points):
        yield from ()
        return 1e7 * rosen(points[0]), 1e7 * rosen_der(points[0])[None]

    with pytest.raises(StopIteration) as end:
        next(minimise(function, np.array([[-0.6, 0.8]]), 300, 0.1, 10.0))
    assert end.value.value[0] == pytest.approx(np.ones((1, 2)), abs=1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"region__polygon": BAY},
        {"model__mean": {"basis": ["constant", "x", "y"]}, "model__space__length_scale": 0.7},
        {
            "model__mean": {"basis": ["constant", "x", "y"]},
            "model__space": KERNELS[4] | {"range": 0.7},
            "model__noise_variance": 4.0,
            "robots__depot": [6, 6],
            "robots__max_step": 1.1,
            "steps": 10,
        },
        {"simulation__events": [{"step": 4, "robot": 2, "action": "fail"}]},
        {"simulation__events": [{"step": 6, "node": 1, "action": "fail"}]},
    ],
    ids=["square", "bay", "trend", "noisy trend", "a robot fails", "a node fails"],
)
def test_the_default_beats_both_the_lawnmower_and_one_step_ahead(changes):
    keys = from_a_depot(**changes)
    others = ({"horizon": 1}, {"name": "lawnmower"})
    best = min(variance_left(mission_file(**keys, planner=planner)) for planner in others)
    assert variance_left(mission_file(**keys)) < 0.97 * best


def test_nodes_that_see_only_their_cells_plan_nearly_as_well_as_one_that_sees_all():
    keys = from_a_depot(model__space=KERNELS[4] | {"range": 2.0}, steps=12)
    keys["robots"] = {"count": 3, "max_step": 1.4, "min_separation": 0.3}
    keys["region__polygon"] = [[0, 0], [12, 0], [12, 4], [0, 4]]
    in_a_row = mission_file(**keys | {"static_nodes": {"positions": [[1, 2], [6, 2], [11, 2]]}})
    assert in_a_row.mission.network.diameter == 2
    alone = variance_left(mission_file(**keys | {"static_nodes": {"count": 1}}))
    table, statuses = samples_and_statuses(in_a_row)
    assert variance_left(in_a_row, table=table) < 1.03 * alone
    assert max(status.rounds for status in statuses) <= 60


def test_a_step_that_keeps_to_the_plan_sends_only_goals_and_a_failure_costs_a_few_rounds():
    events = [{"step": 5, "robot": 2, "action": "fail"}, {"step": 8, "node": 2, "action": "fail"}]
    keys = from_a_depot(static_nodes={"count": 3}, simulation__events=events, steps=10)
    _, statuses = samples_and_statuses(mission_file(**keys))
    first_node = [status for status in statuses if status.node == 1]
    # The rosters, the doubts, the goals and the commit.
    assert first_node[1].rounds == 4 and first_node[1].bytes < 1000
    assert max(status.rounds for status in first_node) <= 20


@pytest.mark.slow
def test_the_boats_of_seabed_set_off_in_seconds_over_a_slow_radio():
    file = MissionFile(
        shared("missions/seabed.yaml"), ["simulation.network={delay: 0.4, loss: 0.1}"]
    )
    transport = transport_for(file)
    traffic = [(transport.now, *outgoing) for outgoing in transport.run()]
    moves = [now for now, m, _ in traffic if isinstance(m, Waypoint) and m.action == Action.MOVE]
    statuses = published((row[1:] for row in traffic), Status)
    assert moves[0] <= 20 and statuses[0].rounds <= 30
    assert sum(status.bytes for status in statuses) <= 150_000
    table = as_table(published((row[1:] for row in traffic), Sample))
    survey = file.mission.survey
    shares = np.mgrid[0.01:1:0.02, 0.01:1:0.02].reshape(2, -1).T
    grid = survey.region.low + shares * (survey.region.high - survey.region.low)
    left = dense_variance(survey.model, table[:, 2:4], np.ones(len(table)), grid).mean()
    assert left <= 0.0355 * survey.model.variance


def test_a_short_horizon_recedes_and_still_leads_out_of_the_depot():
    short = variance_left(mission_file(**from_a_depot(planner__horizon=4)))
    assert short < variance_left(mission_file(**from_a_depot(planner__horizon=1)))


def test_a_robot_that_comes_back_gets_a_new_trajectory():
    events = [
        {"step": 3, "robot": 1, "action": "fail"},
        {"step": 6, "robot": 1, "action": "recover"},
    ]
    table = simulate(mission_file(**from_a_depot(simulation__events=events)))
    late = table[(table[:, 1] == 1) & (table[:, 0] >= 7), 2:4]
    assert np.linalg.norm(np.diff(late, axis=0), axis=1).min() > 0.9


def test_a_restarted_node_goes_on_with_its_plan(monkeypatch):
    mission, world = (file := mission_file(**from_a_depot())).mission, load_world(file)
    stores = defaultdict(MemoryStore)
    arrived = set()
    for message, _ in LocalTransport(mission, world, stores.__getitem__).run():
        if isinstance(message, Sample) and message.step == 3:
            arrived.add(message.robot)
        if len(arrived) == 2:
            break
    monkeypatch.setattr(WholeSiteSearch, "_search_anew", None)  # so that a search would fail
    traffic = LocalTransport(mission, world, stores.__getitem__).run()
    status = next(message for message, _ in traffic if isinstance(message, Status))
    assert (status.step, status.fallbacks) == (3, 0)


def test_the_sigma_mean_is_still_reported():
    file = mission_file(planner__horizon=None, model__prior={}, steps=3)
    sigmas = [s.sigma_mean for s in published(transport_for(file).run(), Status) if s.step == 1]
    one_step = mission_file(model__prior={}, steps=3, one_step=True)
    expected = published(transport_for(one_step).run(), Status)[0].sigma_mean
    assert expected > 0 and sigmas == pytest.approx([expected] * 3)


@pytest.mark.parametrize("horizon", [None, 1])
def test_a_weight_draws_the_robots(horizon):
    keys, corner = from_a_depot(planner__horizon=horizon), shapely.Polygon(CORNER)
    weighted = mission_file(**keys, region__weights=[{"polygon": CORNER, "weight": 30}])
    assert variance_left(weighted, corner) < 0.6 * variance_left(mission_file(**keys), corner)


def test_the_summary_has_the_plain_and_the_weighted_mean(tmp_path):
    weights = [{"polygon": SQUARE, "weight": 0}, {"polygon": CORNER, "weight": 3}]
    path = write_mission(tmp_path, **from_a_depot(region__weights=weights, steps=9))
    summary = sampling_planner.run(path, tmp_path / "run", transport="local").summary
    file = mission_file(**from_a_depot(region__weights=weights, steps=9))
    assert summary["mean_variance"] == pytest.approx(variance_left(file), rel=0.01)
    in_the_corner = variance_left(file, shapely.Polygon(CORNER))
    assert summary["weighted_variance"] == pytest.approx(in_the_corner, rel=0.01)


def test_weights_may_be_drawn_in_degrees():
    def square(side):
        return [{"lat": 35 + side * y, "lon": 9 + side * x} for x, y in np.array(SQUARE).tolist()]

    survey = mission_file(
        region={"polygon": square(1e-4), "weights": [{"polygon": square(5e-5), "weight": 5}]},
        robots={"count": 1, "max_step": 10},
        static_nodes=None,
        model__space={"kernel": "spherical", "range": 60},
    ).mission.survey
    assert [patch.weight for patch in survey.patches] == pytest.approx([0.5, 2.5], rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"region__weights": [{"polygon": SQUARE, "weight": 0}]}, "whole region the weight 0"),
        ({"region__weights": [{"polygon": [[20, 0], [30, 0], [30, 9]], "weight": 2}]}, "outside"),
        ({"region__weights": [{"polygon": CORNER, "weight": -1}]}, r"weights\[1\].weight"),
        ({"planner": {"horizon": 5, "sigma_forecast": "kriged"}}, "Set the horizon to 1"),
    ],
)
def test_what_cannot_be_planned_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        mission_file(**from_a_depot() | changes)
