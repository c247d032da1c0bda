"""The layout of the static nodes, which each of them works out from the mission."""

from functools import cached_property

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.geometry.voronoi import nearest_site, voronoi_cells
from sampling_planner.problem.survey import Survey


class Network:
    """Nodes are numbered from 1. Two are neighbours if a robot can matter to both."""

    def __init__(
        self,
        survey: Survey,
        positions: Floats,
        sample_reach: float,
        absent: frozenset[int] = frozenset(),
    ) -> None:
        self.positions, self.absent, self._survey = positions, absent, survey
        self.nodes = [node for node in range(1, len(positions) + 1) if node not in absent]
        self._numbers = np.array(self.nodes)
        self._sites = positions[self._numbers - 1]
        self.cells = dict(zip(self.nodes, voronoi_cells(survey.region, self._sites), strict=True))
        self.sample_reach = sample_reach
        self.robot_reach = max(sample_reach + survey.limits.longest_step, survey.limits.awareness)
        self._max_step = survey.limits.longest_step
        cells = np.array(list(self.cells.values()))
        gaps = shapely.distance(cells[:, None], cells[None])
        self._linked = np.minimum(gaps, gaps.T) <= self.robot_reach + 16 * survey.region.tolerance
        np.fill_diagonal(self._linked, False)
        self._reduced: dict[frozenset[int], Network] = {absent: self}

    def without(self, absent: frozenset[int]) -> "Network":
        """The network in which the others have taken over the cells of these nodes."""
        if absent not in self._reduced:
            self._reduced[absent] = Network(self._survey, self.positions, self.sample_reach, absent)
        return self._reduced[absent]

    def neighbours(self, node: int) -> list[int]:
        return self._numbers[self._linked[self.nodes.index(node)]].tolist()

    def owners(self, points: Floats) -> Ints:
        """The node whose cell holds each of the points (..., 2)."""
        return self._numbers[nearest_site(self._sites, points)]

    def owner_without(self, point: Floats, absent: frozenset[int]) -> int:
        present = np.array([node for node in self.nodes if node not in absent])
        return int(present[nearest_site(self.positions[present - 1], point)])

    def near(self, node: int, points: Floats, reach: float) -> Mask:
        """Which of the points (..., 2) are within reach of a node's cell."""
        return shapely.distance(self.cells[node], shapely.points(points)) <= reach

    @cached_property
    def needed_radio_range(self) -> float:
        """Enough for each node to reach its neighbours, and its robots after their move."""
        spans = np.linalg.norm(self._sites[:, None] - self._sites, axis=-1)
        farthest = max(
            np.linalg.norm(shapely.get_coordinates(cell) - position, axis=1).max()
            for cell, position in zip(self.cells.values(), self._sites, strict=True)
        )
        return float(max(spans[self._linked].max(initial=0), farthest + self._max_step))

    @cached_property
    def hops(self) -> Ints:
        """The fewest hops between any two nodes, in the order of `nodes`."""
        hops = np.where(self._linked, 1, len(self.nodes))
        np.fill_diagonal(hops, 0)
        for via in range(len(hops)):
            hops = np.minimum(hops, hops[:, via, None] + hops[via])
        return hops

    @cached_property
    def diameter(self) -> int:
        return int(self.hops.max())

    @cached_property
    def depths(self) -> dict[int, int]:
        """The hops from the most central node."""
        return dict(
            zip(self.nodes, self.hops[np.argmin(self.hops.max(axis=1))].tolist(), strict=True)
        )

    @cached_property
    def laplacian(self) -> Floats:
        return np.diag(self._linked.sum(axis=1)) - self._linked.astype(float)
