"""Writes the 36 samples of cases/clean_lonlat.csv in other formats."""

import json
import zipfile

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from mapping_cases import CASES

from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.samples import read_samples

_CLEAN = np.genfromtxt(CASES / "clean_lonlat.csv", delimiter=",", names=True)
LON, LAT, DEPTH = (_CLEAN[name].copy() for name in ("lon", "lat", "depth"))
ROWS = list(zip(LON.tolist(), LAT.tolist(), DEPTH.tolist(), strict=True))
METRES = np.transpose(pyproj.Proj(32632)(LON, LAT))
POINTS = shapely.points(LON, LAT)
# Ten seconds apart, from 2024-06-03 23:57 UTC.
SECONDS = 1_717_459_020 + 10 * np.arange(len(ROWS))
TIMES = [f"{time}Z" for time in SECONDS.astype("datetime64[s]")]


def read(path, value="depth", **options):
    return read_samples(path, SampleColumns(value=value, **options), "--")


def assert_clean(found, count=None):
    """The first `count` of the samples, each within a centimetre of its place."""
    assert found.projection.name == "EPSG:32632"
    assert found.readings.values == pytest.approx(DEPTH[:count])
    assert found.readings.points == pytest.approx(METRES[:count], abs=0.01)


def write(path, content):
    if callable(content):
        content(path)
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def archive(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)


def layer(path, shapes=POINTS, fields=None, crs="EPSG:4326", **options):
    """By GDAL."""
    fields = {"depth": DEPTH} if fields is None else fields
    columns = [np.asarray(cells) for cells in fields.values()]
    kind = shapes[0].geom_type + " Z" * shapes[0].has_z
    wkb = shapely.to_wkb(shapes)
    pyogrio.raw.write(str(path), wkb, columns, list(fields), geometry_type=kind, crs=crs, **options)
    return path


def features(**properties):
    return [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
            "properties": {"depth": depth, **properties},
        }
        for lon, lat, depth in ROWS
    ]


def collection(members, **keys):
    return json.dumps({"type": "FeatureCollection", **keys, "features": members})


def gpx_points(element="trkpt", inner="<extensions><a:depth>{}</a:depth></extensions>"):
    return "".join(
        f'<{element} lat="{lat}" lon="{lon}"><time>{time}</time>{inner.format(depth)}</{element}>\n'
        for (lon, lat, depth), time in zip(ROWS, TIMES, strict=True)
    )


def gpx(body):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="1.1">{body}</gpx>'


def track(points, name="Süd"):
    return f"<trk><name>{name}</name><trkseg>{points}</trkseg></trk>"


def placemarks(inner):
    return "".join(
        f"<Placemark>{inner.format(depth)}<Point><coordinates>{lon},{lat},0</coordinates></Point>"
        "</Placemark>\n"
        for lon, lat, depth in ROWS
    )


def kml(body):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'
