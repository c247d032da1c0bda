"""Draws the README's picture from two runs."""

from pathlib import Path

import numpy as np
from harness import assess
from matplotlib.figure import Figure

from sampling_planner.mission.mission_file import MissionFile

HERE = Path(__file__).resolve().parent
figure = Figure(figsize=(9, 3.6), layout="constrained")
for axes, planner in zip(figure.subplots(1, 2), ("average_variance", "lawnmower"), strict=True):
    file = MissionFile(HERE / "missions/horseshoe.yaml", [f"planner.name={planner}"])
    run = assess(file)
    grid = run.maps.grid
    deviation = np.sqrt(run.maps.variance)
    image = axes.pcolormesh(grid.xs, grid.ys, deviation, cmap="Greys", vmin=0, vmax=1)
    for edge in run.survey.region.edges:
        axes.plot(*edge.T, color="black", linewidth=1)
    for robot in file.mission.robots:
        axes.plot(*np.transpose([(s.x, s.y) for s in run.samples if s.robot == robot]), ".-")
    axes.set(title=f"{planner}: mean variance {run.variance_per_step[-1]:.3f}", aspect=1)
    axes.set_axis_off()
figure.colorbar(image, ax=figure.axes, label="standard deviation of the map", shrink=0.8)
figure.savefig(HERE.parent / "docs/horseshoe.png", dpi=100)
