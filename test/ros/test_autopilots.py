"""Whole missions on stand-in autopilots that behave as ArduPilot's simulator was seen to."""

import itertools
import time

import numpy as np
import pytest
import shapely
from field_site import ORIGIN, Site, free_port, lat_lon, track_of
from support import wait_until

import sampling_planner

pytestmark = pytest.mark.slow
SOUNDER = {"mavlink": "WATER_DEPTH", "field": "distance"}
POND = ORIGIN + np.array([[0, 0], [80, 0], [80, 60], [0, 60]])
ISLAND = ORIGIN + np.array([[34, 16], [46, 16], [46, 44], [34, 44]])
WATER = shapely.Polygon(POND, [ISLAND])
REGION = {"polygon": POND.tolist(), "holes": [ISLAND.tolist()], "crs": 32617, "margin": 3}


class Fleet(Site):
    """All its processes are started, and its autopilots stand at their starts."""

    def __init__(self, folder, starts, kind="boat", vehicle=(), sensor=(), **changes):
        ports = [free_port() for _ in starts]
        vehicles = [
            {"robots": [n], "type": "ardupilot", "connection": f"udpin:127.0.0.1:{port}"}
            | dict(vehicle)
            for n, port in enumerate(ports, start=1)
        ]
        super().__init__(folder, np.array(starts), vehicles, [SOUNDER | dict(sensor)], **changes)
        numbers = range(1, len(starts) + 1)
        self.ending = [self.recorder(), *map(self.robot, numbers)]
        if changes.get("static_nodes", True):
            self.node()
        self.autopilots = [self.autopilot(n, ports[n - 1], "ardupilot", kind) for n in numbers]

    def statuses(self):
        return [process.wait(120) for process in self.ending]


def places_of(samples):
    return np.column_stack([samples["x"], samples["y"]])


def test_boats_come_home_round_the_island_and_apart_with_only_good_soundings(tmp_path):
    changing = {"kernel": "exponential", "length_scale": 20.0}
    starts, dock = [[66, 22], [66, 38]], ORIGIN + np.array([[12, 29], [12, 31]])
    with Fleet(tmp_path, starts, region=REGION, steps=3, model__time=changing) as site:
        for boat, start, home in zip(site.autopilots, site.starts, dock, strict=True):
            faults = itertools.cycle([(False, 0.0), (True, 5.0), (False, 99.0)])
            boat.sounders = {0: faults.__next__, 1: lambda: (True, 30.0)}
            boat.put_at(*lat_lon(home))
            boat.arm()
            boat.put_at(*lat_lon(start))
            boat.swing = 2.4
        assert "has the instances 0, 1, and only 0 is used" in wait_until(
            lambda: (answer := site.operator("check", "--live")).returncode == 0 and answer.stderr
        )
        began = time.monotonic()
        site.tell("start")
        assert site.statuses() == [0] * 3
        wait_until(lambda: not any(boat.velocity.any() for boat in site.autopilots))
    first, second = (track[track[:, 0] > began] for track in map(track_of, site.autopilots))
    assert shapely.contains_xy(WATER, *np.vstack([first, second])[:, 1:].T).all()
    beside = np.column_stack([np.interp(first[:, 0], second[:, 0], x) for x in second.T[1:]])
    assert np.hypot(*(first[:, 1:] - beside).T).min() >= 3
    # They share a dock, so the later one moors beside it.
    nearer, farther = sorted(np.hypot(*(np.array([first[-1, 1:], second[-1, 1:]]) - dock).T))
    assert nearer < 1.6 and farther < 12

    samples = site.samples()
    assert samples["value"].tolist() == [5] * 6
    assert samples["time"].tolist() == [1, 1, 2, 2, 3, 3]
    assert np.ptp(samples["unix_time"] - samples["elapsed"]) < 3
    assert np.diff(samples["elapsed"][::2]).min() > 0.5


def test_a_take_over_costs_no_work_and_a_strayed_boat_is_brought_back(tmp_path):
    with Fleet(tmp_path, [[12, 30]], vehicle={"stuck_timeout": 2}, region=REGION, steps=5) as site:
        (boat,) = site.autopilots

        def take_to(place, seconds):
            legs = len(site.moves(1))
            wait_until(lambda: len(site.moves(1)) > legs and boat.velocity.any())
            boat.pilot_selects("pilot")
            boat.put_at(*lat_lon(ORIGIN + place))
            time.sleep(seconds)
            boat.pilot_selects("guided")

        boat.arm()
        boat.usual_speed = boat.speed = 8
        site.set_off()
        take_to([70, 30], seconds=5)  # behind the island
        take_to([-2.6, 30], seconds=1)
        take_to([-20, 30], seconds=1)
        wait_until(lambda: "outside the region, and holds there" in site.log("robot_1"))
        time.sleep(3)
        assert "20 outside the region" in site.operator("check", "--live").stderr
        assert track_of(boat)[-1, 1:] - ORIGIN == pytest.approx([-20, 30], abs=0.2)
        boat.put_at(*lat_lon(ORIGIN + np.array([8, 30])))
        assert site.statuses() == [0, 0]
    assert not shapely.contains_xy(shapely.Polygon(ISLAND), *track_of(boat)[:, 1:].T).any()
    assert np.hypot(*(places_of(site.samples())[1:] - site.moves(1)[:4, 1]).T).max() <= 1.5


def test_the_reason_for_not_arming_is_shown_and_a_drift_is_said_once(tmp_path):
    with Fleet(tmp_path, [[12, 30]], vehicle={"arm": True}, steps=2) as site:
        (boat,) = site.autopilots

        def check_says(words):
            answer = site.operator("check", "--live")
            return answer.returncode == 1 and words in answer.stderr

        boat.failing_check = "Compass not calibrated"
        boat.put_at(*lat_lon(site.starts[0] + [20, 0]))
        boat.drift = np.array([0, 0.5, 0])
        wait_until(lambda: check_says("will not arm: Compass not calibrated"))
        boat.failing_check, boat.has_estimate, boat.drift = None, False, np.zeros(3)
        wait_until(lambda: check_says("no position estimate"))
        # It is rightly said again after another problem, such as a late position on a busy machine.
        log = site.log("robot_1")
        assert 1 <= log.count("from its start") <= 1 + log.count("sends no position")
        assert "Compass not calibrated" in log


def test_nothing_starts_without_the_sensor_and_a_dead_one_fails_the_survey(tmp_path):
    sensor = {"timeout": 0.5, "patience": 3}
    with Fleet(tmp_path, [[12, 30]], vehicle={"arm": True}, sensor=sensor, steps=12) as site:
        (boat,) = site.autopilots
        boat.sounders, working = {}, boat.sounders
        wait_until(
            lambda: "WATER_DEPTH has sent nothing" in site.operator("check", "--live").stderr
        )
        site.operator("command", "start")
        assert not boat.armed
        boat.sounders = working
        wait_until(lambda: len(site.moves(1)) >= 2)
        boat.sounders = {}
        assert site.statuses() == [1, 1]
    assert 2 <= len(site.samples()) < 8
    assert np.hypot(*boat.place[:2]) < 1.6
    assert "robot 1 gave up the survey: the sensor WATER_DEPTH has fallen" in site.log("recorder")
    assert site.summary()["status"] == "failed"


def test_a_copter_on_a_tour_lands_for_each_battery_and_waits_for_it(tmp_path):
    robots = {"positions": [(ORIGIN + 5).tolist()], "speed": 10, "endurance": 24, "height": 5}
    tour = {
        "planner": {"name": "certified_cover", "samples": 5},
        "static_nodes": None,
        "steps": None,
    }
    (tmp_path / "draft").mkdir()
    draft = Site(tmp_path / "draft", np.zeros((1, 2)), None, None, robots=robots, **tour)
    sampling_planner.plan(draft.mission, tmp_path / "plan", overrides=["robots.endurance=19"])
    tour["planner"]["waypoints"] = str(tmp_path / "plan/waypoints.csv")
    with Fleet(tmp_path, [[5, 5]], "copter", {"arm": True}, robots=robots, **tour) as site:
        (copter,) = site.autopilots
        copter.put_at(*lat_lon(pad := ORIGIN + np.array([-1, 5])))
        site.set_off()
        changes = 0
        while (
            wait_until(lambda: site.ending[1].poll() is not None or copter.armed) and copter.armed
        ):
            wait_until(lambda: not copter.armed)
            assert track_of(copter)[-1, 1:] == pytest.approx(pad, abs=1)
            if len(site.samples()) < 5:
                assert "waits for a fresh battery" in site.operator("check", "--live").stderr
                assert not copter.armed
                site.tell("recharged", "--robot", 1)
                changes += 1
        assert site.statuses() == [0, 0]
    assert changes >= 1 and len(site.samples()) == 5


def test_a_copter_whose_sensor_finds_nothing_aloft_lands_again(tmp_path):
    with Fleet(tmp_path, [[12, 30]], "copter", {"arm": True, "height": 5}, {"patience": 2}) as site:
        (copter,) = site.autopilots
        copter.sounders = {0: lambda: (False, 0.0)}
        wait_until(lambda: site.journalled(1, "base"))
        site.tell("start")
        wait_until(lambda: copter.highest > 4)
        assert site.statuses() == [1, 1]
    assert not copter.armed and "not healthy" in site.summary()["error"]
