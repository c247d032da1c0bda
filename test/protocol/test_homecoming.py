"""Vehicles that take time: their way home, their batteries and their clocks."""

import itertools
import math

import numpy as np
import pytest
from support import as_sites, mission_file, published, tour_file, transport_for
from timed_vehicles import Trial

from sampling_planner.api.tours import plan_tours
from sampling_planner.mission.radio import Radio, Split
from sampling_planner.planners.variance import planner as average_variance
from sampling_planner.protocol.core.messages import Sample, Status
from sampling_planner.protocol.core.platform import Home
from sampling_planner.reporting.assessment import Assessment
from sampling_planner.reporting.real_samples import as_measured, pace_notice
from sampling_planner.reporting.timeline import in_stages, prove_samples
from sampling_planner.simulation.local import Crash

POND = {
    "region": {
        "polygon": [[0, 0], [40, 0], [40, 30], [0, 30]],
        "holes": [[[16, 8], [24, 8], [24, 22], [16, 22]]],
    },
    "model__space": {"kernel": "matern32", "length_scale": 10.0},
    "robots": {
        "positions": [[6, 6], [34, 6], [34, 24], [6, 24]],
        "max_step": 6,
        "min_separation": 2,
    },
}
PLANNERS = ["average_variance", "circumcenter", "tours"]


def pond(planner, **changes):
    if planner != "tours":
        nodes = {"positions": [[10, 15], [30, 15]]}
        return mission_file(
            **POND | changes, planner__name=planner, static_nodes=nodes, one_step=True
        )
    file = tour_file({"max_variance": 0.8}, **POND | changes)
    plan_tours(file, progress=False)
    return file


def launch_from(trial, places):
    for vehicle, place in zip(trial.vehicles.values(), places, strict=True):
        vehicle.home = Home(np.array(place, dtype=float), is_pad=False)


@pytest.mark.parametrize("planner", PLANNERS)
def test_vehicles_cross_the_pond_to_their_homes_over_a_poor_radio(planner):
    file = pond(planner)
    for seed in range(3):
        trial = Trial(file, seed=seed, radio=Radio(loss=0.2, delay=0.1))
        launch_from(trial, np.roll(file.mission.survey.starts, 1 + seed, axis=0))
        trial.run()
        assert max(trial.ways_from_home().values()) < 1e-6
        assert not trial.base.stranded


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.slow
def test_vehicles_from_one_dock_on_the_shore_moor_side_by_side(planner):
    trial = Trial(pond(planner))
    launch_from(trial, [[-2, 15]] * 4)
    trial.run()
    assert max(trial.ways_from_home().values()) < 9 and not trial.base.stranded


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_vehicle_that_died_on_its_leg_is_given_a_wide_berth(planner):
    file = pond(planner)
    trial = Trial(file, crashes=[Crash(("robot", 2), 8, math.inf)])
    launch_from(trial, [[38, 2], [34, 6], [38, 8], [26, 2]])
    trial.run()
    assert all(trial.ways_from_home()[n] < 6 for n in (1, 3, 4))


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_vehicle_whose_sensor_dies_leaves_the_work_to_others_and_goes_home(planner):
    trial = Trial(file := pond(planner))
    trial.vehicles[2].sensor_dies_at = 3
    trial.run()
    samples = list(trial.base.samples.values())
    assert trial.base.faults == {2: "the sensor has fallen silent"}
    assert max(trial.ways_from_home().values()) < 1e-6
    if planner == "tours":
        assert prove_samples(file.mission.method.task, samples).holds
    else:
        assert [sum(s.robot == n for s in samples) for n in (1, 3, 4)] == [5] * 3


def test_a_vehicle_that_gave_up_is_not_taken_for_lost_when_a_node_is_dead_too():
    trial = Trial(pond("average_variance", steps=8), crashes=[Crash(("node", 2), 3, math.inf)])
    trial.vehicles[1].sensor_dies_at = 2
    trial.run()
    assert not trial.base.stranded and max(trial.ways_from_home().values()) < 1e-6


def lone_tour(**robots):
    file = tour_file(
        {"max_variance": 0.8},
        region__polygon=[[0, 0], [40, 0], [40, 30], [0, 30]],
        model__space={"kernel": "matern32", "length_scale": 10.0},
        robots={"positions": [[20, 15]], "speed": 1.0} | robots,
    )
    plan_tours(file, progress=False)
    return file


def test_a_slow_vehicle_is_home_within_its_endurance_and_waits_for_each_battery():
    trial = Trial(file := lone_tour(endurance=110), speed=0.5)
    messages = trial.run()
    vehicle = trial.vehicles[1]
    began, ended, places = map(np.array, zip(*vehicle.batteries, strict=True))
    back_at = vehicle.log[-1][0]
    assert np.max(np.append(began, back_at) - np.append(0, ended)) <= 110
    assert np.array_equal(places, np.tile([20, 15], (len(places), 1)))
    assert prove_samples(file.mission.method.task, list(trial.base.samples.values())).holds
    (status,) = (message for message in messages if isinstance(message, Status))
    assert status.elapsed == pytest.approx(back_at, abs=0.01)


def test_a_vehicle_that_cannot_get_home_does_not_count_as_recharged():
    trial = Trial(lone_tour(endurance=70))
    vehicle = trial.vehicles[1]
    vehicle.is_barred = lambda goal: goal.tolist() == [20, 15]
    trial.run()
    assert not vehicle.batteries and trial.base.stranded == [1]
    assert 0 < max(sample.elapsed for sample in trial.base.samples.values()) < 70


def test_a_changing_field_is_planned_and_mapped_by_the_real_times(monkeypatch):
    sites, plan = {}, average_variance.OneStepPlanner.next_points

    def watched(planner, situation, collective):
        sites[situation.step] = situation.samples.sites
        return plan(planner, situation, collective)

    monkeypatch.setattr(average_variance.OneStepPlanner, "next_points", watched)
    file = pond("average_variance", model__time={"kernel": "exponential", "length_scale": 30.0})
    trial = Trial(file, speed=0.2)
    trial.run()
    samples = sorted(trial.base.samples.values(), key=lambda sample: (sample.step, sample.robot))
    times = np.array([sample.elapsed for sample in samples])
    assert [sample.time for sample in samples[::4]] == [1, 2, 3, 4, 5] and times.max() > 100
    assert np.sort(4 - sites[4].times) == pytest.approx(
        np.sort(times[:16].max() - times[:16]), abs=0.5
    )

    survey, measured = as_measured(file.mission.survey, samples)
    maps, model = Assessment(survey, measured, None).maps, survey.model
    taken = np.array([(s.x, s.y, s.elapsed) for s in samples])
    asked = np.append(maps.grid.points[0], times.max())[None]
    across = model.covariance(as_sites(taken), as_sites(asked))[:, 0]
    weights = np.linalg.solve(
        model.covariance(as_sites(taken), as_sites(taken)) + model.noise_ratio * np.eye(20), across
    )
    assert maps.variance[maps.grid.inside][0] == pytest.approx(
        model.variance * (1 - weights @ across)
    )
    assert "step_duration is 1" in pace_notice(survey)


@pytest.mark.parametrize("planner", PLANNERS[:2])
@pytest.mark.slow
def test_a_robot_that_gave_up_and_then_loses_the_radio_does_not_end_the_survey(planner):
    dropout = Split(30, 36, frozenset({("robot", 2)}))
    trial = Trial(pond(planner, steps=12), speed=0.2, radio=Radio(delay=0.01, splits=[dropout]))
    trial.vehicles[2].sensor_dies_at = 1
    trial.run()
    assert len(trial.base.samples) == 36 and max(trial.ways_from_home().values()) < 1e-6


def test_a_robot_that_is_back_too_late_for_the_survey_goes_home_with_the_others():
    trial = Trial(file := pond("average_variance"), crashes=[Crash(("robot", 2), 16, 42)])
    launch_from(trial, np.roll(file.mission.survey.starts, 2, axis=0))
    trial.run()
    assert max(trial.ways_from_home().values()) < 1e-6


def test_robots_wait_for_as_long_as_a_pilot_holds_one_in_their_way():
    canal = {"polygon": [[0, 0], [60, 0], [60, 1.5], [0, 1.5]]}
    robots = {"positions": [[40, 0.7], [50, 0.7]], "max_step": 1, "min_separation": 2}
    trial = Trial(pond("stationary", region=canal, robots=robots, steps=1))
    launch_from(trial, [[2, 0.7], [12, 0.7]])
    trial.vehicles[1].held_for = 600
    trial.run()
    assert max(trial.ways_from_home().values()) < 1e-6


def test_ideal_robots_end_their_tours_though_vehicles_would_need_more_room_at_home():
    vehicles = [{"type": "differential", "tracking_error": 3}]
    robots = {"positions": [[5, 5], [12, 5]], "min_separation": 3}
    file = pond("tours", robots=robots, vehicles=vehicles, sensors=[{"topic": "any"}])
    messages = list(itertools.islice(transport_for(file).run(), 20_000))
    assert len(published(messages, Status)) == 2 and len(messages) < 20_000


def test_a_tour_that_ends_after_its_first_real_sample_is_mapped():
    sample = Sample(1, 1, 9.0, 20, 15, 1.0, elapsed=9.0, unix_time=1e9)
    survey, samples, _ = in_stages(*as_measured(lone_tour().mission.survey, [sample]))
    assert 0 < Assessment(survey, samples, None).max_variance <= survey.model.variance


@pytest.mark.parametrize("planner", PLANNERS)
def test_the_base_learns_of_an_end_and_a_fault_that_came_while_it_was_down(planner):
    def trial_with(crashes):
        lone = {"positions": [[6, 6]], "max_step": 6}
        trial = Trial(pond(planner, robots=lone), crashes=crashes)
        trial.vehicles[1].sensor_dies_at = 2
        return trial

    undisturbed = trial_with([])
    messages = (message for message, _ in undisturbed.transport.run())
    next(message for message in messages if getattr(message, "finished", False))
    ended = undisturbed.transport.now
    trial = trial_with([Crash(("base", 0), ended - 0.5, ended + 5)])
    trial.run()
    assert trial.base.states[1].finished and list(trial.base.faults) == [1]
