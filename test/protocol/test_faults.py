"""Lossy radios and dead nodes, on the local transport."""

import numpy as np
import pytest
from fault_schedules import check_seeds
from support import as_table, assert_safe, mission_file, published, simulate, trajectories

from sampling_planner.protocol.core.messages import Sample, Status
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport


def test_some_random_schedules():
    assert check_seeds(range(24)) > 0.4


def test_a_restarted_robot_on_a_tour_knows_where_the_others_ended():
    """In these, the base is down while the others make their last moves."""
    assert check_seeds([713, 1037, 1445, 1653]) > 0.4


def test_a_robot_that_loses_the_base_makes_no_move_that_the_base_has_not_heard_of():
    assert check_seeds([1432]) > 0


def test_the_wait_for_a_robot_that_blocks_a_stop_ends():
    assert check_seeds([429, 1269]) > 0


@pytest.mark.slow
@pytest.mark.parametrize("first", range(24, 216, 48))
def test_many_random_schedules(first):
    """Safety alone would be met by robots that never move."""
    assert check_seeds(range(first, first + 48)) > 0.4


@pytest.mark.parametrize("planner", ["average_variance", "entropy", "circumcenter"])
def test_delay_repeats_and_a_little_loss_change_no_sample(planner):
    radio = {"loss": 0.05, "duplicate": 0.3, "delay": 0.02}
    clean = simulate(mission_file(planner__name=planner))
    assert simulate(
        mission_file(planner__name=planner, simulation__network=radio)
    ) == pytest.approx(clean)


def test_neighbours_take_over_a_dead_nodes_cell_and_hand_it_back():
    events = [{"step": 3, "node": 2, "action": "fail"}, {"step": 7, "node": 2, "action": "recover"}]
    file = mission_file(steps=14, simulation__events=events)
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
    file = mission_file(static_nodes={"count": 1}, steps=12, simulation__events=events)
    legs = np.linalg.norm(np.diff(trajectories(file, simulate(file)), axis=0), axis=-1)
    assert legs[3].max() == 0 and legs[-3:].min() > 0.3


def test_a_static_node_may_carry_a_sensor():
    file = mission_file(sensors=[{"nodes": [2], "topic": "probe"}])
    table = simulate(file)
    assert table[table[:, 1] == 4 + 2, [[0], [2], [3]]].T.tolist() == [
        [step, 8, 2] for step in range(1, 6)
    ]
