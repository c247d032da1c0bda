"""Text files as editors and spreadsheets save them."""

import codecs
import io
import logging
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from sampling_planner.errors import InputError

logger = logging.getLogger(__name__)

# For a file whose reader sets no limit of its own.
MAX_MEGABYTES = 250
# A logger that loses power leaves zeros, and DOS ends a file with Ctrl-Z.
PADDING = "\0\x1a"
_CHECKED_BYTES = 2**20  # at a time
# How much of a file without a byte-order mark is searched for the zero bytes of UTF-16.
_PROBED_BYTES = 400
# The longer ones first, since that of UTF-32 starts as that of UTF-16 does.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def has_byte_order_mark(path: Path) -> bool:
    """Whether the file starts with the mark of UTF-8, UTF-16 or UTF-32."""
    with path.open("rb") as file:
        start = file.read(4)
    return start.startswith(codecs.BOM_UTF8) or _marked_encoding(start) is not None


def check_size(path: Path, max_megabytes: float) -> None:
    """Raises unless the path is that of a file of at most this size."""
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read: {reason}. Check the path.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: cannot be read: it is not a file. Check the path.")
    if status.st_size > max_megabytes * 1e6:
        raise InputError(
            f"{path}: has {status.st_size / 1e6:,.0f} MB, and the limit for such a file is "
            f"{max_megabytes:g} MB. Cut it down to the site."
        )


def read_text(path: Path, max_megabytes: float = MAX_MEGABYTES) -> str:
    """The file's text, with plain newlines."""
    with open_text(path, max_megabytes) as file:
        return file.read().rstrip(PADDING)


@contextmanager
def open_text(path: Path, max_megabytes: float = MAX_MEGABYTES) -> Iterator[TextIO]:
    """The file's text with plain newlines, to be read piece by piece. It may end in `PADDING`."""
    check_size(path, max_megabytes)
    try:
        with path.open("rb") as raw, _decoding(raw, path) as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None


def decode(raw: bytes, path: Path) -> str:
    """The text in the bytes, with plain newlines. `path` is for messages."""
    with _decoding(io.BytesIO(raw), path) as file:
        return file.read().rstrip(PADDING)


@contextmanager
def _decoding(raw: BinaryIO, path: Path) -> Iterator[TextIO]:
    encoding = encoding_of(raw.read(_PROBED_BYTES))
    errors = "strict"
    if encoding == "utf-8-sig":
        errors = "replace"
        if line := _first_line_that_is_not_utf8(raw):
            # Digits are the same in every code page, so at worst a name is misspelt.
            logger.warning("%s, line %d: not UTF-8, so it is read as Windows-1252.", path, line)
            encoding = "cp1252"
    raw.seek(0)
    try:
        with io.TextIOWrapper(raw, encoding, errors) as file:
            yield file
    except UnicodeDecodeError:
        raise InputError(f"{path}: not {encoding} text, as it seems to be.") from None


def _first_line_that_is_not_utf8(raw: BinaryIO) -> int | None:
    raw.seek(0)
    line = 1
    # Whole lines, so that no character is cut in two.
    while piece := raw.read(_CHECKED_BYTES) + raw.readline():
        try:
            piece.decode()
        except UnicodeDecodeError as error:
            return line + piece.count(b"\n", 0, error.start)
        line += piece.count(b"\n")
    return None


def encoding_of(raw: bytes) -> str:
    """The kind of Unicode that a text with this start is in, if it is in any."""
    return _marked_encoding(raw) or _unmarked_encoding(raw[:_PROBED_BYTES])


def _marked_encoding(raw: bytes) -> str | None:
    for mark, name in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return name
    return None


def _unmarked_encoding(start: bytes) -> str:
    """In UTF-16, most characters of a table have a zero byte, always on the same side."""
    most_characters = max(len(start) / 4, 2)
    leading_zeros = start[0::2].count(0)
    trailing_zeros = start[1::2].count(0)
    if leading_zeros > most_characters and not trailing_zeros:
        return "utf-16-be"
    if trailing_zeros > most_characters and not leading_zeros:
        return "utf-16-le"
    return "utf-8-sig"


def check_outputs(
    outputs: Iterable[Path], inputs: Iterable[str | os.PathLike[str] | None], force: bool
) -> None:
    """Raises unless the files can be written without losing anything."""
    sources = {Path(name).resolve() for name in inputs if name is not None}
    for output in outputs:
        if output.resolve() in sources:
            raise InputError(f"{output}: the output would overwrite its input. Choose another.")
        if output.is_dir() or any(folder.is_file() for folder in output.parents):
            raise InputError(f"{output}: a file cannot be written there. Choose another place.")
        if output.exists() and not force:
            raise InputError(
                f"{output}: exists. Choose another place, or add --force to replace it."
            )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only once it is complete."""
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield draft
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Writes the file in UTF-8, either wholly or not at all."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
