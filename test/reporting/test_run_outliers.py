"""Spikes among the readings of a mission."""

import shutil

import numpy as np
import pytest
import rasterio
from support import mission_file, mission_keys

import sampling_planner as sp
from sampling_planner.protocol.timed.averages import TrackAverages

TIMED = {"steps": None, "robots__max_step": None, "duration": 30, "sensing": {"rate": 20}}


def with_values(folder, changes):
    """Changes rows of samples.csv, by their line, as a faulty sensor would have written them."""
    shutil.rmtree(folder / "journals")
    lines = (folder / "samples.csv").read_text().split("\n")
    for line, value in changes.items():
        lines[line] = f"{lines[line].rpartition(',')[0]},{value}"
    (folder / "samples.csv").write_text("\n".join(lines))


def mean_of(folder):
    with rasterio.open(folder / "estimate.tif") as raster:
        return raster.read(1, masked=True)


def test_a_timed_runs_map_leaves_spikes_out_and_its_table_keeps_them(tmp_path):
    robots = {"positions": [[1, 1], [9, 4]], "speed": 0.5}
    keys = mission_keys(planner={"name": "lawnmower"}, **TIMED) | {"robots": robots}
    run = sp.run(keys, tmp_path, transport="local")
    clean = mean_of(tmp_path)
    assert "outliers" not in run.summary
    with_values(tmp_path, {300: 60, 304: 55, 901: -40})
    summary = sp.report(tmp_path).summary
    assert summary["dropped_outliers"] == 3 and summary["samples"] == run.summary["samples"]
    assert np.abs(mean_of(tmp_path) - clean).max() < 0.2
    assert "Crosses mark the 3 readings" in (tmp_path / "report.html").read_text()
    assert ",-40" in (tmp_path / "samples.csv").read_text()


def test_an_odd_sample_of_a_stepped_run_is_named_and_kept(tmp_path, caplog):
    sp.run(mission_keys(planner={"name": "lawnmower"}, steps=8), tmp_path, transport="local")
    with_values(tmp_path, {14: 60})
    summary = sp.report(tmp_path).summary
    assert (summary["outliers"], summary["dropped_outliers"]) == (1, 0)
    assert "60 in sample 4 of robot 2" in caplog.text and mean_of(tmp_path).max() > 30


@pytest.mark.parametrize(("outliers", "is_spoiled"), [(None, False), ("keep", True)])
def test_the_nodes_learn_from_averages_without_spikes(outliers, is_spoiled):
    survey = mission_file(**TIMED, sensing__outliers=outliers).mission.survey
    seconds = np.arange(400) / 20
    values = np.sin(seconds / 4) + np.random.default_rng(0).normal(0, 0.02, 400)
    values[[100, 203, 204, 205]] = 80
    readings = np.column_stack([seconds, seconds / 2, np.ones(400), values])
    whole, in_batches = TrackAverages(survey), TrackAverages(survey)
    whole.add(readings)
    for batch in np.array_split(readings, 37):
        in_batches.add(batch)
    rows = np.array(whole.rows)
    assert np.array_equal(rows, in_batches.rows)
    assert (np.abs(rows[:, 3] - np.sin(rows[:, 0] / 4)).max() > 0.05) == is_spoiled
