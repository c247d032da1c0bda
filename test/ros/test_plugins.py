"""A separate package that pip installs, whose kernel and planner run in real processes."""

import json
import os
import subprocess
import sys
import tomllib
import zipfile

import numpy as np
import pytest
import yaml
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


def build_wheel(folder):
    """As a build backend would, which pip could not fetch offline."""
    project = tomllib.loads((PACKAGE / "pyproject.toml").read_text())["project"]
    name = project["name"]
    stem = f"{name}-{project['version']}"
    entry_points = []
    for group, targets in project["entry-points"].items():
        entry_points += [f"[{group}]", *(f"{key} = {value}" for key, value in targets.items())]
    records = {
        "METADATA": ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {project['version']}"],
        "WHEEL": ["Wheel-Version: 1.0", "Root-Is-Purelib: true", "Tag: py3-none-any"],
        "entry_points.txt": entry_points,
        "RECORD": [],
    }
    path = folder / f"{stem}-py3-none-any.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        wheel.write(PACKAGE / f"{name}.py", f"{name}.py")
        for record, lines in records.items():
            wheel.writestr(f"{stem}.dist-info/{record}", "".join(f"{line}\n" for line in lines))
    return path


@pytest.fixture
def with_the_package(tmp_path):
    """The environment of a process that finds it installed."""
    target = tmp_path / "site-packages"
    options = ["--no-deps", "--no-index", "--disable-pip-version-check", "--target", target]
    pip = [sys.executable, "-m", "pip", "install", *options, build_wheel(tmp_path)]
    subprocess.run(pip, check=True, capture_output=True)
    paths = [str(target), str(ROOT / "test"), os.environ.get("PYTHONPATH")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}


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
    same_site = mission_file()
    legs = np.linalg.norm(np.diff(trajectories(same_site, table), axis=0), axis=-1)
    assert legs.max() == pytest.approx(0.7, abs=1e-6)
    assert_safe(same_site, table)

    with pytest.raises(InputError, match=r"model\.space\.kernel: unknown kernel"):
        MissionFile(mission)  # this process does not have the package
