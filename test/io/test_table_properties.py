"""Seeded properties of the parsers for tables: spellings read back, and garbage is refused."""

import operator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from table_reading import as_text, rows_in

from sampling_planner import InputError
from sampling_planner.io.readers.glitches import glitches
from sampling_planner.io.readers.tabular import times
from sampling_planner.io.readers.tabular.array_table import ArrayTable
from sampling_planner.io.readers.tabular.text_table import TextTable
from sampling_planner.io.readers.where import rows_where

FEW = settings(max_examples=25)
HUNDREDTHS = st.integers(-9_000, 9_000).map(lambda number: number / 100)
ROWS = st.lists(st.tuples(HUNDREDTHS, HUNDREDTHS, HUNDREDTHS), min_size=2, max_size=6)
NAMES = ["x", "y", "depth"]


@FEW
@given(
    sessions=st.lists(st.tuples(st.permutations(range(3)), ROWS), min_size=1, max_size=3),
    style=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", "|."]),
    unit=st.sampled_from(["", "m"]),
)
def test_sessions_in_any_order_and_style_read_back(sessions, style, unit):
    separator, mark = style
    text = ""
    for order, rows in sessions:
        cells = [(f"{x:.2f}", f"{y:.2f}", f"{v:.2f}{unit}") for x, y, v in rows]
        shuffled = [[row[column].replace(".", mark) for column in order] for row in cells]
        text += as_text(separator.join(NAMES[column] for column in order), shuffled, separator)
    table = TextTable(Path("log.csv"), text)
    found = np.column_stack([table.numbers(table.find(name, "")) for name in NAMES])
    assert found.tolist() == [list(row) for _, rows in sessions for row in rows]


@FEW
@given(values=st.lists(st.integers(100, 9999), min_size=12, max_size=12), lost=st.integers(0, 20))
def test_a_log_that_is_cut_anywhere_gives_no_wrong_value(tmp_path_factory, values, lost):
    rows = [(f"{k}.5", f"{k % 3}.5", f"{value / 100:.2f}") for k, value in enumerate(values)]
    text = as_text("x,y,depth", rows)
    path = tmp_path_factory.getbasetemp() / "cut.csv"
    path.write_text(text[: len(text) - min(lost, len(",".join(rows[-1])))])
    found = rows_in(path, missing=[]).values.tolist()
    assert found == [value / 100 for value in values[: 12 if lost <= 1 else 11]]


@FEW
@given(lon=st.floats(-179.9, 179.9), lat=st.floats(-89.9, 89.9))
def test_ddmm_reads_back_anywhere_on_earth(lon, lat):
    def spell(angle, digits, letters):
        degrees, parts = divmod(round(abs(angle) * 600_000), 600_000)
        return f"{degrees:0{digits}}{parts / 10_000:07.4f}{letters[angle < 0]}"

    rows = rows_in(f"lat,lon,v\n{spell(lat, 2, 'NS')},{spell(lon, 3, 'EW')},1\n")
    assert rows.source.points[0] == pytest.approx([lon, lat], abs=1e-6)


@FEW
@given(
    moment=st.datetimes(datetime(2000, 1, 1), datetime(2040, 1, 1), timezones=st.just(UTC)),
    date=st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%m-%d-%y", "%d.%m.%Y", "%y/%m/%d", "%Y-%m-%d"]),
    clock=st.sampled_from(["%H:%M:%S.%f", "%I:%M:%S.%f %p", "%H:%M:%S,%fZ"]),
)
def test_a_date_reads_back_in_the_order_that_its_header_names(moment, date, clock):
    cells = [moment.strftime(f"{date} {clock}")]
    order = times.date_order(f"Date ({date.replace('%', '')})")
    [seconds] = times.from_text(cells, times.examples_of_dates(cells), order)
    assert seconds == pytest.approx(moment.timestamp(), abs=1e-5)


SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, "=": operator.eq, "!=": operator.ne}
COLUMNS = {"Depth m": np.arange(16.0) % 4, "GPS[0].Spd": np.arange(16.0) // 4}
TABLE = ArrayTable(Path("log"), COLUMNS, np.arange(16), "row")
COMPARISON = st.tuples(st.sampled_from([*COLUMNS]), st.sampled_from([*SIGNS]), st.integers(-1, 4))


@FEW
@given(st.lists(st.lists(COMPARISON, min_size=1, max_size=3), min_size=1, max_size=3))
def test_comparisons_pick_what_python_would(choices):
    text = " or ".join(" and ".join("{} {}{}".format(*c) for c in choice) for choice in choices)
    expected = [
        any(all(SIGNS[sign](COLUMNS[name][row], n) for name, sign, n in each) for each in choices)
        for row in range(16)
    ]
    assert rows_where(TABLE, [text], "--where").tolist() == expected


@FEW
@given(seed=st.integers(0, 10**6), step=st.floats(0.1, 300), turn=st.floats(0, 3))
def test_no_fix_of_an_unbroken_track_is_a_glitch(seed, step, turn):
    random = np.random.default_rng(seed)
    headings = np.cumsum(random.normal(0, turn, 200))
    speeds = step * np.repeat(random.choice([0.001, 0.3, 1], 10), 20)
    path = np.cumsum(speeds * np.exp(1j * headings))
    assert not glitches(np.column_stack([path.real, path.imag]), in_degrees=False).any()


HEADINGS = "x|y|lat|lon|v|time|date|timestamp|UTC|x (ft)|WKT|EPSG|zone|Depth m|NS|fix type|lat min"
CELLS = (
    "|0|1|3|-2.5|47.3001|8,6|1,250|1e400|1e300|nan|<1|ND|>|5 m|2 ft|3°C|N|W|4717.9999N|00836.0035E"
    '|"'
    "|POINT (8.6 47.3)|POINT (1e999 e)|32632|99999|10:15|25:61|094200|2024-06-03|1/2/24|0/0/0"
    "|10:15+99:99|Mean|MAX:|#|\0|²|٣|9999|x|y|v|20000000"
)
CELL = st.sampled_from(CELLS.split("|")) | st.text(max_size=3)
NUMBER = st.sampled_from(["0", "1", "2.5", "47.3001", "8.6"])


@settings(max_examples=80)
@given(
    header=st.lists(st.sampled_from(HEADINGS.split("|")), max_size=2),
    start=st.sampled_from(["x|y|v", "lat|lon|v", "WKT|v", ""]),
    rows=st.lists(st.lists(NUMBER | CELL, min_size=2, max_size=5), max_size=7),
    separator=st.sampled_from(",; \t"),
    timed=st.booleans(),
    crs=st.sampled_from([None, None, "EPSG:4326", "local"]),
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_garbage_gives_finite_samples_or_an_input_error(header, start, rows, separator, timed, crs):
    text = as_text(separator.join([*start.split("|"), *header]), rows, separator)
    with suppress(InputError):
        found = rows_in(text, timed, value="v" if start else 3, crs=crs)
        assert np.isfinite([*found.values, *found.times, *found.source.points.flat]).all()


@settings(max_examples=60)
@given(st.lists(CELL | st.sampled_from([*SIGNS, *COLUMNS, " and ", " or ", "'", "("]), max_size=7))
def test_any_expression_gives_rows_or_an_input_error(parts):
    with suppress(InputError):
        assert rows_where(TABLE, ["".join(parts)], "--where").shape == (16,)
