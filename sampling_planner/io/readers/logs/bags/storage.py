"""What the kinds of file in which a bag is stored have in common."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from sampling_planner.io.readers.logs.bags.unpacking import ZSTD_MARK, Unpacker


class Channel(NamedTuple):
    """A topic, and how to decode its messages."""

    topic: str
    kind: str  # such as 'sensor_msgs/msg/Range'
    encoding: str  # 'cdr' in ROS 2, and 'ros1'
    definition: str  # of the kind, as .msg or .idl text, or empty


# The number of its channel, the nanoseconds at which it was recorded, and its bytes.
Message = tuple[int, int, bytes]


class Storage(ABC):
    """One file of a bag."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.channels: dict[int, Channel] = {}  # complete once all messages have been read
        self.is_whole = True  # as far as it has been read

    def messages(self, wanted: Collection[int] | None = None) -> Iterator[Message]:
        """Those of the wanted channels, or of all, up to any damage that cannot be skipped."""
        unpacker = Unpacker(self.path)
        for channel, time, content in self._messages(wanted, unpacker):
            # A recorder may compress each message by itself.
            is_packed = content.startswith(ZSTD_MARK)
            yield channel, time, (is_packed and unpacker.piece(content, "zstd")) or content

    @abstractmethod
    def _messages(self, wanted: Collection[int] | None, unpacker: Unpacker) -> Iterator[Message]:
        """The same. The unpacker is for this one pass through the file."""
