"""Bases and plug-ins follow a growing way and read under way, on a clock that the test turns."""

import math
import time
from collections import deque
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from geometry_msgs.msg import PointStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time
from std_msgs.msg import Float64
from support import mission_file
from way_rig import Drive

from robot_agent.vehicles import make_vehicle
from sampling_planner import VehicleDriver
from sampling_planner.devices.drivers import VEHICLE_DRIVERS
from sampling_planner.geometry.turns import rounded
from sampling_planner.protocol.core.platform import OutOfAction
from sampling_planner.protocol.core.store import MemoryStore
from sampling_planner.ros.sensors.message_sensor import MessageSensor

TICK = 1 / 30
DELAY_TICKS = 3  # from a pose to its message, and from a command to the wheels
START = [5.0, 5.0]
STRAIGHT = [START, [17, 5]]
LANES = [START, [15, 5], [15, 7.1], [5, 7.1], [5, 9.2], [15, 9.2]]
# It doubles back on itself, crosses itself, and passes nearer to itself than the tolerance.
TANGLE = [START, [9, 5], [7, 5], [7, 8], [9, 8], [9, 6.5], [5, 6.5], [5, 6.6], [10, 6.6]]
DIFFERENTIAL = {"type": "differential", "origin": [0, 0], "stamped": False, "max_turn_rate": 1.5}
DIFFERENTIAL |= {"max_speed": 2, "max_acceleration": 1}
HOLONOMIC = DIFFERENTIAL | {"type": "holonomic"}
CART = {"type": "cart", "max_speed": 2}
VEHICLES = pytest.mark.parametrize(
    "vehicle", [DIFFERENTIAL, HOLONOMIC, CART], ids=lambda keys: keys["type"]
)


def field(point):
    return 3 * point[0] + 4 * point[1]


class Cart(VehicleDriver):
    """A released plug-in, which knows only of legs. Its `ros_node` is the test's world."""

    def read_position(self):
        return self.ros_node.pose[:2]

    def head_for(self, start, goal):
        way = goal - self.ros_node.pose[:2]
        self.ros_node.command = [*way * self.options.max_speed / max(np.hypot(*way), 0.5), 0]

    def stop(self):
        self.ros_node.command = [0, 0, 0]


class World:
    """The session, the node and the body of one robot, whose sensor reads the `field`."""

    def __init__(self, monkeypatch, vehicle, path, sensor=None, radius=0, **changes):
        monkeypatch.setattr(time, "monotonic", lambda: self.seconds)
        monkeypatch.setitem(VEHICLE_DRIVERS._registered, "cart", Cart)
        self.node, self.commands = self, SimpleNamespace(is_running=True)
        self.seconds, self.problems, self.remarks = 1000.0, [], []
        self.pose, self.command = np.array([*START, 0.0]), [0, 0, 0]
        self.track = []  # rows of the time and the true pose
        self.is_blind = self.is_jammed = False
        self.skew = 0.0  # of the base's clock
        self.sense = lambda: self.sensor.hear(Float64(data=field(self.pose)))
        self._commands = deque([self.command] * DELAY_TICKS)
        self._hear_odometry = None
        keys = {
            "region": {"polygon": [[0, 0], [30, 0], [30, 20], [0, 20]]},
            "robots": {"positions": [START], "speed": 1.0},
            "static_nodes": {"count": 1},
            "planner": {"name": "lawnmower"},
            "vehicles": [vehicle],
            "sensors": [{"topic": "any"} | (sensor or {})],
        }
        file = mission_file(**keys | {"steps": None, "duration": 300, "sensing__rate": 5} | changes)
        self.sensor = MessageSensor(file.devices.sensors[1], "any", time.monotonic)
        self.points = rounded(np.array(path, dtype=float), radius, file.mission.survey.drivable)
        own = make_vehicle(file, 1, self, MemoryStore())
        self.drive = Drive(own, self.sensor, file, self, self.points)

    ros_time = property(lambda self: self.seconds)
    resolve_topic_name = staticmethod(str)

    def create_subscription(self, kind, topic, hear, qos):
        self._hear_odometry = hear

    def create_publisher(self, kind, topic, qos):
        def obey(twist):
            self.command = [twist.linear.x, twist.linear.y, twist.angular.z]

        return SimpleNamespace(msg_type=kind, publish=obey, get_subscription_count=lambda: 1)

    def run(self, seconds=120):
        """The result, or None if it is still under way after that long."""
        for _ in range(round(seconds / TICK)):
            self._move()
            self.sense()
            if (result := self.drive.turn()) is not None:
                return result
        return None

    def _move(self):
        self.seconds += TICK
        self._commands.append(self.command)
        forward, left, turn = np.array(self._commands.popleft()) * TICK * (not self.is_jammed)
        cos, sin = math.cos(self.pose[2] + turn / 2), math.sin(self.pose[2] + turn / 2)
        self.pose = self.pose + np.array(
            [forward * cos - left * sin, forward * sin + left * cos, turn]
        )
        self.track.append([self.seconds, *self.pose])
        if self._hear_odometry and not self.is_blind:
            stamp, x, y, yaw = self.track[-DELAY_TICKS:][0]
            odometry = Odometry()
            odometry.header.stamp = Time(seconds=stamp + self.skew).to_msg()
            pose = odometry.pose.pose
            pose.position.x, pose.position.y = float(x), float(y)
            pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
            self._hear_odometry(odometry)

    def pose_at(self, moment):
        times, *axes = np.array(self.track[-200:]).T
        return np.array([np.interp(moment, times, axis) for axis in axes])

    @property
    def speeds(self):
        return np.hypot(*np.diff(np.array(self.track)[:, 1:3], axis=0).T) / TICK

    @property
    def straying(self):
        """The farthest that it was from where it said that it was on the way."""
        rows = np.array(self.drive.rows)
        return np.hypot(*(rows[:, 1:3] - self.drive.path.at(rows[:, 3])).T).max()


@pytest.fixture
def world(monkeypatch):
    return lambda *arguments, **keys: World(monkeypatch, *arguments, **keys)


@VEHICLES
def test_rounded_lanes_are_driven_at_the_robots_speed_without_a_stop(world, vehicle):
    robot = world(vehicle, LANES, radius=1)
    assert robot.run() is True
    cruising = robot.speeds[60:-90]
    assert cruising.min() > 0.8 and cruising.mean() == pytest.approx(1, abs=0.05)
    assert robot.straying < 0.15 and math.dist(robot.pose[:2], LANES[-1]) < 0.15
    assert robot.drive.platform.pace == pytest.approx(1, abs=0.1)


@VEHICLES
def test_no_part_of_a_tangled_way_is_skipped(world, vehicle):
    robot = world(vehicle, TANGLE)
    assert robot.run() is True
    track = shapely.LineString(np.array(robot.track)[:, 1:3])
    along = np.array(robot.drive.rows)[:, 3]
    assert shapely.distance(track, shapely.points(TANGLE)).max() < 0.2
    assert np.diff(along).min() >= 0 and np.diff(along).max() < 0.5
    assert robot.straying < 0.15


def test_a_slower_vehicle_keeps_to_its_own_speed_and_says_so(world):
    robot = world(DIFFERENTIAL | {"max_speed": 0.5, "max_turn_rate": 0.2}, LANES[:4], radius=1)
    assert robot.run() is True
    assert robot.speeds.max() == pytest.approx(0.5) and robot.straying < 0.15
    made = robot.drive.path.length / (len(robot.track) * TICK)
    assert made < 0.42 and robot.drive.platform.pace == pytest.approx(made, rel=0.05)


def test_the_first_turn_is_not_taken_for_a_slow_pace(world):
    robot = world(DIFFERENTIAL, [START, [29, 5], [29, 19]])
    robot.pose[2] = 3
    for _ in range(23):
        assert robot.run(1) is None and robot.drive.platform.pace > 0.98


@pytest.mark.parametrize("trouble", ["pause", "no pose", "dead sensor"])
def test_it_waits_out_trouble_takes_no_readings_meanwhile_and_goes_on(world, trouble):
    robot = world(DIFFERENTIAL, STRAIGHT, {"timeout": 0.5})
    robot.run(5)
    sense = robot.sense
    robot.commands.is_running = trouble != "pause"
    robot.is_blind = trouble == "no pose"
    robot.sense = (lambda: None) if trouble == "dead sensor" else sense
    robot.run(1)
    place, stopped_at = robot.pose.tolist(), robot.seconds
    assert robot.run(10) is None and robot.pose.tolist() == place
    robot.commands.is_running, robot.is_blind, robot.sense = True, False, sense
    assert robot.run() is True
    times = robot.drive.readings[:, 0]
    assert not np.any((times > stopped_at) & (times < stopped_at + 10)) and len(times) > 50
    assert 0 < np.diff(robot.drive.fixes[:, 0]).min() <= np.diff(robot.drive.fixes[:, 0]).max() < 1


@pytest.mark.parametrize("is_paused", [False, True])
def test_a_way_and_a_leg_end_soon_once_they_are_not_permitted(world, is_paused):
    robot = world(DIFFERENTIAL, STRAIGHT)
    robot.run(5)
    robot.commands.is_running, robot.drive.is_permitted = not is_paused, False
    assert robot.run(1.5) is False and robot.command == [0, 0, 0]
    assert robot.drive.way.along == pytest.approx(robot.pose[0] - START[0], abs=0.15)
    assert not list(robot.drive.platform.drive(np.array([9.0, 9.0]), lambda: False))[30:]


def test_a_command_from_before_it_waits_for_a_battery_does_not_count(world):
    robot = world(DIFFERENTIAL, [START, [5.5, 5]])
    assert robot.run() is True
    robot.commands.recharged = {1}
    change = robot.drive.platform.change_battery()
    assert len(list(islice(change, 50))) == 50
    robot.commands.recharged.add(1)
    assert len(list(islice(change, 50))) < 50


def test_a_jammed_vehicle_is_stuck_and_logs_nothing_on_the_spot(world):
    robot = world(DIFFERENTIAL | {"stuck_timeout": 4}, STRAIGHT)
    robot.run(5)
    robot.is_jammed, jammed_at = True, robot.seconds
    assert robot.run(5) is False and robot.command == [0, 0, 0]
    assert robot.drive.readings[-1, 0] < jammed_at + 0.6


def test_a_vehicle_that_is_carried_off_holds_outside_and_skips_nothing(world):
    robot = world(HOLONOMIC, LANES, radius=1)
    robot.run(4)
    along = robot.drive.way.along
    robot.pose[1] = -5
    robot.run(3)
    assert robot.command == [0, 0, 0] and "outside the region" in robot.problems[0]()
    robot.pose[:2] = 8, 9.2  # on the third lane
    robot.run(1)
    assert robot.drive.way.along < along + 1
    assert robot.run() is True
    assert shapely.LineString(np.array(robot.track)[:, 1:3]).distance(shapely.Point(12, 5)) < 0.1


def test_a_vehicle_that_is_off_its_way_holds_while_another_robot_is_in_between(world):
    robot = world(HOLONOMIC, STRAIGHT, robots__min_separation=1)
    robot.run(4)
    robot.pose[1] = 11
    robot.drive.errand.claims = np.array([[[0.0, 8.0], [30.0, 8.0]]])
    assert not robot.run(8) and robot.pose[1] > 9 and robot.command == [0, 0, 0]


@pytest.mark.parametrize("clocks", ["no stamps", "synchronised", "an hour off"])
def test_a_reading_is_placed_where_the_sensor_was_when_it_measured(world, clocks):
    """It measures 0.4 s before it sends. Its stamped messages then come up to 0.2 s late."""
    keys = {"latency": 0.4, "mounting": [-0.8, 0.3], "field": "point.x"}
    robot = world(DIFFERENTIAL, LANES[:4], keys, radius=1)
    rng = np.random.default_rng(1)

    def sense():
        late = 0 if clocks == "no stamps" else rng.choice([0, 0.02, 0.03])
        late += 0.2 * (clocks == "synchronised")
        x, y, yaw = robot.pose_at(robot.seconds - late - 0.4)
        place = complex(x, y) + complex(-0.8, 0.3) * np.exp(1j * yaw)
        message = PointStamped()
        message.point.x = float(field([place.real, place.imag]))
        stamp = robot.seconds - late + 3600 * (clocks == "an hour off")
        robot.sensor.hear(message, 0 if clocks == "no stamps" else stamp, robot.seconds)

    robot.sense = sense
    assert robot.run() is True
    readings = robot.drive.readings
    # The field rises by 5 in a metre, so this is 5 mm.
    assert readings[:, 3] == pytest.approx(field(readings[:, 1:3].T), abs=0.025)
    assert len(readings) > 100


def test_a_plug_in_faces_the_way_that_it_moves(world):
    robot = world(CART, [START, [5, 15]], {"mounting": [1, 0.5]})
    assert robot.run() is True
    _, x, y, value = robot.drive.readings[5:].T
    assert x == pytest.approx(4.5) and value == pytest.approx(field([5, y - 1]))
    assert robot.drive.platform.sensor_position == pytest.approx([4.5, 16], abs=0.15)


@pytest.mark.parametrize("sensor_rate", [2, 5, 6, 14])
def test_a_sensor_that_jitters_is_thinned_to_the_missions_rate_and_no_further(world, sensor_rate):
    robot = world(DIFFERENTIAL, STRAIGHT)
    jitter = np.random.default_rng(1).uniform(-0.4, 0.4, 400)
    due = deque(robot.seconds + (np.arange(400) + jitter) / sensor_rate)

    def sense():
        while due[0] <= robot.seconds:
            due.popleft()
            robot.sensor.hear(Float64(data=1.0))

    robot.sense = sense
    assert robot.run() is True
    times = robot.drive.readings[:, 0]
    assert len(times) == pytest.approx(min(sensor_rate, 5) * np.ptp(times) + 1, abs=2)


def test_bad_readings_are_dropped_and_a_sensor_with_no_others_is_dead_at_last(world, caplog):
    robot = world(DIFFERENTIAL, STRAIGHT, {"max": 44, "patience": 4})
    with pytest.raises(OutOfAction, match="is out of range"):
        robot.run()
    assert robot.pose[0] == pytest.approx(8 + 4, abs=0.3) and "dropped" in caplog.text
    assert 43 < robot.drive.readings[:, 3].max() <= 44
