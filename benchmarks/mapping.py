"""Kriging beside scikit-learn and PyKrige, and `map` on many samples, a process for each."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from processes import measure

SIDE = 1000.0
SCALE = 60.0
NOISE = 0.01


def samples(count):
    rng = np.random.default_rng(0)
    points = rng.uniform(0, SIDE, (count, 2))
    return points, np.sin(points / 70).sum(axis=1) + rng.normal(0, NOISE**0.5, count)


def ours(points, values, grid):
    from sampling_planner.model.covariance.kernels import Exponential
    from sampling_planner.model.field import FieldModel
    from sampling_planner.model.kriging.local import Predictor
    from sampling_planner.model.readings import Readings
    from sampling_planner.model.sites import Sites
    from sampling_planner.model.trend import Term, Trend

    model = FieldModel(1.0, NOISE, Exponential(SCALE), trend=Trend((Term("constant"),)))
    readings = Readings.single(Sites.at(points, 0), values)
    return lambda: Predictor(model, readings).predict(Sites.at(grid, 0))


def scikit_learn(points, values, grid):
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    process = GaussianProcessRegressor(kernels.Matern(SCALE, nu=0.5), alpha=NOISE, optimizer=None)
    return lambda: process.fit(points, values).predict(grid, return_std=True)


def pykrige(points, values, grid):
    from pykrige import OrdinaryKriging

    model = {"psill": 1.0, "range": 3 * SCALE, "nugget": NOISE}
    return lambda: OrdinaryKriging(*points.T, values, "exponential", model).execute(
        "points", *grid.T
    )


def krige(name):
    grid = np.stack(np.meshgrid(*[np.linspace(0, SIDE, 200)] * 2), axis=-1).reshape(-1, 2)
    job = globals()[name](*samples(2000), grid)
    started = time.perf_counter()
    mean = job()[0]
    print(f"{time.perf_counter() - started:.1f} s, mean of |map| {np.abs(mean).mean():.4f}")


def whole_commands(folder):
    model = Path(folder, "model.yaml")
    space = f"{{kernel: exponential, length_scale: {SCALE}}}"
    model.write_text(f"model: {{variance: 1, noise_variance: {NOISE}, space: {space}}}")
    for count, cells, options in (
        (2000, 200, ["--model", model]),
        (100, 1000, ["--model", model]),
        (100_000, 1000, ["--model", model]),
        (116_000, 1000, []),
    ):
        np.savetxt(table := Path(folder, "samples.txt"), np.column_stack(samples(count)))
        measure(
            f"map, {count:,} samples, {cells} x {cells} cells" + ", with a fit" * (not options),
            *(
                "map",
                table,
                "--cell",
                1.057 * SIDE / cells,
                "--out",
                Path(folder, "out"),
                "--force",
            ),
            *options,
        )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        krige(sys.argv[1])
    else:
        for tool in ("ours", "scikit_learn", "pykrige"):
            measure(f"{tool}, 2,000 samples, 200 x 200 cells", tool, program=[__file__])
        with tempfile.TemporaryDirectory() as scratch:
            whole_commands(scratch)
