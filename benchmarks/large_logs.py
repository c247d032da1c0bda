"""`map` on logs of up to 200 MB, in each format, with a process for each.

    python benchmarks/large_logs.py [FOLDER [FORMAT ...]]

Writing the logs takes longer than mapping them, so they are kept if a folder is given.
"""

import math
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from processes import measure

sys.path.append(str(Path(__file__).parents[1] / "test"))
import bag_writers as bags
import log_writers as logs

RATE = 10  # fixes and readings a second
LANE = 1000.0  # [m] long, driven at 2 m/s
LANE_SPACING = 5.0
NOISE = 0.02
METRES_PER_DEGREE = np.array([75_600, 111_200])
CORNER = np.array([8.6, 47.3])


def bottom(east, north):
    return 6 + 2 * np.sin(east / 70) + np.cos(north / 45)


def survey(count):
    """The seconds, the place in degrees and the depth of each reading of a boat on a lake."""
    seconds = np.arange(count) / RATE
    lanes = 2 * seconds / LANE
    east = LANE * np.abs((lanes + 1) % 2 - 1)
    north = LANE_SPACING * lanes
    depths = bottom(east, north) + np.random.default_rng(0).normal(0, NOISE, count)
    places = CORNER + np.column_stack([east, north]) / METRES_PER_DEGREE
    return zip(seconds.tolist(), places.round(7).tolist(), depths.round(2).tolist(), strict=True)


def ardupilot(count):
    for seconds, at, depth in survey(count):
        yield logs.gps(seconds, at=at)
        yield logs.dpth(seconds, at=at, value=depth)
        for instance in (0, 1):
            yield ("IMU", logs.micro(seconds), instance, 0.001, 0.002, 0.003, 0.01, 0.02, -9.81)


def telemetry(count):
    attitude = logs.record(0, "ATTITUDE", roll=0.1, yawspeed=0.1)
    for seconds, at, depth in survey(count):
        fix = logs.position_record(seconds, at=at)
        yield fix + logs.distance_record(seconds, current_distance=round(100 * depth))
        yield 2 * (fix[:8] + attitude[8:])


def px4(count):
    for seconds, (lon, lat), depth in survey(count):
        boot = logs.micro(seconds)
        yield ("sensor_gps", 0, boot, logs.micro(logs.START) + boot, lat, lon, 3)
        yield logs.ulog_distance(seconds, value=depth)
        yield from [("vehicle_local_position", 0, boot, 0, 0, True)] * 3


def nmea(count):
    heading = logs.sentence("HCHDG,181.7,,,0.6,E")
    for seconds, at, depth in survey(count):
        yield from (logs.nmea_fix(seconds, at=at), logs.sentence(f"SDDPT,{depth},0.0"), heading)


def ros(count):
    picture = bytes(5000)
    for seconds, at, depth in survey(count):
        yield bags.fix(seconds, at=at)
        yield bags.sonar(seconds, range=depth)
        if seconds % 1 == 0:
            kind = "sensor_msgs/msg/CompressedImage"
            yield bags.message("/camera", kind, seconds, data=picture)


def table(count):
    yield "time,lon,lat,depth,temperature,heading,speed,roll,pitch,voltage,current,sats,note\n"
    for seconds, (lon, lat), depth in survey(count):
        others = "14.125,181.725,2.0125,0.0125,-0.0125,12.625,3.125,14,on the survey line"
        yield f"{logs.START + seconds},{lon},{lat},{depth},{others}\n"


WRITERS = {
    "BIN": lambda path, count: path.write_bytes(logs.binary_log(ardupilot(count))),
    "log": lambda path, count: path.write_bytes(logs.text_log(ardupilot(count))),
    "tlog": lambda path, count: path.write_bytes(b"".join(telemetry(count))),
    "ulg": lambda path, count: path.write_bytes(logs.ulog(px4(count))),
    "nmea": lambda path, count: path.write_bytes(logs.nmea_log(nmea(count))),
    "mcap": lambda path, count: bags.write_mcap(path, ros(count), "NONE"),
    "bag": lambda path, count: bags.write_ros1(path, ros(count)),
    "db3": lambda path, count: next(
        bags.write_ros2(path.with_suffix(""), ros(count)).glob("*.db3")
    ).rename(path),
    "csv": lambda path, count: path.write_text("".join(table(count))),
}


def write(path, name, megabytes):
    """A short trial shows how many readings make that size."""
    trial_count = 20_000
    with tempfile.TemporaryDirectory() as scratch:
        WRITERS[name](trial := Path(scratch, path.name), trial_count)
        WRITERS[name](path, math.ceil(trial_count * megabytes * 1e6 / trial.stat().st_size))


def map_error(folder):
    """The RMS difference between the map and the true bottom, within the lanes."""
    with rasterio.open(folder / "estimate.tif") as raster:
        means = raster.read(1, masked=True)
        rows, columns = np.nonzero(~np.ma.getmaskarray(means))
        to_degrees = pyproj.Transformer.from_crs(raster.crs, "EPSG:4326", always_xy=True)
        places = np.column_stack(to_degrees.transform(*raster.xy(rows, columns)))
    east, north = ((places - CORNER) * METRES_PER_DEGREE).T
    middle = np.abs(north - north.mean()) < 0.4 * np.ptp(north)
    errors = means[rows, columns] - bottom(east, north)
    return np.sqrt(np.mean(errors[middle & (east > 0) & (east < LANE)] ** 2))


def processor_seconds():
    """Of the processes that have ended. It depends less on what else is running than their time."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(folder, names):
    for name in names:
        for megabytes in (25, 50, 100, 200) if name == "BIN" else (200,):
            path = folder / f"{megabytes}.{name}"
            # Apart from this process, whose memory would count towards that of `map`.
            with ProcessPoolExecutor(1) as pool:
                if not path.exists():
                    pool.submit(write, path, name, megabytes).result()
                label = f".{name}, {path.stat().st_size / 1e6:.0f} MB"
                before = processor_seconds()
                measure(label, "map", path, "--value", "depth", "--out", folder / "map", "--force")
                used = processor_seconds() - before
                error = pool.submit(map_error, folder / "map").result()
            print(
                f"  {used:.0f} s on the processor, {error:.3f} m RMS from the true bottom",
                flush=True,
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        kept = Path(sys.argv[1] if len(sys.argv) > 1 else temporary)
        kept.mkdir(exist_ok=True)
        run(kept, sys.argv[2:] or WRITERS)
