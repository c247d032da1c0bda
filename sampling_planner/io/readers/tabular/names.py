"""The names of columns, and which of them a user means."""

import re
from collections.abc import Callable, Sequence

from sampling_planner.io.readers.tabular.units import before_brackets, without_unit

LON = {"lon", "lng", "long", "longitude", "longitud", "lond", "länge", "längengrad"}
LON |= {"longtitude", "gpslon", "gpslng", "gpslong", "londd", "longitudine"}
LAT = {"lat", "latitude", "latitud", "latd", "breite", "breitengrad"}
LAT |= {"lattitude", "gpslat", "latdd", "latitudine"}
X = {"x", "east", "easting", "xcoord", "xcoordinate", "utmx", "utme", "rechtswert"}
X |= {"xloc", "xlocation", "eastings"}
Y = {"y", "north", "northing", "ycoord", "ycoordinate", "utmy", "utmn", "hochwert"}
Y |= {"yloc", "ylocation", "northings"}
# With one of these words, a column only tells how good another is.
QUALITY = {"err", "error", "std", "stdev", "sd", "sigma", "accuracy", "uncertainty", "covariance"}
QUALITY |= {"quality", "flag", "qc", "valid", "offset"}


def words_of(name: str) -> list[str]:
    """The words of a column's name in lower case: 'DPTH.Lng (deg)' gives dpth, lng and deg."""
    without_camel_case = re.sub(r"(?<=[A-Za-z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W_]+", without_camel_case.lower())


def name_a_position(names: Sequence[str]) -> bool:
    """Whether there is a name for each of the two coordinates."""
    words = {word for name in names for word in words_of(name)}
    return bool((words & LON and words & LAT) or (words & X and words & Y))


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
    for fits in (_is_all_but_the_unit, _is_the_last_field, _is_a_part):
        if found := [column for column, name in enumerate(names) if fits(words, name)]:
            return found
    return []


def _bare_words(name: str) -> list[str]:
    return words_of(before_brackets(name))


def _is_all_but_the_unit(words: list[str], name: str) -> bool:
    return words == words_of(without_unit(name))


def _is_the_last_field(words: list[str], name: str) -> bool:
    """As depth is in 'DPTH.Depth' and in '/sonar/depth'."""
    return words == words_of(re.split(r"[./]", without_unit(name))[-1])


def _is_a_part(words: list[str], name: str) -> bool:
    own = words_of(name)
    if QUALITY.intersection(own).difference(words):
        return False
    return any(own[start : start + len(words)] == words for start in range(len(own)))
