"""Turns what users pass as arrays into sites and readings, or says what is wrong with it."""

import logging
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.model.outliers.notice import outlier_notice
from sampling_planner.model.outliers.screening import screen
from sampling_planner.model.readings import Readings

logger = logging.getLogger(__name__)

MAX_NUMBER = 1e20  # nothing that is measured is as large, but the fill values of NetCDF are
MAX_NAMED_ROWS = 5  # in one warning


def as_readings(xy: Any, values: Any, times: Any, outliers: Any, names_kept: bool) -> Readings:
    """Samples without a position, a value or a time are left out with a warning, as spikes are.

    `names_kept` says whether to warn of outliers that are kept too.
    """
    if outliers not in (None, "keep", "drop"):
        raise InputError(f'outliers: is {outliers!r}. Give "keep" or "drop", or leave it out.')
    points = _as_pairs(xy, "xy")
    if points.ndim > 2:
        raise InputError(f"xy: has the shape {points.shape}. Use xy.reshape(-1, 2).")
    points = points.reshape(-1, 2)
    count = len(points)
    measured = _one_each(_as_numbers(values, "values"), count, "values")
    seconds = np.zeros(count)
    if times is not None:
        seconds = _as_seconds(times, "times")
        seconds = _one_each(seconds, count, "times") if seconds.ndim else np.full(count, seconds)

    kept = np.full(count, True)
    for name, numbers in {"xy": points, "values": measured, "times": seconds}.items():
        is_known = np.abs(numbers) < MAX_NUMBER
        (lacking,) = np.nonzero(kept & ~(is_known.all(axis=1) if name == "xy" else is_known))
        if not len(lacking):
            continue
        kept[lacking] = False
        if not kept.any():
            raise InputError(f"{name}: no sample is left without those that are NaN or infinite.")
        logger.warning(
            "%s: %d of %d samples are NaN or infinite, and are left out (index %s).",
            name,
            len(lacking),
            count,
            _listed(lacking.tolist()),
        )
    readings = Readings.of(points=points[kept], times=seconds[kept], values=measured[kept])
    found = screen(readings, outliers)
    indices = np.flatnonzero(kept)

    def place(first: int, last: int) -> str:
        stop = "" if first == last else f":{indices[last] + 1}"
        return f"values[{indices[first]}{stop}]"

    if found.dropped or (len(found) and names_kept):
        logger.warning("%s", outlier_notice(found, len(readings), place, 'outliers="{}"'))
    return readings[found.kept(len(readings))]


def as_points(given: Any) -> Floats:
    """The points (..., 2) to predict at. The answers go by index, so none can be left out."""
    points = _as_pairs(given, "points")
    is_unknown = ~(np.abs(points) < MAX_NUMBER).all(axis=-1)
    if is_unknown.any():
        index = ", ".join(map(str, np.argwhere(is_unknown)[0]))
        name = f"points[{index}]" if index else "points"
        raise InputError(f"{name}: is NaN or infinite. Correct it, or leave it out.")
    return points


def as_moments(when: Any, shape: tuple[int, ...]) -> Floats:
    """The seconds for points of that shape, from one time or from one for each."""
    seconds = _as_seconds(when, "when")
    if not np.all(np.abs(seconds) < MAX_NUMBER):
        raise InputError("when: is NaN or infinite. Give a time, as in `times`.")
    try:
        return np.broadcast_to(seconds, shape)
    except ValueError:
        raise InputError(
            f"when: has the shape {seconds.shape}. Give one time, or one for each point, with the "
            f"shape {shape}."
        ) from None


def _as_pairs(given: Any, name: str) -> Floats:
    pairs = _as_numbers(given, name)
    if pairs.shape == (0,):
        return np.empty((0, 2))
    if pairs.shape[-1:] == (2,):
        return pairs
    remedy = "Give x and y of each point along the last axis, as in the shape (n, 2)."
    if pairs.ndim > 1 and len(pairs) == 2:
        remedy += " From separate arrays, use np.stack([x, y], axis=-1)."
    raise InputError(f"{name}: has the shape {pairs.shape}. {remedy}")


def _one_each(numbers: Floats, count: int, name: str) -> Floats:
    is_column = numbers.ndim < 2 or numbers.shape[1:] == (1,)
    if not is_column or numbers.size != count:
        raise InputError(
            f"{name}: has the shape {numbers.shape}, but xy has {count} points. Give one number "
            f"for each, with the shape ({count},)."
        )
    return numbers.reshape(count)


def _as_numbers(given: Any, name: str) -> Floats:
    """A copy as floats. What is masked, None or missing in pandas becomes NaN."""
    if given is None:
        raise InputError(f"{name}: is None. Give an array of numbers.")
    if isinstance(given, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(given), np.nan, _as_numbers(given.data, name))
    array = _as_array(given, name)
    if array.dtype.kind in "cmMV":
        raise InputError(f"{name}: holds {array.dtype}. Give real numbers.")
    if array.dtype == object and hasattr(given, "isna"):
        array = np.where(np.asarray(given.isna()), np.nan, array)
    try:
        return array.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: should hold only numbers ({error}).") from None


def _as_seconds(given: Any, name: str) -> Floats:
    """Dates count from 1970, and those without a zone are taken to be in UTC."""
    array = _as_array(given, name)
    if array.dtype == object and array.size and all(isinstance(item, date) for item in array.flat):
        return np.reshape([_timestamp(item) for item in array.flat], array.shape)
    if array.dtype.kind == "M":
        array = array - np.datetime64(0, "s")
    if array.dtype.kind == "m":
        return np.asarray(array / np.timedelta64(1, "s"), dtype=float)
    return _as_numbers(given, name)


def _timestamp(moment: date) -> float:
    if moment != moment:  # pandas has a missing time, which is like NaN
        return np.nan
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _as_array(given: Any, name: str) -> np.ndarray[Any, Any]:
    try:
        return np.asarray(given)
    except ValueError:
        raise InputError(f"{name}: its rows differ in length. Give each as many numbers.") from None


def _listed(rows: list[int]) -> str:
    text = ", ".join(map(str, rows[:MAX_NAMED_ROWS]))
    return f"{text}, ..." if len(rows) > MAX_NAMED_ROWS else text
