"""Outliers, wild models and extrapolation, as `map` and `fit` deal with them."""

import csv

import numpy as np
import pytest
import rasterio
from mapping_cases import CASES, kriged, mapped
from spoiling import spoiled
from support import shared

import sampling_planner as sp
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.samples import read_samples
from sampling_planner.model.fitting.swing import Span
from sampling_planner.model.readings import Readings
from sampling_planner.model.sampled_area import SampledArea
from sampling_planner.reporting.swing_notices import swing_notices


@pytest.mark.parametrize("name", ["spike_zero.csv", "spike_high.csv"])
def test_odd_samples_are_named_and_dropped_only_if_asked(name, caplog):
    assert len(kriged(name, "depth", "at_xy.csv").found.readings) == 36
    assert all(words in caplog.text for words in ("line 16", "line 29", "--outliers drop"))
    assert "sound" not in caplog.text
    dropped = kriged(name, "depth", "at_xy.csv", outliers="drop")
    assert dropped.means == pytest.approx([6.28, 6.11, 4.54], abs=0.01)


def test_outliers_are_listed_and_drawn(tmp_path):
    options = {"model": "model.yaml", "at": "at_xy.csv", "outliers": "drop"}
    summary = mapped(tmp_path, "spike_high.csv", "depth", **options).summary
    assert [summary[key] for key in ("samples", "dropped_rows", "dropped_outliers")] == [34, 2, 2]
    assert "the value from depth, the position from x and y" in summary["description"]
    with (tmp_path / "map/outliers.csv").open() as lines:
        listed = [(row["line"], row["x"], row["value"]) for row in csv.DictReader(lines)]
    assert listed == [("16", "44.8", "87.3"), ("29", "64.6", "87.3")]
    assert "Crosses mark the 2 readings" in (tmp_path / "map/report.html").read_text()


def test_the_simulated_release_of_sic2004_is_named_and_kept(caplog):
    found = read_samples(shared("data/samples/sic2004_val.csv"), SampleColumns(value="joker"), "--")
    assert len(found.readings) == 200 and "1499 in line 66, 1070.4 in line 110" in caplog.text


def test_a_kernel_that_overshoots_is_passed_over_or_else_named(tmp_path, caplog):
    chosen = mapped(tmp_path, "bank_overshoot.csv", "depth", cell=2)
    assert chosen.means.max() < 14 and "its map would overshoot" in caplog.text
    with rasterio.open(tmp_path / "map/extrapolation.tif") as raster:
        # Between the transects there is no sample at all.
        assert [int(mark[0]) for mark in raster.sample([(10, 0), (50, 40), (100, 50)])] == [0, 1, 0]
        assert raster.read(1).mean() == pytest.approx(
            chosen.summary["extrapolated_share"], abs=0.01
        )
    assert "Hatched" in (tmp_path / "map/report.html").read_text()
    caplog.clear()
    sp.fit(CASES / "bank_overshoot.csv", "depth", tmp_path / "m.yaml", kernel="gaussian")
    assert "fault of the model" in caplog.text and "--kernel exponential" in caplog.text


def test_a_positive_quantity_below_zero_gets_the_remedy(tmp_path, caplog):
    assert mapped(tmp_path, "skewed.csv", "ppm", cell=1).means.min() < -5
    assert "below zero" in caplog.text and "--log" in caplog.text
    assert "below zero" in (tmp_path / "map/report.html").read_text()


def test_a_swing_is_told_from_what_a_map_may_do():
    model = sp.Model.fit(np.arange(24).reshape(12, 2), np.arange(12), kernel="exponential")
    field = model._selection.best.model
    read = np.linspace(10, 20, 12)
    assert swing_notices(read, Span(9, 21), Span(8, 22), field) == []
    assert swing_notices(read - 12, Span(-3, 8), Span(), field) == []
    (inside,) = swing_notices(read, Span(9, 30), Span(), field)
    (outside,) = swing_notices(read, Span(9, 21), Span(9, 30), field)
    assert "--region" in outside and "--region" not in inside


def test_the_bay_of_a_survey_is_extrapolation_and_the_gaps_between_lanes_are_not():
    lanes = [(x, y) for y in range(0, 101, 10) for x in range(101 if y <= 30 else 31)]
    points = np.array(lanes, dtype=float)
    area = SampledArea(Readings.of(points, np.zeros(len(points)), np.zeros(len(points))))
    probes = np.array([[80, 15], [15, 85], [60, 60], [130, 15]])
    assert area.holds(probes).tolist() == [True, True, False, False]


def test_the_real_sonar_log_maps_the_same_with_spikes(tmp_path):
    rows = np.genfromtxt(shared("data/samples/asv_lake_sonar.csv"), delimiter=",", skip_header=1)
    rows = rows[np.isfinite(rows).all(axis=1)]
    maps = []
    for depths in rows[:, 1], spoiled(rows[:, 1], "a height for each", seed=0):
        table = np.column_stack([rows[:, 2:], depths])
        np.savetxt(tmp_path / "log.csv", table, delimiter=",", header="lon,lat,depth", comments="")
        found = read_samples(tmp_path / "log.csv", SampleColumns(), "--")
        points, values = found.readings.points, found.readings.values
        if not maps:
            assert found.dropped < 0.005 * len(rows)
            box = np.random.default_rng(0).uniform(points.min(0), points.max(0), (2000, 2))
        model = sp.Model.fit(points, values, kernel="matern32")
        maps.append(model.predict(points, values, box).mean)
    assert np.sqrt(np.mean((maps[0] - maps[1]) ** 2)) < 0.05
