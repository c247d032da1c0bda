import numpy as np
import pytest
from support import mission_file, run_nodes

from sampling_planner.protocol.core.link import Link, StepFailed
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


def test_a_neighbour_that_never_answers_is_named():
    coroutine = CONSENSUS["average"](network_of(2), Link(1, 3.0)).total(np.ones(1))
    with pytest.raises(StepFailed, match="no Consensus came from 2"):
        list(coroutine)
