"""The streams of a bag: one for each topic."""

import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.io.readers.logs import conventions, raw
from sampling_planner.io.readers.logs.bags import decoding
from sampling_planner.io.readers.logs.bags.files import open_files
from sampling_planner.io.readers.logs.bags.storage import Channel, Storage
from sampling_planner.io.readers.logs.streams import RANGEFINDER, Log, Records, Stream, Track

# The first messages of a topic show its fields. Longer ones than this are pictures or scans.
_SAMPLES = 3
_LONGEST_SAMPLE_BYTES = 1_000_000
_STAMP = ("header.stamp.sec", "header.stamp.nanosec")
# [s] Stamps that step back by more than this have started again, as a simulator's do.
_LEAST_STEP_BACK = 5
# The field that a topic of such a kind stands for, if it has several.
_MAIN_FIELDS = {
    "Range": "range",
    "Temperature": "temperature",
    "FluidPressure": "fluid_pressure",
    "RelativeHumidity": "relative_humidity",
    "Illuminance": "illuminance",
}
_SOUNDER = re.compile(r"depth|sonar|sounder|echo|ping|bathy|down|altimeter", re.IGNORECASE)
# Where the position is in such a kind, with the best first.
_POSES = {
    "Odometry": "pose.pose.position",
    "PoseWithCovarianceStamped": "pose.pose.position",
    "PoseStamped": "pose.position",
    "Pose": "position",
}
# In the names of topics with places at which the vehicle is not.
_ELSEWHERE = re.compile(r"goal|target|setpoint|waypoint|home|origin|initial|datum", re.IGNORECASE)
_CHECKS = (conventions.range_check("range", "min_range", "max_range"),)


@dataclass
class _Topic:
    """The messages of one name and kind, in all files of a bag."""

    bag: Path
    channel: Channel
    count: int = 0
    samples: list[bytes] = field(default_factory=list)
    numbers: dict[Storage, set[int]] = field(default_factory=dict)  # of its channels in each file

    def stream(self) -> Stream:
        """Raises UndecodableError if the messages cannot be read."""
        folder = self.bag if self.bag.is_dir() else self.bag.parent
        decode = decoding.decoder_for(self.channel, self.samples, folder)
        paths = (decoding.number_fields(decode(sample)) for sample in self.samples)
        fields = list(dict.fromkeys(path for each in paths for path in each))
        name = self.channel.topic
        kind = self.channel.kind.rpartition("/")[2]
        readings = [path for path in fields if not path.startswith(("header.", "layout."))]
        main = readings[0] if len(readings) == 1 else _MAIN_FIELDS.get(kind)
        main = main if main in fields else None
        is_range = kind == "Range" and main is not None
        stamp = _STAMP if set(_STAMP) <= set(fields) else ()
        return Stream(
            name=name,
            fields=fields,
            count=self.count,
            load=lambda wanted, part: self._load(decode, wanted, stamp, part),
            owner=tuple(name.strip("/").split("/")[:-1]),
            main=main,
            depth_rank=RANGEFINDER + (not _SOUNDER.search(name)) if is_range else None,
            checks=_CHECKS,
            track=_track(name, kind, fields),
        )

    def _load(
        self, decode: decoding.Decoder, fields: Sequence[str], stamp: Sequence[str], part: slice
    ) -> Records:
        getters = [decoding.getter(path) for path in (*fields, *stamp)]
        numbers = array("d")
        damaged = 0
        for line, (time, content) in islice(enumerate(self._messages(), 1), 0, None, part.step):
            message = decode(content)
            if message is None:
                damaged += 1
            else:
                numbers.extend([line, time / 1e9, *(get(message) for get in getters)])
        if damaged:
            raw.warn_of_damage(self.bag, raw.counted(damaged, f"{self.channel.topic} message"))
        lines, received, *found = np.frombuffer(numbers).reshape(-1, 2 + len(getters)).T
        columns = dict(zip(fields, found, strict=False))
        stamps = _usable(found[-2] + found[-1] / 1e9, received) if stamp else None
        if stamps is None:
            return Records(received.copy(), lines.astype(np.int32), columns)
        return Records(stamps, lines.astype(np.int32), columns, received.copy())

    def _messages(self) -> Iterator[tuple[int, bytes]]:
        for storage, numbers in self.numbers.items():
            for _, time, content in storage.messages(numbers):
                yield time, content


def read(path: Path, scratch: Path) -> Log:
    """Skips what is damaged, with a warning. The streams may need what is put in `scratch`."""
    topics: dict[tuple[str, str], _Topic] = {}
    storages = open_files(path, scratch)
    for storage in storages:
        counts, samples = _survey(storage)
        for number, channel in storage.channels.items():
            topic = topics.setdefault(channel[:2], _Topic(path, channel))
            topic.count += counts[number]
            topic.samples = (topic.samples + samples[number])[:_SAMPLES]
            topic.numbers.setdefault(storage, set()).add(number)
    if not all(storage.is_whole for storage in storages):
        raw.warn_of_damage(path, "a part")

    streams = []
    unreadable = {}
    for topic in topics.values():
        try:
            streams += [topic.stream()] if topic.samples else []
        except decoding.UndecodableError as error:
            unreadable[topic.channel.topic] = str(error)
    return Log(streams, unreadable=unreadable)


def _survey(storage: Storage) -> tuple[Counter[int], defaultdict[int, list[bytes]]]:
    """How many messages each channel has, and its first few."""
    counts: Counter[int] = Counter()
    samples = defaultdict(list)
    for number, _, content in storage.messages():
        counts[number] += 1
        if counts[number] <= _SAMPLES and len(content) <= _LONGEST_SAMPLE_BYTES:
            samples[number].append(content)
    return counts, samples


def _track(name: str, kind: str, fields: Sequence[str]) -> Track | None:
    is_vehicle = not _ELSEWHERE.search(name)
    x, y = (f"{_POSES.get(kind)}.{axis}" for axis in "xy")
    if x in fields and y in fields:
        return Track(x, y, in_degrees=False, rank=list(_POSES).index(kind) if is_vehicle else None)
    return conventions.degree_track(fields, int(kind != "NavSatFix") if is_vehicle else None)


def _usable(stamps: Floats, received: Floats) -> Floats | None:
    """The stamps (n,) with their gaps filled, unless the driver leaves them at 0 or standing."""
    is_set = stamps > 0
    steps = np.diff(stamps[is_set])
    if 2 * np.sum(steps > 0) < len(stamps) or steps.min(initial=0) < -_LEAST_STEP_BACK:
        return None
    return np.where(is_set, stamps, received - np.median((received - stamps)[is_set]))
