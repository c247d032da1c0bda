"""What whoever uploads a plan's exports has to know."""

import math

from sampling_planner.io.writers.autopilot_limits import MAX_ITEMS
from sampling_planner.io.writers.exports import Export
from sampling_planner.mission.schema import MissionDocument
from sampling_planner.problem.limits import FleetLimits


def export_makespan(exports: list[Export]) -> float:
    robots = {export.robot for export in exports}
    return max(sum(e.seconds for e in exports if e.robot == robot) for robot in robots)


def export_notices(
    exports: list[Export], document: MissionDocument, limits: FleetLimits
) -> list[str]:
    notices = []
    if (worst := max(exports, key=lambda export: export.overhang)).overhang > 0.1:
        notices.append(
            f"An autopilot stalls near a fence. So the fence of {worst.name}.plan lies up to "
            f"{worst.overhang:.1f} m outside the region, where it guards nothing. Raise "
            f"region.margin to {math.ceil(document.region.margin + worst.overhang)} or more."
        )
    if (worst := max(exports, key=lambda export: export.unfenced_holes)).unfenced_holes:
        notices.append(
            f"The fence of {worst.name}.plan leaves out {worst.unfenced_holes} of the holes, which "
            "are small and too near the route. The route still avoids them."
        )
    worst = max(exports, key=lambda export: export.corners - export.max_corners)
    if worst.corners > worst.max_corners:
        notices.append(
            f"The fence of {worst.name}.plan needs {worst.corners} corners, and a Pixhawk stores "
            f"{worst.max_corners}. Merge small holes, or raise region.margin."
        )
    if (worst := max(exports, key=lambda export: export.items)).items > MAX_ITEMS:
        notices.append(
            f"{worst.name} has {worst.items} items, and a Pixhawk stores about {MAX_ITEMS}. Share "
            "them among more robots, or on tours set robots.endurance to get shorter sorties."
        )
    beyond_endurance = [
        export.seconds
        for export in exports
        if export.seconds > (limits.of(export.robot).endurance or math.inf)
    ]
    if beyond_endurance:
        notices.append(_takes_too_long(max(beyond_endurance), "robots.endurance"))
    makespan = export_makespan(exports)
    if makespan > (document.planner.time_budget or math.inf):
        notices.append(_takes_too_long(makespan, "planner.time_budget"))
    return notices


def _takes_too_long(seconds: float, key: str) -> str:
    return (
        f"An autopilot brakes for every stop, and will take about {seconds:.0f} s, which "
        f"is more than {key}. Lower that key until the time fits your real limit."
    )
