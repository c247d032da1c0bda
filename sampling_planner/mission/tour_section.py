"""From a mission's keys to the task of a planner that makes tours."""

from sampling_planner.geometry.region import carve
from sampling_planner.mission.layout import part_of
from sampling_planner.mission.schema import MissionDocument
from sampling_planner.model.trend import TIME_AXIS
from sampling_planner.options import BadKey
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.tour_task import TourTask, Zone

GOALS = ("max_variance", "samples", "time_budget")


def build_task(document: MissionDocument, survey: Survey) -> TourTask:
    planner, robots, model = document.planner, document.robots, survey.model
    if model.time or any(term.axis == TIME_AXIS for term in model.trend.terms):
        problem = (
            "plans for a field that does not change. Remove the time, or use average_variance."
        )
        raise BadKey("planner.name", f"{planner.name} {problem}")
    if model.prior or document.model.learn:
        problem = "a guarantee needs a known model. Get one from `fit`, without prior or learn."
        raise BadKey("model", problem)
    given = [goal for goal in GOALS if getattr(planner, goal) is not None]
    if not given and document.steps is not None and planner.name != "disk_cover":
        planner.samples, given = document.steps * len(survey.starts), ["samples"]
    if not given:
        others = "" if planner.name == "disk_cover" else " Or else give samples, or a time_budget."
        raise BadKey("planner.max_variance", f"missing. Give the bound for every place.{others}")
    if len(given) > 1:
        remedy = f"Remove one, as with --set planner.{given[0]}=null."
        raise BadKey(f"planner.{given[1]}", f"is another goal than {given[0]}. {remedy}")
    if planner.objective == "mean" and planner.max_variance is not None:
        raise BadKey("planner.objective", "mean goes with samples or a time_budget, not a bound.")
    robots.speed = robots.speed or 1.0
    robots.measurement_time = robots.measurement_time or 0.0
    return TourTask(
        *(survey, _zones(document, survey), robots.speed, robots.measurement_time),
        *(robots.endurance, planner.samples, planner.time_budget),
    )


def _zones(document: MissionDocument, survey: Survey) -> list[Zone]:
    """Where zones overlap, the strictest holds. The rest of the region has `max_variance`."""
    planner, variance = document.planner, survey.model.variance
    if planner.zones and planner.max_variance is None:
        raise BadKey("planner.zones", "need planner.max_variance, for the rest of the region.")
    asked = [
        Zone(part_of(survey.region, item, f"planner.zones[{number}]"), item.max_variance / variance)
        for number, item in enumerate(planner.zones or (), start=1)
    ]
    asked.sort(key=lambda zone: zone.bound)
    asked.append(Zone(survey.region.polygon, (planner.max_variance or variance) / variance))
    shapes = carve(survey.region, [shape for shape, _ in asked])
    zones = [Zone(s, min(zone.bound, 1e6)) for s, zone in zip(shapes, asked, strict=True) if s.area]
    return sorted(zones, key=lambda zone: zone.bound)
