"""Vehicles and sensors from another package: installed for real, and each part on its own."""

import queue
import subprocess
import sys
import time
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from field_site import ORIGIN, lat_lon
from installing import install
from support import ROOT, command, mission_file, read_samples, wait_until, write_mission

from robot_agent.platform import VehiclePlatform
from robot_agent.vehicles import make_vehicle
from sampling_planner import InputError, RunError
from sampling_planner.devices.drivers import (
    SENSOR_DRIVERS,
    VEHICLE_DRIVERS,
    SensorDriver,
    VehicleDriver,
)
from sampling_planner.devices.options import SensorOptions, VehicleOptions
from sampling_planner.protocol.core.store import MemoryStore
from sampling_planner.ros.sensors.plug_in import PlugInSensor
from sampling_planner.ros.sensors.sensor import Sensor
from sampling_planner.runtime.processes import check_can_start

ENTRY_POINTS = {
    "sampling_planner.vehicles": {"cart": "toy_devices:Cart", "lost": "no_such_module:Cart"},
    "sampling_planner.sensors": {"file_probe": "toy_devices:FileProbe"},
}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """An environment in which pip has installed the toy package."""
    folder = tmp_path_factory.mktemp("toy_devices")
    return install(ROOT / "test/toy_devices.py", ENTRY_POINTS, folder)


def toy_mission(folder, **cart):
    (folder / "mast.txt").write_text("7.5")
    track = str(folder / "cart.txt")
    return write_mission(
        folder,
        static_nodes={"positions": [[5, 4]]},
        robots__positions=[[1, 1]],
        steps=3,
        vehicles=[{"type": "cart", "track": track} | cart],
        sensors=[
            {"driver": "file_probe", "path": track, "scale": 2, "settle": 0.2, "average": 3},
            {"nodes": [1], "driver": "file_probe", "path": str(folder / "mast.txt")},
        ],
        one_step=True,
    )


def run_externally(mission, environment):
    out = mission.parent / "run"
    return command("run", mission, "--simulator", "external", "--out", out, env=environment)


@pytest.mark.slow
def test_an_installed_vehicle_and_sensor_survey_over_ros(tmp_path, installed):
    done = run_externally(toy_mission(tmp_path), installed)
    assert done.returncode == 0, done.stderr
    table = read_samples(tmp_path / "run")
    on_cart = table[table[:, 1] == 1]
    assert len(on_cart) == 3 and np.ptp(on_cart[:, 2]) > 0.5
    assert on_cart[:, 4] == pytest.approx(2 * on_cart[:, 2])
    assert set(table[table[:, 1] == 2, 4]) == {7.5}
    (stored,) = yaml.safe_load((tmp_path / "run/mission.yaml").read_text())["vehicles"]
    assert (stored["track"], stored["max_speed"]) == (str(tmp_path / "cart.txt"), 8)
    assert (tmp_path / "cart.closed").exists()


@pytest.mark.slow
def test_a_vehicle_that_raises_is_stopped_and_named(tmp_path, installed):
    done = run_externally(toy_mission(tmp_path, breaks_after=2), installed)
    assert done.returncode == 1
    assert "plug-in 'cart' failed in head_for: OSError: the axle broke" in done.stderr
    assert (tmp_path / "cart.stopped").read_text() == "2" and (tmp_path / "cart.closed").exists()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"trak": "x"}, "vehicles[1].trak: unknown key. Did you mean 'track'?"),
        ({"type": "lost"}, "the plug-in 'lost' in sampling_planner.vehicles cannot be loaded"),
    ],
)
def test_check_knows_an_installed_vehicles_keys(tmp_path, installed, keys, words):
    done = command("check", toy_mission(tmp_path, **keys), env=installed)
    assert done.returncode == 2 and words in done.stderr


def test_a_mission_with_built_in_devices_is_read_without_their_libraries(tmp_path):
    vehicles = [{"robots": [1], "type": "px4", "connection": "any"}, {"type": "nav2"}]
    mission = write_mission(
        tmp_path, region__crs=32631, vehicles=vehicles, sensors=[{"topic": "t"}], one_step=True
    )
    script = (
        "import sys, sampling_planner; sampling_planner.check(sys.argv[1]);"
        "print(*{'rclpy', 'pymavlink', 'robot_agent'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, mission], text=True) == "\n"


class Puppet(VehicleDriver):
    """The test says where it is, and reads what it was told."""

    def open(self):
        self.place = self.start
        self.trouble = None
        self.told = []

    def read_position(self):
        return self.place

    def problem(self):
        return self.trouble

    def head_for(self, start, goal):
        self.told.append(goal.tolist())

    def stop(self):
        self.told.append("stop")


class GpsPuppet(Puppet):
    uses_degrees = True


class BadOptions(Puppet):
    class Options(VehicleOptions):
        def model_post_init(self, context):
            raise KeyError("gear")


class NoOptions(Puppet):
    Options = dict


class Feed(SensorDriver):
    """It blocks until the test feeds it a line, as on a serial port."""

    def open(self):
        self.lines = queue.Queue()

    def read(self):
        line = self.lines.get()
        return float(line) if line else None


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    for kind in (Puppet, GpsPuppet, BadOptions, NoOptions):
        monkeypatch.setitem(VEHICLE_DRIVERS._registered, kind.__name__, kind)
    monkeypatch.setitem(SENSOR_DRIVERS._registered, "feed", Feed)


def puppet_file(vehicle="Puppet", sensor=None, **changes):
    keys = {"robots": {"positions": [[1, 1]], "max_step": 5}} | changes
    return mission_file(
        vehicles=[{"type": vehicle}], sensors=[sensor or {"driver": "feed"}], **keys
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"vehicle": "Pupet"}, "Did you mean 'Puppet'?"),
        ({"vehicle": "GpsPuppet"}, "region.crs: missing. A GpsPuppet vehicle needs latitude"),
        ({"vehicle": "BadOptions"}, "plug-in 'BadOptions' failed in its Options: KeyError"),
        ({"vehicle": "NoOptions"}, "plug-in 'NoOptions' should be a VehicleOptions"),
        ({"sensor": {"driver": "sonde"}}, "sensors[1].driver: 'sonde' is not known"),
        ({"sensor": {"driver": "feed", "topic": "t"}}, "sensors[1].topic: unknown key"),
        ({"sensor": {"driver": "feed", "average": 0}}, "sensors[1].average: is 0"),
    ],
)
def test_a_mission_that_does_not_fit_its_plug_ins_is_refused(keys, words):
    with pytest.raises(InputError) as refusal:
        puppet_file(**keys)
    assert words in str(refusal.value)


def test_a_simulation_commands_no_plug_in_that_may_be_real():
    with pytest.raises(InputError, match="'Puppet' do not say that it is_safe_to_simulate"):
        check_can_start(puppet_file(), "external", window=False)


class Rig:
    """A puppet on a leg of 4 m to the east, under the real watch and helm."""

    def __init__(self, file):
        commands = SimpleNamespace(is_running=True)
        self.session = SimpleNamespace(
            node=None, commands=commands, seconds=0.0, problems=[], remarks=[], spin=lambda _: None
        )
        self.vehicle = make_vehicle(file, 1, self.session, MemoryStore())
        self.driver = self.vehicle._driver
        sensor = Sensor(SensorOptions(), "any", time.monotonic)
        self.platform = VehiclePlatform(self.vehicle, sensor, file, self.session)
        survey = file.mission.survey
        start = survey.starts[0]
        self.platform.attach(
            SimpleNamespace(number=1, position=start, survey=survey, claims=np.empty((0, 2, 2)))
        )
        self.leg = self.platform.drive(start + np.array([4.0, 0.0]))

    def turn(self):
        """What the driver was last told."""
        self.platform.tick()
        next(self.leg)
        return self.driver.told[-1]


@pytest.mark.parametrize("trouble", ["pause", "problem", "no position", "nan", "outside"])
def test_the_robot_stops_a_plug_in_whatever_its_driver_thinks(trouble):
    rig = Rig(puppet_file())
    assert rig.turn() == [5, 1]
    if trouble == "pause":
        rig.session.commands.is_running = False
    elif trouble == "problem":
        rig.driver.trouble = "its battery is low"
    elif trouble == "outside":
        rig.driver.place = [2, -5]
    else:
        rig.driver.place = [np.nan, 1] if trouble == "nan" else None
        time.sleep(0.6)
    assert [rig.turn(), rig.turn()] == ["stop", "stop"]


def test_a_plug_in_that_nobody_steers_is_stopped_and_then_left_to_its_operator():
    rig = Rig(puppet_file())
    rig.turn()
    time.sleep(0.35)
    rig.platform.tick()
    assert rig.driver.told == ["stop", [5, 1], "stop"]
    time.sleep(0.55)
    rig.platform.tick()
    assert rig.driver.told == ["stop", [5, 1], "stop"]


def test_a_stop_is_repeated_until_the_plug_in_is_in_touch_again(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(
        "robot_agent.vehicles.plug_in.time", SimpleNamespace(monotonic=lambda: clock.now)
    )
    rig = Rig(puppet_file())

    def stops_in(seconds):
        rig.driver.told.clear()
        for _ in range(round(10 * seconds)):
            clock.now += 0.1
            rig.vehicle.tick()
        return rig.driver.told.count("stop")

    rig.turn()
    place, rig.driver.place = rig.driver.place, None
    stops_in(5)
    rig.driver.place = place
    assert stops_in(1) >= 3 and stops_in(1) == 0
    rig.vehicle.get_ready()  # a launch that nobody follows up
    assert stops_in(2) >= 3
    rig.driver.told.clear()
    rig.vehicle.close()
    assert "stop" in rig.driver.told


def test_a_plug_in_may_work_in_degrees():
    region = {"polygon": (ORIGIN + np.array([[0, 0], [9, 0], [9, 9], [0, 9]])).tolist()}
    file = puppet_file(
        "GpsPuppet",
        region=region | {"crs": 32617},
        robots={"positions": [(ORIGIN + 1).tolist()], "max_step": 5},
        static_nodes={"count": 1},
    )
    rig = Rig(file)
    assert rig.turn() == pytest.approx(lat_lon(ORIGIN + np.array([5, 1])), abs=1e-9)
    assert rig.vehicle.position == pytest.approx(ORIGIN + 1, abs=1e-4)


def test_a_position_of_the_wrong_shape_names_the_plug_in():
    rig = Rig(puppet_file())
    rig.driver.place = (1, 2, 3)
    with pytest.raises(RunError, match=r"'Puppet' gave \(1, 2, 3\) in read_position"):
        rig.turn()


def measure(sensor, lines):
    def feed(lines):
        for line in lines:
            sensor._driver.lines.put(line)
        wait_until(lambda: len(sensor._waiting) == len(list(filter(None, lines))))

    feed(["1000"])  # read on the way
    measurement = sensor.measure()
    next(measurement)
    feed(lines)
    with pytest.raises(StopIteration) as end:
        while True:
            sensor.collect()
            next(measurement)
    sensor._driver.lines.put("")
    return end.value.value


def test_a_plug_ins_readings_are_scaled_bounded_and_averaged_through_a_garbled_line(caplog):
    options = SensorOptions(driver="feed", scale=2, offset=1, min=0, max=5000, average=3)
    with closing(PlugInSensor(options, "robot_1", time.monotonic)) as sensor:
        assert measure(sensor, ["1", "-9", "", "2x", "nan", "9999", "3", "5"]) == 7
        assert sensor.problem() is None
    assert "of feed: it fails in read: ValueError" in caplog.text


def test_a_reading_that_waited_to_be_collected_has_its_true_age():
    with closing(PlugInSensor(SensorOptions(driver="feed"), "robot_1", time.monotonic)) as sensor:
        heard = []
        sensor.listener = lambda age, value: heard.append((age, value))
        fed_at = time.monotonic()
        sensor._driver.lines.put("4")
        wait_until(lambda: sensor._waiting)
        time.sleep(0.2)
        sensor.collect()
        ((age, value),) = heard
        assert value == 4 and 0.2 <= age <= time.monotonic() - fed_at


def test_a_plug_in_that_only_raises_is_a_dead_sensor_with_its_name():
    options = SensorOptions(driver="feed", timeout=0.3)
    with closing(PlugInSensor(options, "node_1", time.monotonic)) as sensor:
        assert measure(sensor, ["ERR"]) is None
        assert sensor.is_dead
        assert sensor.problem().startswith("the sensor feed fails in read: ValueError")


def test_a_sensor_that_cannot_be_opened_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(Feed, "open", lambda self: (tmp_path / "tty").read_text())
    with pytest.raises(RunError, match="plug-in 'feed' failed in open: FileNotFoundError"):
        PlugInSensor(SensorOptions(driver="feed"), "robot_1", time.monotonic)
