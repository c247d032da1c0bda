"""The tuned numbers of the planners of tours. `benchmarks/cover.py` shows what a change does."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Tiles:
    """The variance is found a tile at a time, so the cost grows in proportion to the stops."""

    samples: int = 340  # that a tile is kriged from
    samples_in_a_proof: int = 510  # more, so that it is not looser than the design assumed
    core: int = 130  # of those, how many may be inside it; the rest are a rim around it


class Sharpening(NamedTuple):
    """A round of lowering the highest peaks of the variance."""

    power: float
    reach: float  # how far a stop may move, in probe spacings
    remaining: float  # the share of the peak that tends to be left after all later rounds


@dataclass(frozen=True)
class Relaxing:
    """Stops descend a power of the variance: a low one spreads them, a high one levels peaks."""

    target: float = 0.995  # designs aim at this share of the bound, which leaves the proof room
    probes_per_spacing: float = 3.5  # enough to find each hole between the stops
    probes_per_half_distance: float = 2.5  # and to follow the kernel, if that costs little more
    few_stops: int = 150  # a lattice may fit so few badly, so several starts are tried
    scouting_iterations: int = 8  # to choose among starts
    settling_power: float = 8
    settling_iterations: int = 40
    reach_in_lanes: float = 0.6  # probe spacings; farther, and the travel saved would come back
    mean_iterations: int = 150  # when the mean is the objective
    sharpening_iterations: int = 10  # in each round; the peaks move, and must be found anew
    sharpening: tuple[Sharpening, ...] = (
        Sharpening(15, 0.1, 0.87),
        Sharpening(20, 0.06, 0.92),
        Sharpening(30, 0.04, 0.95),
        Sharpening(40, 0.03, 0.96),
        Sharpening(60, 0.02, 0.975),
        Sharpening(80, 0.015, 0.985),
        Sharpening(100, 0.01, 0.995),
        Sharpening(150, 0.007, 1.0),
    )
    caution: float = 2.2  # a design is given up if even `remaining` to this power would not do


@dataclass(frozen=True)
class Sizing:
    """The search for the number of stops, as a scale on what a lattice would need."""

    max_trials: int = 6
    headroom: float = 0.015  # each trial aims so far below the target, and above a failed scale
    max_change: tuple[float, float] = (0.6, 1.5)  # of the scale, from one trial to the next
    min_steepness: float = 0.3  # of the log variance by the log count; noise can flatten it
    # A trial of a large design takes minutes. So it starts higher, and needs more to gain.
    large_start: float = 1.02
    large_min_saving: float = 0.06
    min_saving: float = 0.02  # and that again for every so many stops tried so far:
    stops_per_saving: int = 200


@dataclass(frozen=True)
class Climbing:
    """From the high probes up to the peaks of the variance. Lengths are in probe spacings."""

    start_share: float = 0.55  # of a high value; lower probes have no peak that matters nearby
    high_quantile: float = 0.98  # that value, so that one spike does not hide all other peaks
    strides: int = 4
    first_stride: float = 0.35
    after_a_rise: float = 0.8  # factors on the stride
    after_a_fall: float = 0.35
    same_peak: float = 0.3  # those in one cell of this size count once


@dataclass(frozen=True)
class Budgeting:
    """The search for the number of stops that fits a time budget."""

    max_trials: int = 12
    enough_trials: int = 4  # once any design fits
    well_used: float = 0.96  # a share of the budget at which it is content
    aim: float = 0.985
    stops_exponent: float = 1.3  # time grows more slowly than the stops, as the legs get shorter
    travel_factor: float = 1.1  # a tour of n stops in an area A is about this times sqrt(n A)
    repeat_options: int = 14  # the first so many of the lattice's repeats are tried


@dataclass(frozen=True)
class Routing:
    """PyVRP's iterations are counted and not timed, so that a plan can be repeated."""

    max_at_once: int = 1_500  # stops; the solver holds every distance, so more are routed in parts
    max_sorties: int = 2_000
    max_legs_tested: int = 100_000  # against the obstacles, for the lengths of the ways
    ticks: float = 1e7  # the solver's whole numbers in a tour
    iterations_per_stop: int = 20
    max_iterations: int = 3_000
    # Balancing charges extra for time beyond a share of the mean, so that all end together.
    balancing_rounds: int = 4
    balancing_iterations: int = 1_000
    shift_share: float = 0.997
    overtime_cost: int = 8


TILES = Tiles()
RELAXING = Relaxing()
SIZING = Sizing()
CLIMBING = Climbing()
BUDGETING = Budgeting()
ROUTING = Routing()
