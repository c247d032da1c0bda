"""The elements of an XML file one by one, so that a long or a truncated file can be read."""

import codecs
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from sampling_planner.errors import InputError
from sampling_planner.io.readers.formats.kinds import Head
from sampling_planner.io.text import encoding_of

logger = logging.getLogger(__name__)

CHUNK_CHARACTERS = 1_000_000
MAX_DEPTH = 100
_DECLARED_ENCODING = re.compile(r"""<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""")
# Devices copy names into the file as they were typed. Neither of these is allowed in XML.
_CONTROL = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f]+")
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);|[#\w]*\Z)")


class Element(NamedTuple):
    """Names are without the prefix of their namespace."""

    name: str
    parents: tuple[str, ...]  # the outermost first
    attributes: dict[str, str]
    text: str  # after its last child, without white space at either end


def read_elements(file: Path, path: Path) -> Iterator[Element]:
    """Each element when it ends, up to any damage. Messages call the file `path`."""
    parser = _Parser()
    problem = "is damaged at line %d (%s), and what follows is left out."
    try:
        for chunk in _chunks(file):
            yield from parser.feed(chunk)
        problem = "is cut short at line %d (%s). What it holds until there is used."
        yield from parser.feed("", is_last=True)
    except expat.ExpatError as error:
        yield from parser.ended
        logger.warning("%s: %s", path, problem % (error.lineno, expat.ErrorString(error.code)))


def _chunks(file: Path) -> Iterator[str]:
    with file.open(encoding=_encoding(Head(file)), errors="replace") as text:
        # The declaration must come first.
        chunk = text.read(CHUNK_CHARACTERS).lstrip()
        while chunk:
            yield _BARE_AMPERSAND.sub("&amp;", _CONTROL.sub("", chunk))
            chunk = text.read(CHUNK_CHARACTERS)


def _encoding(head: Head) -> str:
    """An editor that saves a file in another encoding leaves the declaration as it was."""
    encoding = encoding_of(head.raw)
    if encoding != "utf-8-sig" or "\N{REPLACEMENT CHARACTER}" not in head.text[:-1]:
        return encoding
    declared = _DECLARED_ENCODING.match(head.text)
    try:
        if declared and "<".encode(declared[1]) == b"<":
            return "cp1252" if codecs.lookup(declared[1]).name == "utf-8" else declared[1]
    except (LookupError, UnicodeError):
        pass
    return "cp1252"


class _Parser:
    """It ignores namespaces, since devices often leave theirs undeclared."""

    def __init__(self) -> None:
        self.ended: list[Element] = []
        self._names: tuple[str, ...] = ()
        self._attributes: list[dict[str, str]] = []
        self._texts: list[str] = []
        self._expat = expat.ParserCreate()
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._texts.append
        self._expat.EntityDeclHandler = _refuse_entity

    def feed(self, chunk: str, is_last: bool = False) -> list[Element]:
        self.ended = []
        self._expat.Parse(chunk, is_last)
        return self.ended

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._names) > MAX_DEPTH:
            raise InputError(f"nests its elements more than {MAX_DEPTH} deep, the limit.")
        self._names += (name.rpartition(":")[2],)
        self._attributes.append(attributes)
        self._texts.clear()

    def _end(self, _: str) -> None:
        name = self._names[-1]
        self._names = self._names[:-1]
        text = "".join(self._texts).strip()
        self._texts.clear()
        self.ended.append(Element(name, self._names, self._attributes.pop(), text))


def _refuse_entity(*_: object) -> None:
    """Entities can swell a small file without bound, or stand for other files."""
    raise InputError("declares XML entities, which are not expanded. Delete its <!DOCTYPE>.")
