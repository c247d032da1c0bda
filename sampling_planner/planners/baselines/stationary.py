"""The baseline of robots that stand still."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.incenters import best_incenters
from sampling_planner.geometry.minimax import PLACING_EFFORT
from sampling_planner.geometry.placement import assign
from sampling_planner.planners.baselines.timetable import Timetable


@dataclass(frozen=True)
class Stationary(Timetable):
    """They stay at their `start`, or first drive to an `incenter` configuration."""

    stations: str

    def lay_out(self) -> Floats:
        survey = self.survey
        stations = survey.starts
        if self.stations == "incenter":
            spread = best_incenters(survey.drivable, len(stations), PLACING_EFFORT)
            stations = assign(survey.starts, spread)
        return np.broadcast_to(stations, (survey.steps, *stations.shape))
