"""Real Gazebo 11. It needs root, so only scripts/check-gazebo runs this file."""

import json

import numpy as np
import pytest
import shapely
import yaml
from support import ROOT, read_samples

import sampling_planner
from sampling_planner.simulation.gazebo.scene import ROBOT


@pytest.mark.parametrize("planner", ["average_variance", "multicircumcenter"])
def test_three_robots_do_as_well_as_ideal_ones_without_contact(tmp_path, planner):
    mission, changes = ROOT / "config/rovers.yaml", [f"planner.name={planner}"]
    ideal = sampling_planner.run(
        mission, tmp_path / "ideal", transport="local", overrides=[*changes, "vehicles=null"]
    ).summary
    real = sampling_planner.run(
        mission, tmp_path / "real", simulator="gazebo_classic", overrides=changes
    ).summary
    closest = json.loads((tmp_path / "real/logs/gazebo.json").read_text())["closest_approach"]
    print(
        f"\n{planner}: {real['mean_variance']=:.4f}, {ideal['mean_variance']=:.4f}, {closest=:.2f}"
    )
    assert (real["status"], real["samples"]) == ("complete", ideal["samples"])
    assert closest >= 0.7 > 2 * ROBOT.radius
    assert real["mean_variance"] == pytest.approx(ideal["mean_variance"], rel=0.1)
    assert real["coverage"] > 0.7


def test_two_rovers_read_under_way_and_hardly_stand_still(tmp_path):
    """By Gazebo's own poses, until the last has stopped. Turning on the spot counts as standing."""
    floor = shapely.Polygon([[0, 0], [24, 0], [24, 10], [15, 10], [15, 18], [0, 18]])
    duration, rate, speeds = 100, 5, [0.8, 0.5]
    keys = yaml.safe_load((ROOT / "config/rovers.yaml").read_text())
    keys |= {"steps": None, "duration": duration, "sensing": {"rate": rate}}
    keys["region"] = {"polygon": shapely.get_coordinates(floor).tolist(), "margin": 0.3}
    keys["robots"] = {"positions": [[2, 2], [2, 16]], "speed": speeds, "turn_radius": 0.5}
    keys["robots"]["min_separation"] = 0.7
    keys["vehicles"][0]["at_end"] = "hold"
    (mission := tmp_path / "rovers.yaml").write_text(yaml.safe_dump(keys))
    summary = sampling_planner.run(mission, tmp_path / "run", simulator="gazebo_classic").summary

    gazebo = json.loads((tmp_path / "run/logs/gazebo.json").read_text())
    track, closest = np.array(gazebo["track"]), gazebo["closest_approach"]
    seconds, places = track[:, 0], track[:, 1:].reshape(-1, 2, 2)
    made = np.linalg.norm(np.diff(places, axis=0), axis=2) / np.diff(seconds)[:, None]
    start = seconds[np.argmax(made.max(axis=1) > 0.05)] - summary["first_move_seconds"]
    since_start = seconds[1:] - start
    mean_speeds = made[(since_start > 0) & (since_start <= duration)].mean(axis=0)
    made = made[(since_start > 0) & (since_start <= summary["makespan"])]
    standing, table = np.mean(made < 0.2 * np.array(speeds)), read_samples(tmp_path / "run")
    lines = shapely.linestrings(places.swapaxes(0, 1))[table[:, 1].astype(int) - 1]
    error = shapely.distance(lines, shapely.points(table[:, 2:4])).max()
    print(f"\n{len(table)} readings; {standing=:.3f}, {closest=:.2f}, {error=:.3f}, {mean_speeds}")
    assert summary["status"] == "complete" and len(table) > 0.9 * 2 * duration * rate
    assert standing < 0.03 and mean_speeds == pytest.approx(speeds, rel=0.1)
    assert closest >= 0.7 and shapely.contains(floor, shapely.points(places)).all()
    assert error < 0.1 and summary["coverage"] > 0.7
