"""Messages that cannot be right."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import mission_file, transport_for

from sampling_planner.protocol.core.messages import Heartbeat, RobotState, Roster, Sample, Waypoint
from sampling_planner.protocol.core.validator import MessageValidator

FILE = mission_file(steps=3, simulation__network={"loss": 0.2}, one_step=True)
VALIDATOR = MessageValidator(FILE.mission)
TRAFFIC = [message for message, _ in transport_for(FILE).run()]
SAMPLE = Sample(1, 1, 1.0, 2.0, 2.0, 0.5)


@pytest.mark.parametrize("planner", ["average_variance", "entropy", "multicircumcenter"])
def test_a_missions_own_traffic_passes(planner):
    file = mission_file(
        planner={"name": planner, "starts": 1},
        steps=3,
        simulation__network={"loss": 0.2},
        one_step=True,
    )
    validator = MessageValidator(file.mission)
    assert {validator.objection(message) for message, _ in transport_for(file).run()} == {None}


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (replace(SAMPLE, robot=99), "unknown sender"),
        (replace(SAMPLE, value=float("nan")), "not a number"),
        (replace(SAMPLE, x=1e6), "impossible position"),
        (replace(SAMPLE, step=4000), "impossible step"),
        (RobotState(1, 1, 2.0, 2.0, 2.0, -1e5), "impossible position"),
        (Waypoint(9, 1, 2, 0, 1.0, 1.0), "unknown sender"),
        (Roster(1, 1, 0, 1, [replace(SAMPLE, y=float("inf"))], []), "not a number"),
        (Heartbeat(1, 2, 1, 0, 0, 0, 0, np.zeros(5000, dtype=int)), "absurd size"),
    ],
)
def test_a_wrong_message_is_rejected_with_its_reason(message, reason):
    assert VALIDATOR.objection(message) == reason


@settings(max_examples=60)
@given(st.data())
def test_no_message_that_passes_can_crash_or_stall_a_mission(data):
    original = data.draw(st.sampled_from(TRAFFIC))
    name = data.draw(
        st.sampled_from([k for k, v in vars(original).items() if not isinstance(v, list)])
    )
    old = getattr(original, name)
    numbers = st.integers(0, 8) | st.integers(0, 2**32 - 1)
    if isinstance(old, np.ndarray):
        new = np.array(
            data.draw(st.lists(st.floats() if old.dtype.kind == "f" else numbers, max_size=6)),
            old.dtype,
        )
    else:
        new = data.draw({bool: st.booleans(), int: numbers}.get(type(old), st.floats()))
    message = replace(original, **{name: new})
    if VALIDATOR.objection(message) is None:
        transport = transport_for(FILE)
        for actor in transport.actors.values():
            actor.receive(message)
        for _ in transport.run():
            assert transport.now < 5000
        assert len(transport.base.samples) >= 12
