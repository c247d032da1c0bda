"""The channel that all stations of a simulation share."""

import numpy as np
import pytest
from support import mission_file, mission_keys, transport_for

import sampling_planner as sp
from sampling_planner.mission.radio import Radio
from sampling_planner.protocol.core.messages import Consensus, Sample
from sampling_planner.simulation.channel import Channel


def test_each_message_costs_its_payload_and_30_bytes_and_waits_its_turn():
    channel = Channel(Radio(bitrate=800))
    # Four integers, the array's length and its ten floats are 100 bytes.
    message = Consensus(node=1, step=1, view=0, round=1, values=np.zeros(10))
    ends = [channel.carry(message, now) for now in (0.0, 0.5, 10.0)]
    assert ends == pytest.approx([1.3, 2.6, 11.3])
    assert channel.figures["bytes"] == 390
    assert channel.figures["longest_wait"] == pytest.approx(0.8)


def test_a_slow_channel_carries_all_that_is_sent_within_its_rate_and_changes_no_sample():
    def samples_of(transport):
        sent = [message for message, _ in transport.run()]
        return sent, {message for message in sent if isinstance(message, Sample)}

    _, expected = samples_of(transport_for(mission_file(one_step=True)))
    transport = transport_for(mission_file(one_step=True, simulation__network={"bitrate": 8_000}))
    sent, samples = samples_of(transport)
    assert samples == expected
    figures = transport.figures["radio"]
    assert figures["messages"] == len(sent)
    assert {"Heartbeat", "Waypoint", "Receipt", "Gradient"} <= figures["bytes_by_kind"].keys()
    assert 0.5 * 8_000 < 8 * figures["bytes"] / figures["seconds"] < 8_000.001


@pytest.mark.parametrize("bitrate", [0, -5, "fast", float("inf")])
def test_a_bitrate_must_be_a_positive_number(bitrate):
    with pytest.raises(sp.InputError, match=r"simulation\.network\.bitrate"):
        sp.check(mission_keys(simulation__network={"bitrate": bitrate}))
