"""Short tours, by PyVRP. Its iterations are counted, not timed, so a plan can be repeated."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats, Ints
from sampling_planner.errors import InputError
from sampling_planner.geometry.distances import distances
from sampling_planner.planners.tours.tours import HOME, GiantTour, Tours
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.tour_task import Design, TourTask, exceeds

# The solver holds every distance, so more stops are routed in parts.
MAX_AT_ONCE = 1_500
MAX_SORTIES = 2_000
TICKS = 1e7  # the solver's whole numbers per tour
BALANCING_ROUNDS = 4

Split = tuple[list[int], list[list[int]]]  # the robot of each sortie, and its stops


def way_lengths(survey: Survey, points: Floats) -> Floats:
    """Between all points. Round obstacles, by way of the corners and of nearby points."""
    straight = distances(points, points)
    if survey.drivable.is_convex:
        return straight
    nodes = np.vstack([points, survey.router.corners])
    near = KDTree(nodes).query(nodes, range(1, min(len(nodes), 100_000 // len(nodes)) + 1))[1]
    first, second = np.repeat(np.arange(len(nodes)), near.shape[1]), near.ravel()
    seen = survey.drivable.contains_legs(nodes[first], nodes[second])
    first, second = first[seen], second[seen]
    lengths = np.linalg.norm(nodes[first] - nodes[second], axis=1) + survey.region.tolerance
    graph = coo_matrix((lengths, (first, second)), (len(nodes),) * 2).tocsr()
    ways = shortest_path(graph, "D", directed=False, indices=range(len(points)))[:, : len(points)]
    return np.where(np.isfinite(ways), ways, 3 * straight)


def short_tour(survey: Survey, points: Floats) -> Ints:
    """An order of the points for one robot, from the first robot's home."""
    cycle = _cycle(survey, np.vstack([survey.starts[0], points]), np.arange(len(points) + 1))
    return np.roll(cycle, -int(np.argmin(cycle)))[1:] - 1


def _cycle(survey: Survey, points: Floats, chosen: Ints) -> Ints:
    if len(chosen) <= 3:
        return chosen
    if len(chosen) <= MAX_AT_ONCE:
        lengths = way_lengths(survey, points[chosen])
        (route,) = _solve(lengths, np.zeros(len(chosen) - 1), [0], None, None)
        return chosen[np.array([-1, *route]) + 1]
    order = chosen[np.argsort(points[chosen, np.argmax(np.ptp(points[chosen], axis=0))])]
    first, second = (_cycle(survey, points, half) for half in np.array_split(order, 2))
    # Two cycles become one where they pass closest to each other.
    gaps, nearest = KDTree(points[second]).query(points[first])
    joint = int(np.argmin(gaps))
    first, second = np.roll(first, -joint - 1), np.roll(second, -nearest[joint])
    options = second, np.roll(second[::-1], 1)
    return np.append(
        first, min(options, key=lambda way: np.hypot(*(points[way[-1]] - points[first[0]])))
    )


def share_out(task: TourTask, design: Design, order: Ints | None = None) -> Tours:
    """Tours whose last robot is back soonest. A given order is only cut, as the paper does."""
    robots = len(task.survey.starts)
    if not len(design):
        return Tours(design, [[] for _ in range(robots)])
    giant = GiantTour(
        task, design, short_tour(task.survey, design.points) if order is None else order
    )
    if order is not None and task.endurance is None:
        return Tours(design, giant.published_split(robots))
    plans = [
        tours
        for split in _first_splits(task, design, giant)
        for tours in _versions(task, design, *split, balances=order is None)
        if task.endurance is None or not exceeds(tours.longest_sortie(task), task.endurance)
    ]
    if not plans:
        raise InputError(f"that takes more than {MAX_SORTIES:,} sorties. Raise robots.endurance.")
    return min(plans, key=lambda tours: max(tours.seconds(task)))


def _first_splits(task: TourTask, design: Design, giant: GiantTour) -> Iterator[Split]:
    """Ways to cut the tour. Some may exceed the endurance until they are balanced."""
    robots = list(range(len(task.survey.starts)))
    if task.endurance is None:
        yield robots, giant.even_split(robots)
        return
    away = np.array([giant.from_home(robot) for robot in robots])
    stays = task.measurement_time * design.repeats[giant.order]
    if (needed := (2 * away.min(axis=0) + stays).max()) > task.endurance:
        raise InputError(
            f"the farthest stop alone takes {needed:.4g} s, there and back. Raise robots.endurance "
            "well above that, or move the depot."
        )
    if rounds := _fewest_rounds(giant, robots, task.endurance):
        for count in range(rounds, max(rounds - 2, 0), -1):
            yield (owners := sorted(robots * count)), giant.even_split(owners)
    if len(robots) == 1:
        return
    # From homes far apart, a robot's piece of the one tour may be out of its range.
    owners, sorties, nearest = [], [], away.argmin(axis=0)
    for robot in np.unique(nearest).tolist():
        cycle, gaps = giant.order[nearest == robot], away[robot, nearest == robot]
        own = GiantTour(task, design, np.roll(cycle, -int(gaps.argmin())))
        if not (rounds := _fewest_rounds(own, [robot], task.endurance)):
            return
        owners += [robot] * rounds
        sorties += own.even_split([robot] * rounds)
    yield owners, sorties


def _fewest_rounds(giant: GiantTour, robots: list[int], endurance: float) -> int | None:
    """In a round, each robot flies one sortie."""
    rounds = 1
    while rounds * len(robots) <= MAX_SORTIES:
        if giant.fits(sorted(robots * rounds), endurance):
            return rounds
        if rounds >= len(giant.order):
            break
        rounds += 1 + rounds // 20
    return None


def _versions(
    task: TourTask, design: Design, owners: list[int], sorties: list[list[int]], balances: bool
) -> Iterator[Tours]:
    """The sorties as they are, and then as the solver evens them out."""
    starts = task.survey.starts
    yield _joined(design, sorties, owners, len(starts))
    if not balances or len(design) > MAX_AT_ONCE or len(owners) == 1:
        return
    seconds = way_lengths(task.survey, np.vstack([starts, design.points])) / task.speed
    stays = task.measurement_time * design.repeats.astype(float)
    for _ in range(BALANCING_ROUNDS):
        taken = [_seconds_of(seconds, stays, *pair) for pair in zip(owners, sorties, strict=True)]
        sorties = _solve(seconds, stays, owners, sorties, 0.997 * float(np.mean(taken)))
        yield _joined(design, sorties, owners, len(starts))


def _joined(design: Design, sorties: list[list[int]], owners: list[int], robots: int) -> Tours:
    routes: list[list[int]] = [[] for _ in range(robots)]
    for robot, sortie in zip(owners, sorties, strict=True):
        routes[robot] += [HOME] * bool(routes[robot] and sortie) + sortie
    return Tours(design, routes)


def _seconds_of(seconds: Floats, stays: Floats, home: int, sortie: list[int]) -> float:
    places = [home, *(np.array(sortie, dtype=int) + len(seconds) - len(stays)), home]
    return float(seconds[places[:-1], places[1:]].sum() + stays[sortie].sum())


def _solve(
    seconds: Floats,
    stays: Floats,
    owners: Sequence[int],
    start: list[list[int]] | None,
    shift: float | None,
) -> list[list[int]]:
    """`seconds` are between the homes and then the stops. Time beyond the shift costs extra."""
    import pyvrp
    from pyvrp.stop import MaxIterations

    homes, unit = (
        len(seconds) - len(stays),
        (seconds.max() * len(stays) ** 0.5 + stays.sum()) / TICKS or 1.0,
    )
    ticks: Any = np.round(seconds / unit).astype(np.int64)
    np.fill_diagonal(ticks, 0)
    limits = {}
    if shift is not None:
        limits = {
            "shift_duration": int(shift / unit),
            "max_overtime": int(1e4 * TICKS),
            "unit_overtime_cost": 8,
        }
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * len(seconds),
        [
            pyvrp.Client(homes + i, service_duration=int(stay / unit))
            for i, stay in enumerate(stays)
        ],
        [pyvrp.Depot(home) for home in range(homes)],
        [pyvrp.VehicleType(1, [], home, home, **limits) for home in owners],  # type: ignore[arg-type]
        [ticks],
        [ticks],
    )
    initial = None
    if start is not None:
        initial = pyvrp.Solution(data, [pyvrp.Route(data, s, k) for k, s in enumerate(start) if s])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        stop = MaxIterations(min(20 * len(stays), 1000 if start else 3000))
        best = pyvrp.solve(data, stop, collect_stats=False, initial_solution=initial).best
    routes: list[list[int]] = [[] for _ in owners]
    for route in best.routes():
        routes[route.vehicle_type()] = [visit.idx for visit in route if visit.is_client()]
    return routes
