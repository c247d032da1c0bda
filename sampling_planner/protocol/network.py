"""The layout of the static nodes, which each of them works out from the mission."""

from functools import cached_property

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.geometry.voronoi import nearest_site, voronoi_cells
from sampling_planner.planners.survey import Survey


class Network:
    """Nodes are numbered from 1. Two are neighbours if a robot can matter to both."""

    def __init__(self, survey: Survey, positions: Floats, sample_reach: float) -> None:
        self.positions = positions
        self.nodes = range(1, len(positions) + 1)
        self.cells = dict(zip(self.nodes, voronoi_cells(survey.region, positions), strict=True))
        self.sample_reach = sample_reach
        self.robot_reach = max(sample_reach + survey.limits.max_step, survey.limits.awareness)
        self._max_step = survey.limits.max_step
        cells = np.array(list(self.cells.values()))
        gaps = shapely.distance(cells[:, None], cells[None])
        self._linked = np.minimum(gaps, gaps.T) <= self.robot_reach + 16 * survey.region.tolerance
        np.fill_diagonal(self._linked, False)

    def neighbours(self, node: int) -> list[int]:
        return (np.flatnonzero(self._linked[node - 1]) + 1).tolist()

    def owners(self, points: Floats) -> Ints:
        """The node whose cell holds each of the points (..., 2)."""
        return nearest_site(self.positions, points) + 1

    def near(self, node: int, points: Floats, reach: float) -> Mask:
        """Which of the points (..., 2) are within reach of a node's cell."""
        return shapely.distance(self.cells[node], shapely.points(points)) <= reach

    @cached_property
    def needed_radio_range(self) -> float:
        """Enough for each node to reach its neighbours, and its robots after their move."""
        spans = np.linalg.norm(self.positions[:, None] - self.positions, axis=-1)
        farthest = max(
            np.linalg.norm(shapely.get_coordinates(cell) - position, axis=1).max()
            for cell, position in zip(self.cells.values(), self.positions, strict=True)
        )
        return float(max(spans[self._linked].max(initial=0), farthest + self._max_step))

    @cached_property
    def hops(self) -> Ints:
        """The fewest hops between any two nodes, indexed from 0."""
        hops = np.where(self._linked, 1, len(self.nodes))
        np.fill_diagonal(hops, 0)
        for via in range(len(hops)):
            hops = np.minimum(hops, hops[:, via, None] + hops[via])
        return hops

    @cached_property
    def laplacian(self) -> Floats:
        return np.diag(self._linked.sum(axis=1)) - self._linked.astype(float)
