"""Finds the positions that are a receiver's glitches.

To be far from the others is no fault: surveys have docks, transits and second sites. A glitch is
alone out there, or it jumps away from a track that then goes on as if nothing had happened.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats, Ints, Mask

EARTH_RADIUS = 6_371_000
FARTHEST = 1e15  # whose square single precision still holds


@dataclass(frozen=True)
class ExcursionTuning:
    """When a few places in a row have jumped away from a track and back. Lengths are in metres."""

    most_places: int = 10
    # Both jumps are this many times the track's steps nearby, and more than a good fix errs.
    paces: float = 10
    # Within the site's extent it takes more, since samples taken by hand come in any order.
    paces_within_site: float = 30
    least_jump: float = 50
    paced_steps: int = 5  # on each side
    # The track resumes within this share of the jump, and this many times as far as it would go.
    resumes_within: float = 0.25
    resumes_paces: float = 3
    # More of the rows are a second vehicle, or far stations.
    most_share: float = 0.15
    # On a track, the next place is nearer than any other by this factor, on average.
    track_ratio: float = 0.6
    least_track: float = 20  # a vehicle that is parked drifts about less than this
    # The tracks of two vehicles in one file are nearer to each other than this.
    most_between_tracks: float = 100_000


@dataclass(frozen=True)
class LoneTuning:
    """When a place is too far from all the others to be true. Lengths are in metres."""

    # It lies this many of their extents away, or the second many if they are only a few.
    extents: float = 10
    extents_of_few: float = 100
    few_places: int = 10
    least_gap: float = 1000
    # At the end of a track, it need only be this many of the track's long steps away.
    steps_from_track: float = 50
    long_step_quantile: float = 0.95
    least_gap_from_track: float = 100
    # So many may each be alone if they are this far out, as a wrong digit puts them.
    most_wild: int = 3
    wild_gap: float = 100_000
    most_strays: int = 3  # so few together are kept, but named
    # So is a stretch between jumps, if it has no more than this share of the rows.
    stray_share: float = 0.05
    compared_places: int = 10_000  # enough to tell how far that is from the others
    # A place with more of the rows was measured on purpose.
    most_rows: int = 3
    most_share: float = 0.01


@dataclass(frozen=True)
class StopTuning:
    """When places in a row are one stop, such as that of a boat which drifts during a cast."""

    # A move is this many times as long as the short steps.
    drifts: float = 10
    drift_quantile: float = 0.25
    # The usual stop stays within so many metres, and within this share of the usual move.
    most_drift: float = 25
    share_of_move: float = 0.25


STOP = StopTuning()
EXCURSION = ExcursionTuning()
LONE = LoneTuning()


def glitches(points: Floats, in_degrees: bool) -> Mask:
    """Which of the points (n, 2), in the order of their file, are glitches. Lengths are metres."""
    if not len(points):
        return np.full(0, False)
    # A slow receiver gives the same fix for several rows.
    is_new = np.append(True, (points[1:] != points[:-1]).any(axis=1))
    rows = np.diff(np.flatnonzero(np.append(is_new, True)))
    places = _places(points[is_new], in_degrees)
    found = np.full(len(places), False)
    if len(places) > 3:
        found = _excursions(places, rows)
        rest = ~found
        lone = _lone(places[rest], rows[rest])
        found[np.flatnonzero(rest)[lone]] = True
    return np.repeat(found, rows)


def strays(points: Floats, in_degrees: bool) -> tuple[Ints, float]:
    """The indices of the points (n, 2) that may be bad fixes or a tiny site, and its distance."""
    if len(points) > LONE.few_places:
        places = _places(points, in_degrees)
        found, gap = _far_stretches(places)
        if len(found):
            return found, gap
        farthest = _farthest(places, LONE.most_strays)
        for count in range(min(LONE.most_strays, len(points) // LONE.few_places), 0, -1):
            others = np.delete(places, farthest[:count], axis=0)
            gap = float(_distances(others, places[farthest[count - 1]]).min())
            if gap > max(LONE.extents * _extent(others), LONE.least_gap):
                return np.sort(farthest[:count]), gap
    return np.zeros(0, int), 0


def stops(points: Floats, in_degrees: bool) -> Ints | None:
    """For each of the points (n, 2), the number of its stop, if they only drift between moves."""
    places = _places(points, in_degrees)
    steps = _distances(places[1:], places[:-1])
    if not steps.any():
        return None
    is_move = steps > STOP.drifts * np.quantile(steps[steps > 0], STOP.drift_quantile)
    if not is_move.any():
        return None
    numbers = np.append(0, np.cumsum(is_move))
    firsts = np.flatnonzero(np.append(True, is_move))
    drift = np.median(np.maximum.reduceat(_distances(places, places[firsts[numbers]]), firsts))
    most = min(STOP.most_drift, STOP.share_of_move * float(np.median(steps[is_move])))
    return numbers if drift <= most else None


def _far_stretches(places: Floats) -> tuple[Ints, float]:
    """As `strays`, for the short stretches of places (n, d) that jumps lead to or from."""
    steps = _distances(places[1:], places[:-1])
    long_step = float(np.quantile(steps, LONE.long_step_quantile))
    jumps = np.flatnonzero(steps > max(EXCURSION.paces * long_step, LONE.least_gap_from_track))
    bounds = np.concatenate([[0], jumps + 1, [len(places)]])
    lengths = np.diff(bounds)
    # The fixes of a transit lie on the way from the stretch before them to the one after.
    way = _distances(places[jumps[:-1]], places[jumps[1:] + 1])
    is_transit = np.full(len(lengths), False)
    is_transit[1:-1] = way > np.maximum(steps[jumps[:-1]], steps[jumps[1:]])
    is_short = np.repeat((lengths <= LONE.stray_share * len(places)) & ~is_transit, lengths)
    if not 0 < is_short.mean() <= EXCURSION.most_share:
        return np.zeros(0, int), 0
    longest = int(np.argmax(lengths))
    site = _extent(places[bounds[longest] : bounds[longest + 1]])
    others = places[~is_short][:: len(places) // LONE.compared_places + 1]
    gaps = np.asarray(KDTree(others).query(places[is_short])[0])
    is_far = gaps > max(site, LONE.least_gap_from_track)
    return np.flatnonzero(is_short)[is_far], float(gaps[is_far].min(initial=np.inf))


def _places(points: Floats, in_degrees: bool) -> Floats:
    """Metres (n, 3) from their middle, in single precision so that a long log takes little memory.

    Degrees become points in space, between which distances hold at 180° and at the poles too.
    """
    places = np.zeros((len(points), 3), np.float32)
    for index, axis in enumerate(_axes_in_space(*points.T) if in_degrees else points.T):
        places[:, index] = np.clip(axis - np.median(axis), -FARTHEST, FARTHEST)
    return cast(Floats, places)


def _axes_in_space(lon: Floats, lat: Floats) -> Iterator[Floats]:
    yield EARTH_RADIUS * np.cos(np.radians(lat)) * np.cos(np.radians(lon))
    yield EARTH_RADIUS * np.cos(np.radians(lat)) * np.sin(np.radians(lon))
    yield EARTH_RADIUS * np.sin(np.radians(lat))


def _distances(these: Floats, those: Floats) -> Floats:
    offsets = these - those
    return np.sqrt(np.einsum("...i,...i", offsets, offsets))


def _extent(places: Floats) -> float:
    return float(np.linalg.norm(np.ptp(places, axis=0)))


def _is_track(places: Floats) -> bool:
    """Whether the places (n, d) follow each other along a way."""
    if len(places) < LONE.few_places or _extent(places) < EXCURSION.least_track:
        return False
    these, those = np.random.default_rng(0).integers(len(places), size=(2, 2000))
    apart = _distances(places[these], places[those]).mean()
    return bool(_distances(places[1:], places[:-1]).mean() < EXCURSION.track_ratio * apart)


def _excursions(places: Floats, rows: Ints) -> Mask:
    """Which places (n, d) lie off a track. `rows` (n,) counts the rows at each."""
    found = np.full(len(places), False)
    jumps = np.zeros(len(places), np.float32)
    last_back = 0
    for before, after, jump in _jumps_and_returns(places):
        # The way back from one is not the way out of the next.
        if before >= last_back:
            found[before + 1 : after] = True
            jumps[before + 1 : after] = jump
            last_back = after
    if rows[found].sum() > EXCURSION.most_share * rows.sum() or not _is_track(places[~found]):
        return np.full(len(places), False)
    if found.sum() > EXCURSION.most_places:
        # So many together are the track of another vehicle, or a station that is visited again.
        [company] = KDTree(places[found]).query(places[found], [EXCURSION.most_places + 1])[0].T
        has_company = company < EXCURSION.resumes_within * jumps[found]
        found[found] = ~has_company | (jumps[found] > EXCURSION.most_between_tracks)
    return found


def _jumps_and_returns(places: Floats) -> list[tuple[int, int, float]]:
    """In order: the last place before a jump, the first after the return, and how far it is."""
    steps = _distances(places[1:], places[:-1])
    least = max(EXCURSION.least_jump, EXCURSION.paces * float(np.median(steps)))
    jumps = np.flatnonzero(steps > least)
    # From the bulk of the places, which no glitch stretches.
    site = _extent(np.quantile(places, [EXCURSION.most_share, 1 - EXCURSION.most_share], axis=0))
    site /= 1 - 2 * EXCURSION.most_share
    found: list[tuple[int, int, float]] = []
    for count in range(1, EXCURSION.most_places + 1):
        out = jumps[np.isin(jumps + count, jumps)]
        back = out + count
        jump = np.minimum(steps[out], steps[back])
        pace = np.fmax(_pace(steps, out, direction=-1), _pace(steps, back, direction=1))
        resumed = _distances(places[out], places[back + 1])
        fits = jump > pace * np.where(jump > site, EXCURSION.paces, EXCURSION.paces_within_site)
        fits &= resumed < EXCURSION.resumes_within * jump
        fits &= resumed < np.maximum(
            EXCURSION.resumes_paces * (count + 1) * pace, EXCURSION.least_jump
        )
        found += zip(out[fits].tolist(), (back[fits] + 1).tolist(), jump[fits], strict=True)
    return sorted(found)


def _pace(steps: Floats, starts: Ints, direction: int) -> Floats:
    """The usual step (n,) before or after each of those steps (n,). Beyond the ends it is 0."""
    nearby = starts[:, None] + direction * np.arange(1, EXCURSION.paced_steps + 1)
    is_within = (nearby >= 0) & (nearby < len(steps))
    return np.median(np.where(is_within, steps[nearby * is_within], 0), axis=1)


def _lone(places: Floats, rows: Ints) -> Ints:
    """The indices of the places (n, d) that are each alone, far from all the others."""
    farthest = _farthest(places, LONE.most_wild + 1)
    if len(places) <= 3 or _gap(places, farthest[0]) < LONE.least_gap_from_track:
        return farthest[:0]
    is_brief = rows <= max(LONE.most_rows, LONE.most_share * rows.sum())
    wild = 0
    for count in range(1, min(LONE.most_wild, len(places) // 4) + 1):
        chosen = farthest[:count]
        extent = _extent(np.delete(places, chosen, axis=0))
        least = max(LONE.wild_gap, LONE.extents_of_few * extent)
        if all(is_brief[index] and _gap(places, index) > least for index in chosen):
            wild = count
    rest = np.delete(np.arange(len(places)), farthest[:wild])
    lone = farthest[wild]
    is_lone = is_brief[lone] and _is_lone(places[rest], int(np.searchsorted(rest, lone)))
    return farthest[: wild + is_lone]


def _farthest(places: Floats, count: int) -> Ints:
    """The indices of so many places (n, d), from the one that is farthest from their middle."""
    nearness = -_distances(places, np.median(places, axis=0))
    found = np.argpartition(nearness, min(count, len(places)) - 1)[:count]
    return found[np.argsort(nearness[found])]


def _gap(places: Floats, index: int) -> float:
    """From one of the places (n, d) to the nearest other."""
    return float(np.partition(_distances(places, places[index]), 1)[1])


def _is_lone(places: Floats, index: int) -> bool:
    if len(places) <= 3:
        return False
    others = np.delete(places, index, axis=0)
    gap = _gap(places, index)
    extent = _extent(others)
    extents = LONE.extents if len(places) > LONE.few_places else LONE.extents_of_few
    if gap > max(extents * extent, LONE.least_gap):
        return True
    if index not in (0, len(places) - 1) or not _is_track(others):
        return False
    long_step = np.quantile(_distances(others[1:], others[:-1]), LONE.long_step_quantile)
    return bool(gap > max(LONE.steps_from_track * long_step, extent, LONE.least_gap_from_track))
