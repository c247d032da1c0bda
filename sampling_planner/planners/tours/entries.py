"""The planners of tours, and the task that their options make."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from sampling_planner.geometry.region import carve
from sampling_planner.model.needs import Need
from sampling_planner.options import BadKey, Count, Finite, Positive, Section
from sampling_planner.planners.interface import Planner, Runs, Setting
from sampling_planner.planners.tours.disk import quickest_alpha
from sampling_planner.planners.tours.methods import (
    Certified,
    GreedyEntropy,
    GreedyMutualInformation,
    Lanes,
    Optimising,
    PublishedDisks,
    TourMethod,
)
from sampling_planner.planners.tours.under_way.cover import CoverTask
from sampling_planner.planners.tours.under_way.method import BoundedPaths
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.tour_task import TourTask, Zone
from sampling_planner.shapes import ShapeSection

GOALS = ("max_variance", "samples", "time_budget")
LOOSEST_BOUND = 1e6  # in variances of the field; it is as good as none, and keeps sums finite


class ZoneSection(ShapeSection):
    """A part of the region with a bound of its own."""

    max_variance: Positive


class BoundOptions(Section):
    """A bound on the variance at every place, and the file of a plan that is already made."""

    max_variance: Positive | None = None
    zones: list[ZoneSection] | None = None
    waypoints: str | None = None


class GoalOptions(BoundOptions):
    """In place of the bound: a number of samples, or a time in seconds."""

    samples: Count | None = None
    time_budget: Positive | None = None


class TourEntry(Planner):
    """Chooses all stops beforehand, for one of the `GOALS` that its options have."""

    runs = Runs.BEFOREHAND
    needs = (Need.STATIC_FIELD, Need.ISOTROPY, Need.CURVATURE_BOUND)

    @property
    def goals(self) -> dict[str, Any]:
        """Those that the mission gives, with their values."""
        return self.options.model_dump(include=set(GOALS), exclude_none=True)

    def task(self, setting: Setting) -> TourTask:
        """What is asked of the tours. Raises BadKey unless that is one goal, for a known model."""
        self._check_model(setting)
        self._check_goal()
        survey = setting.survey
        return TourTask(
            survey=survey,
            zones=self._zones(survey),
            measurement_time=setting.measurement_time,
            samples=self.goals.get("samples"),
            time_budget=self.goals.get("time_budget"),
        )

    def _check_model(self, setting: Setting) -> None:
        if setting.survey.model.prior or setting.learns_model:
            problem = "a guarantee needs a known model. Get one from `fit`, without prior or learn."
            raise BadKey("model", problem)

    def _check_goal(self) -> None:
        given = list(self.goals)
        if not given:
            problem = "missing. Give the bound for every place."
            if isinstance(self.options, GoalOptions):
                problem += " Or else give samples, or a time_budget."
            raise BadKey("planner.max_variance", problem)
        if len(given) > 1:
            remedy = f"Remove one, as with --set planner.{given[0]}=null."
            raise BadKey(f"planner.{given[1]}", f"is another goal than {given[0]}. {remedy}")

    def _zones(self, survey: Survey) -> list[Zone]:
        """Where zones overlap, the strictest holds. The rest of the region has `max_variance`."""
        options = self.options
        variance = survey.model.variance
        if options.zones and options.max_variance is None:
            raise BadKey("planner.zones", "need planner.max_variance, for the rest of the region.")
        asked = []
        for number, item in enumerate(options.zones or (), start=1):
            shape = item.drawn_on(survey.region, f"planner.zones[{number}]")
            asked.append(Zone(shape, item.max_variance / variance))
        asked.sort(key=lambda zone: zone.bound)
        asked.append(Zone(survey.region.polygon, (options.max_variance or variance) / variance))
        pieces = carve(survey.region, [zone.shape for zone in asked])
        zones = [
            Zone(piece, min(zone.bound, LOOSEST_BOUND))
            for piece, zone in zip(pieces, asked, strict=True)
            if piece.area
        ]
        return sorted(zones, key=lambda zone: zone.bound)


class DiskCoverEntry(TourEntry):
    """The published method, which covers the region with disks."""

    class Options(BoundOptions):
        """`alpha` is the factor by which the paper shrinks its disks."""

        alpha: Annotated[Finite, Field(gt=1)] | None = None

    uses_prior_samples = False

    def choose(self, setting: Setting) -> dict[str, Any]:
        return {"alpha": self.options.alpha or quickest_alpha(self.task(setting))}

    def build(self, setting: Setting) -> TourMethod:
        return PublishedDisks(self.task(setting), alpha=self.options.alpha)


class OptimisingEntry(TourEntry):
    """Plans for any goal. Without one, it takes as many samples as the mission's steps would."""

    Options = GoalOptions
    method: ClassVar[type[Optimising]]

    def choose(self, setting: Setting) -> dict[str, Any]:
        if self.goals or setting.given_steps is None:
            return {}
        return {"samples": setting.given_steps * len(setting.survey.starts)}

    def build(self, setting: Setting) -> TourMethod:
        return self.method(self.task(setting))


class UnderWayEntry(OptimisingEntry):
    """With `sensing`, it plans the quickest paths that keep the bound, and no stops."""

    finds_duration = True
    bends_paths: ClassVar[bool]

    def build_timed(self, setting: Setting) -> BoundedPaths:
        timed = setting.survey.timed
        assert timed is not None
        if timed.rate is None:
            raise BadKey(
                "duration",
                f"{self.name} takes one only with sensing. For a tour of stops within a time, "
                "give planner.time_budget in its place.",
            )
        if "max_variance" not in self.goals:
            raise BadKey(
                "planner.max_variance",
                f"missing. With sensing, {self.name} finds the time that this bound takes. For "
                "the best map in a given duration, use average_variance.",
            )
        return BoundedPaths(CoverTask(self.build(setting).task), bends=self.bends_paths)


class CertifiedCoverEntry(UnderWayEntry):
    """Searches for the best design, and proves its bound."""

    class Options(GoalOptions):
        """`objective` says which variance a budget is spent on."""

        objective: Literal["max", "mean"] = "max"

    bends_paths = True

    def build(self, setting: Setting) -> TourMethod:
        task = self.task(setting)
        if self.options.objective == "mean" and task.has_bound:
            problem = "mean goes with samples or a time_budget, not a bound."
            raise BadKey("planner.objective", problem)
        return Certified(task, objective=self.options.objective)


class GreedyEntropyEntry(OptimisingEntry):
    """Adds the stop with the largest variance, one at a time."""

    method = GreedyEntropy


class GreedyMutualInformationEntry(OptimisingEntry):
    """Adds the stop that says most about the rest, one at a time."""

    method = GreedyMutualInformation


class LanesEntry(UnderWayEntry):
    """What `lawnmower` is when it is given a goal."""

    method = Lanes
    bends_paths = False
