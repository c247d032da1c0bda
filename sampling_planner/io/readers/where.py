"""Picks a table's rows by comparisons such as `0.5 < Depth < 2 and Site = Pond`."""

import math
import operator
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular import numbers, times
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.readers.tabular.time_columns import TimeColumns

_SIGNS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "==": operator.eq,
    "!=": operator.ne,
}
_MIRRORED = str.maketrans("<>", "><")
# A quote within a word, as in O'Hare, opens nothing.
_QUOTED = re.compile(r"""(?<![^\s<>=])(?:"[^"]*"|'[^']*'|`[^`]*`)""")
_OR = re.compile(r"\sor\s|\|\|", re.IGNORECASE)
_AND = re.compile(r"\sand\s|&&", re.IGNORECASE)
_SIGN = re.compile(r"[<>!=]*[<>=]")
_MOMENT = re.compile(r"\d+[-/. ]\w+[-/. ]\d+.*|\d+:\d\d.*")


class _Comparison(NamedTuple):
    """Of a column, on the left, with a value."""

    name: str
    sign: str
    value: str
    is_quoted: bool  # the value, which then is no number


def names_in(expressions: Sequence[str]) -> list[str]:
    """The columns that the expressions compare, each once, as the user spelt them."""
    choices = [choice for expression in expressions for choice in _parse(expression, "where")]
    return list(dict.fromkeys(comparison.name for choice in choices for comparison in choice))


def rows_where(
    table: Table, expressions: Sequence[str], option: str, has_streams: bool = False
) -> Mask:
    """The rows (rows,) that meet all the expressions. `option` is where the user gave them.

    With `has_streams`, each row fills only some columns, and a blank cell is as the last above it.
    """

    def meet(comparison: _Comparison) -> Mask:
        column = table.find(comparison.name, option)
        rows = _compare(table, column, comparison, option)
        return rows[table.last_filled(column)] if has_streams else rows

    meet_all = np.full(len(table), True)
    for expression in expressions:
        meet_one = np.full(len(table), False)
        for choice in _parse(expression, option):
            meet_one |= np.all(list(map(meet, choice)), axis=0)
        meet_all &= meet_one
    return meet_all


def _parse(expression: str, option: str) -> list[list[_Comparison]]:
    """The choices that `or` sets apart. Each holds if all its comparisons do."""
    choices = []
    for choice in _split(expression, _OR)[::2]:
        chains = _split(choice, _AND)[::2]
        choices.append([each for chain in chains for each in _parse_chain(chain, option)])
    return choices


def _split(text: str, marks: re.Pattern[str]) -> list[str]:
    """The parts of the text and the marks between them, by turns. Quotes hide a mark."""
    hidden = _QUOTED.sub(lambda quoted: "_" * len(quoted.group()), text)
    cuts = [cut for mark in marks.finditer(hidden) for cut in mark.span()]
    bounds = zip([0, *cuts], [*cuts, len(text)], strict=True)
    return [text[start:end].strip() for start, end in bounds]


def _parse_chain(chain: str, option: str) -> list[_Comparison]:
    """One comparison, or the two of a range."""
    parts = _split(chain, _SIGN)
    if len(parts) not in (3, 5) or not all(parts) or not set(parts[1::2]) <= set(_SIGNS):
        raise InputError(
            f"{option}: '{chain}' is no comparison. Write one such as 'Depth < 0.5' or "
            f"'1 <= Depth < 2', with {' '.join(_SIGNS)}, and join several with 'and' or 'or'."
        )
    left, sign, right, *rest = parts
    if any(part.count("(") != part.count(")") for part in parts if _unquoted(part) == part):
        raise InputError(
            f"{option}: '{chain}': brackets do not group comparisons. 'and' binds closer than "
            f"'or', and rows must meet each {option} that is given."
        )
    mirrored = _comparison(right, sign.translate(_MIRRORED), left)
    if rest:
        return [mirrored, _comparison(right, *rest)]
    if _is_value(left) and not _is_value(right):
        return [mirrored]
    return [_comparison(left, sign, right)]


def _comparison(name: str, sign: str, value: str) -> _Comparison:
    return _Comparison(_unquoted(name), sign, _unquoted(value), _unquoted(value) != value)


def _unquoted(part: str) -> str:
    return part[1:-1] if _QUOTED.fullmatch(part) else part


def _is_value(part: str) -> bool:
    """Whole numbers also name columns, so that `3 < 0.5` is about the third."""
    is_number = _unquoted(part) == part and numbers.is_number(part)
    return is_number or _MOMENT.fullmatch(_unquoted(part)) is not None


def _compare(table: Table, column: int, comparison: _Comparison, option: str) -> Mask:
    """A row that has nothing to compare meets only `!=`."""
    _, sign, value, is_quoted = comparison
    holds = _SIGNS[sign]
    if numbers.is_number(value) and not is_quoted:
        return holds(_numbers(table, column, option), _number(value, option))
    if _MOMENT.fullmatch(value) and np.isfinite(times.moments([value])[0]):
        return holds(*_seconds(table, column, value, option))
    if holds not in (operator.eq, operator.ne):
        raise InputError(
            f"{option}: '{value}' is no number, date or time, so '{sign}' cannot compare it. "
            "Write a number without its unit."
        )
    wanted = value.casefold()
    return holds(
        np.array([cell.strip().casefold() == wanted for cell in table.each_cell(column)]), 1
    )


def _numbers(table: Table, column: int, option: str) -> Floats:
    found = table.measures(column).estimates()
    if np.isnan(found).all():
        raise InputError(
            f"{option}: {table.label(column)} holds no numbers, but such as "
            f"{table.cell(0, column)!r}. Put quotes round a value that is text."
        )
    return found


def _number(value: str, option: str) -> float:
    if numbers.first_ambiguous_comma([value]) is not None:
        raise InputError(f"{option}: the comma in '{value}' may mark decimals or thousands.")
    return float(numbers.parse_angles([value], numbers.decimal_mark([value]) or ".")[0])


def _seconds(table: Table, column: int, value: str, option: str) -> tuple[Floats, float]:
    """The rows' times (rows,) and the value's. A date is a whole day, and a time is on any day."""
    seconds, spelling = TimeColumns(table, column).read()
    if times.TIME_OF_DAY.fullmatch(value):
        return seconds % times.DAY_SECONDS, times.moments([value])[0] % times.DAY_SECONDS
    try:
        moment = spelling.seconds(value)
    except ValueError:
        moment = math.nan
    if math.isnan(moment):
        raise InputError(f"{option}: '{value}' is no clear date. Write it as YYYY-MM-DD.")
    if ":" not in value:
        seconds -= seconds % times.DAY_SECONDS
    return seconds, moment
