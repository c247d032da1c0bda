"""From the bytes of a message to its numbers, with rosbags."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from sampling_planner.io.readers.logs.bags.storage import Channel
from sampling_planner.io.text import read_text

# Gives the message, or None if the bytes are none.
Decoder = Callable[[bytes], Any]

# A longer list is a picture or a scan, and not a set of readings.
_LONGEST_LIST = 64
_MAX_FIELDS = 2000
_MAX_DEFINITION_MEGABYTES = 1
_IDL_HEADING = re.compile(r"^={80}\nIDL: .*\n", re.MULTILINE)
# The standard messages for a bag that does not define its own. A few have gained a field.
_STANDARDS = {"cdr": (Stores.ROS2_HUMBLE, Stores.LATEST), "ros1": (Stores.ROS1_NOETIC,)}


class UndecodableError(ValueError):
    """The message says why, and what to do."""


def decoder_for(channel: Channel, samples: Sequence[bytes], folder: Path) -> Decoder:
    """One that decodes some of the samples. The folder may hold .msg files for it."""
    if channel.encoding not in _STANDARDS:
        raise UndecodableError(f"its messages are in {channel.encoding}, and not those of ROS.")
    package, _, name = channel.kind.replace("/msg/", "/").partition("/")
    kind = f"{package}/{name}" if "/" in name else f"{package}/msg/{name}"
    for standard in _STANDARDS[channel.encoding]:
        try:
            decode = _decoder(kind, channel.encoding, channel.definition, standard, folder)
        except KeyError as error:
            missing = str(error.args[0])
            raise UndecodableError(
                f"the bag does not define {missing}. Copy {missing.rpartition('/')[2]}.msg into "
                f"{folder}."
            ) from None
        except Exception:  # rosbags raises many kinds.
            raise UndecodableError(f"the definition of {kind} is not understood.") from None
        if any(decode(sample) is not None for sample in samples):
            return decode
    raise UndecodableError(f"its messages do not fit the definition of {kind}.")


def _decoder(kind: str, encoding: str, definition: str, standard: Stores, folder: Path) -> Decoder:
    """Raises KeyError with the name of a type that nothing defines."""
    types = dict(_parse(definition, kind)) if definition.strip() else {}
    needed = [kind]
    for name in needed:
        if name not in types:
            types[name] = _standard_types(standard).get(name) or _from_file(name, folder)
        for _, (node, detail) in types[name][1]:
            if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
                node, detail = detail[0]
            if node == Nodetype.NAME and detail not in needed:
                needed.append(detail)
    store = get_typestore(Stores.EMPTY)
    store.register({name: types[name] for name in needed})
    deserialize = store.deserialize_cdr if encoding == "cdr" else store.deserialize_ros1

    def decode(content: bytes) -> Any:
        try:
            return deserialize(content, kind)
        except Exception:  # Its generated code raises whatever damage leads to.
            return None

    return decode


@cache
def _standard_types(standard: Stores) -> dict[str, Any]:
    return get_typestore(standard).fielddefs


@cache
def _parse(definition: str, kind: str) -> dict[str, Any]:
    if not re.search(r"^[ \t]*module\s+\w+\s*\{", definition, re.MULTILINE):
        return get_types_from_msg(definition, kind)
    parts = filter(str.strip, _IDL_HEADING.split(definition))
    return {name: fields for part in parts for name, fields in get_types_from_idl(part).items()}


def _from_file(kind: str, folder: Path) -> Any:
    path = folder / f"{kind.rpartition('/')[2]}.msg"
    if not path.is_file():
        raise KeyError(kind)
    return _parse(read_text(path, _MAX_DEFINITION_MEGABYTES), kind)[kind]


def number_fields(message: Any) -> list[str]:
    """The paths of the numbers in a message, such as 'pose.position.x' and 'data[0]'."""
    paths = zip(_paths(message, ""), range(_MAX_FIELDS), strict=False)
    return [path.removeprefix(".") for path, _ in paths]


def _paths(part: Any, path: str) -> Iterator[str]:
    if isinstance(part, int | float | np.number | np.bool_):
        yield path
    elif isinstance(part, list | np.ndarray):
        for index, item in enumerate(part if len(part) <= _LONGEST_LIST else []):
            yield from _paths(item, f"{path}[{index}]")
    elif hasattr(part, "__msgtype__"):
        # Its constants belong to its class, and its fields to itself.
        for name, value in vars(part).items():
            if not name.startswith("__") and not (name.isupper() and hasattr(type(part), name)):
                yield from _paths(value, f"{path}.{name}")


def getter(path: str) -> Callable[[Any], float]:
    """Gives the number at that path in a message, or NaN if its list is shorter."""
    steps: list[Callable[[Any], Any]] = [
        itemgetter(int(index)) if index else attrgetter(names.strip("."))
        for index, names in re.findall(r"\[(\d+)\]|([^[]+)", path)
    ]

    def get(part: Any) -> float:
        try:
            for step in steps:
                part = step(part)
        except IndexError:
            return math.nan
        return float(part)

    return get
