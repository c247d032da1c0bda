"""A network that splits in two and heals, on the local transport."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from support import as_table, assert_safe, mission_file, published, trajectories

from sampling_planner.io.world import load_world
from sampling_planner.protocol.link import Wait
from sampling_planner.protocol.messages import RoundMessage, Sample, Status
from sampling_planner.simulation.fleet import IdealBody
from sampling_planner.simulation.local import LocalTransport
from sampling_planner.simulation.radio import Radio, Split

EAST = frozenset({("node", 2), ("robot", 2)})


def two_cells(steps, robots=((2, 3), (8, 3))):
    return mission_file(
        static_nodes__positions=[[2, 4], [8, 4]], robots__positions=np.array(robots), steps=steps
    )


def run_split(file, starts, seconds, side=EAST, patience=0.0):
    """The split begins with the first message that `starts`. Returns positions and statuses."""
    splits, traffic = [], []
    world = replace(load_world(file), radio=Radio(delay=0.01, splits=splits))
    transport = LocalTransport(file.mission, world, patience=patience)
    for outgoing in transport.run():
        traffic.append(outgoing)
        if not splits and starts(outgoing.message):
            splits.append(Split(transport.now, transport.now + seconds, side))
    table = as_table(transport.base.samples.values())
    assert_safe(file, table)
    # Those taken out of the base's range arrive later.
    assert len(table) == file.mission.planned_samples
    return trajectories(file, table), published(traffic, Status)


def at_step(step):
    return lambda message: isinstance(message, Sample) and message.step == step


def steps_in_place(positions):
    return np.all(np.diff(positions, axis=0) == 0, axis=-1).sum(axis=0).tolist()


@pytest.fixture
def driving_times(monkeypatch):
    """The seconds that each robot needs for a leg."""
    seconds, drive = {}, IdealBody.drive

    def slowly(body, *arguments):
        yield Wait(lambda: False, seconds[body._number])
        return (yield from drive(body, *arguments))

    monkeypatch.setattr(IdealBody, "drive", slowly)
    return seconds


def test_each_part_keeps_its_robots_moving_in_its_own_cell():
    positions, _ = run_split(two_cells(12), at_step(3), 60)
    assert np.all(np.linalg.norm(np.diff(positions[4:], axis=0), axis=-1) > 0.3)
    assert np.all(positions[4:, 0, 0] <= 4.8) and np.all(positions[4:, 1, 0] >= 5.2)


def test_a_split_at_any_message_of_a_step_costs_a_robot_one_move_at_most():
    file = two_cells(5)
    for cut in count():
        numbers = count()
        positions, statuses = run_split(
            file,
            lambda m, n=numbers, cut=cut: (
                isinstance(m, RoundMessage) and m.step == 2 and next(n) == cut
            ),
            60,
        )
        if not any(status.nodes_absent for status in statuses):
            break
        assert max(steps_in_place(positions)) <= 1, cut
    assert cut > 10


def test_the_part_that_is_behind_moves_while_it_catches_up(driving_times):
    driving_times |= {1: 2.0, 2: 5.0}
    positions, statuses = run_split(two_cells(30), at_step(3), 40)
    east = [status for status in statuses if status.node == 2]
    assert sum(status.fallbacks for status in east) > 4
    assert (east[-2].fallbacks, east[-2].nodes_absent) == (0, 0)
    assert max(steps_in_place(positions)) <= 1


def test_a_part_without_robots_waits_and_takes_its_cell_back(driving_times):
    driving_times |= {1: 5.0}
    file, alone = two_cells(20, robots=[(2, 3)]), frozenset({("node", 2)})
    positions, statuses = run_split(file, at_step(3), 40, alone, patience=900)
    absent = [status.nodes_absent for status in statuses if status.node == 1]
    assert max(absent) == 1 and not any(absent[-5:])
    assert steps_in_place(positions) <= [1]


def test_a_node_far_from_every_robot_does_not_wait_for_one():
    file = mission_file(
        region__polygon=[[0, 0], [40, 0], [40, 5], [0, 5]],
        static_nodes__positions=[[5, 2], [35, 2]],
        robots__positions=[[2, 2]],
    )
    traffic = LocalTransport(file.mission, load_world(file), patience=900).run()
    assert {(s.fallbacks, s.nodes_absent) for s in published(traffic, Status)} == {(0, 0)}
