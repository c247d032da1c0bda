"""The Nav2 driver and the pose sources, with stand-ins for the packages that PyPI lacks.

test_ground_robots.py has the same over DDS, for where tf2_msgs and nav2_msgs are installed.
"""

import math
import sys
import time
from concurrent.futures import Future
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry, Path
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from scipy.spatial.transform import Rotation
from support import mission_file
from way_rig import Drive

from robot_agent.platform import VehiclePlatform
from robot_agent.vehicles import make_vehicle, nav2, nav2_ways
from robot_agent.vehicles.poses.tf import TfPose
from robot_agent.vehicles.poses.topics import OdometryPose
from sampling_planner.devices.built_in import HolonomicOptions, MessageSensorOptions, SteeredOptions
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.protocol.core.store import MemoryStore
from sampling_planner.ros.sensors.message_sensor import MessageSensor

SUCCEEDED, ABORTED = 4, 6


class Session:
    """Its node hands messages straight to the subscribers. AMCL keeps its last for later ones."""

    commands, ros_time = Fields(is_running=True), 0.0

    def __init__(self):
        self.node, self.listeners, self.kept = self, [], {}
        self.problems, self.remarks = [], []

    seconds = property(lambda self: time.monotonic())

    def retry(self, attempt, period):
        attempt()

    def resolve_topic_name(self, name):
        return "/" + name.lstrip("/")

    def get_publishers_info_by_topic(self, name):
        qos = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        return [Fields(qos_profile=qos)] * (name in self.kept)

    def create_subscription(self, kind, name, hear, qos):
        self.listeners.append((name := self.resolve_topic_name(name), hear))
        if name in self.kept and qos.durability == DurabilityPolicy.TRANSIENT_LOCAL:
            hear(self.kept[name])

    def tell(self, topic, parent, child, shift, angles=(0, 0, 0)):
        joint = TransformStamped(child_frame_id=child)
        joint.header.frame_id, at, turn = (
            parent,
            joint.transform.translation,
            joint.transform.rotation,
        )
        at.x, at.y, at.z = map(float, shift)
        turn.x, turn.y, turn.z, turn.w = Rotation.from_euler("xyz", angles).as_quat().tolist()
        for name, hear in self.listeners:
            if name == topic:
                hear(Fields(transforms=[joint]))


def done(result):
    future = Future()
    future.set_result(result)
    return future


class Navigator:
    """It stands in for the action client. The test says how the goals end."""

    def __init__(self):
        self.goals, self.result = [], None

    def server_is_ready(self):
        return True

    def send_goal_async(self, goal, feedback):
        self.goals.append([goal.pose.pose.position.x, goal.pose.pose.position.y])
        self.result = result = Future()
        return done(Fields(accepted=True, get_result_async=lambda: result, cancel_goal_async=list))

    def end(self, status, **fields):
        self.result.set_result(Fields(status=status, result=Fields(**fields)))


@pytest.fixture(autouse=True)
def packages(monkeypatch):
    action = Fields(NavigateToPose=Fields(Goal=lambda: Fields(pose=PoseStamped())))
    action.FollowPath = Fields(Goal=lambda: Fields(path=Path()))
    monkeypatch.setitem(sys.modules, "nav2_msgs.action", action)
    monkeypatch.setitem(sys.modules, "nav2_msgs.msg", Fields(SpeedLimit=Fields))
    monkeypatch.setitem(sys.modules, "tf2_msgs.msg", Fields(TFMessage=None))
    monkeypatch.setattr(nav2, "RETRY_SECONDS", 0)


def test_tf_is_followed_from_the_map_to_the_base(monkeypatch):
    session = Session()
    options = SteeredOptions(type="differential", pose_type="TF", origin=[100, 200], heading=90)
    pose = TfPose(options, "robot_1", "tf", session)
    joints = {
        ("map", "odom"): ([1, 2, 0], [0, 0, 0.7]),
        ("odom", "footprint"): ([3, -1, 0.2], [0.1, -0.2, 0.4]),
        ("footprint", "base_link"): ([0.3, 0, 0.5], [0, 0, 0.1]),
    }
    first, second, third = joints.items()
    session.tell("/tf_static", *third[0], *third[1])
    session.tell("/tf", *second[0], *second[1])
    assert pose.problem().endswith("there are: base_link, footprint, odom")
    session.tell("/tf", *first[0], *first[1])
    session.tell("/tf", *second[0], *second[1])

    place, turn = np.array([100.0, 200, 0]), Rotation.from_euler("z", 90, degrees=True)
    for shift, angles in joints.values():
        place, turn = place + turn.apply(shift), turn * Rotation.from_euler("xyz", angles)
    assert pose.problem() is None and pose.position == pytest.approx(place[:2])
    assert math.remainder(pose.yaw - turn.as_euler("ZYX")[0], math.tau) == pytest.approx(
        0, abs=1e-9
    )

    # A localiser that has died leaves the odometry to drift.
    later = time.monotonic() + 6
    monkeypatch.setattr(time, "monotonic", lambda: later)
    session.tell("/tf", *second[0], *second[1])
    assert "from map to odom no longer comes" in pose.problem()


class Robot:
    """A Nav2 robot at [1, 1], on a leg to [5, 1] along the region's southern edge."""

    def __init__(self, monkeypatch, session=None, **keys):
        self.session, self.navigator = session or Session(), Navigator()
        monkeypatch.setattr(nav2, "ActionClient", lambda *_: self.navigator)
        file = mission_file(
            robots={"positions": [[1, 1]], "max_step": 5},
            vehicles=[{"type": "nav2", "stuck_timeout": 1000} | keys],
            sensors=[{"topic": "any"}],
        )
        self.vehicle = nav2.Nav2(file, 1, self.session)
        sensor = MessageSensor(MessageSensorOptions(topic="any"), "any", time.monotonic)
        self.platform = VehiclePlatform(self.vehicle, sensor, file, self.session)
        errand = Fields(
            number=1, position=np.ones(2), survey=file.mission.survey, claims=np.empty((0, 2, 2))
        )
        self.platform.attach(errand)
        self.leg = self.platform.drive(np.array([5.0, 1.0]))

    def seen_at(self, x, y):
        """The leg's result, or None while it goes on."""
        try:
            for _ in range(4):
                self.session.tell("/tf", "map", "base_link", [x, y, 0])
                self.platform.tick()
                next(self.leg)
        except StopIteration as end:
            return end.value


def test_nav2_starts_with_a_kept_pose_under_any_name(monkeypatch):
    session, pose = Session(), PoseWithCovarianceStamped()
    pose.pose.pose.position.x = 1.25
    session.kept["/robot_1/localisation/pose"] = pose
    vehicle = Robot(monkeypatch, session, pose_topic="localisation/pose").vehicle
    assert vehicle.problem() is None and vehicle.position.tolist() == [1.25, 0]


def test_nav2_starts_on_tf_alone_and_its_success_counts_beyond_the_tolerance(monkeypatch):
    robot = Robot(monkeypatch, tolerance=0.1)
    assert robot.seen_at(1, 1) is None and robot.navigator.goals == [[5, 1]]
    robot.navigator.end(SUCCEEDED)
    assert robot.seen_at(4.77, 1) is True and len(robot.navigator.goals) == 1


def test_a_goal_that_nav2_fails_is_given_up_with_its_reason(monkeypatch, caplog):
    robot = Robot(monkeypatch)
    for _ in range(nav2.MAX_TRIES):
        assert robot.seen_at(1, 1) is None
        robot.navigator.end(ABORTED, error_code=208, error_msg="no valid path")
    assert robot.seen_at(1, 1) is False and "error 208: no valid path" in caplog.text


def test_a_detour_out_of_the_region_is_called_back_and_at_last_given_up_inside(monkeypatch):
    robot = Robot(monkeypatch)
    for _ in range(3):
        assert robot.seen_at(2, 0.4) is None and robot.navigator.goals[-1] == [5, 1]
        assert robot.seen_at(2, -1) is None
        assert robot.navigator.goals[-1] == pytest.approx([2, 0.4])
        robot.navigator.end(SUCCEEDED)
    assert robot.seen_at(2, 0.4) is False


class Controller:
    """Nav2's controller server on a robot at [1, 1], on a clock that it turns itself."""

    def __init__(self, monkeypatch, points):
        self.now, self.place, self.limits, self.events = 0.0, np.ones(2), [], []
        self.path = self.result = None
        self.is_blocked = False
        monkeypatch.setattr(time, "monotonic", lambda: self.now)
        for module in nav2, nav2_ways:
            monkeypatch.setattr(module, "ActionClient", lambda *_: self)
        self.session = Session()
        self.session.create_publisher = lambda *_: Fields(publish=self.limits.append)
        keys = {"steps": None, "duration": 99, "sensing__rate": 5, "planner__name": "lawnmower"}
        keys["robots"] = {"positions": [[1, 1]], "speed": 0.5}
        file = mission_file(**keys, vehicles=[{"type": "nav2"}], sensors=[{"topic": "any"}])
        self.sensor = MessageSensor(file.devices.sensors[1], "any", time.monotonic)
        vehicle = make_vehicle(file, 1, self.session, None)
        self.drive = Drive(vehicle, self.sensor, file, self.session, np.array(points, dtype=float))

    def server_is_ready(self):
        return True

    def send_goal_async(self, goal):
        if self.path:
            self._end("replaced", ABORTED)
        poses = [stamped.pose.position for stamped in goal.path.poses]
        self.path, self.along = Polyline(np.array([[pose.x, pose.y] for pose in poses])), 0.0
        assert np.diff(self.path.lengths).max() <= 0.0501
        self.result = result = Future()
        handle = Fields(accepted=True, get_result_async=lambda: result)
        handle.cancel_goal_async = lambda: result is self.result and self._end("cancelled", 5)
        return done(handle)

    def _end(self, event, status):
        self.events.append(event)
        self.result.set_result(Fields(status=status, result=Fields(error_code=105)))
        self.path = self.result = None

    def run(self, seconds=60):
        for _ in range(10 * seconds):
            self.now += 0.1
            if self.path and self.is_blocked:
                self._end("failed", ABORTED)
            elif self.path and math.dist(self.place, self.path.points[-1]) < 0.25:
                self._end("arrived", SUCCEEDED)
            elif self.path:
                self.along += 0.1 * self.limits[-1].speed_limit
                self.place = self.path.at(self.along)
            self.session.tell("/tf", "map", "base_link", [*self.place, 0])
            self.sensor.hear(Fields(data=self.place[0]))
            if (result := self.drive.turn()) is not None:
                return result
        return None


def test_nav2_follows_a_growing_way_and_stops_only_where_that_turns_back(monkeypatch):
    robot = Controller(monkeypatch, [[1, 1], [5, 1], [8, 3], [8, 5], [8, 3.5]])
    assert robot.run() is True and math.dist(robot.place, [8, 3.5]) < 0.3
    assert robot.events.count("arrived") <= 2 and set(robot.events) == {"replaced", "arrived"}
    _, x, y, values = robot.drive.readings.T
    assert y.max() > 4.7 and values == pytest.approx(x) and robot.now < 24


def test_nav2_is_cancelled_on_a_pause_and_given_up_where_it_fails(monkeypatch, caplog):
    robot = Controller(monkeypatch, [[1, 1], [9, 1]])
    robot.run(4)
    robot.session.commands = Fields(is_running=False)
    assert robot.run(1) is None and robot.events[-1] == "cancelled"
    robot.session.commands = Fields(is_running=True)
    assert robot.run(2) is None and robot.path
    robot.is_blocked = True
    assert robot.run(10) is False and "error 105" in caplog.text


@pytest.mark.parametrize("journalled", [{"move": [1, 0, 0, 0]}, {"stretch": [[1, 0], [0, 0]]}])
def test_odometry_that_is_reset_at_home_is_noticed_by_its_heading(journalled):
    session, store = Session(), MemoryStore()
    options = SteeredOptions(type="differential")

    def start_process():
        session.listeners.clear()
        return OdometryPose(options, "", session, np.zeros(2), store)

    def tell(yaw):
        odometry = Odometry()
        turn = odometry.pose.pose.orientation
        turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
        session.listeners[0][1](odometry)

    pose = start_process()
    tell(0)
    pose.set_out()
    store.append(journalled)
    tell(3)
    assert pose.problem() is None
    before = list(store.records)
    tell(0)
    assert "has been reset" in pose.problem()
    for records, is_lost in (store.records, False), (before, True):
        store.records = records
        pose = start_process()
        tell(0)
        assert bool(pose.problem()) == is_lost


def odometry_after(track, **keys):
    """The problem of a base whose odometry has told these pairs of a stamp and an x."""
    session = Session()
    options = HolonomicOptions(type="holonomic", **keys)
    pose = OdometryPose(options, "", session, np.zeros(2), MemoryStore())
    for stamp, x in track:
        odometry = Odometry()
        odometry.header.stamp = Time(seconds=stamp).to_msg()
        odometry.pose.pose.position.x = float(x)
        session.listeners[0][1](odometry)
        pose.set_out()
    return pose.problem()


def test_odometry_that_is_reset_under_way_is_noticed_by_its_jump():
    assert "has been reset" in odometry_after([(1.0, 5.0), (1.03, 5.24), (1.06, 0.24)])


def test_a_repeated_pose_is_no_news_even_while_a_simulators_clock_stands_at_zero():
    assert odometry_after([(1.0, 5.0), (1.03, 5.1), (1.03, 0.0)]) is None


def test_a_late_stamp_is_no_reset():
    # At 8 m/s, a base that is held up for 0.3 s between working a pose out and stamping it.
    assert odometry_after([(1.0, 5.0), (1.33, 5.24), (1.34, 7.72)]) is None


def test_a_gap_in_a_fast_vehicles_odometry_is_no_reset():
    assert odometry_after([(1.0, 5.0), (1.05, 6.0), (1.55, 16.0)], max_speed=20) is None
