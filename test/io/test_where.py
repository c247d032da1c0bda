"""Picking rows by comparisons."""

from pathlib import Path

import numpy as np
import pytest

from sampling_planner import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.sample_rows import read_rows
from sampling_planner.io.readers.sample_table import SampleTable
from sampling_planner.io.readers.tabular.array_table import ArrayTable
from sampling_planner.io.readers.tabular.text_table import TextTable
from sampling_planner.io.readers.where import names_in, rows_where

TEXT = """x,y,Depth m,GPS[0].Spd,/sonar/range (m),Site,Date,Time,rock or sand
0,0,0.2,0.1,5,Pond,2024-06-03,09:00:00,1
5,0,0.5,0.9,0,O'Hare,2024-06-03,11:30:00,2
0,5,1.5,1.2,7,North and South,2024-06-04,09:10:00,1
5,5,,0.7,8,pond ,2024-06-05,16:00:00,2
"""
TABLE = TextTable(Path("log.csv"), TEXT)


@pytest.mark.parametrize(
    ("expression", "rows"),
    [
        ("Depth < 0.5", [0]),
        ("depth m<=0,5", [0, 1]),
        ("0.5 > Depth", [0]),
        ("0.2 < Depth <= 1.5", [1, 2]),
        ("Depth != 0.5", [0, 2, 3]),
        ("3 == 1.5", [2]),
        ("GPS[0].Spd > 0.5 and /sonar/range > 0", [2, 3]),
        ("/sonar/range (m) = 0 OR Depth > -1e3 and Spd > 1", [1, 2]),
        ("Site = POND", [0, 3]),
        ("Site = O'Hare or Site == 'North and South'", [1, 2]),
        ('"rock or sand" = 2', [1, 3]),
        ("Date = 2024-06-03", [0, 1]),
        ("Date <= 2024-06-04", [0, 1, 2]),
        ("09:05 < Time < 12:00", [1, 2]),
        ("Time >= '2024-06-03 11:30'", [1, 2, 3]),
    ],
)
def test_a_comparison_picks_its_rows(expression, rows):
    assert np.flatnonzero(rows_where(TABLE, [expression], "--where")).tolist() == rows


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("Depth", "no comparison"),
        ("Depth =< 1", "no comparison"),
        ("Depth < 1 and", "no number"),
        ("Dept < 1", "no column 'Dept'.*The columns are x, y, Depth m"),
        ("Depth < 1 m", "without its unit"),
        ("Depth < 1,250", "decimals or thousands"),
        ("Site > 3", "Site holds no numbers"),
        ("(Depth < 1 or x > 1) and y > 1", "brackets do not group"),
        ("__import__('os').getcwd() = 1", "no column"),
    ],
)
def test_a_wrong_comparison_is_refused_with_its_cause(expression, message):
    with pytest.raises(InputError, match=f"--where.*{message}"):
        rows_where(TABLE, [expression], "--where")


def test_the_names_are_known_before_a_file_is_read():
    expressions = ["0 < GPS[0].Spd < 2 or 'a and b' = c", "1 < Depth m and GPS[0].Spd != 1"]
    assert names_in(expressions) == ["GPS[0].Spd", "a and b", "Depth m"]


def test_rows_that_are_not_asked_for_are_no_faults(caplog):
    numbers = np.array([1.0, 2, 3, np.nan])
    columns = {"x": np.arange(4.0), "y": np.ones(4), "v": numbers, "boat": list("aabb")}
    opened = SampleTable(ArrayTable(Path("log"), columns, np.arange(4), "message"))
    rows = read_rows(opened, SampleColumns(value="v", where=["boat = a", "x > 0"]), "--", None)
    assert (rows.values.tolist(), rows.dropped, caplog.text) == ([2], 0, "")
    assert "1 of 4 rows" in rows.notes[0]
    with pytest.raises(InputError, match="no row meets 'x > 9'"):
        read_rows(opened, SampleColumns(value="v", where="x > 9"), "--", None)
