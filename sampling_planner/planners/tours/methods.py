"""The planners that choose all stops beforehand, and then route them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.planners.tours import baselines, certified
from sampling_planner.planners.tours.disk import check_size, disk_cover
from sampling_planner.planners.tours.feasibility import sized_lattices
from sampling_planner.planners.tours.lattice import ASPECTS, REPEATS, Lattice, stops_by_zone
from sampling_planner.planners.tours.probes import Probes
from sampling_planner.planners.tours.proof import Proof, prove
from sampling_planner.planners.tours.repair import repaired
from sampling_planner.planners.tours.routing import share_out
from sampling_planner.planners.tours.tours import Tours
from sampling_planner.planners.tours.tuning import BUDGETING
from sampling_planner.problem.tour_task import Design, TourTask


class Plan(NamedTuple):
    """Tours, and what is proven of the variance that they leave."""

    tours: Tours
    proof: Proof


@dataclass(frozen=True)
class TourMethod(ABC):
    """A planner with its task and its options."""

    task: TourTask

    @abstractmethod
    def plan(self) -> Plan:
        """Raises InputError if the task cannot be done, with what would work."""

    @abstractmethod
    def check(self) -> None:
        """Raises as `plan` would, for what can be told in a moment."""


@dataclass(frozen=True)
class PublishedDisks(TourMethod):
    """DiskCover, with disks whose radii are in the ratio `alpha`."""

    alpha: float

    def check(self) -> None:
        check_size(self.task, self.alpha)

    def plan(self) -> Plan:
        task = self.task
        design = disk_cover(task, self.alpha).design
        proof = prove(task, design)
        if not proof.holds:
            # The paper's argument knows no trend.
            spacing = float(np.sqrt(task.survey.region.area / len(design))) / 2
            design, proof = repaired(task, design, Probes.over(task, [spacing] * len(task.zones)))
        return Plan(share_out(task, design, np.arange(len(design))), proof)


@dataclass(frozen=True)
class Optimising(TourMethod):
    """For a bound, for a number of sensors, or for a time."""

    max_stops = certified.MAX_STOPS

    @abstractmethod
    def within_bound(self) -> tuple[Design, Proof]:
        """A design that keeps the task's bounds."""

    @abstractmethod
    def with_count(self, count: int, repeats: int) -> Design:
        """A design with so many stops, and so many measurements at each."""

    def check(self) -> None:
        task = self.task
        if task.has_bound:
            sized_lattices(task, self.max_stops, (1.0,))
        elif (task.samples or self._affordable(1)) > self.max_stops:
            raise InputError(f"that is more than {self.max_stops:,} stops, this planner's limit.")

    def plan(self) -> Plan:
        self.check()
        task = self.task
        if task.has_bound:
            design, proof = self.within_bound()
            return Plan(share_out(task, design), proof)
        tours = (
            share_out(task, self.with_count(task.samples, 1)) if task.samples else self._in_time()
        )
        return Plan(tours, prove(task, tours.design))

    def _affordable(self, repeats: int) -> int:
        """The stops that fit the time budget. Their travel grows with the root of the count."""
        task = self.task
        assert task.time_budget is not None
        travel = BUDGETING.travel_factor * np.sqrt(task.survey.region.area)
        travel /= task.survey.limits.mean_speed
        stay = repeats * max(task.measurement_time, 1e-9)
        seconds = task.time_budget * len(task.survey.starts)
        root = 2 * seconds / (travel + np.sqrt(travel**2 + 4 * stay * seconds))
        return max(int(root**2), 1)

    def _best_repeats(self) -> int:
        """The measurements at each stop with which an affordable lattice leaves the least."""
        task = self.task
        if not task.measurement_time:
            return 1

        def variance(repeats: int) -> float:
            lattice = Lattice(1.0, 1.0, repeats)
            count = self._affordable(repeats)
            return lattice.with_count(task.survey.region.polygon, count).variance(task)

        return min(REPEATS[: BUDGETING.repeat_options], key=variance)

    def _in_time(self) -> Tours:
        task = self.task
        assert task.time_budget is not None
        repeats = self._best_repeats()
        count = self._affordable(repeats)
        too_many = self.max_stops + 1
        best = None
        for trial in range(1, BUDGETING.max_trials + 1):
            tours = share_out(task, self.with_count(count, repeats))
            used = max(*tours.seconds(task), 1e-9) / task.time_budget
            if used <= 1:
                best = tours
                fitted = count
            else:
                too_many = count
            wanted = int(count * (BUDGETING.aim / used) ** BUDGETING.stops_exponent)
            count = min(wanted, 3 * count, too_many - 1)
            is_enough = BUDGETING.well_used <= used <= 1 or trial >= BUDGETING.enough_trials
            if best is not None and (is_enough or count <= fitted):
                return best
            if too_many == 1:
                break
            count = max(count, 1)
        raise InputError(
            f"the shortest survey that was tried takes {used * task.time_budget:.4g} s. "
            "Raise planner.time_budget above that."
        )

    def _probes(self, count: float | None = None) -> Probes:
        task = self.task
        if count is None:
            counts = stops_by_zone(task, sized_lattices(task, self.max_stops, (1.0,)))
        else:
            areas = np.array([zone.shape.area for zone in task.zones])
            counts = count * areas / task.survey.region.area
        return certified.probes_for(task, counts)


@dataclass(frozen=True)
class Certified(Optimising):
    """Stops that are relaxed on the full posterior. The `objective` is max or mean."""

    objective: str

    def within_bound(self) -> tuple[Design, Proof]:
        return certified.within_bound(self.task)

    def with_count(self, count: int, repeats: int) -> Design:
        return certified.with_count(self.task, count, repeats, self.objective)


class GreedyEntropy(Optimising):
    """Each sample goes where the variance is largest."""

    max_stops = baselines.MAX_GREEDY_STOPS
    mutual_information = False

    def within_bound(self) -> tuple[Design, Proof]:
        grid = self._probes()
        return repaired(
            self.task, baselines.greedy(self.task, grid, None, self.mutual_information), grid
        )

    def with_count(self, count: int, repeats: int) -> Design:
        return baselines.greedy(
            self.task, self._probes(count), count * repeats, self.mutual_information
        )


class GreedyMutualInformation(GreedyEntropy):
    """Each sample goes where it tells most about the places that are not sampled."""

    mutual_information = True


class Lanes(Optimising):
    """Stops along straight lanes."""

    def within_bound(self) -> tuple[Design, Proof]:
        task = self.task
        grid = self._probes()
        strictest = sized_lattices(task, self.max_stops, ASPECTS)[0]
        return repaired(task, baselines.widest_lanes(task, strictest, grid), grid)

    def with_count(self, count: int, repeats: int) -> Design:
        region = self.task.survey.region.polygon
        design = Lattice(1.0, 1.0, repeats).with_count(region, count).lay(region)
        return design.inside(self.task.survey.inner_region)
