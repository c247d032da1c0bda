import numpy as np
import pytest
import yaml
from support import mission_keys, simulate, trajectories

import sampling_planner
from sampling_planner import InputError
from sampling_planner.api.tours import plan_tours
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile

STEPS = [0.3, 1.2, 0.6, 0.9]


def test_a_list_gives_each_robot_its_own_limit():
    keys = mission_keys(robots__max_step=STEPS, robots__speed=[1, 2, 3, 4], robots__endurance=60)
    file = MissionFile(keys)
    third = file.mission.survey.limits.of(3)
    assert (third.max_step, third.speed, third.endurance) == (0.6, 3, 60)
    again = MissionFile(yaml.safe_load(file.as_yaml()))
    assert again.mission.survey.limits == file.mission.survey.limits
    assert again.fingerprint == file.fingerprint
    assert MissionFile(keys, ["robots.speed=[1, 2, 3, 5]"]).fingerprint != file.fingerprint
    assert "steps of at most 0.3 to 1.2" in sampling_planner.check(keys).description


def test_each_robot_keeps_its_own_step():
    file = MissionFile(mission_keys(robots__max_step=STEPS, planner__horizon=1))
    legs = np.linalg.norm(np.diff(trajectories(file, simulate(file)), axis=0), axis=-1)
    assert np.all(legs <= STEPS)
    assert legs.max(axis=0) == pytest.approx(STEPS, rel=0.05)


@pytest.mark.parametrize("key", ["max_step", "speed", "endurance"])
@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([1, 2], ": is a list of 2, but the mission has 4 robots"),
        ([], ": is a list of 0"),
        ([1, 2, 0, 4], r"\[3\]: is 0, but should be greater than 0"),
        ("fast", ": is the text 'fast'"),
    ],
)
def test_a_wrong_limit_is_refused(key, value, message):
    with pytest.raises(InputError, match=f"robots.{key}{message}"):
        MissionFile(mission_keys(**{f"robots__{key}": value}))


def test_tours_keep_each_robots_own_speed_and_endurance(tmp_path):
    robots = {"count": 2, "depot": [1, 1], "speed": [1, 3], "endurance": [40, 12]}
    keys = mission_keys(robots=robots, planner={"name": "greedy_entropy", "samples": 30})
    file = MissionFile(keys)
    plan_tours(file, progress=False)
    for robot, sorties in file.mission.sorties.items():
        lengths = [np.linalg.norm(np.diff(rows[:, :2], axis=0), axis=1).sum() for rows in sorties]
        assert max(lengths) / robots["speed"][robot - 1] <= robots["endurance"][robot - 1]

    RunFolder(tmp_path).write_mission(file)
    stored = tmp_path / "mission.yaml"
    assert plan_tours(MissionFile(stored), progress=False).tours.routes == file.tours.routes
    with pytest.raises(InputError, match=r"more than robots\.endurance"):
        plan_tours(MissionFile(stored, ["robots.endurance=[40, 1]"]), progress=False)
