"""The planners that choose all stops beforehand, and then route them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.planners.tours import baselines, certified
from sampling_planner.planners.tours.disk import check_size, disk_cover
from sampling_planner.planners.tours.feasibility import sized_lattices
from sampling_planner.planners.tours.lattice import ASPECTS, REPEATS, Lattice
from sampling_planner.planners.tours.proof import Proof, prove
from sampling_planner.planners.tours.relaxation import Probes
from sampling_planner.planners.tours.repair import repaired
from sampling_planner.planners.tours.routing import share_out
from sampling_planner.planners.tours.tours import Tours
from sampling_planner.problem.tour_task import Design, TourTask

# Designs are tried until one uses this much of a time budget.
WELL_USED = 0.96


class Plan(NamedTuple):
    tours: Tours
    proof: Proof


@dataclass(frozen=True)
class TourMethod(ABC):
    task: TourTask

    @abstractmethod
    def plan(self) -> Plan:
        """Raises InputError if the task cannot be done, with what would work."""

    @abstractmethod
    def check(self) -> None:
        """Raises as `plan` would, for what can be told in a moment."""


@dataclass(frozen=True)
class PublishedDisks(TourMethod):
    alpha: float

    def check(self) -> None:
        check_size(self.task, self.alpha)

    def plan(self) -> Plan:
        task, design = self.task, disk_cover(self.task, self.alpha).design
        if not (proof := prove(task, design)).holds:
            # The paper's argument knows no trend.
            spacing = float(np.sqrt(task.survey.region.area / len(design))) / 2
            design, proof = repaired(task, design, Probes.over(task, [spacing] * len(task.zones)))
        return Plan(share_out(task, design, np.arange(len(design))), proof)


@dataclass(frozen=True)
class Optimising(TourMethod):
    """For a bound, for a number of sensors, or for a time."""

    most_stops = certified.MAX_STOPS

    @abstractmethod
    def within_bound(self) -> tuple[Design, Proof]: ...

    @abstractmethod
    def with_count(self, count: int, repeats: int) -> Design: ...

    def check(self) -> None:
        task = self.task
        if task.has_bound:
            sized_lattices(task, self.most_stops, (1.0,))
        elif (task.samples or self._affordable(1)) > self.most_stops:
            raise InputError(f"that is more than {self.most_stops:,} stops, this planner's limit.")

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
        travel = 1.1 * np.sqrt(task.survey.region.area) / task.speed
        stay = repeats * max(task.measurement_time, 1e-9)
        seconds = task.time_budget * len(task.survey.starts)
        return max(int((2 * seconds / (travel + np.sqrt(travel**2 + 4 * stay * seconds))) ** 2), 1)

    def _in_time(self) -> Tours:
        task, region = self.task, self.task.survey.region.polygon
        assert task.time_budget is not None
        repeats = min(
            REPEATS[:14] if task.measurement_time else [1],
            key=lambda n: (
                Lattice(1.0, 1.0, n).with_count(region, self._affordable(n)).variance(task)
            ),
        )
        count, too_many, best = self._affordable(repeats), self.most_stops + 1, None
        for trial in range(12):
            tours = share_out(task, self.with_count(count, repeats))
            used = max(*tours.seconds(task), 1e-9) / task.time_budget
            if used <= 1:
                best, fitted = tours, count
            else:
                too_many = count
            count = min(int(count * (0.985 / used) ** 1.3), 3 * count, too_many - 1)
            if best is not None and (WELL_USED <= used <= 1 or count <= fitted or trial >= 3):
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
            lattices = sized_lattices(task, self.most_stops, (1.0,))
            counts = [lat.count(zone.shape) for lat, zone in zip(lattices, task.zones, strict=True)]
        else:
            counts = [count * zone.shape.area / task.survey.region.area for zone in task.zones]
        return certified.probes_for(task, np.array(counts))


@dataclass(frozen=True)
class Certified(Optimising):
    objective: str

    def within_bound(self) -> tuple[Design, Proof]:
        return certified.within_bound(self.task)

    def with_count(self, count: int, repeats: int) -> Design:
        return certified.with_count(self.task, count, repeats, self.objective)


class GreedyEntropy(Optimising):
    most_stops = baselines.MAX_GREEDY_STOPS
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
    mutual_information = True


class Lanes(Optimising):
    def within_bound(self) -> tuple[Design, Proof]:
        task, grid = self.task, self._probes()
        strictest = sized_lattices(task, self.most_stops, ASPECTS)[0]
        return repaired(task, baselines.widest_lanes(task, strictest, grid), grid)

    def with_count(self, count: int, repeats: int) -> Design:
        region = self.task.survey.region.polygon
        design = Lattice(1.0, 1.0, repeats).with_count(region, count).lay(region)
        return replace(design, points=self.task.survey.inner_region.pull_inside(design.points))
