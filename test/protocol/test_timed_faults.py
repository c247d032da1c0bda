"""Timed missions through lossy radios, splits and dead processes, compared while robots move."""

import numpy as np
import pytest
from motion import collides_under_way
from timed_schedules import check, random_schedule, seeds_of, slow_schedule

from sampling_planner.protocol.timed.passage import Passage
from sampling_planner.protocol.timed.path_traffic import PathTraffic
from sampling_planner.protocol.traffic.claim_board import ClaimBoard

ROUNDS = [0, pytest.param(1, marks=pytest.mark.slow)]


@pytest.mark.parametrize("number", ROUNDS)
def test_random_schedules(number):
    outcomes = [check(random_schedule(seed)) for seed in seeds_of(number)]
    assert np.mean([outcome.moved for outcome in outcomes]) > 0.3


def test_random_schedules_on_a_slow_radio():
    """Those with reckless routes, which are quick to plan."""
    seeds = [seed for number in (0, 1) for seed in seeds_of(number)]
    schedules = [own for own in map(slow_schedule, seeds) if own.mission.startswith("reckless")]
    assert np.mean([check(schedule).moved for schedule in schedules]) > 0.2


def see_only_where_claims_begin(monkeypatch):
    claim_of = ClaimBoard.claim_of
    monkeypatch.setattr(ClaimBoard, "claim_of", lambda *a: claim_of(*a)[:1, [0, 0]])


def drive_before_the_claim_is_seen(monkeypatch):
    monkeypatch.setattr(PathTraffic, "is_witnessed", lambda traffic, serial: True)


def claim_only_the_new_stretch(monkeypatch):
    claim = Passage._claim
    monkeypatch.setattr(Passage, "_claim", lambda *a: claim(*a)[-2:])


@pytest.mark.slow
@pytest.mark.parametrize(
    "break_rule",
    [see_only_where_claims_begin, drive_before_the_claim_is_seen, claim_only_the_new_stretch],
)
def test_the_schedules_find_a_collision_when_a_rule_is_broken(monkeypatch, break_rule):
    schedules = [s for s in map(random_schedule, range(120)) if s.mission.startswith("reckless")]
    with monkeypatch.context() as patch:
        break_rule(patch)
        found = next((s for s in schedules if collides_under_way(check, s)), None)
    assert found, f"none of {len(schedules)} schedules found one"
    assert check(found).moved > 0
