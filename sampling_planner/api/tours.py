"""Gives a mission of tours its plan."""

import sys
from dataclasses import replace

from threadpoolctl import threadpool_limits

from sampling_planner.errors import InputError
from sampling_planner.mission.devices import with_tolerance_only
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.options import BadKey
from sampling_planner.planners.tours.methods import Plan
from sampling_planner.planners.tours.proof import prove
from sampling_planner.problem.tour_task import TourTask, exceeds
from sampling_planner.protocol.core.mission import TourMission


def check_tours(file: MissionFile) -> None:
    if isinstance(file.mission, TourMission) and file.mission.tours is None:
        with file.naming_the_file():
            try:
                file.mission.method.check()
            except InputError as error:
                raise BadKey("planner", str(error)) from None


def plan_tours(file: MissionFile, progress: bool) -> Plan:
    """Plans, or proves the plan that the mission names. One that misses its bound is refused."""
    mission = file.mission
    assert isinstance(mission, TourMission)
    with file.naming_the_file(), threadpool_limits(1):
        if mission.tours is not None:
            plan = Plan(mission.tours, prove(mission.method.task, mission.tours.design))
            former = with_tolerance_only(mission.survey, file.document)
            if flaw := _flaw(replace(mission.method.task, survey=former), plan):
                raise BadKey("planner.waypoints", f"{flaw}. Remove the key, to plan anew.")
            return plan
        if progress:
            print("Choosing the stops, proving their bound and routing them ...", file=sys.stderr)
        try:
            plan = mission.method.plan()
        except InputError as error:
            raise BadKey("planner", str(error)) from None
    file.follow(plan.tours)
    return plan


def _flaw(task: TourTask, plan: Plan) -> str | None:
    if task.has_bound and not plan.proof.holds:
        return "miss the bound"
    if task.endurance and exceeds(seconds := plan.tours.longest_sortie(task), task.endurance):
        return f"take {seconds:.4g} s, which is more than robots.endurance"
    if task.time_budget and exceeds(seconds := max(plan.tours.seconds(task)), task.time_budget):
        return f"take {seconds:.4g} s, which is more than planner.time_budget"
    return None
