"""The tuned numbers of the variance planners. `benchmarks/quality.py` shows what a change does."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple


@dataclass(frozen=True)
class HorizonTiles:
    """Small tiles are quick to invert, and need only samples from within a node's range."""

    max_samples: int = 20  # inside a tile
    max_points: int = 300  # of the quadrature, or three times that if there are few samples at all
    min_targets: int = 8  # places times moments; a smaller tile is not worth its matrix
    nearest_samples: int = 56  # that it is kriged from, which includes a rim around it


TILES = HorizonTiles()
# The work on a tile grows with the cube of its samples, and most stages need only the direction.
ROUGH_TILES = HorizonTiles(max_samples=18, nearest_samples=38)


class Stage(NamedTuple):
    """A descent. Between two, tiles find their nearest samples anew, and cells swap their plans."""

    stiffness: float  # the weight of the rules of motion against the variance
    trials: int
    detail: float  # the share of the usual points at which the variance is judged
    tiles: HorizonTiles = ROUGH_TILES
    reorders: bool = False  # whether a whole plan first gets the order with the shortest legs


_reordering = partial(Stage, reorders=True)
# At which a plan is first sized up.
FIRST_LOOK = Stage(0, 0, 0.4)


class EliminationRound(NamedTuple):
    """Some stages for each plan that is still in the running."""

    stages: tuple[Stage, ...]
    survivors: int


@dataclass(frozen=True)
class Effort:
    """Soft rules let samples flow to where they are needed, and stiff ones make a plan drivable."""

    lane_openings: int  # lawnmower patterns to start from, besides the greedy plans
    greedy_plans: int
    # Most starts can be told to be poor after a little work.
    soft_rounds: tuple[EliminationRound, ...]
    # A plan that is being driven also enters here, since the soft stages may undo a good one.
    stiff_rounds: tuple[EliminationRound, ...]
    polish: tuple[Stage, ...]  # after a robot has fallen behind
    scattered_plans: int = 0  # only for a whole site
    quick_lanes: bool = False  # whether fewer patterns are rated


WHOLE_SITE = Effort(
    lane_openings=6,
    greedy_plans=3,
    scattered_plans=3,
    soft_rounds=(
        EliminationRound(
            (Stage(0.03, 7, 0.4), _reordering(0.3, 7, 0.5), _reordering(1.5, 8, 0.4)), survivors=5
        ),
        EliminationRound(
            (_reordering(0.1, 8, 0.5), _reordering(1, 10, 0.4), _reordering(4, 12, 0.6)),
            survivors=3,
        ),
    ),
    stiff_rounds=(
        EliminationRound((Stage(6, 14, 0.5), Stage(20, 16, 0.8)), survivors=1),
        EliminationRound((Stage(40, 20, 1.0, TILES), Stage(120, 25, 1.0, TILES)), survivors=1),
    ),
    polish=(Stage(120, 12, 1.0, TILES),),
)
# Where the order of the samples matters, very soft stages would only tangle the trajectories.
WHOLE_CHANGING_SITE = replace(
    WHOLE_SITE,
    lane_openings=8,
    scattered_plans=0,
    soft_rounds=(
        EliminationRound((Stage(0.5, 12, 0.4),), survivors=5),
        EliminationRound((Stage(1, 12, 0.5), Stage(4, 14, 0.4)), survivors=2),
    ),
)
# News crosses a cell's border only between two stages, so these have more and shorter ones.
CELLS = Effort(
    lane_openings=6,
    greedy_plans=3,
    soft_rounds=(
        EliminationRound((Stage(0.3, 8, 0.4), Stage(1, 8, 0.5)), survivors=4),
        EliminationRound((Stage(0.3, 8, 0.5), Stage(1, 8, 0.4), Stage(3, 10, 0.6)), survivors=2),
    ),
    stiff_rounds=(
        EliminationRound((Stage(4, 12, 0.5), Stage(8, 12, 0.7), Stage(16, 12, 0.8)), survivors=1),
        EliminationRound(
            (
                Stage(16, 14, 0.9, TILES),
                Stage(30, 14, 0.8, TILES),
                Stage(50, 14, 1.0, TILES),
                Stage(80, 12, 1.0, TILES),
                Stage(120, 6, 1.0, TILES),
            ),
            survivors=1,
        ),
    ),
    polish=(Stage(120, 10, 1.0, TILES),),
)
# A changing field has to be visited again and again, so the start of a search matters less.
CHANGING_CELLS = Effort(
    lane_openings=3,
    quick_lanes=True,
    greedy_plans=1,
    soft_rounds=(
        EliminationRound((Stage(0.5, 7, 0.4),), survivors=3),
        EliminationRound((Stage(0.5, 7, 0.5), Stage(2, 7, 0.6)), survivors=1),
    ),
    stiff_rounds=(
        EliminationRound((Stage(3, 8, 0.5), Stage(6, 8, 0.7)), survivors=1),
        EliminationRound(
            (Stage(8, 10, 0.9), Stage(20, 10, 0.8), Stage(40, 10, 1.0), Stage(80, 10, 1.0)),
            survivors=1,
        ),
    ),
    polish=(Stage(80, 10, 1.0),),
)


@dataclass(frozen=True)
class HorizonSearch:
    """When the nodes search, and how they divide the work."""

    min_horizon: int = 24  # steps, even if the field forgets sooner: it takes time to cross
    unplanned_share: float = 0.2  # of the horizon, which passes before a plan is lengthened
    max_robots_on_lanes: int = 64  # one node lays out all their lanes, too slowly for more
    # So few nodes, if all are neighbours, divide the starts of a search among them and not the
    # ground. With more samples, one node would take too long over the last plan.
    max_whole_site_nodes: int = 6
    max_whole_site_samples: int = 600
    # A greedy plan grows by some steps at a time. Each time costs a sum over all nodes.
    min_rollout_steps: int = 2
    max_rollout_sums: int = 12
    rollout_detail: float = 0.5  # as for a stage
    # A node also moves the samples in a rim around its cell, for itself. In half distances:
    moved_rim: float = 0.6
    felt_rim: float = 2.5  # the ground beyond those that counts
    # The rest are in step limits.
    unheeded_drift: float = 0.1  # how far behind its plan a robot may be
    broken_leg: float = 1.9  # from this length on, the rest of a trajectory is planned anew
    first_move: float = 0.05  # of a descent, before it knows the curvature
    max_move: float = 1.9  # in one stage; within two steps, a sample stays among the neighbours


@dataclass(frozen=True)
class Prospecting:
    """For the rough gain of one more sample, which is asked for thousands of times in a plan."""

    nearest_samples: int = 28
    nearest_points: int = 160  # of the quadrature
    ways_tried: int = 6  # landmarks to which a robot's real way is found, round the obstacles
    # A robot sets out for a landmark when the best sample within its reach gains less than this
    # share of it. A plan that is going to be refined can afford to leave sooner.
    leave_in_a_rollout: tuple[float, ...] = (0.6, 0.8, 0.4, 0.7)  # one for each greedy plan
    leave_for_real: float = 0.25


SEARCH = HorizonSearch()
PROSPECTING = Prospecting()
