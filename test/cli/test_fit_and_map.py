import json

import numpy as np
import pyproj
import pytest
import rasterio
import yaml
from support import ROOT, command, shared

import sampling_planner
from sampling_planner import InputError

TUTORIAL = ROOT / "config/tutorial"


def model_file(tmp_path, **keys):
    model = {"variance": 1, "space": {"kernel": "gaussian", "length_scale": 3}} | keys
    (tmp_path / "model.yaml").write_text(yaml.safe_dump({"model": model}))
    return tmp_path / "model.yaml"


def table(tmp_path, name, rows, header="x,y,v"):
    np.savetxt(tmp_path / name, rows, delimiter=",", header=header, comments="", encoding="utf-8")
    return tmp_path / name


def estimates(result):
    return np.loadtxt(result.folder / "estimate.csv", delimiter=",", skiprows=1, ndmin=2)


def test_map_reproduces_kt3d(tmp_path):
    answer = np.loadtxt(shared("data/samples/kt3d_ok_answer.asc"), skiprows=7, max_rows=100)
    x, y = np.meshgrid(1067275 + 50 * np.arange(100), 241459 + 25 * np.arange(100)[::-1])
    result = sampling_planner.map(
        *(shared("data/samples/kt3d_data.txt"), 3, tmp_path / "out"),
        model=model_file(
            tmp_path, variance=500, space={"kernel": "exponential", "length_scale": 1000}
        ),
        at=table(tmp_path, "at.csv", np.column_stack([x.ravel(), y.ravel()]), "x,y"),
    )
    assert estimates(result)[:, 2] == pytest.approx(answer.ravel(), abs=1e-5)


def test_map_and_fit_reproduce_gstat(tmp_path):
    meuse, noise = shared("data/samples/meuse.csv"), 0.05066243
    space = {"kernel": "spherical", "range": 897.0209}
    model = model_file(tmp_path, variance=0.59060780, noise_variance=noise, space=space)
    grid = shared("data/samples/meuse_grid.csv")
    rows = estimates(
        sampling_planner.map(meuse, "zinc", tmp_path / "out", model=model, at=grid, log=True)
    )
    figures = [
        [f(c) for f in (min, np.median, np.mean, max)] for c in (rows[:, 2], rows[:, 3] + noise)
    ]
    assert figures[0] == pytest.approx([4.7765547, 5.5728839, 5.7072287, 7.4399911], abs=1e-6)
    assert figures[1] == pytest.approx([0.0854949, 0.1621838, 0.1853319, 0.5002756], abs=1e-6)
    bins = sampling_planner.fit(
        meuse, "zinc", tmp_path / "m.yaml", log=True, kernel="spherical"
    ).variogram
    assert bins[0] == pytest.approx((57, 79.29244, 0.1234479), rel=1e-6)
    assert bins[14] == pytest.approx((415, 1543.20248, 0.5748227), rel=1e-6)


def test_a_fitted_model_predicts_the_sic2004_stations(tmp_path):
    training, test = (shared(f"data/samples/sic2004_{name}.csv") for name in ("val", "test"))
    sampling_planner.fit(training, "dayx", tmp_path / "m.yaml")
    result = sampling_planner.map(
        training, "dayx", tmp_path / "out", model=tmp_path / "m.yaml", at=test
    )
    errors = estimates(result)[:, 2] - np.loadtxt(test, delimiter=",", skiprows=1)[:, 3]
    assert np.sqrt(np.mean(errors**2)) <= 13


@pytest.mark.slow
def test_the_sonar_log_needs_no_options_and_lands_in_charlotte(tmp_path):
    log = shared("data/samples/asv_lake_sonar.csv")
    done = command("map", log, "--value", "DPTH.Depth", "--out", tmp_path)
    assert done.returncode == 0 and "dropped 746 of 13319 rows" in done.stderr
    with rasterio.open(tmp_path / "estimate.tif") as raster:
        rows = np.genfromtxt(log, delimiter=",", skip_header=1)
        rows = rows[np.isfinite(rows).all(axis=1)][::50]
        places = np.transpose(pyproj.Proj(raster.crs)(*rows[:, 2:].T / 1e7))
        errors = np.array(list(raster.sample(places)))[:, 0] - rows[:, 1]
        assert raster.crs.to_epsg() == 32617 and np.median(np.abs(errors)) < 0.05
    assert json.loads((tmp_path / "summary.json").read_text())["leave_out_rmse"] > 0.05


def test_repeated_positions_without_noise_and_a_point_on_a_sample(tmp_path):
    samples = table(tmp_path, "s.csv", [[0, 0, 1], [0, 0, 3], [4, 0, 5], [4, 1e-12, 5], [0, 4, 7]])
    at = table(tmp_path, "at.csv", [[0, 4], [0, 0]], "x,y")
    rows = estimates(
        sampling_planner.map(samples, "v", tmp_path / "out", model=model_file(tmp_path), at=at)
    )
    assert rows == pytest.approx(np.array([[0, 4, 7, 0], [0, 0, 2, 0]]), abs=1e-6)


def test_equal_readings_cannot_be_fitted_but_can_be_mapped(tmp_path):
    samples = table(tmp_path, "s.csv", [[i, i * i % 7, 2.5] for i in range(12)])
    with pytest.raises(InputError, match=r"s\.csv: all readings are 2\.5"):
        sampling_planner.map(samples, "v", tmp_path / "out")
    assert not (tmp_path / "out").exists()
    result = sampling_planner.map(
        samples, "v", tmp_path / "out", model=model_file(tmp_path), at=samples
    )
    assert estimates(result)[:, 2] == pytest.approx(2.5)


def test_a_model_of_logarithms_is_not_applied_to_plain_values(tmp_path):
    points = np.random.default_rng(0).uniform(0, 100, (40, 2))
    samples = table(tmp_path, "log.csv", np.column_stack([points, np.exp(points[:, 0] / 50)]))
    sampling_planner.fit(samples, "v", model := tmp_path / "m.yaml", log=True, kernel="matern32")
    with pytest.raises(InputError, match="fitted to logarithms"):
        sampling_planner.map(samples, "v", tmp_path / "out", model=model, at=samples)
    result = sampling_planner.map(samples, "v", tmp_path / "out", model=model, at=samples, log=True)
    assert estimates(result)[:, 2] == pytest.approx(points[:, 0] / 50, abs=0.01)


def test_a_large_grid_is_written_in_blocks_that_agree_with_points(tmp_path):
    samples = table(tmp_path, "s.csv", np.random.default_rng(0).uniform(0, 20, (20, 3)))
    model = model_file(tmp_path, noise_variance=0.1)
    grid = sampling_planner.map(samples, "v", tmp_path / "grid", model=model, cell=0.016)
    cells = np.array([[0, 1023, 1024, 1050], [0, 1024, 1023, 1050]])
    with rasterio.open(grid.folder / "estimate.tif") as raster:
        at, bands = table(tmp_path, "at.csv", np.transpose(raster.xy(*cells)), "x,y"), raster.read()
    rows = estimates(sampling_planner.map(samples, "v", tmp_path / "points", model=model, at=at))
    assert rows[:, 2:] == pytest.approx(bands[:, cells[0], cells[1]].T)
    assert grid.summary["mean_variance"] == pytest.approx(np.nanmean(bands[1]))


def test_a_changing_field_is_mapped_at_the_time_asked_for(tmp_path):
    (tmp_path / "s.csv").write_text(
        "x,y,date,v\n0,0,2024-05-01,1\n0,0,2024-05-03,9\n5,5,2024-05-02,4\n"
    )
    model = model_file(tmp_path, time={"kernel": "exponential", "length_scale": 86400})
    at = table(tmp_path, "at.csv", [[0, 0]], "x,y")
    for when, expected in ((None, 9), ("1 May 2024", 1)):
        result = sampling_planner.map(
            tmp_path / "s.csv", "v", tmp_path / "out", model=model, at=at, when=when, force=True
        )
        assert estimates(result)[0, 2] == pytest.approx(expected)


def test_text_from_the_file_stays_text_and_nothing_is_overwritten(tmp_path):
    name = r"<script>$\bad{$</script>"
    samples = table(
        tmp_path, "s.csv", np.random.default_rng(0).uniform(0, 20, (20, 3)), f"x,y,{name}"
    )
    page = sampling_planner.fit(
        samples, 3, tmp_path / "m.yaml", kernel="gaussian"
    ).report.read_text()
    assert "<script" not in page and "&lt;script&gt;" in page
    with pytest.raises(InputError, match="--force"):
        sampling_planner.fit(samples, 3, tmp_path / "m.yaml")
    with pytest.raises(InputError, match="overwrite its input"):
        sampling_planner.fit(samples, 3, samples, force=True)
    with pytest.raises(InputError, match="the limit"):
        sampling_planner.map(samples, 3, tmp_path / "out", cell=1e-4)


@pytest.mark.slow
def test_the_tutorial_leads_from_two_files_to_a_map(tmp_path):
    """Runs the page's own commands."""
    (tmp_path / "config").symlink_to(ROOT / "config")
    page = (ROOT / "docs/tutorial.md").read_text().replace("\\\n", "")
    commands = [
        line.split()[1:] for line in page.splitlines() if line.startswith("sampling-planner")
    ]
    for words in commands:
        done = command(*words, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert {"init", "run", "map"} <= {words[0] for words in commands}
    summary = json.loads((tmp_path / "runs/rehearsal/summary.json").read_text())
    pilot = json.loads((tmp_path / "runs/pilot/summary.json").read_text())
    assert summary["mean_variance"] < pilot["mean_variance"] / 3
    with rasterio.open(tmp_path / "runs/pilot/estimate.tif") as raster:
        island = pyproj.Proj(raster.crs)(*ISLAND)
        assert np.isnan(next(raster.sample([island]))).all()


ISLAND = np.mean(
    json.loads((TUTORIAL / "pond.geojson").read_text())["geometry"]["coordinates"][1], axis=0
)
