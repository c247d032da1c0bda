import numpy as np
import pyproj
import pytest
import rasterio
from mapping_cases import CASES
from scipy.io import netcdf_file
from support import write_mission

from sampling_planner import InputError
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.simulation.loading import load_world

XS = np.array([0.7, 4.2, 9.9])
YS = np.array([0.6, 6.3])


def plane(x, y):
    return 1000.123456 + 2 * x - 3 * y


def write_ascii(folder, columns=12, hole=None):
    values = plane(*np.meshgrid(np.arange(columns) + 0.5, np.arange(9)[::-1] + 0.5))
    if hole:
        values[hole] = -9999
    header = f"ncols {columns}\nnrows 9\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9999"
    np.savetxt(folder / "truth.asc", values, "%.6f", header=header, comments="")


def field_of(folder, name="truth.asc", **changes):
    path = write_mission(folder, simulation__field={"file": name}, **changes)
    return load_world(MissionFile(path)).field


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_an_ascii_grid_is_interpolated_at_full_precision(tmp_path, encoding):
    write_ascii(tmp_path)
    (tmp_path / "truth.asc").write_text((tmp_path / "truth.asc").read_text(), encoding)
    values = field_of(tmp_path).on_grid(XS, YS, 0)
    assert values == pytest.approx(plane(*np.meshgrid(XS, YS)), abs=1e-9)


def test_a_geotiff_in_degrees_is_reprojected_and_scaled(tmp_path):
    to_metres = pyproj.Transformer.from_crs(4326, 32619, always_xy=True)
    lon, lat = np.meshgrid(-70 + 1e-5 * np.arange(0.5, 60), 42 - 1e-5 * np.arange(0.5, 60))
    x, y = to_metres.transform(lon, lat)
    corner = np.array([x[40, 20], y[40, 20]])
    transform = rasterio.Affine(1e-5, 0, -70, 0, -1e-5, 42)
    with rasterio.open(
        tmp_path / "truth.tif", "w", "GTiff", 60, 60, 1, "EPSG:4326", transform, "int32"
    ) as raster:
        raster.write(np.round(1000 * plane(x - corner[0], y - corner[1])).astype("int32"), 1)
        raster.scales = (0.001,)
    field = field_of(
        tmp_path,
        "truth.tif",
        region={
            "polygon": (corner + np.array([[0, 0], [11, 0], [11, 8], [0, 8]])).tolist(),
            "crs": 32619,
        },
        static_nodes={"count": 1},
        robots={"count": 1, "max_step": 1},
    )
    values = field.on_grid(XS + corner[0], YS + corner[1], 0)
    assert values == pytest.approx(plane(*np.meshgrid(XS, YS)), abs=0.1)


def test_no_data_outside_the_region_does_no_harm(tmp_path):
    write_ascii(tmp_path, hole=(0, slice(None)))
    value = field_of(tmp_path).on_grid(np.array([6.0]), np.array([8.0]), 0)
    assert value[0, 0] == pytest.approx(plane(6, 7.5))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"columns": 10}, "does not cover the region: it spans x 0 to 10"),
        ({"hole": (5, 3)}, r"1 cells in it have no data, the first at \[3.5, 3.5\]"),
    ],
)
def test_a_raster_must_cover_the_region(tmp_path, fault, message):
    write_ascii(tmp_path, **fault)
    with pytest.raises(InputError, match=f"survey.yaml: simulation.field.file: .*{message}"):
        field_of(tmp_path)


@pytest.mark.parametrize("kept", [3, 400])
def test_a_damaged_raster_is_refused(tmp_path, kept):
    write_ascii(tmp_path)
    (tmp_path / "truth.asc").write_text((tmp_path / "truth.asc").read_text()[:kept])
    with pytest.raises(InputError, match=r"truth\.asc cannot be read"):
        field_of(tmp_path)


def test_scattered_samples_are_interpolated_and_stations_give_frames(tmp_path):
    corners = [(-1, -1), (12, -1), (12, 9), (-1, 9), (5, 4), (5, 4)]
    rows = [f"{x},{y},{t},{plane(x, y) + t}\n" for t in (100, 110, 120) for x, y in corners]
    (tmp_path / "log.csv").write_text("x,y,t,v\n3,3,100,NA\n" + "".join(rows))
    values = field_of(tmp_path, "log.csv").on_grid(XS, YS, 1 + 4)
    assert values == pytest.approx(plane(*np.meshgrid(XS, YS)) + 104)


def write_netcdf(path, gaps, order=("time", "lat", "lon")):
    """Three hours in degrees, from south to north and packed, as weather files are."""
    with netcdf_file(path, "w") as file:
        axes = {"time": np.arange(3.0), "lat": 41 + np.arange(9) / 4, "lon": -71 + np.arange(9) / 4}
        units = {"time": "hours since 2020-01-01", "lat": "degrees_north", "lon": "degrees_east"}
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "d", (name,))[:] = values
            file.variables[name].units = units[name]
        time, lat, _ = np.meshgrid(*axes.values(), indexing="ij")
        for name in ("rain", "heat"):
            variable = file.createVariable(name, "h", order)
            variable[:] = np.round(100 * (lat - 40 + 2 * time))
            variable[gaps] = -999
            variable.scale_factor = np.float64(0.01)
            variable._FillValue = np.int16(-999)


def netcdf_field(tmp_path, **keys):
    corner = np.array(pyproj.Proj(32619)(-70.5, 41.5))
    region = {"polygon": (corner + 9e4 * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])).tolist()}
    mission = write_mission(
        tmp_path,
        region=region | {"crs": 32619},
        static_nodes=None,
        robots={"count": 1, "max_step": 1e4},
        step_duration=1800,
        simulation__field={"file": "truth.nc", **keys},
    )
    return load_world(MissionFile(mission)).field


def test_a_netcdf_series_is_followed_in_time_and_its_gaps_are_filled(tmp_path, caplog):
    write_netcdf(tmp_path / "truth.nc", np.s_[:, 2, 2])
    with pytest.raises(InputError, match=r"several variables.*(rain, heat|heat, rain)"):
        netcdf_field(tmp_path)
    field = netcdf_field(tmp_path, value="heat")
    x, y = np.array(pyproj.Proj(32619)([-69.8, -70.48], [42.1, 41.52]))
    assert field.on_grid(x, y, 1800)[0, 0] == pytest.approx(2.1, abs=0.02)
    assert field.on_grid(x, y, 3600)[0, 0] == pytest.approx(3.1, abs=0.02)
    assert field.on_grid(x, y, 1800)[1, 1] == pytest.approx(1.52, abs=0.25)
    assert "has no data, and takes the nearest value" in caplog.text


def test_a_netcdf_series_that_is_mostly_gaps_is_refused(tmp_path):
    write_netcdf(tmp_path / "truth.nc", np.s_[:, :, :5])
    with pytest.raises(InputError, match="does not cover the region"):
        netcdf_field(tmp_path, value="rain")


def test_a_netcdf_series_with_longitude_before_latitude_is_refused(tmp_path):
    write_netcdf(tmp_path / "truth.nc", np.s_[:0], ("time", "lon", "lat"))
    with pytest.raises(InputError, match="has x before y"):
        netcdf_field(tmp_path, value="rain")


def test_a_global_grid_from_0_to_360_covers_a_region_across_0():
    file = MissionFile(CASES / "seam.yaml")
    field = load_world(file).field
    for lon in (-1.9, -0.5, 0, 0.9):
        x, y = pyproj.Proj(file.document.region.crs)(lon, 0.3)
        value = field.on_grid(np.array([x]), np.array([y]), 0)[0, 0]
        assert value == pytest.approx(25 + 10 * np.sin(np.radians(lon)), abs=0.01)


def swell(lon, lat):
    return 100 * np.sin(np.radians(20 * lon + 30)) + lat


@pytest.mark.parametrize(
    ("west", "columns", "lon"),
    [
        (0, 3600, 0),
        (0, 3600, 180),
        (-180, 3600, 180),
        (-180.05, 3601, 180),
        (-180, 3600, -179.65),
        (20, 3600, 20),
        (170, 200, 180),
        (-190, 200, 180),
        (350, 200, 0),
    ],
)
def test_a_grid_in_degrees_is_read_across_any_meridian(tmp_path, west, columns, lon):
    grid = np.meshgrid(west + 0.1 * np.arange(0.5, columns), -15 - 0.1 * np.arange(0.5, 30))
    transform = rasterio.Affine(0.1, 0, west, 0, -0.1, -15)
    with rasterio.open(
        tmp_path / "truth.tif", "w", "GTiff", columns, 30, 1, "EPSG:4326", transform, "float32"
    ) as raster:
        raster.write(swell(*grid), 1)
    corners = [(-0.3, -17), (0.3, -17), (0.3, -16.5), (-0.3, -16.5)]
    polygon = [{"lon": (lon + east + 180) % 360 - 180, "lat": lat} for east, lat in corners]
    path = write_mission(
        tmp_path,
        region={"polygon": polygon},
        static_nodes=None,
        robots={"count": 1, "max_step": 1e4},
        simulation__field={"file": "truth.tif"},
    )
    file = MissionFile(path)
    field = load_world(file).field
    for east in (-0.28, -0.02, 0.02, 0.28):
        x, y = pyproj.Proj(file.document.region.crs)(lon + east, -16.7)
        value = field.on_grid(np.array([x]), np.array([y]), 0)[0, 0]
        assert value == pytest.approx(swell(lon + east, -16.7), abs=0.1)


def test_a_true_field_is_told_from_a_raster_by_its_content(tmp_path):
    rows = [f"{x} {y} {plane(x, y)}\n" for x, y in [(-1, -1), (12, -1), (12, 9), (-1, 9)]]
    (tmp_path / "points.asc").write_text("".join(rows))
    write_ascii(tmp_path)
    (tmp_path / "truth.asc").rename(tmp_path / "grid.csv")
    for name in ("points.asc", "grid.csv"):
        values = field_of(tmp_path, name).on_grid(XS, YS, 0)
        assert values == pytest.approx(plane(*np.meshgrid(XS, YS)))
