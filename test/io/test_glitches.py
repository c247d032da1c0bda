"""Bad fixes are dropped, and good rows are not, however far away they are."""

import numpy as np
import pytest
from support import shared
from table_reading import as_text, rows_in

from sampling_planner.io.readers.glitches import glitches, strays

RANDOM = np.random.default_rng(3)


def lanes(count=6, length=60, step=1.0):
    """A lawnmower's track."""
    along = np.arange(length) * step
    rows = [(x, 10 * step * lane) for lane in range(count) for x in along[:: (-1) ** lane]]
    return rows + RANDOM.normal(0, 0.1, (len(rows), 2))


def line(start, end, count):
    return np.linspace(start, end, count + 2)[1:-1]


TRACK = lanes()
GRID = np.array([(x, y) for y in range(0, 120, 20) for x in range(0, 120, 20)], float)
DOCK = RANDOM.normal(0, 1, (400, 2))
SCATTERED = RANDOM.uniform(0, 100, (60, 2))
FAR = np.array([[3000, 500], [-5000, 4000], [9000, -12000], [20000, 20000], [-700, -30000]])
GOOD = {
    "two sites": [TRACK, TRACK + 50_000],
    "a small second site": [TRACK, GRID[:2] + 50_000],
    "a small first site": [GRID[:3] + 200_000, TRACK],
    "back to the first site": [TRACK, GRID + 50_000, TRACK],
    "a transit": [DOCK, line([0, 0], [8000, 0], 20), np.add(TRACK, [8000, 0])],
    "out and back": [DOCK, line([0, 0], [3000, 0], 4), line([3000, 0], [0, 0], 4), DOCK],
    "a few stations from a dock": [DOCK, GRID[:5] + 2000, DOCK],
    "far stations at the end": [GRID, FAR],
    "far stations in any order": [RANDOM.permutation(np.vstack([SCATTERED, FAR]))],
    "two boats by turns": [np.stack([TRACK, TRACK + 3000], axis=1).reshape(-1, 2)],
    "a second boat that logs seldom": [np.insert(TRACK, range(5, 360, 20), TRACK[:18] + 3000, 0)],
    "a far station with a long cast": [GRID, np.full((20, 2), 9000.0)],
    "a sample out of turn": [np.insert(GRID, 2, [105, 105], axis=0)],
}


@pytest.mark.parametrize("name", GOOD)
def test_good_rows_are_kept_however_far_they_are(name):
    assert not glitches(np.vstack(GOOD[name]), in_degrees=False).any()


@pytest.mark.parametrize(
    ("good", "rows", "offset"),
    [
        (TRACK, [100], 300),
        (TRACK, [0], 400),
        (TRACK, [359], 3000),
        (TRACK, [1, 100, 104, 200, 358], 3000),
        (TRACK, range(150, 160), 500),
        (TRACK, range(7, 350, 23), 4_000_000),
        (np.repeat(TRACK, 5, axis=0), range(500, 510), 200),
        (np.vstack([TRACK, TRACK + 50_000]), [30, 500], 2000),
        (np.vstack([DOCK, TRACK]), [200], 1000),
        (GRID, [17], 3000),
        (GRID, [14, 15, 16], 3000),
        (SCATTERED, [20], 3000),
    ],
)
def test_fixes_that_jump_away_are_found(good, rows, offset):
    points = good.copy()
    points[list(rows)] += offset
    assert np.flatnonzero(glitches(points, in_degrees=False)).tolist() == list(rows)


def test_wrong_digits_among_scattered_samples_are_found():
    points = np.add(SCATTERED, [470_000, 5_238_000])
    points[[4, 30]] = [[47_000, 5_238_000], [470_000, 523_800]]
    assert np.flatnonzero(glitches(points, in_degrees=False)).tolist() == [4, 30]


@pytest.mark.parametrize("name", ["meuse", "walker", "sic2004_test", "soja98"])
def test_real_samples_taken_by_hand_have_no_glitches(name):
    points = rows_in(shared(f"data/samples/{name}.csv"), value=1, outliers="keep").source.points
    assert not glitches(points, in_degrees=False).any()


@pytest.mark.parametrize(("header", "crs"), [("lon,lat,v", None), ("x,y,v", "EPSG:4326")])
def test_a_site_astride_180_loads_whole_but_for_its_glitch(header, crs):
    degrees = (TRACK - [3, 0]) / 1e5 + [180, -17]
    degrees[200, 1] += 0.02
    rows = [((lon + 180) % 360 - 180, lat, 1) for lon, lat in degrees]
    found = rows_in(as_text(header, rows), crs=crs)
    assert (found.dropped, 202 in found.lines) == (1, False)
    metres = found.source.settle(crs, "--crs")(found.source.points)
    assert np.ptp(metres, axis=0) == pytest.approx([63, 56], abs=3)


def test_a_tiny_second_site_is_kept_but_named(caplog):
    rows = [(x, y, 1) for x, y in np.vstack([GRID, GRID[:2] + 5000])]
    assert rows_in(as_text("x,y,v", rows)).dropped == 0
    assert "lines 38 to 39" in caplog.text


@pytest.mark.parametrize(
    ("start", "stop", "offset"), [(0, 5, 3000), (150, 162, 30_000), (354, 360, 500)]
)
def test_a_short_stretch_far_from_a_track_is_kept_but_named(caplog, start, stop, offset):
    points = TRACK.copy()
    points[start:stop] += offset
    assert rows_in(as_text("x,y,v", [(x, y, 1) for x, y in points])).dropped == 0
    assert f"rows: lines {start + 2} to {stop + 1}." in caplog.text


@pytest.mark.parametrize("name", ["two sites", "a transit", "two boats by turns"])
def test_a_second_site_and_a_transit_are_no_strays(name):
    assert not len(strays(np.vstack(GOOD[name]), in_degrees=False)[0])
