"""Gives a mission of tours, or of paths that keep a bound, its plan."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from sampling_planner.errors import InputError
from sampling_planner.mission.devices import with_tolerance_only
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.options import BadKey
from sampling_planner.planners.tours.methods import Plan
from sampling_planner.planners.tours.proof import Proof, prove
from sampling_planner.planners.tours.tours import Tours
from sampling_planner.problem.tour_task import TourTask, exceeds
from sampling_planner.threads import ONE_THREAD


def check_tours(file: MissionFile) -> None:
    """Raises InputError for tours that cannot be planned, as far as that is told in a moment."""
    if file.mission.needs_tours:
        with _blaming_the_planner(file):
            (file.bounded_paths or file.tour_mission.method).check()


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


def plan_bounded_paths(file: MissionFile, progress: bool) -> Proof:
    """As `plan_tours`, for a mission that has `bounded_paths`."""
    method = file.bounded_paths
    assert method is not None
    with ONE_THREAD:
        if method.routes is None:
            if progress:
                print("Choosing the paths and proving their bound ...", file=sys.stderr)
            with _blaming_the_planner(file):
                routes, proof = method.search()
            file.follow_routes(routes)
            return proof
        proof = method.cover.proof(method.routes)
    flaw = method.cover.flaw(method.routes) if proof.holds else "miss the bound"
    if flaw:
        raise InputError(f"{file.path}: planner.waypoints: {flaw}. Remove the key, to plan anew.")
    return proof


def plan_beforehand(file: MissionFile, progress: bool) -> None:
    """Whichever of the two suits the mission, if any does."""
    if file.plans_tours:
        plan_tours(file, progress)
    elif file.bounded_paths:
        plan_bounded_paths(file, progress)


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
