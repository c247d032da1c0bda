"""The planners that a mission can name."""

from sampling_planner.planners.baselines.entries import LawnmowerEntry, StationaryEntry
from sampling_planner.planners.entropy.entries import EntropyEntry
from sampling_planner.planners.interface import Planner
from sampling_planner.planners.multicircumcenter.entries import (
    CircumcenterEntry,
    IncenterEntry,
    MulticircumcenterEntry,
)
from sampling_planner.planners.tours.entries import (
    CertifiedCoverEntry,
    DiskCoverEntry,
    GreedyEntropyEntry,
    GreedyMutualInformationEntry,
)
from sampling_planner.planners.variance.entries import AverageVarianceEntry, BroadcastEntry
from sampling_planner.plugins import Registry

DEFAULT_PLANNER = "average_variance"

BUILT_IN: dict[str, type[Planner]] = {
    "certified_cover": CertifiedCoverEntry,
    "disk_cover": DiskCoverEntry,
    "greedy_entropy": GreedyEntropyEntry,
    "greedy_mutual_information": GreedyMutualInformationEntry,
    "average_variance": AverageVarianceEntry,
    "broadcast": BroadcastEntry,
    "entropy": EntropyEntry,
    "multicircumcenter": MulticircumcenterEntry,
    "circumcenter": CircumcenterEntry,
    "incenter": IncenterEntry,
    "lawnmower": LawnmowerEntry,
    "stationary": StationaryEntry,
}
PLANNERS: Registry[Planner] = Registry("sampling_planner.planners", Planner, BUILT_IN)
