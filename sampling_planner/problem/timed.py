"""What a mission asks that lasts a given time, and not a number of steps."""

from dataclasses import dataclass

# What a robot loses when it has to stop for a turn that is tighter than its radius.
TURN_SECONDS = 5.0
# A timed survey's `steps` are this many moments, evenly spread from its start to its end.
MOMENTS = 25


@dataclass(frozen=True)
class Timed:
    """Times are in seconds. The model's time is that since the start."""

    duration: float
    rate: float | None  # readings per second under way; None if robots stop for each sample
    measurement_time: float  # at each such stop
    return_home: bool
    battery_change: float  # the wait between two sorties that plans allow for
    keeps_spikes: bool  # among the readings under way
