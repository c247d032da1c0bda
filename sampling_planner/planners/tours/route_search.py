"""Short routes through points of a region, by PyVRP."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.distances import distances
from sampling_planner.planners.tours.tuning import ROUTING
from sampling_planner.problem.survey import Survey


def way_lengths(survey: Survey, points: Floats) -> Floats:
    """Between all points (n, 2), as (n, n). Round obstacles, by the corners and nearby points."""
    straight = distances(points, points)
    if survey.drivable.is_convex:
        return straight
    nodes = np.vstack([points, survey.router.corners])
    count = min(len(nodes), ROUTING.max_legs_tested // len(nodes))
    first = np.repeat(np.arange(len(nodes)), count)
    second = KDTree(nodes).query(nodes, range(1, count + 1))[1].ravel()
    is_clear = survey.drivable.contains_legs(nodes[first], nodes[second])
    first = first[is_clear]
    second = second[is_clear]
    lengths = np.linalg.norm(nodes[first] - nodes[second], axis=1) + survey.region.tolerance
    graph = coo_matrix((lengths, (first, second)), (len(nodes), len(nodes))).tocsr()
    ways = shortest_path(graph, "D", directed=False, indices=range(len(points)))[:, : len(points)]
    # Where the near points give no way, a guess only has to discourage the leg.
    return np.where(np.isfinite(ways), ways, 3 * straight)


def short_tour(survey: Survey, points: Floats) -> Ints:
    """An order of the points (n, 2) for one robot, from the first robot's home."""
    cycle = _cycle(survey, np.vstack([survey.starts[0], points]), np.arange(len(points) + 1))
    return np.roll(cycle, -int(np.argmin(cycle)))[1:] - 1


def _cycle(survey: Survey, points: Floats, chosen: Ints) -> Ints:
    if len(chosen) <= 3:
        return chosen
    if len(chosen) <= ROUTING.max_at_once:
        lengths = way_lengths(survey, points[chosen])
        (route,) = RoutingProblem(lengths, np.zeros(len(chosen) - 1), [1.0]).solve([0])
        return chosen[np.array([-1, *route]) + 1]
    longest_axis = np.argmax(np.ptp(points[chosen], axis=0))
    order = chosen[np.argsort(points[chosen, longest_axis])]
    first, second = (_cycle(survey, points, half) for half in np.array_split(order, 2))
    # Two cycles become one where they pass closest to each other.
    gaps, nearest = KDTree(points[second]).query(points[first])
    joint = int(np.argmin(gaps))
    first = np.roll(first, -joint - 1)
    forwards = np.roll(second, -nearest[joint])
    backwards = np.roll(forwards[::-1], 1)
    rest = min(forwards, backwards, key=lambda way: np.hypot(*(points[way[-1]] - points[first[0]])))
    return np.append(first, rest)


@dataclass(frozen=True)
class RoutingProblem:
    """Robots and stops are indices, from 0."""

    lengths: Floats  # between the robots' homes and then the stops
    stays: Floats  # the seconds at each stop
    speeds: list[float]  # of each robot

    def seconds_of(self, robot: int, sortie: list[int]) -> float:
        """From its home, through those stops, and back."""
        places = [robot, *(len(self.speeds) + stop for stop in sortie), robot]
        travel = (self.lengths[places[:-1], places[1:]] / self.speeds[robot]).sum()
        return float(travel + self.stays[sortie].sum())

    def solve(
        self,
        owners: Sequence[int],
        start: list[list[int]] | None = None,
        shifts: Floats | None = None,
    ) -> list[list[int]]:
        """A sortie for each of the robots listed. Seconds beyond its shift cost extra."""
        import pyvrp
        from pyvrp.stop import MaxIterations

        data = self._data(owners, shifts)
        initial = None
        max_iterations = ROUTING.max_iterations
        if start is not None:
            routes = [pyvrp.Route(data, stops, own) for own, stops in enumerate(start) if stops]
            initial = pyvrp.Solution(data, routes)
            max_iterations = ROUTING.balancing_iterations
        stop = MaxIterations(min(ROUTING.iterations_per_stop * len(self.stays), max_iterations))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            best = pyvrp.solve(data, stop, collect_stats=False, initial_solution=initial).best
        sorties: list[list[int]] = [[] for _ in owners]
        for route in best.routes():
            sorties[route.vehicle_type()] = [visit.idx for visit in route if visit.is_client()]
        return sorties

    def _data(self, owners: Sequence[int], shifts: Floats | None) -> Any:
        """The solver counts whole ticks, and has a profile of travel times for each speed."""
        import pyvrp

        speeds = sorted(set(self.speeds))
        rough_tour = self.lengths.max() / speeds[0] * len(self.stays) ** 0.5 + self.stays.sum()
        tick = rough_tour / ROUTING.ticks or 1.0
        profiles: Any = [np.round(self.lengths / speed / tick).astype(np.int64) for speed in speeds]
        for profile in profiles:
            np.fill_diagonal(profile, 0)

        vehicles = []
        for sortie, robot in enumerate(owners):
            options: dict[str, Any] = {"profile": speeds.index(self.speeds[robot])}
            if shifts is not None:
                options["shift_duration"] = int(shifts[sortie] / tick)
                options["max_overtime"] = int(1e4 * ROUTING.ticks)
                options["unit_overtime_cost"] = ROUTING.overtime_cost
            vehicles.append(pyvrp.VehicleType(1, [], robot, robot, **options))
        homes = len(self.speeds)
        clients = [
            pyvrp.Client(homes + stop, service_duration=int(stay / tick))
            for stop, stay in enumerate(self.stays)
        ]
        locations = [pyvrp.Location(0, 0)] * len(self.lengths)
        depots = [pyvrp.Depot(home) for home in range(homes)]
        return pyvrp.ProblemData(locations, clients, depots, vehicles, profiles, profiles)
