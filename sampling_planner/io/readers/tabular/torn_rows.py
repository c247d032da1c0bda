"""Finds the rows that a logger did not write to their end, as when it lost power."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from sampling_planner.arrays import Ints
from sampling_planner.io.readers.tabular.lines import split_line
from sampling_planner.io.readers.tabular.text_rows import TextRows

# A cell is compared with those in this many rows above it.
COMPARED_ROWS = 100
# So many show how a logger writes its numbers. A person's last may be short by chance.
LEAST_ROWS = 10
# If more of the rows are short, the file simply leaves out blank cells at their ends.
MAX_SHORT_SHARE = 0.05
MAX_SHORT_ROWS = 1000
# A whole number that has lost a digit is this many times smaller than all above it.
LOST_DIGIT = 5
_DIGITS = re.compile(r"[-+]?(?P<whole>\d*)(?P<mark>[.,]?)(?P<decimals>\d*)")


def torn_rows(rows: TextRows, separator: str, counts: Ints, members: Ints) -> Iterator[int]:
    """Those of a session's rows (n,) whose last cell may be cut short.

    `counts` (rows,) are the numbers of cells in the table's rows.
    """
    if len(members) < 2:
        return
    usual = np.bincount(counts[members[:-1]]).argmax()
    short = np.flatnonzero(counts[members] < usual)
    if len(short) > min(max(MAX_SHORT_SHARE * len(members), 1), MAX_SHORT_ROWS):
        short = short[:0]
    last = len(members) - 1
    suspects = set(short.tolist())
    if rows.ends_within_a_line and members[last] == len(rows) - 1:
        suspects.add(last)
    for index in sorted(suspects):
        row = int(members[index])
        above = members[max(index - COMPARED_ROWS, 0) : index]
        place = counts[row] - 1
        *others, own = (
            split_line(rows[each], separator)[place].strip()
            for each in [*above[counts[above] > place].tolist(), row]
        )
        is_short_at_end = index == last and index in short
        if _is_cut(own, others) or (is_short_at_end and not _is_whole(own, others)):
            yield row


def _is_cut(cell: str, others: Sequence[str]) -> bool:
    """Whether the number has fewer digits than all the others."""
    own = _DIGITS.fullmatch(cell)
    theirs = [match for match in map(_DIGITS.fullmatch, filter(None, others)) if match]
    if not cell or own is None or len(theirs) < LEAST_ROWS:
        return False
    if own["mark"] and not own["decimals"]:
        return all(match["decimals"] or not match["mark"] for match in theirs)
    if len(own["decimals"]) < min(len(match["decimals"]) for match in theirs):
        return True
    least = min(float(match["whole"] or 0) for match in theirs)
    return not own["mark"] and LOST_DIGIT * float(own["whole"] or 0) < least


def _is_whole(cell: str, others: Sequence[str]) -> bool:
    """Whether the number has as many digits as any of the others."""
    own = _DIGITS.fullmatch(cell)
    theirs = [match for match in map(_DIGITS.fullmatch, others) if match]
    if own is None or not theirs:
        return len(cell) >= max(map(len, others), default=0)
    part = "decimals" if any(match["decimals"] for match in theirs) else "whole"
    return len(own[part]) >= max(len(match[part]) for match in theirs)
