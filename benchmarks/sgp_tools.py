"""Paths and placements beside SGP-Tools, which is installed into an environment of its own."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml
from harness import traffic
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern

from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.messages import Sample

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


def mean_variance(case, points):
    """By scikit-learn, so that neither side is its own judge."""
    smoothness = {"matern32": 1.5, "matern52": 2.5}.get(case["kernel"])
    kernel = Matern(case["scale"], nu=smoothness) if smoothness else RBF(case["scale"])
    process = GaussianProcessRegressor(kernel, alpha=case["noise"], optimizer=None)
    grid = (np.mgrid[:120, :120].reshape(2, -1).T + 0.5) / 120 * case["size"]
    return np.mean(process.fit(points, np.zeros(len(points))).predict(grid, True)[1] ** 2)


def ours(case):
    (width, height) = case["size"]
    space = {"kernel": case["kernel"], "length_scale": case["scale"]}
    keys = {
        "region": {"polygon": [[0, 0], [width, 0], [width, height], [0, height]]},
        "model": {"variance": 1, "noise_variance": case["noise"], "mean": 0, "space": space},
    }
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


if not (ENVIRONMENT / "installed").exists():
    subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
    subprocess.run([ENVIRONMENT / "bin/pip", "install", "-q", "sgptools==2.0.7"], check=True)
    (ENVIRONMENT / "installed").touch()
peer = subprocess.run(
    [ENVIRONMENT / "bin/python", Path(__file__).with_name("sgp_tools_peer.py")],
    input=json.dumps(list(CASES.values())),
    stdout=subprocess.PIPE,
    text=True,
    check=True,
)
ours(CASES["2 robots from a depot, 20 each"])  # both sides are timed warm
print("| Case | Ours | Seconds | SGP-Tools' best | Seconds | Its quickest | Seconds |")
for (name, case), tries in zip(
    CASES.items(), json.loads(peer.stdout.splitlines()[-1]), strict=True
):
    judged = [(seconds, mean_variance(case, np.array(points))) for seconds, points in tries]
    results = ours(case), min(judged, key=lambda result: result[1]), min(judged)
    print(f"| {name} |", *(f"{variance:.4f} | {seconds:.1f} |" for seconds, variance in results))
