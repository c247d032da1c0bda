"""The tuned numbers of the path planner. `benchmarks/timed.py` shows what a change does.

A *gap* is the distance between lanes that would just cover the region in the time. A *leg* is the
usual distance between two control points of a path.
"""

from dataclasses import dataclass
from typing import NamedTuple

from sampling_planner.planners.variance.tuning import HorizonTiles


@dataclass(frozen=True)
class Fineness:
    """How finely paths and the ground are seen. The cost is in proportion to sites and probes."""

    legs_per_gap: float = 2.0  # enough for the turn from one lane into the next
    legs_per_sortie: float = 8.0  # at least, so that a short one can still bend
    leg_radii: float = 1.4  # at least
    sites_per_half_distance: float = 1.25  # at least; farther apart, they are no line any more
    probes_per_site: float = 1.2  # along each axis
    judging: float = 1.5  # finished routes are compared this much more finely
    weight_power: float = 0.4  # paths crowd with about this power of the ground's weight
    remembered_half_times: float = 2.0  # a changing field has to be covered again after so many
    # In the whole region. Beyond them, the kernel is stretched to suit a coarser view.
    max_sites: int = 6_000
    max_probes: int = 30_000


class Heat(NamedTuple):
    """Some rounds for each draft that is still in the running, and one more to compare them."""

    rounds: int
    trials: int  # of a node's descent in each round
    survivors: int


class Effort(NamedTuple):
    """How hard a search tries. Most guesses can be told to be poor after a little work."""

    tours: int  # first guesses, besides the routes that the robots have
    heats: tuple[Heat, ...]
    # Whether it seeks the best lanes and improves them too. Else any lanes serve as a yardstick.
    races_lanes: bool


THOROUGH = Effort(
    tours=4,
    heats=(
        Heat(rounds=2, trials=10, survivors=3),
        Heat(rounds=2, trials=15, survivors=1),
        Heat(rounds=5, trials=20, survivors=1),
    ),
    races_lanes=True,
)
QUICK = Effort(
    tours=1,
    heats=(Heat(rounds=1, trials=10, survivors=1), Heat(rounds=4, trials=12, survivors=1)),
    races_lanes=False,
)


@dataclass(frozen=True)
class Search:
    """Lengths are in legs."""

    tours_of_many_stops: int = 2  # at most; long tours differ less by chance, and cost more
    halo: float = 2.0  # beyond its cell, a node moves the points that others will settle
    felt: float = 2.0  # beyond those, it counts the variance
    heard: float = 4.0  # and beyond that, the sites
    first_move: float = 0.05  # of a descent, before it knows the curvature
    reach: float = 1.2  # of a point in one descent
    short_leg: float = 0.4  # such a leg loses one of its ends between two rounds
    long_leg: float = 1.7  # and such a one is halved
    usable_spare_share: float = 0.05  # of a sortie; a draft gets no credit for more spare time
    # The plan is reviewed at these shares of the duration, if the model is being learned.
    reviews: tuple[float, ...] = (0.2, 0.5)
    learning_samples: int = 150  # of a node, whose matrix is decomposed for every model on trial


@dataclass(frozen=True)
class Guessing:
    """Tours through stops that are spread evenly over the ground that is left."""

    max_stops: int = 600  # the routing takes their square
    # A guess that is shorter than this share of its budget meanders, by up to this factor.
    short_share: float = 0.8
    max_meander: float = 5.0
    probes_per_stop: int = 12
    few_stops: int = 30  # fewer get no fewer probes
    max_resizing: float = 2.5  # of their number, after a trial tour
    spreading_passes: int = 8
    length_shares: tuple[float, ...] = (1.05, 1.15, 0.97)  # of the budget; refining cuts corners
    sizing_iterations: int = 3  # of the solver, to find how many stops there is time for
    iterations: int = 60
    work_between_breaths: int = 9_000  # iterations times stops
    neighbours: int = 15  # that the solver tries each stop beside
    ticks: int = 100_000  # in the longest budget, since the solver counts in whole numbers
    overtime_cost: int = 3
    longest_share: float = 1.4  # of its budget; refining could not draw a longer tour in


@dataclass(frozen=True)
class Rules:
    """The weights are beside a value of about 1 for each leg of path. Lengths are in legs."""

    first_price: float = 1.0  # of a leg's length
    price_step: float = 25.0  # times the share by which a sortie is too long
    max_price_step: float = 1.0  # in a round, since a first guess may be far off
    evenness: float = 0.3
    turning: float = 20.0
    keeping_clear: float = 40.0
    step_limit: float = 60.0
    # Penalties are soft, so they begin this much before the real limits.
    radius_slack: float = 1.2
    separation_slack: float = 1.25
    step_slack: float = 0.96
    clearance: float = 0.12  # from the boundary
    meeting_seconds: float = 10.0  # a robot claims about so much of its path ahead
    waiting_seconds: float = 5.0  # what a meeting is likely to cost


# A descent needs only the slopes to be about right, so its tiles see fewer sites.
DESCENT_TILES = HorizonTiles(max_samples=16, nearest_samples=36)
JUDGING_TILES = HorizonTiles(max_samples=24, nearest_samples=90)
FINENESS = Fineness()
SEARCH = Search()
GUESSING = Guessing()
RULES = Rules()
