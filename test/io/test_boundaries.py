"""One site with an island, written in every format."""

import json

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from mapping_cases import CASES, mapped
from PIL import Image
from point_files import archive, collection, gpx, layer, track, write
from support import shared, write_mission

import sampling_planner
from sampling_planner import InputError
from sampling_planner.io.readers.boundaries.choice import read_site, without_zones
from sampling_planner.mission.mission_file import MissionFile

UTM = pyproj.Proj(32632)
ORIGIN = np.array([300_000, 5_710_000])
OUTLINE = ORIGIN + np.array([[0, 0], [200, 0], [200, 60], [90, 70], [80, 150], [0, 150]])
ISLAND = ORIGIN + np.array([[20, 20], [50, 20], [35, 50]])
SITE = shapely.Polygon(OUTLINE, [ISLAND])
SHORE = shapely.Polygon(OUTLINE)
LINK = '{"type": "\\u006cink", "properties": {"href": "site.prj"}}'
RANDOM = np.random.default_rng(0)


def degrees(points):
    return np.transpose(UTM(*np.transpose(points), inverse=True))


def lat_lon(points):
    return degrees(points)[:, ::-1].tolist()


def geojson(**shapes):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": shapely.geometry.mapping(shapely.transform(shape, degrees)),
        }
        for name, shape in shapes.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def kml():
    def ring(points):
        text = " ".join(f"{lon},{lat},0" for lon, lat in degrees([*points, points[0]]))
        return f"<LinearRing><coordinates>{text}</coordinates></LinearRing>"

    return (
        '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Document><Placemark><name>Weiher</name><Polygon><outerBoundaryIs>{ring(OUTLINE)}"
        f"</outerBoundaryIs><innerBoundaryIs>{ring(ISLAND)}</innerBoundaryIs></Polygon></Placemark>"
        "</Document></kml>"
    )


def plan(circles=(), items=()):
    polygons = [
        {"inclusion": True, "polygon": lat_lon(OUTLINE)},
        {"inclusion": False, "polygon": lat_lon(ISLAND)},
    ]
    return json.dumps(
        {"geoFence": {"polygons": polygons, "circles": circles}, "mission": {"items": items}}
    )


def waypoints(*groups):
    items = [(16, 0, *lat_lon(OUTLINE)[0])]
    items += [(command, len(ring), *p) for command, ring in groups for p in lat_lon(ring)]
    rows = [
        f"{n}\t0\t3\t{c}\t{p}\t0\t0\t0\t{a}\t{o}\t30\t1\n" for n, (c, p, a, o) in enumerate(items)
    ]
    return "QGC WPL 110\n" + "".join(rows)


def lines(points, separator):
    return "".join(f"{lat}{separator}{lon}\n" for lat, lon in lat_lon(points))


def gis_file(path, crs):
    to_crs = pyproj.Transformer.from_crs(32632, crs, always_xy=True)
    shape = shapely.transform(SITE, lambda points: np.transpose(to_crs.transform(*points.T)))
    geometry = np.array([shape.wkb], dtype=object)
    pyogrio.raw.write(str(path), geometry, [], [], geometry_type="Polygon", crs=f"EPSG:{crs}")


def gpx_of(element, points):
    inner = "".join(f'<{element} lat="{lat}" lon="{lon}"/>' for lat, lon in lat_lon(points))
    return gpx({"trkpt": track(inner), "rtept": f"<rte>{inner}</rte>", "wpt": inner}[element])


def zipped_shapefile(path):
    gis_file(path.with_suffix(".shp"), 4326)
    archive(path, {f"a/{p.name}": p.read_bytes() for p in path.parent.glob("site.*")})


CLOSED = [*OUTLINE, OUTLINE[0], *ISLAND, ISLAND[0]]
FORMATS = {
    "site.geojson": (geojson(pond=SITE), SITE),
    "windows.GEOJSON": (geojson(pond=SITE).encode("utf-16"), SITE),
    "line.geojson": (geojson(walk=SHORE.exterior.difference(shapely.Point(0, 0))), SHORE),
    "site.kml": (kml(), SITE),
    "site.kmz": (lambda path: archive(path, {"doc.kml": kml()}), SITE),
    "site.shp": (lambda path: gis_file(path, 32632), SITE),
    "site.zip": (zipped_shapefile, SITE),
    "mercator.gpkg": (lambda path: gis_file(path, 3857), SITE),
    "site.plan": (plan(), SITE),
    "plan.json": (json.dumps({"fileType": "Plan"} | json.loads(plan())), SITE),
    "geojson.txt": (geojson(pond=SITE), SITE),
    "kml.xml": (kml(), SITE),
    "track.gpx": (gpx_of("trkpt", [*OUTLINE, OUTLINE[0]]), SHORE),
    "route.xml": (gpx_of("rtept", OUTLINE), SHORE),
    "waypoints.gpx": (gpx_of("wpt", OUTLINE), SHORE),
    "waypoints.txt": (waypoints((16, OUTLINE)), SHORE),
    "fence.waypoints": (waypoints((5001, OUTLINE), (5002, ISLAND)), SITE),
    "outline.waypoints": (waypoints((16, OUTLINE)), SHORE),
    "site.poly": ("#saved by Mission Planner\n" + lines(OUTLINE, " "), SHORE),
    "site.fen": (lines([ISLAND[0], *OUTLINE, OUTLINE[0]], "\t"), SHORE),
    "site.csv": ("Lat;Lon\n" + lines(CLOSED, ";").replace(".", ","), SITE),
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_site_in_metres(tmp_path, name):
    content, expected = FORMATS[name]
    site = read_site(write(tmp_path / name, content), None, None, "--")
    assert site.crs == "EPSG:32632"
    assert (site.polygon ^ expected).area < 0.1


def test_a_no_go_circle_is_wholly_kept_out(tmp_path):
    centre = ORIGIN + np.array([150, 30])
    circle = {"inclusion": False, "circle": {"center": lat_lon([centre])[0], "radius": 12}}
    site = read_site(write(tmp_path / "a.plan", plan(circles=[circle])), None, None, "--")
    assert site.polygon.distance(shapely.Point(centre)) == pytest.approx(12, abs=0.01)


def test_a_survey_polygon_can_be_picked_and_stays_within_the_fence(tmp_path):
    box = shapely.box(*(ORIGIN - 10), *(ORIGIN + 100))
    item = {"complexItemType": "survey", "polygon": lat_lon(box.exterior.coords[:-1])}
    path = write(tmp_path / "a.plan", plan(items=[item]))
    with pytest.raises(
        InputError, match=r"--pick.*\n  1: fence, area .*\n  2: survey, area 12,100"
    ):
        read_site(path, None, None, "--")
    for pick in (2, "2", "Survey"):
        assert (read_site(path, pick, None, "--").polygon ^ (box & SITE)).area < 0.1


def test_a_nav2_map_gives_its_free_space_in_the_map_frame(tmp_path):
    pixels = np.full((60, 100), 205, dtype="uint8")
    pixels[10:50, 10:90] = 254
    pixels[20:30, 20:40] = 0
    Image.fromarray(pixels).save(tmp_path / "map.pgm")
    keys = "image: map.pgm\nresolution: 0.1\norigin: [-2, 1, 0]\nnegate: 0\nfree_thresh: 0.25\n"
    site = read_site(write(tmp_path / "map.yaml", keys), None, None, "--")
    expected = shapely.box(-1, 2, 7, 6) - shapely.box(0, 4, 2, 5)
    assert (site.crs, (site.polygon ^ expected).area) == ("local", pytest.approx(0, abs=1e-9))


def test_a_fine_outline_is_simplified_inwards(tmp_path, caplog):
    turn = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
    radius = 500 + 50 * np.sin(9 * turn) + np.random.default_rng(0).normal(0, 0.2, len(turn))
    corners = radius[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    np.savetxt(tmp_path / "shore.csv", corners)
    polygon = read_site(tmp_path / "shore.csv", None, None, "--").polygon
    shore = shapely.Polygon(corners)
    assert shore.covers(polygon) and polygon.area > 0.98 * shore.area
    assert len(polygon.exterior.coords) <= 800 and "simplified" in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.geojson", geojson(a=shapely.Polygon(OUTLINE[[0, 1, 5, 2]])), "crosses itself at"),
        ("a.geojson", geojson(a=shapely.MultiPoint(OUTLINE)), "6 points but no outline"),
        ("a.geojson", geojson(a=SITE)[:200], "cannot be read"),
        ("a.geojson", "<OGRVRTDataSource/>", "cannot be read"),
        ("a.shp", "<OGRVRTDataSource/>", "is not a .shp file"),
        ("a.kmz", "no archive", "cannot be unpacked"),
        ("a.kmz", lambda path: archive(path, {"doc.kml": " " * 60_000_000}), "more than 50 MB"),
        ("a.plan", "{}", "no outline"),
        ("a.plan", '{"geoFence": {"polygons": [{}]}}', "not a plan"),
        ("a.waypoints", waypoints((5001, OUTLINE)).rsplit("\n", 2)[0], "lacks some of its corners"),
        ("a.poly", "151.3 -27.3\n151.4 -27.3\n151.4 -27.4\n", "swapped"),
        ("a.csv", "x,y\n" + lines(OUTLINE, ","), "look like degrees"),
        ("a.csv", "x,y\n0,0\n9,0\n9,\n0,9\n", "line 4: is no corner"),
        ("a.csv", "x,y\n1O,1O\n9,0\n9,9\n0,9\n", "is no corner"),
        ("a.pgm", "P5", "Name the map's YAML"),
        ("a.gpx", gpx_of("trkpt", OUTLINE[[0, 1, 5, 2, 0]]), "several loops"),
        ("a.gpx", gpx_of("trkpt", ORIGIN + 99 * RANDOM.random((1000, 2))), "over and over"),
        ("a.csv", "%PDF-1.4", "not a boundary file: it is a PDF"),
        ("a.geojson", geojson(a=SITE)[:-1] + f', "crs": {LINK}}}', "not followed"),
        ("a.dxf", "", "not a boundary file"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_wrong_boundary_is_refused_with_its_cause(tmp_path, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_site(write(tmp_path / name, content), None, None, "--")


def mission_at_the_site(tmp_path, region, depot=None):
    depot = depot or dict(zip(("lat", "lon"), lat_lon([ORIGIN + 10])[0], strict=True))
    robots = {"count": 1, "depot": depot, "max_step": 10}
    return write_mission(tmp_path, region=region, robots=robots, static_nodes=None)


def test_a_mission_takes_files_and_degrees_and_is_stored_without_them(tmp_path):
    write(tmp_path / "shore.poly", FORMATS["site.poly"][0])
    write(tmp_path / "zones.geojson", geojson(island=shapely.Polygon(ISLAND)))
    file = MissionFile(
        mission_at_the_site(tmp_path, {"file": "shore.poly", "no_go": "zones.geojson"})
    )
    assert (file.mission.survey.region.polygon ^ SITE).area < 0.1
    assert file.mission.survey.starts[0] == pytest.approx(ORIGIN + 10)
    (tmp_path / "elsewhere").mkdir()
    assert (
        MissionFile(write(tmp_path / "elsewhere/m.yaml", file.as_yaml())).as_yaml()
        == file.as_yaml()
    )


def test_a_polygon_may_be_written_in_degrees_but_is_never_taken_for_metres(tmp_path):
    named = [{"lat": lat, "lon": lon} for lat, lon in lat_lon(OUTLINE)]
    file = MissionFile(mission_at_the_site(tmp_path, {"polygon": named}))
    assert (file.mission.survey.region.polygon ^ SHORE).area < 0.1
    bare = degrees(OUTLINE).tolist()
    with pytest.raises(InputError, match=r"region\.polygon: looks like degrees"):
        MissionFile(mission_at_the_site(tmp_path, {"polygon": bare}, bare[0]))


def test_no_go_zones_with_swapped_axes_are_refused(tmp_path):
    write(tmp_path / "zones.csv", "lon,lat\n" + lines(ISLAND, ","))
    region = {"polygon": OUTLINE.tolist(), "crs": 32632, "no_go": ["zones.csv"]}
    with pytest.raises(InputError, match=r"zones\.csv.*swapped"):
        MissionFile(mission_at_the_site(tmp_path, region))


def test_every_real_boundary_gives_a_mission_or_lists_the_choices(tmp_path):
    refused = {}
    for path in sorted(shared("data/boundaries").iterdir()):
        try:
            assert read_site(path, None, None, "--").polygon.area > 400
        except InputError as error:
            refused[path.name] = str(error)
    assert "Name the map's YAML" in refused.pop("depot.pgm")
    assert len(refused) == 4
    for name, message in refused.items():
        assert "Choose one with --pick" in message and "\n  2: " in message
        sampling_planner.init(shared(f"data/boundaries/{name}"), tmp_path / name, pick=2, robots=1)


@pytest.mark.parametrize(
    ("crs", "corners"), [("EPSG:4326", degrees(OUTLINE)), (None, OUTLINE - ORIGIN)]
)
def test_init_keeps_what_the_user_said_of_a_bare_list_of_corners(tmp_path, crs, corners):
    np.savetxt(tmp_path / "ring.txt", np.column_stack([np.arange(6), corners]))
    sampling_planner.init(tmp_path / "ring.txt", tmp_path / "m.yaml", crs=crs)
    assert MissionFile(tmp_path / "m.yaml").mission.survey.region.area == pytest.approx(SHORE.area)


def test_an_open_line_beside_a_polygon_is_a_no_go_zone_and_never_dropped_silently(tmp_path, caplog):
    shed = shapely.box(*(ORIGIN + 5), *(ORIGIN + 10))
    path = write(tmp_path / "a.geojson", geojson(shed=shed, dam=shapely.LineString(ISLAND)))
    shore = read_site(write(tmp_path / "shore.geojson", geojson(a=SHORE)), None, None, "--")
    assert (without_zones(shore, path, "--").polygon ^ (SITE - shed)).area < 0.1
    read_site(path, None, None, "--")
    assert "open lines such as 'dam' are left out" in caplog.text


def test_a_site_in_feet_is_converted_or_refused(tmp_path):
    corners = [[1_480_000, 570_000], [1_481_000, 570_000], [1_481_000, 571_000]]
    geometry = np.array([shapely.Polygon(corners).wkb], dtype=object)
    path = tmp_path / "site.gpkg"
    pyogrio.raw.write(str(path), geometry, [], [], geometry_type="Polygon", crs="EPSG:2264")
    for crs in (None, "EPSG:2264"):
        assert read_site(path, "site", crs, "--").polygon.area == pytest.approx(304.8**2 / 2, 1e-3)
    with pytest.raises(InputError, match="not in metres"):
        region = {"polygon": corners, "crs": 2264}
        sampling_planner.check(mission_at_the_site(tmp_path, region, corners[0]))


def test_a_ring_astride_the_antimeridian_keeps_its_hole(tmp_path):
    boxes = (
        shapely.box(179.99, -17, 180.01, -16.99),
        shapely.box(180.001, -16.996, 180.002, -16.995),
    )
    rows = [f"{(lon + 180) % 360 - 180},{lat}\n" for lon, lat in shapely.get_coordinates(boxes)]
    site = read_site(write(tmp_path / "a.csv", "lon,lat\n" + "".join(rows)), None, None, "--")
    assert len(site.polygon.interiors) == 1


def test_a_gpx_track_gives_a_mission_in_its_place(tmp_path):
    checked = sampling_planner.init(CASES / "boundary.gpx", tmp_path / "m.yaml")
    assert "47.30050°N 8.60100°E" in checked.description


@pytest.mark.parametrize("laps", [0.99, 1, 1.02, 1.45, 2.3])
@pytest.mark.parametrize("start", [0, 0.4, 0.52])
@pytest.mark.parametrize("drift", [0, 1.5])
def test_a_walk_that_stops_short_or_overlaps_gives_the_site(tmp_path, laps, start, drift, caplog):
    shares = np.linspace(0, laps, round(200 * laps))
    spots = shapely.line_interpolate_point(SHORE.exterior, (start + shares) % 1, normalized=True)
    # It either wavers across its own track, or spirals outwards and never meets it.
    walk = shapely.get_coordinates(spots)
    outwards = (walk - ORIGIN - 40) / 100
    walk += drift * shares[:, None] * outwards if drift else np.sin(37 * shares[:, None] ** 2) / 2
    site = read_site(write(tmp_path / "a.gpx", gpx_of("trkpt", walk)), None, None, "--")
    assert site.polygon.hausdorff_distance(SHORE) < 5 and not caplog.text


def test_a_walk_is_closed_aloud_over_a_wide_gap_and_can_be_a_no_go_zone(tmp_path, caplog):
    site = read_site(write(tmp_path / "a.gpx", gpx_of("trkpt", OUTLINE)), None, None, "--")
    assert (site.polygon ^ SHORE).area < 0.1 and "ends 150 m from its start" in caplog.text
    twice = write(tmp_path / "b.gpx", gpx_of("trkpt", [*ISLAND, *ISLAND, ISLAND[0]]))
    assert (without_zones(site, twice, "--").polygon ^ SITE).area < 0.1


def test_an_outline_is_picked_before_it_is_projected(tmp_path):
    path = CASES / "far_outlines.geojson"
    with pytest.raises(InputError, match="1: Alpha, area 24,595, 4 corners"):
        read_site(path, None, None, "--")
    sampling_planner.init(path, tmp_path / "m.yaml", pick="Alpha")
    file = MissionFile(tmp_path / "m.yaml")
    assert file.document.region.crs == "EPSG:32736"
    assert file.mission.survey.region.area == pytest.approx(24_595, abs=1)


def test_layers_in_systems_far_apart_can_each_be_picked(tmp_path):
    for name, crs in (("chile", "EPSG:32719"), ("japan", "EPSG:32654")):
        layer(tmp_path / "a.gpkg", np.array([SITE]), {}, crs, layer=name)
    site = read_site(tmp_path / "a.gpkg", "japan", None, "--")
    assert site.crs == "EPSG:32654" and (site.polygon ^ SITE).area < 0.1


ASTRIDE = shapely.box(179.998, -17, 180.003, -16.997) - shapely.box(
    179.9995, -16.999, 180.0005, -16.998
)


def wrapped(shape):
    return shapely.transform(shape, lambda points: (points + 180) % 360 - 180)


WEST = ASTRIDE & shapely.box(179, -18, 180, -16)
EAST = wrapped(ASTRIDE - WEST)


@pytest.mark.parametrize(
    "shapes",
    [[shapely.MultiPolygon([WEST, EAST])], [EAST, WEST], [wrapped(ASTRIDE)], [ASTRIDE]],
    ids=["cut", "two features", "jumping", "beyond 180"],
)
def test_a_site_at_the_antimeridian_loads_whole(tmp_path, shapes):
    members = [{"type": "Feature", "geometry": shape.__geo_interface__} for shape in shapes]
    site = read_site(write(tmp_path / "a.geojson", collection(members)), None, None, "--")
    area, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(
        shapely.geometry.polygon.orient(ASTRIDE)
    )
    assert site.polygon.area == pytest.approx(area, rel=0.003)
    assert len(site.polygon.interiors) == 1


def test_a_site_cut_at_the_antimeridian_is_mapped_and_exported(tmp_path):
    region = write(tmp_path / "a.geojson", shapely.to_geojson(shapely.MultiPolygon([WEST, EAST])))
    lon, lat = np.reshape(np.meshgrid(np.linspace(179.998, 180.003, 9), [-17, -16.997]), (2, -1))
    places = wrapped(shapely.points(lon, lat))
    samples = layer(tmp_path / "a.gpkg", places, {"depth": 1000 * (lon - 179.997)})
    means = mapped(
        tmp_path, samples, "depth", model="model_long.yaml", region=region, cell=20
    ).means
    assert len(means) * 20**2 == pytest.approx(165_000, rel=0.1)
    assert (means.min(), means.max()) == pytest.approx((1, 6), abs=0.3)

    mission = write_mission(
        tmp_path,
        region={"file": "a.geojson"},
        static_nodes=None,
        robots={"count": 1, "max_step": 200},
        planner={"name": "lawnmower"},
        steps=12,
    )
    sampling_planner.plan(mission, tmp_path / "plan")
    [export] = (tmp_path / "plan").rglob("*.geojson")
    route = shapely.geometry.shape(json.loads(export.read_text())["features"][0]["geometry"])
    assert route.length < 0.1 and route.bounds[::2] == (-180, 180)


def test_a_zone_with_a_broken_corner_is_not_lost_silently(tmp_path, caplog):
    zones = json.loads(geojson(broken=SHORE, island=shapely.Polygon(ISLAND)))
    zones["features"][0]["geometry"]["coordinates"][0][1][0] = None
    shore = read_site(write(tmp_path / "shore.geojson", geojson(a=SHORE)), None, None, "--")
    without_zones(shore, write(tmp_path / "zones.geojson", json.dumps(zones)), "--")
    assert "1 features have no shape" in caplog.text
