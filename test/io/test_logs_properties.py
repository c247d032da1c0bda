"""What holds for any log, however it is damaged, and for any times that are joined."""

import string
from functools import cache
from unittest.mock import patch

import bag_writers
import log_writers as write
import numpy as np
import pynmea2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from log_reading import rows_of
from log_writers import in_order

from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.logs import joining
from sampling_planner.io.readers.logs.joining import latest, positions_at
from sampling_planner.io.readers.logs.reading import log_kind, read_log

SECONDS = np.arange(1, 41)
# How each format writes a fix, a reading and the whole file.
FORMATS = {
    "BIN": (write.gps, write.rfnd, write.binary_log),
    "log": (write.gps, write.rfnd, write.text_log),
    "tlog": (write.position_record, write.distance_record, b"".join),
    "ulg": (write.ulog_fix, write.ulog_distance, write.ulog),
    "nmea": (write.nmea_fix, write.nmea_depth, write.nmea_log),
}
BAGS = {
    "mcap": lambda path, bag: bag_writers.write_mcap(path, bag, "NONE", enable_crcs=False),
    "bag": bag_writers.write_ros1,
    "db3": lambda path, bag: bag_writers.write_ros2(path, bag) / f"{path.name}.db3",
}
every_format = pytest.mark.parametrize("name", [*FORMATS, *BAGS])
shares = st.floats(0, 1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("logs")


@cache
def whole_log(folder, name):
    """Its bytes and its kind."""
    fix, reading, file = FORMATS.get(name, (bag_writers.fix, bag_writers.sonar, None))
    messages = in_order([(t, fix(t)) for t in SECONDS], [(t, reading(t)) for t in SECONDS])
    content = file(messages) if file else BAGS[name](folder / name, messages).read_bytes()
    (folder / "whole").write_bytes(content)
    return content, log_kind(folder / "whole", content[:65_536])


def values_in(folder, content, kind):
    """With no other error than one for the user."""
    path = folder / "damaged"
    path.write_bytes(content)
    try:
        opened = read_log(path, kind, SampleColumns(value="depth"), "--")
    except InputError:
        return []
    assert np.isfinite(opened.positions.points).all()
    return list(opened.table.numbers(opened.value))


@every_format
@settings(max_examples=20)
@given(share=shares)
def test_a_log_that_is_cut_anywhere_gives_its_first_readings(folder, name, share):
    content, kind = whole_log(folder, name)
    values = values_in(folder, content[: round(share * len(content))], kind)
    assert values == list(write.depth(SECONDS[: len(values)]))
    if name in FORMATS:
        assert len(values) >= 40 * (2 * share - 1) - 2


@every_format
@settings(max_examples=30)
@given(faults=st.lists(st.tuples(shares, st.integers(0, 30), st.binary(max_size=30)), max_size=4))
def test_damage_gives_readings_or_a_message(folder, name, faults):
    content, kind = whole_log(folder, name)
    for share, lost, noise in faults:
        at = round(share * len(content))
        content = content[:at] + noise + content[at + lost :]
    values = values_in(folder, content, kind)
    assert faults or len(values) == 40
    if name in ("tlog", "nmea"):
        # Their checksums let no wrong reading through, and a fault spoils only what it touches.
        assert set(values) <= set(write.depth(SECONDS))
        assert len(values) >= 40 - 3 * len(faults)


@settings(max_examples=50)
@given(
    lon=st.floats(-179.99, 179.99),
    lat=st.floats(0.01, 89.99) | st.floats(-89.99, -0.01),
    kind=st.sampled_from(["GGA", "RMC", "GLL", "GNS"]),
)
def test_a_position_anywhere_reads_as_with_pynmea2(folder, lon, lat, kind):
    fix = write.nmea_fix(0, kind, at=(lon, lat))
    (folder / "fix").write_bytes(write.nmea_log([fix, write.nmea_depth(0)]))
    parsed = pynmea2.parse(fix)
    found = rows_of(folder / "fix").source.points
    np.testing.assert_allclose(found, [[parsed.longitude, parsed.latitude]], rtol=0, atol=1e-11)


@settings(max_examples=50)
@given(rows=st.lists(st.tuples(st.floats(), st.floats(), st.text(string.printable)), max_size=20))
def test_no_table_is_taken_for_a_log(folder, rows):
    table = "".join(f"{x:.3f},{y:.3f},{note!r}\n" for x, y, note in rows).encode()
    (folder / "table").write_bytes(table)
    assert log_kind(folder / "table", table) is None


@settings(max_examples=50)
@given(
    seed=st.integers(0, 2**32),
    interval=st.sampled_from([0.1, 1, 60]),
    lon=st.sampled_from([8, 180]),
)
def test_a_join_in_any_order_is_linear_but_bridges_no_outage(seed, interval, lon):
    rng = np.random.default_rng(seed)
    fix_times = interval * np.r_[0:50, 150:200]
    path = np.cumsum(rng.normal(0, 1e-4, (100, 2)), axis=0) + np.array([lon, 47])
    times = interval * rng.uniform(-20, 220, 200)
    expected = np.column_stack([np.interp(times, fix_times, axis) for axis in path.T])
    for points in (path, expected):
        points[:, 0] = (points[:, 0] + 180) % 360 - 180
    order = rng.permutation(100)
    with patch.object(joining, "_BLOCK", 64):
        found = positions_at(times, fix_times[order], path[order], in_degrees=True)

    steps = times / interval
    within = ((steps >= 0) & (steps <= 49)) | ((steps >= 150) & (steps <= 199))
    np.testing.assert_allclose(found[within], expected[within], rtol=0, atol=1e-9)
    is_far = np.abs(times[:, None] - fix_times).min(axis=1) > 1.01 * interval
    np.testing.assert_array_equal(np.isnan(found[:, 0]), is_far)


@settings(max_examples=50)
@given(reports=st.dictionaries(st.integers(0, 20), st.floats(0, 1)), time=st.integers(0, 20))
def test_the_latest_value_is_never_from_the_future(reports, time):
    earlier = [when for when in reports if when <= time]
    found = latest(np.array([time]), np.array([*reports]), np.array([*reports.values()]))
    np.testing.assert_equal(found, [reports[max(earlier)] if earlier else np.nan])
