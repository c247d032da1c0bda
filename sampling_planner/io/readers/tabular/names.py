"""The names of columns, and which of them a user means."""

import re
from collections.abc import Callable, Sequence


def words_of(name: str) -> list[str]:
    """The words of a column's name in lower case: 'DPTH.Lng (deg)' gives dpth, lng and deg."""
    without_camel_case = re.sub(r"(?<=[A-Za-z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W_]+", without_camel_case.lower())


def columns_meant(wanted: str, names: Sequence[str]) -> list[int]:
    """The names that fit best: as they stand, without their unit, or by some of their words."""
    strictest_first: list[Callable[[str], object]] = [str, str.casefold, words_of, _bare_words]
    for spell in strictest_first:
        found = [column for column, name in enumerate(names) if spell(name) == spell(wanted)]
        if found and spell(wanted):
            return found
    words = words_of(wanted)
    # A number is that of a column, and not a word of 'Cond.1'.
    if not words or wanted.isdecimal():
        return []
    return [column for column, name in enumerate(names) if _holds(words_of(name), words)]


def _bare_words(name: str) -> list[str]:
    """The words without a unit in brackets. The 0 of 'GPS[0].Spd' is none."""
    return words_of(re.sub(r"[(\[](?!\d+[)\]]).*", "", name))


def _holds(words: list[str], part: list[str]) -> bool:
    return any(words[start : start + len(part)] == part for start in range(len(words)))
