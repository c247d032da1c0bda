"""`average_variance` in timed missions, with its nodes run side by side and no protocol."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
import shapely
from covariances import RoughInTheEast
from support import dense_variance, finite_differences, mission_file

from sampling_planner.coroutines import at_once
from sampling_planner.geometry.voronoi import voronoi_cells
from sampling_planner.model.readings import Readings
from sampling_planner.model.sites import Sites
from sampling_planner.planners.on_paths import PathSituation
from sampling_planner.planners.paths.cell import Cell, known_before
from sampling_planner.planners.paths.chain import Chain
from sampling_planner.planners.paths.draft import Course, merged, packed
from sampling_planner.planners.paths.rules import Budgets
from sampling_planner.planners.paths.scales import Scales
from sampling_planner.planners.paths.sorties import sorties_of
from sampling_planner.problem.route import Departure, Halt, Route

BOX = [[0, 0], [60, 0], [60, 40], [0, 40]]
BAY = {
    "polygon": [[0, 0], [60, 0], [60, 40], [31, 40], [31, 15], [30, 15], [30, 40], [0, 40]],
    "holes": [[[10, 18], [18, 18], [18, 26], [10, 26]]],
    "margin": 0.5,
}
SPACE = {"kernel": "matern32", "length_scale": 14}
TIMED = {
    "region": {"polygon": BOX},
    "model": {"variance": 1, "noise_variance": 0.01, "space": SPACE},
    "static_nodes": {"positions": [[30, 20]]},
    "robots": {"positions": [[3, 3], [6, 3]], "speed": 1, "turn_radius": 1.5, "min_separation": 2},
    "steps": None,
    "duration": 110,
    "sensing": {"rate": 2},
}
STOPS = {"sensing": None, "robots__measurement_time": 3, "robots__max_step": 9}
THREE_NODES = {"positions": [[12, 20], [45, 8], [45, 32]]}


class Member:
    """A `NodeGroup` whose rounds are rows of a table that all members hold."""

    def __init__(self, cells, index, table):
        self.cells = cells
        self.index = index
        self.table = table
        self.rounds = 0

    def share(self, values):
        row = self.table.setdefault(self.rounds, [])
        row.append(np.array(values, dtype=float))
        self.rounds += 1
        yield
        assert len(row) == len(self.cells)
        return row

    def breathe(self):
        return at_once(None)


def mission(**changes):
    return mission_file(**(TIMED | changes)).mission


def planned(mission, *situations):
    """The plan, on which all nodes must agree, and what they shared. Each may see its own."""
    cells = voronoi_cells(mission.survey.region, mission.node_positions)
    situations = situations or [PathSituation.at_start(mission.survey)]
    table = {}
    nodes = [
        mission.method.plan(situations[index % len(situations)], Member(cells, index, table))
        for index in range(len(cells))
    ]
    plans = []
    while not plans:
        for node in nodes:
            try:
                next(node)
            except StopIteration as end:
                plans.append(end.value)
    assert len(plans) == len(cells)
    for other in plans[1:]:
        for robot, route in plans[0].routes.items():
            assert np.array_equal(other.routes[robot].points, route.points)
    return plans[0], table


def driven(mission, situation=None):
    """The schedules of a plan, once they are known to be drivable."""
    survey = mission.survey
    situation = situation or PathSituation.at_start(survey)
    return drivable(survey, situation, planned(mission, situation)[0].routes)


def drivable(survey, situation, routes):
    schedules = []
    for departure in situation.departures:
        schedule = routes[departure.robot].schedule(survey, departure)
        assert np.array_equal(schedule.points[0], departure.place)
        assert survey.drivable.polygon.buffer(1e-6).covers(shapely.multipoints(schedule.points))
        assert survey.drivable.contains_legs(schedule.points[:-1], schedule.points[1:]).all()
        assert schedule.times[-1] <= max(survey.timed.duration, departure.time) + 1e-6
        schedules.append(schedule)
    return schedules


def read(schedules):
    """A place for every two seconds."""
    return np.vstack([own.at(np.arange(own.times[0], own.times[-1], 2.0)) for own in schedules])


def left_by(survey, points, box=(0, 0, 60, 40)):
    grid = np.mgrid[box[0] + 0.5 : box[2], box[1] + 0.5 : box[3]].reshape(2, -1).T
    return dense_variance(survey.model, points, np.ones(len(points)), grid).mean()


def assert_home_in_time(survey, schedules):
    for schedule, home in zip(schedules, survey.starts, strict=True):
        assert np.array_equal(schedule.points[-1], home)
        assert 3 < survey.timed.duration - schedule.times[-1] < 12


@cache
def opening():
    return driven(mission())


@pytest.mark.parametrize(
    "changes",
    [
        {"region": BAY, "robots__turn_radius": 6},
        {"model__space": {"kernel": "gaussian", "length_scale": 3}},
        {"model__time": {"kernel": "exponential", "length_scale": 90}},
        STOPS | {"robots__max_step": 6},
    ],
    ids=["tight turns", "several sites on a leg", "a changing field", "stops"],
)
def test_the_gradient_is_that_of_finite_differences(changes):
    survey = mission(**changes).survey
    scales = Scales.of(survey)
    situation = PathSituation.at_start(survey)
    sorties = sorties_of(survey, situation)
    ways = [[[1, 30], [25, 39], [28, 5], [50, 5]], [[3, 30], [9, 28], [20, 10], [59, 30]]]
    courses = [
        Course.along(s, np.array(w, float), scales) for s, w in zip(sorties, ways, strict=True)
    ]
    chain = Chain.of(courses, sorties, scales)
    group = Member([survey.region.polygon], 0, {})
    cell = Cell(scales, sorties, known_before(situation, scales), group)
    budgets = Budgets(np.ones(2), np.array([0.02, -0.01]), chain.lengths(2), scales)
    cost = cell.cost(chain, scales.probes(survey.region.polygon, 1), budgets, unit=1e-3)
    points = chain.points + np.random.default_rng(0).normal(0, 1.0, chain.points.shape)
    expected = finite_differences(lambda moved: cost(moved)[0], points, 1e-4)
    assert cost(points)[1] == pytest.approx(expected, abs=2e-3 * np.abs(expected).max())


def test_points_that_nodes_pass_on_come_together_in_their_order():
    region = mission().survey.region
    points = np.random.default_rng(0).uniform(region.low, region.high, (30, 2))
    sorties = np.repeat([0, 2], 15)
    progress = np.tile(np.arange(15) / 15, 2)
    west = points[:, 0] < 30
    parts = [packed(points[own], sorties[own], progress[own], 3, region) for own in (west, ~west)]
    first, second, third = merged(parts, 3, region)
    assert not len(second)
    assert np.vstack([first, third]) == pytest.approx(points, abs=1e-4)


def test_a_higher_rate_promises_no_more_than_the_map_gives():
    slow, quick, quickest = (
        Scales.of(mission(sensing__rate=rate).survey).noise(5.0, 1.0) for rate in (0.2, 5, 50)
    )
    assert slow == pytest.approx(0.01)
    assert quick == quickest < slow


def test_the_paths_use_the_time_keep_apart_and_beat_the_lanes():
    survey = mission().survey
    for schedule in opening():
        assert schedule.times[-1] > 106
        assert schedule.sharp_turns == 0
    times = np.arange(0, 110, 0.25)
    first, second = (schedule.at(times) for schedule in opening())
    assert np.hypot(*(first - second).T).min() >= 2
    lanes = driven(mission(planner={"name": "lawnmower"}))
    assert left_by(survey, read(opening())) < 0.95 * left_by(survey, read(lanes))


def test_a_quick_search_takes_fewer_rounds_and_leaves_little_more():
    survey = mission().survey
    situation = PathSituation.at_start(survey)
    plan, shared = planned(mission(planner={"quick": True}))
    assert len(shared) < len(planned(mission())[1])
    left = left_by(survey, read(drivable(survey, situation, plan.routes)))
    assert left < 1.25 * left_by(survey, read(opening()))


def test_three_nodes_do_as_well_as_one_and_talk_little():
    three = mission(static_nodes=THREE_NODES)
    plan, table = planned(three)
    schedules = drivable(three.survey, PathSituation.at_start(three.survey), plan.routes)
    assert left_by(three.survey, read(schedules)) < 1.1 * left_by(three.survey, read(opening()))
    assert len(table) <= 15
    assert sum(part.nbytes for row in table.values() for part in row) < 20_000


def test_unlike_robots_go_round_walls_and_come_home():
    robots = {"robots__speed": [1.6, 0.7], "robots__turn_radius": [2, 0]}
    bay = mission(region=BAY, robots__return_home=True, **robots)
    schedules = driven(bay)
    assert_home_in_time(bay.survey, schedules)
    assert schedules[0].points[:, 0].max() > 40
    assert sum(schedule.sharp_turns for schedule in schedules) <= 1


def test_each_sortie_ends_at_home_within_the_endurance():
    tired = mission(duration=150, robots__endurance=60, robots__battery_change=10)
    for schedule, home in zip(driven(tired), tired.survey.starts, strict=True):
        changes = schedule.halts == Halt.BATTERY
        assert changes.any()
        assert np.all(schedule.points[changes] == home)
        assert np.diff([0, *schedule.times[changes]]).max() <= 60 + 10
        assert schedule.times[-1] > 135


def test_without_sensing_robots_stop_within_their_step_limit():
    for schedule in driven(mission(region=BAY, **STOPS)):
        samples = schedule.points[schedule.halts == Halt.SAMPLE]
        assert len(samples) >= 8
        assert np.hypot(*np.diff(np.vstack([schedule.points[0], samples]), axis=0).T).max() <= 9
        assert schedule.times[-1] > 95


def after_a_failure(time=30.0):
    """Robot 2 stands where it was. Returns the situation, and robot 1's schedule as it was."""
    kept, failed = opening()
    place = kept.at(np.array(time))
    heading = kept.at(np.array(time + 0.01)) - place
    times = np.arange(0, time, 3.0)
    points = np.vstack([kept.at(times), failed.at(times)])
    situation = PathSituation(
        departures=[Departure(1, place, heading / np.hypot(*heading), time, 1.0)],
        remaining={1: Route.through(np.vstack([place, kept.points[kept.times > time]]))},
        obstacles=failed.at(np.array([[time, time + 1]])),
        seen=Readings.of(points, np.tile(times, 2), np.sin(points[:, 0] / 9)),
    )
    return situation, kept


def test_a_failed_robots_ground_goes_to_the_other_which_keeps_clear_of_it():
    survey = mission().survey
    situation, kept = after_a_failure()
    (schedule,) = driven(mission(), situation)
    assert (
        shapely.LineString(schedule.points).distance(shapely.LineString(*situation.obstacles)) > 2
    )
    assert schedule.sharp_turns == 0
    after = left_by(survey, np.vstack([situation.seen.points, read([schedule])]))
    assert after < 0.9 * left_by(survey, np.vstack([situation.seen.points, read([kept])]))


@pytest.mark.slow
def test_nodes_that_have_seen_different_averages_agree_on_a_model_and_a_plan():
    learning = mission(static_nodes=THREE_NODES, model="auto")
    situation, _ = after_a_failure(time=45.0)
    plan, _ = planned(learning, situation, situation, replace(situation, seen=Readings.none()))
    drivable(learning.survey, situation, plan.routes)
    # The field is smooth, and the guess is an eighth of the diagonal.
    assert plan.notes.length_scale > 1.2 * 72 / 8
    assert 45 < plan.review_at < 110


@pytest.mark.slow
@pytest.mark.parametrize("time", [109.9, 105.0, 115.0])
@pytest.mark.parametrize("changes", [{}, STOPS, {"robots__return_home": True}])
def test_a_robot_with_next_to_no_time_still_gets_a_route(time, changes):
    late = mission(**changes)
    departure = Departure(1, np.array([20.0, 20.0]), np.array([1.0, 0.0]), time, 1.0)
    situation = PathSituation([departure])
    plan, _ = planned(late, situation)
    if late.timed.return_home:
        assert plan.routes[1].points[-1].tolist() == [3, 3]
        assert plan.routes[1].schedule(late.survey, departure).times[-1] < time + 32
    else:
        drivable(late.survey, situation, plan.routes)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["weights", "prior samples"])
def test_paths_go_where_there_is_most_to_gain(how):
    west = np.mgrid[1:30:4, 1:40:4].reshape(2, -1).T
    east = {"polygon": [[30, 0], [60, 0], [60, 40], [30, 40]], "weight": 30}
    changes = {
        "weights": {"region__weights": [east]},
        "prior samples": {"prior_samples": {"points": [[x, y, 0, 0] for x, y in west.tolist()]}},
    }
    drawn = mission(**changes[how])
    box = (30, 0, 60, 40)
    there = left_by(drawn.survey, read(driven(drawn)), box)
    assert there < 0.7 * left_by(drawn.survey, read(opening()), box)


@pytest.mark.slow
def test_a_changing_field_is_watched_better_than_by_lanes():
    keys = {"duration": 300, "model__time": {"kernel": "exponential", "length_scale": 80}}
    model = mission(**keys).survey.model
    probes = Sites(*np.split(np.random.default_rng(0).uniform(0, [60, 40, 300], (3000, 3)), [2], 1))
    probes = Sites(probes.points, probes.times[:, 0])

    def left(name):
        times = np.arange(0, 300, 2.0)
        schedules = driven(mission(planner={"name": name}, **keys))
        sites = Sites.joined(*(Sites(schedule.at(times), times) for schedule in schedules))
        shared = model.covariance(sites, probes)
        matrix = model.covariance(sites, sites) + 0.01 * np.eye(len(sites))
        return 1 - (shared * np.linalg.solve(matrix, shared)).sum(axis=0).mean()

    assert left("average_variance") < left("lawnmower")


@pytest.mark.slow
def test_a_bayesian_model_with_a_users_covariance_draws_paths_to_its_rough_side():
    bayesian = mission(model__prior={}, model__mean={"basis": ["constant", "x"]}, duration=60)
    model = replace(bayesian.survey.model, space=RoughInTheEast(length_scale=8.0, ratio=1.5))
    method = replace(bayesian.method, survey=replace(bayesian.survey, model=model))
    points = read(driven(replace(bayesian, method=method)))
    assert np.mean(points[:, 0] > 6) > 0.85


@pytest.mark.slow
def test_a_fleet_from_one_depot_does_not_meet_on_its_way_out():
    robots = {"count": 5, "depot": [30, 4], "speed": 1, "turn_radius": 1, "min_separation": 2}
    schedules = driven(mission(robots=robots, duration=70))
    times = np.arange(0, 70, 0.25)
    for first, second in combinations(schedules, 2):
        assert np.hypot(*(first.at(times) - second.at(times)).T).min() >= 2
