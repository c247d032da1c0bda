"""The tuned numbers of paths that keep a bound."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Covering:
    """A width is the spacing of endless straight lanes that just keep the bound."""

    # Paths aim at this share of the bound, since real readings fall between the planned ones.
    target: float = 0.97
    # A map rests on averages that are at least as dense, so it promises no more than the proof.
    readings_per_width: float = 4.0
    probes_per_width: float = 3.5  # enough to find each hole between the tracks
    # Where readings are far apart, the bound must hold however those of two lanes line up.
    sparse_share: float = 0.5  # of the length in which one counts
    drifts: tuple[float, ...] = (0.0, 0.013, 0.029, -0.019)
    most_readings: int = 40_000  # that count; a plan for more would take hours
    small_readings: int = 2_500  # for more than these, fewer patterns and rounds are tried


@dataclass(frozen=True)
class Laning:
    """Straight lanes, with detours to the places that they leave above the bound."""

    patterns: int = 3  # the quickest directions and bands, which are tried with each of these:
    stretches: tuple[float, ...] = (1.0, 0.92)  # of the width
    edges: tuple[float, ...] = (0.1, 0.22)  # in widths, from the edge to the outermost lane
    inset: float = 0.1  # in widths, from the edge to a lane's end
    # Of a battery's time. The rest is for the detours, and the next share is tried if it is not.
    battery_shares: tuple[float, ...] = (0.96, 0.85, 0.7)
    # An endurance is advised that lasts for so many ways to the farthest place, and these seconds.
    sortie_reaches: float = 3.2
    sortie_seconds: float = 30.0
    balancing_passes: int = 4
    mending_rounds: int = 30
    # A detour goes this share of the way to a peak, and more with the logarithm of its height.
    least_pull: float = 0.12
    pull_per_log: float = 0.4


@dataclass(frozen=True)
class Bending:
    """Paths descend their time, with a penalty on a high power of the variance."""

    corners_per_width: float = 2.0
    powers: tuple[float, ...] = (8, 12, 20, 30, 50, 80)  # a round for each
    iterations: int = 12  # in a round; the peaks move, and must be found anew
    reach_per_power: float = 4.0  # in widths: over the power, how far a corner moves in a round
    exchange: float = 0.2  # the share of time that it takes to lower the variance by a share
    stiffness: float = 1.0  # of the penalty on the variance
    fleet_power: float = 30.0  # of the norm of the robots' times, which stands for the longest
    battery_share: float = 0.98  # of a battery's time, beyond which a sortie is penalised
    battery_stiffness: float = 50.0
    radius_slack: float = 1.15  # turns are kept this much wider than they must be
    turn_stiffness: float = 20.0
    straight_widths: float = 0.003  # a corner that lies nearer to a straight line is dropped


COVERING = Covering()
LANING = Laning()
BENDING = Bending()
