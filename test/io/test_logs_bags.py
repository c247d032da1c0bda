"""ROS 1 and ROS 2 bags."""

import shutil
import sqlite3
from contextlib import closing

import bag_writers as write
import numpy as np
import pytest
import zstandard
from bag_writers import fix, message, sonar, write_mcap, write_ros1, write_ros2
from log_reading import assert_boat, rows_of
from log_writers import START, depth

from sampling_planner.errors import InputError
from sampling_planner.io.readers.logs.bags import unpacking

PINGS = np.arange(0.25, 30, 0.5)
FIXES = [fix(t) for t in range(31)]
SONAR = [sonar(t) for t in PINGS]


def recorded(*streams):
    return sorted((each for stream in streams for each in stream), key=lambda each: each[2])


BOAT = recorded(FIXES, SONAR)


def read(folder, *streams, value="depth", **options):
    return rows_of(write_mcap(folder / "bag", recorded(*streams)), value, **options)


def probe(t, **more):
    values = {"oxygen": float(depth(t)), "bands": [0.0, float(depth(t))], "valid": True}
    return message("/probe", write.PROBE, t, **values | more)


@pytest.mark.parametrize(
    ("writer", "compression"),
    [
        *((write_mcap, compression) for compression in ("NONE", "ZSTD", "LZ4")),
        *((write_ros1, compression) for compression in (None, "BZ2", "LZ4")),
        *((write_ros2, compression) for compression in (None, "FILE", "MESSAGE")),
    ],
)
def test_each_kind_of_bag_with_a_type_of_its_own(tmp_path, writer, compression, caplog):
    path = writer(tmp_path / "bag", recorded(BOAT, map(probe, PINGS)), compression)
    rows = rows_of(path)
    assert_boat(rows, PINGS)
    assert rows.positions_from == "/fix.longitude and /fix.latitude, joined by time"
    assert (rows.label, rows.line_word, rows.lines[-1]) == ("/sonar.range", "/sonar message", 60)
    assert_boat(rows_of(path, "oxygen"), PINGS)
    assert not caplog.text


def test_the_spellings_that_users_try(tmp_path):
    plain = [message("/boat/ph", "std_msgs/msg/Float32", t, data=float(depth(t))) for t in PINGS]
    path = write_mcap(tmp_path / "bag", recorded(BOAT, plain, map(probe, PINGS)))
    names = ["/sonar/range", "/sonar.range", "sonar", "Range", "/boat/ph", "pH", "/probe/bands[1]"]
    for name in names:
        assert_boat(rows_of(path, name), PINGS)
    with pytest.raises(InputError, match=r"/sonar \(60\): range, .*\n  /boat/ph \(60\): data\n"):
        rows_of(path, None)


@pytest.mark.parametrize("compression", [None, "FILE"])
def test_a_bag_is_named_by_any_of_its_files(tmp_path, compression):
    folder = write_ros2(tmp_path / "bag", BOAT, compression).rename(tmp_path / "my bag #1?")
    assert len(list(folder.iterdir())) == 2
    for path in folder.iterdir():
        assert_boat(rows_of(path), PINGS)


def test_a_split_bag_without_metadata_or_without_a_part(tmp_path, caplog):
    for number, start in ((2, 0), (10, 30), (11, 61)):
        write_mcap(
            tmp_path / f"bag_{number}.mcap", BOAT[start : start + (30 if number == 2 else 31)]
        )
    assert_boat(rows_of(tmp_path), PINGS)
    listed = "[bag_2.mcap, bag_3.mcap]"
    (tmp_path / "metadata.yaml").write_text(
        f"rosbag2_bagfile_information:\n  relative_file_paths: {listed}\n"
    )
    assert len(rows_of(tmp_path).values) == 20
    assert "its part bag_3.mcap is missing" in caplog.text


def test_a_bag_of_humble_defines_no_types(tmp_path):
    folder = write_ros2(tmp_path / "bag", recorded(BOAT, map(probe, PINGS)))
    with closing(sqlite3.connect(folder / "bag.db3")) as base:
        base.execute("DROP TABLE message_definitions")
    assert_boat(rows_of(folder), PINGS)
    with pytest.raises(InputError, match=r"does not define boat_msgs/msg/Probe. Copy Probe.msg"):
        rows_of(folder, "/probe/oxygen")
    (folder / "Probe.msg").write_text(write.PROBE_DEFINITION)
    assert_boat(rows_of(folder, "/probe/oxygen"), PINGS)


def test_the_journal_of_a_recorder_that_was_killed_is_read_and_left_alone(tmp_path):
    folder = write_ros2(tmp_path / "bag", BOAT)
    with closing(sqlite3.connect(folder / "bag.db3", isolation_level=None)) as base:
        base.execute("CREATE TABLE later AS SELECT * FROM messages WHERE id > 10")
        base.execute("DELETE FROM messages WHERE id > 10")
        base.execute("PRAGMA journal_mode = WAL")
        base.execute("INSERT INTO messages SELECT * FROM later")
        killed = shutil.copytree(folder, tmp_path / "killed")
    before = {path: path.read_bytes() for path in killed.iterdir()}
    assert_boat(rows_of(killed), PINGS)
    assert {path: path.read_bytes() for path in killed.iterdir()} == before


@pytest.mark.parametrize(
    "writer",
    [
        pytest.param(lambda path, bag: write_mcap(path, bag, "NONE"), id="one MCAP chunk"),
        pytest.param(lambda path, bag: write_mcap(path, bag, chunk_size=2000), id="MCAP"),
        pytest.param(write_ros1, id="one ROS 1 chunk"),
        pytest.param(lambda path, bag: write_ros1(path, bag, "LZ4", 2000), id="ROS 1"),
        pytest.param(lambda path, bag: write_ros2(path, bag) / "bag.db3", id="SQLite"),
    ],
)
def test_a_bag_that_is_cut_off_gives_what_it_holds(tmp_path, writer, caplog):
    seconds = np.arange(400)
    path = writer(tmp_path / "bag", recorded(map(fix, seconds), map(sonar, seconds)))
    path.write_bytes(path.read_bytes()[: int(0.6 * path.stat().st_size)])
    rows = rows_of(path)
    assert 100 < len(rows.values) < 400
    assert_boat(rows, seconds[: len(rows.values)])
    assert "is cut off or damaged" in caplog.text


def test_what_is_marked_invalid_is_left_out(tmp_path, caplog):
    fixes = [fix(t, status=-1 if t < 5 else -2) for t in range(31)]
    pings = [sonar(t) if t < 28 else sonar(t, range=np.inf) for t in PINGS]
    probes = [probe(t, valid=bool(t < 20)) for t in PINGS]
    assert_boat(read(tmp_path, fixes, pings, probes), PINGS[10:-4])
    assert "dropped 4 of 60 readings: outside the sensor's range" in caplog.text
    assert_boat(rows_of(tmp_path / "bag", "oxygen"), PINGS[10:40])


def test_stamps_count_and_not_the_delay_of_recording(tmp_path):
    assert_boat(read(tmp_path, FIXES, [sonar(t, delay=2) for t in PINGS]), PINGS)


def test_stamps_of_a_clock_that_was_not_set_give_way_to_the_time_of_recording(tmp_path, caplog):
    assert_boat(read(tmp_path, FIXES, [sonar(t, header={}) for t in PINGS]), PINGS)
    assert_boat(read(tmp_path, FIXES, [sonar(t, clock=300) for t in PINGS]), PINGS)
    assert f"differ by {START - 300:,} s" in caplog.text


def test_a_sensor_goes_with_the_receiver_of_its_own_boat(tmp_path):
    other = [fix(t, "/a/gps/fix", at=(9, 48 + t * 1e-5)) for t in range(31)]
    own = [fix(t, "/b/gps/fix") for t in range(31)]
    pings = [sonar(t, f"/{boat}/sonar") for t in PINGS for boat in "ab"]
    assert_boat(read(tmp_path, other, own, pings, value="/b/sonar"), PINGS)
    with pytest.raises(InputError, match=r"Choose from: /a/sonar\.range, /b/sonar\.range"):
        rows_of(tmp_path / "bag")


def test_a_topic_with_depth_in_its_name_serves_where_there_is_no_range(tmp_path):
    kind = "std_msgs/msg/Float64"
    plain = [message("/sonar_depth_m", kind, t, data=float(depth(t))) for t in PINGS]
    assert_boat(read(tmp_path, FIXES, plain), PINGS)


def test_a_base_station_is_not_taken_for_the_boat(tmp_path):
    base = [fix(t, "/base", at=(8.61, 47.31)) for t in range(-1, 31)]
    assert_boat(read(tmp_path, base, BOAT), PINGS)


def test_a_bag_with_only_odometry_is_local(tmp_path, caplog):
    def pose(t):
        return {"pose": {"position": {"x": 2.0 * t, "y": -1.0 * t}}}

    odometry = [message("/odom", "nav_msgs/msg/Odometry", t, pose=pose(t)) for t in range(31)]
    rows = read(tmp_path, odometry, SONAR)
    np.testing.assert_allclose(rows.source.points.T, [2 * PINGS, -PINGS], atol=1e-5)
    assert rows.source.crs is None
    assert "local x and y of /odom" in caplog.text
    named = read(tmp_path, odometry, BOAT, x="position.x", y="/odom/pose/pose/position/y")
    np.testing.assert_array_equal(named.source.points, rows.source.points)


def test_a_bag_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    picture = message("/camera", "sensor_msgs/msg/CompressedImage", 0, data=bytes(3_000_000))
    path = write_mcap(tmp_path / "bag", [picture, *BOAT])
    assert_boat(rows_of(path), PINGS)
    with monkeypatch.context() as patch:
        patch.setattr(unpacking, "MAX_PIECE_BYTES", 1e6)
        with pytest.raises(InputError, match="a chunk or a message of more than 1 MB"):
            rows_of(path)
    monkeypatch.setattr(unpacking, "ALWAYS_ALLOWED_BYTES", 1e6)
    path.write_bytes(zstandard.compress(path.read_bytes()[:100] + bytes(3_000_000)))
    with pytest.raises(InputError, match="unpacks to more than 1 MB"):
        rows_of(path)
