"""When each robot must be home, where the starts lie so close that parked robots bar the way."""

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.distances import distances
from sampling_planner.geometry.region import Region
from sampling_planner.problem.limits import FleetLimits

# In separations: no robot gets between two that are parked nearer to each other than this.
PASSAGE_SEPARATIONS = 2.5
# A robot docks this many seconds, and the time for this many separations, after one behind it.
INTERVAL_SECONDS = 2.0
INTERVAL_SEPARATIONS = 1.5
# It may be held up on the way in by each of its first few neighbours, for about so long.
HOLD_UP_SECONDS = 2.0
MAX_HOLD_UPS = 2
# Of the duration. However crowded the dock is, most of the time is for the survey.
MAX_LEAD_SHARE = 0.25


def docking_leads(starts: Floats, region: Region, limits: FleetLimits, duration: float) -> Floats:
    """The seconds (n,) by which each robot is to be home early.

    Robots come from the region's middle, so of two neighbours the farther one docks first.
    """
    separation = limits.min_separation
    are_neighbours = distances(starts, starts) < PASSAGE_SEPARATIONS * separation
    np.fill_diagonal(are_neighbours, False)
    # A mere pair can get round each other.
    is_hemmed_in = are_neighbours.sum(axis=1) > 1
    are_neighbours &= is_hemmed_in | is_hemmed_in[:, None]
    depths = np.hypot(*(starts - region.polygon.centroid.coords[0]).T)
    front_to_back = np.argsort(depths, kind="stable")
    leads = np.zeros(len(starts))
    for rank, robot in enumerate(front_to_back):
        in_front = front_to_back[:rank]
        in_its_way = in_front[are_neighbours[robot, in_front]]
        if len(in_its_way):
            clearing = INTERVAL_SEPARATIONS * separation / limits.robots[robot].travel_speed
            leads[robot] = leads[in_its_way].max() + INTERVAL_SECONDS + clearing
    leads += HOLD_UP_SECONDS * np.minimum(are_neighbours.sum(axis=1), MAX_HOLD_UPS)
    longest = MAX_LEAD_SHARE * duration
    return leads * (longest / max(leads.max(), longest))
