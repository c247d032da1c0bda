"""The fault suite must notice when a rule that keeps robots apart is broken."""

import sys

import numpy as np
import pytest
from fault_schedules import CI_ROUNDS, check, random_schedule, seeds_of
from motion import collides_under_way

from sampling_planner.geometry.legs import safe_goal
from sampling_planner.geometry.moves import allowed_moves
from sampling_planner.protocol.traffic.right_of_way import RightOfWay

# The search ends at its first find. The spare rounds are for when a change moves the robots' ways.
ROUNDS = [*CI_ROUNDS, *range(6, 20)]


def standing(legs):
    """The legs (n, 2, 2), cut down to the points where they begin."""
    return legs[:, [0, 0]]


def replace_in_protocol(monkeypatch, rule, broken_rule):
    users = [
        module
        for name, module in sys.modules.items()
        if name.startswith("sampling_planner.protocol.") and vars(module).get(rule.__name__) is rule
    ]
    assert users, f"the protocol no longer imports {rule.__name__}"
    for module in users:
        monkeypatch.setattr(module, rule.__name__, broken_rule)


def ignore_claimed_legs(monkeypatch):
    blockers = RightOfWay.blockers_of

    def broken(ways, line, claims):
        return blockers(ways, line, standing(claims))

    monkeypatch.setattr(RightOfWay, "blockers_of", broken)


def ignore_announced_legs(monkeypatch):
    def broken(leg, others, *rest):
        return safe_goal(leg, standing(others), *rest)

    replace_in_protocol(monkeypatch, safe_goal, broken)


def take_the_whole_gap(monkeypatch):
    def broken(position, region, limits, others, obstacles):
        in_the_way = np.concatenate([standing(others[:, None]), obstacles])
        return allowed_moves(position, region, limits, others[:0], in_the_way)

    replace_in_protocol(monkeypatch, allowed_moves, broken)


@pytest.mark.parametrize(
    ("break_rule", "mission"),
    [
        pytest.param(ignore_claimed_legs, "tours", id="on tours"),
        pytest.param(ignore_claimed_legs, "lawnmower", id="going home", marks=pytest.mark.slow),
        pytest.param(ignore_announced_legs, "abreast", id="self-planning", marks=pytest.mark.slow),
        pytest.param(take_the_whole_gap, "entropy", id="with nodes", marks=pytest.mark.slow),
    ],
)
def test_random_schedules_find_a_collision_of_two_moving_robots(monkeypatch, break_rule, mission):
    seeds = [seed for number in ROUNDS for seed in seeds_of(number)]
    schedules = [random_schedule(seed, with_vehicles=True) for seed in seeds]
    schedules = [schedule for schedule in schedules if schedule.mission == mission]
    with monkeypatch.context() as patch:
        break_rule(patch)
        found = next((s for s in schedules if collides_under_way(check, s)), None)
    assert found, f"none of {len(schedules)} schedules found one"
    assert check(found).moved > 0
