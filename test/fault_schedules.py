"""Runs small missions under schedules of faults, and checks what must always hold.

Usage: python test/fault_schedules.py FIRST_SEED [COUNT]

Each seed draws three schedules: one with ideal robots, one with vehicles that take time, and that
again on a slow radio.
"""

import functools
import logging
import math
import signal
import sys
import traceback
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
from support import KERNELS, mission_file, tour_file
from timed_vehicles import Trial, WatchedStore

from sampling_planner.api.tours import plan_tours
from sampling_planner.mission.events import Event
from sampling_planner.mission.radio import Radio, Split
from sampling_planner.protocol.core.messages import TourState
from sampling_planner.protocol.core.platform import Home
from sampling_planner.simulation.local import BASE, Crash

# Crowded, and astride the cells' borders, so that a mistake shows.
ROBOTS = {
    "positions": [[1.6, 1], [2.4, 1], [1.6, 2], [2.4, 2.2]],
    "max_step": 0.9,
    "min_separation": 0.7,
    "silence_timeout": 1.0,
}
CROWDED = {
    "region__polygon": [[0, 0], [4, 0], [4, 3.5], [0, 3.5]],
    "static_nodes__positions": [[1, 1], [3, 1], [2, 3]],
    "model__space": KERNELS[4] | {"range": 1.5},
    "robots": ROBOTS,
}
# The legs of robots that plan for themselves seldom cross, unless they are long and start abreast.
ABREAST = {"positions": [[0.5, 0.4], [1.5, 0.4], [2.5, 0.4], [3.5, 0.4]], "max_step": 2.0}
# Seeds take these in turn. Most are named for their planner, and the quick ones come more often.
MISSIONS = ["average_variance", "lawnmower", "entropy", "lawnmower", "circumcenter", "tours"]
MISSIONS += ["horizon", "lawnmower", "incenter", "tours", "stationary", "multicircumcenter"]
MISSIONS += ["abreast"]
# Rounds of seeds with vehicles, the quickest first. CI runs the first few.
CI_ROUNDS = (5, 1, 2, 4, 0, 3)
# In lengths per second: a full step takes from a third of the silence time-out to three of them.
SPEEDS = (0.3, 3.0)
# The missions need from 30,000 to 100,000 bit/s, with their short time-outs.
SLOW_BITRATES = (8_000, 16_000, 32_000)
CORNERS = [(0.5, 0.5), (3.5, 0.5), (3.5, 3.0), (0.5, 3.0)]
DOCK = (-0.5, 1.7)  # on the shore
# A vehicle whose berth is taken is home within three separations of it.
MOORING_DISTANCE = 3 * ROBOTS["min_separation"]
# A mission that spins without its clock moving would never fail by itself.
SPINNING_SECONDS = 300


@dataclass(frozen=True, repr=False)
class Schedule:
    """All that happens to one run. It prints as Python for a test. Times are in seconds."""

    mission: str  # one of MISSIONS, or "broadcast"
    speeds: tuple[float, ...] | None = None  # of each vehicle, or None for ideal robots
    homes: tuple[tuple[float, float], ...] = ()  # of each vehicle, if they are not the starts
    loss: float = 0.0
    duplicate: float = 0.0
    delay: float = 0.0
    bitrate: float | None = None
    splits: tuple[Split, ...] = ()
    crashes: tuple[Crash, ...] = ()
    stop_when_killed: tuple[int, ...] = ()  # these vehicles stop on the leg; the others finish it
    events: tuple[Event, ...] = ()
    patience: float = 0.0
    seed: int = 0  # of the radio's dice and the sensors' noise

    @property
    def radio(self):
        return Radio(self.loss, self.duplicate, self.delay, self.splits, self.bitrate)

    def __repr__(self):
        given = [f.name for f in fields(self) if getattr(self, f.name) != f.default]
        lines = [f"    {name}={getattr(self, name)!r}," for name in given]
        return "\n".join(["Schedule(", *lines, ")"])


class Outcome(NamedTuple):
    """Safety alone would be met by robots that never move, so tests look at these too."""

    moved: float  # the share of the planned steps in which robots moved
    at_home: float  # the share of the vehicles that got home
    closest: float  # the least distance between two robots


@functools.cache
def crowded_mission(name):
    if name == "tours":
        polygon = CROWDED["region__polygon"]
        file = tour_file({"max_variance": 0.9}, robots=ROBOTS, region__polygon=polygon)
        plan_tours(file, progress=False)
        return file
    planner = {"name": name, "starts": 1, "lane_direction": 0, "bands": 1, "lane_spacing": 1}
    keys = CROWDED | {"steps": 7}
    if name == "average_variance":
        planner["horizon"] = 1
    elif name == "horizon":
        planner = {"name": "average_variance", "horizon": 3}
    elif name == "broadcast":
        planner = {"name": name, "horizon": 3}
    elif name == "multicircumcenter":
        keys["steps"] = 3
    elif name == "abreast":
        planner["name"] = "multicircumcenter"
        keys |= {"steps": 3, "robots": ROBOTS | ABREAST}
    return mission_file(**keys, planner=planner)


def seeds_of(round_number):
    """A round has one seed for each entry of MISSIONS."""
    return range(round_number * len(MISSIONS), (round_number + 1) * len(MISSIONS))


def random_schedule(seed, with_vehicles):
    rng = np.random.default_rng([seed, with_vehicles])
    schedule = random_radio(MISSIONS[seed % len(MISSIONS)], seed, rng)
    if with_vehicles:
        schedule = _with_vehicles(schedule, rng)
    return _with_faults(schedule, rng)


def random_radio(mission, seed, rng):
    return Schedule(
        mission=mission,
        loss=rng.choice([0, 0.1, 0.3]).item(),
        duplicate=rng.choice([0, 0.3]).item(),
        delay=rng.choice([0.02, 0.05, 0.2]).item(),
        patience=rng.choice([0.0, 30.0]).item(),
        seed=seed,
    )


def on_slow_radio(schedule, bitrates=SLOW_BITRATES):
    """The same faults on a channel that is too slow, so that time-outs differ and keep changing."""
    return replace(schedule, bitrate=np.random.default_rng(schedule.seed).choice(bitrates).item())


def _with_vehicles(schedule, rng):
    """Their homes are shuffled or shared, so that their ways there cross."""
    count = len(ROBOTS["positions"])
    speeds = np.exp(rng.uniform(*np.log(SPEEDS), count)).round(2)
    homes = [CORNERS, CORNERS, ROBOTS["positions"], [DOCK] * count][rng.integers(4)]
    return replace(
        schedule,
        speeds=tuple(speeds.tolist()),
        homes=tuple(tuple(homes[i]) for i in rng.permutation(count)),
    )


def random_outages(schedule, mission, span, rng):
    """With splits and crashes that begin within so many seconds."""
    stations = [BASE, *(("robot", n) for n in mission.robots)]
    stations += [("node", n) for n in mission.nodes]

    def period():
        start = rng.uniform(0, span)
        seconds = rng.choice([0.5, 4.0, 15.0, 40.0]).item() * rng.uniform(0.5, 1.5)
        return round(start, 2), round(start + seconds, 2)

    splits = []
    for _ in range(rng.integers(3)):
        start, end = period()
        splits.append(Split(start, end, frozenset(s for s in stations if rng.random() < 0.4)))
    crashes = []
    for index in rng.choice(len(stations), rng.integers(4), replace=False):
        start, end = period()
        is_final = stations[index] != BASE and rng.random() < 0.3
        crashes.append(Crash(stations[index], start, math.inf if is_final else end))
    return replace(schedule, splits=tuple(splits), crashes=tuple(crashes))


def _with_faults(schedule, rng):
    # About as long as the mission talks and drives, so that faults strike at every stage.
    span = 250 * schedule.delay
    if schedule.speeds:
        span += 8 * ROBOTS["max_step"] / min(schedule.speeds)
    schedule = random_outages(schedule, crowded_mission(schedule.mission).mission, span, rng)
    killed = [number for (kind, number), _, _ in schedule.crashes if kind == "robot"]
    stopping = [robot for robot in killed if schedule.speeds and rng.random() < 0.5]
    events = []
    if rng.random() < 0.2:
        events.append(
            Event(step=int(rng.integers(2, 6)), number=int(rng.integers(1, 5)), fails=True)
        )
    return replace(schedule, stop_when_killed=tuple(stopping), events=tuple(events))


def trial_of(schedule):
    trial = Trial(
        crowded_mission(schedule.mission),
        speed=schedule.speeds,
        crashes=schedule.crashes,
        patience=schedule.patience,
        radio=schedule.radio,
        events=schedule.events,
        seed=schedule.seed,
    )
    for robot, place in enumerate(schedule.homes, start=1):
        trial.vehicles[robot].home = Home(np.array(place, dtype=float), is_pad=False)
    for robot in schedule.stop_when_killed:
        own = [crash for crash in schedule.crashes if crash.station == ("robot", robot)]
        trial.vehicles[robot].power_cuts = [crash.start for crash in own]
    return trial


def check(schedule):
    """Runs the schedule. Whatever goes wrong, the error ends with the schedule."""
    try:
        trial = trial_of(schedule)
        messages = trial.run()
        for journal in trial.journals.values():
            _check_samples(schedule, trial, journal, messages)
        at_home = _count_at_home(trial)
    except Exception as error:
        error.add_note(f"Replay it with:\ncheck({schedule})")
        raise
    moves = sum(journal.survey_moves for journal in trial.journals.values())
    return Outcome(
        moved=min(moves / crowded_mission(schedule.mission).mission.planned_samples, 1),
        at_home=at_home / len(trial.journals),
        closest=trial.closest,
    )


def _check_samples(schedule, trial, journal: WatchedStore, messages):
    robot = journal.number
    taken = [record["sample"] for record in journal.records if "sample" in record]
    heard = [vars(s) for _, s in sorted(trial.base.samples.items()) if s.robot == robot]
    steps = [sample["step"] for sample in taken]
    assert len(set(steps)) == len(steps), "a step was sampled twice"
    assert all(sample in taken for sample in heard), "the base has a sample that no journal has"
    if any(c.station == ("robot", robot) and c.end == math.inf for c in schedule.crashes):
        return
    if {"base": True} in journal.records and not schedule.bitrate:
        assert heard == taken, f"a sample of robot {robot} did not reach the base"
    has_failed = any(event.number == robot for event in schedule.events)
    if trial.survey.steps > 1 and not has_failed:
        last = len(steps) if _was_left_behind(robot, messages) else trial.survey.steps
        assert steps == list(range(1, last + 1)), f"robot {robot} missed a step"


def _was_left_behind(robot, messages):
    """A vehicle drops its last steps if the others took it for dead, and set off home before it."""
    for state in messages:
        if not isinstance(state, TourState):
            continue
        if state.robot == robot:
            return False
        if (state.x, state.y) != (state.target_x, state.target_y):
            return True
    return False


def _count_at_home(trial):
    """The vehicles that told the base that they had got home. Each must be there, or near."""
    count = 0
    for robot, vehicle in trial.vehicles.items():
        state = trial.base.states.get(robot)
        if state and state.finished and not state.stranded:
            (berth,) = trial.survey.inner_region.pull_inside(vehicle.home.place[None])
            gap = math.dist(vehicle.position, berth)
            assert gap <= MOORING_DISTANCE, f"robot {robot} says that it is home, {gap:.3g} from it"
            count += 1
    return count


def sweep(schedules_of, check, separation):
    """Checks the seeds that the command line names, prints every failure, and exits."""

    def give_up(*_):
        raise TimeoutError("the simulation is stuck")

    first = int(sys.argv[1])
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 1
    logging.basicConfig(level=logging.WARNING if count == 1 else logging.ERROR)
    signal.signal(signal.SIGALRM, give_up)
    schedules = [own for seed in range(first, first + count) for own in schedules_of(seed)]
    outcomes = []
    for schedule in schedules:
        signal.alarm(SPINNING_SECONDS)
        try:
            outcomes.append(check(schedule))
        except Exception:
            traceback.print_exc()
    signal.alarm(0)
    print(f"{len(outcomes)} of {len(schedules)} schedules passed.")
    if outcomes:
        moved = np.mean([outcome.moved for outcome in outcomes])
        closest = min(outcome.closest for outcome in outcomes)
        print(
            f"In those, robots used {moved:.0%} of their steps, or of the distance in their time."
        )
        print(f"They kept {closest:.6f} apart, and had to keep {separation}.")
    sys.exit(0 if len(outcomes) == len(schedules) else 1)


def _schedules_of(seed):
    with_vehicles = random_schedule(seed, with_vehicles=True)
    return [random_schedule(seed, with_vehicles=False), with_vehicles, on_slow_radio(with_vehicles)]


if __name__ == "__main__":
    sweep(_schedules_of, check, ROBOTS["min_separation"])
