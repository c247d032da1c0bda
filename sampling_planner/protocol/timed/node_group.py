"""A planner's `NodeGroup`, carried out by messages."""

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.link import Link, StepFailed, Wait
from sampling_planner.protocol.core.messages import Consensus

# A wait that ends a node's turn, and takes no time to speak of.
TURN_OVER_SECONDS = 1e-6


class LinkedNodeGroup:
    """The members of one plan, with their `cells` by number."""

    def __init__(self, link: Link, cells: dict[int, shapely.Geometry]) -> None:
        self.cells = list(cells.values())
        self._members = list(cells)
        self.index = self._members.index(link.node)
        self._link = link

    def share(self, values: Floats) -> Coroutine[list[Floats]]:
        """See `NodeGroup.share`. A node that plans alone sends nothing."""
        own = np.array(values, dtype=float).ravel()
        if len(self._members) == 1:
            return [own]
        parts = yield from self._link.tell_all(self._members, Consensus, values=own)
        return [part.values for part in parts]

    def breathe(self) -> Coroutine[None]:
        """See `NodeGroup.breathe`."""
        yield Wait(lambda: False, TURN_OVER_SECONDS)
        if self._link.is_void():
            raise StepFailed("a later plan has begun")
