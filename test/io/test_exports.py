"""What a real autopilot needs of an export, and of the plan's room."""

import json

import numpy as np
import pyproj
import pytest
import shapely
from support import mission_file, write_mission

import sampling_planner
from sampling_planner.api.check import find_warnings
from sampling_planner.io.georeference import Georeference
from sampling_planner.io.writers.autopilot_limits import ExportSettings, autopilot_seconds
from sampling_planner.io.writers.exports import write_exports
from sampling_planner.problem.limits import FleetLimits, RobotLimits
from sampling_planner.reporting.export_notices import export_notices

MIDDLE = np.array([500_000, 4_000_000])
UTM = "EPSG:32617"


def ring(count, radius, offset=(0, 0)):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    radii = radius * (1 + 0.1 * np.sin(5 * angles))
    return MIDDLE + offset + (radii * [np.cos(angles), np.sin(angles)]).T


def planned(folder, margin, **robots):
    mission = write_mission(
        folder,
        region={"polygon": ring(200, 60).tolist(), "holes": [ring(40, 12).tolist()]}
        | {"crs": 32617, "margin": margin},
        model__space={"kernel": "matern52", "length_scale": 30.0},
        robots={"positions": [(MIDDLE + 30).tolist()], "speed": 2} | robots,
        planner={"name": "certified_cover", "max_variance": 0.3},
        static_nodes=None,
        steps=None,
    )
    return sampling_planner.plan(mission, folder / "plan")


def notices_of(folder, stops, islands):
    lake = shapely.Polygon(ring(20, 200), islands)
    exports = write_exports(folder, {1: [stops]}, {1: ExportSettings()}, lake, Georeference(UTM))
    file = mission_file()
    return export_notices(exports, file.document, file.mission.survey.limits)


@pytest.mark.parametrize("margin", [1, 6])
def test_the_fence_fits_a_pixhawk_and_keeps_clear_of_the_route(tmp_path, caplog, margin):
    plan = json.loads((planned(tmp_path, margin).folder / "exports/robot_1.plan").read_text())

    def metres(places):
        return np.column_stack(pyproj.Proj(32617)(*np.transpose(places)[::-1]))

    outline, *holes = rings = [metres(ring["polygon"]) for ring in plan["geoFence"]["polygons"]]
    fence = shapely.Polygon(outline, holes)
    items = plan["mission"]["items"]
    route = shapely.LineString(metres([i["params"][4:6] for i in items if i["command"] == 16]))
    # The bytes that ArduCopter has for a fence, and how it fills them.
    assert 5 + sum(2 + 8 * len(corners) for corners in rings) <= 560
    assert len(holes) == 1 and fence.contains(route) and fence.boundary.distance(route) > 4.9
    is_within = shapely.Polygon(ring(200, 60), [ring(40, 12)]).buffer(0.1).contains(fence)
    assert is_within == (margin == 6) == ("outside the region" not in caplog.text)
    # A boat takes a speed only once it is under way.
    assert [item["command"] for item in items[:3]] == [16, 178, 16]


def test_a_rock_that_the_fence_cannot_exclude_is_said(tmp_path):
    stops = np.column_stack([MIDDLE + np.array([[-30, 3], [30, 3]]), np.ones(2)])
    bulge, holes = notices_of(tmp_path, stops, islands=[ring(8, 1.5)])
    assert "up to 1.3 m outside" in bulge and "leaves out 1 of the holes" in holes


def test_what_a_pixhawk_cannot_store_is_said(tmp_path):
    islands = [ring(8, 4, (30 * i, 30 * j)) for i in range(-3, 3) for j in range(-2, 3)]
    stops = np.column_stack([ring(700, 180), np.ones(700)])
    fence, items = notices_of(tmp_path, stops, islands)[-2:]
    assert "corners, and a Pixhawk stores" in fence and "701 items" in items


def test_a_plan_says_how_long_an_autopilot_takes_and_when_that_is_too_long(tmp_path, caplog):
    summary = planned(tmp_path, 6, endurance=400).summary
    assert summary["export_makespan"] > 400 > summary["makespan"]
    assert "more than robots.endurance" in caplog.text


def test_each_robot_is_exported_with_its_own_speed_and_held_to_its_own_endurance(tmp_path):
    stops = np.column_stack([MIDDLE + np.array([[-50, 0], [50, 0]]), [0, 1]])
    settings = {1: ExportSettings(speed=1), 2: ExportSettings(speed=2)}
    lake = shapely.Polygon(ring(20, 200))
    exports = write_exports(tmp_path, {1: [stops], 2: [stops]}, settings, lake, Georeference(UTM))
    plans = [json.loads((tmp_path / f"robot_{robot}.plan").read_text()) for robot in (1, 2)]
    assert [plan["mission"]["items"][1]["params"][1] for plan in plans] == [1, 2]
    assert [export.seconds for export in exports] == pytest.approx([109, 60])

    limits = FleetLimits(tuple(RobotLimits(10, 0, endurance=seconds) for seconds in (120, 50)))
    (notice,) = export_notices(exports, mission_file().document, limits)
    assert "about 60 s, which is more than robots.endurance" in notice


def test_an_autopilot_loses_time_at_stops_and_not_at_corners():
    settings = ExportSettings(speed=2, measurement_seconds=1.5)
    rows = np.array([[0, 0, 0], [100, 0, 0], [100, 100, 1], [100, 101, 2]])
    # 200 m with 2 s to speed up and brake, 1 m at no more than 1 m/s, two stops, and whole holds.
    assert autopilot_seconds(rows, settings) == pytest.approx(102 + 2 + 2 * 7 + 2 + 3)


@pytest.mark.parametrize(
    ("vehicle", "straying"),
    [({}, 2.4), ({"max_speed": 2}, 2.4), ({"max_speed": 3, "height": 10}, 3.0)],
)
def test_the_separation_allows_for_what_autopilots_were_seen_to_stray(vehicle, straying):
    vehicles = [
        {"robots": [n], "type": "ardupilot", "connection": f"udpin:127.0.0.1:{n}"} | vehicle
        for n in (1, 2)
    ]
    file = mission_file(
        region={"polygon": ring(20, 60).tolist(), "crs": 32617, "margin": 2},
        static_nodes={"count": 1},
        robots={"count": 2, "depot": MIDDLE.tolist(), "max_step": 10, "min_separation": 2},
        vehicles=vehicles,
        sensors=[{"topic": "sonar"}],
    )
    assert file.mission.survey.limits.min_separation >= 2 + 2 * straying
    assert any("region.margin: vehicles may be" in warning for warning in find_warnings(file))
