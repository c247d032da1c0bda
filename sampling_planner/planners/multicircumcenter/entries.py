"""The geometric planners: `multicircumcenter`, `circumcenter` and `incenter`."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.region import Region
from sampling_planner.model.needs import Need
from sampling_planner.options import Count, Flag, Section
from sampling_planner.planners.interface import Opening, Planner, Runs, Setting
from sampling_planner.planners.multicircumcenter.placement import Circumcenter, Incenter, Placement
from sampling_planner.planners.multicircumcenter.planner import Multicircumcenter
from sampling_planner.problem.survey import Survey

# A search starts as often as fits this many planned samples, so large missions stay quick.
SAMPLES_OVER_ALL_STARTS = 1000
MIN_STARTS = 2
MAX_STARTS = 8
# The steps that a placement's flow gets, on top of those it takes to cross the region.
SETTLING_STEPS = 30


class MulticircumcenterEntry(Planner):
    """Plans whole trajectories that minimise the largest variance."""

    class Options(Section):
        """`starts` counts the first guesses from which a search sets out."""

        starts: Count | None = None
        expect_return: Flag = True

    runs = Runs.ON_ROBOTS
    needs = (Need.ISOTROPY,)

    def choose(self, setting: Setting) -> dict[str, Any]:
        samples = len(setting.survey.starts) * setting.survey.steps
        return {"starts": min(max(SAMPLES_OVER_ALL_STARTS // samples, MIN_STARTS), MAX_STARTS)}

    def build(self, setting: Setting) -> Multicircumcenter:
        return Multicircumcenter(
            setting.survey, starts=self.options.starts, expect_return=self.options.expect_return
        )

    def opening(self, setting: Setting) -> Opening:
        method = self.build(setting)
        trajectories = method.without_anchors()
        return Opening(
            starts=np.array([trajectory.points[0] for trajectory in trajectories]),
            method=replace(method, opening=trajectories),
            history=trajectories[0].history,
        )


class PlacementEntry(Planner):
    """Places the robots for one snapshot."""

    method: ClassVar[type[Placement]]
    runs = Runs.ON_ROBOTS
    needs = (Need.ISOTROPY,)
    uses_prior_samples = False
    only_places = True

    def build(self, setting: Setting) -> Placement:
        return self.method(setting.survey)

    def default_steps(self, region: Region, max_step: float, starts_are_free: bool) -> int:
        return 1 if starts_are_free else SETTLING_STEPS + int(region.size / max_step)

    def placement(self, survey: Survey) -> Floats:
        return self.method(survey).best()


class CircumcenterEntry(PlacementEntry):
    """Brings the farthest place as near to a robot as it can."""

    method = Circumcenter


class IncenterEntry(PlacementEntry):
    """Keeps the robots as far from each other and from the boundary as it can."""

    method = Incenter
