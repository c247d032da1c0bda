import json

import numpy as np
import pytest
from support import command, mission_file, read_samples, write_mission

import sampling_planner
from sampling_planner import InputError
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.protocol.nodes.broadcast import broadcast_cost


@pytest.mark.slow
def test_compare_gives_the_spread_over_seeds_and_the_costs(tmp_path):
    mission = write_mission(tmp_path, steps=3, planner={"name": "entropy", "order": 3})
    arguments = ("compare", mission, "--planners", "entropy,stationary", "--out", tmp_path / "out")
    result = command(*arguments, "--seeds", 2)
    assert result.returncode == 0
    assert "broadcast (entropy)" in result.stdout
    figures = json.loads((tmp_path / "out/summary.json").read_text())["planners"]["entropy"]
    folders = [tmp_path / "out/entropy", tmp_path / "out/entropy/seed_1"]
    runs = [json.loads((folder / "summary.json").read_text()) for folder in folders]
    errors = [run["rmse"] for run in runs]
    assert errors[0] != errors[1]
    assert [figures["rmse"], figures["rmse_sd"]] == pytest.approx(
        [np.mean(errors), np.std(errors, ddof=1)]
    )
    assert figures["messages"] == pytest.approx(runs[0]["messages"] / 2 / 3)
    assert "order: 3" in (folders[0] / "mission.yaml").read_text()
    assert len(read_samples(tmp_path / "out/stationary")) == 12
    assert (tmp_path / "out/report.html").read_text().count("<img") == 5

    assert "holds a comparison" in command("report", tmp_path / "out").stderr
    again = command(*arguments)
    assert (again.returncode, "--force" in again.stderr) == (2, True)


@pytest.mark.parametrize(
    ("planners", "seeds", "message"),
    [
        (["stationary", "lawnmover"], 1, "Did you mean 'lawnmower'"),
        (["entropy", "entropy"], 1, "each once"),
        (["entropy"], 0, "at least 1"),
    ],
)
def test_nothing_runs_if_any_argument_is_wrong(tmp_path, planners, seeds, message):
    with pytest.raises(InputError, match=message):
        sampling_planner.compare(write_mission(tmp_path), planners, tmp_path / "out", seeds=seeds)
    assert not (tmp_path / "out").exists()


def test_the_cost_of_flooding_a_chain_of_three():
    mission = mission_file(
        region__polygon=[[0, 0], [30, 0], [30, 8], [0, 8]],
        static_nodes__positions=[[5, 4], [15, 4], [25, 4]],
        steps=2,
    ).mission
    cost = broadcast_cost(mission, [Sample(1, 1, 1.0, 1.0, 1.0, 0.0)])
    # Four messages in the first round and two in the second; two of them carry the sample.
    assert (cost.rounds, cost.messages, cost.bytes) == (2, 6, 6 * 24 + 2 * 98)
