"""SGP-Tools' side: reads cases as JSON, and prints the seconds and points of each set-up tried."""

import json
import os
import sys
import time
from itertools import product

os.environ["TF_CPP_MIN_LOG_LEVEL"] = "3"
import gpflow
import numpy as np
import tensorflow as tf
from sgptools.core.transformations import IPPTransform, Transform
from sgptools.methods import ContinuousSGP
from sgptools.utils.misc import get_inducing_pts
from sgptools.utils.tsp import resample_path, run_tsp
from shapely import LineString
from shapely.ops import substring

KERNELS = {"gaussian": "SquaredExponential", "matern32": "Matern32", "matern52": "Matern52"}
TRAINING_POINTS = (1000, 2500)
CONSTRAINT_WEIGHTS = (100.0, 1e4)
# With sensing along paths: the penalty's weight, the waypoints for each lane width of path, the
# points that it senses on each leg, and whether it aggregates those. Without aggregation, a weight
# of 100 breaks the budget and takes minutes.
SENSING = [(100.0, 1.0, 5, True), (1e3, 1.0, 5, True), (1e3, 1.6, 3, True), (1e4, 1.0, 3, False)]
# Of the stops that lanes of that length would pass. With all, its routing finds no solution.
STOP_SHARE = 0.7


def solve(case, training_points, weight, *sensing):
    """In length scales, from its own routing of k-means centres, as its tutorials do."""
    np.random.seed(0)
    size = np.array(case["size"]) / case["scale"]
    counts = np.round(size * (training_points / size.prod()) ** 0.5).astype(int)
    ground = (np.mgrid[: counts[0], : counts[1]].reshape(2, -1).T + 0.5) / counts * size
    model = ground, getattr(gpflow.kernels, KERNELS[case["kernel"]])(), case["noise"]
    if "sensors" in case:
        return ContinuousSGP(case["sensors"], *model, Transform()).optimize()[0] * case["scale"]
    starts = np.array(case["starts"]) / case["scale"]
    robots = len(starts)
    options = {}
    if sensing:
        per_width, options["sampling_rate"], options["aggregate_fov"] = sensing
        budget = case["length"] / case["scale"]
        widths = robots * budget**2 / size.prod()
        stops = round(STOP_SHARE * widths)
        steps = round(per_width * widths) + 1
    else:
        steps = case["steps"]
        stops = steps - 1
        budget = stops * case["step"] / case["scale"]
    centres = get_inducing_pts(ground, robots * stops)
    routes, _ = run_tsp(centres, robots, budget, resample=steps, start_nodes=starts, time_limit=5)
    limits = IPPTransform(
        distance_budget=budget,
        num_robots=robots,
        Xu_fixed=starts[:, None],
        constraint_weight=weight,
        **options,
    )
    paths = ContinuousSGP(steps, *model, limits, robots, X_init=routes.reshape(-1, 2)).optimize()
    if sensing:
        lines = [substring(LineString(path), 0, 1.02 * budget) for path in paths]
        return [(np.array(line.coords) * case["scale"]).tolist() for line in lines]
    for robot, path in enumerate(paths):
        # Its budget is a penalty. It is let off 2%, and a longer path is cut.
        if (line := LineString(path)).length > 1.02 * budget:
            paths[robot] = resample_path(np.array(substring(line, 0, budget).coords), steps)
    return paths.reshape(-1, 2) * case["scale"]


def tries_under_way(case):
    """On one core, by the processor's time."""
    for set_up in SENSING:
        started = time.process_time()
        paths = solve(case, TRAINING_POINTS[0], *set_up)
        yield time.process_time() - started, paths


def tries(case):
    weights = [None] if "sensors" in case else CONSTRAINT_WEIGHTS
    for set_up in product(TRAINING_POINTS, weights):
        started = time.perf_counter()
        points = solve(case, *set_up)
        yield time.perf_counter() - started, points.tolist()


cases = json.load(sys.stdin)
is_timed = "length" in cases[0]
if is_timed:
    tf.config.threading.set_intra_op_parallelism_threads(1)
    tf.config.threading.set_inter_op_parallelism_threads(1)
solve(cases[-1] | {"sensors": 20}, 200, None)
print(json.dumps([list((tries_under_way if is_timed else tries)(case)) for case in cases]))
