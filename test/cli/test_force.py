"""A command that fails after --force leaves the result that it was to replace."""

import errno

import numpy as np
import pytest
import yaml
from support import write_mission

import sampling_planner
from sampling_planner import InputError, RunError
from sampling_planner.api import run as run_job
from sampling_planner.reporting.page import Page
from sampling_planner.reporting.recorder import Recorder

QUICK = {"planner__name": "stationary", "steps": 2}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "logs" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in files}


def fill_the_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_map_outlasts_a_late_refusal_and_a_full_disk(tmp_path, monkeypatch):
    table, region, out = tmp_path / "samples.csv", tmp_path / "thin.csv", tmp_path / "map"
    rows = np.random.default_rng(0).uniform(0, 100, (30, 3))
    np.savetxt(table, rows, delimiter=",", header="x,y,value", comments="")
    region.write_text("x,y\n0,0\n100,0\n100,100\n99,100\n99,1\n0,1\n")
    options = {"model": write_mission(tmp_path, one_step=True), "crs": "local", "force": True}
    sampling_planner.map(table, "value", out, cell=10, **options)
    before = contents(out)
    for folder in out, tmp_path / "new/map":
        with pytest.raises(InputError, match="no cell has its centre"):
            sampling_planner.map(table, "value", folder, region=region, cell=45, **options)
    assert contents(out) == before and not (tmp_path / "new").exists()
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(Page, "write", fill_the_disk)
        sampling_planner.map(table, "value", out, at=table, **options)
    assert contents(out) == before
    sampling_planner.map(table, "value", out, at=table, **options)
    names = {"estimate.csv", "extrapolation.csv", "report.html", "summary.json"}
    assert {path.name for path in out.iterdir()} == names


@pytest.fixture
def earlier(tmp_path):
    mission = write_mission(tmp_path, **QUICK)
    out = sampling_planner.run(mission, tmp_path / "run", transport="local").folder
    return mission, out, contents(out)


def test_a_run_outlasts_a_plan_or_a_base_station_that_fails(earlier, monkeypatch):
    mission, out, before = earlier
    with pytest.raises(InputError, match="no ROS name"):
        sampling_planner.record(mission, out, force=True, namespace="no good")
    monkeypatch.setattr(Page, "write", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        sampling_planner.plan(mission, out, force=True)
    assert contents(out) == before


def test_a_run_without_a_sample_fails_and_gives_the_folder_back(earlier):
    mission, out, before = earlier
    events = [{"step": 1, "robot": robot, "action": "fail"} for robot in range(1, 5)]
    changes = [f"simulation.events={yaml.safe_dump(events, default_flow_style=True)}"]
    with pytest.raises(RunError, match="no sample was taken"):
        sampling_planner.run(mission, out, transport="local", overrides=changes, force=True)
    assert contents(out) == before


def test_a_run_is_kept_beside_unfinished_ones_until_one_is_complete(earlier, monkeypatch):
    mission, out, before = earlier
    note = Recorder.note

    def break_off(recorder, message):
        note(recorder, message)
        if hasattr(message, "value"):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "note", break_off)
        for kept in "replaced_run", "replaced_run/replaced_run":
            with pytest.raises(KeyboardInterrupt):
                sampling_planner.run(mission, out, transport="local", force=True)
            assert contents(out / kept) == before
    sampling_planner.run(out=out, resume=True)
    assert contents(out).keys() == before.keys() and not (out / "replaced_run").exists()


def test_a_comparison_outlasts_one_that_fails(tmp_path, monkeypatch):
    mission, out = write_mission(tmp_path, **QUICK), tmp_path / "both"
    sampling_planner.compare(mission, ["stationary"], out)
    before = contents(out)
    monkeypatch.setattr(run_job, "_run_locally", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        sampling_planner.compare(mission, ["stationary"], out, force=True)
    assert contents(out) == before
