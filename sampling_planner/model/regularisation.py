"""The small numbers that keep kriging solvable. All are in units of the field's variance."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NoiseFloors:
    """The least noise to reckon with. Without any, two samples at one place make K singular."""

    # Any matrix gets the first of these with which it can be factored, so a map stays exact.
    to_factor: tuple[float, ...] = (1e-10, 1e-8, 1e-6)
    # Below this, rounding would outweigh what a new sample gains.
    planning: float = 1e-6
    # For the mean of many repeats at one stop, so that a proof's rounding stays within its slack.
    repeated: float = 1e-8
    # The horizon's gradient goes with the square of K's inverse, which rounding spoils sooner.
    horizon: float = 1e-5
    # For covariances in single precision, whose rounding must stay far below it.
    single_precision: float = 1e-4


@dataclass(frozen=True)
class CoefficientPrecisions:
    """Priors for the coefficients of a mean that is not known."""

    # No knowledge at all, as a guarantee has to assume.
    flat: float = 1e-10
    # For planning, and for maps while too few samples determine them. It keeps variances moderate.
    wide: float = 1e-2


NOISE_FLOOR = NoiseFloors()
COEFFICIENT_PRECISION = CoefficientPrecisions()
