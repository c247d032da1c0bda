"""The comparison of moving robots on which the fault tests rest, and their vehicles."""

import numpy as np
import pytest
from fault_schedules import Schedule, crowded_mission, trial_of
from motion import Collision, LuckyMiss, approaches, assert_apart, places_at
from timed_vehicles import CheckedStore

from sampling_planner.simulation.local import Crash

EASTWARD = [(0, -1, 0), (2, 1, 0)]


def random_track(rng):
    """Legs and halts, at speeds of at most 1."""
    seconds = rng.uniform(0.1, 2, 6)
    velocities = rng.uniform(-0.7, 0.7, (6, 2)) * rng.integers(2, size=(6, 1))
    places = rng.uniform(-1, 1, 2) + np.cumsum(velocities * seconds[:, None], axis=0)
    return np.column_stack([np.cumsum(seconds), places])


def test_the_closest_approach_is_that_found_by_brute_force():
    rng = np.random.default_rng(0)
    tick = 1e-3
    times = np.arange(0, 13, tick)
    for _ in range(100):
        tracks = {1: random_track(rng), 2: random_track(rng)}
        closest = min(approaches(tracks, (1, 2)))
        sampled = np.linalg.norm(places_at(tracks[1], times) - places_at(tracks[2], times), axis=1)
        assert sampled.min() - tick <= closest.gap <= sampled.min() + 1e-12
        offset = places_at(tracks[1], closest.time) - places_at(tracks[2], closest.time)
        assert np.linalg.norm(offset) == pytest.approx(closest.gap)


def test_robots_that_cross_collide_though_each_leg_is_far_from_the_others_ends():
    northward = [(0, 0, -1), (2, 0, 1)]
    with pytest.raises(Collision) as caught:
        assert_apart({1: EASTWARD, 2: northward}, 0.5)
    assert caught.value.approach == (0, 1, (1, 2), (1, 2))


def test_legs_that_cross_are_a_fault_even_if_one_robot_is_through_in_time():
    slowly_northward = [(0, 0, -1), (20, 0, 1)]
    with pytest.raises(LuckyMiss):
        assert_apart({1: EASTWARD, 2: slowly_northward}, 0.5)


def test_a_robot_may_cross_where_another_has_been():
    later_northward = [(2, 0, -1), (4, 0, 1)]
    assert assert_apart({1: EASTWARD, 2: later_northward}, 0.5) == pytest.approx(1)


@pytest.mark.parametrize(
    ("goal", "complaint"), [([1.5, 0.5], "was too long"), ([-0.1, 0.5], "left the region")]
)
def test_a_journal_refuses_a_move_that_breaks_a_limit(goal, complaint):
    survey = crowded_mission("entropy").mission.survey
    with pytest.raises(AssertionError, match=complaint):
        CheckedStore(survey, 1).append({"move": [0.5, 0.5, *goal]})


@pytest.mark.parametrize("stops", [False, True])
def test_a_vehicle_whose_process_dies_finishes_its_leg_or_stops_on_it(stops):
    schedule = Schedule(
        mission="circumcenter",
        speeds=(0.5, 3.0, 3.0, 3.0),
        crashes=(Crash(("robot", 1), 1.0, np.inf),),
        stop_when_killed=(1,) if stops else (),
    )
    trial = trial_of(schedule)
    trial.run()
    (move,) = (record["move"] for record in trial.journals[1].records if "move" in record)
    start, goal = np.reshape(move, (2, 2))
    driven = 0.5 if stops else np.linalg.norm(goal - start)
    assert np.linalg.norm(goal - start) > 0.6
    assert np.linalg.norm(trial.vehicles[1].position - start) == pytest.approx(driven)
