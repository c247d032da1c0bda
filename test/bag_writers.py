"""Writes bags of the invented boat. A message is its topic, kind, time of recording and values."""

import numpy as np
from log_writers import START, depth, place
from mcap.writer import CompressionType
from mcap_ros2.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

PROBE = "boat_msgs/msg/Probe"
PROBE_DEFINITION = "std_msgs/Header header\nfloat64 oxygen\nfloat32[] bands\nbool valid\n"
STORES = {1: get_typestore(Stores.ROS1_NOETIC), 2: get_typestore(Stores.ROS2_HUMBLE)}
for _store in STORES.values():
    _store.register(get_types_from_msg(PROBE_DEFINITION, PROBE))


def message(topic, kind, seconds, delay=0.0, clock=START, **values):
    """It is stamped at `seconds` after `clock`, and recorded after a delay."""
    whole, nano = divmod(round(clock * 10**9) + round(seconds * 1e9), 10**9)
    header = {"stamp": {"sec": whole, "nanosec": nano}}
    recorded = START * 10**9 + round((seconds + delay) * 1e9)
    return topic, kind, recorded, {"header": header} | values


def fix(seconds, topic="/fix", status=0, at=None, **more):
    lon, lat = at or place(seconds)
    values = {"longitude": lon, "latitude": lat, "status": {"status": status}}
    return message(topic, "sensor_msgs/msg/NavSatFix", seconds, **values | more)


def sonar(seconds, topic="/sonar", **more):
    values = {"min_range": 0.3, "max_range": 30.0, "range": float(depth(seconds))}
    return message(topic, "sensor_msgs/msg/Range", seconds, **values | more)


def write_mcap(path, messages, compression="ZSTD", **options):
    """With Foxglove's library, which shares no code with the reader."""
    with path.open("wb") as file:
        writer = McapWriter(file, compression=CompressionType[compression], **options)
        schemas = {}
        for topic, kind, recorded, values in messages:
            if kind not in schemas:
                definition, _ = STORES[2].generate_msgdef(kind, ros_version=2)
                schemas[kind] = writer.register_msgdef(kind, definition)
            writer.write_message(topic, schemas[kind], values, log_time=recorded)
        writer.finish()
    return path


def write_ros1(path, messages, compression=None, chunk_bytes=1_000_000):
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = chunk_bytes
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    _write(writer, STORES[1], STORES[1].serialize_ros1, messages)
    return path


def write_ros2(path, messages, compression=None):
    """A folder with an SQLite database."""
    writer = rosbag2.Writer(path, version=8)
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    _write(writer, STORES[2], STORES[2].serialize_cdr, messages)
    return path


def _write(writer, store, serialize, messages):
    connections = {}
    with writer:
        for topic, kind, recorded, values in messages:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], recorded, serialize(built(store, kind, values), kind))


def built(store, kind, values):
    """The message, with zeros for the values that are not given."""
    fields = {}
    for name, (node, detail) in store.fielddefs[kind][1]:
        if node == Nodetype.NAME:
            fields[name] = built(store, detail, values.get(name, {}))
        elif node == Nodetype.BASE:
            fields[name] = values.get(name, "" if detail[0] == "string" else 0)
        else:
            (_, (number_type, _)), length = detail
            fields[name] = np.array(list(values.get(name, [0] * length)), number_type)
    return store.types[kind](**fields)
