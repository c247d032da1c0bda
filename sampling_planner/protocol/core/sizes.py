"""How many bytes a message takes."""

import numpy as np

from sampling_planner.protocol.core.messages import Message

HEADER_BYTES = 30  # of each message, for its sender, its topic, its time and a checksum
_SCALAR_BYTES: dict[type, int] = {bool: 1, int: 4, float: 8}


def payload_bytes(part: object) -> int:
    """The size of a message, without headers or padding: 4 per integer and 8 per float."""
    size = _SCALAR_BYTES.get(type(part))  # every message that is sent comes through here
    if size:
        return size
    if isinstance(part, int):  # an enumeration
        return 4
    if isinstance(part, float):  # one of NumPy's
        return 8
    if isinstance(part, np.ndarray):
        return 4 + part.size * (8 if part.dtype.kind == "f" else 4)
    if isinstance(part, str):
        return 5 + len(part)
    if isinstance(part, list):
        return 4 + sum(map(payload_bytes, part))
    sizes = [_SCALAR_BYTES.get(type(own)) or payload_bytes(own) for own in vars(part).values()]
    return sum(sizes)


def bytes_on_air(message: Message) -> int:
    """What a message takes of a shared channel, once for all who hear it."""
    return payload_bytes(message) + HEADER_BYTES
