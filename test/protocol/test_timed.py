"""Timed missions: robots drive their routes without stopping, and the nodes mend the plan."""

import math

import numpy as np
import pytest
from motion import places_at
from timed_trials import (
    Given,
    TimedTrial,
    abreast,
    boats,
    planned_for,
    standing_seconds,
    timed_file,
)

from sampling_planner.coroutines import at_once
from sampling_planner.mission.events import Event
from sampling_planner.mission.radio import Radio, Split
from sampling_planner.planners.on_paths import PathPlan
from sampling_planner.problem.route import Halt, Route
from sampling_planner.protocol.core.messages import Briefing, PathOrder, Status
from sampling_planner.protocol.core.platform import Home, OutOfAction
from sampling_planner.protocol.core.store import batches_in
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import BASE, Crash

LAP = [(10, 10), (90, 10), (90, 50), (10, 50), (10, 20)]
INNER_LAP = [(30, 25), (70, 25), (70, 38), (20, 38)]


def test_a_robot_rounds_its_corners_without_a_stop_and_stops_when_the_time_is_up():
    trial = TimedTrial(boats(LAP[0], duration=150), Given({1: LAP})).run()
    assert trial.distance(1) == pytest.approx(150, abs=0.01)
    assert trial.stopped_at(1) == pytest.approx(150, abs=0.01)
    # The circle through any three points a second apart is no tighter than its radius.
    a, b, c = (places_at(trial.track(1), np.arange(147.0) + shift) for shift in range(3))
    sides = [np.hypot(*(p - q).T) for p, q in ((a, b), (b, c), (c, a))]
    twice_area = np.abs((b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0])
    assert 0.4 < (2 * twice_area / np.prod(sides, axis=0)).max() <= 1 / 2.0


def test_a_turn_that_is_too_tight_costs_five_seconds():
    there_and_back = [(10, 10), (40, 10), (5, 10)]
    trial = TimedTrial(boats((10, 10), duration=60), Given({1: there_and_back})).run()
    assert standing_seconds(trial, 1, end=60) == pytest.approx(5, abs=0.01)


def test_each_reading_has_its_time_its_place_and_the_value_there():
    file = boats(LAP[0])
    trial = TimedTrial(file, Given({1: LAP}), noise_variance=0.0).run()
    steps, times, x, y, values = trial.readings(1).T
    assert len(steps) == pytest.approx(200, abs=1)
    np.testing.assert_allclose(np.diff(times), 0.5, atol=0.01)
    np.testing.assert_allclose(np.column_stack([x, y]), places_at(trial.track(1), times), atol=0.01)
    field = load_world(file).field
    truth = [field.on_grid(x[[i]], y[[i]], 0.0)[0, 0] for i in range(len(x))]
    np.testing.assert_allclose(values, truth, atol=1e-9)
    fixes = np.concatenate([b.track_times for b in batches_in(trial.journals[1].records)])
    assert fixes[0] == 0 and fixes[-1] == pytest.approx(100) and np.diff(fixes).max() <= 1


def test_robots_do_not_wait_for_each_other_or_for_a_slow_radio():
    file = boats(LAP[0], INNER_LAP[0], speed=[1.5, 0.5])
    radio = Radio(loss=0.1, delay=0.4)
    trial = TimedTrial(file, Given({1: LAP, 2: INNER_LAP}), radio=radio).run()
    assert trial.distance(1, start=8) > 0.99 * 92 * 1.5
    assert trial.distance(2, start=8) > 0.99 * 92 * 0.5


@pytest.mark.parametrize(
    "second",
    [[(50, 30), (5, 30)], [(30, 10), (30, 55)], [(16, 30), (55, 30)]],
    ids=["head on", "crossing", "ahead on the same line"],
)
def test_robots_whose_routes_meet_get_past_each_other(second):
    first = [(10, 30), (70, 30)]
    file = boats(first[0], second[0], duration=110, speed=[1.0, 0.6 if second[0][0] == 16 else 1])
    trial = TimedTrial(file, Given({1: first, 2: second})).run()
    for robot, corners in ((1, first), (2, second)):
        assert np.hypot(*(trial.track(robot)[:, 1:] - corners[-1]).T).min() < 1e-6
    assert trial.closest < 8


def test_a_robot_swings_round_one_that_has_failed_without_a_stop():
    routes = Given({1: [(5, 30), (95, 30)], 2: [(50, 30), (50, 55)]})
    file = boats((5, 30), (50, 30), duration=85)
    trial = TimedTrial(file, routes, events=[Event(1.0, 2, fails=True)]).run()
    assert trial.track(1)[-1, 1] > 75
    assert standing_seconds(trial, 1, end=85) - standing_seconds(trial, 1, end=15) < 0.01


def test_a_robot_whose_route_is_too_long_turns_home_in_time():
    trial = TimedTrial(boats(LAP[0], return_home=True), Given({1: LAP})).run()
    assert trial.from_home(1) < 1e-6
    assert 85 < trial.stopped_at(1) <= 100


@pytest.mark.slow
def test_robots_that_share_a_depot_dock_from_the_back_and_are_all_in_time():
    """Parked robots leave no gap between them, so the one in the middle must not come last."""
    robots = {"count": 6, "depot": [40, 6], "speed": 2, "min_separation": 3, "return_home": True}
    file = timed_file(
        region={"polygon": [[0, 0], [80, 0], [80, 60], [0, 60]]},
        robots=robots,
        duration=90,
        planner={"name": "lawnmower"},
    )
    trial = TimedTrial(file).run()
    numbers = range(1, 7)
    arrivals = np.array([trial.stopped_at(robot) for robot in numbers])
    assert max(map(trial.from_home, numbers)) < 1e-6
    assert arrivals.min() > 50 and arrivals.max() <= 90
    y = trial.survey.starts[:, 1]
    assert arrivals[y < 5].max() < arrivals[y > 7].min()


def test_a_robot_is_home_before_its_battery_ends_and_goes_on_after_the_change():
    corners = np.array([LAP[0], (90, 10), LAP[0], (10, 55)], dtype=float)
    route = Route(corners, np.array([Halt.NONE, Halt.NONE, Halt.BATTERY, Halt.NONE]))
    file = boats(LAP[0], endurance=60, battery_change=20)
    trial = TimedTrial(file, Given({1: route})).run()
    seconds = np.arange(10, 100, 0.1)
    at_home = seconds[np.hypot(*(places_at(trial.track(1), seconds) - LAP[0]).T) < 1e-6]
    assert 45 < at_home[0] <= 60
    assert np.ptp(at_home) == pytest.approx(20, abs=0.3)
    assert trial.track(1)[-1, 2] > 25


def test_without_sensing_each_robot_stops_to_sample_at_its_own_pace():
    def stops(y):
        points = np.column_stack([np.arange(5.0, 96, 10), np.full(10, y)])
        return Route(points, np.full(10, int(Halt.SAMPLE)))

    file = boats((5, 10), (5, 40), duration=60, sensing=None, speed=[2, 0.5], measurement_time=3)
    trial = TimedTrial(file, Given({1: stops(10), 2: stops(40)})).run()
    np.testing.assert_allclose(trial.readings(1)[:, 1], 3 + 8 * np.arange(8), atol=0.01)
    np.testing.assert_allclose(trial.readings(2)[:, 1], 3 + 23 * np.arange(3), atol=0.01)
    np.testing.assert_allclose(trial.readings(2)[:, 2], [5, 15, 25])


def test_while_all_goes_well_one_plan_is_enough():
    trial, situations = abreast()
    assert [situation.is_opening for situation in situations] == [True]
    assert [status.rounds for status in trial.sent(Status)] == [4, 4, 4]


def test_the_nodes_plan_round_a_failed_robot_and_with_it_again_while_the_others_drive_on():
    events = [Event(20.0, 2, fails=True), Event(50.0, 2, fails=False)]
    trial, (_, without, again) = abreast(events=events)
    assert planned_for(without) == [1, 3] and planned_for(again) == [1, 2, 3]
    (obstacle,) = without.obstacles
    assert obstacle[0, 0] <= 22 <= obstacle[1, 0] and obstacle[0, 1] == 30
    assert without.remaining[1].points.tolist() == [
        without.departures[0].place.tolist(),
        pytest.approx([92, 10], abs=0.01),
    ]
    assert standing_seconds(trial, 1, end=90) < 0.01
    assert standing_seconds(trial, 2, end=90) == pytest.approx(30, abs=2)
    # They know where all three have read.
    assert {round(y) for y in without.seen.points[:, 1]} == {10, 30, 50}


def test_the_nodes_plan_again_for_a_robot_that_is_slow():
    _, (_, second) = abreast(slow=2)
    assert [departure.speed for departure in second.departures] == [1.0, 0.5, 1.0]


def test_a_robot_that_is_late_joins_in():
    trial, situations = abreast(crashes=[Crash(("robot", 3), 0, 40)])
    assert [planned_for(situation) for situation in situations] == [[1, 2, 3], [1, 2], [1, 2, 3]]
    assert trial.distance(3) > 40
    assert trial.stopped_at(3) == pytest.approx(90, abs=0.01)


@pytest.mark.parametrize("dies_at", [0.0, 10.0])
def test_the_other_nodes_take_over_from_the_first(dies_at):
    faults = {"node_events": [Event(dies_at, 1, True)], "events": [Event(30.0, 2, True)]}
    trial, situations = abreast(**faults)
    assert planned_for(situations[-1]) == [1, 3]
    last = trial.sent(Briefing)[-1]
    assert (last.node, last.members.tolist()) == (2, [2, 3])
    assert {order.robot for order in trial.sent(PathOrder) if order.plan == last.plan} == {1, 3}
    assert standing_seconds(trial, 1, end=90) < 8


def test_robots_drive_their_routes_to_the_end_without_any_node():
    trial, _ = abreast(crashes=[Crash(("node", n), 5, math.inf) for n in (1, 2, 3)])
    assert all(standing_seconds(trial, robot, end=90) < 0.01 for robot in (1, 2, 3))


def test_a_node_that_was_away_gets_the_averages_that_it_missed():
    away = Split(5, 40, frozenset({("node", 1)}))
    _, situations = abreast(radio=Radio(splits=[away]), events=[Event(55.0, 2, True)])
    xs = situations[-1].seen.points[situations[-1].seen.points[:, 1] < 20, 0]
    assert xs.min() < 8 and xs.max() > 50 and np.diff(xs).max() < 8


def test_a_robot_that_is_cut_off_stops_at_the_end_of_its_claim_and_the_others_go_on():
    trial, _ = abreast(radio=Radio(splits=[Split(20, 60, frozenset({("robot", 1)}))]))
    assert trial.distance(1, start=20, end=60) <= 9.75
    assert trial.distance(1, start=60) > 25
    assert standing_seconds(trial, 2, end=90) < 5


def test_no_reading_is_lost_across_a_kill_and_an_outage_of_the_base():
    crashes = [Crash(BASE, 10, 70), Crash(("robot", 1), 30.2, 35)]
    trial, _ = abreast(crashes=crashes, radio=Radio(loss=0.2, delay=0.1))
    for robot, platform in trial.platforms.items():
        assert platform.taken > 140
        assert trial.delivered[robot] == set(range(1, platform.taken + 1))


def test_the_survey_ends_early_when_all_routes_have():
    file = boats(LAP[0], duration=1000)
    trial = TimedTrial(file, Given({1: LAP[:2]})).run()
    assert trial.base.is_complete and 80 < trial.transport.now < 120


def test_a_vehicle_whose_battery_only_just_outlasts_the_mission_gets_home_on_it():
    trial = TimedTrial(boats(LAP[0], duration=90, endurance=100), Given({1: LAP}))
    trial.platforms[1].home = Home(np.array(LAP[0], dtype=float), is_pad=False)
    trial.run()
    assert trial.from_home(1) < 1e-6 and trial.stopped_at(1) <= 100


def test_an_aircraft_that_gets_no_route_lands_within_its_endurance():
    trial = TimedTrial(boats(LAP[0], duration=300, endurance=60), Given({}))
    trial.platforms[1].home = Home(np.array(LAP[0], dtype=float), is_pad=True)
    landings = []
    trial.platforms[1].land = lambda pad: at_once(not landings.append(trial.transport.now))
    trial.run()
    assert 40 < landings[0] <= 60


def test_a_computer_that_restarts_with_its_clock_set_forward_does_not_end_the_mission():
    file = boats(LAP[0], INNER_LAP[0], duration=60)
    trial = TimedTrial(file, Given({1: LAP, 2: INNER_LAP}), [Crash(("robot", 1), 20, 25)])

    def set_clock(message):
        now = trial.transport.now
        trial.platforms[1].unix_time = 1e9 + now + 3600 * (now > 20)

    trial.run(set_clock)
    assert [trial.stopped_at(robot) for robot in (1, 2)] == pytest.approx([60, 60], abs=0.01)


def test_a_robot_that_restarts_while_it_waits_for_the_base_is_not_launched_again():
    crashes = [Crash(BASE, 10, 150), Crash(("robot", 1), 100, 110)]
    trial = TimedTrial(boats(LAP[0], duration=30), Given({1: LAP}), crashes)

    def forbid_launch(message):
        if trial.transport.now > 30:
            trial.platforms[1].prepare = None

    trial.run(forbid_launch)
    assert len(trial.delivered[1]) == trial.platforms[1].taken


def test_the_base_waits_for_a_robot_that_gave_up_and_was_mended():
    file = boats(LAP[0], INNER_LAP[0], duration=70)
    trial = TimedTrial(file, Given({1: LAP, 2: INNER_LAP}), [Crash(("robot", 1), 10, 15)])

    def break_down(way, permitted):
        del trial.platforms[1].follow
        raise OutOfAction("it has broken down")

    trial.platforms[1].follow = break_down
    faults = {}
    trial.run(lambda message: faults.update({int(trial.transport.now): trial.base.faults}))
    assert list(faults[9]) == [1] and not faults[30]
    assert trial.distance(1) > 50


class SecondSortie:
    """Out and back for a battery, and then east. Every later plan leads north instead."""

    def plan(self, situation, group):
        yield from group.share(np.zeros(1))
        if situation.is_opening:
            corners = np.array([(10, 10), (20, 10), (10, 10), (35, 10)], dtype=float)
            return PathPlan({1: Route(corners, np.array([0, 0, Halt.BATTERY, 0]))}, review_at=25)
        return PathPlan({1: Route.through(np.array([situation.departures[0].place, (10, 35)]))})


@pytest.mark.parametrize("crashes", [[], [Crash(("robot", 1), 40, 42)]])
def test_a_plan_that_comes_during_a_battery_change_is_driven_after_it(crashes):
    file = boats(LAP[0], duration=200, endurance=70, battery_change=50, turn_radius=0)
    trial = TimedTrial(file, SecondSortie(), crashes).run()
    _, x, y = trial.track(1).T
    assert (x.max(), y.max()) == pytest.approx((20, 35))
    assert trial.distance(1, start=21, end=69) == 0


def test_the_ground_of_a_robot_whose_battery_does_not_come_goes_to_the_others():
    file = boats(LAP[0], INNER_LAP[0], duration=150, endurance=[40, 1000], battery_change=10)
    trial = TimedTrial(file, Given({1: LAP, 2: INNER_LAP}))

    class Waiting(type(trial.platforms[1])):
        is_held = False

        def change_battery(self):
            self.is_held = True
            return self._stand(1000)

    trial.platforms[1].__class__ = Waiting
    briefings = {briefing.plan: briefing for briefing in trial.run().sent(Briefing)}
    assert [report.available for report in briefings[max(briefings)].reports] == [False, True]
    assert len(briefings) <= 5
