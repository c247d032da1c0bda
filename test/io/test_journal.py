import json
import resource
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, command, mission_keys, read_samples, write_mission

import sampling_planner
from sampling_planner import InputError
from sampling_planner.io.journal import Journal, read_journal
from sampling_planner.mission.mission_file import MissionFile

RECORDS = [
    {"sample": {"robot": 1, "step": step, "time": 1.0, "x": 0.1 * step, "y": 2.0, "value": 1 / 3}}
    for step in range(1, 6)
]


def written(path):
    journal = Journal(path, 7)
    for record in RECORDS:
        journal.append(record)
    journal.close()
    return path.read_bytes()


def test_a_cut_at_any_byte_loses_only_the_record_being_written(tmp_path):
    whole = written(path := tmp_path / "robot_1.journal")
    for length in range(0, len(whole), 3):
        path.write_bytes(whole[:length])
        journal = Journal(path, 7)
        journal.append({"finished": True})
        journal.close()
        complete = max(whole[: length + 1].count(b"\n") - 1, 0)
        assert read_journal(path, 7)[1:] == [*RECORDS[:complete], {"finished": True}]


@settings(max_examples=150)
@given(st.integers(60, 500), st.integers(0, 30), st.binary(max_size=30))
def test_damage_never_changes_a_record_and_costs_only_its_own_lines(start, length, noise):
    with tempfile.TemporaryDirectory() as folder:
        whole = written(path := Path(folder, "robot_1.journal"))
        path.write_bytes(whole[:start] + noise + whole[start + length :])
        found = read_journal(path, 7)[1:]
    assert all(record in RECORDS for record in found) and len(found) >= len(RECORDS) - 2


def test_a_damaged_first_line_costs_no_sample(tmp_path, caplog):
    whole = written(path := tmp_path / "robot_1.journal")
    path.write_bytes(whole[:20] + b"?" + whole[21:])
    assert read_journal(path, 7) == RECORDS and "without its first line" in caplog.text


def test_a_journal_is_one_missions_and_one_processs(tmp_path):
    held = Journal(tmp_path / "a.journal", 7)
    with pytest.raises(InputError, match="another process"):
        Journal(tmp_path / "a.journal", 7)
    held.close()
    with pytest.raises(InputError, match="another mission"):
        Journal(tmp_path / "a.journal", 8)
    with pytest.raises(InputError, match="cannot be written"):
        Journal(tmp_path / "a.journal/b.journal", 7)


def test_a_full_disk_is_named_and_the_run_resumes_whole(tmp_path):
    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2500, 2500))

    mission, out = write_mission(tmp_path, steps=12, one_step=True), tmp_path / "run"
    done = command("run", mission, "--out", out, "--transport", "local", preexec_fn=small_disk)
    assert (
        done.returncode == 1 and "File too large" in done.stderr and "Traceback" not in done.stderr
    )
    before = read_samples(out).tolist()
    assert 4 <= len(before) < 48
    with pytest.raises(InputError, match="is not the mission"):
        sampling_planner.run(mission, out, resume=True, overrides=["steps=13"])
    summary = sampling_planner.run(mission, out, resume=True).summary
    assert (summary["status"], summary["samples"]) == ("complete", 48)
    assert all(row in read_samples(out).tolist() for row in before)


def test_a_run_resumes_with_the_lanes_that_it_chose_among_equals(tmp_path):
    lanes = {"name": "lawnmower", "bands": 1, "lane_spacing": 2}
    mission, out = write_mission(tmp_path, planner=lanes, steps=2), tmp_path / "run"
    sampling_planner.run(mission, out, transport="local", overrides=["planner.lane_direction=33"])
    assert sampling_planner.run(mission, out, resume=True).summary["status"] == "complete"
    for change in ("planner.lane_direction=34", "planner.bands=2"):
        with pytest.raises(InputError, match="is not the mission"):
            sampling_planner.run(mission, out, resume=True, overrides=[change])


def test_stored_journals_of_format_1_give_their_map(tmp_path):
    """Collected from the machines, beside the mission alone. The files are never regenerated."""
    folder = shutil.copytree(ROOT / "test/stored/journals_format_1", tmp_path / "run")
    summary = sampling_planner.report(folder).summary
    assert (summary["status"], summary["samples"]) == ("complete", 12)


def test_the_journals_of_a_stored_timed_run_give_its_tables_again(tmp_path, caplog):
    stored = ROOT / "test/stored/timed_run_format_1"
    folder = shutil.copytree(stored, tmp_path / "run")
    tables = ("samples.csv", "tracks.csv")
    for name in tables:
        (folder / name).unlink()
    summary = sampling_planner.report(folder).summary
    assert (summary["status"], summary["samples"]) == ("complete", 20)
    assert all((folder / name).read_text() == (stored / name).read_text() for name in tables)
    assert "damaged" not in caplog.text


def test_a_stored_field_run_opens_though_its_vehicles_now_get_more_room(tmp_path):
    folder = shutil.copytree(ROOT / "test/stored/field_run_format_1", tmp_path / "run")
    table, stored = (folder / "samples.csv").read_text(), sampling_planner.report(folder).summary
    assert (stored["status"], stored["samples"]) == ("complete", 6)
    assert (folder / "samples.csv").read_text() == table
    (folder / "samples.csv").unlink()
    assert sampling_planner.report(folder).summary == stored
    file = MissionFile(folder / "mission.yaml")
    assert file.fingerprint != file.former_fingerprint
    journal = file.open_journal(folder / "journals", "robot", 1)
    journal.close()
    assert sum("sample" in record for record in journal.records) == 3


def test_a_stored_model_and_a_stored_plan_of_format_1_open(tmp_path):
    stored = ROOT / "test/stored"
    assert (
        MissionFile(stored / "plan_format_1/mission.yaml").mission.planned_samples
        == json.loads((stored / "plan_format_1/summary.json").read_text())["samples"]
    )
    samples = stored / "run_format_1/samples.csv"
    result = sampling_planner.map(
        samples, "value", tmp_path, model=stored / "model_format_1.yaml", at=samples
    )
    assert "matern52 in space with length scale 2.5" in result.summary["description"]


def paths(keys, prefix=()):
    for key, value in keys.items() if isinstance(keys, dict) else enumerate(keys):
        yield (*prefix, key)
        if isinstance(value, dict | list):
            yield from paths(value, (*prefix, key))


FULL = mission_keys(
    region__margin=0.1,
    region__weights=[{"polygon": [[0, 0], [4, 0], [4, 4]], "weight": 2}],
    vehicles=[{"robots": [1], "type": "differential"}],
    sensors=[{"topic": "depth", "field": "a.b[0]"}],
    prior_samples={"points": [[1, 1, 0, 1]]},
    simulation={"network": {"loss": 0.1}, "events": [{"step": 2, "node": 1, "action": "fail"}]},
    one_step=True,
)
ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-3, 30)
    | st.floats()
    | st.text(max_size=5)
    | st.just("auto"),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["lat", "lon", "file", "x"]), inner)
    ),
    max_leaves=4,
)


@settings(max_examples=250)
@given(st.sampled_from(list(paths(FULL))), ANYTHING)
def test_a_mission_with_any_value_anywhere_loads_or_is_refused_by_name(path, value):
    holder = keys = json.loads(json.dumps(FULL))
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    with tempfile.TemporaryDirectory() as folder:
        (mission := Path(folder, "m.yaml")).write_text(yaml.safe_dump(keys))
        try:
            assert MissionFile(mission).mission.survey.region.area > 0
        except InputError as error:
            assert "m.yaml" in str(error)
