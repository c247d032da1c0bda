"""The layout of the static nodes, which each of them works out from the mission."""

from functools import cached_property

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.geometry.voronoi import nearest_site, voronoi_cells
from sampling_planner.problem.survey import Survey

# In the region's tolerances: nodes whose cells are just within reach are linked despite rounding.
LINK_SLACK = 16


class Network:
    """Nodes are numbered from 1. Two are neighbours if a robot can matter to both."""

    def __init__(
        self,
        survey: Survey,
        positions: Floats,
        sample_reach: float,
        absent: frozenset[int] = frozenset(),
    ) -> None:
        """`positions` (n, 2) include the `absent` nodes, whose cells the others take over."""
        self.positions = positions
        self.absent = absent
        self.survey = survey
        self.nodes = [node for node in range(1, len(positions) + 1) if node not in absent]
        self._numbers = np.array(self.nodes)
        self._sites = positions[self._numbers - 1]
        self.cells = dict(zip(self.nodes, voronoi_cells(survey.region, self._sites), strict=True))
        # How far from its cell a sample, and a robot, can matter to a node.
        self.sample_reach = sample_reach
        self.robot_reach = max(sample_reach + survey.limits.longest_step, survey.limits.awareness)
        cells = np.array(list(self.cells.values()))
        gaps = shapely.distance(cells[:, None], cells[None])
        reach = self.robot_reach + LINK_SLACK * survey.region.tolerance
        self._linked = np.minimum(gaps, gaps.T) <= reach
        np.fill_diagonal(self._linked, False)
        self._reduced: dict[frozenset[int], Network] = {absent: self}

    def without(self, absent: frozenset[int]) -> "Network":
        """The network in which the others have taken over the cells of these nodes."""
        if absent not in self._reduced:
            self._reduced[absent] = Network(self.survey, self.positions, self.sample_reach, absent)
        return self._reduced[absent]

    def neighbours(self, node: int) -> list[int]:
        """The nodes that it exchanges messages with, in rising order."""
        return self._numbers[self._linked[self.nodes.index(node)]].tolist()

    def owners(self, points: Floats) -> Ints:
        """The node whose cell holds each of the points (..., 2)."""
        return self._numbers[nearest_site(self._sites, points)]

    def owner_without(self, point: Floats, absent: frozenset[int]) -> int:
        """The node nearest to a point (2,), leaving out the `absent` ones."""
        present = np.array([node for node in self.nodes if node not in absent])
        return int(present[nearest_site(self.positions[present - 1], point)])

    def near(self, node: int, points: Floats, reach: float) -> Mask:
        """Which of the points (..., 2) are within reach of a node's cell."""
        return shapely.distance(self.cells[node], shapely.points(points)) <= reach

    @cached_property
    def needed_radio_range(self) -> float:
        """Enough for each node to reach its neighbours, and its robots after their move."""
        spans = np.linalg.norm(self._sites[:, None] - self._sites, axis=-1)
        if self.survey.timed:  # every node follows every robot
            corners = shapely.get_coordinates(self.survey.region.polygon)
            to_corners = np.linalg.norm(self._sites[:, None] - corners, axis=-1)
            return float(max(spans.max(), to_corners.max()))
        farthest = max(
            np.linalg.norm(shapely.get_coordinates(cell) - position, axis=1).max()
            for cell, position in zip(self.cells.values(), self._sites, strict=True)
        )
        to_neighbours = spans[self._linked].max(initial=0)
        return float(max(to_neighbours, farthest + self.survey.limits.longest_step))

    @cached_property
    def hops(self) -> Ints:
        """The fewest hops (n, n) between any two nodes, in the order of `nodes`."""
        hops = shortest_path(self._linked, directed=False, unweighted=True)
        return np.minimum(hops, len(self.nodes)).astype(int)

    @cached_property
    def diameter(self) -> int:
        """The most hops between two nodes."""
        return int(self.hops.max())

    @cached_property
    def depths(self) -> dict[int, int]:
        """The hops from the most central node."""
        centre = np.argmin(self.hops.max(axis=1))
        return dict(zip(self.nodes, self.hops[centre].tolist(), strict=True))

    @cached_property
    def laplacian(self) -> Floats:
        """The graph's Laplacian matrix (n, n), in the order of `nodes`."""
        return np.diag(self._linked.sum(axis=1)) - self._linked.astype(float)
