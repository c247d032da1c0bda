"""Runs small missions under seeded schedules of faults, and checks what must always hold.

Usage: python test/fault_schedules.py FIRST_SEED [COUNT]
"""

import functools
import logging
import math
import signal
import sys
from dataclasses import replace

import numpy as np
import shapely
from support import KERNELS, mission_file, tour_file

from sampling_planner.api.tours import plan_tours
from sampling_planner.protocol.core.store import MemoryStore
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import BASE, Crash, LocalTransport
from sampling_planner.simulation.radio import Radio, Split
from sampling_planner.simulation.world import Event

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
PLANNERS = ["average_variance", "lawnmower", "entropy", "lawnmower", "circumcenter", "tours"]
PLANNERS += ["horizon", "lawnmower", "incenter", "tours", "stationary", "multicircumcenter"]
LONGEST = 3000.0


@functools.cache
def prepared(planner):
    if planner == "tours":
        file = tour_file(
            {"max_variance": 0.9}, robots=ROBOTS, region__polygon=CROWDED["region__polygon"]
        )
        plan_tours(file, progress=False)
    else:
        steps = 3 if planner == "multicircumcenter" else 7
        options = {"name": planner, "starts": 1, "lane_direction": 0, "bands": 1, "lane_spacing": 1}
        if planner == "horizon":
            options = {"horizon": 3}
        file = mission_file(**CROWDED, planner=options, steps=steps)
    return file.mission, load_world(file)


class WatchedStore(MemoryStore):
    """Checks each move, as it is journalled, against where the other robots then are."""

    def __init__(self, survey, places, number):
        super().__init__()
        self.survey, self.places, self.number = survey, places, number

    def append(self, record):
        super().append(record)
        if "move" in record:
            start, end = np.reshape(record["move"], (2, 2))
            leg = shapely.multipoints([start, end]).convex_hull
            assert np.array_equal(start, self.places[self.number]), "a robot jumped"
            assert math.dist(start, end) <= self.survey.limits.longest_step, "a step was too long"
            assert self.survey.region.polygon.buffer(1e-9).covers(leg), "a leg left the region"
            for other, place in self.places.items():
                gap = leg.distance(shapely.Point(place))
                limit = self.survey.limits.min_separation - 1e-9
                assert other == self.number or gap >= limit, (
                    f"{self.number} passed {other} at {gap}"
                )
            self.places[self.number] = end


def schedule(seed, mission):
    rng = np.random.default_rng(seed)
    stations = [
        BASE,
        *(("robot", n) for n in mission.robots),
        *(("node", n) for n in mission.nodes),
    ]
    delay = rng.choice([0.02, 0.05, 0.2])
    span = 250 * delay

    def period():
        start = rng.uniform(0, span)
        return start, start + rng.choice([0.5, 4.0, 15.0, 40.0]) * rng.uniform(0.5, 1.5)

    splits = [
        Split(*period(), frozenset(s for s in stations if rng.random() < 0.4))
        for _ in range(rng.integers(3))
    ]
    crashes = []
    for index in rng.choice(len(stations), rng.integers(4), replace=False):
        start, end = period()
        is_final = stations[index] != BASE and rng.random() < 0.3
        crashes.append(Crash(stations[index], start, math.inf if is_final else end))
    events = [Event(int(rng.integers(2, 6)), int(rng.integers(1, 5)), True)] * (rng.random() < 0.2)
    return Radio(rng.choice([0, 0.1, 0.3]), rng.choice([0, 0.3]), delay, splits), crashes, events


def check(seed):
    """Returns the share of the planned steps in which robots moved."""
    mission, world = prepared(PLANNERS[seed % len(PLANNERS)])
    radio, crashes, events = schedule(seed, mission)
    places = dict(zip(mission.robots, mission.survey.starts, strict=True))
    transport = LocalTransport(
        mission,
        replace(world, seed=seed, radio=radio, events=events),
        lambda station: WatchedStore(mission.survey, places, station[1]),
        crashes,
        patience=30.0 * (seed // len(PLANNERS) % 2),
    )
    for _ in transport.run():
        assert transport.now < LONGEST, "the mission did not end"
    gone = {crash.station for crash in crashes if crash.end == math.inf}
    moves = 0
    for robot in mission.robots:
        records = transport.stores["robot", robot].records
        taken = [record["sample"] for record in records if "sample" in record]
        heard = [vars(s) for key, s in sorted(transport.base.samples.items()) if key[1] == robot]
        moves += sum("move" in record for record in records)
        assert len({sample["step"] for sample in taken}) == len(taken), "a step was sampled twice"
        assert all(sample in taken for sample in heard), "the base has a sample that no journal has"
        if ("robot", robot) in gone:
            continue
        assert heard == taken or {"base": True} not in records, (
            f"a sample of robot {robot} did not reach the base"
        )
        if mission.survey.steps > 1 and not any(event.number == robot for event in events):
            assert len(taken) == mission.survey.steps, f"robot {robot} missed a step"
    return min(moves / mission.planned_samples, 1)


def check_seeds(seeds):
    shares = []
    for seed in seeds:
        try:
            shares.append(check(seed))
        except Exception as error:
            error.add_note(f"Replay it with: python test/fault_schedules.py {seed}")
            raise
    return float(np.mean(shares))


def watched(seeds):
    """A mission that spins without its clock moving would never fail by itself."""

    def give_up(*_):
        raise TimeoutError("the simulation is stuck")

    signal.signal(signal.SIGALRM, give_up)
    for seed in seeds:
        signal.alarm(300)
        yield seed


if __name__ == "__main__":
    first, count = int(sys.argv[1]), int((sys.argv[2:] or [1])[0])
    logging.basicConfig(level=logging.WARNING if count == 1 else logging.ERROR)
    moved = check_seeds(watched(range(first, first + count)))
    print(f"{count} schedules passed; {moved:.0%} of steps moved")
