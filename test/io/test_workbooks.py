"""Samples from workbooks, which openpyxl and GDAL write."""

import datetime
import re
import sys
import zipfile

import openpyxl
import pyogrio
import pytest
from point_files import DEPTH, LAT, LON, ROWS, SECONDS, archive, assert_clean, read, write

from sampling_planner import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.formats import opening
from sampling_planner.io.readers.formats.opening import open_samples

TABLE = [("lon", "lat", "depth"), *ROWS]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_titles_margins_and_notes_are_passed_over_and_rows_keep_their_numbers(tmp_path, caplog):
    rows = [(None, *row, 'weed; "thick"\nhere') for row in ROWS]
    rows[0] += (None, "Offset", 0.3)
    rows[20] += (None, None, "checked")
    above = [(), (None, "Survey of 3 June"), (), (None, "Lon", "Lat", "Depth\n(m)", "Note")]
    below = [(None, 8.6, 47.3, "#DIV/0!")]
    assert_clean(read(workbook(tmp_path / "a.csv", Sheet=above + rows + below)))
    assert "dropped 1 of 37 rows" in caplog.text and "in row 41" in caplog.text


def test_a_last_row_with_a_blank_cell_is_not_taken_for_a_torn_one(tmp_path, caplog):
    rows = [(*row, 7) for row in ROWS[:-1]]
    assert_clean(read(workbook(tmp_path / "a.xlsx", Sheet=[(*TABLE[0], "ph"), *rows, ROWS[-1]])))
    assert not caplog.text


def test_numbers_as_text_do_not_change_the_real_ones_beside_them(tmp_path):
    rows = [(lon, lat, str(depth).replace(".", ",")) for lon, lat, depth in ROWS]
    rows[0] = (*ROWS[0][:2], 5.931)
    values = read(workbook(tmp_path / "a.xlsx", Sheet=[TABLE[0], *rows])).readings.values
    assert values == pytest.approx([5.931, *DEPTH[1:]])


def test_cells_of_dates_and_times_are_read_across_midnight(tmp_path):
    moments = SECONDS.astype("datetime64[s]").astype(datetime.datetime)
    pairs = list(zip(ROWS, moments, strict=True))
    path = workbook(
        tmp_path / "a.xlsx",
        one=[(*TABLE[0], "time"), *((*row, moment) for row, moment in pairs)],
        two=[(*TABLE[0], "date", "time"), *((*row, at.date(), at.time()) for row, at in pairs)],
    )
    for value in ("one.depth", "two!depth"):
        assert read(path, value, time="time").readings.times.tolist() == SECONDS.tolist()


def test_the_sheet_with_positions_and_the_column_is_read_and_named(tmp_path, caplog):
    summary = [("day", "count", "depth"), (1, 36, 6.1), (2, 9, 6.3)]
    path = workbook(tmp_path / "a.xlsx", Empty=[], Notes=[("Read me",)], Sums=summary, June=TABLE)
    assert open_samples(path, SampleColumns(value="depth"), "--").part == "the sheet 'June'"
    assert not caplog.text
    assert_clean(read(workbook(path, June=TABLE, July=TABLE[:10])))
    assert "only 'June' is read, and not 'July'" in caplog.text


def test_a_table_that_was_pasted_into_one_column_is_split(tmp_path):
    lines = [(",".join(map(str, row)),) for row in TABLE]
    assert_clean(read(workbook(tmp_path / "a.xlsx", Sheet=lines)))


def test_an_opendocument_sheet_is_read(tmp_path):
    pyogrio.raw.write(str(tmp_path / "a.ods"), None, [LON, LAT, DEPTH], TABLE[0], driver="ODS")
    assert_clean(read(tmp_path / "a.ods"))


def test_a_formula_gives_its_stored_result_or_a_remedy(tmp_path):
    rows = [(lon, lat, f"=0+{depth}") for lon, lat, depth in ROWS]
    path = workbook(tmp_path / "a.xlsx", Sheet=[TABLE[0], *rows])
    with pytest.raises(InputError, match=r"depth is empty.*formulas"):
        read(path)
    with zipfile.ZipFile(path) as packed:
        members = {name: packed.read(name) for name in packed.namelist()}
    stored = rb"<f>0+\1</f><v>\1</v>"
    formula = re.compile(rb"<f>0\+([\d.]+)</f><v ?(/>|></v>)")
    archive(path, {name: formula.sub(stored, content) for name, content in members.items()})
    assert_clean(read(path))


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux limits a process's memory")
def test_a_stray_cell_in_the_far_corner_is_refused(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "a.xlsx", Sheet=TABLE))
    book.active["ZZ100000"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"900 MB of memory.*stray cell"):
        read(tmp_path / "a.xlsx")


def test_a_workbook_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "MAX_MEGABYTES", 0.1)
    archive(tmp_path / "a.xlsx", {"xl/workbook.xml": " " * 200_000})
    with pytest.raises(InputError, match=r"unpacks to more than 0\.1 MB"):
        read(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda path: workbook(path, Sheet=[("only", "words")]), "no sheet with a table"),
        (lambda path: write(path, workbook(path, Sheet=TABLE).read_bytes()[:3000]), "cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "Office file that cannot be read as a workbook"),
    ],
)
def test_a_workbook_without_a_table_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"a.xlsx.*{message}"):
        read(write(tmp_path / "a.xlsx", content))
