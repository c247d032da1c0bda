"""What `check` says of the radio, and what a run says of the readings that it did not carry."""

import json
import shutil

import pytest
from support import mission_keys
from timed_trials import POND

import sampling_planner as sp
from sampling_planner.api.radio_needs import HEADROOM

TWO_BOATS = POND | {
    "robots": {"positions": [[4, 4], [50, 4]], "speed": 1, "turn_radius": 2, "min_separation": 3},
    "planner": {"name": "lawnmower", "lane_direction": 0, "bands": 1},
}
MISSIONS = {
    "timed": mission_keys(**TWO_BOATS | {"duration": 60}),
    "in steps": mission_keys(planner={"name": "stationary"}, steps=20),
}


def on_radio(keys, **network):
    return keys | {"simulation": {"network": network}}


@pytest.mark.parametrize("name", MISSIONS)
def test_the_needed_rate_is_what_the_mission_sends_all_the_time(name):
    radio = sp.simulate(on_radio(MISSIONS[name], delay=0.4)).summary["radio"]
    kinds = ["TourState", "PathReport", "RobotState", "Waypoint", "Heartbeat"]
    steady = sum(radio["bytes_by_kind"].get(kind, 0) for kind in kinds)
    needed = sp.check(MISSIONS[name]).needed_bitrate
    assert needed / HEADROOM == pytest.approx(8 * steady / radio["seconds"], rel=0.3)


def test_check_warns_of_a_rate_that_is_too_low():
    keys = MISSIONS["timed"]
    checked = sp.check(keys)
    needed = checked.needed_bitrate
    assert f"Radio:   needs at least {needed:,} bit/s" in checked.description
    assert sp.check(on_radio(keys, bitrate=needed)).warnings == []
    (warning,) = sp.check(on_radio(keys, bitrate=1_000)).warnings
    assert f"simulation.network.bitrate: 1,000 bit/s is less than the {needed:,}" in warning


@pytest.mark.slow
def test_what_the_radio_could_not_carry_comes_from_the_journals(tmp_path, caplog):
    keys = on_radio(MISSIONS["timed"], bitrate=1_000, loss=0.1, delay=0.4) | {"duration": 300}
    run = sp.run(keys, tmp_path / "run", transport="local")
    pieces = [
        json.loads(line[9:]).get("log", {})
        for path in run.folder.glob("journals/robot_*")
        for line in path.read_text().splitlines()
    ]
    taken = sum(len(piece.get("readings", ())) for piece in pieces)
    summary = run.summary
    assert (summary["status"], summary["samples"]) == ("complete", taken)
    assert len((run.folder / "samples.csv").read_text().splitlines()) == 1 + taken
    unheard = summary["samples_from_journals"]
    assert unheard == taken - summary["samples_heard"] > 100
    assert (
        f"{unheard:,} of the {taken:,} readings did not" in (run.folder / "report.html").read_text()
    )

    # In the field the journals are on the robots, and the folder has only what was heard.
    field = shutil.copytree(run.folder, tmp_path / "field")
    shutil.rmtree(field / "journals")
    lines = (field / "samples.csv").read_text().splitlines(keepends=True)
    (field / "samples.csv").write_text("".join(lines[:11]))
    (field / "summary.json").write_text(json.dumps(summary | {"samples_heard": 10}))
    assert sp.report(field).summary["samples_from_journals"] == 0
    assert f"{taken - 10:,} more readings are only in the robots' journals" in caplog.text
    shutil.copytree(run.folder / "journals", field / "journals")
    assert sp.report(field).summary["samples_from_journals"] == taken - 10
