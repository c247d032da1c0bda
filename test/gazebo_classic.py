"""Real Gazebo 11. It needs root, so only scripts/check-gazebo runs this file."""

import json

import pytest
from support import ROOT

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
