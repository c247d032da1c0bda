"""Lossy radios, splits and dead processes, on the local transport."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from fault_schedules import (
    CI_ROUNDS,
    MISSIONS,
    Schedule,
    check,
    on_slow_radio,
    random_schedule,
    seeds_of,
)
from support import as_table, assert_safe, mission_file, published, simulate, trajectories

from sampling_planner.mission.events import Event
from sampling_planner.mission.radio import Split
from sampling_planner.planners.variance.horizon import planner as horizon
from sampling_planner.protocol.core.messages import Sample, Status
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import BASE, Crash, LocalTransport

SLOW_VEHICLES = (0.5, 0.5, 0.5, 0.5)
CROSSED_HOMES = ((0.5, 3.0), (0.5, 0.5), (3.5, 0.5), (3.5, 3.0))
ONE_STEP_AHEAD = {"name": "average_variance", "horizon": 1}


def in_ci(rounds):
    """The first is for every run of the tests."""
    first, *others = rounds
    return [first, *(pytest.param(number, marks=pytest.mark.slow) for number in others)]


@pytest.mark.parametrize("number", in_ci(range(8)))
def test_random_schedules_with_ideal_robots(number):
    outcomes = [check(random_schedule(seed, with_vehicles=False)) for seed in seeds_of(number)]
    assert np.mean([outcome.moved for outcome in outcomes]) > 0.4


@pytest.mark.parametrize("number", in_ci(CI_ROUNDS[:4]))
def test_random_schedules_with_vehicles(number):
    outcomes = [check(random_schedule(seed, with_vehicles=True)) for seed in seeds_of(number)]
    assert np.mean([outcome.moved for outcome in outcomes]) > 0.4
    assert np.mean([outcome.at_home for outcome in outcomes]) > 0.6


@pytest.mark.slow
@pytest.mark.parametrize("mission", ["broadcast", "horizon"], ids=["broadcast", "cell by cell"])
def test_random_schedules_for_the_other_ways_to_divide_a_search(mission, monkeypatch):
    monkeypatch.setattr(horizon, "SEARCH", replace(horizon.SEARCH, max_whole_site_nodes=0))
    # These are the seeds that are drawn for the mission "horizon".
    seeds = [seeds_of(number)[MISSIONS.index("horizon")] for number in range(3)]
    schedules = [random_schedule(seed, with_vehicles=seed == seeds[0]) for seed in seeds]
    outcomes = [check(replace(schedule, mission=mission)) for schedule in schedules]
    assert np.mean([outcome.moved for outcome in outcomes]) > 0.3


@pytest.mark.slow
def test_random_schedules_on_a_slow_radio():
    schedules = [random_schedule(seed, with_vehicles=True) for seed in seeds_of(1)]
    outcomes = [check(on_slow_radio(schedule)) for schedule in schedules]
    assert np.mean([outcome.moved for outcome in outcomes]) > 0.3
    assert np.mean([outcome.at_home for outcome in outcomes]) > 0.6


def test_a_failure_prints_its_schedule_as_python(monkeypatch):
    monkeypatch.setattr("timed_vehicles.LONGEST_MISSION_SECONDS", 0)
    names = {"Schedule": Schedule, "Split": Split, "Crash": Crash, "Event": Event, "inf": inf}
    for seed in seeds_of(0):
        schedule = random_schedule(seed, with_vehicles=True)
        with pytest.raises(AssertionError, match="did not end") as caught:
            check(schedule)
        _, code = caught.value.__notes__[-1].split("\n", 1)
        assert eval(code, names | {"check": lambda pasted: pasted}) == schedule


def test_a_restarted_robot_on_a_tour_knows_where_the_others_ended():
    """The base misses their last moves and they die, so only robot 1's journal has those."""
    schedule = Schedule(
        mission="tours",
        speeds=SLOW_VEHICLES,
        delay=0.05,
        crashes=(
            Crash(BASE, 2, 40),
            Crash(("robot", 1), 8, 45),
            Crash(("robot", 2), 8, inf),
            Crash(("robot", 3), 7, inf),
            Crash(("robot", 4), 8, inf),
        ),
    )
    assert check(schedule).moved > 0.4


def test_while_a_robot_on_a_tour_is_silent_the_others_drive_only_legs_that_the_base_knows():
    """When robot 3 is back, only the base can tell it where the others died."""
    schedule = Schedule(
        mission="tours",
        speeds=SLOW_VEHICLES,
        delay=0.05,
        crashes=(
            Crash(("robot", 3), 1, 20),
            Crash(BASE, 5, 20),
            Crash(("robot", 1), 10, inf),
            Crash(("robot", 2), 10, inf),
            Crash(("robot", 4), 10, inf),
        ),
    )
    assert check(schedule).moved > 0.4


def test_a_robot_that_loses_the_base_makes_no_move_that_the_base_has_not_heard_of():
    """Robot 1 goes on alone with the base, which then passes to the others."""
    schedule = Schedule(
        mission="circumcenter",
        speeds=(3.0, 3.0, 3.0, 3.0),
        delay=0.02,
        splits=(
            Split(0.1, 1.4, frozenset({("robot", 1), BASE})),
            Split(1.4, 25, frozenset({("robot", 1)})),
        ),
        patience=30,
    )
    assert check(schedule).moved > 0.4


def test_a_vehicle_that_hears_no_node_does_not_drive_home_past_robots_that_it_has_lost():
    """Robot 3 is cut off with the base, and last heard the others before their nodes moved them."""
    schedule = Schedule(
        mission="lawnmower",
        speeds=(1.0, 1.0, 1.0, 1.0),
        homes=CROSSED_HOMES,
        delay=0.02,
        splits=(Split(0.5, 100, frozenset({BASE, ("robot", 3)})),),
    )
    assert check(schedule).at_home == 0.75


def test_a_vehicle_in_a_split_network_does_not_drive_home_past_robots_that_it_has_lost():
    schedule = Schedule(
        mission="entropy",
        speeds=(1.11, 0.33, 0.32, 0.32),
        homes=CROSSED_HOMES,
        delay=0.2,
        splits=(Split(8, 64, frozenset({BASE, ("node", 3), ("robot", 3)})),),
    )
    assert check(schedule).moved > 0.4


def test_a_robot_that_restarts_after_its_last_sample_is_not_waited_for():
    """Robot 3 is late and would wait for robot 2, which waits for it before going home."""
    schedule = Schedule(
        mission="circumcenter",
        speeds=(1.0, 1.0, 1.0, 1.0),
        delay=0.02,
        crashes=(Crash(("robot", 3), 0.5, 8), Crash(("robot", 2), 4, 6)),
    )
    assert check(schedule).at_home == 1


@pytest.mark.slow
def test_a_robot_that_has_left_the_survey_is_not_due_in_the_roll_call():
    """One that is down to the end turns to its way home, and waits for the others to finish."""
    schedule = Schedule(
        mission="multicircumcenter",
        speeds=(2.5, 1.25, 1.75, 2.79),
        homes=((3.5, 0.5), (3.5, 3.0), (0.5, 3.0), (0.5, 0.5)),
        delay=0.02,
        splits=(
            Split(start=4.19, end=63.26, stations=frozenset({("robot", 2), ("robot", 3)})),
            Split(start=3.18, end=18.08, stations=frozenset({("base", 0), ("robot", 1)})),
        ),
        crashes=(
            Crash(station=("robot", 1), start=0.14, end=9.18),
            Crash(station=("robot", 4), start=0.52, end=12.51),
        ),
        events=(Event(step=2, number=2, fails=True),),
        patience=30.0,
        seed=11,
    )
    assert check(schedule).at_home == 1


@pytest.mark.timeout(60)
def test_the_wait_for_a_robot_that_blocks_a_stop_ends():
    """At these times, rounding would leave a rest of the wait too small to move the clock."""
    schedule = Schedule(
        mission="tours",
        delay=0.1,
        crashes=(Crash(("robot", 3), 2.8, inf),),
        patience=14,
    )
    assert check(schedule).moved > 0.4


@pytest.mark.parametrize("planner", ["average_variance", "entropy", "circumcenter"])
def test_delay_repeats_and_a_little_loss_change_no_sample(planner):
    radio = {"loss": 0.05, "duplicate": 0.3, "delay": 0.02}
    options = ONE_STEP_AHEAD if planner == "average_variance" else {"name": planner}
    clean = simulate(mission_file(planner=options))
    disturbed = simulate(mission_file(planner=options, simulation__network=radio))
    assert disturbed == pytest.approx(clean)


def test_neighbours_take_over_a_dead_nodes_cell_and_hand_it_back():
    events = [{"step": 3, "node": 2, "action": "fail"}, {"step": 7, "node": 2, "action": "recover"}]
    file = mission_file(planner=ONE_STEP_AHEAD, steps=14, simulation__events=events)
    transport = LocalTransport(file.mission, load_world(file))
    traffic = list(transport.run())
    table = as_table(published(traffic, Sample))
    assert_safe(file, table)
    legs = np.linalg.norm(np.diff(trajectories(file, table), axis=0), axis=-1)
    assert len(table) == 56 and legs[3:6, 3].min() > 0.3  # robot 4 starts in that cell
    absent = {s.step: s.nodes_absent for s in published(traffic, Status) if s.node == 1}
    assert (absent[2], absent[5], absent[13]) == (0, 1, 0)
    network = file.mission.network
    own = table[(network.owners(table[:, 2:4]) == 2) & (table[:, 0] < 14)]
    held = {(s.step, s.robot) for s in transport.actors["node", 2].node.samples}
    assert own[:, 0].min() == 1 and set(map(tuple, own[:, :2].tolist())) <= held


def test_a_lone_node_comes_back():
    events = [{"step": 3, "node": 1, "action": "fail"}, {"step": 6, "node": 1, "action": "recover"}]
    file = mission_file(
        planner=ONE_STEP_AHEAD, static_nodes={"count": 1}, steps=12, simulation__events=events
    )
    legs = np.linalg.norm(np.diff(trajectories(file, simulate(file)), axis=0), axis=-1)
    assert legs[3].max() == 0 and legs[-3:].min() > 0.3


def test_a_static_node_may_carry_a_sensor():
    file = mission_file(planner=ONE_STEP_AHEAD, sensors=[{"nodes": [2], "topic": "probe"}])
    table = simulate(file)
    assert table[table[:, 1] == 4 + 2, [[0], [2], [3]]].T.tolist() == [
        [step, 8, 2] for step in range(1, 6)
    ]
