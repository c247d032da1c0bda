"""From raw readings to the model that predicts them best."""

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, fields, replace

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.model.covariance.base import Covariance
from sampling_planner.model.covariance.kernels import KERNELS, Exponential
from sampling_planner.model.field import FieldModel
from sampling_planner.model.fitting.estimator import MIN_SAMPLES, Estimator
from sampling_planner.model.fitting.swing import Span, Swing, span_over_box
from sampling_planner.model.fitting.validation import LeaveOut, Validation
from sampling_planner.model.readings import Readings
from sampling_planner.model.trend import Term, Trend

# From rough to smooth. All have one parameter.
CANDIDATES = ("exponential", "spherical", "matern32", "matern52", "gaussian")


@dataclass(frozen=True)
class Candidate:
    """A fitted model, and how well it predicts samples that are left out."""

    model: FieldModel
    validation: Validation


@dataclass(frozen=True)
class Selection:
    """The candidates by their kernels' names."""

    readings: Readings  # as fitted
    candidates: dict[str, Candidate]
    buffer: float  # the median distance within which the validation left samples out
    kernel: str  # the name of the chosen one
    swings: dict[str, Swing]  # its own, and before it those of any with a better log score

    @property
    def best(self) -> Candidate:
        """The candidate with that kernel."""
        return self.candidates[self.kernel]


def averaged_along_tracks(readings: Readings) -> Readings:
    """Readings centimetres apart share their errors, and would pass for a noiseless field."""
    if not readings.lie_on_tracks:
        return readings
    averaged = readings.in_cells(min(float(np.median(readings.gaps)), readings.size / 100))
    return averaged if len(averaged) >= 5 * MIN_SAMPLES else readings


def check_can_fit(readings: Readings) -> None:
    """Raises InputError if the readings are too few, or all equal."""
    if len(readings.places) < MIN_SAMPLES:
        raise InputError(
            f"a model cannot be fitted to {len(readings.places)} distinct positions; it takes "
            f"{MIN_SAMPLES}. Add samples, or write the model yourself."
        )
    if np.ptp(readings.values) <= 1e-12 * np.abs(readings.values).max():
        raise InputError(
            f"all readings are {readings.values[0]:g}, so they say nothing about how the field "
            "varies. Check the sensor and the column, or write the model yourself."
        )


def select_model(raw: Readings, kernels: Sequence[str] = CANDIDATES) -> Selection:
    """With an unknown constant mean. The field changes with time if the sites' times show it."""
    check_can_fit(raw)
    readings = averaged_along_tracks(raw)
    guess = FieldModel(
        variance=1.0,
        noise_variance=0.1,
        space=Exponential(3 * readings.spacing),
        time=Exponential(_first_time_scale(readings)) if np.ptp(raw.times) else None,
        # Only for the rounding: the trend's constant takes up whatever is left.
        known_mean=float(readings.values.mean()),
        trend=Trend((Term("constant"),)),
    )
    if guess.time:
        # Which samples are neighbours depends on the scales, so a first fit settles those.
        estimator = Estimator(readings, guess)
        guess = estimator.fit(guess)
        if estimator.is_static(guess):
            timeless = replace(raw.sites, times=np.zeros(len(raw)))
            return select_model(replace(raw, sites=timeless), kernels)
    buffers = raw.gaps if raw.lie_on_tracks else np.zeros(1)
    estimator = Estimator(readings, guess)
    leave_out = LeaveOut(readings, guess, buffers)
    models = {name: estimator.fit(replace(guess, space=_starting_kernel(name))) for name in kernels}
    candidates = {name: Candidate(model, leave_out(model)) for name, model in models.items()}
    kernel, swings = _choose(candidates, readings, Span.of(raw.values))
    return Selection(readings, candidates, float(np.median(buffers)), kernel, swings)


def _choose(
    candidates: dict[str, Candidate], readings: Readings, read: Span
) -> tuple[str, dict[str, Swing]]:
    """The best log score among those whose maps stay near the readings, if any does.

    Validation sees only the places of samples, and a smooth kernel may go wild between them.
    """
    ranked = sorted(candidates, key=lambda name: candidates[name].validation.log_score)
    swings = {}
    for name in ranked:
        swings[name] = Swing(span_over_box(candidates[name].model, readings), read)
        if not swings[name].is_wide:
            return name, swings
    return ranked[0], {ranked[0]: swings[ranked[0]]}


def _starting_kernel(name: str) -> Covariance:
    """Its lengths are going to be fitted together, and any other parameter keeps its default."""
    kind = KERNELS[name]
    own = [field for field in fields(kind) if field.init]
    required = [f.name for f in own if f.default is MISSING and f.default_factory is MISSING]
    if not {field.name for field in own} & set(kind.lengths):
        raise InputError(
            f"the {name} kernel cannot be fitted, since it has no length. Name the parameters "
            'that are lengths in its class, as in lengths = ("scale",).'
        )
    others = sorted(set(required) - set(kind.lengths))
    if others:
        raise InputError(
            f"the {name} kernel cannot be fitted: only lengths are, and {' and '.join(others)} "
            "has no default."
        )
    return kind(**dict.fromkeys(required, 1.0))


def _first_time_scale(readings: Readings) -> float:
    """A few times what it takes to sample all places once."""
    rounds = len(readings) / len(readings.places)
    return 3 * float(np.ptp(readings.times)) / rounds
