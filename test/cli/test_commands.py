import json
import signal
import subprocess
import sys

import pytest
from support import ROOT, BackgroundRun, command, read_samples, write_mission


def test_check_describes_a_mission():
    result = command("check", ROOT / "config/terrain.yaml", "--set", "steps=7")
    assert result.returncode == 0
    assert "up to 35 samples" in result.stdout


def test_bad_input_exits_with_2_and_no_traceback(tmp_path):
    for arguments in (["check", "gone.yaml"], ["report", tmp_path], ["run", "--set", "steps=0"]):
        result = command(*arguments, cwd=tmp_path)
        assert result.returncode == 2
        assert result.stderr.startswith("error: ")
        assert "Traceback" not in result.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_without_ros_it_says_so_and_runs_locally(tmp_path):
    program = "import sys; sys.modules['rclpy'] = None; import sampling_planner.__main__"
    result = subprocess.run(
        [sys.executable, "-c", program, "run", "--set", "steps=3"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0
    assert "ROS 2 is not installed" in result.stderr
    (folder,) = (tmp_path / "runs").iterdir()
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["transport"] == "local"
    assert f"variance {summary['mean_variance']:.4g}, 29 samples" in result.stderr
    assert command("report", folder).stdout == result.stdout


def test_terminating_a_local_run_keeps_its_samples(tmp_path):
    mission = write_mission(
        tmp_path, steps=1500, model__time={"kernel": "spherical", "range": 3}, one_step=True
    )
    with BackgroundRun(mission, tmp_path / "run", "--transport", "local") as run:
        run.wait_for_samples(8)
        run.signal(signal.SIGTERM)
        assert run.finish()[0] == 130
    summary = json.loads((run.out / "summary.json").read_text())
    assert (summary["status"], summary["samples"]) == ("interrupted", len(read_samples(run.out)))
