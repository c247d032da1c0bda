"""Fits models to arrays, and kriges arrays. Nothing here reads or writes a file."""

import logging
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sampling_planner.api.array_input import as_moments, as_points, as_readings
from sampling_planner.api.fitting import fit_readings, kernels_to_try, variogram_bins
from sampling_planner.api.kriging import model_around, needs_time, ready_to_krige, warn_of_mismatch
from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.mission.model_file import describe_model, with_parameters
from sampling_planner.mission.model_section import with_guesses
from sampling_planner.mission.schema import ModelSection
from sampling_planner.mission.source import plain
from sampling_planner.mission.validation import validate_section
from sampling_planner.model.field import FieldModel
from sampling_planner.model.fitting.selection import Selection
from sampling_planner.model.kriging.local import Predictor
from sampling_planner.model.readings import Readings
from sampling_planner.model.sites import Sites
from sampling_planner.options import with_values
from sampling_planner.reporting.assessment import UNDETERMINED_MEAN, refitted
from sampling_planner.threads import ONE_THREAD

logger = logging.getLogger(__name__)

_BLOCK = Path("model")  # what messages call the keys, in the place of a file's name
_SAMPLES = "xy"  # and the samples
_ANYWHERE = Sites.at(np.zeros((1, 2)))


@dataclass(frozen=True, eq=False)
class Estimate:
    """The field at the points that were given to `Model.predict`.

    Attributes
    ----------
    mean
        The kriging mean. For points (..., 2) it has the shape (...).
    variance
        The variance of its error, in the same shape. It is that of the field itself, without the
        noise of a measurement. Add `Model.noise_variance` to get what gstat reports.
    """

    mean: Floats
    variance: Floats


class Model:
    """How a field varies, and how much a measurement errs. It holds no samples for `predict`.

    Get one from `Model.fit` or `Model.from_dict`. Lengths are in the unit of the coordinates,
    which must be planar, as metres are and degrees are not. Times are in seconds.
    """

    def __init__(self, keys: Mapping[str, Any] | str) -> None:
        """As `from_dict`."""
        self._keys = _plain_keys(keys)
        self._section = _checked(self._keys, size=1.0)
        if not self._section.learn:
            self._keys = self._section.model_dump(exclude_none=True)
        self._description = describe_model(model_around(self._section, _ANYWHERE))
        self._selection: Selection | None = None

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any] | str) -> Self:
        """The model that a mission's ``model`` block describes.

        With ``learn: true``, or for the block ``"auto"``, `predict` first fits the variance, the
        noise and the lengths to the samples that it is given, as the report of a run does.

        Raises
        ------
        InputError
            If a key is missing, unknown or wrong.
        """
        return cls(keys)

    @classmethod
    def fit(
        cls,
        xy: ArrayLike,
        values: ArrayLike,
        *,
        times: ArrayLike | None = None,
        kernel: str | None = None,
        outliers: str | None = None,
    ) -> Self:
        """The model with an unknown constant mean that `sampling_planner.fit` would find.

        Parameters
        ----------
        xy
            The samples' positions (n, 2).
        values
            Their measurements (n,). A sample with a NaN is left out, with a warning.
        times
            For a field that may change: when each was taken (n,), in seconds or as dates.
        kernel
            The name of the kernel in space. The default is the best in cross-validation.
        outliers
            ``"keep"`` or ``"drop"``. By default, spikes on a dense track are left out, and odd
            values among sparse samples are kept. Both are named in a warning.

        Raises
        ------
        InputError
            If an argument is wrong, or the samples are too few or all equal.
        """
        kernels = kernels_to_try(kernel, "kernel")
        readings = as_readings(xy, values, times, outliers, names_kept=True)
        selection = fit_readings(readings, kernels, _SAMPLES)
        model = cls(with_parameters(None, selection.best.model).model_dump(exclude_none=True))
        model._selection = selection
        return model

    def predict(
        self,
        xy: ArrayLike,
        values: ArrayLike,
        points: ArrayLike,
        *,
        times: ArrayLike | None = None,
        when: ArrayLike | date | None = None,
        outliers: str | None = None,
    ) -> Estimate:
        """Kriges the samples at the points: up to 3,000 exactly, and more in local neighbourhoods.

        The variance is that of the field itself. gstat's is larger by `noise_variance`.

        Parameters
        ----------
        xy, values, times, outliers
            The samples, as for `fit`. Positions may repeat.
        points
            Where to predict (..., 2): one point, a list of them, or a grid.
        when
            The time of the estimate, or one for each point. The default is that of the last sample.
            A model that does not change with time ignores it, and `times` too.

        Raises
        ------
        InputError
            If an argument is wrong, or there is no sample and the model's mean is unknown.
        """
        is_timed = needs_time(self._section)
        readings = as_readings(xy, values, times if is_timed else None, outliers, names_kept=False)
        targets = as_points(points)
        shape = targets.shape[:-1]
        if when is None or not is_timed:
            when = readings.times.max() if len(readings) else 0.0
        elif times is None and len(readings):
            raise InputError("times: missing. With `when`, say when each sample was taken.")
        sites = Sites(targets.reshape(-1, 2), as_moments(when, shape).ravel())
        if not len(sites):
            return Estimate(mean=np.empty(shape), variance=np.empty(shape))
        if len(readings):
            predictor = Predictor(self._field_for(readings), ready_to_krige(readings))
        else:
            predictor = Predictor(self._field_without_samples(sites), readings)
        mean, variance = predictor.predict(sites)
        return Estimate(mean=mean.reshape(shape), variance=variance.reshape(shape))

    def to_dict(self) -> dict[str, Any]:
        """Its keys, for `from_dict` or for a mission's ``model``. They suit JSON and YAML."""
        return deepcopy(self._keys)

    @property
    def variance(self) -> float:
        """That of the field, which is the partial sill. With ``learn``, it is the first guess."""
        return self._section.variance

    @property
    def noise_variance(self) -> float:
        """That of one measurement's error, which is the nugget. With ``learn``, the first guess."""
        return self._section.noise_variance

    @property
    def rmse(self) -> float | None:
        """After `fit`: the error in predicting samples that are left out. Otherwise None."""
        return self._selection.best.validation.rmse if self._selection else None

    @property
    def coverage(self) -> float | None:
        """After `fit`: the share of left-out samples in their 95% interval. Otherwise None."""
        return self._selection.best.validation.coverage if self._selection else None

    @property
    def variogram(self) -> list[tuple[int, float, float]] | None:
        """After `fit`: each bin's pairs, mean distance and semivariance. Otherwise None."""
        return variogram_bins(self._selection) if self._selection else None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._keys == other._keys

    def __repr__(self) -> str:
        if self._section.learn:
            return f"<Model: learned from the samples, with {self._section.space.kernel} in space>"
        validation = f"; leave-out RMSE {self.rmse:.4g}" if self._selection else ""
        return f"<Model: {self._description}{validation}>"

    def _field_for(self, readings: Readings) -> FieldModel:
        field = model_around(_checked(self._keys, readings.size or 1.0), readings.sites)
        if self._section.learn:
            field = _learned(field, readings)
        else:
            warn_of_mismatch(field, readings, _SAMPLES)
        terms = len(field.trend)
        if _has_unknown_mean(field) and np.linalg.matrix_rank(field.trend(readings.sites)) < terms:
            logger.warning("%s", UNDETERMINED_MEAN)
        return field

    def _field_without_samples(self, sites: Sites) -> FieldModel:
        field = model_around(self._section, sites)
        if _has_unknown_mean(field):
            raise InputError(
                "xy: holds no sample, and the model's mean is unknown. Give samples, or a number "
                "for the model's mean."
            )
        return field


def _plain_keys(keys: object) -> dict[str, Any]:
    if isinstance(keys, str) and keys == "auto":
        return {"learn": True}
    if not isinstance(keys, Mapping | Model):
        raise InputError(
            f"model: is of the type {type(keys).__name__}. Give a dict with the keys of a "
            "mission's model block."
        )
    block = plain(keys)
    if "model" in block:
        raise InputError('model: give only what is under the key model, as mission["model"].')
    return with_values(block)


def _checked(keys: dict[str, Any], size: float) -> ModelSection:
    """A model that is learned gets guesses for a site of that size."""
    complete = with_guesses(keys, size) if keys.get("learn") is True else keys
    return validate_section(ModelSection, complete, _BLOCK)


def _learned(guess: FieldModel, readings: Readings) -> FieldModel:
    try:
        with ONE_THREAD:
            return refitted(guess, readings)
    except InputError as error:
        logger.warning("The estimate rests on the first guess of the model: %s", error)
        return guess


def _has_unknown_mean(field: FieldModel) -> bool:
    return len(field.trend) > 0 and (field.prior is None or field.prior.is_flat)
