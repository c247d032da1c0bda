"""Samples are told apart by their source and sequence."""

from support import mission_file, transport_for

from sampling_planner.model.readings import PRIOR_SOURCE
from sampling_planner.planners.variance.planner import OneStepPlanner


def test_prior_samples_have_ids_of_their_own_and_come_first(monkeypatch):
    situations = {}
    plan = OneStepPlanner.next_points

    def watched(planner, situation, collective):
        situations[situation.step] = situation
        return plan(planner, situation, collective)

    monkeypatch.setattr(OneStepPlanner, "next_points", watched)
    file = mission_file(
        planner={"horizon": 1},
        static_nodes={"count": 1},
        robots__positions=[[1, 1], [5, 3]],
        prior_samples={"points": [[x, 2, 0, 0.5] for x in (2, 4, 6)]},
        sensors=[{"nodes": [1], "topic": "probe"}],
        steps=3,
    )
    transport = transport_for(file)
    list(transport.run())
    prior = [(PRIOR_SOURCE, row) for row in range(3)]
    taken = [(source, step) for step in (1, 2, 3) for source in (1, 2, 3)]
    assert situations[2].sample_ids == prior + taken[:6]
    assert situations[2].sample_steps.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert set(transport.base.samples) == set(taken)
