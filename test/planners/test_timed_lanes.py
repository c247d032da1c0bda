"""The lawnmower of timed missions, paths that keep a bound, and plans of both."""

import csv
import json
import re

import numpy as np
import pytest
import shapely

import sampling_planner as sp
from sampling_planner.errors import InputError
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.planners.on_paths import PathSituation
from sampling_planner.problem.route import Halt

WEST, SOUTH = 500_000, 4_000_000
BOX = np.array([[0, 0], [60, 0], [60, 40], [0, 40]]) + np.array([WEST, SOUTH])
SCALE = 20.0


def mission(robots=None, **keys):
    starts = [[WEST + 3, SOUTH + 3], [WEST + 12, SOUTH + 3]]
    return {
        "region": {"crs": "EPSG:32619", "polygon": BOX.tolist()},
        "model": {
            "variance": 1.0,
            "noise_variance": 0.01,
            "mean": 0.0,
            "space": {"kernel": "matern32", "length_scale": SCALE},
        },
        "static_nodes": {"count": 2},
        "robots": {"positions": starts, "speed": [2.0, 1.0], "turn_radius": 1.0} | (robots or {}),
        "duration": 100,
        "sensing": {"rate": 2},
        "planner": {"name": "lawnmower"},
    } | keys


def bounded(**keys):
    planner = {"name": "certified_cover", "max_variance": 0.25}
    return mission(**({"duration": None, "planner": planner} | keys))


class Alone:
    index = 0

    def share(self, values):
        yield from ()
        return [values]

    def breathe(self):
        yield from ()


def schedules(keys):
    own = MissionFile(keys).mission
    situation = PathSituation.at_start(own.survey)
    with pytest.raises(StopIteration) as stop:
        next(own.method.plan(situation, Alone()))
    routes = stop.value.value.routes
    return [routes[d.robot].schedule(own.survey, d) for d in situation.departures]


def test_lanes_use_the_whole_time_and_stay_inside():
    for schedule, speed in zip(schedules(mission()), (2.0, 1.0), strict=True):
        line = shapely.LineString(schedule.points)
        assert 85 * speed < line.length <= 100 * speed
        assert shapely.Polygon(BOX).buffer(1e-6).covers(line)


def test_no_sortie_of_the_lanes_outlasts_its_battery():
    robots = {"endurance": 70, "battery_change": 10, "return_home": True}
    for schedule in schedules(mission(robots, duration=150)):
        changes = np.flatnonzero(schedule.halts == Halt.BATTERY)
        assert len(changes) == 1
        assert np.allclose(schedule.points[[*changes, -1]], schedule.points[0], rtol=0, atol=1e-6)
        set_out = schedule.times[changes[0]]
        assert max(set_out - 10, schedule.times[-1] - set_out) < 70
        assert 135 < schedule.times[-1] < 150


@pytest.mark.parametrize("sensing", [{"rate": 2}, None])
def test_exports_hold_only_where_a_robot_stops_to_sample(tmp_path, sensing):
    sp.plan(mission({"measurement_time": 3}, sensing=sensing), tmp_path / "plan")
    items = json.loads((tmp_path / "plan/exports/robot_1.plan").read_text())["mission"]["items"]
    holds = {item["params"][0] for item in items if item["command"] == 16}
    assert holds == ({0} if sensing else {0, 3})
    assert [item["params"][1] for item in items if item["command"] == 178] == [2.0]


@pytest.mark.slow
def test_the_bound_holds_for_the_readings_of_a_run_even_if_a_robot_fails(tmp_path):
    plan = sp.plan(bounded(), tmp_path / "plan").summary
    assert plan["bound_met"]
    stored = tmp_path / "plan/mission.yaml"
    with pytest.raises(InputError, match="not enough") as refusal:
        MissionFile(stored, ["duration=20"])
    MissionFile(stored, ["duration=" + re.search(r"Raise it to (\d+)", str(refusal.value))[1]])

    failure = "simulation.events=[{time: 10, robot: 2, action: fail}]"
    run = sp.run(stored, tmp_path / "run", transport="local", overrides=[failure]).summary
    assert run["bound_met"]
    assert run["makespan"] > plan["makespan"]
    with (tmp_path / "run/samples.csv").open() as table:
        points = np.array([(float(row["x"]), float(row["y"])) for row in csv.DictReader(table)])
    kernel = MissionFile(stored).mission.survey.model.radial_kernel
    grid = np.mgrid[0:61:2, 0:41:2].reshape(2, -1).T + np.array([WEST, SOUTH])
    among, towards = (kernel(np.linalg.norm(points[:, None] - b, axis=2)) for b in (points, grid))
    explained = (towards * np.linalg.solve(among + 0.01 * np.eye(len(points)), towards)).sum(axis=0)
    assert 1 - explained.min() <= run["variance_bound"] <= 0.25


def placed(corners):
    return (np.array(corners) + np.array([WEST, SOUTH])).tolist()


ISLAND = placed([[25, 15], [35, 15], [35, 25], [25, 25]])


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        [f"region.holes=[{ISLAND}]", "robots.min_separation=3", "robots.return_home=true"],
        [f"planner.zones=[{{polygon: {ISLAND}, max_variance: 0.08}}]"],
        [f"prior_samples.points={[[*point, 0, 0.1] for point in ISLAND]}"],
        ["sensing.rate=0.15"],
        ["robots.speed=2", "robots.endurance=100", "planner.max_variance=0.06"],
    ],
    ids=["an island", "a zone", "prior samples", "sparse readings", "batteries"],
)
def test_a_run_keeps_its_bound_with(changes):
    summary = sp.simulate(bounded(), overrides=changes).summary
    assert summary["bound_met"] and summary["max_variance"] <= 0.25


@pytest.mark.parametrize(
    ("change", "key", "advice"),
    [
        (["duration=3", "robots.return_home=true"], "duration", r"Raise it to (\d+)"),
        (["robots.endurance=3"], "robots.endurance", r"Raise it to (\d+)"),
        (["robots.turn_radius=25"], "robots.turn_radius", r"It has for ([\d.]*\d)"),
        (["sensing.rate=80"], "sensing.rate", r"lower it to ([\d.]*\d)"),
        (["sensing.rate=40", "duration=80000"], "sensing.rate", r"lower it to ([\d.]*\d)"),
    ],
)
def test_a_refusal_names_a_value_that_works(change, key, advice):
    with pytest.raises(InputError, match=key) as refusal:
        MissionFile(mission(), change)
    MissionFile(mission(), [*change, f"{key}={re.search(advice, str(refusal.value))[1]}"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("steps=5", "either steps or a duration"),
        ("duration=null", "duration: missing"),
        ("simulation.events=[{step: 2, robot: 1, action: fail}]", "Give a time"),
        ("planner.name=stationary", "takes no duration"),
        ("planner.name=certified_cover", "max_variance: missing"),
    ],
)
def test_keys_that_do_not_fit_a_timed_mission_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        MissionFile(mission(), [change])


def test_keys_of_stops_are_ignored_with_sensing():
    file = MissionFile(mission({"max_step": 5, "measurement_time": 2}))
    assert file.ignored_keys == ["robots.max_step", "robots.measurement_time"]
