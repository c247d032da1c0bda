"""The tuned numbers of the variance planners. `benchmarks/quality.py` shows what a change does."""

from dataclasses import dataclass
from typing import NamedTuple


class Stage(NamedTuple):
    """A descent. Between two, samples change hands and tiles find their nearest samples anew."""

    stiffness: float  # the weight of the rules of motion against the variance
    trials: int  # each costs a few rounds of messages


class EliminationRound(NamedTuple):
    """Some stages for each plan that is still in the running."""

    stages: tuple[Stage, ...]
    survivors: int


@dataclass(frozen=True)
class HorizonSearch:
    """Soft rules let samples flow to where they are needed, and stiff ones make a plan drivable."""

    min_horizon: int = 24  # steps, even if the field forgets sooner: it takes time to cross
    lane_openings: int = 11  # lawnmower patterns to start from, besides the greedy plan
    max_robots_on_lanes: int = 64  # each node lays the lanes out, which takes too long for more
    # Most starts can be told to be poor after a little work.
    elimination_rounds: tuple[EliminationRound, ...] = (
        EliminationRound((Stage(0.5, 12),), survivors=5),
        EliminationRound((Stage(1, 12), Stage(4, 14)), survivors=2),
        EliminationRound((Stage(4, 25), Stage(12, 25)), survivors=1),
        EliminationRound((Stage(30, 25), Stage(80, 30)), survivors=1),
    )
    # After a change of the cells or the model, and after a robot has drifted.
    refit: tuple[Stage, ...] = (Stage(4, 20), Stage(20, 20), Stage(80, 20))
    polish: tuple[Stage, ...] = (Stage(80, 12),)
    # The rest are in step limits.
    unheeded_drift: float = 0.03  # how far off its plan a robot may be
    broken_leg: float = 1.9  # from this length on, the rest of a trajectory is planned anew
    first_move: float = 0.05  # of a descent, before it knows the curvature
    max_move: float = 1.9  # in one stage; within two steps, a sample stays among the neighbours


@dataclass(frozen=True)
class HorizonTiles:
    """Small tiles are quick to invert, and need only samples from within a node's range."""

    max_samples: int = 20  # inside a tile
    max_points: int = 300  # of the quadrature, or three times that if there are few samples at all
    min_targets: int = 8  # places times moments; a smaller tile is not worth its matrix
    nearest_samples: int = 56  # that it is kriged from, which includes a rim around it


@dataclass(frozen=True)
class Prospecting:
    """For the rough gain of one more sample, which is asked for thousands of times in a plan."""

    nearest_samples: int = 28
    nearest_points: int = 160  # of the quadrature
    ways_tried: int = 6  # landmarks to which a robot's real way is found, round the obstacles
    # A robot sets out for a landmark when the best sample within its reach gains less than this
    # share of it. A plan that is going to be refined can afford to leave sooner.
    leave_in_a_rollout: float = 0.6
    leave_for_real: float = 0.25


SEARCH = HorizonSearch()
TILES = HorizonTiles()
PROSPECTING = Prospecting()
