"""The outliers among a run's readings. samples.csv keeps them all."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sampling_planner.io.runs.logs import Rows, points_of
from sampling_planner.model.outliers.notice import outlier_notice
from sampling_planner.model.outliers.screening import Outliers, screen, screen_sparse
from sampling_planner.model.readings import Readings
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.reporting.assessment import readings_of
from sampling_planner.reporting.timed.remarks import clock

_OPTION = "`sampling-planner map samples.csv --outliers {}`"


@dataclass(frozen=True)
class Screened:
    """The readings that the maps rest on, and the outliers that were found among all."""

    used: Readings
    outliers: Outliers
    notice: str | None

    @classmethod
    def of(
        cls, readings: Readings, outliers: Outliers, place: Callable[[int, int], str]
    ) -> "Screened":
        """`place` names the readings from one row to another."""
        notice = outlier_notice(outliers, len(readings), place, _OPTION) if len(outliers) else None
        return cls(readings[outliers.kept(len(readings))], outliers, notice)


def screen_samples(survey: Survey, samples: list[Sample]) -> Screened:
    """Samples for which robots stop are sparse, so odd ones are named and kept."""
    readings = _as_modelled(survey, readings_of(samples))
    outliers = screen_sparse(readings)

    def place(first: int, last: int) -> str:
        return " and ".join(
            f"sample {sample.step} of robot {sample.robot}" for sample in samples[first : last + 1]
        )

    return Screened.of(readings, outliers, place)


def screen_logs(survey: Survey, readings: Rows) -> tuple[Rows, Screened]:
    """Of a timed run. Also returns the readings that are used, in their own order."""
    assert survey.timed is not None
    by_track = np.argsort(readings["robot"], kind="stable")
    rows = readings[by_track]
    own = _as_modelled(survey, Readings.of(points_of(rows), rows["time"], rows["value"]))
    if survey.timed.rate:
        outliers = screen(own, "keep" if survey.timed.keeps_spikes else None)
    else:
        outliers = screen_sparse(own)

    def place(first: int, _: int) -> str:
        return f"robot {rows['robot'][first]}'s log at {clock(rows['time'][first])}"

    used = np.sort(by_track[outliers.kept(len(rows))])
    return readings[used], Screened.of(own, outliers, place)


def _as_modelled(survey: Survey, readings: Readings) -> Readings:
    """Without their times, unless the field changes."""
    if survey.model.time:
        return readings
    return Readings.of(readings.points, np.zeros(len(readings)), readings.values)
