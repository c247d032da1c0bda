"""What a node's step costs with 10 nodes and 100 robots, and with ten times as many."""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import yaml
from harness import Forgetful, whole_command

from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.messages import Status
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport

STEPS = 6
CELL = 100.0


def write_mission(folder, columns, rows):
    """Square cells with ten robots each."""
    nodes = CELL * (np.mgrid[:columns, :rows].reshape(2, -1).T + 0.5)
    robots = (np.mgrid[: 5 * columns, : 2 * rows].reshape(2, -1).T + 0.5) * CELL / [5, 2]
    robots += np.random.default_rng(0).uniform(-6, 6, robots.shape)
    corners = CELL * np.array([[0, 0], [columns, 0], [columns, rows], [0, rows]])
    keys = {
        "region": {"polygon": corners.tolist()},
        "model": {"variance": 1, "noise_variance": 0.02, "mean": 0}
        | {"space": {"kernel": "spherical", "range": 25}},
        "static_nodes": {"positions": nodes.tolist()},
        "robots": {"positions": robots.tolist(), "max_step": 12, "min_separation": 2},
        "steps": STEPS,
    }
    path = Path(folder, f"{columns * rows}.yaml")
    path.write_text(yaml.safe_dump(keys))
    return path


def run(file):
    """The nodes' own CPU seconds, and the bytes that they send."""
    transport = LocalTransport(file.mission, load_world(file), lambda _: Forgetful())
    seconds = [0.0]

    def timed(advance):
        def call(*arguments):
            started = time.process_time()
            outgoing = advance(*arguments)
            seconds[0] += time.process_time() - started
            return outgoing

        return call

    for node in file.mission.nodes:
        actor = transport.actors["node", node]
        actor.advance = timed(actor.advance)
    sent = sum(message.bytes for message, _ in transport.run() if isinstance(message, Status))
    assert len(transport.base.samples) == file.mission.planned_samples
    return seconds[0], sent


def per_node(path, overrides):
    file = MissionFile(path, overrides)
    nodes = len(file.mission.nodes)
    seconds, sent = np.array(run(file)) / nodes / (STEPS - 1)
    tracemalloc.start()
    run(file)
    peak = tracemalloc.get_traced_memory()[1] / nodes
    tracemalloc.stop()
    return np.array([1e3 * seconds, peak / 1e6, sent / 1e3])


with tempfile.TemporaryDirectory() as folder:
    paths = [write_mission(folder, *shape) for shape in ((5, 2), (10, 10))]
    for overrides in ([], ["planner.horizon=1"]):
        small, large = (per_node(path, overrides) for path in paths)
        for unit, first, second in zip(("ms", "MB", "kB sent"), small, large, strict=True):
            label = overrides[0] if overrides else "default"
            print(f"{label}: {first:.3g} and {second:.3g} {unit}, {second / first:.2f} times")
        sys.stdout.flush()
    print(
        "10 nodes over ROS 2: {:.0f} s, {:.0f} MB per node".format(*whole_command(paths[0], "ros"))
    )
