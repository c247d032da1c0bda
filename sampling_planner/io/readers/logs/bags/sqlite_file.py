"""The messages of a ROS 2 bag's SQLite database."""

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path

from sampling_planner.io.readers.logs.bags.storage import Channel, Message, Storage
from sampling_planner.io.readers.logs.bags.unpacking import (
    MAX_PIECE_BYTES,
    Unpacker,
)

MARK = b"SQLite format 3\0"


def journal_of(path: Path) -> Path:
    """Where a recorder that was killed leaves its last messages."""
    return path.with_name(f"{path.name}-wal")


def torn_bytes(head: bytes, size: int) -> int:
    """Those of a last page that is cut off. SQLite would fill it with zeros, and read them."""
    page = int.from_bytes(head[16:18]) if head.startswith(MARK) else 0
    # 1 stands for the largest size, which does not fit the field.
    return size % (2**16 if page == 1 else page) if page else 0


class SqliteFile(Storage):
    """With a journal beside it, it must be a copy, since reading it then changes both."""

    def _messages(self, wanted: Collection[int] | None, unpacker: Unpacker) -> Iterator[Message]:
        options = "" if journal_of(self.path).exists() else "?immutable=1"
        query = "SELECT topic_id, timestamp, data FROM messages NOT INDEXED"
        if wanted is not None:
            query += f" WHERE topic_id IN ({', '.join(str(int(number)) for number in wanted)})"
        try:
            with closing(sqlite3.connect(self.path.resolve().as_uri() + options, uri=True)) as base:
                base.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_PIECE_BYTES)
                base.text_factory = lambda text: text.decode(errors="replace")
                # Only with this does SQLite read a file that is shorter than its header says.
                base.execute("PRAGMA writable_schema = ON")
                self._note_channels(base)
                for channel, time, content in base.execute(query):
                    if isinstance(time, int) and isinstance(content, bytes):
                        yield channel, time, content
                    else:
                        self.is_whole = False
        except (sqlite3.Error, UnicodeDecodeError):
            self.is_whole = False

    def _note_channels(self, base: sqlite3.Connection) -> None:
        # A view in their place could be a query that never ends.
        if base.execute("SELECT 1 FROM sqlite_master WHERE type = 'view'").fetchone():
            raise sqlite3.DatabaseError
        definitions = {}
        with suppress(sqlite3.Error):  # Bags have had them since ROS 2 Iron.
            definitions = dict(
                base.execute(
                    "SELECT topic_type, encoded_message_definition FROM message_definitions"
                )
            )
        topics = base.execute("SELECT id, name, type, serialization_format FROM topics")
        for number, topic, kind, encoding in topics:
            texts = (topic, kind, encoding, definitions.get(kind) or "")
            self.channels[int(number or 0)] = Channel(*map(str, texts))
