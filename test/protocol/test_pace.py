"""How a station measures its radio, and what it makes of that."""

import numpy as np
import pytest

from sampling_planner.protocol.core.backlog import Backlog
from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.liveness import Liveness
from sampling_planner.protocol.core.messages import Consensus, Heartbeat
from sampling_planner.protocol.core.pace import Gauge, Pace


def paces(seconds, **senders):
    """After each second. A sender has a delay and a clock's error, both by the time of sending."""
    heard = sorted(
        (time + delay(time), time + error(time), name)
        for name, (delay, error) in senders.items()
        for time in np.arange(0, seconds, 0.25).tolist()
    )
    gauge = Gauge(0.0)
    by_second = {}
    for now, sent_at, name in heard:
        gauge.hear(name, sent_at, now)
        by_second[int(now)] = gauge.pace
    return by_second


def always(seconds):
    return lambda time: seconds


def queue_of_five_seconds(time):
    """It builds up from 20 s on, and has drained by 75 s."""
    return float(np.interp(time, [20, 30, 60, 75], [0, 5, 5, 0])) * (1 + 0.01 * np.sin(9 * time))


@pytest.mark.parametrize("error", [0.0, 3_600.0, -3_600.0])
def test_it_slows_down_with_the_queue_and_recovers_whatever_the_senders_clock(error):
    pace = paces(150, robot=(queue_of_five_seconds, always(error)))
    assert pace[15] == pytest.approx((1, 0, False, True), abs=1e-3)
    assert pace[50].lag == pytest.approx(5, abs=0.1)
    assert pace[50].slowdown > 5 and pace[50].is_crowded
    assert (pace[110].slowdown, pace[110].is_crowded, pace[110].has_room) == (1, False, False)
    assert pace[149].has_room


def test_random_delays_are_not_taken_for_a_queue():
    rng = np.random.default_rng(0)
    sender = (lambda time: rng.uniform(0, 0.4), always(0.0))
    pace = paces(100, first=sender, second=sender).values()
    assert {own.slowdown for own in pace} == {1}
    assert np.mean([own.lag for own in pace]) == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize(
    "error",
    [lambda time: -60.0 * (time > 20), lambda time: 60.0 * (time > 20), lambda time: -2e-4 * time],
    ids=["set back", "set forward", "drifting"],
)
def test_a_clock_that_is_set_or_drifts_is_not_taken_for_a_queue(error):
    assert {own.slowdown for own in paces(5_000, robot=(always(0.01), error)).values()} == {1}


def test_a_clock_that_is_set_back_a_little_slows_it_only_for_a_moment():
    pace = paces(100, robot=(always(0.01), lambda time: -1.2 * (time > 20)))
    assert (pace[35].slowdown, pace[35].is_crowded) == (1, False)


def test_messages_that_are_sent_again_after_a_dropout_are_not_taken_for_a_queue():
    def held_until_it_is_over(time):
        return 50 + time / 1e3 - time if 20 < time < 50 else 0.002

    pace = paces(100, robot=(held_until_it_is_over, always(0.0))).values()
    assert {own.slowdown for own in pace} == {1}


def test_a_process_on_the_same_computer_does_not_hide_the_queue():
    pace = paces(60, robot=(queue_of_five_seconds, always(0.0)), node=(always(1e-4), always(0.0)))
    assert pace[50].slowdown > 5


def test_time_outs_stretch_with_the_slowdown_and_revive_nobody():
    live = Liveness(timeout=3.0)
    live.hear(1)
    live.tick(0.0, slowdown=1.0)
    live.tick(29.0, slowdown=10.0)
    assert 1 in live
    live.tick(31.0, slowdown=10.0)
    assert 1 not in live
    live.tick(32.0, slowdown=100.0)
    assert 1 not in live


def test_a_dead_robots_last_state_does_not_bring_it_back_when_another_passes_it_on():
    live = Liveness(timeout=3.0)
    is_live = []
    for now in 0.0, 10.0, 20.0, 21.0:
        live.tick(now, slowdown=1.0)
        live.hear_of(1)
        live.tick(now, slowdown=1.0)
        is_live.append(1 in live)
    assert is_live == [True, False, False, True]


def test_a_message_is_not_repeated_for_a_request_that_may_have_crossed_it():
    link = Link(1, timeout=15.0)
    link.pace = Pace(lag=1.0)
    link.open_step(1)
    link.open_round()
    link.send(2, Consensus, values=np.zeros(1))
    link.take_outbox()
    request = Heartbeat(2, 1, step=1, wanted_step=1, wanted_view=0, wanted_round=1, refused_step=0)
    repeated_at = []
    for now in 0.5, 1.5, 2.5, 3.0, 4.5:
        link.live.tick(now, slowdown=1.0)
        link.hear(request)
        repeated_at += [now] * len(link.take_outbox())
    assert repeated_at == [2.5, 4.5]


def test_readings_wait_while_the_radio_is_crowded_and_then_go_in_order():
    link = Link(1, timeout=3.0)
    backlog = Backlog(link, resend_seconds=1.0, most_per_beat=8)

    def beats(count):
        sent = []
        for _ in range(count):
            backlog.heartbeat(hears_base=True)
            sent += [item.message for item in link.take_outbox()]
            backlog.confirm(sent)
        return sent

    link.pace = Pace(is_crowded=True, has_room=False)
    for number in range(100):
        backlog.offer(number, number)
    assert beats(16) == [0, 1]
    link.pace = Pace()
    assert len(beats(4)) < 4  # it does not flood a radio that has only just cleared
    assert beats(60)[-90:] == list(range(10, 100))
    assert not len(backlog)
