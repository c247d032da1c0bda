"""The thesis's broadcast method, as a planner."""

from itertools import count

import numpy as np
import pytest
from support import as_table, assert_safe, mission_file, published, simulate, transport_for

from sampling_planner import InputError
from sampling_planner.planners.variance.horizon.whole_site import WholeSiteSearch
from sampling_planner.protocol.core.messages import Sample, Status
from sampling_planner.protocol.nodes import collective
from sampling_planner.protocol.nodes.broadcast import broadcast_cost, flood

CHAIN = {
    "region__polygon": [[0, 0], [30, 0], [30, 8], [0, 8]],
    "static_nodes__positions": [[5, 4], [15, 4], [25, 4]],
    "robots__positions": [[2, 2], [9.5, 3], [11, 5], [27, 4]],
    "steps": 4,
}


def run(file):
    traffic = list(transport_for(file).run())
    return published(traffic, Sample), published(traffic, Status)


@pytest.mark.parametrize(
    "changes",
    [{}, {"model__prior": {}, "model__time": {"kernel": "spherical", "range": 2}}],
    ids=["static", "changing and Bayesian"],
)
def test_a_chain_of_nodes_takes_the_samples_of_one_node_for_the_whole_region(changes):
    keys = CHAIN | changes
    samples, statuses = run(mission_file(**keys, planner={"name": "broadcast", "horizon": 1}))
    central = mission_file(**keys | {"static_nodes__positions": [[15, 4]]}, one_step=True)
    expected, its_statuses = run(central)
    assert as_table(samples) == pytest.approx(as_table(expected), abs=1e-3)
    for status in (status for status in statuses if status.step < 4):
        of_one_node = its_statuses[status.step - 1]
        assert status.samples_held == of_one_node.samples_held
        assert status.sigma_mean == pytest.approx(of_one_node.sigma_mean, rel=1e-2)


def test_its_floods_cost_what_compare_counts_for_other_planners(monkeypatch):
    spent = []

    def counted(network, link, own):
        before = np.array([link.cost.rounds, link.cost.messages, link.cost.bytes])
        news = yield from flood(network, link, own)
        spent.append([link.cost.rounds, link.cost.messages, link.cost.bytes] - before)
        return news

    monkeypatch.setattr(collective, "flood", counted)
    file = mission_file(**CHAIN, planner={"name": "broadcast", "horizon": 1})
    cost = broadcast_cost(file.mission, list(set(run(file)[0])))
    rounds, messages, payload = np.sum(spent, axis=0)
    assert (rounds / 3, messages) == (cost.rounds, cost.messages)
    assert payload == pytest.approx(cost.bytes, rel=0.2)


def test_nodes_that_come_to_different_plans_all_drive_the_first_nodes(monkeypatch):
    file = mission_file(**CHAIN, planner={"name": "broadcast"})
    plans = []
    searches = count()

    def differently(self):
        """As rounding would, it sends every node's search another way."""
        here = self._here((yield from self._mend()))
        (plan,) = yield from self._roll_out([here], self._alone, next(searches))
        plans.append(plan)
        return plan

    monkeypatch.setattr(WholeSiteSearch, "run", differently)
    table = simulate(file)
    assert_safe(file, table)
    assert len(plans) == 3
    assert sum(np.allclose(table[:, :4], plan.rows, atol=1e-5) for plan in plans) == 1


def test_the_samples_of_a_dead_nodes_cell_are_not_forgotten():
    events = [{"step": 3, "node": 3, "action": "fail"}]
    keys = CHAIN | {"steps": 6, "simulation__events": events}
    samples, statuses = run(mission_file(**keys, planner={"name": "broadcast", "horizon": 1}))
    (last,) = [status for status in statuses if (status.node, status.step) == (1, 5)]
    assert last.samples_held == len({sample.id for sample in samples if sample.step <= 5})


def test_a_mission_with_a_duration_is_refused():
    with pytest.raises(InputError, match="broadcast cannot plan for a duration"):
        mission_file(planner={"name": "broadcast"}, steps=None, duration=60, robots__speed=1)
