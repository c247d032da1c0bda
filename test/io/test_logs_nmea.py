"""Logs of NMEA 0183 sentences."""

import numpy as np
import pytest
from log_reading import assert_boat, read
from log_writers import START, depth, in_order, nmea_depth, nmea_fix, nmea_log, place, sentence
from mapping_cases import CASES, REF, kriged

from sampling_planner.errors import InputError

SECONDS = np.arange(30)
TEN_O_CLOCK = 36_000


def track(reading=nmea_depth, seconds=SECONDS, **options):
    return [line for t in seconds for line in (nmea_fix(t, **options), reading(t))]


def test_the_track_of_the_cases():
    found, means, _ = kriged("track.nmea", "depth", **REF)
    assert len(found.readings) == 30
    assert means == pytest.approx([6.11], abs=0.02)


def test_a_log_is_no_list_of_places():
    with pytest.raises(InputError, match="NMEA 0183 log cannot give places"):
        kriged("track.nmea", "depth", CASES / "track.nmea", "model.yaml")


@pytest.mark.parametrize(
    ("kind", "talker"), [("GGA", "GP"), ("RMC", "GN"), ("GLL", "II"), ("GNS", "GN")]
)
def test_each_kind_of_fix_says_when_it_is_void(tmp_path, kind, talker, caplog):
    lines = [
        line
        for t in SECONDS
        for line in (nmea_fix(t, kind, talker, valid=t not in (7, 20, 21)), nmea_depth(t))
    ]
    rows = read(tmp_path, nmea_log(lines))
    assert_boat(rows, np.delete(SECONDS, [7, 20, 21]), START if kind == "RMC" else TEN_O_CLOCK)
    assert "dropped 3 of 30 readings: no good fix nearby, such as in line 16" in caplog.text


def test_fast_soundings_are_spread_between_the_fixes(tmp_path):
    pings = np.arange(0, 29.1, 0.25)
    fixes = [(t, nmea_fix(t, kind)) for t in SECONDS for kind in ("RMC", "GGA")]
    assert_boat(
        read(tmp_path, nmea_log(in_order(fixes, [(t, nmea_depth(t)) for t in pings]))), pings
    )


def test_soundings_while_the_receiver_is_silent_are_left_out(tmp_path):
    fixes = [(t, nmea_fix(t)) for t in range(60) if not 20 <= t < 40]
    rows = read(tmp_path, nmea_log(in_order(fixes, [(t, nmea_depth(t)) for t in range(80)])))
    # A fix still holds one interval later, and the next one interval earlier.
    assert list(rows.times - TEN_O_CLOCK) == [*range(21), *range(39, 61)]


@pytest.mark.parametrize("kind", ["GGA", "RMC"])
def test_time_goes_on_past_midnight(tmp_path, kind):
    start = START + 14 * 3600 - 10
    rows = read(tmp_path, nmea_log(track(kind=kind, start=start)))
    assert_boat(rows, SECONDS, start if kind == "RMC" else 86_390)


def test_two_days_at_the_same_hour_stay_apart(tmp_path):
    start = START + 3 * 86_400 - 500
    log = nmea_log(track(kind="RMC") + track(seconds=500 + SECONDS, kind="RMC", start=start))
    rows = read(tmp_path, log)
    np.testing.assert_allclose(
        rows.source.points.T, place(np.r_[SECONDS, 500 + SECONDS]), rtol=1e-8
    )
    assert list(rows.times - START) == [*SECONDS, *(3 * 86_400 + SECONDS)]


def test_the_date_may_come_from_zda(tmp_path):
    lines = track()
    lines.insert(10, sentence("GPZDA,100004.00,01,06,2024,00,00"))
    assert_boat(read(tmp_path, nmea_log(lines)), SECONDS)


def test_fixes_without_a_time_are_joined_by_their_order(tmp_path):
    lines = [
        line
        for t in SECONDS
        for line in (sentence(f"LCGLL,3351.{t:02d},S,07036.00,W"), nmea_depth(t))
    ]
    rows = read(tmp_path, nmea_log(lines), timed=None)
    np.testing.assert_allclose(rows.source.points[-1], [-70.6, -33 - 51.29 / 60])
    with pytest.raises(InputError, match="tells no times"):
        read(tmp_path, nmea_log(lines), time="time")


@pytest.mark.parametrize(
    "cells",
    [
        lambda metres: f"SDDBT,99.9,f,{metres},M,99.9,F",
        lambda metres: f"IIDBT,{metres / 0.3048:.7f},f,,M,,F",
        lambda metres: f"SDDBS,,,,,{metres / 1.8288:.7f},F",
        lambda metres: f"SDDBK,,f,{metres},M,,F",
        lambda metres: f"YXXDR,C,14.5,C,Water,D,{metres},M,Depth",
    ],
)
def test_depths_of_other_sentences_are_in_metres(tmp_path, cells):
    log = nmea_log(track(lambda t: sentence(cells(depth(t)))))
    assert_boat(read(tmp_path, log), SECONDS, TEN_O_CLOCK)


@pytest.mark.parametrize(
    ("offset", "deeper", "said"), [(0.4, 0.4, "0.4 m is added"), (-1.1, 0, "-1.1 m to the keel")]
)
def test_the_transducers_offset_is_said_aloud(tmp_path, offset, deeper, said, caplog):
    log = nmea_log(track(lambda t: nmea_depth(t, offset=offset)))
    assert_boat(read(tmp_path, log), SECONDS, TEN_O_CLOCK, deeper)
    assert said in caplog.text
    assert_boat(read(tmp_path, log, "DPT.depth"), SECONDS, TEN_O_CLOCK)


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        ("YXMTW,{},C", ["MTW", "temperature", "$YXMTW", "mtw.temperature"]),
        ("IIXDR,P,1.01,B,Baro,C,{},C,WaterTemp", ["WaterTemp", "XDR[WaterTemp].value"]),
        ("PSONDE,7,{},ok", ["PSONDE.2"]),
    ],
)
def test_other_readings_can_be_named(tmp_path, cells, names):
    log = nmea_log(track(lambda t: sentence(cells.format(depth(t)))))
    for name in names:
        assert_boat(read(tmp_path, log, name), SECONDS, TEN_O_CLOCK)


def test_two_sounders_stay_apart_and_one_receiver_together(tmp_path, caplog):
    lines = [
        line
        for t in SECONDS
        for line in (
            nmea_fix(t, talker="GP" if t < 15 else "GN"),
            nmea_depth(t),
            nmea_depth(9, "II"),
        )
    ]
    assert_boat(read(tmp_path, nmea_log(lines)), SECONDS, TEN_O_CLOCK)
    assert "give --value 'II:DPT.depth'" in caplog.text
    assert set(read(tmp_path, nmea_log(lines), "IIDPT").values) == {depth(9)}


def test_a_sounder_without_an_echo_gives_way_to_one_that_has(tmp_path, caplog):
    lines = track(lambda t: sentence("SDDPT,0.0,") + sentence(f"SDDBT,,f,{depth(t)},M,,F"))
    assert_boat(read(tmp_path, nmea_log(lines)), SECONDS, TEN_O_CLOCK)
    assert "DPT.depth has no valid reading" in caplog.text


@pytest.mark.parametrize(
    "wrapped",
    [
        pytest.param(lambda line: f"2024-06-01T10:00:00.123Z {line}\n".encode(), id="date"),
        pytest.param(lambda line: f"1717236000.123,{line}\n".encode(), id="Unix time"),
        pytest.param(lambda line: f"1717236000123;N;{line}\n".encode(), id="Signal K"),
        pytest.param(lambda line: f"\\s:boat,c:1717236000*5B\\{line}\n".encode(), id="tag block"),
        pytest.param(lambda line: f"NMEA,{line},1717236000123\n".encode(), id="Android"),
        pytest.param(lambda line: b"\xb5b\x01\x07\0$\xff*" + line.encode() + b"\r\n", id="binary"),
        pytest.param(lambda line: f"{line[:-3]}\r".encode(), id="no checksum"),
        pytest.param(lambda line: f"{line}\r\n".encode("utf-16-le"), id="UTF-16"),
    ],
)
def test_what_a_logger_adds_is_ignored(tmp_path, wrapped, caplog):
    rows = read(tmp_path, b"".join(map(wrapped, track())))
    assert_boat(rows, SECONDS, TEN_O_CLOCK)
    assert list(rows.lines) == list(range(2, 61, 2))
    assert not caplog.text


def test_a_sentence_that_is_wrong_or_cut_off_is_not_used(tmp_path, caplog):
    lines = track()
    lines[5] = lines[5].replace("DPT,5", "DPT,8")
    assert_boat(read(tmp_path, nmea_log(lines)[:-11]), np.delete(SECONDS, [2, 29]), TEN_O_CLOCK)
    assert "2 sentences without the right checksum (line 6)" in caplog.text


def test_a_table_that_quotes_sentences_is_still_a_table(tmp_path):
    table = [f'{8.6 + t / 1e4:.5f},47.30001,{t}.5,"{nmea_fix(0)}"' for t in SECONDS]
    rows = read(tmp_path, nmea_log(["lon,lat,depth,raw", *table]), timed=None)
    assert list(rows.values) == list(SECONDS + 0.5)
