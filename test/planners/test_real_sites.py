"""Bays, margins, second visits and unknown models."""

import numpy as np
import pytest
import shapely
import yaml
from support import (
    assert_safe,
    mission_file,
    published,
    read_samples,
    shared,
    simulate,
    transport_for,
    write_mission,
)

import sampling_planner
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.messages import Status
from sampling_planner.simulation.loading import load_world

SHORT = {"kernel": "spherical", "range": 2.0}
# A bay in the south-west, whose only way out leads away from the open water.
HOOK = [[0, 0], [8, 0], [8, 2.6], [20, 2.6], [20, 12], [0, 12], [0, 3], [6.8, 3], [6.8, 2], [0, 2]]


@pytest.mark.parametrize("planner", ["average_variance", "entropy"])
def test_a_robot_finds_its_way_out_of_a_bay(planner):
    file = mission_file(
        region__polygon=HOOK,
        model__space=SHORT,
        static_nodes__positions=[[3, 1], [12, 8]],
        robots={"positions": [[6, 1]], "max_step": 1.0},
        planner__name=planner,
        steps=45,
        one_step=True,
    )
    table = simulate(file)
    assert_safe(file, table)
    assert (table[:, 3] > 3).sum() >= 12


@pytest.mark.parametrize(
    "planner", ["average_variance", "entropy", "lawnmower", "multicircumcenter", "circumcenter"]
)
def test_the_margin_is_kept_and_still_mapped(planner):
    file = mission_file(
        region__holes=[[[4, 3], [6, 3], [5, 4.5]]],
        region__margin=0.8,
        robots={"count": 2, "depot": [1, 1], "max_step": 2.0},
        planner={"name": planner, "starts": 1},
        steps=8,
        one_step=True,
    )
    table, region = simulate(file), file.mission.survey.region
    assert_safe(file, table)
    assert shapely.distance(region.polygon.boundary, shapely.points(table[:, 2:4])).min() > 0.7999
    assert region.polygon.covers(shapely.Point(0, 0))


@pytest.mark.parametrize("planner", ["average_variance", "entropy", "multicircumcenter"])
def test_a_second_visit_goes_where_the_first_did_not(tmp_path, planner):
    first = [(x, y, 1.0) for x in np.arange(0.3, 5, 0.8) for y in np.arange(0.3, 6, 0.8)]
    np.savetxt(tmp_path / "first.csv", first)
    mission = write_mission(
        tmp_path,
        region__polygon=[[0, 0], [10, 0], [10, 6], [0, 6]],
        prior_samples={"file": "first.csv"},
        robots={"positions": [[4.8, 2], [4.8, 4]], "max_step": 1.5},
        planner={"name": planner},
        one_step=True,
    )
    result = sampling_planner.run(mission, tmp_path / "run", transport="local")
    table = read_samples(result.folder)
    assert len(table) == 10 and table[2:, 2].min() > 5
    assert result.summary["coverage"] > 0.85
    (tmp_path / "first.csv").unlink()
    assert sampling_planner.report(result.folder).summary["variance_share"] < 0.42


def test_the_nodes_learn_one_model_from_a_poor_guess(tmp_path):
    xs = np.arange(0.25, 40, 0.5)
    truth = mission_file(
        model={
            "variance": 9.0,
            "mean": 100.0,
            "space": {"kernel": "matern32", "length_scale": 4.0},
        },
        one_step=True,
    )
    values = load_world(truth).field.on_grid(xs, xs[::-1], 0)
    header = "ncols 80\nnrows 80\nxllcorner 0\nyllcorner 0\ncellsize 0.5"
    np.savetxt(tmp_path / "truth.asc", values, header=header, comments="")
    mission = write_mission(
        tmp_path,
        region__polygon=[[0, 0], [40, 0], [40, 40], [0, 40]],
        model={"learn": True, "space": {"kernel": "matern32", "length_scale": 20}},
        static_nodes={"count": 3},
        robots={"count": 6, "max_step": 3.0},
        simulation__field={"file": "truth.asc", "noise_variance": 0.1},
        steps=30,
        one_step=True,
    )
    statuses = published(transport_for(MissionFile(mission)).run(), Status)
    agreed = {
        (s.step, s.length_scale, s.variance, s.noise_variance) for s in statuses if s.step < 30
    }
    assert len(agreed) == 29
    assert min(agreed)[1] == 20
    assert max(agreed)[1:3] == pytest.approx((4, 9), rel=0.35)


def test_a_learned_model_is_stored_with_the_run(tmp_path):
    result = sampling_planner.run(
        write_mission(tmp_path, model="auto", steps=8, one_step=True),
        tmp_path / "run",
        transport="local",
    )
    assert yaml.safe_load((result.folder / "model.yaml").read_text())["model"]["variance"] != 1
    assert result.summary["coverage"] > 0.7


def test_the_pond_is_mapped_within_its_fence(tmp_path):
    mission = shared("missions/pond.yaml")
    result = sampling_planner.run(mission, tmp_path, transport="local")
    assert_safe(MissionFile(mission), read_samples(tmp_path))
    assert (result.summary["samples"], result.summary["rmse"] <= 0.30) == (70, True)
