"""The figures of a map that is made block by block."""

from dataclasses import dataclass, field

from sampling_planner.arrays import Floats, Mask
from sampling_planner.model.fitting.swing import Span


@dataclass
class MapTally:
    """Over all cells or points so far."""

    count: int = 0
    max_variance: float = 0.0
    sampled: Span = field(default_factory=Span)  # of the mean, within the sampled area
    extrapolated: Span = field(default_factory=Span)  # and beyond it
    _total_variance: float = 0.0
    _extrapolated_count: int = 0

    def add(self, mean: Floats, variance: Floats, is_extrapolated: Mask) -> None:
        """Takes in some more (n,)."""
        self.count += len(mean)
        self.max_variance = float(variance.max(initial=self.max_variance))
        self.sampled |= Span.of(mean[~is_extrapolated])
        self.extrapolated |= Span.of(mean[is_extrapolated])
        self._total_variance += float(variance.sum())
        self._extrapolated_count += int(is_extrapolated.sum())

    @property
    def mean_variance(self) -> float:
        """There must be at least one."""
        return self._total_variance / self.count

    @property
    def extrapolated_share(self) -> float:
        """From 0 to 1."""
        return self._extrapolated_count / self.count
