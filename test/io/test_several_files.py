"""One map from the files of several vehicles."""

import numpy as np
import pyproj
import pytest
import yaml
from mapping_cases import CASES
from support import mission_file

from sampling_planner import InputError
from sampling_planner.cli import main
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.samples import read_samples

ROWS = np.genfromtxt(CASES / "clean_lonlat.csv", delimiter=",", names=True)


def write(path, **columns):
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, delimiter=",", header=",".join(columns), comments="")
    return path


@pytest.fixture
def boats(tmp_path):
    """The second has other columns, in metres."""
    first, second = ROWS[:20], ROWS[20:]
    east, north = pyproj.Proj("EPSG:32632")(second["lon"], second["lat"])
    return [
        write(tmp_path / "one.csv", lat=first["lat"], lon=first["lon"], depth=first["depth"]),
        write(tmp_path / "two.csv", Depth=second["depth"], east=east, north=north),
    ]


def test_two_files_give_the_map_of_the_whole(boats, tmp_path, capsys):
    options = ["--model", CASES / "model.yaml", "--at", CASES / "at_lonlat.csv", "--out", tmp_path]
    assert main(["map", *map(str, [*boats, "--value", "depth", *options])]) == 0
    estimate = np.genfromtxt(tmp_path / "estimate.csv", delimiter=",", names=True)
    assert estimate["mean"] == pytest.approx(6.110, abs=0.001)
    said = capsys.readouterr().out
    assert "36 samples" in said and "In two.csv, read the value from Depth" in said


def test_an_outlier_is_named_by_its_own_file(boats, caplog):
    lines = boats[1].read_text().split("\n")
    lines[3] = "90" + lines[3][lines[3].index(",") :]
    boats[1].write_text("\n".join(lines))
    read_samples(boats, SampleColumns(value="depth"), "--")
    assert "90 in line 4 of two.csv" in caplog.text


def test_files_that_do_not_go_together_are_refused(boats, tmp_path):
    columns = SampleColumns(value="depth")
    place = {"lat": ROWS["lat"], "lon": ROWS["lon"], "depth": ROWS["depth"]}
    since_boot = write(tmp_path / "boot.csv", time=np.arange(36), **place)
    unix = write(tmp_path / "unix.csv", time=1.7e9 + np.arange(36), **place)
    for paths, problem in [
        ([boats[0], boats[0]], "named twice"),
        ([boats[0], CASES / "clean_xy.csv"], r"clean_xy\.csv: "),
        ([unix, boats[0]], r"one\.csv: has no times"),
        ([unix, since_boot], "count from another start"),
    ]:
        with pytest.raises(InputError, match=problem):
            read_samples(paths, columns, "--", timed=True)


def test_a_mission_takes_several_pilot_logs(tmp_path):
    paths = [str(write(tmp_path / f"{x}.csv", x=[x, x], y=[2, 5], v=[x, 0.5])) for x in (2, 7)]
    file = mission_file(prior_samples={"file": paths, "crs": "local"})
    rows = yaml.safe_load(file.as_yaml())["prior_samples"]["points"]
    assert sorted(row[3] for row in rows) == [0.5, 0.5, 2, 7]


def values_of(tmp_path, *files, log=False):
    """Each file is a heading and the cells below it."""
    paths = [tmp_path / f"{number}.csv" for number in range(len(files))]
    for y, (path, (heading, *cells)) in enumerate(zip(paths, files, strict=True)):
        rows = "".join(f"{x},{y},{cell}\n" for x, cell in enumerate(cells))
        path.write_text(f"x,y,{heading}\n{rows}", encoding="utf-8")
    columns = SampleColumns(value="v", crs="local", log=log)
    return read_samples(paths, columns, "--").readings.values


@pytest.mark.parametrize(
    ("files", "values", "warning"),
    [
        ([("v (m)", 3), ("v (ft)", 10, -9999)], [3, 3.048], "ft, which is converted to m"),
        ([("v", 3), ("v_m", 4), ("v", "10 ft")], [3, 4, 3.048], "converted to m"),
        ([("v,unit", "3,m"), ("v,unit", "10,ft")], [3, 3.048], "converted to m"),
        ([("v (ug/L)", 3), ("v (RFU)", 4)], [3, 4], "RFU, which is taken to be the same as ug/L"),
    ],
)
def test_later_files_are_put_in_the_first_unit(tmp_path, caplog, files, values, warning):
    assert values_of(tmp_path, *files) == pytest.approx(values)
    assert warning in caplog.text


def test_the_logarithm_is_of_the_converted_values(tmp_path):
    found = values_of(tmp_path, ("v (°C)", 20), ("v (°F)", 50, 14), log=True)
    assert found == pytest.approx(np.log([20, 10]))


def test_files_of_different_quantities_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"1\.csv: v \(%\) is in %, which cannot be converted"):
        values_of(tmp_path, ("v (mg/L)", 8), ("v (%)", 95))
