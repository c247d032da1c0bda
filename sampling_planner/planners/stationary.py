"""The baseline of robots that stand still."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from sampling_planner.geometry.minimax import PLACING_EFFORT
from sampling_planner.geometry.packing import best_incenters
from sampling_planner.geometry.placement import assign
from sampling_planner.planners.survey import Survey
from sampling_planner.planners.timetable import NO_SAMPLES, Timetable


@dataclass(frozen=True)
class Stationary:
    """They stay at their `start`, or first drive to an `incenter` configuration."""

    survey: Survey
    stations: str
    scope = NO_SAMPLES

    def for_cell(self, cell: shapely.Geometry) -> Timetable:
        return self._timetable

    @cached_property
    def _timetable(self) -> Timetable:
        survey, stations = self.survey, self.survey.starts
        if self.stations == "incenter":
            stations = assign(
                survey.starts, best_incenters(survey.drivable, len(stations), PLACING_EFFORT)
            )
        return Timetable(survey, np.broadcast_to(stations, (survey.steps, *stations.shape)))
