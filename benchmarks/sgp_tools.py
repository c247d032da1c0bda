"""Paths and placements beside SGP-Tools, which is installed into an environment of its own.

Name `stops` or `under_way` for that table alone.
"""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import yaml
from harness import traffic
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern

from sampling_planner.geometry.polyline import Polyline
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.messages import PathOrder, Sample
from sampling_planner.protocol.timed.orders import route_of
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport

ENVIRONMENT = Path.home() / ".cache/sampling_planner/sgptools"
DEPOT = [[5, 5], [12, 5], [5, 12], [12, 12]]
SPREAD = [[75, 70], [245, 70], [75, 200], [245, 200]]
SEABED = {"size": [320, 270], "kernel": "matern32", "scale": 57, "noise": 0.002}
FARM = {"size": [200, 100], "kernel": "gaussian", "scale": 8.33, "noise": 0.00022}
PLOT = {"size": [100, 100], "kernel": "matern52", "scale": 12, "noise": 0.05}
CASES = {
    "4 spread robots, 25 samples each": SEABED | {"starts": SPREAD, "steps": 25, "step": 25},
    "4 robots from a depot, 25 each": SEABED | {"starts": DEPOT, "steps": 25, "step": 25},
    "4 spread robots, 12 each, long budget": SEABED | {"starts": SPREAD, "steps": 12, "step": 70},
    "3 robots from a depot, 50 each": FARM | {"starts": DEPOT[:3], "steps": 50, "step": 11},
    "2 robots from a depot, 20 each": PLOT | {"starts": DEPOT[:2], "steps": 20, "step": 9},
    "100 sensors, Gaussian": FARM | {"sensors": 100},
    "30 sensors, Matérn 3/2": SEABED | {"sensors": 30},
    "60 sensors, Matérn 5/2": PLOT | {"sensors": 60},
}
# Robots read all along a path of this length.
UNDER_WAY = {
    "4 robots from a depot, 750 m each": SEABED | {"starts": DEPOT, "length": 750},
    "4 spread robots, 750 m each": SEABED | {"starts": SPREAD, "length": 750},
    "2 robots from a depot, 400 m each": PLOT | {"starts": DEPOT[:2], "length": 400},
}
READINGS_PER_SCALE = 16  # by which both sides' paths are judged


def mean_variance(case, points):
    """By scikit-learn, so that neither side is its own judge."""
    smoothness = {"matern32": 1.5, "matern52": 2.5}.get(case["kernel"])
    kernel = Matern(case["scale"], nu=smoothness) if smoothness else RBF(case["scale"])
    process = GaussianProcessRegressor(kernel, alpha=case["noise"], optimizer=None)
    grid = (np.mgrid[:120, :120].reshape(2, -1).T + 0.5) / 120 * case["size"]
    return np.mean(process.fit(points, np.zeros(len(points))).predict(grid, True)[1] ** 2)


def variance_along(case, paths):
    lines = [Polyline(np.array(path)) for path in paths]
    gap = case["scale"] / READINGS_PER_SCALE
    return mean_variance(case, np.vstack([own.at(np.arange(0, own.length, gap)) for own in lines]))


def keys_of(case):
    (width, height) = case["size"]
    space = {"kernel": case["kernel"], "length_scale": case["scale"]}
    return {
        "region": {"polygon": [[0, 0], [width, 0], [width, height], [0, height]]},
        "model": {"variance": 1, "noise_variance": case["noise"], "mean": 0, "space": space},
    }


def ours_under_way(case, quick):
    """The opening plan of one node, by the processor's time. As the peer's, it may turn freely."""
    keys = keys_of(case) | {"duration": case["length"], "sensing": {"rate": 10}}
    keys["robots"] = {"positions": case["starts"], "speed": 1}
    keys["planner"] = {"quick": quick}
    file = MissionFile(keys)
    transport = LocalTransport(file.mission, load_world(file))
    started = time.process_time()
    orders = {}
    for message, _ in transport.run():
        if isinstance(message, PathOrder):
            orders[message.robot] = route_of(message).points
            if len(orders) == len(case["starts"]):
                break
    return time.process_time() - started, variance_along(case, orders.values())


def ours(case):
    keys = keys_of(case)
    if "sensors" in case:
        goal = {"name": "certified_cover", "samples": case["sensors"], "objective": "mean"}
        keys |= {"robots": {"count": 1}, "planner": goal}
    else:
        keys["robots"] = {"positions": case["starts"], "max_step": case["step"]}
        keys["steps"] = case["steps"]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "case.yaml")).write_text(yaml.safe_dump(keys))
        started = time.perf_counter()
        file = MissionFile(path)
    if "sensors" in case:
        design = file.mission.method.with_count(case["sensors"], 1)
        points = np.repeat(design.points, design.repeats, axis=0)
    else:
        points = list(
            {(m.step, m.robot): (m.x, m.y) for m in traffic(file) if isinstance(m, Sample)}.values()
        )
    return time.perf_counter() - started, mean_variance(case, np.array(points))


def peer_tries(cases):
    """For each case, the seconds and the result of each set-up."""
    if not (ENVIRONMENT / "installed").exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
        subprocess.run([ENVIRONMENT / "bin/pip", "install", "-q", "sgptools==2.0.7"], check=True)
        (ENVIRONMENT / "installed").touch()
    peer = subprocess.run(
        [ENVIRONMENT / "bin/python", Path(__file__).with_name("sgp_tools_peer.py")],
        input=json.dumps(list(cases.values())),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(peer.stdout.splitlines()[-1])


def compare(cases, all_tries, ours, judge):
    ours(list(cases.values())[-1])  # both sides are timed warm
    print("| Case | Ours | Seconds | SGP-Tools' best | Seconds | Its quickest | Seconds |")
    for (name, case), tries in zip(cases.items(), all_tries, strict=True):
        judged = [(seconds, judge(case, result)) for seconds, result in tries]
        results = ours(case), min(judged, key=lambda result: result[1]), min(judged)
        figures = (f"{variance:.4f} | {seconds:.1f} |" for seconds, variance in results)
        print(f"| {name} |", *figures, flush=True)


if __name__ == "__main__":
    tables = sys.argv[1:] or ["stops", "under_way"]
    if "stops" in tables:
        compare(CASES, peer_tries(CASES), ours, mean_variance)
    if "under_way" in tables:
        tries = peer_tries(UNDER_WAY)
        for quick in (False, True):
            print(f"With quick: {quick}")
            compare(UNDER_WAY, tries, partial(ours_under_way, quick=quick), variance_along)
