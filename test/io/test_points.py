"""Samples from GIS files and GPX."""

import json
import shutil
import sqlite3
from contextlib import closing, suppress
from xml.sax.saxutils import escape

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from mapping_cases import CASES, REF, kriged
from point_files import (
    DEPTH,
    LAT,
    LON,
    METRES,
    POINTS,
    ROWS,
    SECONDS,
    TIMES,
    archive,
    assert_clean,
    collection,
    features,
    gpx,
    gpx_points,
    kml,
    layer,
    placemarks,
    read,
    track,
    write,
)
from support import shared, write_mission

from sampling_planner import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.formats import points, xml_elements
from sampling_planner.io.readers.formats.opening import open_samples
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.simulation.loading import load_world

seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)


# The .prj of points.shp: the usual one for longitude and latitude.
PRJ = pyproj.CRS(4326).to_wkt("WKT1_ESRI").encode()


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """The folder of the cases, with the shapefile whole."""
    folder = shutil.copytree(CASES, tmp_path_factory.mktemp("points") / "cases")
    (folder / "points.prj").write_bytes(PRJ)
    return folder


@pytest.mark.parametrize("name", ["points.shp", "points.geojson", "track.gpx", "points.xlsx"])
def test_each_case_maps_as_the_plain_table_does(name, caplog, cases):
    found, means, deviations = kriged(cases / name, "depth", **REF)
    assert (len(found.readings), *means, *deviations) == pytest.approx((36, 6.110, 0.028), abs=5e-4)
    assert not caplog.text


def test_a_real_soil_survey_lies_where_its_file_s_header_says():
    path = shared("data/logs/ec-simple1.shp")
    found = read(path, "EC_0_2", outliers="keep")
    assert len(found.readings) == 4810
    box = np.frombuffer(path.read_bytes()[36:68]).reshape(2, 2)
    corners = np.transpose(pyproj.Proj(found.projection.name)(*box.T))
    assert found.readings.points.mean(axis=0) == pytest.approx(corners.mean(axis=0), abs=50)


def shapefile_parts(*suffixes):
    return {
        suffix: PRJ if suffix == ".prj" else (CASES / f"points{suffix}").read_bytes()
        for suffix in suffixes
    }


def shapefile(parts):
    def write_parts(path):
        for suffix, content in parts.items():
            path.with_suffix(suffix).write_bytes(content)

    return write_parts


WHOLE = shapefile_parts(".shp", ".shx", ".dbf", ".prj")
TRACK = gpx(track(gpx_points()))
DATA = '<ExtendedData><Data name="depth"><value>{}</value></Data></ExtendedData>'
GX_TRACK = kml(
    "<Placemark><gx:Track>"
    + "".join(f"<when>{time}</when>" for time in TIMES)
    + "".join(f"<gx:coord>{lon} {lat} 0</gx:coord>" for lon, lat, _ in ROWS)
    + '<ExtendedData><SchemaData><gx:SimpleArrayData name="depth">'
    + "".join(f"<gx:value>{depth}</gx:value>" for depth in DEPTH)
    + "</gx:SimpleArrayData></SchemaData></ExtendedData></gx:Track></Placemark>"
)
IN_METRES = [
    feature | {"geometry": {"type": "Point", "coordinates": point}}
    for feature, point in zip(features(), METRES.tolist(), strict=True)
]
UTM = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
FORMATS = {
    "gpx.txt": TRACK,
    "utf-16.gpx": TRACK.encode("utf-16"),
    "misdeclared.gpx": TRACK.encode("cp1252"),
    "sloppy.gpx": "\n" + gpx(track(gpx_points(), "Tom & Jerry\x07")) + "\0" * 999,
    "raymarine.gpx": gpx(track(gpx_points(inner="<r:WaterDepth>{}</r:WaterDepth>"))),
    "waypoints.xml": gpx(gpx_points("wpt")),
    "route.gpx": gpx(f"<rte>{gpx_points('rtept')}</rte>"),
    "waypoints_beside_a_bare_track.gpx": gpx(gpx_points("wpt") + track(gpx_points(inner=""))),
    "data.kml": kml(placemarks(DATA)),
    "by_gdal.kml": lambda path: layer(
        path, fields={"name": LON, "description": LAT, "depth": DEPTH}, driver="KML"
    ),
    "lines.kml": kml(placemarks("<description>Boat: 2\nDepth: {}</description>")),
    "html.kml": kml(
        placemarks("<description><![CDATA[<tr><td>depth</td>\n<td>{}</td></tr>]]></description>")
    ),
    "track.kml": GX_TRACK,
    "kmz.zip": lambda path: archive(path, {"doc.kml": GX_TRACK, "files/other.kml": ""}),
    "points.json": collection(features(note=None, tags=[1], sonar={"khz": 200})),
    "by_hand.json": collection([feature | {"type": "feature"} for feature in features()]),
    "metres.geojson": collection(IN_METRES, crs=UTM),
    "lines.ndjson": "".join(f"\x1e{json.dumps(feature)}\n" for feature in features()),
    "a!b.zip": lambda path: archive(path, {f"a/p{end}": part for end, part in WHOLE.items()}),
    "named_by_its.dbf": shapefile(WHOLE),
    "capitals.SHP": shapefile({suffix.upper(): part for suffix, part in WHOLE.items()}),
    "no_index.shp": shapefile(shapefile_parts(".shp", ".dbf", ".prj")),
    "cut_index.shp": shapefile(WHOLE | {".shx": WHOLE[".shx"][:150]}),
    "text.shp": lambda path: layer(path, fields={"depth": DEPTH.astype(str).astype(object)}),
    "table_alone.dbf": lambda path: shutil.copy(
        layer(
            path.with_name("other.shp"), fields={"lon": LON, "lat": LAT, "depth": DEPTH}
        ).with_suffix(".dbf"),
        path,
    ),
    "metres.gpkg": lambda path: layer(path, shapely.points(METRES), crs="EPSG:32632"),
    "etrs89.gpkg": lambda path: layer(path, crs="EPSG:4258"),
    "multi.gpkg": lambda path: layer(path, shapely.multipoints(POINTS[:, None])),
    "geopackage": lambda path: layer(path.with_suffix(".gpkg")).rename(path),
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_samples_whatever_its_ending(tmp_path, name, caplog):
    assert_clean(read(write(tmp_path / name, FORMATS[name])))
    assert not caplog.text


@pytest.mark.parametrize(
    "content",
    [
        TRACK,
        GX_TRACK,
        lambda path: layer(
            path, fields={"depth": DEPTH, "time": SECONDS.astype("datetime64[s]")}, driver="GPKG"
        ),
    ],
    ids=["gpx", "kml", "gpkg"],
)
def test_times_are_read(tmp_path, content):
    found = read(write(tmp_path / "a.gpkg", content), time="time")
    assert found.readings.times.tolist() == SECONDS.tolist()


def test_the_height_of_a_point_is_a_value_but_never_taken_for_the_depth(tmp_path):
    path = layer(tmp_path / "a.shp", shapely.points(LON, LAT, DEPTH), {"id": np.arange(36)})
    assert_clean(read(path, "z"))
    with pytest.raises(InputError, match=r"no column 'depth'.*z, id"):
        read(path)
    one_shape = {"type": "MultiPoint", "coordinates": ROWS}
    assert_clean(read(write(tmp_path / "a.json", json.dumps(one_shape)), None))


def test_garmin_s_abbreviations_are_found_by_what_they_mean(tmp_path):
    inner = "<extensions><t:wtemp>{}</t:wtemp><t:hr>80</t:hr></extensions>"
    path = write(tmp_path / "a.gpx", gpx(track(gpx_points(inner=inner))))
    for value in ("wtemp", "temperature"):
        assert_clean(read(path, value))


def test_named_columns_win_over_the_geometry(tmp_path):
    fields = {"lon": LON, "lat": LAT, "depth": DEPTH}
    path = layer(tmp_path / "a.gpkg", shapely.points(LON + 1, LAT), fields)
    assert_clean(read(path, x="lon", y="lat"))
    assert read(path).source_points[:, 0] == pytest.approx(LON + 1)


def test_a_file_without_a_system_takes_the_one_that_is_named(tmp_path):
    path = write(tmp_path / "a.shp", shapefile(shapefile_parts(".shp", ".shx", ".dbf")))
    with pytest.raises(InputError, match=r"look like degrees\. Set --crs"):
        read(path)
    assert_clean(read(path, crs="EPSG:4326"))
    path = write(tmp_path / "a.geojson", collection(IN_METRES))
    with pytest.raises(InputError, match="name their system"):
        read(path)
    assert_clean(read(path, crs="EPSG:32632"))


@pytest.mark.parametrize(("encoding", "page"), [("UTF-8", None), ("CP1251", "1251")])
def test_a_shapefile_s_names_are_read_in_its_encoding(tmp_path, encoding, page):
    path = layer(tmp_path / "a.shp", fields={"xxxxxx": DEPTH})
    dbf = path.with_suffix(".dbf")
    dbf.write_bytes(dbf.read_bytes().replace(b"xxxxxx", "Дно".encode(encoding).ljust(6, b"\0")))
    path.with_suffix(".cpg").unlink(missing_ok=True)
    if page:
        path.with_suffix(".cpg").write_text(page)
    assert_clean(read(path, "Дно"))


@pytest.mark.parametrize("page", [None, b"UTF-8"])
def test_a_shapefile_in_latin_1_is_read_whatever_it_claims(tmp_path, page):
    parts = WHOLE | {".dbf": WHOLE[".dbf"].replace(b"depth", b"H\xf6he\0")}
    assert_clean(
        read(
            write(tmp_path / "a.shp", shapefile(parts | {".cpg": page} if page else parts)), "Höhe"
        )
    )


def test_the_layer_with_the_column_is_read_unless_another_is_named(tmp_path, caplog):
    path = tmp_path / "a.gpkg"
    layer(path, np.array([shapely.box(8, 47, 9, 48)]), {"depth": [1.0]}, layer="lake")
    layer(path, POINTS, {"ph": DEPTH + 1}, layer="water")
    layer(path, layer="June")
    layer(path, POINTS[:9], {"depth": DEPTH[:9]}, layer="July")
    assert_clean(read(path))
    assert "only 'June' is read, and not 'July'" in caplog.text and "'July.depth'" in caplog.text
    assert_clean(read(path, "july.depth"), 9)
    assert "'water'" in open_samples(path, SampleColumns(value="ph"), "--").positions_from
    with pytest.raises(InputError, match=r"(?s)no column 'salt'.*water: ph\n  June: depth"):
        read(path, "salt")


def test_folders_and_tracks_can_be_picked_by_name(tmp_path):
    folders = f"<Folder><name>a</name>{placemarks(DATA)}</Folder>" + placemarks(DATA.format(0))
    assert_clean(read(write(tmp_path / "a.kml", kml(folders)), where=["folder == a"]))
    tracks = track(gpx_points(inner="<depth>1</depth>"), "out") + track(gpx_points())
    path = write(tmp_path / "a.gpx", gpx(tracks).encode("cp1252"))
    assert_clean(read(path, where=["track == Süd"]))


def test_points_without_a_fix_and_other_shapes_are_left_out_aloud(tmp_path, caplog):
    lost = '<trkpt lat="47.3" lon="8.6"><fix>none</fix><depth>1</depth></trkpt>'
    zero = '<trkpt lat="0" lon="0"><depth>1</depth></trkpt>'
    assert_clean(read(write(tmp_path / "a.gpx", gpx(track(lost + gpx_points() + zero)))))
    assert "1 of 38 points: their fix is none" in caplog.text and "track point 38" in caplog.text
    others = [{"type": "Feature", "geometry": shape} for shape in (None, {"type": "Polygon"})]
    assert_clean(read(write(tmp_path / "a.json", collection(features() + others))))
    assert "in feature 37" in caplog.text and "1 of type Polygon" in caplog.text


@pytest.mark.parametrize(("suffix", "size", "count"), [(".dbf", 500, 17), (".shp", 400, 10)])
def test_a_cut_shapefile_gives_its_whole_features(tmp_path, suffix, size, count, caplog):
    path = write(tmp_path / "a.shp", shapefile(WHOLE | {suffix: WHOLE[suffix][:size]}))
    assert_clean(read(path), count)
    assert f"its {suffix} is cut short. The first {count} features" in caplog.text


def test_a_missing_dbf_is_named(tmp_path, caplog):
    with pytest.raises(InputError, match="no column 'depth'"):
        read(write(tmp_path / "a.shp", shapefile(shapefile_parts(".shp", ".shx", ".prj"))))
    assert ".dbf, which holds the attributes, is missing" in caplog.text


# Each text, and how its points end.
TEXTS = [
    (TRACK, "</trkpt>"),
    (kml(placemarks(DATA)), "</Placemark>"),
    (collection(features()), "}}"),
]


@pytest.mark.parametrize(("text", "end"), TEXTS, ids=["gpx", "kml", "geojson"])
def test_a_text_that_is_cut_anywhere_gives_its_whole_points(tmp_path, text, end, caplog):
    @seeded
    @given(st.integers(500, len(text) - 1), st.sampled_from(["", "\0" * 600]))
    def check(size, padding):
        caplog.clear()
        path = write(tmp_path / "cut", text[:size] + padding)
        opened = open_samples(path, SampleColumns(), "--")
        count = text[:size].count(end)
        depths = opened.table.numbers(opened.table.find("depth", ""))
        assert depths.tolist() == DEPTH[:count].tolist()
        assert opened.positions.points.tolist() == [[lon, lat] for lon, lat, _ in ROWS[:count]]
        assert "cut short" in caplog.text

    check()


@pytest.mark.parametrize(
    ("suffix", "content"),
    [(".txt", text.encode()) for text in (GX_TRACK, *(text for text, _ in TEXTS))]
    + [(suffix, WHOLE[suffix]) for suffix in (".shp", ".shx", ".dbf")],
    ids=["gx", "gpx", "kml", "geojson", "shp", "shx", "dbf"],
)
def test_damage_anywhere_gives_a_table_or_a_clear_error(tmp_path, suffix, content):
    junk = st.binary(max_size=4) | st.sampled_from([b"<a>", b"</", b"null", b"[", b'"', b"1e999"])

    @settings(seeded, max_examples=25)
    @given(st.integers(0, len(content)), junk)
    def check(start, bytes_):
        damaged = content[:start] + bytes_ + content[start + len(bytes_) :]
        path = write(tmp_path / f"a{suffix}", shapefile(WHOLE | {suffix: damaged}))
        with suppress(InputError):
            opened = open_samples(path, SampleColumns(), "--")
            assert len(opened.table.cells(0)) == len(opened.table) <= len(ROWS) + 1

    check()


def test_attributes_keep_their_rows_however_sparse_and_mixed(tmp_path, monkeypatch):
    monkeypatch.setattr(xml_elements, "CHUNK_CHARACTERS", 17)
    numbers = st.floats(-1e6, 1e6).map(repr)
    cells = numbers | st.sampled_from(["007", "n/a", "R&D", "1.234", "<1"])

    @seeded
    @given(st.lists(st.dictionaries(st.sampled_from("abc"), cells), min_size=1, max_size=6))
    def check(rows):
        inner = ["".join(f"<{k}>{escape(v)}</{k}>" for k, v in row.items()) for row in rows]
        text = gpx("".join(f'<wpt lat="1" lon="2">{fields}</wpt>' for fields in inner))
        table = open_samples(write(tmp_path / "a.gpx", text), SampleColumns(), "--").table
        for name in set().union(*rows):
            for cell, row in zip(table.cells(table.names.index(name)), rows, strict=True):
                expected = row.get(name, "")
                if "." in expected or "e" in expected:
                    assert float(cell) == pytest.approx(float(expected), rel=1e-14, abs=0)
                else:
                    assert cell == expected

    check()


def with_virtual_table(path):
    with closing(sqlite3.connect(layer(path))) as database:
        database.execute("pragma writable_schema = on")
        sql = "CREATE VIRTUAL TABLE v USING VirtualOGR('other.csv')"
        database.execute("insert into sqlite_master values ('table', 'v', 'v', 0, ?)", [sql])
        database.commit()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.shp", lambda path: layer(path, shapely.buffer(POINTS, 1)), "36 of type Polygon"),
        ("a.kml", kml("<Placemark><LineString/></Placemark>"), "no points.*LineString"),
        ("a.gpx", gpx(""), "without a point"),
        ("a.json", collection([]), "holds no points"),
        ("a.json", collection(features())[:60], "line 1: not JSON"),
        ("a.json", collection([]).replace("[]", "[" * 5000), "too deep"),
        ("a.gpx", '<!DOCTYPE gpx [<!ENTITY a "aa">]><gpx>&a;</gpx>', "entities"),
        ("a.gpx", gpx("<a>" * 200), "more than 100 deep"),
        ("a.kmz", lambda path: archive(path, {"doc.kml": "<OGRVRTDataSource/>"}), "not a .kml"),
        ("a.shx", WHOLE[".shx"], "only the index"),
        ("a.gpkg", with_virtual_table, "virtual table"),
        ("a.gpkg", lambda path: write(path, layer(path).read_bytes()[:9000]), "cannot be read"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_file_without_usable_points_is_refused_with_its_cause(tmp_path, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(write(tmp_path / name, content))


@pytest.mark.parametrize("name", ["points.shp", "points.geojson", "track.gpx"])
@pytest.mark.parametrize(("limit", "message"), [("MAX_ROWS", "points"), ("MAX_CELLS", "cells")])
def test_the_limits_hold(monkeypatch, cases, name, limit, message):
    monkeypatch.setattr(points, limit, 35)
    with pytest.raises(InputError, match=f"more than 35 {message}"):
        read(cases / name)


def test_a_large_file_is_refused_before_it_is_read(tmp_path):
    for text, megabytes in ((TRACK, 250), (collection(features()), 100)):
        with write(tmp_path / "large", text).open("r+b") as file:
            file.truncate((megabytes + 1) * 1_000_000)
        with pytest.raises(InputError, match=f"limit for such a file is {megabytes} MB"):
            read(tmp_path / "large")


def test_stations_and_points_to_map_at_may_be_gis_points(tmp_path, cases):
    names = [f"{number:03}" for number in range(36)]
    rows = "".join(f"{name},{depth},1\n" for name, depth in zip(names, DEPTH, strict=True))
    table = write(tmp_path / "lab.csv", "name,depth,batch\n" + rows)
    fields = {"name": np.array(names, dtype=object)}
    stations = layer(tmp_path / "a.gpkg", shapely.points(METRES), fields, "EPSG:32632")
    assert_clean(read(table, stations=str(stations)))

    at = np.genfromtxt(CASES / REF["at"], delimiter=",", names=True)
    waypoint = f'<wpt lon="{at["lon"]}" lat="{at["lat"]}"/>'
    path = write(tmp_path / "at.gpx", gpx(waypoint + track(gpx_points())))
    assert kriged(cases / "points.shp", "depth", path, REF["model"]).means == pytest.approx(
        [6.110], abs=5e-4
    )


def test_a_mission_takes_its_prior_samples_and_its_true_field_from_such_files(tmp_path, cases):
    path = write_mission(
        tmp_path,
        region={
            "polygon": shapely.get_coordinates(shapely.multipoints(METRES).envelope)[:-1].tolist(),
            "crs": 32632,
        },
        static_nodes=None,
        robots={"count": 1, "max_step": 10},
        prior_samples={"file": str(cases / "points.shp"), "value": "depth"},
        simulation__field={"file": str(CASES / "track.gpx")},
    )
    file = MissionFile(path)
    assert sorted(row[-1] for row in file.document.prior_samples.points) == sorted(DEPTH)
    x, y = METRES[14:15].T
    assert load_world(file).field.on_grid(x, y, 0)[0, 0] == pytest.approx(DEPTH[14])
