"""The folder of a timed run, and the commands that make and read it."""

import csv
import json
import os
import pty
import shutil
import subprocess

import numpy as np
import pytest
import yaml
from support import COMMAND, ROOT

import sampling_planner as sp
from sampling_planner.io.runs.log_tables import read_readings
from sampling_planner.io.runs.replaced_run import begin_run
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.base_station import BaseStation
from sampling_planner.protocol.core.messages import LogBatch
from sampling_planner.reporting.recorder import Recorder

MISSION = {
    "region": {"polygon": [[0, 0], [30, 0], [30, 20], [0, 20]]},
    "model": {
        "variance": 2.0,
        "noise_variance": 0.02,
        "space": {"kernel": "matern32", "length_scale": 20},
    },
    "static_nodes": {"count": 1},
    "robots": {"positions": [[2, 2], [2, 18]], "speed": 2.0, "min_separation": 1.0},
    "planner": {"name": "lawnmower"},
    "duration": 30,
    "sensing": {"rate": 4},
}
POND = ROOT / "config/tutorial/pond.geojson"


def table(path):
    with path.open() as lines:
        return [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(lines)]


def journalled(folder, part):
    """The rows of all pieces, each with its robot in front, read without the package."""
    lines = [
        line for path in folder.glob("journals/robot_*") for line in path.read_text().split("\n")
    ]
    pieces = [json.loads(line[9:])["log"] for line in lines if line[9:].startswith('{"log"')]
    return sorted((piece["robot"], *row) for piece in pieces for row in piece[part])


def check_tables_are_the_journals(folder):
    names = {"readings": "robot step time x y value", "fixes": "robot time x y"}
    for part, name in ("readings", "samples.csv"), ("fixes", "tracks.csv"):
        rows = table(folder / name)
        assert rows
        cells = [tuple(row[column] for column in names[part].split()) for row in rows]
        assert sorted(cells) == journalled(folder, part)
        assert [row["time"] for row in rows] == sorted(row["time"] for row in rows)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """On a radio that loses and repeats batches."""
    lossy = ["simulation.network={loss: 0.2, delay: 0.8}"]
    return sp.run(MISSION, tmp_path_factory.mktemp("timed"), transport="local", overrides=lossy)


def test_the_tables_hold_what_the_journals_do_and_the_summary_follows_from_them(run):
    check_tables_are_the_journals(run.folder)
    assert (run.folder / "tracks.csv").read_text().startswith("time,robot,x,y\n0.0,1,2.0,2.0\n")
    fixes = np.array(journalled(run.folder, "fixes"))
    legs = np.vstack([np.diff(fixes[fixes[:, 0] == robot, 1:], axis=0) for robot in (1, 2)])
    lengths = np.hypot(legs[:, 1], legs[:, 2])
    summary = run.summary
    assert summary["samples"] == len(journalled(run.folder, "readings"))
    assert summary["distance"] == pytest.approx(lengths.sum())
    standing = legs[lengths < 0.1, 0].sum() / legs[:, 0].sum()
    assert summary["standing_share"] == pytest.approx(standing, abs=0.02)
    assert 0 < summary["first_move_seconds"] < summary["makespan"] <= 30
    page = (run.folder / "report.html").read_text()
    assert all(f"<h2>{title}</h2>" in page for title in ("Tracks", "Robots", "Plans"))


def test_a_killed_recorders_tables_are_completed_from_the_journals(run, tmp_path, caplog):
    folder = shutil.copytree(run.folder, tmp_path / "run")
    (folder / "summary.json").write_text('{"format_version": 1, "transport": "local"}')
    lines = (folder / "samples.csv").read_text().splitlines(keepends=True)
    (folder / "samples.csv").write_text("".join(lines[:40]) + lines[40][:-6])
    (folder / "tracks.csv").unlink()
    # Only the recorder knew what had come over the radio.
    assert sp.report(folder).summary == {k: v for k, v in run.summary.items() if k != "radio"}
    assert "line 41: cut short" in caplog.text
    for name in "samples.csv", "tracks.csv":
        assert (folder / name).read_text() == (run.folder / name).read_text()


@pytest.mark.parametrize(
    ("row", "message"),
    [("3.3,7,1,1", "has no robot 7"), ("3.3,1,east,1", r"line \d+: x is 'east'")],
)
def test_a_damaged_track_is_named(run, tmp_path, row, message):
    folder = shutil.copytree(run.folder, tmp_path / "run")
    with (folder / "tracks.csv").open("a") as tracks:
        tracks.write(row + "\n")
    with pytest.raises(sp.InputError, match=f"tracks.csv.*{message}"):
        sp.report(folder)


@pytest.mark.parametrize("end", [",unix_time,simulated", ", unix_time, Simulated"])
def test_an_edited_header_loses_no_column(tmp_path, end):
    path = tmp_path / "samples.csv"
    path.write_text(f"step,time,robot,x,y,value,elapsed{end}\n1,2,1,3,4,5,2,6,1\n")
    (row,) = read_readings(path, may_be_torn=False)
    assert (row["unix_time"], row["simulated"]) == (6, True)


def test_a_vehicles_batch_is_in_the_tables_before_it_is_confirmed_and_only_once(tmp_path):
    file = MissionFile(MISSION)
    folder = RunFolder(tmp_path)
    begin_run(folder, file, "field", force=False)
    assert not folder.has_samples()
    reading = np.array([[1.5], [3.0], [4.0], [7.25]])
    batch = LogBatch(2, 5, np.array([9]), *reading, *reading[:3], unix_start=1e9)
    for _ in range(2):  # the second recorder stands for one that is started again
        recorder = Recorder(folder, file, BaseStation(file.mission), progress=False)
        recorder.receive(batch)
        assert folder.samples.read_text() == (
            "step,time,robot,x,y,value,elapsed,unix_time,simulated\n"
            "9,1.5,2,3.0,4.0,7.25,1.5,1000000001.5,0\n"
        )
        assert folder.tracks.read_text() == "time,robot,x,y\n1.5,2,3.0,4.0\n"
        assert recorder.advance(0.0)[0].message.steps.tolist() == [5]


def test_readings_in_a_journal_alone_keep_a_folder_from_being_dropped(run, tmp_path):
    shutil.copytree(run.folder / "journals", tmp_path / "journals")
    assert RunFolder(tmp_path).has_samples()


@pytest.mark.slow
def test_an_interrupted_run_goes_on_and_keeps_its_readings(tmp_path, monkeypatch):
    note = Recorder.note

    def interrupt(recorder, message):
        if isinstance(message, LogBatch) and message.number == 12:
            raise KeyboardInterrupt
        note(recorder, message)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Recorder, "note", interrupt)
        sp.run(MISSION, tmp_path, transport="local")
    assert json.loads((tmp_path / "summary.json").read_text())["status"] == "interrupted"
    check_tables_are_the_journals(tmp_path)
    before = table(tmp_path / "samples.csv")
    summary = sp.run(out=tmp_path, resume=True).summary
    check_tables_are_the_journals(tmp_path)
    after = table(tmp_path / "samples.csv")
    assert all(row in after for row in before)
    assert summary["status"] == "complete"
    assert 1.5 * len(before) < summary["samples"] <= 240


@pytest.mark.slow
def test_a_simulation_holds_and_saves_the_same_tables(tmp_path):
    result = sp.simulate(MISSION)
    titles = [axes.get_title() for axes in result.plot().axes]
    assert {"Tracks", "Variance over time"} <= set(titles)
    assert result.save(tmp_path).summary == result.summary
    check_tables_are_the_journals(tmp_path)
    for columns, name in (result.samples, "samples.csv"), (result.tracks, "tracks.csv"):
        rows = table(tmp_path / name)
        assert {key: own.tolist() for key, own in columns.items()} == {
            key: [row[key] for row in rows] for key in rows[0]
        }


@pytest.mark.slow
def test_a_comparison_gives_the_minutes_for_the_lawnmowers_map(tmp_path):
    planners = ["lawnmower", "average_variance"]
    compared = sp.compare(MISSION, planners, tmp_path)
    lanes, planned = (json.loads((tmp_path / n / "summary.json").read_text()) for n in planners)
    assert planned["variance_share"] < lanes["variance_share"]
    minutes = compared.results["average_variance"]["minutes_for_same_variance"]
    reached = np.interp(minutes, planned["curve"]["minutes"], planned["curve"]["variance_share"])
    assert reached == pytest.approx(lanes["variance_share"])
    assert "Minutes for the same map" in compared.table


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ("simulation.events=[{time: 31, robot: 1, action: fail}]", "time 31 is after the end"),
        ("duration=5", "no robot can reach"),
        ("robots.endurance=15", "robots.endurance: on one battery"),
        ("model.space.length_scale=0.5", "Most of the map will be a guess"),
        ("sensing.rate=0.05", "readings lie 40 apart"),
    ],
)
def test_check_warns_of_what_does_not_fit_the_time(change, warning):
    assert sp.check(MISSION).warnings == []
    assert warning in " ".join(sp.check(MISSION, overrides=[change]).warnings)


def test_init_writes_a_timed_mission_when_it_is_told_of_time(tmp_path):
    def written(**options):
        checked = sp.init(POND, tmp_path / "m.yaml", force=True, **options)
        assert checked.warnings == []
        return yaml.safe_load((tmp_path / "m.yaml").read_text())

    assert "steps" in written()
    keys = written(minutes=7.5, speed=1.2, rate=5, turn_radius=2, return_home=True)
    assert (keys["duration"], keys["sensing"], "steps" in keys) == (450, {"rate": 5}, False)
    assert keys["robots"].items() >= {"speed": 1.2, "turn_radius": 2, "return_home": True}.items()
    assert written(speed=0.5)["duration"] > 3 * written(speed=2)["duration"]
    with pytest.raises(sp.InputError, match="--speed: is 0"):
        written(speed=0)
    with pytest.raises(sp.InputError, match=r"/m\.yaml: duration: .* Raise it"):
        written(minutes=0.1, return_home=True)


@pytest.mark.slow
def test_init_asks_at_a_terminal(tmp_path):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"soon\nnan\n6\n0\n1.5\n\n2\ny\n")
    try:
        subprocess.run(
            [*COMMAND, "init", POND], cwd=tmp_path, stdin=terminal, stdout=terminal, check=True
        )
    finally:
        os.close(keyboard)
        os.close(terminal)
    keys = yaml.safe_load((tmp_path / "mission.yaml").read_text())
    assert (keys["duration"], keys["sensing"]) == (360, {"rate": 1})
    assert keys["robots"].items() >= {"speed": 1.5, "turn_radius": 2, "return_home": True}.items()
