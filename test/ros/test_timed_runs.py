"""Timed missions with real processes and real DDS, in real time."""

import json

import numpy as np
import pytest
from motion import assert_apart
from support import BackgroundRun, read_samples, wait_until, write_mission
from timed_trials import POND

from sampling_planner.io.journal import read_journal
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import batches_in

TWO_BOATS = POND | {
    "robots": {
        "positions": [[4, 4], [50, 4]],
        "speed": 2.0,
        "turn_radius": 1.0,
        "min_separation": 3.0,
    },
    "static_nodes__positions": [[12, 12], [48, 12]],
    "planner": {"name": "average_variance"},
    "sensing": {"rate": 5},
}


def journalled(out, robot):
    """The steps of its readings."""
    path = out / f"journals/robot_{robot}.journal"
    if not path.exists():
        return set()
    records = read_journal(path, MissionFile(out / "mission.yaml").fingerprint)
    return {step for batch in batches_in(records) for step in batch.steps.tolist()}


def finished(run, duration):
    """The summary and the samples of a run that must have been complete and safe."""
    status, errors = run.finish()
    assert (status, run.survivors()) == (0, []), errors
    rows = np.loadtxt(run.out / "tracks.csv", delimiter=",", skiprows=1, usecols=range(4))
    tracks = {robot: rows[rows[:, 1] == robot][:, [0, 2, 3]] for robot in (1, 2)}
    assert_apart(tracks, 2.9)  # fixes cut the corners
    for track in tracks.values():
        assert track[0, 0] == 0 and track[-1, 0] >= 0.8 * duration  # a route may end a little early
        assert np.diff(track[:, 0]).max() <= 1 + 1e-9
    return json.loads((run.out / "summary.json").read_text()), read_samples(run.out)


@pytest.mark.slow
def test_robots_read_under_way_on_paths_that_the_nodes_plan(tmp_path):
    mission = write_mission(tmp_path, **TWO_BOATS | {"duration": 20})
    with BackgroundRun(mission, tmp_path / "run") as run:
        summary, samples = finished(run, duration=20)
    assert summary["status"] == "complete" and summary["messages"] > 0
    # A reading for every 0.4 of the way, however long a busy machine has kept them standing.
    assert len(samples) == pytest.approx(summary["distance"] / 0.4, rel=0.1)
    assert summary["distance"] > 10


@pytest.mark.slow
def test_a_mission_completes_on_a_channel_that_is_too_slow_for_it(tmp_path):
    keys = TWO_BOATS | {"duration": 12, "planner": {"name": "lawnmower", "bands": 1}}
    mission = write_mission(tmp_path, **keys, simulation__network={"bitrate": 12_000})
    with BackgroundRun(mission, tmp_path / "run") as run:
        summary, samples = finished(run, duration=12)
    assert summary["status"] == "complete" and summary["distance"] > 5
    assert len(samples) == len(journalled(run.out, 1)) + len(journalled(run.out, 2))


@pytest.mark.slow
def test_the_robots_and_a_node_are_killed_and_no_reading_is_lost(tmp_path):
    mission = write_mission(tmp_path, **TWO_BOATS | {"duration": 30})
    with BackgroundRun(mission, tmp_path / "run") as run:
        wait_until(lambda: len(journalled(run.out, 1)) > 10)
        run.children()
        # Both are found first, since a process that has just died cannot be asked for its name.
        for victim in [run.child("robot_agent"), run.child("static_node")]:
            victim.kill()
        before = journalled(run.out, 1)
        _, samples = finished(run, duration=30)
    steps = samples[samples[:, 1] == 1, 0].tolist()
    assert steps == list(range(1, len(steps) + 1))
    assert before < set(steps)
