"""A simulation's channel between processes, and the stamps that DDS gives to messages."""

import time

import numpy as np
import pytest

from sampling_planner.mission.radio import Radio
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.messages import Consensus
from sampling_planner.ros.driver import _arrival_of
from sampling_planner.ros.simulated_radio import Arrival, SimulatedRadio

MESSAGE = Consensus(node=1, step=1, view=0, round=1, values=np.zeros(10))  # 1,040 bits on the air


def test_senders_queue_behind_each_other_and_receivers_learn_of_the_wait(tmp_path):
    first, second = (SimulatedRadio(Radio(bitrate=5_200), tmp_path) for _ in range(2))
    began = time.monotonic()
    assert first.pass_on([Outgoing(MESSAGE)] * 2) == []
    assert second.pass_on([Outgoing(MESSAGE)]) == []
    assert second.deadline >= began + 0.599
    time.sleep(max(second.deadline - time.monotonic(), 0) + 0.01)
    assert len(first.pass_on([])) == 2 and not first.is_sending
    second.receive(Arrival(MESSAGE, "first", sent_at=10.0, arrived_at=10.0))
    (arrival,) = second.take_arrivals(10.0)
    assert arrival.arrived_at - arrival.sent_at == pytest.approx(0.4, abs=1e-3)


@pytest.mark.parametrize("publisher", [None, {"data": bytes(range(16))}])
def test_a_messages_time_under_way_does_not_count_the_receivers_own_delay(publisher):
    stamp = time.time_ns() - 5 * 10**9
    info = {"source_timestamp": stamp, "received_timestamp": stamp + 10**9}
    arrival = _arrival_of(MESSAGE, info | {"publisher_gid": publisher})
    assert arrival.arrived_at - arrival.sent_at == pytest.approx(1.0, abs=1e-3)
    assert arrival.sender == (bytes(range(12)) if publisher else (Consensus, 1))
