"""Whether a step costs more late in a mission than early."""

import time
import tracemalloc
from statistics import mean

from harness import statuses

# Thirteen steps are one cycle of the block schedule, so both windows hold the same work.
WINDOWS = {20: range(14, 27), 200: range(194, 207)}


def per_step(planner, measure):
    """`measure` is called at the end of every step."""
    readings = {}
    overrides = ["steps=207", f"planner.name={planner}", "planner.horizon=1"]
    for status in statuses("entropy.yaml", *overrides):
        if status.node == 1:
            readings[status.step] = measure()
    return readings


def memory():
    """The peak of all that the ten nodes allocate, traced from the start of the mission."""
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.reset_peak()
    return peak / 10 / 1e6


for planner in ("average_variance", "entropy"):
    clock = per_step(planner, time.process_time)
    tracemalloc.start()
    peaks = per_step(planner, memory)
    tracemalloc.stop()
    seconds = {at: mean(clock[k] - clock[k - 1] for k in steps) for at, steps in WINDOWS.items()}
    megabytes = {at: max(peaks[k] for k in steps) for at, steps in WINDOWS.items()}
    for figures, unit in ((seconds, "s per step"), (megabytes, "MB per node")):
        early, late = figures.values()
        print(
            f"{planner}: {early:.2f} {unit} at step 20, {late:.2f} at 200, ratio {late / early:.2f}"
        )
