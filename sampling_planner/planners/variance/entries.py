"""The planners `average_variance` and `broadcast`, and what they share with `entropy`."""

from abc import abstractmethod
from typing import Any, Literal

from sampling_planner.options import BadKey, Count, Flag, Section
from sampling_planner.planners.distributed.solvers import SOLVERS
from sampling_planner.planners.interface import Planner, Setting
from sampling_planner.planners.on_nodes import NodeMethod
from sampling_planner.planners.on_paths import PathMethod
from sampling_planner.planners.paths.planner import PathPlanner
from sampling_planner.planners.paths.tuning import QUICK, THOROUGH
from sampling_planner.planners.variance.broadcast import Broadcast
from sampling_planner.planners.variance.detours import WithDetours
from sampling_planner.planners.variance.learning import Learning
from sampling_planner.planners.variance.planner import AverageVariance, default_horizon
from sampling_planner.problem.survey import Survey

Consensus = Literal["exact", "average"]
SolverName = Literal["cg", "jor"]


class DescentEntry(Planner):
    """Follows a gradient of the model, with options `consensus`, `solver`, `solver_iterations`."""

    @abstractmethod
    def method(self, survey: Survey) -> NodeMethod:
        """The descent for a survey whose model is taken as known."""

    @property
    def looks_ahead(self) -> bool:
        """Whether it plans more than the next step."""
        return False

    @property
    def consensus(self) -> str:
        return self.options.consensus

    def choose(self, setting: Setting) -> dict[str, Any]:
        _, iterations = SOLVERS[self.options.solver]
        return {"solver_iterations": iterations}

    def build(self, setting: Setting) -> NodeMethod:
        if setting.learns_model:
            return Learning(setting.survey, self._with_ways_out)
        return self._with_ways_out(setting.survey)

    def _with_ways_out(self, survey: Survey) -> NodeMethod:
        """A single step's gradient cannot lead a robot out of a bay."""
        if self.looks_ahead or survey.drivable.is_convex:
            return self.method(survey)
        return WithDetours(survey, self.method(survey))


class AverageVarianceEntry(DescentEntry):
    """Minimises the mean kriging variance over the region and the mission's time."""

    class Options(Section):
        """The `sigma_` options matter only under the Bayesian model, `quick` with a duration."""

        horizon: Count | None = None
        consensus: Consensus = "exact"
        solver: SolverName = "cg"
        solver_iterations: Count | None = None
        sigma_schedule: Literal["explore", "recent", "block"] = "block"
        sigma_forecast: Literal["expected", "kriged"] = "expected"
        quick: Flag | None = None

    uses_weights = True

    @property
    def looks_ahead(self) -> bool:
        return self.options.horizon > 1

    def choose(self, setting: Setting) -> dict[str, Any]:
        # The paper's own iterations go with the paper's horizon.
        as_published = self.options.sigma_forecast == "kriged" or self.consensus == "average"
        horizon = 1 if as_published else default_horizon(setting.survey)
        return super().choose(setting) | {"horizon": horizon}

    def build(self, setting: Setting) -> NodeMethod:
        if self.looks_ahead and self.options.sigma_forecast == "kriged":
            problem = "kriged forecasts one step. Set the horizon to 1."
            raise BadKey("planner.sigma_forecast", problem)
        return super().build(setting)

    def build_timed(self, setting: Setting) -> PathMethod:
        effort = QUICK if self.options.quick else THOROUGH
        return PathPlanner(setting.survey, setting.learns_model, effort)

    def warnings(self, survey: Survey) -> list[str]:
        given = self.options.model_dump(exclude_defaults=True).keys()
        unused = given - {"quick"} if survey.timed else given & {"quick"}
        kind = "steps" if survey.timed else "a duration"
        return [
            f"planner.{key}: is for missions with {kind}, so it is ignored."
            for key in sorted(unused)
        ]

    def method(self, survey: Survey) -> NodeMethod:
        options = self.options
        return AverageVariance(
            survey,
            horizon=options.horizon,
            solver=options.solver,
            solver_iterations=options.solver_iterations,
            sigma_schedule=options.sigma_schedule,
            sigma_forecast=options.sigma_forecast,
        )


class BroadcastEntry(AverageVarianceEntry):
    """Every node floods its news, and runs `average_variance` for the whole region by itself."""

    def build(self, setting: Setting) -> NodeMethod:
        return Broadcast(setting.survey, super().build(setting))

    def build_timed(self, setting: Setting) -> PathMethod:
        return Planner.build_timed(self, setting)
