"""Plans as flat arrays of floats."""

import numpy as np
import pytest
from support import mission_file

from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.protocol.core.link import StepFailed
from sampling_planner.protocol.nodes.packing import HALF_WORD, PlanPacking, bundled, unbundled


@pytest.fixture(scope="module")
def packing():
    return PlanPacking(mission_file(steps=9).mission.survey)


def test_a_plan_with_gaps_and_doubles_arrives_as_its_sender_rounds_it(packing):
    steps = np.array([1, 2, 3, 7, 8, 9, 2, 2, 3])
    robots = np.array([1, 1, 1, 1, 1, 4, 3, 3, 3])
    plan = Itinerary.joined(
        Itinerary(np.random.default_rng(0).uniform(0, 8, (9, 2)), steps, robots)
    )
    words = packing.packed(plan)
    arrived = packing.unpacked(words)
    assert arrived.rows == pytest.approx(plan.rows, abs=1e-7)
    assert np.array_equal(arrived.rows, packing.rounded(plan).rows)
    assert np.array_equal(arrived.rows, packing.rounded(arrived).rows)
    assert len(words) == 9 + 5
    assert len(packing.unpacked(packing.packed(Itinerary()))) == 0


@pytest.mark.parametrize(
    "words",
    [[5], [np.nan], [-HALF_WORD - 1, np.inf], [-5 * HALF_WORD - 1, 0], [-HALF_WORD - 9, 0, 0]],
)
def test_what_is_no_plan_of_the_mission_fails_the_step(packing, words):
    with pytest.raises(StepFailed):
        packing.unpacked(np.array(words, dtype=float))


def test_arrays_of_any_length_share_a_message():
    values = bundled([np.array([1.5, -2]), np.empty(0), np.array([np.inf])])
    assert [part.tolist() for part in unbundled(values, 3)] == [[1.5, -2], [], [np.inf]]
    for wrong in (values[:-1], values[:3], values[:0], np.array([np.nan]), np.array([-1.0])):
        with pytest.raises(StepFailed, match="wrong size"):
            unbundled(wrong, 3)
