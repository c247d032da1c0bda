"""Text files as editors and spreadsheets save them."""

import codecs
import logging
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sampling_planner.errors import InputError

logger = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def has_byte_order_mark(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4).startswith((codecs.BOM_UTF8, *(mark for mark, _ in _MARKS)))


def check_size(path: Path, most_megabytes: float) -> None:
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read: {reason}. Check the path.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: cannot be read: it is not a file. Check the path.")
    if status.st_size > most_megabytes * 1e6:
        raise InputError(
            f"{path}: has {status.st_size / 1e6:,.0f} MB, and the limit for such a file is "
            f"{most_megabytes:g} MB. Cut it down to the site."
        )


def read_text(path: Path, most_megabytes: float = 250) -> str:
    """The file's text, with plain newlines."""
    check_size(path, most_megabytes)
    try:
        return decode(path.read_bytes(), path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None


def decode(raw: bytes, path: Path) -> str:
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig":
            raise InputError(f"{path}: not {encoding} text, as it seems to be.") from None
        line = raw.count(b"\n", 0, error.start) + 1
        # Digits are the same in every code page, so at worst a name is misspelt.
        logger.warning("%s, line %d: not UTF-8, so it is read as Windows-1252.", path, line)
        text = raw.decode("cp1252", errors="replace")
    # A logger that loses power leaves zeros, and DOS ends a file with Ctrl-Z.
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\0\x1a")


def _encoding(raw: bytes) -> str:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    zeros = [raw[offset:400:2].count(0) for offset in (0, 1)]
    if max(zeros) > max(len(raw[:400]) / 4, 2) and not min(zeros):
        return "utf-16-be" if zeros[0] else "utf-16-le"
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
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
