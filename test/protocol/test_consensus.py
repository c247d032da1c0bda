import numpy as np
import pytest
from support import mission_file, run_nodes

from sampling_planner.protocol.core.link import Link, StepFailed
from sampling_planner.protocol.nodes.broadcast import flood
from sampling_planner.protocol.nodes.consensus import CONSENSUS


def network_of(count):
    file = mission_file(
        model__space={"kernel": "spherical", "range": 0.3},
        robots__max_step=0.1,
        static_nodes={"count": count},
        one_step=True,
    )
    return file.mission.network


@pytest.mark.parametrize("name", CONSENSUS)
@pytest.mark.parametrize("count", [1, 2, 14])
@pytest.mark.parametrize(("operation", "reference"), [("total", np.sum), ("largest", np.max)])
def test_every_node_gets_the_same_bits_of_the_right_answer(name, count, operation, reference):
    network = network_of(count)
    parts = np.random.default_rng(0).normal(size=(count, 3, 2))

    def script(link):
        return getattr(CONSENSUS[name](network, link), operation)(parts[link.node - 1])

    results = run_nodes(network, script)
    assert results[0] == pytest.approx(reference(parts, axis=0), abs=1e-8)
    assert all(np.array_equal(result, results[0]) for result in results)


def test_an_exact_sum_sends_two_messages_per_link_of_the_tree():
    network = network_of(14)

    def script(link):
        yield from CONSENSUS["exact"](network, link).total(np.ones(1))
        return link.cost.messages

    assert sum(run_nodes(network, script)) == 2 * 13


def test_a_few_neighbours_sum_in_one_hop_to_the_bits_of_their_tree():
    network = mission_file().mission.network
    parts = np.random.default_rng(0).normal(size=(3, 1000)) * [[1], [1e8], [1e-3]]

    def script(link):
        agreement = CONSENSUS["exact"](network, link)
        directly = yield from agreement.total(parts[link.node - 1, :50])
        hops = link.cost.rounds
        by_the_tree = yield from agreement.total(parts[link.node - 1])
        return directly.tolist(), by_the_tree[:50].tolist(), hops, link.cost.rounds - hops

    expected = ((parts[0] + parts[1]) + parts[2])[:50].tolist()
    assert run_nodes(network, script) == [(expected, expected, 1, 2)] * 3


@pytest.mark.parametrize("count", [1, 2, 14])
def test_a_flood_brings_everything_to_everyone_in_as_many_rounds_as_the_longest_way(count):
    network = network_of(count)
    parts = [[float(node)] * (node % 3) for node in network.nodes]

    def script(link):
        news = yield from flood(network, link, np.array(parts[link.node - 1]))
        return [part.tolist() for part in news], link.cost.rounds

    assert run_nodes(network, script) == [(parts, network.diameter)] * count


def test_a_neighbour_that_never_answers_is_named():
    coroutine = CONSENSUS["average"](network_of(2), Link(1, 3.0)).total(np.ones(1))
    with pytest.raises(StepFailed, match="no Consensus came from 2"):
        list(coroutine)
