"""How each kind of log begins. This loads no format's library."""

import re
from typing import NamedTuple

from sampling_planner.io.readers.logs.raw import as_ascii

# The microseconds since 1970, which start with a zero until the year 4253, and MAVLink's mark.
TLOG_RECORD = re.compile(rb"\0[\0-\x0f].{6}[\xfd\xfe]", re.DOTALL)
_TIME_BYTES = 8
_MAVLINK_1 = 0xFE
_SIGNATURE_BYTES = 13
# So many records in a row are no accident, if they begin within so many bytes.
_TLOG_RECORDS = 4
_TLOG_START = 4096

_BINARY_FORMAT = re.compile(rb"\xa3\x95\x80..\w[\w\0]{3}[a-zA-Z][a-zA-Z\0]{15}\w", re.DOTALL)
_TEXT_FORMAT = re.compile(rb"^\W{0,8}FMT *, *\d+ *, *\d+ *, *\w+ *, *[a-zA-Z]+ *,", re.MULTILINE)
_SENTENCE = re.compile(rb"[$!][A-Z0-9]{2}[A-Z][A-Z0-9]{0,7},[^$!*]*(\*[0-9A-Fa-f]{2})?")
_STANDARD_SENTENCE = re.compile(
    rb"\$[A-Z]{2}(GGA|RMC|GLL|GNS|DPT|DB[TSK]),|[$!][A-OQ-Z0-9]\w[A-Z]{3},[^$!*]*\*[0-9A-Fa-f]{2}"
)
_DECIMAL_CELL = re.compile(rb"(?<![\w:.-])-?\d+\.\d+(?![\w:.])")
# Archives, databases and markup may hold a log, but are none.
_WRAPPERS = re.compile(
    rb"PK\x03\x04|SQLite format|\W{0,3}\s*(<\?xml|<gpx|<kml|\{)|.{257}ustar", re.S
)


class Frame(NamedTuple):
    """A record of a .tlog: who sent what, and where its parts begin in the file."""

    system: int
    component: int
    kind: int
    header: int
    payload: int
    checksum: int
    end: int


def frame_at(content: bytes, place: int) -> Frame | None:
    """The record that begins there, if one does and the content holds all of it."""
    at = place + _TIME_BYTES
    if not TLOG_RECORD.match(content, place) or at + 8 > len(content):
        return None
    length = content[at + 1]
    if content[at] == _MAVLINK_1:
        system, component, kind = content[at + 3 : at + 6]
        payload = at + 6
        signature = 0
    else:
        system, component = content[at + 5 : at + 7]
        kind = int.from_bytes(content[at + 7 : at + 10], "little")
        payload = at + 10
        signature = _SIGNATURE_BYTES * (content[at + 2] & 1)
    end = payload + length + 2 + signature
    if end > len(content):
        return None
    return Frame(system, component, kind, at, payload, payload + length, end)


def is_tlog(head: bytes) -> bool:
    """Whether some records follow each other at about the same time."""
    for start in TLOG_RECORD.finditer(head, 0, _TLOG_START):
        place = start.start()
        for _ in range(_TLOG_RECORDS):
            frame = frame_at(head, place)
            # The first three bytes of the time change every 13 days.
            if frame is None or not head.startswith(start.group()[:3], place):
                break
            place = frame.end
        else:
            return True
    return False


def is_binary_dataflash(head: bytes) -> bool:
    """Whether it describes a message as ArduPilot does. A log's very start may be damaged."""
    return head.startswith(b"\xa3\x95\x80") or _BINARY_FORMAT.search(head) is not None


def is_text_dataflash(head: bytes) -> bool:
    """Whether a line describes a message as ArduPilot does."""
    return _TEXT_FORMAT.search(as_ascii(head)) is not None


def is_ulog(head: bytes) -> bool:
    """Whether it starts with PX4's mark."""
    return head.startswith(b"ULog\x01\x12\x35")


def is_nmea(head: bytes) -> bool:
    """Whether more lines are sentences than rows of a table, which may quote a sentence too."""
    sentences = 0
    rows = 0
    for line in as_ascii(head).splitlines():
        if len(_DECIMAL_CELL.findall(_SENTENCE.sub(b" ", line))) >= 2:
            rows += 1
        elif _STANDARD_SENTENCE.search(line):
            sentences += 1
    return sentences > rows


def is_wrapper(head: bytes) -> bool:
    """Whether it is a kind of file in which the bytes of a log may stand."""
    return _WRAPPERS.match(head) is not None
