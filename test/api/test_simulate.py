import copy
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from support import KERNELS, ROOT, mission_keys, write_mission

import sampling_planner as sp

FAILURES = [
    {"step": 2, "robot": 1, "action": "fail"},
    {"step": 3, "node": 2, "action": "fail"},
    {"step": 4, "robot": 1, "action": "recover"},
]
SMALLER = {"polygon": [[0, 0], [10, 0], [10, 5], [0, 5]]}
EAST, NORTH = 500_000, 4_000_000
MISSIONS = {
    "failures": mission_keys(
        simulation={"events": FAILURES, "network": {"loss": 0.1, "delay": 0.1}},
        robots__speed=[1, 2, 3, 4],
        model__prior={},
        one_step=True,
    ),
    "learning": mission_keys(model__learn=True, one_step=True),
    "changed": mission_keys(
        static_nodes=None,
        steps=3,
        planner={"name": "multicircumcenter", "starts": 1},
        simulation__events=[{"step": 2, "action": "change", "region": SMALLER}],
    ),
    "tours": mission_keys(
        region={
            "polygon": (np.array(SMALLER["polygon"]) + np.array([EAST, NORTH])).tolist(),
            "crs": "EPSG:32617",
        },
        robots={"count": 2, "depot": [EAST + 1, NORTH + 1], "speed": [1, 3]},
        steps=None,
        static_nodes=None,
        model__space=KERNELS[1],
        planner={"name": "certified_cover", "max_variance": 1.0},
    ),
}


def without_timings(summary):
    return summary | {"planning_seconds": len(summary["planning_seconds"])}


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


@pytest.mark.parametrize(
    "name", ["failures", *(pytest.param(n, marks=pytest.mark.slow) for n in list(MISSIONS)[1:])]
)
def test_it_gives_and_saves_what_a_local_run_writes(tmp_path, name):
    mission = copy.deepcopy(MISSIONS[name])
    result = sp.simulate(mission)
    assert mission == MISSIONS[name]
    run = sp.run(mission, tmp_path / "a/run", transport="local")
    assert without_timings(result.summary) == without_timings(run.summary)
    table = np.genfromtxt(run.folder / "samples.csv", delimiter=",", names=True)
    assert list(result.samples) == list(table.dtype.names)
    for column, numbers in result.samples.items():
        assert numbers.tolist() == table[column].tolist()
    assert result.samples["robot"].dtype.kind == result.samples["step"].dtype.kind == "i"

    saved = sp.RunResult(tmp_path / "b/run", result.summary)
    assert result.save(tmp_path / "b/run") == saved
    ours, theirs = contents(saved.folder), contents(run.folder)
    assert ours.keys() == theirs.keys()
    assert {file for file in ours if ours[file] != theirs[file]} <= {"nodes.csv", "summary.json"}
    assert sp.report(saved.folder) == saved
    assert sp.run(out=saved.folder, resume=True).summary["status"] == "complete"
    assert (saved.folder / "samples.csv").read_bytes() == theirs["samples.csv"]


def test_save_replaces_a_run_only_by_force(tmp_path):
    first = sp.simulate(write_mission(tmp_path, one_step=True), overrides=["steps=2"])
    second = sp.simulate(mission_keys(steps=3, one_step=True))
    first.save(tmp_path / "run")
    before = contents(tmp_path / "run")
    with pytest.raises(sp.InputError, match="holds an earlier run"):
        second.save(tmp_path / "run")
    assert contents(tmp_path / "run") == before

    second.summary["samples"] = 0
    second.samples["value"][:] = 0
    assert second.save(str(tmp_path / "run"), force=True).summary["samples"] == 12
    assert contents(tmp_path / "run").keys() == before.keys()


def test_a_mission_that_is_wrong_or_fails_raises():
    with pytest.raises(sp.InputError, match="mission: steps"):
        sp.simulate(mission_keys(steps=0))
    events = [{"step": 1, "robot": robot, "action": "fail"} for robot in range(1, 5)]
    with pytest.raises(sp.RunError, match="no sample was taken"):
        sp.simulate(mission_keys(simulation__events=events))


def test_its_progress_is_shown_if_asked_for(capsys):
    result = sp.simulate(mission_keys(one_step=True), progress=True)
    assert f"variance {result.summary['mean_variance']:.4g}, 20 samples" in capsys.readouterr().err
    assert "20 samples by average_variance" in repr(result)


WATCHED = """
import json, os, sys
import numpy as np
import sampling_planner as sp

simulate, Model = sp.simulate, sp.Model
touched = []

def watch(event, arguments):
    if event in ("os.mkdir", "os.rename", "os.remove", "tempfile.mkstemp", "tempfile.mkdtemp"):
        touched.append([event, str(arguments[0])])
    if event == "open":
        path, _, flags = arguments
        is_ours = os.path.abspath(str(path)).startswith(os.getcwd()) and path not in sys.path
        if is_ours or flags & (os.O_WRONLY | os.O_RDWR):
            touched.append([event, str(path)])

sys.addaudithook(watch)
for mission in json.loads(sys.argv[1]):
    samples = simulate(mission).samples
xy = np.column_stack([samples["x"], samples["y"]])
Model.fit(xy, samples["value"]).predict(xy, samples["value"], xy)
print(touched, "matplotlib" in sys.modules)
"""


def test_nothing_touches_a_file(tmp_path):
    missions = json.dumps([MISSIONS["tours"], MISSIONS["learning"]])
    places = dict.fromkeys(["HOME", "TMPDIR"], str(tmp_path))
    command = [sys.executable, "-B", "-c", WATCHED, missions]
    environment = os.environ | places | {"PYTHONPATH": str(ROOT)}
    assert subprocess.check_output(command, cwd=tmp_path, env=environment) == b"[] False\n"
    assert list(tmp_path.iterdir()) == []


def test_the_plot_is_a_figure_of_pyplot_on_the_users_backend():
    import matplotlib
    from matplotlib import pyplot

    matplotlib.use("svg")
    result = sp.simulate(mission_keys(one_step=True))
    figure = result.plot()
    assert pyplot.get_fignums() == [figure.number]
    assert matplotlib.get_backend() == "svg"
    titles = [axes.get_title() for axes in figure.axes]
    assert titles == ["Estimate", "Uncertainty", "Paths", "Variance per step"]
    assert figure.axes[-1].lines[0].get_ydata()[-1] == result.summary["mean_variance"]
    pyplot.close(figure)


def test_a_step_lasts_as_long_as_its_slowest_robot_takes():
    speeds = np.array([1, 0.1, 3, 4])
    result = sp.simulate(
        mission_keys(robots__speed=speeds, robots__measurement_time=2, one_step=True)
    )
    x, y = (result.samples[axis].reshape(5, 4) for axis in "xy")
    seconds = np.hypot(np.diff(x, axis=0), np.diff(y, axis=0)) / speeds
    assert result.summary["makespan"] == pytest.approx(seconds.max(axis=1).sum() + 5 * 2)
