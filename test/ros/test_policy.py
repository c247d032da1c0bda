"""The SROS 2 policy against the topics that the processes use."""

from fnmatch import fnmatchcase
from xml.etree import ElementTree

import pytest
from support import ROOT, mission_file, tour_file
from timed_trials import timed_file

from sampling_planner.ros.topics import recorder_wiring, static_node_wiring, vehicle_wiring

POLICY = ElementTree.parse(ROOT / "config/sros2_policy.xml")


def allows(role, action, name):
    patterns = POLICY.findall(f".//profile[@node='{role}']/topics[@{action}='ALLOW']/topic")
    return any(fnmatchcase(name, pattern.text) for pattern in patterns)


@pytest.mark.parametrize(
    "make",
    [mission_file, tour_file, timed_file, lambda: mission_file(planner__name="circumcenter")],
)
def test_each_process_may_use_its_topics(make):
    mission = make().mission
    wirings = {"robot_agent": vehicle_wiring(mission, 1), "recorder": recorder_wiring(mission)}
    if mission.nodes:
        wirings["static_node"] = static_node_wiring(mission, 1)
    for role, (heard, said) in wirings.items():
        assert [t.name for t in heard if not allows(role, "subscribe", t.name)] == []
        assert [t.name for t in said if not allows(role, "publish", t.name)] == []


def test_the_standard_topics_are_allowed_and_the_operator_may_read_all():
    for role in "static_node", "robot_agent", "recorder", "operator":
        assert all(
            allows(role, "publish", t) for t in ("/rosout", "/diagnostics", "/parameter_events")
        )
        assert allows(role, "subscribe", "/clock")
    assert allows("recorder", "publish", "/tf_static") and allows(
        "recorder", "subscribe", "/diagnostics"
    )
    assert allows("robot_agent", "subscribe", "/tf")
    read = ["/rosout", "/tf", "/tf_static", "/diagnostics", "samples", "view/markers"]
    assert all(allows("operator", "subscribe", topic) for topic in read)


@pytest.mark.parametrize(
    ("topic", "roles"),
    [
        ("commands", {"operator"}),
        ("updates", {"operator"}),
        ("waypoints", {"static_node", "robot_agent"}),
        ("path_orders", {"static_node"}),
        ("robot_1/cmd_vel", {"robot_agent"}),
    ],
)
def test_who_may_command_a_robot(topic, roles):
    everyone = [profile.get("node") for profile in POLICY.iter("profile")]
    assert {role for role in everyone if allows(role, "publish", topic)} == roles
