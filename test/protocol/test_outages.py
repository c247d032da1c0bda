"""Splits, silences and restarts, with robots that take time and with the field's patience."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from support import as_table, assert_safe, mission_file, published, simulate, trajectories
from timed_vehicles import WatchedStore

from sampling_planner.mission.radio import Radio, Split
from sampling_planner.protocol.core.link import Wait
from sampling_planner.protocol.core.messages import Action, RoundMessage, Sample, Status, Waypoint
from sampling_planner.protocol.core.timing import TIMING
from sampling_planner.simulation.fleet import IdealPlatform
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import Crash, LocalTransport

EAST = frozenset({("node", 2), ("robot", 2)})
ROBOTS = frozenset({("robot", 1), ("robot", 2)})


def two_cells(steps, robots=((2, 3), (8, 3))):
    return mission_file(
        static_nodes__positions=[[2, 4], [8, 4]],
        robots__positions=np.array(robots),
        steps=steps,
        one_step=True,
    )


def run(file, splits=(), starts=None, crashes=(), radio=Radio):
    """The splits' times count from the first message that `starts`, if there is such a test.

    Returns the positions, the statuses and the seconds that the mission took.
    """
    survey, begun, traffic = file.mission.survey, [] if starts else list(splits), []
    places = dict(zip(file.mission.robots, survey.starts, strict=True))
    transport = LocalTransport(
        file.mission,
        replace(load_world(file), radio=radio(delay=0.01, splits=begun)),
        lambda station: WatchedStore(survey, places, station[1]),
        crashes,
        patience=900,
    )
    for outgoing in transport.run():
        traffic.append(outgoing)
        if starts and not begun and starts(outgoing.message):
            now = transport.now
            begun += [Split(now + s.start, now + s.end, s.stations) for s in splits]
    table = as_table(transport.base.samples.values())
    assert_safe(file, table)
    # Those taken out of the base's range arrive later.
    assert len(table) == file.mission.planned_samples
    return trajectories(file, table), published(traffic, Status), transport.now


def at_step(step):
    return lambda message: isinstance(message, Sample) and message.step == step


def steps_in_place(positions):
    return np.all(np.diff(positions, axis=0) == 0, axis=-1).sum(axis=0).tolist()


@pytest.fixture
def driving_times(monkeypatch):
    """The seconds that each robot needs for a leg."""
    seconds, drive = {}, IdealPlatform.drive

    def slowly(platform, *arguments):
        yield Wait(lambda: False, seconds[platform._number])
        return (yield from drive(platform, *arguments))

    monkeypatch.setattr(IdealPlatform, "drive", slowly)
    return seconds


def test_each_part_of_a_split_keeps_its_robots_moving_in_its_own_cell():
    positions, _, _ = run(two_cells(12), [Split(0, 60, EAST)], at_step(3))
    assert np.all(np.linalg.norm(np.diff(positions[4:], axis=0), axis=-1) > 0.3)
    assert np.all(positions[4:, 0, 0] <= 4.8) and np.all(positions[4:, 1, 0] >= 5.2)


def test_a_split_at_any_message_of_a_step_costs_a_robot_one_move_at_most():
    def at_message(cut):
        numbers = count()
        return lambda m: isinstance(m, RoundMessage) and m.step == 2 and next(numbers) == cut

    for cut in count():
        positions, statuses, _ = run(two_cells(5), [Split(0, 60, EAST)], at_message(cut))
        if not any(status.nodes_absent for status in statuses):
            break
        assert max(steps_in_place(positions)) <= 1, cut
    assert cut > 10


def test_the_part_that_is_behind_moves_while_it_catches_up(driving_times):
    driving_times |= {1: 2.0, 2: 5.0}
    positions, statuses, _ = run(two_cells(30), [Split(0, 40, EAST)], at_step(3))
    east = [status for status in statuses if status.node == 2]
    assert sum(status.fallbacks for status in east) > 4
    assert (east[-2].fallbacks, east[-2].nodes_absent) == (0, 0)
    assert max(steps_in_place(positions)) <= 1


def test_a_part_without_robots_waits_and_takes_its_cell_back(driving_times):
    driving_times |= {1: 5.0}
    split = Split(0, 40, frozenset({("node", 2)}))
    positions, statuses, _ = run(two_cells(20, robots=[(2, 3)]), [split], at_step(3))
    absent = [status.nodes_absent for status in statuses if status.node == 1]
    assert max(absent) == 1 and not any(absent[-5:])
    assert max(steps_in_place(positions)) <= 1


def test_robots_that_return_on_both_sides_of_a_split_do_not_meet(driving_times):
    driving_times |= {1: 3.0, 2: 3.0}
    file = mission_file(
        region__polygon=[[0, 0], [6, 0], [6, 3], [0, 3]],
        static_nodes__positions=[[1, 1.5], [5, 1.5]],
        robots__positions=[[1, 1], [5, 2]],
        robots__min_separation=0.7,
        steps=25,
        one_step=True,
    )
    positions, _, _ = run(
        file,
        [Split(0, 6, ROBOTS), Split(5.5, 200, EAST)],
        lambda m: isinstance(m, Waypoint) and (m.step, m.action) == (3, Action.MOVE),
    )
    assert max(steps_in_place(positions)) <= 4


@pytest.mark.parametrize("seconds", [20, 70, 90])
def test_robots_that_lose_their_radio_go_on_as_soon_as_it_is_back(driving_times, seconds):
    driving_times |= {1: 5.0, 2: 5.0}
    positions, _, duration = run(two_cells(12), [Split(12, 12 + seconds, ROBOTS)])
    assert max(steps_in_place(positions)) <= 2 and duration < 11 * 5 + seconds + 30


def test_robots_wait_for_their_only_node(driving_times):
    driving_times |= {1: 5.0, 2: 5.0}
    file = mission_file(
        static_nodes={"count": 1}, robots__positions=[[2, 3], [8, 3]], steps=8, one_step=True
    )
    positions, _, _ = run(file, crashes=[Crash(("node", 1), 12, 130)])
    assert steps_in_place(positions) == [0, 0]


def test_a_robot_that_plans_for_itself_does_not_use_up_the_steps_out_of_range(driving_times):
    driving_times |= dict.fromkeys((1, 2, 3), 30.0)
    file = mission_file(
        planner={"name": "multicircumcenter", "starts": 1},
        robots__positions=[[1, 1], [5, 3], [9, 4]],
        steps=9,
    )
    _, statuses, _ = run(file, [Split(40, 100, frozenset({("robot", 3)}))])
    held = [status.node for status in statuses if status.fallbacks]
    assert set(held) == {3} and len(held) <= 3


def test_a_node_that_restarts_within_a_step_gets_its_samples_back():
    file = two_cells(14, robots=[(4, 3), (6, 3)])
    _, statuses, _ = run(file)
    for start in np.linspace(0.4, 0.6, 5):
        _, disturbed, _ = run(file, crashes=[Crash(("node", 2), start, start + 2)])
        held = [[s.samples_held for s in each if s.node == 2][-1] for each in (statuses, disturbed)]
        assert held[1] >= held[0] - 3, start


def test_two_nodes_that_hear_only_a_third_do_not_wait_in_every_step():
    class Shadowed(Radio):
        def connects(self, first, second, now):
            return {first, second} != {("node", 1), ("node", 2)} or now < 0.5

    _, statuses, seconds = run(mission_file(steps=8, one_step=True), radio=Shadowed)
    assert any(status.fallbacks for status in statuses) and seconds < 2 * TIMING.round_seconds


def test_a_node_stays_until_a_robot_has_left_its_cell_on_the_last_leg(monkeypatch):
    confirmed, drive = [], IdealPlatform.drive

    def slowly(platform, goal, permitted):
        yield Wait(lambda: False, 200 if platform._number == 1 else 1)
        confirmed.append(permitted())
        return (yield from drive(platform, goal))

    monkeypatch.setattr(IdealPlatform, "drive", slowly)
    positions, _, _ = run(two_cells(2, robots=[(4.5, 3), (1, 6.5)]))
    assert positions[-1, 0, 0] > 5 and confirmed == [True, True]


def test_a_node_far_from_every_robot_does_not_wait_for_one():
    file = mission_file(
        region__polygon=[[0, 0], [40, 0], [40, 5], [0, 5]],
        static_nodes__positions=[[5, 2], [35, 2]],
        robots__positions=[[2, 2]],
    )
    _, statuses, seconds = run(file)
    assert not any(status.fallbacks for status in statuses) and seconds < 30


def test_a_node_says_when_it_holds_robots_for_fear_of_a_split(caplog):
    events = [{"step": 1, "action": "fail", kind: 1} for kind in ("node", "robot")]
    file = mission_file(
        static_nodes__positions=[[2, 4], [8, 4]],
        robots__positions=[[1, 1], [2, 3]],
        simulation__events=events,
    )
    simulate(file)
    assert "node 2 holds the robots [2]" in caplog.text
