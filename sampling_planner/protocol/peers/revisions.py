"""The operator's updates, as a robot that plans for itself takes them in."""

import logging
from dataclasses import replace

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.geometry.region import Region
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import MissionUpdate
from sampling_planner.protocol.core.updates import merge, updated

logger = logging.getLogger(__name__)


class Revisions:
    """An update counts only once the crew has adopted it, so that all plan for the same survey."""

    def __init__(self, survey: Survey, robot: int) -> None:
        self.number = 0
        self.survey = survey  # as of that revision
        self._original = survey
        self._robot = robot
        self._update = MissionUpdate()  # all changes up to that revision
        self._requests: list[MissionUpdate] = []

    def request(self, update: MissionUpdate) -> None:
        """Holds an operator's update until the next crew forms."""
        self._requests.append(update)

    def propose(self) -> tuple[int, MissionUpdate]:
        """The revision for the crew, with the requests that make sense, and all its changes."""
        update = self._update
        for request in self._requests:
            try:
                updated(self._original, request)
                update = merge(update, request)
            except InputError as error:
                logger.warning("robot %d refuses an update: %s", self._robot, error)
        self._requests.clear()
        is_new = update is not self._update
        return self.number + 1 if is_new else self.number, update

    def adopt(self, number: int, update: MissionUpdate) -> None:
        """Takes on a later revision, which the crew has agreed on."""
        self.number = number
        self._update = update
        self.survey = updated(self._original, update)

    def driving_survey(self, before: Survey, position: Floats) -> Survey:
        """The latest survey. For a robot outside it, the region is joined to the one `before`."""
        if self.survey.drivable.contains(position):
            return self.survey
        joined = self.survey.region.polygon | before.region.polygon
        if joined.geom_type != "Polygon":
            joined |= self._original.region.polygon
        if joined.geom_type != "Polygon":
            return before
        return replace(self.survey, region=Region(joined))
