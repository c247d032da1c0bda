"""Gives a mission of tours its plan."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from sampling_planner.errors import InputError
from sampling_planner.mission.devices import with_tolerance_only
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.options import BadKey
from sampling_planner.planners.tours.methods import Plan
from sampling_planner.planners.tours.proof import prove
from sampling_planner.planners.tours.tours import Tours
from sampling_planner.problem.tour_task import TourTask, exceeds
from sampling_planner.threads import ONE_THREAD


def check_tours(file: MissionFile) -> None:
    """Raises InputError for tours that cannot be planned, as far as that is told in a moment."""
    if file.mission.needs_tours:
        with _blaming_the_planner(file):
            file.tour_mission.method.check()


def plan_tours(file: MissionFile, progress: bool) -> Plan:
    """Plans tours for the mission to follow, or proves those that it names.

    Raises InputError if they miss their bound, or take too long.
    """
    with ONE_THREAD:
        if file.tours is not None:
            return _proven(file, file.tours)
        if progress:
            print("Choosing the stops, proving their bound and routing them ...", file=sys.stderr)
        with _blaming_the_planner(file):
            plan = file.tour_mission.method.plan()
    file.follow(plan.tours)
    return plan


@contextmanager
def _blaming_the_planner(file: MissionFile) -> Iterator[None]:
    with file.naming_the_file():
        try:
            yield
        except InputError as error:
            raise BadKey("planner", str(error)) from None


def _proven(file: MissionFile, tours: Tours) -> Plan:
    task = file.tour_mission.method.task
    plan = Plan(tours, prove(task, tours.design))
    # A plan from a release that did not allow for straying has that release's shorter ways.
    former_task = replace(task, survey=with_tolerance_only(task.survey, file.document))
    flaw = _flaw(former_task, plan)
    if flaw:
        raise InputError(f"{file.path}: planner.waypoints: {flaw}. Remove the key, to plan anew.")
    return plan


def _flaw(task: TourTask, plan: Plan) -> str | None:
    if task.has_bound and not plan.proof.holds:
        return "miss the bound"
    overlong = plan.tours.overlong_sortie(task)
    if overlong is not None:
        return f"take {overlong:.4g} s, which is more than robots.endurance"
    if task.time_budget:
        seconds = max(plan.tours.seconds(task))
        if exceeds(seconds, task.time_budget):
            return f"take {seconds:.4g} s, which is more than planner.time_budget"
    return None
