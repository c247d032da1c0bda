"""Small tables that are easily misread, each with its right answer."""

import pytest
from mapping_cases import REF, kriged, mapped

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
