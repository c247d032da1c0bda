"""Runs timed missions under schedules of faults, and checks what must always hold.

Usage: python test/timed_schedules.py FIRST_SEED [COUNT]

Each seed draws one schedule, which is run a second time on a slow radio.
"""

import functools
import math
from dataclasses import replace

import numpy as np
from fault_schedules import Outcome, Schedule, on_slow_radio, random_outages, random_radio, sweep
from timed_trials import POND, Reckless, TimedTrial, timed_file

from sampling_planner.mission.events import Event

# Seeds take these in turn. Reckless routes cross all the time, so only the robots keep them apart.
MISSIONS = {
    "reckless": {},
    "reckless, home": {"robots__return_home": True},
    "lawnmower": {"robots__return_home": True},
    "reckless, batteries": {"robots__endurance": 60, "robots__battery_change": 5},
    "reckless, stops": {"sensing": None, "robots__measurement_time": 2},
    "average_variance": {"planner": {"name": "average_variance"}, "duration": 80},
}
# The missions need about 30,000 bit/s.
SLOW_BITRATES = (1_000, 4_000, 12_000, 24_000)
MOORING_DISTANCE = 3 * POND["robots"]["min_separation"]


@functools.cache
def mission_named(name):
    return timed_file(**MISSIONS[name])


def seeds_of(round_number):
    """A round has one seed for each entry of MISSIONS."""
    return range(round_number * len(MISSIONS), (round_number + 1) * len(MISSIONS))


def random_schedule(seed):
    rng = np.random.default_rng([seed, 2])
    name = list(MISSIONS)[seed % len(MISSIONS)]
    mission = mission_named(name).mission
    schedule = replace(random_radio(name, seed, rng), delay=rng.choice([0.05, 0.4, 1.0]).item())
    schedule = random_outages(schedule, mission, mission.timed.duration, rng)
    killed = [number for (kind, number), _, _ in schedule.crashes if kind == "robot"]
    events = []
    if rng.random() < 0.3:
        robot = int(rng.integers(1, 5))
        fails, recovers = np.sort(rng.uniform(0, 1.3 * mission.timed.duration, 2)).round(1).tolist()
        events = [Event(fails, robot, fails=True), Event(recovers, robot, fails=False)]
    return replace(
        schedule,
        stop_when_killed=tuple(robot for robot in killed if rng.random() < 0.5),
        events=tuple(events),
    )


def slow_schedule(seed):
    return on_slow_radio(random_schedule(seed), SLOW_BITRATES)


def trial_of(schedule: Schedule):
    file = mission_named(schedule.mission)
    is_reckless = schedule.mission.startswith("reckless")
    trial = TimedTrial(
        file,
        method=Reckless(file.mission.survey, schedule.seed) if is_reckless else None,
        crashes=schedule.crashes,
        patience=schedule.patience,
        radio=schedule.radio,
        events=schedule.events,
        seed=schedule.seed,
    )
    for robot in schedule.stop_when_killed:
        own = [crash for crash in schedule.crashes if crash.station == ("robot", robot)]
        trial.platforms[robot].power_cuts = sorted(crash.start for crash in own)
    return trial


def check(schedule):
    """Runs the schedule. Its `moved` is the share of the distance that the time allows."""
    try:
        trial = trial_of(schedule).run()
        for robot in trial.platforms:
            _check_readings(schedule, trial, robot)
        at_home = sum(_is_home(trial, robot) for robot in trial.platforms)
    except Exception as error:
        error.add_note(f"Replay it with:\ncheck({schedule})")
        raise
    duration = trial.survey.timed.duration
    driven = sum(trial.distance(robot, end=duration) for robot in trial.platforms)
    possible = duration * sum(own.speed for own in trial.survey.limits.robots)
    return Outcome(driven / possible, at_home / len(trial.platforms), trial.closest)


def _check_readings(schedule, trial, robot):
    steps, times, *_ = trial.readings(robot).T
    assert steps.tolist() == list(range(1, len(steps) + 1)), "a number was left out or used twice"
    assert np.all(times <= trial.survey.timed.duration), "a reading came after the end"
    assert trial.delivered[robot] <= set(steps), "the base has a reading that no journal has"
    has_died = any(c.station == ("robot", robot) and c.end == math.inf for c in schedule.crashes)
    if {"base": True} in trial.journals[robot].records and not has_died and not schedule.bitrate:
        assert len(trial.delivered[robot]) == len(steps), f"robot {robot} kept readings to itself"


def _is_home(trial, robot):
    """One that tells the base that it has got home must be there, or near."""
    state = trial.base.states.get(robot)
    has_failed = trial.transport.actors.get(("robot", robot)) is None or any(
        end >= trial.survey.timed.duration
        for _, end in trial.transport.actors["robot", robot].outages
    )
    if not trial.survey.timed.return_home or has_failed or not state or state.stranded:
        return False
    gap = trial.from_home(robot)
    assert gap <= MOORING_DISTANCE, f"robot {robot} says that it is home, {gap:.3g} from it"
    return True


if __name__ == "__main__":
    separation = POND["robots"]["min_separation"]
    sweep(lambda seed: [random_schedule(seed), slow_schedule(seed)], check, separation)
