"""Against the autopilots' own simulators. docs/vehicles.md says how to run these."""

import json
import os
import time
from contextlib import ExitStack

import numpy as np
import pytest
import shapely
import yaml
from field_site import Site
from real_autopilot import PX4_AGENT_PORT, agent_port, ardupilot, m, own_network, px4
from stand_in_autopilot import MODES
from support import ROOT, read_samples, shared, wait_until

import sampling_planner
from sampling_planner.mission.mission_file import MissionFile

pytestmark = [pytest.mark.slow, pytest.mark.timeout(2400)]
CRS = 32633
GUIDED, AUTO = {"boat": 15, "copter": 4}, {"boat": 10, "copter": 3}


@pytest.fixture
def stack():
    if not os.environ.keys() & {"SAMPLING_PLANNER_ARDUPILOT", "SAMPLING_PLANNER_PX4"}:
        pytest.skip("neither SAMPLING_PLANNER_ARDUPILOT nor SAMPLING_PLANNER_PX4 names a simulator")
    with own_network(), ExitStack() as stack:
        yield stack


def tutorial_keys(folder):
    """The mission that the tutorial writes."""
    tutorial = ROOT / "config/tutorial"
    sampling_planner.init(
        tutorial / "pond.geojson",
        out=folder / "pond.yaml",
        samples=tutorial / "pilot.csv",
        value="depth",
        margin=3,
    )
    return yaml.safe_load(MissionFile(folder / "pond.yaml").as_yaml())


def pond_of(keys):
    return shapely.Polygon(keys["region"]["polygon"], keys["region"]["holes"])


def closest_approach(first, second):
    """On the wall clock, since each autopilot counts from its own boot."""
    moments = np.arange(
        max(first.heard_at[0], second.heard_at[0]),
        min(first.heard_at[-1], second.heard_at[-1]),
        0.1,
    )

    def places(pilot):
        track = pilot.track
        return np.array([np.interp(moments, pilot.heard_at[: len(track)], x) for x in track.T[1:3]])

    return np.hypot(*(places(first) - places(second))).min()


def test_two_boats_survey_the_pond_and_come_home_round_the_island(tmp_path, stack):
    keys = tutorial_keys(tmp_path)
    pond = pond_of(keys)
    island = shapely.Polygon(pond.interiors[0])
    middle = np.array(island.centroid.coords[0])
    homes = middle + np.array([[-36, -6], [-36, 6]])
    starts = middle + np.array([[32, -6], [32, 6]])
    ways = middle + np.array([[[-22, -26], [12, -26]], [[-20, 24], [20, 20]]])
    assert all(
        island.intersects(shapely.LineString(line)) for line in zip(homes, starts, strict=True)
    )
    keys["robots"] |= {"positions": starts.tolist(), "depot": None}
    keys |= {"steps": 16, "planner": {"name": "average_variance"}}
    keys["vehicles"] = [
        {"robots": [n], "type": "ardupilot", "max_speed": 2, "tolerance": 2.5}
        | {"connection": f"udpin:127.0.0.1:{agent_port(n)}"}
        for n in (1, 2)
    ]
    keys["sensors"] = [{"mavlink": "WATER_DEPTH", "field": "distance", "average": 3}]
    site = stack.enter_context(Site.of(tmp_path, keys))
    processes = [site.recorder(), site.node(1), site.node(2), site.robot(1), site.robot(2)]
    # A second sounder, for which it is too deep.
    spare = {"RNGFND2_TYPE": 2, "RNGFND2_ADDR": 112, "RNGFND2_ORIENT": 25, "RNGFND2_MAX_CM": 100}
    boats = [ardupilot(stack, tmp_path, "boat", n, homes[n - 1], CRS, **spare) for n in (1, 2)]

    early = site.operator("check", "--live")
    assert early.returncode == 1 and "will not arm" in early.stderr, early.stderr
    armed_at = []
    for boat in boats:
        boat.select(GUIDED["boat"])
    for boat in boats:
        boat.arm()
        armed_at.append(boat.position)
    for legs in zip(
        *(np.vstack([way, start]) for way, start in zip(ways, starts, strict=True)), strict=True
    ):
        for boat, point in zip(boats, legs, strict=True):
            boat.guide_to(point)
        wait_until(lambda legs=legs: all(b.is_near(p, 3) for b, p in zip(boats, legs, strict=True)))
    wait_until(site.is_ready)
    began, first_rows = time.monotonic(), [len(boat.rows) for boat in boats]
    site.operator("command", "start")
    assert [process.wait(2000) for process in processes] == [0] * 5
    seconds = time.monotonic() - began

    points = shapely.points(
        np.vstack([b.track[n:, 1:3] for b, n in zip(boats, first_rows, strict=True)])
    )
    shore = shapely.distance(pond.boundary, points).min()
    misses = [np.hypot(*boat.position - home) for boat, home in zip(boats, armed_at, strict=True)]
    closest, table = closest_approach(*boats), read_samples(tmp_path / "run")
    print(f"\n{len(table)} samples in {seconds:.0f} s; {shore=:.1f}, {closest=:.1f}, {misses=}")
    assert shapely.contains(pond, points).all()
    assert closest >= keys["robots"]["min_separation"]
    assert max(misses) < 4
    assert len(table) == 32 and table[:, 4] == pytest.approx(3, abs=0.6)
    assert "instances 0, 1" in site.log("robot_1")
    assert not any("stuck" in site.log(f"robot_{n}") for n in (1, 2))


def test_two_boats_sound_a_real_pond_without_stopping(tmp_path, stack):
    """A boat with a rudder swings wide where it must turn round, so it needs a wider margin."""
    vehicles = [
        {"robots": [n], "type": "ardupilot", "at_end": "start"}
        | {"connection": f"udpin:127.0.0.1:{agent_port(n)}"}
        for n in (1, 2)
    ]
    changes = ["region.margin=3", "robots.depot=[524454.2, 3906757.2]"]
    changes += [f"vehicles={json.dumps(vehicles)}"]
    changes += ["sensors=[{mavlink: WATER_DEPTH, field: distance}]"]
    keys = yaml.safe_load(MissionFile(shared("missions/pond_underway.yaml"), changes).as_yaml())
    site = stack.enter_context(Site.of(tmp_path, keys))
    processes = [site.recorder(), site.node(1), site.node(2), site.robot(1), site.robot(2)]
    starts = np.array(keys["robots"]["positions"])
    radii = {"WP_RADIUS": 1, "LOIT_RADIUS": 1}
    boats = [ardupilot(stack, tmp_path, "boat", n, starts[n - 1], 32617, **radii) for n in (1, 2)]
    for boat, start in zip(boats, starts, strict=True):
        boat.select(GUIDED["boat"])
        boat.arm()
        boat.guide_to(start)
    wait_until(lambda: all(b.is_near(p, 1.5) for b, p in zip(boats, starts, strict=True)))
    site.set_off()
    assert [process.wait(600) for process in processes] == [0] * 5

    began, tracks = site.journalled(1, "log")[0]["unix_start"], site.tracks()
    moments = np.arange(0, keys["duration"], 0.1)
    truths = [np.array(boat.truth).T for boat in boats]
    places = np.array([[np.interp(began + moments, t[0], axis) for axis in t[1:]] for t in truths])
    ends = [tracks["time"][tracks["robot"] == n].max().item() for n in (1, 2)]
    speeds = np.linalg.norm(places[..., 10:] - places[..., :-10], axis=1)  # over a second
    # A boat that drifts stands too.
    is_standing = speeds < 0.2 * np.array(keys["robots"]["speed"])[:, None]
    standing = [is_standing[n, moments[10:] <= ends[n]].mean().item() for n in (0, 1)]
    points, pond = shapely.points(np.hstack(places).T), pond_of(keys)
    shore = shapely.distance(pond.boundary, points).min()
    closest = np.hypot(*(places[0] - places[1])).min()
    misses = np.hypot(*(places[..., -1] - starts).T)
    count = len(site.samples())
    print(f"\n{count} readings; {standing=}, {ends=}, {shore=:.1f}, {closest=:.1f}, {misses=}")
    print(f"mean speeds {speeds.mean(axis=1)}; standing to the duration {is_standing.mean(axis=1)}")
    np.save(tmp_path / "places.npy", places)
    assert np.mean(standing) < 0.03 and shapely.contains(pond, points).all()
    assert closest >= keys["robots"]["min_separation"] and misses.max() < 2.5
    assert count > 0.9 * 2 * keys["duration"] * keys["sensing"]["rate"]


def copter_at(stack, folder, firmware, start, keys):
    """Starts its simulator, and gives the mission's `keys` its vehicle and its sensor."""
    if firmware == "px4":
        copter, port = px4(stack, folder, start, CRS), PX4_AGENT_PORT
        keys["sensors"] = [{"mavlink": "ALTITUDE", "field": "altitude_relative"}]
    else:
        copter, port = ardupilot(stack, folder, "copter", 1, start, CRS), agent_port(1)
        keys["sensors"] = [
            {"mavlink": "DISTANCE_SENSOR", "field": "current_distance", "scale": 0.01}
        ]
    keys["vehicles"] = [
        {"type": firmware, "max_speed": 3, "height": 10, "arm": True}
        | {"connection": f"udpin:127.0.0.1:{port}"}
    ]
    return copter


@pytest.mark.parametrize("firmware", ["ardupilot", "px4"])
def test_a_copter_reads_under_way_and_lands_where_it_took_off(tmp_path, stack, firmware):
    keys = tutorial_keys(tmp_path)
    start = np.array(keys["robots"]["positions"][0]) + 8
    keys["robots"] = {"positions": [start.tolist()], "speed": 3, "turn_radius": 4}
    keys["robots"]["return_home"] = True
    keys["region"]["margin"] = 4.5
    keys |= {"steps": None, "duration": 100, "sensing": {"rate": 10}}
    keys |= {"planner": {"name": "average_variance"}, "static_nodes": {"count": 1}}
    copter = copter_at(stack, tmp_path, firmware, start, keys)
    site = stack.enter_context(Site.of(tmp_path, keys))
    processes = [site.recorder(), site.node(1), site.robot(1)]
    wait_until(lambda: site.operator("command", "start") and copter.is_armed, 150)
    assert [process.wait(400) for process in processes] == [0] * 3

    samples, miss = site.samples(), np.hypot(*copter.position - start)
    since_start = copter.heard_at[: len(track := copter.track)] + np.array(
        time.time() - time.monotonic() - site.journalled(1, "log")[0]["unix_start"]
    )
    flown = [np.interp(samples["time"], since_start, axis) for axis in track.T[1:3]]
    error = np.hypot(samples["x"] - flown[0], samples["y"] - flown[1]).max()
    speeds = track[(since_start > samples["time"][0]) & (since_start < samples["time"][-1]), 4]
    standing = np.mean(speeds < 0.2 * 3)
    print(f"\n{len(samples)} readings in {np.ptp(samples['time']):.0f} s, {error=:.2f}")
    print(f"{speeds.mean()=:.2f}, {standing=:.3f}, {miss=:.2f}")
    assert len(samples) > 800 and error < 1 and standing < 0.03
    assert shapely.contains(pond_of(keys), shapely.points(track[:, 1:3])).all()
    assert not copter.is_armed and miss < 2  # its tolerance, and some drift on the way down


@pytest.mark.parametrize("firmware", ["ardupilot", "px4"])
def test_a_copter_loses_no_work_to_a_take_over_and_lands_where_it_took_off(
    tmp_path, stack, firmware
):
    keys = tutorial_keys(tmp_path)
    start = np.array(keys["robots"]["positions"][0]) + 8
    keys["robots"] |= {"count": 1, "positions": [start.tolist()], "depot": None}
    keys |= {"steps": 8, "planner": {"name": "average_variance"}, "static_nodes": {"count": 1}}
    copter = copter_at(stack, tmp_path, firmware, start, keys)
    site = stack.enter_context(Site.of(tmp_path, keys))
    processes = [site.recorder(), site.node(1), site.robot(1)]
    wait_until(lambda: site.operator("command", "start") and copter.is_armed, 150)
    wait_until(lambda: len(site.moves(1)) == 3 and copter.rows[-1][4] > 1.5, 200)

    modes = MODES[firmware, True]
    copter.roll = 0
    copter.select(modes["pilot"])
    taken_at, taken_from = time.monotonic(), copter.position
    while time.monotonic() - taken_at < 75:
        copter.roll = 0.3 * (np.hypot(*copter.position - taken_from) < 12)
        time.sleep(0.1)
        assert copter.mode == modes["pilot"]
    carried = np.hypot(*copter.position - taken_from)
    assert len(site.samples()) == 3
    copter.select(modes["guided"])

    assert [process.wait(600) for process in processes] == [0] * 3
    table, miss = read_samples(tmp_path / "run"), np.hypot(*copter.position - start)
    goals = site.moves(1)[:7, 1]
    error = np.hypot(*(table[1:, 2:4] - goals).T).max()
    print(f"\n{len(table)} samples, at most {error:.2f} m off; {carried=:.1f}, {miss=:.2f}")
    assert len(table) == 8 and error < 1.5 and carried > 10
    assert table[:, 4] == pytest.approx(10, abs=1.5)
    assert not copter.is_armed and miss < 1.5


@pytest.mark.parametrize(("kind", "speed", "height"), [("boat", 2, None), ("copter", 3, 12)])
def test_an_exported_plan_is_driven_to_its_end_with_the_fence_on(
    tmp_path, stack, kind, speed, height
):
    keys = tutorial_keys(tmp_path)
    keys["region"]["margin"] = 2
    start = np.array(keys["robots"]["positions"][0]) + 8
    keys["robots"] = {"positions": [start.tolist()], "speed": speed, "height": height}
    keys["robots"]["measurement_time"] = 2
    keys |= dict.fromkeys(["steps", "static_nodes", "prior_samples"])
    keys["planner"] = {"name": "certified_cover", "max_variance": 0.1}
    (tmp_path / "tour.yaml").write_text(yaml.safe_dump(keys))
    summary = sampling_planner.plan(tmp_path / "tour.yaml", tmp_path / "plan").summary
    plan = json.loads((tmp_path / "plan/exports/robot_1.plan").read_text())

    # AUTO_OPTIONS lets a copter be armed in AUTO, and take off with no pilot's throttle.
    fence = {"FENCE_ENABLE": 1, "FENCE_TYPE": 4, "AUTO_OPTIONS": 3}
    pilot = ardupilot(stack, tmp_path, kind, 1, start, CRS, speedup=10, **fence)
    pilot.upload_plan(plan)
    pilot.select(AUTO[kind] if height else GUIDED[kind])
    pilot.arm()
    pilot.select(AUTO[kind])
    first = len(pilot.rows)
    wait_until(lambda: "Mission Complete" in pilot.texts or not pilot.is_armed, 400)

    track, planned, expected = pilot.track[first:], summary["makespan"], summary["export_makespan"]
    seconds, route = np.ptp(track[:, 0]), shapely.LineString(track[:, 1:3])
    stops = np.loadtxt(tmp_path / "plan/waypoints.csv", delimiter=",", skiprows=1)[:, 2:4]
    print(f"\n{summary['samples']} stops in {seconds:.0f} s; {planned=:.0f}, {expected=:.0f}")
    assert pilot.latest["SYS_STATUS"].onboard_control_sensors_enabled & m.MAV_SYS_STATUS_GEOFENCE
    assert not any("breach" in text.lower() for text in pilot.texts)
    assert shapely.distance(route, shapely.points(stops)).max() < 2.5
    assert pond_of(keys).contains(route)
    assert seconds == pytest.approx(expected, rel=0.15)
