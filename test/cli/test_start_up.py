"""What a process loads decides how long it takes to start."""

import subprocess
import sys

import pytest
from support import ROOT

DEFAULT = ROOT / "config/default.yaml"
NUMERICAL = {"numpy", "pydantic", "scipy", "shapely", "yaml", "rclpy"}
FOR_REPORTS = {"jinja2", "matplotlib", "pyproj", "rasterio", "tqdm"}
# For other missions than the default.
SPECIAL = {
    *("pymavlink", "pyogrio", "pyvrp"),
    *("lz4", "pynmea2", "pyulog", "rosbags", "zstandard"),
    *("scipy.interpolate", "scipy.ndimage", "scipy.optimize", "scipy.stats"),
}
READ = f"""
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.simulation.loading import load_world
load_world(MissionFile({str(DEFAULT)!r}))
"""


def loaded_by(program):
    ending = "import atexit, sys; atexit.register(lambda: print('', *sys.modules))\n"
    said = subprocess.check_output([sys.executable, "-c", ending + program], text=True)
    return set(said.splitlines()[-1].split())


def command(*arguments):
    return f"from sampling_planner.cli import main; exit(main({list(map(str, arguments))}))"


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["command", "--help"]])
def test_help_loads_no_library(arguments):
    loaded = loaded_by(command(*arguments))
    assert "sampling_planner.cli" in loaded
    assert not loaded & (NUMERICAL | FOR_REPORTS | SPECIAL)


@pytest.mark.parametrize(
    "program",
    [
        pytest.param(command("check", DEFAULT), id="check"),
        pytest.param("from sampling_planner import run" + READ, id="run"),
        pytest.param(
            "import sampling_planner.api.field, sampling_planner.ros.operator", id="command"
        ),
        pytest.param("import static_node.node" + READ, id="static_node"),
        pytest.param("import robot_agent.agent" + READ, id="robot_agent"),
    ],
)
def test_a_process_loads_nothing_that_only_reports_or_other_missions_need(program):
    loaded = loaded_by(program)
    assert "sampling_planner.mission.mission_file" in loaded
    assert not loaded & (FOR_REPORTS | SPECIAL)


def test_the_recorder_loads_nothing_that_only_other_missions_need():
    loaded = loaded_by("import sampling_planner.reporting.recorder, sampling_planner.ros.live_view")
    assert "matplotlib" in loaded
    assert not loaded & SPECIAL
