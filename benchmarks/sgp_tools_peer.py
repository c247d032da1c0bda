"""SGP-Tools' side: reads cases as JSON, and prints the seconds and points of each set-up tried."""

import json
import os
import sys
import time
from itertools import product

os.environ["TF_CPP_MIN_LOG_LEVEL"] = "3"
import gpflow
import numpy as np
from sgptools.core.transformations import IPPTransform, Transform
from sgptools.methods import ContinuousSGP
from sgptools.utils.misc import get_inducing_pts
from sgptools.utils.tsp import resample_path, run_tsp
from shapely import LineString
from shapely.ops import substring

KERNELS = {"gaussian": "SquaredExponential", "matern32": "Matern32", "matern52": "Matern52"}
TRAINING_POINTS = (1000, 2500)
CONSTRAINT_WEIGHTS = (100.0, 1e4)


def solve(case, training_points, weight):
    """In length scales, from its own routing of k-means centres, as its tutorials do."""
    np.random.seed(0)
    size = np.array(case["size"]) / case["scale"]
    counts = np.round(size * (training_points / size.prod()) ** 0.5).astype(int)
    ground = (np.mgrid[: counts[0], : counts[1]].reshape(2, -1).T + 0.5) / counts * size
    model = ground, getattr(gpflow.kernels, KERNELS[case["kernel"]])(), case["noise"]
    if "sensors" in case:
        return ContinuousSGP(case["sensors"], *model, Transform()).optimize()[0] * case["scale"]
    starts = np.array(case["starts"]) / case["scale"]
    steps = case["steps"]
    robots = len(starts)
    budget = (steps - 1) * case["step"] / case["scale"]
    centres = get_inducing_pts(ground, robots * (steps - 1))
    routes, _ = run_tsp(centres, robots, budget, resample=steps, start_nodes=starts, time_limit=5)
    limits = IPPTransform(
        distance_budget=budget,
        num_robots=robots,
        Xu_fixed=starts[:, None],
        constraint_weight=weight,
    )
    paths = ContinuousSGP(steps, *model, limits, robots, X_init=routes.reshape(-1, 2)).optimize()
    for robot, path in enumerate(paths):
        # Its budget is a penalty. It is let off 2%, and a longer path is cut.
        if (line := LineString(path)).length > 1.02 * budget:
            paths[robot] = resample_path(np.array(substring(line, 0, budget).coords), steps)
    return paths.reshape(-1, 2) * case["scale"]


def tries(case):
    weights = [None] if "sensors" in case else CONSTRAINT_WEIGHTS
    for set_up in product(TRAINING_POINTS, weights):
        started = time.perf_counter()
        points = solve(case, *set_up)
        yield time.perf_counter() - started, points.tolist()


cases = json.load(sys.stdin)
solve(cases[-1], 200, None)
print(json.dumps([list(tries(case)) for case in cases]))
