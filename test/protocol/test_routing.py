"""The one table of routes, which both transports follow."""

import pytest
from support import ROOT, mission_file, tour_file
from timed_trials import timed_file

from sampling_planner.protocol.core import routing
from sampling_planner.ros.topics import (
    recorder_wiring,
    robots_wiring,
    static_node_wiring,
    vehicle_wiring,
)


def names(topics):
    return {topic.name for topic in topics}


@pytest.mark.parametrize(
    "make",
    [mission_file, tour_file, timed_file, lambda: mission_file(planner__name="circumcenter")],
)
def test_every_topic_has_a_publisher_and_a_subscriber(make):
    mission = make().mission
    wirings = [recorder_wiring(mission)]
    wirings += [vehicle_wiring(mission, robot) for robot in mission.robots]
    wirings += [static_node_wiring(mission, node) for node in mission.nodes]
    heard = names(topic for wiring in wirings for topic in wiring.subscriptions)
    said = names(topic for wiring in wirings for topic in wiring.publications)
    assert heard == said | ({"updates"} if mission.accepts_updates else set())


def test_ideal_robots_that_follow_nodes_hear_nothing_of_each_other():
    mission = mission_file().mission
    assert names(robots_wiring(mission, [1, 2]).subscriptions) == {"waypoints", "receipts"}
    more = names(vehicle_wiring(mission, 1).subscriptions) - {"waypoints", "receipts"}
    assert more == {"robot_states", "tour_states"}


def test_a_node_reads_its_own_inboxes_alone():
    inboxes = names(static_node_wiring(mission_file().mission, 2).subscriptions)
    assert {name.split("/")[0] for name in inboxes} == {"node_2"}


def test_the_docs_list_every_topic():
    page = (ROOT / "docs/protocol.md").read_text()
    tables = routing.WITH_NODES, routing.AMONG_PLANNING_ROBOTS, routing.ON_TOURS, routing.TIMED
    topics = {route.topic for table in tables for route in table.all}
    assert [t for t in topics if f"`{t}`" not in page and f"/{t}`" not in page] == []
