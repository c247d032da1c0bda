"""ArduPilot's and PX4's logs."""

import re

import log_writers as write
import numpy as np
import pytest
from log_reading import assert_boat, read, rows_of
from log_writers import depth, dpth, gps, in_order, micro, place, rfnd
from mapping_cases import REF, kriged
from pymavlink import DFReader
from support import shared

import sampling_planner
from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.logs import raw, streams
from sampling_planner.io.readers.samples import read_samples

FIXES = [(second, gps(second)) for second in range(31)]
PINGS = np.arange(0.25, 30, 0.5)
both_forms = pytest.mark.parametrize("form", [write.binary_log, write.text_log])


def rangefinder(**options):
    return [(second, rfnd(second, **options)) for second in PINGS]


def test_the_text_log_of_the_cases():
    found, means, _ = kriged("ardupilot.log", "Depth", **REF)
    assert len(found.readings) == 28
    assert means == pytest.approx([6.11], abs=0.02)


@both_forms
def test_depths_have_their_own_positions_and_the_date_of_the_gps(tmp_path, form, caplog):
    rows = read(tmp_path, form(in_order(FIXES, [(second, dpth(second)) for second in PINGS])))
    assert_boat(rows, PINGS)
    assert (rows.label, rows.positions_from) == ("DPTH.Depth", "DPTH.Lng and DPTH.Lat")
    place_of_third = ("line", len(write.FORMATS) + 5) if form is write.text_log else None
    assert (rows.line_word, rows.lines[2]) == (place_of_third or ("DPTH message", 3))
    assert not caplog.text


@both_forms
def test_a_downward_rangefinder_is_joined_with_the_fixes(tmp_path, form):
    forward = rangefinder(orientation=0)
    rows = read(tmp_path, form(in_order(FIXES, forward, rangefinder(instance=1))))
    assert_boat(rows, PINGS, deeper=1)
    assert rows.positions_from == "GPS.Lng and GPS.Lat, joined by time"


def test_two_sounders_are_not_mixed(tmp_path, caplog):
    log = write.binary_log(in_order(FIXES, rangefinder(), rangefinder(instance=1)))
    assert_boat(read(tmp_path, log), PINGS)
    assert (
        "only RFND[0].Dist is used. For another sensor, give --value 'RFND[1].Dist'" in caplog.text
    )
    for name in ("RFND[1].Dist", "rfnd[1]", "RFND_1_Dist", "RFND.Dist[1]", "RFND.01/Dist (m)"):
        assert_boat(read(tmp_path, log, name), PINGS, deeper=1)


def test_a_sounder_that_hardly_works_is_passed_over(tmp_path):
    log = write.binary_log(in_order(FIXES, rangefinder(status=1), rangefinder(instance=1)))
    assert_boat(read(tmp_path, log), PINGS, deeper=1)
    with pytest.raises(InputError, match=r"RFND\[0\].Dist has no valid reading: marked invalid"):
        read(tmp_path, log, "RFND[0].Dist")


@both_forms
def test_invalid_readings_and_those_without_a_fix_are_counted(tmp_path, form, caplog):
    fixes = [(t, gps(t, status=1 if 10 <= t < 20 else 3)) for t in range(31)]
    pings = [(t, rfnd(t, status=3 if t < 2 else 4)) for t in PINGS]
    rows = read(tmp_path, form(in_order(fixes, pings)))
    assert list(rows.values) == [depth(t) for t in PINGS if 2 < t < 10 or t > 20]
    assert rows.dropped == 24
    assert "dropped 4 of 60 readings: marked invalid" in caplog.text
    assert "dropped 20 of 60 readings: no good fix nearby" in caplog.text


def test_the_autopilots_estimate_counts_only_while_it_has_a_fix(tmp_path):
    fixes = [(t, gps(t, status=3 if t < 20 else 1)) for t in range(31)]
    log = write.binary_log(in_order(fixes, [(t, dpth(t)) for t in PINGS]))
    assert_boat(read(tmp_path, log), PINGS[PINGS < 20])
    assert_boat(read(tmp_path, log, x="Lng", y="Lat"), PINGS)


def test_a_vehicle_that_never_has_a_fix_keeps_its_estimate(tmp_path, caplog):
    fixes = [(t, gps(t, status=1, at=(0, 0))) for t in range(31)]
    rows = read(tmp_path, write.binary_log(in_order(fixes, [(t, dpth(t)) for t in PINGS])))
    assert_boat(rows, PINGS, start=0)
    assert "rest on other sensors" in caplog.text


def test_the_receiver_that_has_a_fix_is_used(tmp_path):
    broken = [(t, gps(t, status=1, at=(9, 48))) for t in range(31)]
    working = [(t, gps(t, instance=1)) for t in range(31)]
    rows = read(tmp_path, write.binary_log(in_order(broken, working, rangefinder())))
    assert_boat(rows, PINGS)
    assert rows.positions_from.startswith("GPS[1].Lng")


def test_a_fix_that_jumps_does_not_drag_its_neighbours_along(tmp_path, caplog):
    fixes = [(t, gps(t, at=(8.604, 47.3) if t == 12 else None)) for t in range(31)]
    assert_boat(read(tmp_path, write.binary_log(in_order(fixes, rangefinder()))), PINGS)
    assert (
        "ignored 1 of 31 fixes in GPS, which jump off the track, such as in GPS message 13"
        in caplog.text
    )


@both_forms
def test_readings_are_joined_only_with_fixes_of_their_own_boot(tmp_path, form):
    fixes = [(t, gps(500 + t, since_boot=t)) for t in range(31)]
    pings = [(t, rfnd(500 + t, since_boot=t)) for t in PINGS]
    log = form(in_order(FIXES, rangefinder())) + form(in_order(fixes, pings))
    assert_boat(read(tmp_path, log), [*PINGS, *(500 + PINGS)])


def test_other_positions_times_and_comparisons_can_be_named(tmp_path):
    estimates = [(t, ("POS", micro(t), 48.0, 9 + t * 1e-5, 0)) for t in range(31)]
    air = [(t, ("BARO", micro(t), 0, 1e5, 20 + t / 10, 1)) for t in range(31)]
    log = write.binary_log(in_order(FIXES, estimates, air, rangefinder()))
    assert read(tmp_path, log).source.points[0, 1] == 48
    by_gps = {"x": "GPS.Lng", "y": "gps.lat"}
    assert_boat(read(tmp_path, log, timed=None, time="TimeUS", **by_gps), PINGS)
    assert not read(tmp_path, log, timed=None).times.any()
    where = ["BARO.Temp >= 21.1", "Depth <= 5.86", "Stat = 4", "time < 10:00:25", "lat > 47"]
    wanted = [t for t in PINGS if 11 < t < 25 and depth(t) <= 5.86]
    assert 5.86 in depth(wanted)
    assert_boat(read(tmp_path, log, where=where, **by_gps), wanted)


@both_forms
def test_named_values_and_bare_fields_are_found(tmp_path, form):
    named = [
        (t, ("NVF", micro(t), 0, name, value))
        for t in PINGS
        for name, value in (("pH", depth(t)), ("DO", 9))
    ]
    air = [(t, ("BARO", micro(t), 0, depth(t), 20, int(t > 5))) for t in PINGS]
    log = form(in_order(FIXES, named, air))
    assert_boat(read(tmp_path, log, "ph"), PINGS)
    assert_boat(read(tmp_path, log, "press"), PINGS[PINGS > 5])
    with pytest.raises(InputError, match=r"Choose from: NVF\[DO\].Value, NVF\[pH\].Value"):
        read(tmp_path, log, "Value")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"value": None}, r"--value. The log has .*\n  DPTH \(60\): Depth, Temp, .*\n  BARO \(1\)"),
        ({"value": "dpeth"}, r"(?s)no 'dpeth'. Did you mean 'depth'\?.*GPS \(31\)"),
        ({"value": "BARO.Tmp"}, r"Did you mean 'BARO.Temp'\?"),
        ({"value": "BARO"}, "name a field of BARO.* It has: I, Press, Temp, Health"),
        ({"value": "temp"}, "fits several fields. Choose from: DPTH.Temp, BARO.Temp"),
        ({"x": "GPS.Lng"}, "give both --x and --y"),
        ({"x": "GPS.Lng", "y": "DPTH.Lat"}, "two fields of one stream"),
        ({"x": "Lat", "y": "Lng"}, "--x is the longitude"),
        ({"time": "Depth"}, "not the log's clock"),
        ({"where": ["Salt > 3"]}, "--where: there is no 'Salt'"),
        ({"stations": "stations.csv"}, "has its own positions"),
    ],
)
def test_a_wrong_option_is_explained(tmp_path, options, said):
    air = [(0, ("BARO", 0, 0, 1e5, 20, 1))]
    with pytest.raises(InputError, match=said):
        read(
            tmp_path,
            write.binary_log(in_order(FIXES, air, [(t, dpth(t)) for t in PINGS])),
            **options,
        )


def test_a_log_without_positions_or_messages_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no positions for RFND"):
        read(tmp_path, write.binary_log(in_order(rangefinder())))
    with pytest.raises(InputError, match="ArduPilot log holds no message"):
        read(tmp_path, write.binary_log([]))


def test_a_log_of_before_2015(tmp_path):
    formats = {"GPS": ("BIHLLI", "Status,TimeMS,Week,Lat,Lng,T"), "SONR": ("If", "TimeMS,Dist")}
    fixes = [
        (t, ("GPS", 3, (write.GPS_SECONDS + t) * 1000, write.GPS_WEEK, *place(t)[::-1], t * 1000))
        for t in range(31)
    ]
    pings = [(t, ("SONR", round(t * 1000), depth(t))) for t in PINGS]
    assert_boat(read(tmp_path, write.binary_log(in_order(fixes, pings), formats), "Dist"), PINGS)


@both_forms
def test_a_message_that_is_cut_off_is_not_used(tmp_path, form, caplog):
    log = form([*in_order(FIXES), ("NVF", 0, 0, "pH", 7.25), ("NVF", 10**6, 0, "pH", 7.25)])
    assert list(read(tmp_path, log[:-3], "pH").values) == [7.25]
    assert "is cut off or damaged" in caplog.text


def test_a_long_stream_is_thinned_and_a_large_file_refused(tmp_path, monkeypatch, caplog):
    log = write.binary_log(in_order(FIXES[::2], rangefinder()))
    monkeypatch.setattr(streams, "MAX_ROWS", 25)
    assert_boat(read(tmp_path, log), PINGS[::3])
    assert "RFND has 60 readings, so only one in 3 is used" in caplog.text
    monkeypatch.setattr(raw, "MAX_MEGABYTES", 0.001)
    with pytest.raises(InputError, match="the limit for such a file"):
        read(tmp_path, log)


@pytest.mark.parametrize("version", [1, 2])
def test_telemetry_is_in_metres_and_leaves_out_what_is_out_of_range(tmp_path, version, caplog):
    fixes = [(t, write.position_record(t, version=version)) for t in range(31)]
    pings = [(t, write.distance_record(t, version=version)) for t in PINGS[1:]]
    lost = [(0.25, write.distance_record(0.25, version=version, current_distance=3001))]
    rows = read(tmp_path, b"".join(in_order(fixes, lost, pings)))
    assert_boat(rows, PINGS[1:])
    assert rows.label == "DISTANCE_SENSOR.current_distance (m)"
    assert "dropped 1 of 60 readings: outside the sensor's range" in caplog.text


def test_each_vehicle_of_a_telemetry_log_has_its_own_positions(tmp_path, caplog):
    others = [
        (t, write.position_record(t, at=(9, 48 + t * 1e-5), system=system))
        for t in range(31)
        for system in (1, 255)
    ]
    fixes = [(t, write.position_record(t, "GPS_RAW_INT", system=2, fix_type=3)) for t in range(31)]
    pings = [(t, write.distance_record(t, system=system)) for t in PINGS for system in (1, 2)]
    probe = {"name": b"Turbidity", "system": 2, "component": 191}
    named = [(t, write.record(t, "NAMED_VALUE_FLOAT", value=depth(t), **probe)) for t in PINGS]
    log = b"".join(in_order(others, fixes, pings, named))
    assert read(tmp_path, log).source.points[0, 0] == 9
    assert "give --value '2:DISTANCE_SENSOR.current_distance'" in caplog.text
    assert_boat(read(tmp_path, log, "2:DISTANCE_SENSOR.current_distance"), PINGS)
    assert_boat(read(tmp_path, log, "turbidity"), PINGS)


def test_unhealthy_and_damaged_telemetry_is_left_out(tmp_path, caplog):
    def water_depth(t):
        lon, lat = map(write.scaled, place(t))
        return write.record(
            t, "WATER_DEPTH", healthy=int(t > 3), lat=lat, lng=lon, distance=depth(t)
        )

    records = [bytearray(water_depth(t)) for t in PINGS]
    records[-1][-12] ^= 1
    records[20] += b"some text from a radio\n"
    assert_boat(read(tmp_path, b"".join(records)), PINGS[6:-1])
    assert "dropped 6 of 59 readings: marked unhealthy" in caplog.text
    assert "is cut off or damaged" in caplog.text


@pytest.mark.parametrize("topic", ["vehicle_gps_position", "sensor_gps"])
def test_a_ulog_with_old_or_new_names(tmp_path, topic, caplog):
    fixes = [(t, write.ulog_fix(t, topic, fix_type=3 if t >= 5 else 0)) for t in range(31)]
    upward = [(t, write.ulog_distance(t, value=1, orientation=24)) for t in PINGS]
    pings = [(t, write.ulog_distance(t, 1, quality=0 if t > 28 else 90)) for t in PINGS]
    named = [(t, ("debug_key_value", 0, micro(t), depth(t), b"pH")) for t in PINGS]
    log = write.ulog(in_order(fixes, upward, pings, named))
    assert_boat(read(tmp_path, log), PINGS[(PINGS > 5) & (PINGS < 28)])
    assert_boat(read(tmp_path, log, "pH"), PINGS[PINGS > 5])
    assert "damaged" not in caplog.text
    assert len(read(tmp_path, log[: len(log) // 2 + 1]).values) > 10
    assert "is cut off or damaged" in caplog.text


def test_the_local_position_of_a_ulog_has_x_to_the_north(tmp_path, caplog):
    local = [(t, ("vehicle_local_position", 0, micro(t), 2.0 * t, -t, True)) for t in range(31)]
    rows = read(tmp_path, write.ulog(in_order(local, [(t, write.ulog_distance(t)) for t in PINGS])))
    np.testing.assert_allclose(rows.source.points.T, [-PINGS, 2 * PINGS])
    assert not rows.in_degrees
    assert "local x and y of vehicle_local_position" in caplog.text


@pytest.mark.parametrize(
    "log",
    [
        pytest.param(write.ulog([], {"a": "float[2000000000] x;"}), id="countless fields"),
        pytest.param(write.ulog([], {"a": "a inner;"}), id="a format within itself"),
        pytest.param(write.ulog([], {"a": "x" * 20_000 + " y;"})[:-5000], id="cut off"),
        pytest.param(write.ulog([])[:12], id="half a header"),
    ],
)
def test_a_hopeless_ulog_is_refused(tmp_path, log, capfd):
    with pytest.raises(InputError, match="ULog"):
        read(tmp_path, log)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "kind", "field", "longitude"),
    [("BIN", "DPTH", "Depth", "Lng"), ("tlog", "WATER_DEPTH", "distance", "lng")],
)
def test_a_real_log_reads_as_with_pymavlinks_own_reader(name, kind, field, longitude):
    path = shared(f"data/logs/boat_auto_depth.{name}")
    if name == "BIN":
        with DFReader.DFReader_binary(str(path)) as reader:
            messages = list(iter(lambda: reader.recv_match(type=kind), None))
    else:
        parser = write.mavlink_2.MAVLink(None)
        content = path.read_bytes()
        starts = [match.start() for match in re.finditer(rb"\xfd.{6}\x1e\x2b\0", content, re.S)]
        messages = [
            parser.decode(bytearray(content[at : at + 12 + content[at + 1]])) for at in starts
        ]
    rows = rows_of(path)
    used = [messages[line - 1] for line in rows.lines]
    assert len(used) >= len(messages) - 5 > 500
    np.testing.assert_allclose(rows.values, [getattr(each, field) for each in used], rtol=1e-6)
    scale = 1 if name == "BIN" else 1e-7
    longitudes = [scale * getattr(each, longitude) for each in used]
    np.testing.assert_allclose(rows.source.points[:, 0], longitudes, rtol=1e-12)


def test_the_two_logs_of_a_real_survey_give_one_map():
    model = sampling_planner.Model.from_dict(
        {
            "variance": 2,
            "noise_variance": 0.001,
            "space": {"kernel": "matern52", "length_scale": 50},
        }
    )
    logs = [
        read_samples(
            shared(f"data/logs/boat_auto_depth.{name}"), SampleColumns(value="depth"), "--"
        )
        for name in ("BIN", "tlog")
    ]
    track = logs[0].readings.points
    first, second = (model.predict(log.readings.points, log.readings.values, track) for log in logs)
    assert np.abs(first.mean - second.mean).max() < 0.1


def test_a_real_ulog_is_in_trondheim():
    rows = rows_of(shared("data/logs/px4_small.ulg"), "baro_temp_celcius")
    assert len(rows.values) == 120
    np.testing.assert_allclose(rows.source.points, [[10.4082, 63.4171]] * 120, atol=1e-4)
    assert rows.times[0] == pytest.approx(1_618_986_658.5, abs=0.1)
