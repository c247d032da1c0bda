"""A separate package that pip installs, whose kernel and planner run in real processes."""

import json
import os
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import yaml
from installing import install
from support import (
    ROOT,
    assert_safe,
    command,
    mission_file,
    read_samples,
    trajectories,
    write_mission,
)

from sampling_planner import InputError
from sampling_planner.mission.mission_file import MissionFile

PACKAGE = ROOT / "test/plugin_package"
MISSION = {
    "model__space": {"kernel": "stable", "length_scale": 2.0, "power": 1.8},
    "planner": {"name": "least_known", "stride": 0.7},
    "robots__silence_timeout": 20,  # the machine may be busy
}
LOCAL_RUNS = """
import json, sys
from support import mission_file, simulate
print(json.dumps([simulate(mission_file(**keys)).tolist() for keys in json.load(sys.stdin)]))
"""


@pytest.fixture
def with_the_package(tmp_path):
    """The environment of a process that finds it installed."""
    project = tomllib.loads((PACKAGE / "pyproject.toml").read_text())["project"]
    environment = install(PACKAGE / f"{project['name']}.py", project["entry-points"], tmp_path)
    environment["PYTHONPATH"] += f"{os.pathsep}{ROOT / 'test'}"
    return environment


def run_locally(environment, *missions):
    result = subprocess.run(
        [sys.executable, "-c", LOCAL_RUNS],
        input=json.dumps(missions),
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return [np.array(table) for table in json.loads(result.stdout)]


@pytest.mark.slow
def test_an_installed_kernel_and_planner_run_over_ros(tmp_path, with_the_package):
    mission = write_mission(tmp_path, **MISSION)
    out = tmp_path / "run"
    result = command("run", mission, "--out", out, "--transport", "ros", env=with_the_package)
    assert result.returncode == 0, result.stderr
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["transport"], summary["planner"]) == ("ros", "least_known")
    as_run = yaml.safe_load((out / "mission.yaml").read_text())
    assert as_run["model"]["space"] == MISSION["model__space"]
    assert as_run["planner"] == MISSION["planner"]

    table = read_samples(out)
    same, default_power = run_locally(
        with_the_package,
        MISSION,
        MISSION | {"model__space": {"kernel": "stable", "length_scale": 2}},
    )
    assert table.shape == (20, 5)
    assert np.abs(table - same).max() < 1e-6
    # Only the nodes plan, so the positions show what they made of the parameter and the option.
    assert np.abs(table - default_power)[:, 2:4].max() > 0.05
    same_site = mission_file(one_step=True)
    legs = np.linalg.norm(np.diff(trajectories(same_site, table), axis=0), axis=-1)
    assert legs.max() == pytest.approx(0.7, abs=1e-6)
    assert_safe(same_site, table)

    with pytest.raises(InputError, match=r"model\.space\.kernel: unknown kernel"):
        MissionFile(mission)  # this process does not have the package
