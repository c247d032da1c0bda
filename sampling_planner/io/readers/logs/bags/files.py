"""Finds the files of a bag, which may be a folder, its metadata.yaml or just one of them."""

import logging
import os
import re
import shutil
from itertools import islice
from pathlib import Path

from sampling_planner.errors import InputError
from sampling_planner.io.readers.logs.bags import mcap_file, ros1_file, sqlite_file
from sampling_planner.io.readers.logs.bags.storage import Storage
from sampling_planner.io.readers.logs.bags.unpacking import MAX_MEGABYTES, ZSTD_MARK, Unpacker
from sampling_planner.io.readers.yaml_file import read_yaml
from sampling_planner.io.text import check_size

logger = logging.getLogger(__name__)

_METADATA_KEY = "rosbag2_bagfile_information"
_METADATA = re.compile(rb"^\W{0,3}" + _METADATA_KEY.encode(), re.MULTILINE)
_TOPICS_TABLE = re.compile(rb"CREATE TABLE (IF NOT EXISTS )?\W?topics\b", re.IGNORECASE)
_HEAD_BYTES = 1 << 16
# A folder with more entries is no bag.
_MAX_FILES = 10_000


def is_bag(path: Path, head: bytes) -> bool:
    """`head` is the start of the file, or empty for a folder."""
    if path.is_dir():
        return _is_metadata(_head(path / "metadata.yaml")) or bool(_stored_in(path))
    return _is_metadata(head) or _storage_kind(path, head) is not None


def open_files(path: Path, scratch: Path) -> list[Storage]:
    """The bag's files in their order. Those that must be unpacked first are put in `scratch`."""
    if path.is_dir():
        paths = _parts(path, path / "metadata.yaml")
    elif _is_metadata(_head(path)):
        paths = _parts(path.parent, path)
    else:
        paths = [path]
    if not paths:
        raise InputError("the bag's .db3 or .mcap files are not in its folder.")
    storages = []
    for number, part in enumerate(paths):
        check_size(part, MAX_MEGABYTES)
        if kind := _storage_kind(part, _head(part)):
            storages.append(kind(_readable(part, scratch / str(number))))
    return storages


def _parts(folder: Path, metadata: Path) -> list[Path]:
    """The files that the metadata lists. A recorder that was killed has written none."""
    stored = _stored_in(folder)
    names = {part.name for part in stored}
    # Playing a compressed bag leaves an unpacked copy of each file.
    stored = [part for part in stored if part.suffix != ".zstd" or part.stem not in names]
    listed = [name.removesuffix(".zstd") for name in _listed_names(metadata)]
    by_name = {part.name.removesuffix(".zstd"): part for part in stored}
    found = [by_name[name] for name in dict.fromkeys(listed) if name in by_name]
    if found and (missing := [name for name in listed if name not in by_name]):
        logger.warning(
            "%s: its part %s is missing or damaged. The rest is used.", folder, missing[0]
        )
    return found or stored


def _listed_names(metadata: Path) -> list[str]:
    try:
        listed = read_yaml(metadata)[_METADATA_KEY]["relative_file_paths"]
        return [Path(name).name for name in listed]
    except (InputError, KeyError, TypeError):
        return []


def _stored_in(folder: Path) -> list[Path]:
    """With bag_2 before bag_10."""
    paths = [
        path for path in islice(folder.iterdir(), _MAX_FILES) if _storage_kind(path, _head(path))
    ]
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n.group().zfill(20), path.name))


def _head(path: Path) -> bytes:
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES)
    except OSError:
        return b""


def _is_metadata(head: bytes) -> bool:
    # An MCAP file or a database holds a copy of it, among zeros.
    return b"\0" not in head and _METADATA.search(head) is not None


def _storage_kind(path: Path, head: bytes) -> type[Storage] | None:
    if head.startswith(ZSTD_MARK):
        with path.open("rb") as file:
            head = next(Unpacker(path).blocks(file, "zstd"), b"")
    if head.startswith(mcap_file.MARK):
        return mcap_file.McapFile
    if head.startswith(ros1_file.MARK):
        return ros1_file.Ros1File
    if head.startswith(sqlite_file.MARK) and b"gpkg_contents" not in head:
        schema = head + _head(sqlite_file.journal_of(path))
        if _TOPICS_TABLE.search(schema) and b"serialization_format" in schema:
            return sqlite_file.SqliteFile
    return None


def _readable(path: Path, copy: Path) -> Path:
    """The file itself, or a copy if it must be unpacked or mended."""
    head = _head(path)
    journal = sqlite_file.journal_of(path)
    if head.startswith(ZSTD_MARK):
        with path.open("rb") as packed, copy.open("wb") as unpacked:
            unpacked.writelines(Unpacker(path).blocks(packed, "zstd"))
    elif journal.exists() or sqlite_file.torn_bytes(head, path.stat().st_size):
        shutil.copyfile(path, copy)
    else:
        return path
    if journal.exists():
        check_size(journal, MAX_MEGABYTES)
        shutil.copyfile(journal, sqlite_file.journal_of(copy))
    size = copy.stat().st_size
    os.truncate(copy, size - sqlite_file.torn_bytes(_head(copy), size))
    return copy
