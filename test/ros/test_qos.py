"""Who can read what, and by which writer a message goes."""

from types import SimpleNamespace

import pytest
from rclpy.qos import QoSCompatibility, QoSProfile, ReliabilityPolicy, qos_check_compatible
from support import mission_file
from timed_trials import POND

from sampling_planner import msg
from sampling_planner.protocol.core.messages import Consensus, Heartbeat, Sample, Waypoint
from sampling_planner.ros.qos import LANES, Lanes, readers_qos, writer_qos
from sampling_planner.ros.topics import Topic, static_node_wiring, vehicle_wiring


def can_read(writer, reader):
    return qos_check_compatible(writer, reader)[0] != QoSCompatibility.ERROR


def of_kind(kind, topics):
    return next(topic for topic in topics if topic.kind is kind)


@pytest.mark.parametrize("changes", [{}, {"planner": {"name": "circumcenter"}}, POND])
def test_our_readers_and_a_default_subscriber_can_read_each_topic(changes):
    mission = mission_file(**changes).mission
    for topic in map(Topic, mission.routes.all):
        writer = writer_qos(topic, mission)
        assert all(can_read(writer, reader) for reader in readers_qos(topic, mission, True))
        assert can_read(writer, QoSProfile(depth=10)) == (topic.kind is not Heartbeat)


def test_nothing_that_a_step_waits_for_queues_behind_a_lost_message():
    mission = mission_file().mission
    inboxes = static_node_wiring(mission, 1).subscriptions
    orders = of_kind(Waypoint, vehicle_wiring(mission, 1).subscriptions)
    for topic in [*inboxes, orders]:
        kinds = {reader.reliability for reader in readers_qos(topic, mission, True)}
        assert ReliabilityPolicy.BEST_EFFORT in kinds
    (reader,) = readers_qos(of_kind(Sample, inboxes), mission, may_hear_twice=False)
    assert reader.reliability == ReliabilityPolicy.RELIABLE


def by_writer(kind, messages):
    """What each of a node's writers is given."""
    sent = []

    def create_publisher(*_, **__):
        sent.append([])
        return SimpleNamespace(publish=sent[-1].append)

    mission = mission_file().mission
    topic = of_kind(kind, static_node_wiring(mission, 1).publications)
    session = SimpleNamespace(node=SimpleNamespace(create_publisher=create_publisher))
    lanes = Lanes(topic, mission, session)
    for message in messages:
        lanes.publish(message)
    return sent


def test_rounds_in_a_row_go_by_different_writers():
    sent = by_writer(Consensus, [msg.Consensus(round=5 + later) for later in range(LANES)])
    assert [len(own) for own in sent] == [1] * LANES


def test_one_robots_orders_stay_in_order():
    orders = [msg.Waypoint(robot=robot, step=step) for step in (2, 3, 4) for robot in (1, 2)]
    sent = [[(order.robot, order.step) for order in own] for own in by_writer(Waypoint, orders)]
    assert sorted(filter(None, sent)) == [[(1, 2), (1, 3), (1, 4)], [(2, 2), (2, 3), (2, 4)]]
