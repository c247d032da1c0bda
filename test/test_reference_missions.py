"""The missions that must run as written, against the figures that they must reach."""

import json

import numpy as np
import pytest
import yaml
from motion import assert_apart
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF
from support import ROOT, assert_safe, brute_force_covering, read_samples, shared, simulate

import sampling_planner
from sampling_planner.mission.mission_file import MissionFile


def run(path, out, transport, overrides=()):
    summary = sampling_planner.run(path, out, transport=transport, overrides=overrides).summary
    file, table = MissionFile(path, overrides), read_samples(out)
    assert (summary["status"], summary["transport"]) == ("complete", transport)
    assert_safe(file, table)
    if transport == "ros":
        assert np.abs(table - simulate(file)).max() < 1e-6
    return summary


@pytest.mark.slow
def test_seabed(tmp_path):
    summary = run(shared("missions/seabed.yaml"), tmp_path, "ros")
    assert summary["mean_variance"] <= 0.040 * 5.25
    assert summary["rmse"] <= 0.7


def tracks_of(result):
    """By robot, rows of the time, x and y."""
    table = np.column_stack([result.tracks[name] for name in ("time", "x", "y")])
    robots = result.tracks["robot"]
    return {robot: table[robots == robot] for robot in np.unique(robots).tolist()}


@pytest.mark.slow
def test_seabed_underway():
    path = shared("missions/seabed_underway.yaml")
    result = sampling_planner.simulate(path)
    assert result.summary["variance_share"] <= 0.0180
    assert result.summary["rmse"] <= 0.30
    assert len(result.samples["value"]) >= 0.9 * 4 * 500 * 2
    assert_apart(tracks_of(result), 4.95)  # fixes cut the corners
    mown = sampling_planner.simulate(path, overrides=["planner.name=lawnmower"]).summary
    assert mown["variance_share"] <= 1.1 * 0.0235 and mown["rmse"] <= 1.1 * 0.30


@pytest.mark.slow
def test_pond_underway():
    result = sampling_planner.simulate(shared("missions/pond_underway.yaml"))
    assert result.summary["rmse"] <= 0.11
    for track in tracks_of(result).values():
        assert track[-1, 0] <= 300 and track[-1, 1:] == pytest.approx(track[0, 1:], abs=0.01)


@pytest.mark.parametrize(
    ("own", "paper"),
    [("default", "variance"), ("entropy", "entropy"), ("trajectories", "trajectories")],
)
def test_the_examples_are_the_papers_missions(own, paper):
    expected = MissionFile(shared(f"missions/paper_{paper}.yaml"))
    assert MissionFile(ROOT / f"config/{own}.yaml").as_yaml() == expected.as_yaml()


@pytest.mark.slow
def test_from_a_depot(tmp_path):
    summary = run(shared("missions/walker_depot.yaml"), tmp_path, "local")
    assert summary["mean_variance"] <= 0.44 * 55_000


@pytest.mark.slow
def test_the_papers_experiment(tmp_path):
    summary = run(ROOT / "config/default.yaml", tmp_path, "ros", ["planner.horizon=1"])
    assert summary["samples"] == 166
    assert 1 - summary["mean_variance"] >= 0.088
    assert np.mean(summary["rounds"]) <= 100


@pytest.mark.slow
def test_the_terrain_example_maps_as_well_as_it_claims(tmp_path):
    summary = run(ROOT / "config/terrain.yaml", tmp_path, "local")
    assert summary["rmse"] < 50
    assert 0.6 < summary["rmse"] / np.sqrt(summary["mean_variance"]) < 1.5


@pytest.mark.slow
def test_planning_beats_the_baselines_on_variance(tmp_path):
    names = ["average_variance", "lawnmower", "stationary"]
    results = sampling_planner.compare(ROOT / "config/default.yaml", names, tmp_path).results
    planned, mown, still = (1 - results[name]["mean_variance"] for name in names)
    assert planned >= 0.092 > mown >= 0.078
    assert still == pytest.approx(0.032, abs=5e-4)


@pytest.mark.slow
def test_planning_beats_the_baselines_on_entropy_and_ros_agrees(tmp_path):
    names, mission = ["entropy", "lawnmower", "stationary"], ROOT / "config/entropy.yaml"
    results = sampling_planner.compare(mission, names, tmp_path).results
    planned, mown, still = (results[name]["entropy"] for name in names)
    assert planned >= -90
    assert planned > mown > -197
    assert still == pytest.approx(-449, abs=0.5)
    assert "Taylor" not in (tmp_path / "lawnmower/report.html").read_text()
    assert "The planner raises the series" in (tmp_path / "entropy/report.html").read_text()

    over_ros = sampling_planner.run(
        mission, tmp_path / "ros", transport="ros", overrides=["steps=3"]
    )
    samples = read_samples(over_ros.folder)
    assert len(samples) == 90
    assert np.abs(samples - read_samples(tmp_path / "entropy")[:90]).max() < 1e-6


@pytest.mark.slow
def test_the_sequential_trajectories(tmp_path):
    # The full search takes minutes over ROS 2, so a short one shows that both transports agree.
    run(ROOT / "config/trajectories.yaml", tmp_path / "ros", "ros", ["planner.starts=1"])
    summary = run(ROOT / "config/trajectories.yaml", tmp_path, "local")
    survey = MissionFile(ROOT / "config/trajectories.yaml").mission.survey
    on_a_grid = brute_force_covering(survey, read_samples(tmp_path)[:, [2, 3, 0]])
    assert summary["samples"] == 47
    assert 0.97 * summary["covering_function"] <= on_a_grid <= summary["covering_function"] <= 0.36
    assert "H per iteration" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_the_farm_is_certified_with_few_samples(tmp_path):
    summary = sampling_planner.plan(shared("missions/farm_survey.yaml"), tmp_path).summary
    rows = np.loadtxt(tmp_path / "waypoints.csv", delimiter=",", skiprows=1)
    seconds = []
    for robot in (1, 2, 3):
        own = rows[rows[:, 0] == robot]
        assert own[0, 2:].tolist() == own[-1, 2:].tolist() == [0, 0, 0]
        seconds.append(np.hypot(*np.diff(own[:, 2:4], axis=0).T).sum() + 10 * own[:, 4].sum())
    assert summary["samples"] == rows[:, 4].sum() <= 260
    assert summary["makespan"] == pytest.approx(max(seconds)) and max(seconds) <= 1800
    points = np.repeat(rows[:, 2:4], rows[:, 4].astype(int), axis=0)
    process = GaussianProcessRegressor(165.6369 * RBF(8.33), alpha=0.0361, optimizer=None)
    grid = np.mgrid[0:200:401j, 0:100:201j].reshape(2, -1).T
    largest = (
        process.fit(points, np.zeros(len(points))).predict(grid, return_std=True)[1].max() ** 2
    )
    assert 0.98 * summary["variance_bound"] <= largest <= summary["variance_bound"] <= 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("objective", "figure", "limit"),
    [("max", "variance_bound", 62), ("mean", "mean_variance", 33.3)],
)
def test_a_hundred_sensors_on_the_farm(tmp_path, objective, figure, limit):
    overrides = [
        "planner.max_variance=null",
        "planner.samples=100",
        f"planner.objective={objective}",
    ]
    summary = sampling_planner.plan(
        shared("missions/farm_survey.yaml"), tmp_path, overrides=overrides
    ).summary
    assert (summary["samples"], summary[figure] <= limit) == (100, True), summary


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "least"),
    [("network={loss: 0.3}", 0.086), ("events=[{step: 8, node: 2, action: fail}, ROBOTS]", 0.085)],
)
def test_the_papers_experiment_survives(tmp_path, fault, least):
    mission = shared("missions/paper_variance.yaml")
    own = yaml.safe_load(mission.read_text())["simulation"]["events"]
    change = "simulation." + fault.replace("ROBOTS", json.dumps(own)[1:-1])
    summary = sampling_planner.run(mission, tmp_path, transport="local", overrides=[change]).summary
    print(fault, summary["variance_share"], summary["fallbacks"])
    assert (summary["status"], summary["samples"]) == ("complete", 166)
    assert 1 - summary["variance_share"] >= least
    assert_safe(MissionFile(mission), read_samples(tmp_path))
