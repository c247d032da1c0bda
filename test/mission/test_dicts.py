import copy
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, mission_keys, read_samples, write_mission

import sampling_planner
from sampling_planner import InputError
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.simulation.loading import load_world

QUICK = {"planner__horizon": 1, "steps": 3}


def test_a_dict_is_the_same_mission_as_its_file(tmp_path):
    from_dict = MissionFile(mission_keys(**QUICK))
    from_file = MissionFile(write_mission(tmp_path, **QUICK))
    assert from_dict.as_yaml() == from_file.as_yaml()
    assert from_dict.fingerprint == from_file.fingerprint


def test_arrays_scalars_and_tuples_count_as_lists_and_numbers():
    keys = mission_keys(**QUICK)
    expected = MissionFile(keys).as_yaml()
    keys["region"]["polygon"] = np.array(keys["region"]["polygon"])
    keys["robots"]["positions"] = tuple(np.array(p) for p in keys["robots"]["positions"])
    keys["model"]["variance"] = np.float32(2)
    keys["model"]["space"]["kernel"] = np.str_("spherical")
    keys["steps"] = np.int64(3)
    assert MissionFile(keys).as_yaml() == expected


def test_the_callers_dict_is_not_changed():
    corners = [(35.3, -80.73), (35.3, -80.729), (35.301, -80.729)]
    keys = {
        "region": {"polygon": [{"lat": lat, "lon": lon} for lat, lon in corners]},
        "model": "auto",
        "robots": {"count": 1, "max_step": 10},
        "steps": 3,
    }
    before = copy.deepcopy(keys)
    assert MissionFile(keys, ["robots.max_step=20"]).document.robots.max_step == 20
    assert keys == before


def test_file_names_count_from_the_working_directory_and_nothing_is_written(tmp_path, monkeypatch):
    shutil.copy(ROOT / "config/jacksboro.tif", tmp_path / "ground.tif")
    keys = MissionFile(ROOT / "config/terrain.yaml").document.model_dump()
    keys["simulation"]["field"]["file"] = Path("ground.tif")
    monkeypatch.chdir(tmp_path)
    assert str(tmp_path / "ground.tif") in sampling_planner.check(keys).description
    assert [path.name for path in tmp_path.iterdir()] == ["ground.tif"]


@pytest.mark.slow
def test_each_function_takes_a_dict(tmp_path):
    keys = mission_keys(**QUICK)
    sampling_planner.run(keys, tmp_path / "run", transport="local")
    assert len(read_samples(tmp_path / "run")) == 12
    assert sampling_planner.run(keys, tmp_path / "run", resume=True).summary["samples"] == 12
    assert sampling_planner.plan(keys, tmp_path / "plan").summary["samples"] == 12
    comparison = sampling_planner.compare(keys, ["stationary"], tmp_path / "comparison")
    assert comparison.results["stationary"]["samples"] == 12


@pytest.mark.parametrize(
    ("mission", "message"),
    [
        (mission_keys(robots__max_stp=1, one_step=True), "^mission: robots.max_stp: unknown key"),
        (mission_keys(steps=object(), one_step=True), "^mission: steps: is <object"),
        (
            mission_keys(robots__positions=[[-1, 1]], one_step=True),
            "^mission: robots.positions: robot 1",
        ),
        ({}, "^mission: region: missing"),
        ([1, 2], "^mission: is of the type list"),
    ],
)
def test_a_wrong_dict_is_refused_by_key(mission, message):
    with pytest.raises(InputError, match=message):
        sampling_planner.check(mission)


def test_a_dict_that_holds_itself_is_refused():
    keys = mission_keys()
    keys["simulation"] = keys
    with pytest.raises(InputError, match="holds itself"):
        sampling_planner.check(keys)


def test_checking_and_running_share_one_true_field():
    file = MissionFile(mission_keys(**QUICK))
    field = load_world(file).field
    assert load_world(file).field is field
    file.reseed(7)
    assert load_world(file).field is not field
