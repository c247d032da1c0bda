"""Simulates a mission that is given as a dict, and plots or saves it if asked to."""

import argparse

import sampling_planner as sp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--plot", metavar="FILE.png", help="write a figure of the result")
parser.add_argument("--save", metavar="DIR", help="write the run's folder, with its report")
arguments = parser.parse_args()

mission = {
    "region": {
        "polygon": [[0, 0], [120, 0], [130, 60], [70, 90], [0, 70]],
        "holes": [[[55, 35], [75, 35], [75, 50], [55, 50]]],
    },
    "model": {
        "variance": 4.0,
        "noise_variance": 0.04,
        "space": {"kernel": "matern32", "length_scale": 30},
        "unit": "m",
    },
    "robots": {"count": 3, "depot": [10, 10], "max_step": 18, "min_separation": 2},
    "steps": 10,
    "simulation": {"seed": 1},
}
result = sp.simulate(mission)

samples = result.samples
print(f"Columns: {', '.join(samples)}")
print(f"Samples: {len(samples['value'])}")
print(f"Largest value of robot 1: {samples['value'][samples['robot'] == 1].max():.2f}")
print(f"Share of the variance left: {result.summary['variance_share']:.3f}")

if arguments.plot:
    result.plot().savefig(arguments.plot)
if arguments.save:
    print(f"Report: {result.save(arguments.save).folder / 'report.html'}")
