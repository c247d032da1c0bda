"""Which readings become a measurement, on a clock that the test turns."""

import itertools
import logging
import math
import time
from types import SimpleNamespace

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from sensor_msgs.msg import LaserScan, NavSatFix, Range
from stand_in_autopilot import m
from support import mission_file

from sampling_planner.devices.built_in import MessageSensorOptions
from sampling_planner.ros.health import Health
from sampling_planner.ros.sensors.message_sensor import MessageSensor
from sampling_planner.throttle import Throttle


class Bench:
    def __init__(self, **keys):
        self.now = 1000.0
        self.sensor = MessageSensor(
            MessageSensorOptions(topic="any", **keys), "any", lambda: self.now
        )

    def hear(self, messages, lag=None):
        self.now += 0.1
        for message in messages(self.now):
            self.sensor.hear(message, 0 if lag is None else self.now - lag(self.now), self.now)

    def measure(self, messages, lag=None):
        for _ in range(30):
            self.hear(messages, lag)
        self.arrived_at, measurement = self.now, self.sensor.measure()
        try:
            while True:
                next(measurement)
                self.hear(messages, lag)
        except StopIteration as end:
            return end.value


def depth(number, healthy, metres):
    return m.MAVLink_water_depth_message(0, number, healthy, 0, 0, 0, 0, 0, 0, metres, 0)


def distance(centimetres, number=0, orientation=25, quality=0):
    fields = 0, 20, 4000, centimetres, 0, number, orientation, 0
    return m.MAVLink_distance_sensor_message(*fields, signal_quality=quality)


def named(name, value):
    return m.MAVLink_named_value_float_message(0, name.encode(), value)


def scan(metres):
    return LaserScan(range_min=0.1, range_max=8.0, ranges=[metres])


@pytest.mark.parametrize(
    ("keys", "messages", "expected"),
    [
        ({"field": "distance"}, [depth(0, 0, 0), depth(0, 1, 4), depth(0, 0, 99)], 4),
        ({"field": "distance"}, [depth(1, 1, 30), depth(0, 1, 4)], 4),
        ({"field": "distance", "instance": 1}, [depth(1, 1, 30), depth(0, 1, 4)], 30),
        (
            {"field": "current_distance"},
            [*map(distance, [0, 400, 4001]), distance(9, quality=1)],
            400,
        ),
        ({"field": "current_distance"}, [distance(50, 0, orientation=0), distance(400, 1)], 400),
        ({"field": "distance"}, [m.MAVLink_rangefinder_message(metres, 0) for metres in (4, 0)], 4),
        ({"field": "value", "instance": "pH"}, [named("pH", 7), named("O2", 11)], 7),
        ({"field": "ranges[0]"}, [scan(4.0), scan(9.0), scan(math.inf)], 4),
    ],
)
def test_only_valid_readings_of_one_instance_count(keys, messages, expected):
    assert Bench(average=6, **keys).measure(lambda now: messages) == expected


@pytest.mark.parametrize(
    ("keys", "messages", "words"),
    [
        ({"field": "value"}, [named("pH", 7), named("O2", 11)], "instances 'O2', 'pH'. Name one"),
        ({"field": "distance", "instance": 2}, [depth(0, 1, 4)], "no instance 2; there are: 0"),
        ({"field": "depth"}, [depth(0, 1, 4)], "has no depth; there are: time_boot_ms"),
    ],
)
def test_a_sensor_that_is_set_up_wrongly_counts_as_dead(keys, messages, words):
    bench = Bench(**keys)
    assert bench.measure(lambda now: messages) is None
    assert bench.sensor.is_dead and words in bench.sensor.problem()


def test_a_sensor_that_finds_nothing_is_dead_only_after_some_stops():
    bench, lost = Bench(field="altitude"), NavSatFix()
    lost.status.status = lost.status.STATUS_NO_FIX
    deaths = [bench.measure(lambda now: [lost]) or bench.sensor.is_dead for _ in range(3)]
    assert deaths == [False, False, True] and "has no fix" in bench.sensor.problem()


@pytest.mark.parametrize("lag", [-3600, -3, 3, 900])
def test_a_sensor_with_another_clock_is_read(lag):
    bench = Bench()
    assert bench.measure(lambda now: [Range(range=4.0)], lambda now: lag) == 4
    assert ("behind" if lag > 0 else "ahead of") in bench.sensor.remark()


def test_a_reading_that_is_truly_late_is_never_taken_for_one_at_the_stop():
    bench = Bench()
    taken_at = bench.measure(lambda now: [SimpleNamespace(data=now - 3)], lambda now: 3)
    assert taken_at >= bench.arrived_at


def test_a_driver_that_repeats_its_last_message_is_dead():
    bench = Bench()
    assert bench.measure(lambda now: [Range(range=4.0)], lambda now: now - 1000) is None
    assert bench.sensor.is_dead and "repeats an old reading" in bench.sensor.problem()


def test_the_live_check_tells_of_a_computer_whose_clock_is_off():
    listeners = []
    node = SimpleNamespace(create_subscription=lambda kind, name, hear, qos: listeners.append(hear))
    health = Health(mission_file().mission, SimpleNamespace(fingerprint=7, node=node))
    for name, lag in ("static_node_1", 60), ("static_node_2", 0):
        clock = KeyValue(key="unix_time", value=str(time.time() - lag))
        status = DiagnosticStatus(name=name, hardware_id="mission 7", message="ok", values=[clock])
        listeners[0](DiagnosticArray(status=[status]))
    (remark,) = health.remarks()
    assert remark.startswith("static_node_1: its clock is 60.") and "s behind" in remark


def test_trouble_that_comes_and_goes_is_said_ever_more_rarely(caplog):
    now = 0.0
    throttle = Throttle(logging.getLogger("any"), now=lambda: now)
    for tick in range(900):
        now = tick / 10
        throttle.show(f"is {now} from its start" if tick % 4 else None)
    assert len(caplog.records) == 5


def test_a_spike_at_a_stop_stays_out_of_the_mean(caplog):
    metres = itertools.cycle([2.0, 2.02, 1.98, 7.5, 2.01, 1.99])
    assert Bench(average=6, field="ranges[0]").measure(
        lambda now: [scan(next(metres))]
    ) == pytest.approx(2.0)
    assert "is a spike" in caplog.text
