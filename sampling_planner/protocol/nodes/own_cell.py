"""Where a node may move robots without any other node's word."""

from functools import cached_property

import shapely

from sampling_planner.geometry.region import Region
from sampling_planner.protocol.core.messages import RobotTrack
from sampling_planner.protocol.core.mission import NodeMission
from sampling_planner.protocol.core.network import Network

# In the region's tolerances: a cell's edge this close to the shore is no border to another cell.
SHORE_SLACK = 100


class OwnCell:
    """Robots keep half the separation from its border, so those of two cells never meet."""

    def __init__(self, mission: NodeMission, node: int) -> None:
        self._whole = mission.network
        self._survey = mission.survey
        self._node = node
        self._cell = mission.network.cells[node]

    @cached_property
    def network(self) -> Network:
        """A network of this node alone."""
        return self._whole.without(frozenset(self._whole.nodes) - {self._node})

    @cached_property
    def region(self) -> Region | None:
        """The largest piece that robots may drive in."""
        pieces = shapely.get_parts(self._cell & self._survey.drivable.polygon)
        pieces = pieces[shapely.area(pieces) > 0]
        return Region(max(pieces, key=shapely.area)) if len(pieces) else None

    def has_room_for(self, track: RobotTrack) -> bool:
        """Whether a robot stands in the cell, and far enough from its borders."""
        if self.region is None or not self.region.contains(track.position):
            return False
        shore = self._survey.region.polygon.boundary.buffer(self.region.tolerance * SHORE_SLACK)
        gap = shapely.Point(track.position).distance(self._cell.boundary - shore)
        # The gap is NaN for a cell with no border to another.
        return not gap < self._survey.limits.min_separation / 2
