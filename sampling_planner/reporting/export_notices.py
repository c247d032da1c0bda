"""What whoever uploads a plan's exports has to know."""

import math
from collections.abc import Iterator

from sampling_planner.io.writers.autopilot_limits import MAX_ITEMS
from sampling_planner.io.writers.exports import Export
from sampling_planner.mission.schema import MissionDocument
from sampling_planner.problem.limits import FleetLimits

NOTABLE_OVERHANG_METRES = 0.1  # a receiver cannot tell less
NOTABLE_OVERRUN = 0.05  # of a duration, which a plan fills to the second


def export_makespan(exports: list[Export]) -> float:
    """The seconds until the last autopilot has done all its sorties."""
    robots = {export.robot for export in exports}
    return max(
        sum(export.seconds for export in exports if export.robot == robot) for robot in robots
    )


def export_notices(
    exports: list[Export], document: MissionDocument, limits: FleetLimits
) -> list[str]:
    """Where the exports fall short of the plan or overtax an autopilot, with the worst case."""
    return [
        *_fence_notices(exports, document.region.margin),
        *_size_notices(exports),
        *_time_notices(exports, limits, document.planner.options.get("time_budget")),
        *_duration_notices(exports, document.duration),
    ]


def _fence_notices(exports: list[Export], margin: float) -> Iterator[str]:
    worst = max(exports, key=lambda export: export.overhang)
    if worst.overhang > NOTABLE_OVERHANG_METRES:
        yield (
            f"An autopilot stalls near a fence. So the fence of {worst.name}.plan lies up to "
            f"{worst.overhang:.1f} m outside the region, where it guards nothing. Raise "
            f"region.margin to {math.ceil(margin + worst.overhang)} or more."
        )
    worst = max(exports, key=lambda export: export.unfenced_holes)
    if worst.unfenced_holes:
        yield (
            f"The fence of {worst.name}.plan leaves out {worst.unfenced_holes} of the holes, which "
            "are small and too near the route. The route still avoids them."
        )


def _size_notices(exports: list[Export]) -> Iterator[str]:
    worst = max(exports, key=lambda export: export.corners - export.max_corners)
    if worst.corners > worst.max_corners:
        yield (
            f"The fence of {worst.name}.plan needs {worst.corners} corners, and a Pixhawk stores "
            f"{worst.max_corners}. Merge small holes, or raise region.margin."
        )
    worst = max(exports, key=lambda export: export.items)
    if worst.items > MAX_ITEMS:
        yield (
            f"{worst.name} has {worst.items} items, and a Pixhawk stores about {MAX_ITEMS}. Share "
            "them among more robots, or set robots.endurance for shorter tours or paths."
        )


def _time_notices(
    exports: list[Export], limits: FleetLimits, time_budget: float | None
) -> Iterator[str]:
    beyond_endurance = [
        export.seconds
        for export in exports
        if export.seconds > (limits.of(export.robot).endurance or math.inf)
    ]
    if beyond_endurance:
        yield _takes_too_long(max(beyond_endurance), "robots.endurance")
    makespan = export_makespan(exports)
    if time_budget and makespan > time_budget:
        yield _takes_too_long(makespan, "planner.time_budget")


def _duration_notices(exports: list[Export], duration: float | None) -> Iterator[str]:
    makespan = export_makespan(exports)
    if duration and makespan > (1 + NOTABLE_OVERRUN) * duration:
        yield _takes_too_long(makespan, "duration")


def _takes_too_long(seconds: float, key: str) -> str:
    return (
        f"An autopilot brakes for every stop, and will take about {seconds:.0f} s, which "
        f"is more than {key}. Lower that key until the time fits your real limit."
    )
