from dataclasses import asdict, fields

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from support import ROOT, mission_file, transport_for
from timed_trials import POND

from sampling_planner import msg
from sampling_planner.planners.on_robots import Replan
from sampling_planner.protocol.core import messages
from sampling_planner.ros.conversion import from_ros, to_ros


def test_each_message_file_has_the_fields_of_its_class():
    paths = list((ROOT / "msg").glob("*.msg"))
    assert paths
    for path in paths:
        expected = [field.name for field in fields(getattr(messages, path.stem))]
        assert list(getattr(msg, path.stem).get_fields_and_field_types()) in (
            expected,
            [*expected, "mission"],
        )
    assert [getattr(msg.CrewView, level.name) for level in Replan] == list(Replan)
    assert {a.name: a.value for a in messages.Action} == {
        name: getattr(msg.Waypoint, name) for name in ("MOVE", "HOLD", "WAIT")
    }


@pytest.mark.parametrize(
    "changes",
    [
        {"model__prior": {}},
        {"planner": {"name": "multicircumcenter", "starts": 1}},
        POND | {"duration": 40, "simulation__events": [{"time": 3, "robot": 2, "action": "fail"}]},
    ],
)
def test_a_missions_traffic_survives_serialisation_to_the_bit(changes):
    for message, _ in transport_for(mission_file(**{"steps": 2} | changes)).run():
        sent = to_ros(message)
        received = from_ros(deserialize_message(serialize_message(sent), type(sent)))
        np.testing.assert_equal(asdict(received), asdict(message))
