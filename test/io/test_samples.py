"""Sample files as people save them."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pyproj
import pytest

from sampling_planner import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.samples import read_samples
from sampling_planner.io.readers.targets import read_moment

ROWS = [(1250.5, 40.25, 3.5), (1310.0, 52.5, 4.125), (1290.75, 61.0, -0.5), (1400.5, 45.0, 2.0)]
CLEAN = "x,y,depth\n" + "".join(f"{x},{y},{v}\n" for x, y, v in ROWS)
BODY = CLEAN.partition("\n")[2]
LON_LAT = [(-80.7310, 35.3037), (-80.7312, 35.3039), (-80.7315, 35.3036)]


def read(tmp_path, content, timed=None, **columns):
    path = tmp_path / "log.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_samples(path, SampleColumns(**columns), "--", timed=timed)


def rows_of(found):
    return np.column_stack([found.readings.points, found.readings.values])


SPELLINGS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": ("x,y,Tiefe (°)\n" + BODY).encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "grouped": CLEAN.replace(",", ";").replace(".", ",").replace("\n1", "\n1."),
    "quoted": "x,y,depth\n" + "".join(f'"{x:,}","{y}","{v}"\n' for x, y, v in ROWS),
    "aligned": "".join(f"  {x:10} {y:8}\t{v}\n" for x, y, v in ROWS),
    "spaces and commas": BODY.replace(",", " ").replace(".", ","),
    "pipes": CLEAN.replace(",", " | "),
    "upper case and units": "EASTING [m],NORTHING [m],DEPTH [m]\n" + BODY,
    "title lines": "Survey of 3 May, boat 2, crew B\nExported,,\n\n" + CLEAN,
    "numbers in the title": "Origin,35.3,-80.7\n" + CLEAN,
    "spaces and units": "Easting (m)  Northing (m)  Depth (m)\n" + BODY.replace(",", " "),
    "a column called T": "x,y,T\n" + BODY,
    "row of units": "x,y,depth\nm,m,m\n" + BODY,
    "commented header": "# logger 1.2\n# x,y,depth\n" + BODY,
    "no header": BODY,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "typeset minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "a note with line breaks": "x,y,depth,note\n" + BODY.replace("\n", ',"reeds,\n2 m\nhigh"\n', 1),
    "stray quotes": "x,y,depth,note\n" + BODY.replace("\n", ',"reeds\n'),
    "power cut": CLEAN + "\0" * 50,
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_samples(tmp_path, name):
    found = read(tmp_path, SPELLINGS[name], value=3 if "note" in str(SPELLINGS[name]) else None)
    assert (rows_of(found).tolist(), found.dropped) == ([list(row) for row in ROWS], 0)


@pytest.mark.parametrize(
    "row",
    [
        "1,2,",
        "1,2,NA",
        "1,2,-999.900024",
        "#DIV/0!,2,3",
        "1,2,-9999",
        "1,2,1e31",
        "1,2,inf",
        "1,2,5 or so",
        ",2,3",
        "1,2",
        "Total",
    ],
)
def test_a_row_without_a_reading_is_dropped_aloud(tmp_path, caplog, row):
    found = read(tmp_path, f"x,y,depth\n{BODY}{row}\n")
    assert (len(found.readings), found.dropped) == (4, 1)
    assert "dropped 1 of 5 rows" in caplog.text and "line 6" in caplog.text


def test_a_code_among_the_values_is_a_value_unless_it_is_named(tmp_path):
    text = "x,y,zinc\n0,0,120\n5,0,999\n0,5,1800\n"
    assert len(read(tmp_path, text).readings) == 3
    assert len(read(tmp_path, text, missing=[999]).readings) == 2


def sexagesimal(angle, letters):
    minutes, seconds = divmod(abs(angle) * 3600, 60)
    return f"{minutes // 60:.0f}°{minutes % 60:.0f}'{seconds:.4f}{letters[angle < 0]}"


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("lon,lat", lambda lon, lat: f"{lon},{lat}"),
        ("Latitude,Longitude", lambda lon, lat: f"{lat},{lon}"),
        ("GPSLongitude (°W),GPSLatitude", lambda lon, lat: f"{-lon},{lat}"),
        ("GPS.Lng,GPS.Lat", lambda lon, lat: f"{lon * 1e7:.0f},{lat * 1e7:.0f}"),
        ("lon,lat", lambda lon, lat: f"{sexagesimal(lon, 'EW')},{sexagesimal(lat, 'NS')}"),
        ("lon,lat", lambda lon, lat: f"{lon + 360},{lat}"),
        ("Lon_degW,Lat_degN", lambda lon, lat: f"{-lon},{lat}"),
        ("Lon (E/W),Lat (N/S)", lambda lon, lat: f"{lon},{lat}"),
    ],
)
def test_degrees_become_metres_in_the_sites_zone(tmp_path, header, spell):
    text = f"{header},v\n0,0,1\n" + "".join(f"{spell(*place)},1\n" for place in LON_LAT)
    found = read(tmp_path, text)
    assert (found.projection.name, found.dropped) == ("EPSG:32617", 1)
    expected = np.transpose(pyproj.Proj(32617)(*np.transpose(LON_LAT)))
    assert found.readings.points == pytest.approx(expected, abs=0.01)


def test_feet_and_web_mercator_are_not_worked_in(tmp_path):
    for code in (2264, 3857):
        points = np.transpose(pyproj.Proj(code, preserve_units=True)(*np.transpose(LON_LAT)))
        found = read(tmp_path, "".join(f"{x} {y} 1\n" for x, y in points), crs=f"EPSG:{code}")
        metres = pyproj.Geod(ellps="WGS84").inv(*LON_LAT[0], *LON_LAT[1])[2]
        assert np.hypot(*np.diff(found.readings.points[:2], axis=0)[0]) == pytest.approx(
            metres, 1e-3
        )


DEGREES = "".join(f"{lon},{lat},1\n" for lon, lat in LON_LAT)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("x,y,v\n" + DEGREES, {}, "look like degrees. Set --crs to EPSG:4326"),
        (DEGREES, {"crs": "EPSG:32617"}, "look like degrees"),
        ("x,y,v\n-807310000,353037000,1\n", {}, "degrees times 1e7"),
        ("lat,lon,v\n" + DEGREES, {}, "swapped"),
        ("lat,lon,v\n151.3,-27.3,1\n", {}, "swapped"),
        ("lat,lon,v\n6.06,51.5,1\n", {"crs": "EPSG:28992"}, "swapped"),
        ("x,y,v\n3906757,524456,1\n", {"crs": "EPSG:32617"}, "swapped"),
        ("lon,lat,v\n524456,3906757,1\n", {}, "no longitude and latitude"),
        ("lon,lat,v\n" + DEGREES, {"crs": "EPSG:32610"}, "distorts lengths"),
        (CLEAN, {"crs": "mars"}, "not a coordinate system"),
        (CLEAN, {"value": "dept"}, "Did you mean 'depth'"),
        ("x,y,a,b\n1,2,3,4\n", {}, "name the measured column with --value. There are: a, b"),
        ("x,y,a,a\n1,2,3,4\n", {"value": "a"}, "Give 3 or 4"),
        ("a,b,c,d\n1,2,3,4\n", {}, "Name them with --x and --y"),
        (CLEAN + "1,5,2,5,3,5\n", {}, "line 6: more cells"),
        ("x\ty\tv\n1\t2\t1,250\n3\t4\t2,500\n", {}, "line 2: v is '1,250'.*decimals or thousands"),
        ("x,y,v,t\n1,2,3,01/02/2024\n1,2,3,03/02/2024\n", {"time": "t"}, "day or with the month"),
        ("x;y;v\n1.5;2;1,250\n3.5;4;2,500\n", {}, "decimals or thousands"),
        ("zone,x,y,v\n32U,714958,5542982,1\n33U,285078,5542970,2\n", {}, "zones 32 and 33"),
        ("lon,lat,v\n" + DEGREES, {"crs": "EPSG:2264"}, "not in metres"),
        ("x,y,v\n", {}, "no rows"),
        ("", {}, "holds no table"),
        ("PK\3\4...", {}, "Save the table as CSV"),
        ("1 1 1\n" * 2_100_000, {}, "more than 2,000,000 rows"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_an_ambiguous_or_wrong_file_is_refused_with_its_cause(tmp_path, text, columns, message):
    with pytest.raises(InputError, match=f"log.csv.*{message}"):
        read(tmp_path, text, **columns)


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("time", datetime.isoformat),
        ("time", lambda t: t.astimezone(timezone(timedelta(hours=t.day % 5))).isoformat()),
        ("time", lambda t: f"{t:%d/%m/%Y %H:%M}"),
        ("time", lambda t: f"{t:%m/%d/%y %I:%M %p}"),
        ("time", lambda t: f"{t:%d.%m.%Y %H:%M:%S}"),
        ("time", lambda t: f"{t:%d %b %Y %H:%M}"),
        ("time", lambda t: f"{t:%Y%m%d%H%M%S}"),
        ("date,time", lambda t: f"{t:%Y-%m-%d,%H:%M:%S}"),
        ("time,date", lambda t: f"{t:%H:%M:%S,%Y-%m-%d}"),
        ("time", lambda t: f"{t:%Y%m%d%H%M}"),
        ("timestamp", lambda t: t.timestamp() * 1000),
        ("time (h)", lambda t: t.timestamp() / 3600),
        ("date", lambda t: t.timestamp() / 86400 + 25569),
        ("time", lambda t: t.timestamp() / 86400 + 25569),
        ("date,time", lambda t: f"{t:%d %b %Y,%H:%M}"),
        ("date,time", lambda t: f"{t:%Y%m%d,%H:%M:%S}"),
        ("date,time", lambda t: f"{t:%Y-%m-%d,%H%M%S}"),
        ("date,time", lambda t: f"{t:%Y-%m-%d,%H:%M:%S}Z"),
        ("date,time", lambda t: f"{t + timedelta(hours=2):%Y-%m-%d,%H:%M}+02:00"),
        ("date,time", lambda t: f"{t:%d/%m/%Y} 00:00,{t:%I:%M %p}"),
        ("date,time", lambda t: f"{t.timestamp() // 86400 + 25569},{t:%H:%M}"),
        ("date,time", lambda t: "{},{}".format(*divmod(t.timestamp() / 86400 + 25569, 1))),
        ("year,month,day,hour,minute", lambda t: f"{t:%Y,%m,%d,%H,%M}"),
        ("year,month,day,time", lambda t: f"{t:%y,%b,%d,%H:%M}"),
        ("date,hour", lambda t: f"{t:%Y-%m-%d},{t.hour * 100 + t.minute}"),
    ],
)
def test_every_spelling_of_time_gives_the_same_seconds(tmp_path, header, spell):
    start = datetime(2024, 3, 11, 9, 30, tzinfo=UTC)
    moments = [start + timedelta(hours=hours) for hours in (0, 7, 60)]
    text = f"x,y,v,{header}\n" + "".join(f"0,1,2,{spell(moment)}\n" for moment in moments)
    times = read(tmp_path, text, timed=True, value="v").readings.times
    assert times == pytest.approx([moment.timestamp() for moment in moments], abs=0.01)


def test_stations_are_joined_by_name_and_their_times_are_used(tmp_path):
    (tmp_path / "stations.csv").write_text("Station,x,y\nA,0,10\nB,500,20\nC,900,900\n")
    rows = [f"{name},2005-01-0{day},{day}\n" for day in (1, 2, 3) for name in "BACZ"]
    found = read(
        tmp_path, "station,date,pm\n" + "".join(rows), stations=str(tmp_path / "stations.csv")
    )
    assert (found.readings.points[:2].tolist(), found.dropped) == ([[500, 20], [0, 10]], 3)
    assert np.ptp(found.readings.times) == 2 * 86400


def test_stations_are_joined_by_the_column_that_fits_and_never_by_a_guess(tmp_path):
    (tmp_path / "stations.csv").write_text("id,name,x,y\n1,A,0,10\n2,B,500,20\n")
    columns = {"stations": str(tmp_path / "stations.csv"), "value": "pm"}
    text = "id,name,pm\n1,B,5\n2,A,6\n"
    assert read(tmp_path, text + "3,B,7\n", **columns).readings.points[:, 0].tolist() == [
        500,
        0,
        500,
    ]
    with pytest.raises(InputError, match="id and name lead to different rows"):
        read(tmp_path, text, **columns)


def test_one_days_stations_change_in_time_but_a_track_with_a_slow_receiver_does_not(tmp_path):
    def times_of(place):
        rows = [f"2024-03-13,06:{k // 4:02}:00,{place(k)},0,1\n" for k in range(40)]
        return np.ptp(read(tmp_path, "date,time,x,y,v\n" + "".join(rows)).readings.times)

    assert (times_of(lambda k: k % 4), times_of(lambda k: k // 4)) == (540, 0)


@pytest.mark.parametrize(
    ("header", "cells", "warning"),
    [
        ("date,time", ["2024-03-13,7200", "2024-03-14,99"], "only the dates are used"),
        ("time", ["45000", "45365"], "time is read as seconds"),
    ],
)
def test_a_time_that_could_be_meant_otherwise_is_read_aloud(
    tmp_path, caplog, header, cells, warning
):
    read(tmp_path, f"x,y,v,{header}\n" + "".join(f"0,1,2,{c}\n" for c in cells), True, value="v")
    assert warning in caplog.text


def test_another_time_is_read_in_the_unit_of_the_file(tmp_path):
    found = read(tmp_path, "time,x,y,v\nh,m,m,C\n0,0,1,2\n48,0,1,3\n", timed=True)
    assert read_moment("36", found) == 36 * 3600


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat,NS,lon,EW", "{},N,{},W"),
        ("lat,a,lon,b", "{},North,{},West"),
        ("N/S,lat,E/W,lon", "N,{},W,{}"),
        ("lat,lon,lat_ref,lon_ref", "{},{},N,W"),
        ("lat,lon,heading,EW", "{},{},S,W"),
    ],
)
def test_hemispheres_may_have_columns_of_their_own(tmp_path, header, row):
    text = f"{header},v\n" + "".join(f"{row.format(lat, -lon)},1\n" for lon, lat in LON_LAT)
    assert read(tmp_path, text, value="v").projection.name == "EPSG:32617"


def test_hemispheres_may_stand_in_the_row_of_units(tmp_path):
    text = "lon,lat,v\ndeg W,deg S,m\n58.39,34.59,1\n58.38,34.58,2\n"
    assert read(tmp_path, text).projection.name == "EPSG:32721"


def test_a_spreadsheets_summary_rows_are_no_samples(tmp_path, caplog):
    rows = "".join(f"{n},{x},{y},{v}\n" for n, (x, y, v) in enumerate(ROWS))
    text = f"id,x,y,depth\n{rows}Mean,1300,50,2.3\nMax,1400,61,4.1\n"
    assert len(read(tmp_path, text, value="depth").readings) == 4
    assert "dropped 2 of 6 rows: a summary" in caplog.text
    for name in ("Max", "Max Lake"):
        text = "site,x,y,depth\n" + "".join(f"{name},{x},{y},{v}\n" for x, y, v in ROWS)
        assert read(tmp_path, text, value="depth").dropped == 0


def test_a_gap_between_spaces_never_shifts_a_column(tmp_path):
    found = read(tmp_path, "x y temp salt\n1 2 9.5 35\n2 3      35\n4 1 9.7 35\n", value="temp")
    assert (found.readings.values.tolist(), found.dropped) == ([9.5, 9.7], 1)


def test_a_glitch_in_metres_is_dropped_aloud(tmp_path, caplog):
    rows = "".join(f"{524_000 + x},{3_906_000 + y},{v}\n" for x, y, v in ROWS * 3)
    found = read(tmp_path, f"x,y,depth\n{rows}524100,390600,1.5\n")
    assert (len(found.readings), found.dropped) == (12, 1)
    assert "far from all others" in caplog.text


@pytest.mark.parametrize("header", ["elapsed,unix_time,simulated", "Elapsed,Unix Time,SIMULATED"])
def test_a_field_runs_table_gives_its_real_times_and_no_made_up_values(tmp_path, header):
    rows = ["1,1,1,0,0,5,0.5,1e9,0,a", "1,1,2,9,0,77,0,0,1,b", "2,2,1,0,9,6,31.5,1e9,0,c"]
    path = tmp_path / "samples.csv"
    path.write_text("\n".join([f"step,time,robot,x,y,value,{header},note", *rows]))
    readings = read_samples(path, SampleColumns(value="value"), "--", timed=True).readings
    assert readings.values.tolist() == [5, 6] and np.ptp(readings.times) == 31
