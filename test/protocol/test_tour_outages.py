"""Tours with vehicles that take time, and with the field's patience."""

import math
from dataclasses import replace

import pytest
from support import assert_claims_are_safe, tour_file

from sampling_planner.api.tours import plan_tours
from sampling_planner.mission.radio import Radio, Split
from sampling_planner.protocol.core.link import Wait
from sampling_planner.protocol.core.messages import TourState
from sampling_planner.reporting.timeline import prove_samples
from sampling_planner.simulation.fleet import IdealPlatform
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport

# Two rooms, which one robot in the neck between them cuts apart.
BELL = [[0, 0], [20, 0], [20, 9], [32, 9], [32, 0], [52, 0]]
BELL += [[x, 20 - y] for x, y in reversed(BELL)]


def planned(polygon, count, depot):
    file = tour_file(
        region__polygon=polygon,
        model__space={"kernel": "gaussian", "length_scale": 8.0},
        robots__count=count,
        robots__depot=depot,
        robots__min_separation=2.0,
    )
    plan_tours(file, progress=False)
    return file


@pytest.fixture
def drive(monkeypatch):
    """Runs a mission. Robot 2 is out of range for `seconds` from its first state that `starts`."""
    arrive = IdealPlatform.drive

    def slowly(platform, goal, permitted=None):
        yield Wait(lambda: False, math.dist(platform.position, goal))
        return (yield from arrive(platform, goal))

    def run(file, seconds=0, starts=lambda state: False):
        splits, states = [], []
        world = replace(load_world(file), radio=Radio(delay=0.01, splits=splits))
        transport = LocalTransport(file.mission, world, patience=900)
        monkeypatch.setattr(IdealPlatform, "clock", property(lambda _: transport.now))
        for state, _ in transport.run():
            if not isinstance(state, TourState):
                continue
            states.append(state)
            if state.robot == 2 and not splits and starts(state):
                now = transport.now
                splits.append(Split(now, now + seconds, frozenset({("robot", 2)})))
        assert_claims_are_safe(file, states)
        assert len(splits) == bool(seconds)
        return list(transport.base.samples.values()), transport.now

    monkeypatch.setattr(IdealPlatform, "is_ideal", False)
    monkeypatch.setattr(IdealPlatform, "drive", slowly)
    return run


def places(samples):
    return sorted([sample.x, sample.y] for sample in samples)


@pytest.mark.slow
def test_stops_behind_a_silent_robot_wait_for_its_return(drive):
    file = planned(BELL, 4, [4, 10])
    samples, _ = drive(file, 60, lambda state: 21 < state.x < 31)
    assert places(samples) == sorted(file.mission.tours.design.points.tolist())


@pytest.mark.slow
def test_a_robot_keeps_its_own_stops_after_a_short_silence(drive):
    file = planned([[0, 0], [70, 0], [70, 50], [0, 50]], 2, [4, 4])
    _, undisturbed = drive(file)
    samples, seconds = drive(file, 15, lambda state: state.step == 2)
    assert prove_samples(file.mission.method.task, samples).holds
    assert seconds < undisturbed + 30


@pytest.mark.slow
def test_robots_that_cannot_pass_each_other_leave_their_stops_to_the_one_ahead(drive):
    file = planned([[0, 0], [80, 0], [80, 1.5], [0, 1.5]], 3, [2, 0.7])
    samples, _ = drive(file)
    assert prove_samples(file.mission.method.task, samples).holds
