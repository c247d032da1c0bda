import csv
import json

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from pymavlink import mavwp
from support import KERNELS, read_samples, write_mission

import sampling_planner
from sampling_planner import InputError
from sampling_planner.io.readers.boundaries.choice import read_site

ORIGIN = np.array([500_000, 4_000_000])
OUTLINE = ORIGIN + np.array([[0, 0], [10, 0], [11, 5], [6, 8], [0, 7]])
HOLE = ORIGIN + np.array([[4, 3], [6, 3], [5, 5]])


def tour_mission(folder, **changes):
    keys = {
        "region": {"polygon": OUTLINE.tolist(), "holes": [HOLE.tolist()], "crs": 32617},
        "model__space": KERNELS[1],
        "static_nodes": None,
        "steps": None,
        "robots": {
            "count": 2,
            "depot": (ORIGIN + 1).tolist(),
            "speed": 0.5,
            "measurement_time": 4,
            "height": 12,
        },
        "planner": {"name": "certified_cover", "max_variance": 0.5},
    }
    return write_mission(folder, **(keys | changes))


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tours")
    return sampling_planner.plan(tour_mission(folder), folder / "plan")


def test_independent_readers_find_the_tour_in_every_export(plan):
    with (plan.folder / "waypoints.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["robot"] == "2"]
    lon, lat = pyproj.Proj(32617)(
        *np.array([[float(r["x"]), float(r["y"])] for r in rows]).T, inverse=True
    )
    expected = np.column_stack([[4 * int(row["samples"]) for row in rows], lat, lon])
    stem = plan.folder / "exports/robot_2"

    loader = mavwp.MAVWPLoader()
    loader.load(f"{stem}.waypoints")
    home, takeoff, speed, *visits, land = loader.wpoints
    assert (takeoff.command, takeoff.z, speed.command, speed.param2, land.command) == (
        22,
        12,
        178,
        0.5,
        21,
    )
    assert (home.x, home.y) == pytest.approx(expected[0, 1:], abs=1e-7)
    assert np.array([[w.param1, w.x, w.y] for w in visits]) == pytest.approx(expected, abs=1e-7)
    assert {(w.command, w.frame, w.z) for w in visits} == {(16, 3, 12)}

    items = json.loads(stem.with_suffix(".plan").read_text())["mission"]["items"]
    assert np.array([i["params"] for i in items if i["command"] == 16])[:, [0, 4, 5]].astype(
        float
    ) == pytest.approx(expected)
    fence = read_site(stem.with_suffix(".plan"), None, None, "--").polygon
    assert fence.buffer(0.01).contains(shapely.Polygon(OUTLINE, [HOLE]))

    route, *stops = shapely.from_wkb(pyogrio.raw.read(f"{stem}.geojson")[2])
    assert np.array(route.coords) == pytest.approx(expected[:, :0:-1])
    assert len(stops) == np.count_nonzero(expected[:, 0])


def test_a_stored_plan_is_run_as_it_is_and_never_with_a_bound_that_it_misses(plan, tmp_path):
    mission = plan.folder / "mission.yaml"
    summary = sampling_planner.run(mission, tmp_path / "run", transport="local").summary
    assert summary["bound_met"] and summary["max_variance"] <= summary["variance_bound"] <= 0.5
    assert summary["makespan"] == pytest.approx(plan.summary["makespan"])
    for change, message in (
        ("planner.max_variance=0.3", "miss the bound"),
        ("robots.endurance=10", "more than robots.endurance"),
    ):
        with pytest.raises(InputError, match=message):
            sampling_planner.run(mission, tmp_path / "no", transport="local", overrides=[change])


def test_the_report_says_when_the_samples_taken_miss_the_bound(plan, tmp_path):
    events = "[{step: 3, robot: 1, action: fail}, {step: 5, robot: 2, action: fail}]"
    result = sampling_planner.run(
        plan.folder / "mission.yaml",
        tmp_path,
        transport="local",
        overrides=[f"simulation.events={events}"],
    )
    assert (result.summary["samples"], result.summary["bound_met"]) == (6, False)
    assert "do NOT meet the bound" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_over_ros_the_robots_keep_apart_and_take_over(tmp_path):
    mission = tour_mission(
        tmp_path,
        robots__count=3,
        robots__min_separation=0.3,
        simulation__events=[{"step": 3, "robot": 2, "action": "fail"}],
    )
    result = sampling_planner.run(mission, tmp_path / "run", transport="ros")
    assert (result.summary["status"], result.summary["bound_met"]) == ("complete", True)
    assert np.count_nonzero(read_samples(result.folder)[:, 1] == 2) == 2


@pytest.mark.slow
def test_compare_shows_all_against_time(tmp_path):
    names = ["certified_cover", "greedy_entropy", "lawnmower"]
    result = sampling_planner.compare(tour_mission(tmp_path), names, tmp_path / "out")
    assert min(names, key=lambda name: result.results[name]["makespan"]) == "certified_cover"
    assert all(result.results[name]["variance_bound"] <= 0.5 for name in names)
    assert "RMSE over time" in (result.folder / "report.html").read_text()
