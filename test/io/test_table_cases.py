"""Small tables that are easily misread, each with its right answer."""

from datetime import UTC, datetime

import numpy as np
import pyproj
import pytest
import rasterio
from mapping_cases import CASES, REF, kriged, mapped
from support import shared
from table_reading import rows_in

from sampling_planner import InputError

TIMED = REF | {"model": "model_time.yaml"}


def near(*numbers, within=0.001):
    return pytest.approx(numbers, abs=within)


def test_the_quick_way_agrees_with_the_command(tmp_path):
    summary, means, deviations = mapped(tmp_path, "clean_lonlat.csv", "depth", **REF)
    assert (summary["samples"], *means, *deviations) == near(36, 6.110, 0.028)
    quick = kriged("clean_lonlat.csv", "depth", **REF)
    assert (*quick.means, *quick.deviations) == near(*means, *deviations, within=1e-9)


def test_a_fitted_model_comes_close_to_the_truth():
    assert kriged("clean_xy.csv", "depth", "at_xy.csv").means == near(6.286, 6.115, 4.543)


def test_times_of_day_make_older_samples_count_less():
    _, means, deviations = kriged("hh_mm_ss.csv", "depth", **TIMED)
    assert (*means, *deviations) == near(5.810, 0.493)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("first_row_line_break.csv", "depth"),
        ("home_and_gps.csv", "depth"),
        ("em_ddmm.dat", "Cond"),
        ("deeper_app.csv", "depth"),
        ("points_wkt.csv", "depth"),
    ],
)
def test_another_spelling_of_the_reference_gives_its_map_without_a_word(caplog, name, value):
    found, means, _ = kriged(name, value, **REF)
    assert (len(found.readings), *means) == near(36, 6.110)
    assert not caplog.text


def test_the_mean_of_each_session_is_no_sample(caplog):
    found, means, _ = kriged("mean_rows.csv", "Temp", **REF)
    assert (len(found.readings), *means) == near(36, 6.110)
    assert "3 of 39 rows: a summary of the others, such as 'MEAN VALUE:' in line 2" in caplog.text


def test_a_second_header_is_followed(caplog):
    rows = rows_in(CASES / "sessions_reordered.csv", value="Temp")
    assert (len(rows.values), rows.values.min(), rows.values.max()) == (36, 19.22, 22.01)
    assert (rows.lines[17:19].tolist(), caplog.text) == ([19, 21], "")


def test_a_row_that_a_power_loss_cut_short_is_left_out(tmp_path, caplog):
    summary, means, _ = mapped(tmp_path, "torn_row.csv", "depth", model="model.yaml", cell=5)
    assert (summary["samples"], means.min()) == near(35, 14.2, within=0.1)
    assert "cut short, such as '1' in line 37" in caplog.text


def test_the_timestamp_of_px4_is_in_microseconds(caplog):
    _, means, deviations = kriged("px4_time.csv", "depth", **TIMED)
    assert (*means, *deviations) == near(5.810, 0.493)
    assert "timestamp is read as microseconds" in caplog.text


@pytest.mark.parametrize("crs", [None, "local"])
def test_samples_in_feet_are_mapped_at_points_in_metres(crs):
    means = kriged("feet_header.csv", "depth", "at_metres_header.csv", "model.yaml", crs=crs).means
    assert means == near(6.11, within=0.02)


def test_ddmm_without_a_header_is_refused_until_it_is_confirmed():
    with pytest.raises(InputError, match=r"ddmm.mmmm, for 47\.300\d\d°N 8\.600\d\d°E.*EPSG:4326"):
        rows_in(CASES / "ddmm_headerless.csv", value=3)
    assert kriged("ddmm_headerless.csv", 3, crs="EPSG:4326", **REF).means == near(6.110)


def test_the_pair_that_was_used_is_named():
    rows = rows_in(CASES / "home_and_gps.csv", value="depth")
    assert rows.positions_from == "GPS Raw Lon and GPS Raw Lat"


def test_a_column_of_codes_gives_the_map_its_system(tmp_path):
    mapped(tmp_path, "epsg_column.csv", None, model="model.yaml", cell=10)
    with rasterio.open(tmp_path / "map" / "estimate.tif") as raster:
        assert raster.crs.to_epsg() == 32632


def test_a_lone_fix_far_from_the_site_is_dropped(caplog):
    rows = rows_in(CASES / "glitch_3km.csv", value="depth")
    assert (len(rows.values), rows.dropped) == (36, 1)
    assert "line 38" in caplog.text and "--outliers keep" in caplog.text
    assert rows_in(CASES / "glitch_3km.csv", value="depth", outliers="keep").dropped == 0


def test_casts_are_noticed_and_the_suggestion_maps_the_surface(caplog):
    rows_in(CASES / "casts.csv", value="Temp C")
    assert "differ with Depth m" in caplog.text
    suggestion = caplog.text.split('--where "')[1].split('"')[0]
    caplog.clear()
    assert kriged("casts.csv", "Temp C", where=suggestion, **REF).means == near(21.55, within=0.1)
    assert "differ with" not in caplog.text


def test_a_survey_far_from_the_dock_is_kept():
    found, means, _ = kriged("parked_then_survey.csv", "depth", "at_far_end.csv", "model_long.yaml")
    assert (len(found.readings), *means) == near(60, 8.2, within=0.01)


def test_a_spot_below_the_limit_is_mapped_below_it(caplog):
    found, means, _ = kriged("below_limit.csv", "lead", "at_clean_corner.csv")
    assert len(found.readings) == 36 and 0 < means[0] < 1
    assert "19 of 36 values are below a detection limit" in caplog.text
    assert "0.5 for '<1.0' in line 2" in caplog.text


def test_readings_between_the_rows_of_fixes_are_joined_by_time(caplog):
    found, means, _ = kriged("plotjuggler.csv", "/sonar/range", **REF)
    assert (len(found.readings), found.dropped, *means) == near(30, 0, 6.11, within=0.05)
    assert not caplog.text


@pytest.mark.parametrize(("value", "columns"), [(3, {"x": 1, "y": 2}), ("K", {})])
def test_a_header_may_be_wrapped_below_a_title(value, columns):
    means = kriged("wrapped_header.dat", value, "at_xy.csv", "model.yaml", **columns).means
    assert means == near(6.294, 6.110, 4.536)


def test_the_header_may_name_the_order_of_a_date():
    times = kriged("us_dates_hint.csv", "depth", **TIMED).found.readings.times
    first, last = datetime(2024, 6, 3, 10, 10, tzinfo=UTC), datetime(2024, 6, 5, 10, 45, tzinfo=UTC)
    assert (times[0], times[-1]) == (first.timestamp(), last.timestamp())


def test_a_real_soil_survey_in_ddmm_lies_near_liverpool():
    rows = rows_in(shared("data/logs/potatoesHi.dat"), value="Cond.1")
    assert rows.source.points[0] == near(-2 - 55.887739 / 60, 53 + 32.506325 / 60, within=1e-9)
    assert rows.in_degrees and np.ptp(rows.source.points, axis=0).max() < 0.01
    assert rows.dropped == 0


def test_a_real_harvesters_log_lies_where_its_own_eastings_say():
    path = shared("data/logs/raw_yield.csv")
    degrees = rows_in(path, value="Yield")
    metres = rows_in(path, value="Yield", x="Easting", y="Northing")
    projected = np.transpose(pyproj.Proj(32754)(*degrees.source.points.T))
    assert np.abs(projected - metres.source.points).max() < 1


def test_a_region_in_feet_goes_with_its_samples_which_stay_in_feet(tmp_path):
    region = tmp_path / "region.csv"
    region.write_text("x,y\n1000,1000\n1300,1000\n1300,1300\n1000,1300\n")
    options = {"model": "model.yaml", "region": region, "cell": 30, "where": "depth > 5"}
    means = mapped(tmp_path, "feet_header.csv", "depth", **options).means
    assert 100 <= len(means) <= 121 and 4 < means.min() < means.max() < 7.5
    assert "Kept the 29 of 36 rows" in (tmp_path / "map" / "report.html").read_text()
