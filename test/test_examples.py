import os
import re
import subprocess
import sys

import pytest
from support import ROOT

import sampling_planner

pytestmark = pytest.mark.slow

EXAMPLES = ROOT / "examples"

# What each script must print. `said` has the text after each line's colon, by the text before it.
CHECKS = {
    "krige_arrays": lambda said: (
        said["Shape of the map"] == "(60, 80)" and float(said["True RMSE"]) < 0.05
    ),
    "fit_and_reuse": lambda said: (
        0.07 < float(said["Fitted noise"]) < 0.13
        and said["Restored without loss"] == "True"
        and float(said["Share of the variance left"]) < 0.05
    ),
    "mission_from_dict": lambda said: (
        said["Samples"] == "30" and float(said["Share of the variance left"]) < 0.1
    ),
    "timed_survey": lambda said: (
        int(said["Readings"]) > 0.9 * 2 * 120 * 2
        and float(said["Robot 1 ends this far from its start"]) < 0.5
        and float(said["Share of the variance left"]) < 0.05
    ),
    "mixed_fleet": lambda said: (
        float(said["Longest step of robot 3"]) <= 6 < float(said["Longest step of robot 1"]) <= 20
    ),
    "compare_planners": lambda said: (
        first(said["average_variance"]) < first(said["lawnmower"]) < first(said["stationary"])
    ),
    "own_kernel": lambda said: (
        said["Variance 10 from a sample, for the power 0.8"] == "0.568"
        and said["Variance 10 from a sample, for the power 1.8"] == "0.249"
        and float(said["Share of the variance left"]) < 0.2
    ),
    "own_covariance": lambda said: (
        float(said["Variance 15 along the channel"]) < float(said["Variance 15 across it"]) / 10
        and float(said["Driven along the channel"]) < float(said["Driven across it"]) / 2
    ),
    "own_planner": lambda said: float(said["farthest_point"]) < float(said["stationary"]) / 4,
}


def first(numbers):
    return float(numbers.split(",")[0])


def run_example(script, folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, script, *arguments]
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    return dict(line.split(": ", 1) for line in result.stdout.splitlines() if ": " in line)


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda script: script.stem)
def test_an_example_shows_what_it_should_and_writes_nothing(script, tmp_path):
    said = run_example(script, tmp_path)
    assert CHECKS[script.stem](said), said
    assert list(tmp_path.iterdir()) == []
    assert f"({script.name})" in (EXAMPLES / "README.md").read_text()
    source = script.read_text()
    assert re.findall(r"sampling_planner.*", source) == ["sampling_planner as sp"]
    assert set(re.findall(r"\bsp\.(\w+)", source)) <= set(sampling_planner.__all__)


def test_an_example_writes_what_it_is_asked_to(tmp_path):
    run_example(EXAMPLES / "mission_from_dict.py", tmp_path, "--plot", "map.png", "--save", "run")
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "run/report.html").exists()
