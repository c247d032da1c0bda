import json
import shutil

import numpy as np
import pyproj
import pytest
import rasterio
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern
from support import KERNELS, ROOT, read_samples, write_mission

import sampling_planner
from sampling_planner import InputError


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    mission = write_mission(
        folder, model__space=KERNELS[2], region__crs="EPSG:32631", one_step=True
    )
    return sampling_planner.run(mission, folder / "run", transport="local")


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished.folder, tmp_path / "run")


def test_the_map_and_the_summary_agree_with_scikit_learn(finished):
    table = read_samples(finished.folder)
    kernel = ConstantKernel(2.0) * Matern(1.5, nu=1.5)
    process = GaussianProcessRegressor(kernel, alpha=0.02, optimizer=None)
    process.fit(table[:, 2:4], table[:, 4] - 1)
    with rasterio.open(finished.folder / "estimate.tif") as raster:
        assert (raster.crs.to_epsg(), raster.descriptions) == (32631, ("mean", "variance"))
        mean, variance = raster.read(masked=True)
        assert mean.mask[raster.index(10.5, 7.5)]
        points = np.column_stack(raster.xy(*np.nonzero(~mean.mask)))
    expected, deviation = process.predict(points, return_std=True)
    assert mean.compressed() == pytest.approx(expected + 1, abs=1e-8)
    assert variance.compressed() == pytest.approx(deviation**2, abs=1e-8)
    summary = finished.summary
    assert summary["mean_variance"] == pytest.approx(np.mean(deviation**2), rel=2e-3)
    assert deviation.max() ** 2 <= summary["max_variance"] <= 1.01 * deviation.max() ** 2
    assert (summary["status"], summary["samples"], summary["transport"]) == (
        "complete",
        20,
        "local",
    )
    assert len(summary["rounds"]) == len(summary["planning_seconds"]) == 4


def test_samples_have_longitude_and_latitude(finished):
    header, first = (finished.folder / "samples.csv").read_text().splitlines()[:2]
    assert header == "step,time,robot,x,y,value,lon,lat"
    expected = pyproj.Proj(32631)(1, 1, inverse=True)
    assert [float(cell) for cell in first.split(",")[-2:]] == pytest.approx(expected)


def test_the_report_is_self_contained(finished):
    page = (finished.folder / "report.html").read_text()
    assert page.count("src=") == page.count('src="data:image/png') >= 6
    assert "href=" not in page


def test_report_rebuilds_what_was_deleted(finished, folder):
    for name in ("estimate.tif", "report.html", "summary.json"):
        (folder / name).unlink()
    summary = sampling_planner.report(folder).summary
    assert summary | {"transport": "local"} == finished.summary
    assert (folder / "estimate.tif").exists()


def test_report_reads_a_run_that_was_cut_in_the_middle_of_a_line(folder):
    lines = (folder / "samples.csv").read_text().splitlines(keepends=True)
    (folder / "samples.csv").write_text("".join(lines[:7]) + lines[7][:30])
    (folder / "summary.json").unlink()
    (folder / "nodes.csv").unlink()
    shutil.rmtree(folder / "journals")
    summary = sampling_planner.report(folder).summary
    assert (summary["status"], summary["samples"]) == ("interrupted", 6)
    assert "did not finish" in (folder / "report.html").read_text()


def test_report_reads_samples_that_a_spreadsheet_saved(finished, folder):
    text = (folder / "samples.csv").read_text().replace(",", ";").replace(".", ",")
    (folder / "samples.csv").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert sampling_planner.report(folder).summary == finished.summary


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("3,3.0,1,1,1,deep,0,0", "value is 'deep'"),
        ("3,3.0,1,1", "y is ''"),
        ("3,3,1,1,1,1,0,0,0", "more"),
    ],
)
def test_a_damaged_row_is_named(folder, row, message):
    with (folder / "samples.csv").open("a") as table:
        table.write(row + "\n")
    with pytest.raises(InputError, match=f"samples.csv, line 22: {message}"):
        sampling_planner.report(folder)


def test_a_sample_from_another_mission_is_refused(folder):
    with (folder / "samples.csv").open("a") as table:
        table.write("2,2.0,9,1,1,1,0,0\n")
    with pytest.raises(InputError, match="no step 2 of robot 9"):
        sampling_planner.report(folder)


def test_a_newer_format_is_refused(folder):
    (folder / "summary.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        sampling_planner.report(folder)


def test_a_run_opens_without_its_true_field(tmp_path):
    mission = shutil.copytree(ROOT / "config", tmp_path / "config") / "terrain.yaml"
    result = sampling_planner.run(
        mission, tmp_path / "run", transport="local", overrides=["steps=2"]
    )
    shutil.rmtree(tmp_path / "config")
    assert sampling_planner.report(result.folder).summary == result.summary
    assert "The true field is not shown" in (result.folder / "report.html").read_text()


def test_an_earlier_run_is_replaced_only_by_force(folder, tmp_path):
    (folder / "logs").mkdir()
    (folder / "logs/notes.log").write_text("mine")
    mission = write_mission(tmp_path, steps=1, one_step=True)
    with pytest.raises(InputError, match="--force"):
        sampling_planner.run(mission, folder, transport="local")
    assert len(read_samples(folder)) == 20
    sampling_planner.run(mission, folder, transport="local", force=True)
    assert len(read_samples(folder)) == 4
    assert (folder / "logs/notes.log").read_text() == "mine"


def test_a_run_never_overwrites_the_users_own_mission(tmp_path):
    mission = write_mission(tmp_path).rename(tmp_path / "mission.yaml")
    with pytest.raises(InputError, match="overwrite its input"):
        sampling_planner.run(mission, tmp_path, transport="local", force=True)


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    mission = write_mission(tmp_path)
    with pytest.raises(InputError, match="cannot hold the run"):
        sampling_planner.run(mission, mission / "run", transport="local")


def test_a_stored_run_of_format_1_opens_whole(tmp_path):
    """The folder is never regenerated: every later release must read it as it is."""
    folder = shutil.copytree(ROOT / "test/stored/run_format_1", tmp_path / "run")
    stored = json.loads((folder / "summary.json").read_text())
    assert stored["samples"] == 11
    rebuilt = sampling_planner.report(folder).summary
    for key, value in stored.items():
        expected = value if isinstance(value, str) else pytest.approx(value, rel=0.01)
        assert rebuilt[key] == expected, key
