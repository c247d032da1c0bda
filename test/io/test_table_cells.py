"""What the cells and names of a table may say: units, limits, positions and times."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pyproj
import pytest
from table_reading import as_text, rows_in

from sampling_planner import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.samples import read_samples
from sampling_planner.io.readers.targets import read_targets

FOOT = 0.3048


def values_of(header, cells, **columns):
    rows = [(k, k % 2, cell) for k, cell in enumerate(cells)]
    return rows_in(as_text(f"x;y;{header}", rows, ";"), **columns).values.tolist()


@pytest.mark.parametrize(
    ("header", "cells", "values", "warning"),
    [
        ("depth", ["12.3 m", "4m", "5.5 metres"], [12.3, 4, 5.5], ""),
        ("depth", ["12,3 m", "1.250,5 m", "7"], [12.3, 1250.5, 7], ""),
        ("depth", ["12.3 m", "40 ft", "2 m"], [12.3, 12.192, 2], "ft, which are converted to m"),
        ("depth (m)", ["40 ft", "50 cm", "3"], [12.192, 0.5, 3], "converted to m"),
        ("depth_ft", ["1 yd", "2", "4"], [3, 2, 4], "converted to ft"),
        ("temp", ["21.5°C", "68 °F", "20.5 degC"], [21.5, 20, 20.5], "converted to °C"),
        ("no3", ["2 mg/L", "500 µg/l", "3 mg/l"], [2, 0.5, 3], "converted to mg/"),
        ("turbidity", ["2 NTU", "3 ntu", "4 NTU"], [2, 3, 4], ""),
        ("depth", ["12.3", "40 ft", "2"], [12.3, 2], "not a number, such as '40 ft'"),
        ("depth", ["1 m", "2 m", "40 ft", "9"], [1, 2, 12.192], "not a number, such as '9'"),
        ("depth", ["1 m", "2 m", "3 or so"], [1, 2], "not a number"),
        ("lead", ["< 0,5", "2,5", "ND"], [0.25, 2.5, 0.25], "0.25 for 'ND' in line 4"),
        ("lead", ["BDL", "3", "n.d.", "<LOD", "8"], [1.5, 3, 1.5, 1.5, 8], "3 of 5 values"),
        ("lead", ["0.5 U", "3", "≤1"], [0.25, 3, 0.5], "below a detection limit"),
        ("lead", ["<500 ug/L", "3 mg/L", "4 mg/L"], [0.25, 3, 4], "0.25 for '<500 ug/L'"),
        ("coli", [">2000", "30", "800"], [2000, 30, 800], "above a limit"),
        ("temp", ["<-5", "3", "8"], [-5, 3, 8], "-5 for '<-5'"),
    ],
)
def test_units_and_limits_in_cells_are_read_aloud(caplog, header, cells, values, warning):
    assert values_of(header, cells) == pytest.approx(values)
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


@pytest.mark.parametrize("cells", [["8 mg/L", "9 mg/L", "95 %"], ["2 m", "3 m", "20 °C"]])
def test_units_that_cannot_be_converted_are_refused(cells):
    with pytest.raises(InputError, match=f"line 4: v is '{cells[2]}', which cannot be converted"):
        values_of("v", cells)


def test_a_laboratorys_columns_of_units_and_signs_are_followed():
    cells = ["Pb;<;2;mg/kg", "Pb;;900;ug/kg", "Pb;;7;mg/kg", "Pb;ND;;", "EC;;0.1;mS/m"]
    header = "what;qualifier;result;unit"
    found = values_of(header, cells, value="result", where="what = Pb")
    assert found == pytest.approx([1, 0.9, 7, 0.45])
    with pytest.raises(InputError, match=r"line 6: unit is mS/m.*with --where"):
        values_of(header, cells, value="result")


def test_a_sign_belongs_only_to_the_column_that_it_is_named_after():
    header, cells = "Pb;Pb flag;Zn;unit", ["2;<;30;A", "5;;40;B"]
    found = [values_of(header, cells, value=name) for name in ("Pb", "Zn")]
    assert found == [[1, 5], [30, 40]]


def test_limits_can_be_compared_and_left_out():
    assert values_of("lead", ["<1", "ND", "3", "9"], where="lead < 4 and lead != ND") == [0.5, 3]


@pytest.mark.parametrize(
    "header",
    [
        "Depth (m),Depth error",
        "DPTH.Depth,DPTH.Depth offset",
        "depth_m,Secchi depth m",
        "/sonar/depth,max_depth",
        "WaterDepth,Depth quality",
    ],
)
def test_a_value_is_found_by_the_plain_word(header):
    assert rows_in(f"x,y,{header}\n0,0,5,1\n1,1,6,1\n", value="depth").values.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("depth", r"names 2 columns: Depth m, Depth ft"),
        ("salt", "The columns are x, y, Depth m, Depth ft, site"),
        ("site", "holds no numbers.*The columns are x, y, Depth m"),
        (None, "There are: Depth m, Depth ft, site"),
    ],
)
def test_a_value_that_is_missing_or_wrong_gets_the_columns(value, message):
    with pytest.raises(InputError, match=message):
        rows_in("x,y,Depth m,Depth ft,site\n0,0,1,3.3,a\n1,1,2,6.6,b\n", value=value)


def ddmm(angle, digits):
    degrees, minutes = divmod(abs(angle) * 60, 60)
    return f"{degrees:0{digits}.0f}{minutes:08.5f}"


@pytest.mark.parametrize("site", [(-80.731, 35.3037), (151.2, -33.86), (-0.2, 0.5)])
@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("lat,lon,v", "{lat}{ns},{lon}{ew}"),
        ("a,b,v", "{ns} {lat},{ew} {lon}"),
        ("", "{lat}{ns},{lon}{ew}"),
        ("lat,NS,lon,EW,v", "{lat},{ns},{lon},{ew}"),
        ("Lat (ddmm.mmmm),Lon (dddmm.mmmm),v", "{y_sign}{lat},{x_sign}{lon}"),
        ("nmea_lat,nmea_lon,v", "{y_sign}{lat},{x_sign}{lon}"),
        ("Lat deg,Lat min,Lon deg,Lon min,v", "{y_sign}{lat:.2},{y_min},{x_sign}{lon:.3},{x_min}"),
        ("lat,lon,v", "{lat:.2} {y_min} {ns},{lon:.3} {x_min} {ew}"),
        ("geom,v", "SRID=4326;POINT Z ({x} {y} 3)"),
        ("home_lat,home_lon,gps_lat,gps_lon,v", "0,0,{y},{x}"),
        ("lat,lon,GPS2 lat,GPS2 lon,v", "0,0,{y},{x}"),
        ("lat,lon,lat sd,lon sd,target lat,target lon,v", "{y},{x},{x},{y},{y},{y}"),
        ("x,y,SRID,v", "{x},{y},EPSG:4326"),
    ],
)
def test_every_spelling_of_a_position_gives_the_same_degrees(site, header, form):
    places = np.add(site, [[0, 0], [0.001, 0.002], [0.003, 0.001], [0.002, 0.004]])
    rows = []
    for x, y in places.round(6):
        lon, lat = ddmm(x, 3), ddmm(y, 2)
        parts = {"x": x, "y": y, "lon": lon, "lat": lat, "x_min": lon[3:], "y_min": lat[2:]}
        signs = {"ew": "EW"[int(x < 0)], "ns": "NS"[int(y < 0)]}
        signs |= {"x_sign": "-" * int(x < 0), "y_sign": "-" * int(y < 0)}
        rows.append([form.format(**parts, **signs), 1])
    source = rows_in(as_text(header, rows), value="v" if header else 3).source
    assert source.crs.is_geographic and source.points == pytest.approx(places, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (
            "a.lat,a.lon,b.lat,b.lon,v\n1,2,3,4,5\n",
            {},
            "may be a.lon and a.lat, or b.lon and b.lat",
        ),
        ("x,y,epsg,v\n1,2,32632,5\n1,2,32633,5\n", {}, "EPSG:32632 and EPSG:32633"),
        ("4717.99995,00836.00349,5\n", {"crs": "EPSG:4326"}, "swapped"),
        ("4717.99995N,00836.00349E,5\n", {"x": 1, "y": 2}, "--x is the longitude"),
    ],
)
def test_a_doubtful_position_is_refused(text, columns, message):
    with pytest.raises(InputError, match=message):
        rows_in(text, **columns)


@pytest.mark.parametrize(
    ("crs", "unit", "at_unit"),
    [
        (None, "ft", ""),
        (None, "m", "ft"),
        (None, "km", "m"),
        ("local", "m", "ft"),
        ("EPSG:32617", "ft", "m"),
        ("EPSG:32617", "ft", ""),
        ("EPSG:2264", "ft", "m"),
        ("EPSG:2264", "m", "ft"),
    ],
)
def test_lengths_in_headers_put_samples_and_targets_in_the_same_place(tmp_path, crs, unit, at_unit):
    is_on_earth = crs not in (None, "local")
    corner = pyproj.Proj(crs, preserve_units=False)(-80.73, 35.3) if is_on_earth else (900, 700)
    metres = np.add(corner, [[0, 0], [100, 0], [0, 100], [100, 100]])
    sizes = {"m": 1, "km": 1000, "ft": 1200 / 3937 if crs == "EPSG:2264" else FOOT}
    sizes[""] = sizes[unit]
    rows = np.column_stack([metres / sizes[unit], [1, 2, 3, 4]])
    (tmp_path / "s.csv").write_text(as_text(f"x ({unit}),y ({unit}),v", rows))
    (tmp_path / "at.csv").write_text(as_text(f"x {at_unit},y {at_unit}", metres / sizes[at_unit]))
    columns = SampleColumns(crs=crs)
    found = read_samples(tmp_path / "s.csv", columns, "--")
    side = 100 if is_on_earth else 100 / sizes[unit]
    assert math.dist(*found.readings.points[:2]) == pytest.approx(side, rel=1e-3)
    targets = read_targets(tmp_path / "at.csv", found, columns, 0.0)
    assert targets[:, :2] == pytest.approx(found.readings.points, abs=side / 1000)
    if is_on_earth:
        expected = pyproj.Proj(found.projection.name)(-80.73, 35.3)
        assert found.readings.points[0] == pytest.approx(expected, abs=2)


MOMENTS = [datetime(2024, 6, 3, 23, 58, tzinfo=UTC) + timedelta(seconds=41 * k) for k in range(12)]


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("Date (MM/DD/YYYY),Time (HH:MM:SS)", lambda t: f"{t:%m/%d/%Y,%H:%M:%S}"),
        ("DATE (d/M/yyyy),TIME (h:mm:ss tt)", lambda t: f"{t:%d/%m/%Y,%I:%M:%S %p}"),
        ("Date MM.DD.YY,time", lambda t: f"{t:%m.%d.%y,%H:%M:%S}"),
        ("Datum [TT/MM/JJ],Zeit", lambda t: f"{t:%d/%m/%y,%H:%M:%S}"),
        ("time (yy/mm/dd hh:mm:ss)", lambda t: f"{t:%y/%m/%d %H:%M:%S}"),
        ("date_ddmmyy,time_hhmmss", lambda t: f"{t:%d%m%y},{int(f'{t:%H%M%S}')}"),
        ("date,UTC", lambda t: f"{t:%Y-%m-%d},{int(f'{t:%H%M%S}')}.00"),
        ("time_usec", lambda t: f"{t.timestamp() * 1e6:.0f}"),
        ("timestamp", lambda t: f"{t.timestamp() * 1e6:.0f}"),
        ("timestamp", lambda t: f"{t.timestamp():.0f}"),
    ],
)
def test_a_header_may_explain_its_dates(header, spell):
    text = as_text(f"x,y,v,{header}", [(0, 1, 2, spell(moment)) for moment in MOMENTS])
    expected = [moment.timestamp() for moment in MOMENTS]
    assert rows_in(text, timed=True, value="v").times == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("header", "spell", "warning"),
    [
        ("UTC", lambda k, t: f"{t:%H%M%S}.00", "read as hhmmss"),
        ("time", lambda k, t: int(f"{t + timedelta(hours=10):%H%M%S}"), "read as hhmmss"),
        ("Time (hhmmss.ss)", lambda k, t: f"{t:%H%M%S}", ""),
        ("time", lambda k, t: 60_000 + 41 * k, ""),
        ("TimeUS", lambda k, t: 41_000_000 * k, ""),
        ("timestamp", lambda k, t: 7_000_123 + 41_000_000 * k, "microseconds"),
        ("timestamp,eph", lambda k, t: f"{900_000_123 + 41_000_000 * k},1", "microseconds"),
    ],
)
def test_a_clock_without_a_date_keeps_its_pace(caplog, header, spell, warning):
    text = as_text(f"x,y,v,{header}", [(0, 1, 2, spell(k, t)) for k, t in enumerate(MOMENTS)])
    assert np.diff(rows_in(text, timed=True, value="v").times) == pytest.approx(41)
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


def test_milliseconds_without_a_name_get_a_warning(caplog):
    rows_in(as_text("x,y,v,time", [(0, 1, 2, 1003 * k) for k in range(200)]), True, value="v")
    assert "read as seconds, so it spans 2.3 days" in caplog.text


def streams(lost=()):
    """A fix each second, and a reading half a second later, at 1 m/s along x."""
    rows = []
    for k in range(40):
        rows.append((k, 3000 if k == 30 else k, 5, -1 if k in lost else 0, k % 2, ""))
        rows.append((k + 0.5, "", "", "", "", k + 0.5))
    return as_text("__time,/pose/x,/pose/y,/gps/status/status,/mode,/sonar/range", rows[:-1])


def test_readings_get_their_positions_from_the_good_fixes_around_them(caplog):
    rows = rows_in(streams(lost=range(10, 20)), value="range")
    is_held = np.isin(rows.values, [9.5, 19.5])
    assert rows.source.points[~is_held, 0] == pytest.approx(rows.values[~is_held])
    assert (len(rows.values), rows.dropped) == (30, 9)
    assert "no good fix near in time" in caplog.text
    assert rows.positions_from == "/pose/x and /pose/y, joined by __time"


def test_another_stream_can_pick_the_readings():
    rows = rows_in(streams(), value="range", where="mode = 1")
    assert rows.values.tolist() == [k + 0.5 for k in range(1, 39, 2)]


def test_positions_are_never_made_up_between_stations():
    rows = [(600 * k + j, *((k, k) if j == 0 else ("", "")), j) for k in range(5) for j in range(4)]
    assert rows_in(as_text("time,x,y,v", rows)).dropped == 15


@pytest.mark.parametrize(
    ("levels", "advice"),
    [([-1, -5, -9], "z >= -1"), (["top", "mid", "low"], "z = 'top'"), ([2, 2, 2], None)],
)
def test_readings_that_differ_with_a_level_get_advice(caplog, levels, advice):
    rows = [(k, k % 2, level, 20 - 3 * j) for k in range(5) for j, level in enumerate(levels)]
    rows_in(as_text("x,y,z,temp", rows), value="temp")
    assert f'--where "{advice}"' in caplog.text if advice else not caplog.text


@pytest.mark.parametrize(
    ("header", "cells", "values"),
    [
        ("depth;unit;v", ["1;m;10", "2;m;20", "3;ft;30"], [10, 20, 30]),
        ("v;depth;unit", ["10;1;m", "20;2;m", "30;3;ft"], [10, 20, 30]),
        ("v;Pb;qualifier", ["10;1;U", "20;ND;U", "30;3;"], [10, 20, 30]),
        ("Pb;qualifier;v", ["1;U;10", "2;;20"], [10, 20]),
        ("Zn;v;qualifier", ["1;10;U", "2;20;"], [5, 20]),
        ("qualifier;v", ["U;10", ";20"], [5, 20]),
        ("v;MDL;qualifier", ["10;10;U", "20;10;"], [5, 20]),
        ("depth;remark;result v", ["1;<;10", "2;;20"], [5, 20]),
        ("depth;unit;v;unit", ["1;m;1;g/l", "2;m;2;g/l", "3;ft;30;mg/l"], [1, 2, 0.03]),
    ],
)
def test_a_side_column_belongs_to_one_measured_column(header, cells, values):
    assert values_of(header, cells, value="v") == pytest.approx(values)


@pytest.mark.parametrize(
    ("others", "cells", "crs"),
    [
        ("lat,lon,epsg", "-33.4,-71.2,4326", "EPSG:32719"),
        ("lat,lon,epsg", "-33.4,-71.2,4326", None),
        ("epsg", "4326", "EPSG:32719"),
        ("x,y,epsg", "850000,6298000,32718", "EPSG:32719"),
    ],
)
def test_a_code_that_is_about_other_columns_is_passed_over(others, cells, crs):
    points = [[290_100, 6_300_100], [290_150, 6_300_020]]
    text = as_text(f"easting,northing,v,{others}", [(*point, 1, cells) for point in points])
    source = rows_in(text, value="v", x="easting", y="northing", crs=crs).source
    assert (source.points.tolist(), source.crs) == (points, None)


@pytest.mark.parametrize("name", ["shore", "type", "wind dir", "N source"])
def test_a_column_that_is_named_as_something_else_is_no_hemisphere(name):
    rows = rows_in(f"lon,lat,{name},v\n8.6,47.3,South,1\n", value="v")
    assert (rows.source.points.tolist(), rows.positions_from) == ([[8.6, 47.3]], "lon and lat")


@pytest.mark.parametrize("name", ["NS", "N/S", "lat_dir", "LatRef", "latdir", "hemi", "dir", ""])
def test_a_column_of_hemispheres_is_named(name):
    rows = rows_in(f"lon,lat,{name},v\n8.6,47.3,S,1\n", value="v")
    assert rows.source.points.tolist() == [[8.6, -47.3]]
    assert rows.positions_from == f"lon and lat, with the hemisphere from {name or 'column 3'}"


@pytest.mark.parametrize(("drift", "is_cast"), [(2e-6, True), (2e-5, True), (3e-4, False)])
def test_casts_that_drift_get_the_hint_to_pick_a_level(caplog, drift, is_cast):
    rows = [
        (47.3 + level * drift, 8.6 + cast / 1000, 5 * level, 30 + level)
        for cast in range(5)
        for level in range(4)
    ]
    rows_in(as_text("lat,lon,Depth,sal", rows), value="sal")
    assert ('--where "Depth <= 0"' in caplog.text) == is_cast
