"""Writes the logs of an invented boat, whose true position and depth are known at every time."""

import struct
from functools import cache

import numpy as np
import pynmea2
from pymavlink.dialects.v10 import ardupilotmega as mavlink_1
from pymavlink.dialects.v20 import ardupilotmega as mavlink_2

START = 1_717_236_000  # 1 June 2024, 10:00 UTC
GPS_WEEK = 2316
GPS_SECONDS = 6 * 86_400 + 10 * 3600 + 18  # of that week, at the start
DOWN = 25


def place(seconds):
    """The longitude and the latitude. It goes straight, at about 1 m/s."""
    return 8.6 + 1e-5 * seconds, 47.3 + 5e-6 * seconds


def depth(seconds):
    return np.round(5 + np.sin(np.divide(seconds, 7)), 2)


def scaled(degrees):
    return round(degrees * 1e7)


def in_order(*streams):
    """The messages of some lists of (seconds, message), as a logger would write them."""
    timed = sorted((pair for stream in streams for pair in stream), key=lambda pair: pair[0])
    return [message for _, message in timed]


# ArduPilot's logs. A message is its name and its values.

FORMATS = {
    "DPTH": ("QBLLff", "TimeUS,Inst,Lat,Lng,Depth,Temp"),
    "GPS": ("QBBIHLLe", "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt"),
    "POS": ("QLLf", "TimeUS,Lat,Lng,Alt"),
    "RFND": ("QBCBBb", "TimeUS,Instance,Dist,Stat,Orient,Quality"),
    "BARO": ("QBfcB", "TimeUS,I,Press,Temp,Health"),
    "NVF": ("QINf", "TimeUS,TimeBootMS,Name,Value"),
    "MSG": ("QZ", "TimeUS,Message"),
    "IMU": ("QBffffff", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
}
_PACKED = {"L": "i", "e": "i", "c": "h", "C": "H", "N": "16s", "Z": "64s"}
_SCALES = {"L": 1e7, "e": 100, "c": 100, "C": 100}


def micro(seconds):
    return round(seconds * 1e6)


def gps(seconds, status=3, instance=0, at=None, since_boot=None):
    lon, lat = at or place(seconds)
    week_time = round((GPS_SECONDS + seconds) * 1000)
    boot = seconds if since_boot is None else since_boot
    return ("GPS", micro(boot), instance, status, week_time, GPS_WEEK, lat, lon, 410.0)


def dpth(seconds, instance=0, value=None, at=None):
    lon, lat = at or place(seconds)
    return (
        "DPTH",
        micro(seconds),
        instance,
        lat,
        lon,
        depth(seconds) if value is None else value,
        14,
    )


def rfnd(seconds, instance=0, status=4, orientation=DOWN, since_boot=None):
    boot = seconds if since_boot is None else since_boot
    return ("RFND", micro(boot), instance, depth(seconds) + instance, status, orientation, -1)


@cache
def _layout(codes):
    return struct.Struct("<" + "".join(_PACKED.get(code, code) for code in codes))


def binary_log(messages, formats=FORMATS):
    parts = []
    for number, (name, (codes, fields)) in enumerate(formats.items()):
        texts = (text.encode() for text in (name, codes, fields))
        description = struct.pack("<BB4s16s64s", number, 3 + _layout(codes).size, *texts)
        parts.append(b"\xa3\x95\x80" + description)
    for name, *values in messages:
        codes = formats[name][0]
        packed = [
            round(value * _SCALES[code]) if code in _SCALES else value
            for code, value in zip(codes, values, strict=True)
        ]
        packed = [value.encode() if isinstance(value, str) else value for value in packed]
        parts.append(bytes([0xA3, 0x95, list(formats).index(name)]) + _layout(codes).pack(*packed))
    return b"".join(parts)


def text_log(messages, formats=FORMATS):
    lines = [
        f"FMT, {number}, {3 + _layout(codes).size}, {name}, {codes}, {fields}"
        for number, (name, (codes, fields)) in enumerate(formats.items())
    ]
    lines += [", ".join(map(str, message)) for message in messages]
    return "".join(f"{line}\r\n" for line in lines).encode()


# Telemetry logs, whose messages pymavlink packs.


def record(seconds, message, version=2, system=1, component=1, **values):
    """The fields that are not given are 0."""
    dialect = mavlink_2 if version == 2 else mavlink_1
    kind = getattr(dialect, f"MAVLink_{message.lower()}_message")
    lengths = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
    zeros = {field: [0] * length if length else 0 for field, length in lengths.items()}
    packed = kind(**zeros | values).pack(dialect.MAVLink(None, system, component))
    return struct.pack(">Q", micro(START + seconds)) + packed


def position_record(seconds, name="GLOBAL_POSITION_INT", at=None, **more):
    lon, lat = at or place(seconds)
    return record(seconds, name, lon=scaled(lon), lat=scaled(lat), **more)


def distance_record(seconds, **more):
    usual = {"current_distance": round(100 * depth(seconds)), "orientation": DOWN}
    return record(seconds, "DISTANCE_SENSOR", min_distance=30, max_distance=3000, **usual | more)


# ULogs. A message is its topic, its instance and its values.

_ULOG_CODES = {"uint64_t": "Q", "int32_t": "i", "uint8_t": "B", "int8_t": "b", "bool": "?"}
_ULOG_CODES |= {"float": "f", "double": "d", "char[10]": "10s"}
TOPICS = {
    "distance_sensor": "uint64_t timestamp;float min_distance;float max_distance;"
    "float current_distance;int8_t signal_quality;uint8_t orientation;",
    "vehicle_gps_position": "uint64_t timestamp;uint64_t time_utc_usec;int32_t lat;int32_t lon;"
    "uint8_t fix_type;",
    "sensor_gps": "uint64_t timestamp;uint64_t time_utc_usec;double latitude_deg;"
    "double longitude_deg;uint8_t fix_type;",
    "vehicle_local_position": "uint64_t timestamp;float x;float y;bool xy_valid;",
    "debug_key_value": "uint64_t timestamp;float value;char[10] key;",
}


def ulog_entry(kind, content):
    return struct.pack("<HB", len(content), ord(kind)) + content


def ulog(messages, topics=TOPICS):
    parts = [b"ULog\x01\x12\x35\x01" + bytes(8)]
    parts += [ulog_entry("F", f"{name}:{fields}".encode()) for name, fields in topics.items()]
    numbers = {}
    for name, instance, *values in messages:
        if (name, instance) not in numbers:
            numbers[name, instance] = len(numbers)
            added = struct.pack("<BH", instance, numbers[name, instance]) + name.encode()
            parts.append(ulog_entry("A", added))
        codes = "".join(_ULOG_CODES[field.split()[0]] for field in topics[name].split(";")[:-1])
        parts.append(ulog_entry("D", struct.pack(f"<H{codes}", numbers[name, instance], *values)))
    return b"".join(parts)


def ulog_distance(seconds, instance=0, value=None, quality=-1, orientation=DOWN):
    value = depth(seconds) if value is None else value
    return ("distance_sensor", instance, micro(seconds), 0.3, 30, value, quality, orientation)


def ulog_fix(seconds, topic="vehicle_gps_position", fix_type=3):
    lon, lat = place(seconds) if topic == "sensor_gps" else map(scaled, place(seconds))
    return (topic, 0, micro(seconds), micro(START + seconds), lat, lon, fix_type)


# NMEA 0183, whose checksums pynmea2 works out.


def sentence(text):
    return f"${text}*{pynmea2.NMEASentence.checksum(text):02X}"


def nmea_fix(seconds, kind="GGA", talker="GP", valid=True, at=None, start=START):
    lon, lat = at or place(seconds)
    where = ",".join(
        f"{int(abs(angle)):0{digits}d}{abs(angle) % 1 * 60:09.6f},{letters[bool(angle < 0)]}"
        for angle, digits, letters in ((lat, 2, "NS"), (lon, 3, "EW"))
    )
    moment = np.datetime64(round((start + seconds) * 1000), "ms").item()
    clock = f"{moment:%H%M%S.%f}"[:9]
    status = "A" if valid else "V"
    cells = {
        "GGA": f"{clock},{where},{int(valid)},09,0.9,410.0,M,47.0,M,,",
        "RMC": f"{clock},{status},{where},1.9,54.0,{moment:%d%m%y},,",
        "GLL": f"{where},{clock},{status}",
        "GNS": f"{clock},{where},{'NA' if valid else 'NN'},09,0.9,410.0,47.0,,",
    }
    return sentence(f"{talker}{kind},{cells[kind]}")


def nmea_depth(seconds, talker="SD", offset=0.0):
    return sentence(f"{talker}DPT,{depth(seconds):.2f},{offset}")


def nmea_log(lines):
    return "".join(f"{line}\r\n" for line in lines).encode()
