"""Missions, runs and independent checks that the tests share."""

import copy
import csv
import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import shapely
import yaml

from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.model.sites import Sites
from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, "-m", "sampling_planner"]

KERNELS = [
    {"kernel": "exponential", "length_scale": 1.5},
    {"kernel": "gaussian", "length_scale": 1.2},
    {"kernel": "matern32", "length_scale": 1.5},
    {"kernel": "matern52", "length_scale": 1.5},
    {"kernel": "spherical", "range": 3.0},
    {"kernel": "tapered_exponential", "length_scale": 2.0, "range": 3.0},
]

SMALL = {
    "region": {"polygon": [[0, 0], [10, 0], [11, 5], [6, 8], [0, 7]]},
    "model": {"variance": 2.0, "noise_variance": 0.02, "mean": 1.0, "space": KERNELS[4]},
    "static_nodes": {"positions": [[2, 2], [8, 2], [5, 6]]},
    "robots": {
        "positions": [[1, 1], [4.5, 3], [5.5, 3.2], [9, 4]],
        "max_step": 1.2,
        "min_separation": 0.4,
    },
    "steps": 5,
}


# Where a drawn field is needed, which matters only to a kernel without a spectrum.
CORNERS = Sites(np.array([[0.0, 0.0], [11.0, 8.0]]), np.array([0.0, 5.0]))


def as_sites(rows):
    """From rows of x, y and the time."""
    rows = np.asarray(rows, dtype=float)
    return Sites(rows[..., :2], rows[..., 2])


def kernel_name(kernel):
    return kernel["kernel"]


def shared(relative):
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"the reference material is not beside the checkout: {relative}")
    return path


def mission_keys(one_step=False, **changes):
    """The small mission, with changes such as robots__max_step=2.

    With `one_step`, the default planner looks one step ahead unless the changes give a horizon.
    That is for tests of other things, since its full search takes seconds.
    """
    keys = copy.deepcopy(SMALL)
    for path, value in changes.items():
        *sections, last = path.split("__")
        section = keys
        for name in sections:
            section = section.setdefault(name, {})
        section[last] = copy.deepcopy(value.tolist() if isinstance(value, np.ndarray) else value)
    planner = keys.setdefault("planner", {})
    if one_step and planner.get("name", "average_variance") == "average_variance":
        planner.setdefault("horizon", 1)
    return keys


def write_mission(folder, **changes):
    path = Path(folder) / "survey.yaml"
    path.write_text(yaml.safe_dump(mission_keys(**changes)))
    return path


def mission_file(**changes):
    with tempfile.TemporaryDirectory() as folder:
        return MissionFile(write_mission(folder, **changes))


def transport_for(file):
    return LocalTransport(file.mission, load_world(file))


def published(traffic, kind):
    return [message for message, node in traffic if node is None and isinstance(message, kind)]


def simulate(file):
    """The samples of a mission, as rows of step, robot, x, y and value."""
    return as_table(published(transport_for(file).run(), Sample))


def as_table(samples):
    return np.array(sorted({(s.step, s.robot, s.x, s.y, s.value) for s in samples})).reshape(-1, 5)


def read_samples(folder):
    with (Path(folder) / "samples.csv").open() as table:
        rows = [
            [float(r[k]) for k in ("step", "robot", "x", "y", "value")]
            for r in csv.DictReader(table)
        ]
    return np.array(rows).reshape(-1, 5)


def trajectories(file, table):
    """Positions (steps, robots, 2). A robot without a sample stayed where it was."""
    survey = file.mission.survey
    positions = np.tile(survey.starts, (survey.steps, 1, 1))
    for step, robot, x, y, _ in table:
        positions[int(step) - 1 :, int(robot) - 1] = x, y
    return positions


def assert_safe(file, table):
    """Checks whole legs against each other, so the robots' timing within a step is free."""
    survey = file.mission.survey
    positions = trajectories(file, table)
    slack = 1e-9 * survey.region.size + 1e-14 * np.abs(positions).max()
    region = survey.region.polygon.buffer(slack - survey.margin * 0.999)
    for before, after in itertools.pairwise(positions):
        assert np.all(np.linalg.norm(after - before, axis=1) <= survey.limits.max_steps)
        legs = shapely.convex_hull(shapely.multipoints(np.stack([before, after], axis=1)))
        assert shapely.covers(region, legs).all()
        for first, second in itertools.combinations(legs, 2):
            assert first.distance(second) >= survey.limits.min_separation - slack


def finite_differences(function, points, delta=1e-6):
    gradient = np.empty_like(points)
    for index in np.ndindex(points.shape):
        shift = np.zeros_like(points)
        shift[index] = delta
        gradient[index] = (function(points + shift) - function(points - shift)) / (2 * delta)
    return gradient


def command(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=500, **options
    )


def wait_until(condition, seconds=90):
    limit = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < limit, "the condition never came true"
        time.sleep(0.05)
    return result


class BackgroundRun:
    """`sampling-planner run` in a process group of its own, as a shell would start it."""

    def __init__(self, mission, out, *arguments):
        self.out = out
        self._children = []
        self.process = subprocess.Popen(
            [*COMMAND, "run", str(mission), "--out", str(out), *arguments],
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in [self.process, *self.survivors()]:
            process.kill()
        self.process.communicate()

    def children(self):
        self._children = psutil.Process(self.process.pid).children(recursive=True)
        return self._children

    def child(self, word):
        return wait_until(lambda: [p for p in self.children() if word in p.cmdline()])[0]

    def wait_for_samples(self, count):
        table = self.out / "samples.csv"
        wait_until(lambda: table.exists() and table.read_text().count("\n") > count)
        self.children()

    def signal(self, number):
        os.killpg(self.process.pid, number)

    def finish(self):
        errors = self.process.communicate(timeout=120)[1]
        return self.process.returncode, errors

    def survivors(self):
        def alive(process):
            try:
                return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return False

        return [process for process in self._children if alive(process)]


def run_nodes(network, script):
    """Runs `script(link)` on every node, and delivers its messages to neighbours alone."""
    links = {node: Link(node, 1.0) for node in network.nodes}
    for link in links.values():
        link.open_step(1)
    talks = {node: script(link) for node, link in links.items()}
    waits, results = {}, {}
    while talks:
        ready = [node for node in talks if node not in waits or waits[node].until()]
        assert ready, "the nodes are waiting for each other"
        for node in ready:
            try:
                waits[node] = next(talks[node])
            except StopIteration as stop:
                results[node] = stop.value
                del talks[node]
            while links[node].outbox:
                message, neighbour = links[node].outbox.pop()
                assert neighbour in network.neighbours(node)
                links[neighbour].deliver(message)
    return [results[node] for node in network.nodes]


def correlation_distances(survey, points, samples):
    """-log of the correlation (points, samples) at the last step; infinite beyond a range."""
    correlation = survey.model.covariance(
        Sites.at(points, survey.time_of(survey.steps)),
        as_sites(samples * [1, 1, survey.step_duration]),
    )
    with np.errstate(divide="ignore"):
        return -np.log(correlation)


def fine_grid(region, count=300):
    points = np.stack(np.meshgrid(*np.linspace(region.low, region.high, count).T), -1).reshape(
        -1, 2
    )
    outline = shapely.segmentize(region.polygon.boundary, region.size / count / 4)
    return np.vstack([points[region.contains(points)], shapely.get_coordinates(outline)])


def brute_force_covering(survey, samples):
    return correlation_distances(survey, fine_grid(survey.region), samples).min(axis=1).max()


def dense_variance(model, points, repeats, at):
    """Universal kriging by its textbook system, in the model's units."""
    sites = Sites.at(points)
    targets = Sites.at(at)
    trend = model.trend(sites)
    matrix = model.covariance(sites, sites) + np.diag(max(model.noise_ratio, 1e-10) / repeats)
    matrix = np.block([[matrix, trend], [trend.T, np.zeros((trend.shape[1],) * 2)]])
    right = np.vstack([model.covariance(sites, targets), model.trend(targets).T])
    return model.variance * (1 - (right * np.linalg.solve(matrix, right)).sum(axis=0))


def tour_file(planner=None, **changes):
    """The small mission as one of tours."""
    robots = {"count": 2, "depot": [1, 1], "speed": 1.0, "measurement_time": 2.0}
    defaults = {"robots": robots, "steps": None, "static_nodes": None, "model__space": KERNELS[1]}
    planner = {"name": "certified_cover", "max_variance": 0.4} | (planner or {})
    return mission_file(**(defaults | changes), planner=planner)


def assert_claims_are_safe(file, states):
    """A robot is on the last segment that it drove or stood on. Withdrawn claims do not count."""
    survey = file.mission.survey
    region = survey.drivable.polygon.buffer(1e-7 * survey.region.size)
    places = {robot: shapely.Point(start) for robot, start in enumerate(survey.starts, 1)}
    serials = dict.fromkeys(places, 0)
    for state in states:
        if state.serial <= serials[state.robot]:  # relayed by another robot
            continue
        serials[state.robot] = state.serial
        here = shapely.Point(state.x, state.y)
        if not here.equals(before := places[state.robot]):
            leg = shapely.LineString([before, here])
            assert region.covers(leg) and leg.length <= survey.limits.of(state.robot).max_step
            for robot, place in places.items():
                gap = place.distance(leg)
                assert robot == state.robot or gap >= survey.limits.min_separation * (1 - 1e-9)
        places[state.robot] = here
