from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
import shapely
from support import mission_file, published, transport_for

from sampling_planner.planners.variance.horizon import search
from sampling_planner.protocol.core import messages
from sampling_planner.protocol.core.link import StepFailed
from sampling_planner.protocol.core.messages import Sample, Status
from sampling_planner.protocol.nodes.packing import PlanPacking, unbundled

RANGE, STEP, RADIO = 2.0, 1.0, 12.0


def wide_mission(**changes):
    return mission_file(
        region__polygon=[[0, 0], [32, 0], [32, 16], [0, 16]],
        model__space={"kernel": "spherical", "range": RANGE},
        static_nodes__positions=[[x, y] for x in (4, 12, 20, 28) for y in (4, 12)],
        static_nodes__radio_range=RADIO,
        robots={"count": 20, "max_step": STEP, "min_separation": 0.3},
        **changes,
        one_step=True,
    )


def nodes_of(transport):
    return {n: actor.node for (kind, n), actor in transport.actors.items() if kind == "node"}


def test_a_node_receives_nothing_from_beyond_its_range():
    file = wide_mission(steps=6)
    nodes = np.array(file.document.static_nodes.positions)
    transport = transport_for(file)
    traffic = list(transport.run())
    where = {(s.robot, s.step): (s.x, s.y) for s in published(traffic, Sample)}

    def gap(node, point):
        return shapely.box(*nodes[node - 1] - 4, *nodes[node - 1] + 4).distance(
            shapely.Point(point)
        )

    kinds = set()
    for message, node in traffic:
        if node is None:
            continue
        kinds.add(type(message).__name__)
        if not isinstance(message, messages.RoundMessage | messages.Heartbeat):
            assert gap(node, (message.x, message.y)) < 1e-9
            continue
        assert np.linalg.norm(nodes[message.node - 1] - nodes[node - 1]) <= RADIO
        for sample in getattr(message, "samples", []):
            assert gap(node, (sample.x, sample.y)) <= RANGE + 1e-9
        for track in getattr(message, "tracks", []):
            assert min(gap(node, end) for end in track.segment) <= RANGE + STEP + 1e-9
        for robot in getattr(message, "robots", []):
            assert gap(node, where[robot, message.step]) <= RANGE + STEP + 1e-9
    assert kinds >= {"Sample", "Roster", "TrialPoints", "TrialScores", "Gradient", "Consensus"}

    for number, node in nodes_of(transport).items():
        in_range = {
            key for key, point in where.items() if key[1] < 6 and gap(number, point) <= RANGE
        }
        assert {(sample.robot, sample.step) for sample in node.samples} == in_range
        assert 0 < len(in_range) < len(where) / 3


@pytest.mark.slow
def test_planned_samples_travel_no_farther_than_real_ones(monkeypatch):
    """But for the lanes that a small fleet starts from, which follow from the mission alone."""
    monkeypatch.setattr(search, "SEARCH", replace(search.SEARCH, max_robots_on_lanes=0))
    file = wide_mission(steps=4, planner__horizon=None)
    network, seen = file.mission.network, 0
    packing = PlanPacking(file.mission.survey)
    for message, node in transport_for(file).run():
        if isinstance(message, messages.RoundMessage):
            assert node in network.neighbours(message.node)
        points = []
        if isinstance(message, messages.PlanPoints):
            points = [np.column_stack([message.x, message.y])]
        if isinstance(message, messages.Consensus):
            with suppress(StepFailed):  # the others are sums
                points = [packing.unpacked(words).points for words in unbundled(message.values)]
        for some in points:
            gaps = shapely.distance(network.cells[node], shapely.points(some))
            assert np.all(gaps <= RANGE + STEP + 1e-9)
            seen += len(gaps)
    assert seen > 1000


def test_a_node_forgets_what_is_no_longer_correlated_in_time():
    transport = transport_for(
        wide_mission(steps=9, model__time={"kernel": "spherical", "range": 3})
    )
    statuses = published(transport.run(), Status)
    assert {sample.step for node in nodes_of(transport).values() for sample in node.samples} == {
        7,
        8,
    }
    assert sum(status.samples_collected for status in statuses if status.step == 9) == 180
