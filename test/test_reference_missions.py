"""The missions that must run as written, against the figures that they must reach."""

import numpy as np
from support import ROOT, assert_safe, read_samples, shared, simulate

import sampling_planner
from sampling_planner.io.mission_file import MissionFile


def run(path, out, transport):
    summary = sampling_planner.run(path, out, transport=transport).summary
    file, table = MissionFile(path), read_samples(out)
    assert (summary["status"], summary["transport"]) == ("complete", transport)
    assert_safe(file, table)
    if transport == "ros":
        assert np.abs(table - simulate(file)).max() < 1e-6
    return summary


def test_seabed(tmp_path):
    summary = run(shared("missions/seabed.yaml"), tmp_path, "ros")
    assert summary["mean_variance"] <= 0.062 * 5.25
    assert summary["rmse"] <= 0.7


def test_the_default_mission_is_the_papers():
    paper = MissionFile(shared("missions/paper_variance.yaml"))
    assert MissionFile(ROOT / "config/default.yaml").as_yaml() == paper.as_yaml()


def test_the_papers_experiment(tmp_path):
    summary = run(ROOT / "config/default.yaml", tmp_path, "ros")
    assert summary["samples"] == 166
    assert 1 - summary["mean_variance"] >= 0.088
    assert np.mean(summary["rounds"]) <= 100


def test_the_terrain_example_maps_as_well_as_it_claims(tmp_path):
    summary = run(ROOT / "config/terrain.yaml", tmp_path, "local")
    assert summary["rmse"] < 50
    assert 0.6 < summary["rmse"] / np.sqrt(summary["mean_variance"]) < 1.5
