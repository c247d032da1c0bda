"""Fleets whose robots differ in their step limit, speed or endurance."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import mission_file, published, tour_file

from sampling_planner.api.tours import plan_tours
from sampling_planner.mission.events import Event
from sampling_planner.problem.limits import FleetLimits
from sampling_planner.protocol.core.messages import Action, Sample, Status, TourState, Waypoint
from sampling_planner.protocol.core.store import MemoryStore
from sampling_planner.runtime.actors import build_robot
from sampling_planner.simulation.fleet import IdealPlatform
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport


def with_limits(file, robot, **changes):
    """The file's mission, in which one robot has other limits than it was planned with."""
    mission = file.mission
    robots = list(mission.survey.limits.robots)
    robots[robot - 1] = replace(robots[robot - 1], **changes)
    return replace(mission, survey=replace(mission.survey, limits=FleetLimits(tuple(robots))))


def planned(**changes):
    file = tour_file(**changes)
    plan_tours(file, progress=False)
    return file


def run(file, mission, events=()):
    """Returns the traffic, and the lengths of each robot's legs."""
    transport = LocalTransport(mission, replace(load_world(file), events=events))
    traffic = list(transport.run())
    legs = {}
    for robot in mission.robots:
        moves = [r["move"] for r in transport.stores["robot", robot].records if "move" in r]
        legs[robot] = [math.dist(move[:2], move[2:]) for move in moves]
    return traffic, legs


@pytest.mark.parametrize("planner", ["average_variance", "circumcenter", "tours"])
def test_each_robot_keeps_to_its_own_step_limit(planner, caplog):
    if planner == "tours":
        file = planned(robots__max_step=1.2)
    else:
        file = mission_file(planner={"name": planner, "horizon": 1})
    _, legs = run(file, with_limits(file, 1, max_step=0.3))
    assert 0.29 < max(legs.pop(1)) <= 0.3
    assert max(map(max, legs.values())) > 0.6
    assert "refuses" not in caplog.text


@pytest.mark.parametrize(("max_step", "x"), [(0.3, 1.0), (0.6, 1.5)])
def test_a_robot_checks_a_waypoint_against_its_own_limit(max_step, x):
    file = mission_file()
    mission = with_limits(file, 1, max_step=max_step)
    actor = build_robot(mission, 1, IdealPlatform(load_world(file), 1), MemoryStore(), 0.0)
    actor.advance(0.0)
    actor.receive(Waypoint(1, 1, 2, Action.MOVE, 1.5, 1.0))
    (sample,) = published(actor.advance(0.0), Sample)
    assert sample.x == x


def test_each_robot_on_a_tour_takes_the_time_of_its_own_speed():
    file = planned()
    traffic, legs = run(file, with_limits(file, 2, speed=0.25))
    statuses = {status.node: status for status in published(traffic, Status)}
    for robot, speed in ((1, 1.0), (2, 0.25)):
        measuring = 2.0 * statuses[robot].samples_collected
        assert statuses[robot].elapsed == pytest.approx(sum(legs[robot]) / speed + measuring)


@pytest.mark.slow
def test_a_robot_that_takes_over_keeps_to_its_own_endurance_at_its_own_speed():
    file = planned()
    mission = with_limits(file, 2, speed=0.5, endurance=60)
    traffic, _ = run(file, mission, [Event(1, 1, True)])
    states = published(traffic, TourState)
    at_home = [s.clock for s in states if s.robot == 2 and np.allclose(s.claim[1], [1, 1])]
    assert len(set(at_home)) > 3 and np.diff(at_home).max() <= 60 + 1e-6
    assert len(published(traffic, Sample)) == mission.planned_samples


def test_a_faster_robot_takes_over_more_stops_so_that_both_end_together():
    file = planned(planner={"max_variance": 0.1}, robots__count=3, robots__measurement_time=0.0)
    traffic, _ = run(file, with_limits(file, 3, speed=1.5), [Event(1, 1, True)])
    statuses = {status.node: status for status in published(traffic, Status)}
    assert statuses[3].samples_collected > 1.3 * statuses[2].samples_collected
    assert statuses[3].elapsed == pytest.approx(statuses[2].elapsed, rel=0.2)
