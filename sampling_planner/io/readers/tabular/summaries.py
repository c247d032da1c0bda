"""Finds the rows in which a spreadsheet or an instrument sums up the others."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.io.readers.tabular.layout import count_data
from sampling_planner.io.readers.tabular.lines import split_line
from sampling_planner.io.readers.tabular.names import words_of
from sampling_planner.io.readers.tabular.numbers import is_number
from sampling_planner.io.readers.tabular.text_rows import TextRows
from sampling_planner.io.readers.tabular.units import before_brackets

_MEANS = {"mean", "average", "avg", "mittelwert", "moyenne"}
_DEVIATIONS = {"std", "stdev", "stddev", "deviation", "standardabweichung"}
_STATISTICS = _MEANS | _DEVIATIONS | {"median", "subtotal"}
# These are also names and categories, such as the boat Max or the total phosphorus.
_ALSO_NAMES = {"min", "minimum", "max", "maximum", "sum", "total", "count", "summe"}
_FORMULAS: dict[str, Callable[[Floats], float]] = {
    **dict.fromkeys(_MEANS, np.mean),
    **dict.fromkeys(_DEVIATIONS, lambda numbers: float(np.std(numbers, ddof=1))),
    **dict.fromkeys(["sum", "summe", "total", "subtotal"], np.sum),
    "median": np.median,
}
# These count only right below another summary. They are without spaces and punctuation.
_FOLLOWER = re.compile(
    r"n|(se|sem|r?sd|cv|cov)%?|%(cv|rsd)|range|var|variance|mode|skew(ness)?|kurt(osis)?"
    r"|(st|std|standard)(dev|err|error)(ofmean|ofthemean)?|coeff?(icient)?(of)?var(iation)?%?"
    r"|\d+%(ci)?|ci\d*%?|q[123]|iqr|\w*(percentile|quartile|quantile)\d*"
)
_FILLERS = {"value", "values", "standard", "dev", "session", "daily", "overall", "grand", "of"}
_ANY_WORD = re.compile("|".join(sorted(_STATISTICS | _ALSO_NAMES)).encode())
_NO_LETTERS = bytes(byte for byte in range(256) if not chr(byte).isalpha() and chr(byte) != "\n")
_DECIMAL = re.compile(r"\s*[-+]?\d{1,15}(?:[.,](?P<decimals>\d+))?\s*")
MAX_LABELLED = 50_000
# So many rows with one label are checked, each against so many of the rows that it may sum up.
CHECKED_LABELS = 9
CHECKED_ROWS = 2_000
# In standard deviations, since a statistic may be of more rows, or of more digits.
TOLERANCE = 0.05
# If so many rows above a summary have labels such as '25%' too, those are categories.
CATEGORY_ROWS = 3


class _Labelled(NamedTuple):
    """A row with a cell such as 'Mean'."""

    row: int
    words: tuple[str, ...]
    is_first: bool  # no cell before it is filled
    is_certain: bool  # it ends in a colon, or stands where the other rows have data

    @property
    def is_plain(self) -> bool:
        """As 'Grand mean' is, and 'Highway median' is not."""
        return set(self.words) <= _STATISTICS | _ALSO_NAMES | _FILLERS


@dataclass
class _Run:
    """Labelled rows in a row, with the rows such as 'SD' among and below them."""

    start: int
    stop: int
    labels: list[_Labelled]
    followers: list[int]


def summary_rows(rows: TextRows, separator: str) -> Mask:
    """Which rows (rows,) hold a mean, a total or the like, anywhere in the table."""
    found = np.full(len(rows), False)
    labelled = list(islice(_labelled_rows(rows, separator), MAX_LABELLED))
    uses = Counter(label.words for label in labelled)
    runs = _runs(rows, separator, labelled)
    proven = _proven_rows(rows, separator, runs)
    proven |= {label.row for label in labelled if label.is_certain}
    # A word that stands alone without proof, or twice in a run, is a name or a category.
    names = {
        run.labels[0].words
        for run in runs
        if run.stop == run.start + 1 < len(rows) and run.start not in proven
    }
    for run in runs:
        sure = [label.row for label in run.labels if label.row in proven]
        repeats = Counter(label.words for label in run.labels)
        single = [label for label in run.labels if label.is_first and repeats[label.words] == 1]
        plain = [label for label in single if label.is_plain and label.words not in names]
        has_statistic = any(_STATISTICS.intersection(label.words) for label in plain)
        if sure or (run.followers and has_statistic):
            sure += [label.row for label in plain]
        if run.stop == len(rows):
            unique = [label for label in single if uses[label.words] == 1]
            # One alone may be a site, but several are the means of groups.
            are_groups = sum(not label.is_plain for label in unique) > 1
            sure += [label.row for label in unique if label.is_plain or are_groups]
        found[sure] = True
        for row in run.followers:
            found[row] = found[row - 1]
    return found


def _runs(rows: TextRows, separator: str, labelled: list[_Labelled]) -> list[_Run]:
    runs: list[_Run] = []
    taken = {label.row for label in labelled}
    for label in labelled:
        if not runs or runs[-1].stop != label.row:
            runs.append(_Run(label.row, label.row, [], []))
        run = runs[-1]
        run.labels.append(label)
        run.stop += 1
        above = range(max(run.start - CATEGORY_ROWS, 0), run.start)
        while run.stop < len(rows) and run.stop not in taken:
            if not _is_follower(rows[run.stop], separator) or (
                above and all(_is_follower(rows[row], separator) for row in above)
            ):
                break
            run.followers.append(run.stop)
            run.stop += 1
    return runs


def _is_follower(line: str, separator: str) -> bool:
    first = next(filter(str.strip, split_line(line, separator)), "")
    return bool(_FOLLOWER.fullmatch(re.sub(r"[^\w%]|_", "", before_brackets(first).lower())))


def _proven_rows(rows: TextRows, separator: str, runs: list[_Run]) -> set[int]:
    """Those whose numbers show them to be summaries, or the numbers of most with their label."""
    by_statistic: defaultdict[str, list[tuple[_Labelled, _Run]]] = defaultdict(list)
    for run in runs:
        for label in run.labels:
            words = [word for word in label.words if word in _FORMULAS]
            if words and label.is_first and not label.is_certain:
                by_statistic[words[-1]].append((label, run))
    proven = set()
    for word, members in by_statistic.items():
        votes: defaultdict[tuple[str, ...], list[bool]] = defaultdict(list)
        stops = [0, *(run.stop for _, run in members)]
        starts = [*(run.start for _, run in members), len(rows)]
        for index, (label, run) in enumerate(members):
            is_last = run.stop == len(rows) and index == len(members) - 1
            if is_last or len(votes[label.words]) < CHECKED_LABELS:
                # It sums up the rows since the last of its kind, those up to the next, or all.
                groups = [range(stops[index], run.start), range(run.stop, starts[index + 1])]
                groups += [range(run.start)] * is_last
                fits = any(_sums_up(rows, separator, label.row, word, group) for group in groups)
                votes[label.words].append(fits)
                if fits and is_last:
                    proven.add(label.row)
        agreed = {words for words, cast in votes.items() if 2 * sum(cast) > len(cast)}
        proven |= {label.row for label, _ in members if label.words in agreed}
    return proven


def _sums_up(rows: TextRows, separator: str, row: int, statistic: str, group: range) -> bool:
    """Whether most of the row's numbers are that statistic of the group's, where those vary."""
    own = split_line(rows[row], separator)
    others = [split_line(rows[at], separator) for at in group[:: len(group) // CHECKED_ROWS + 1]]
    fits = []
    for column, cell in enumerate(own):
        if number := _DECIMAL.fullmatch(cell):
            cells = [other[column] for other in others if column < len(other)]
            numbers = np.array([_as_float(text) for text in cells if _DECIMAL.fullmatch(text)])
            if len(numbers) and np.ptp(numbers):
                rounding = 0.5 * 0.1 ** len(number["decimals"] or "")
                error = abs(_as_float(cell) - _FORMULAS[statistic](numbers))
                fits.append(bool(error <= rounding + TOLERANCE * np.std(numbers)))
    return 2 * sum(fits) > len(fits)


def _as_float(cell: str) -> float:
    return float(cell.replace(",", "."))


def _labelled_rows(rows: TextRows, separator: str) -> Iterator[_Labelled]:
    ordinary: list[str] = []
    for block, lines in rows.blocks():
        # The letters alone are few, and so are searched quickly.
        letters = "\n".join(lines).encode().translate(None, _NO_LETTERS).lower()
        if not _ANY_WORD.search(letters):
            continue
        suspect = [bool(_ANY_WORD.search(line)) for line in letters.split(b"\n")]
        others = [line for line, is_suspect in zip(lines, suspect, strict=True) if not is_suspect]
        if others:
            ordinary = split_line(others[len(others) // 2], separator)
        for index in np.flatnonzero(suspect).tolist():
            cells = split_line(lines[index], separator)
            if label := _label(block.start + index, cells, ordinary):
                yield label


def _label(row: int, cells: list[str], ordinary: list[str]) -> _Labelled | None:
    """The label comes before the numbers that it is about."""
    for column, cell in enumerate(cells):
        if is_number(cell):
            return None
        words = tuple(
            word for word in words_of(before_brackets(cell)) if len(word) > 1 and word.isalpha()
        )
        telling = set(words) - _FILLERS
        # Such as 'Transect A mean', but not 'Mean Creek'.
        ends_in_statistic = bool(_STATISTICS.intersection(words[-1:]))
        if ends_in_statistic or (telling and telling <= _STATISTICS | _ALSO_NAMES):
            is_among_data = bool(count_data(ordinary[column : column + 1]))
            return _Labelled(
                row=row,
                words=words,
                is_first=not "".join(cells[:column]).strip(),
                is_certain=is_among_data or cell.rstrip().endswith(":"),
            )
    return None
