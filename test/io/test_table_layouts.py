"""Tables as instruments export them: sessions, summaries, torn rows and long headers."""

import pytest
from table_reading import as_text, rows_in

from sampling_planner import InputError
from sampling_planner.io.readers.tabular import text_rows

ROWS = [(f"47.30{k:02}1", f"8.60{k * 7 % 20:02}3", f"{12 + k * 0.37:.2f}") for k in range(20)]
VALUES = [float(value) for *_, value in ROWS]
FIRST, SECOND = ROWS[:12], ROWS[12:]


def lines(form, rows):
    return "".join(form.format(*row, k=k) + "\n" for k, row in enumerate(rows))


def kor_session(rows, extra=""):
    filler = ",7.1" if extra else ""
    return (
        f",,,MEAN VALUE:{filler},14.2,47.3011,8.6011\n"
        f",,,STANDARD DEVIATION:{filler},1.2,0.0004,0.0005\n\n"
        f",,,SENSOR SERIAL NUMBER:{filler},21104{len(rows)},19001,19001\n"
        f"Date (MM/DD/YYYY),Time (HH:mm:ss),Time (Fract. Sec),Site Name{extra},Temp °C,"
        "GPS Latitude °,GPS Longitude °\n"
    ) + lines("6/3/2024,10:{k:02}:00,0,Pond" + filler + ",{2},{0},{1}", rows)


TOA5 = (
    '"TOA5","Boat","CR1000X","1234","Std.05","CPU:a.CR1X","5678","Track"\n'
    '"TIMESTAMP","RECORD","Lat","Lon","Temp"\n"TS","RN","deg","deg","Deg C"\n'
    '"","","Smp","Smp","Avg"\n'
)
TOA5_ROW = '"2024-06-03 10:{k:02}:00",{k},{0},{1},{2}'
PLAIN = "{},{},{}"
EXPORTS = {
    "Kor": "sep=,\nKor MEASUREMENT DATA FILE EXPORT\n\nFILE CREATED:,6/7/2024 9:00\n\n"
    + kor_session(FIRST)
    + kor_session(SECOND),
    "Kor with another sensor": kor_session(FIRST) + kor_session(SECOND, ",pH"),
    "TOA5 twice": TOA5 + lines(TOA5_ROW, FIRST) + TOA5 + lines(TOA5_ROW, SECOND),
    "ERDDAP": "latitude,longitude,temp\ndegrees_north,degrees_east,degree_C\n" + lines(PLAIN, ROWS),
    "HOBO": '"Plot Title: 2050"\n"#","Date Time, GMT-04:00","Temp, °C (LGR S/N: 20)","Lat","Lon"\n'
    + lines("{k},06/13/24 01:{k:02}:00 PM,{2},{0},{1}", ROWS),
    "GSLIB": "Lake 7, 20 samples\n4\nLatitude\nLongitude\nTemp  deg C\nRock type 2\n"
    + lines("  {} {}  {} 1", ROWS),
    "GSLIB with a grid's size": "\n3 20 1 1\nlat\nlon\ntemp\n" + lines("{}\t{}\t{}", ROWS),
    "names with spaces": "lat lon Temp C\n" + lines("{} {} {}", ROWS),
    "aligned names": "GPS lat   GPS lon   Water temp\n" + lines("{} {} {}", ROWS),
    "a name with a line break": 'lat,lon,"Temp\n(C)",n\n' + lines("{},{},{},1", ROWS),
    "a header that is a comment, reordered": "# lat,lon,temp\n"
    + lines(PLAIN, FIRST)
    + "# lon,lat,temp\n"
    + lines("{1},{0},{2}", SECOND),
    "titles with numbers between sessions": "".join(
        f"Origin,47.{len(rows)},8.6\nlat,lon,temp\n" + lines(PLAIN, rows)
        for rows in (FIRST, SECOND)
    ),
    "a title that the rows start with": "Pond\n"
    + "".join("site,lat,lon,temp\n" + lines("Pond,{},{},{}", rows) for rows in (FIRST, SECOND)),
    "a header at the very end": "lat,lon,temp\n" + lines(PLAIN, ROWS) + "lat,lon,temp\n",
    "a session that lacks a column": "n,lat,lon,temp\n"
    + lines("{k},{},{},{}", FIRST)
    + "TEMP,LAT,LON\n"
    + lines("{2},{0},{1}", SECOND),
    "means among names": "site,lat,lon,temp\n"
    + lines("S{k},{},{},{}", FIRST)
    + "Average,47.3,8.6,14\nMax,47.31,8.61,16\n"
    + lines("T{k},{},{},{}", SECOND),
    "a short first session with fewer columns": "lat,lon,temp\n"
    + lines(PLAIN, ROWS[:3])
    + "n,lat,lon,pH,temp\n"
    + lines("{k},{},{},7,{}", ROWS[3:]),
    "a short first session below a comment": "# lat,lon,temp\n"
    + lines(PLAIN, ROWS[:3])
    + "lon,lat,temp\n"
    + lines("{1},{0},{2}", ROWS[3:]),
    "means of transects": "site,lat,lon,temp\n"
    + lines("A,{},{},{}", FIRST)
    + "Transect A mean,47.3,8.6,14\nSD,0.001,0.001,1\nn,12,12,12\n"
    + lines("Mean Creek,{},{},{}", SECOND[:1])
    + lines("B,{},{},{}", SECOND[1:]),
    "a category called Total": "part,lat,lon,temp\n"
    + lines("Total,{},{},{}", FIRST)
    + lines("Dissolved,{},{},{}", SECOND),
    "a boat called Max": "boat,lat,lon,temp\n"
    + lines("Ann,{},{},{}", FIRST)
    + lines("Max,{},{},{}", SECOND[:1])
    + lines("Bo,{},{},{}", SECOND[1:]),
    "a message that speaks of positions": "lat,lon,temp\n"
    + lines(PLAIN, FIRST)
    + "no lat or lon yet\n"
    + lines(PLAIN, SECOND),
}


@pytest.mark.parametrize("block", [text_rows.BLOCK_CHARACTERS, 70])
@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_readings_and_nothing_else(monkeypatch, name, block):
    monkeypatch.setattr(text_rows, "BLOCK_CHARACTERS", block)
    rows = rows_in(EXPORTS[name], value="temp")
    assert rows.values.tolist() == VALUES
    assert rows.source.points.tolist() == [[float(lon), float(lat)] for lat, lon, _ in ROWS]


def test_the_times_of_a_sonde_are_not_its_fractions_of_seconds():
    times = rows_in(EXPORTS["Kor"], timed=True, value="temp").times
    assert (times[0], times[1] - times[0]) == (1717408800, 60)


def test_a_session_in_another_unit_is_never_mixed_in(caplog):
    text = "lat,lon,depth\ndeg,deg,m\n" + lines(PLAIN, FIRST)
    text += "lat,lon,depth\ndeg,deg,ft\n" + lines(PLAIN, SECOND)
    assert rows_in(text, value="depth").values.tolist() == VALUES[:12]
    assert "line 15: a new header names other columns" in caplog.text
    assert "depth (ft)" in caplog.text


@pytest.mark.parametrize(
    ("extra", "last", "is_kept"),
    [
        ("", "47.3,8.6,14.4", False),
        ("", "47.3,8.6,14.", False),
        ("", "47.3,8.6,1", False),
        ("", "47.3,8.6,14.42", True),
        ("", "47.3,8.6,14.4\n", True),
        ("", "47.3,8.6,14.4\0\0\0", False),
        (",18.2", "47.3,8.6,14.4\n", False),
        (",18.2", "47.3,8.6,14.42", True),
        (",18.2", "47.3,8.6,14.42,1", True),
        (",18.2", "47.3,8.", False),
    ],
)
def test_a_last_row_is_dropped_only_if_a_cell_that_is_used_may_be_cut(
    tmp_path, caplog, extra, last, is_kept
):
    path = tmp_path / "log.csv"
    path.write_text(f"lat,lon,depth{extra and ',temp'}\n" + lines(PLAIN + extra, ROWS) + last)
    assert len(rows_in(path, value="depth").values) == 20 + is_kept
    assert ("line 22" in caplog.text) != is_kept


@pytest.mark.parametrize("newline", ["\n", ""])
def test_a_row_that_was_cut_before_the_logger_started_again_is_dropped(caplog, newline):
    text = "lat,lon,depth,temp\n" + lines(PLAIN + ",18.2", FIRST) + "47.3,8.6,1" + newline
    text += "lat,lon,depth,temp\n" + lines(PLAIN + ",18.2", SECOND)
    assert rows_in(text, value="depth").values.tolist() == VALUES
    assert "line 14" in caplog.text


def test_two_rows_on_one_line_of_a_long_log_are_dropped(caplog):
    text = as_text("lat,lon,depth", [*ROWS * 2, ["47.3", "8.647.3", "8.6", "14.2"], *ROWS])
    assert rows_in(text).values.tolist() == VALUES * 3
    assert "more cells than the table has columns" in caplog.text and "line 42" in caplog.text


def test_rows_that_leave_out_blank_cells_are_whole():
    rows = [(*row, "reeds") if k % 3 == 0 else row for k, row in enumerate([*ROWS, (47.3, 8.6, 9)])]
    assert rows_in(as_text("lat,lon,depth,note", rows), value="depth").dropped == 0


def test_rows_above_the_table_are_not_lost_without_a_word(caplog):
    rows_in(as_text("lat;lon;depth", ROWS[:4], ";") + as_text("lat,lon,depth", ROWS[4:]))
    assert "starts in line 7. 4 lines of numbers above it are left out" in caplog.text


def test_a_text_that_is_one_long_line_is_refused():
    with pytest.raises(InputError, match="holds no table, but a line of over"):
        rows_in("1," * 1_000_000)


@pytest.mark.parametrize("name", ["Highway median", "Average", "STD", "Total"])
@pytest.mark.parametrize("places", [{7}, {3, 11, 19}, {4, 5, 15}])
def test_a_site_or_a_category_is_no_summary(name, places):
    rows = [(name if k in places else "Park", *row) for k, row in enumerate(ROWS)]
    text = as_text("site,lat,lon,temp", rows)
    assert rows_in(text, value="temp").values.tolist() == VALUES
    assert rows_in(text + "Mean,47.301,8.601,15.5\n", value="temp").values.tolist() == VALUES


@pytest.mark.parametrize("first", ["{k}", "S{k}"])
@pytest.mark.parametrize(
    "labels",
    [
        "count|mean|std|min|25%|50%|75%|max",
        "Mean|St. Dev.|Std Error|CV%|Q1|90th percentile",
        "North mean|South mean",
    ],
)
def test_a_whole_block_of_statistics_is_left_out(first, labels):
    text = "id,lat,lon,temp\n" + lines(first + ",{},{},{}", ROWS)
    text += "".join(f"{label},47.3015,8.6015,13.25\n" for label in labels.split("|"))
    assert rows_in(text, value="temp").values.tolist() == VALUES


def test_a_share_that_is_a_category_is_kept_below_a_summary():
    text = "cover,lat,lon,temp\n" + lines("25%,{},{},{}", FIRST) + "Mean,47.3,8.6,14\n"
    assert rows_in(text + lines("50%,{},{},{}", SECOND), value="temp").values.tolist() == VALUES
