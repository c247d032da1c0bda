"""The baselines `lawnmower` and `stationary`."""

from typing import Any, Literal, NoReturn

from sampling_planner.options import BadKey, Count, Number, Positive, Section
from sampling_planner.planners.baselines.lawnmower import Lawnmower, choose_pattern
from sampling_planner.planners.baselines.stationary import Stationary
from sampling_planner.planners.baselines.timed.methods import TimedLawnmower
from sampling_planner.planners.baselines.timed.search import MAX_LANES, Given
from sampling_planner.planners.interface import Planner, Setting
from sampling_planner.planners.tours.entries import LanesEntry


class LawnmowerEntry(Planner):
    """Drives parallel lanes."""

    class Options(Section):
        """The direction is in degrees anticlockwise from x, and the spacing is a length."""

        lane_direction: Number | None = None
        lane_spacing: Positive | None = None
        bands: Count | None = None

    uses_prior_samples = False
    # The direction ties on a symmetric site, and earlier releases chose other patterns.
    tied_options = ("lane_direction", "lane_spacing", "bands")

    @classmethod
    def variant_for(cls, options: dict[str, Any]) -> type[Planner]:
        """With the goal of a tour, it plans tours along lanes."""
        return LanesEntry if options.keys() & LanesEntry.Options.model_fields.keys() else cls

    def choose(self, setting: Setting) -> dict[str, Any]:
        given = self.options
        if None not in (given.lane_direction, given.lane_spacing, given.bands):
            return {}
        self._check_spacing(setting)
        best = choose_pattern(setting.survey, given.lane_direction, given.bands, given.lane_spacing)
        return {"lane_direction": best.direction, "lane_spacing": best.spacing, "bands": best.bands}

    def build(self, setting: Setting) -> Lawnmower:
        return Lawnmower(
            setting.survey,
            lane_direction=self.options.lane_direction,
            lane_spacing=self.options.lane_spacing,
            bands=self.options.bands,
        )

    def build_timed(self, setting: Setting) -> TimedLawnmower:
        self._check_spacing(setting)
        options = self.options
        given = Given(options.lane_direction, options.bands, options.lane_spacing)
        return TimedLawnmower(setting.survey, given)

    def _check_spacing(self, setting: Setting) -> None:
        spacing = self.options.lane_spacing
        if spacing and spacing < setting.survey.region.size / MAX_LANES:
            raise BadKey("planner.lane_spacing", f"makes more than {MAX_LANES} lanes. Raise it.")


class StationaryEntry(Planner):
    """Lets the robots stand still."""

    class Options(Section):
        """They stay at their `start`, or first drive to an `incenter` configuration."""

        stations: Literal["start", "incenter"] | None = None

    uses_prior_samples = False

    def choose(self, setting: Setting) -> dict[str, Any]:
        return {"stations": "incenter" if setting.has_depot else "start"}

    def build(self, setting: Setting) -> Stationary:
        return Stationary(setting.survey, stations=self.options.stations)

    def build_timed(self, setting: Setting) -> NoReturn:
        raise BadKey(
            "planner.name",
            "stationary takes no duration, since its robots have no paths to drive. Give the "
            "mission steps instead, or use lawnmower as the baseline.",
        )
