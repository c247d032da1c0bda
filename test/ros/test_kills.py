"""kill -9, other missions, and hosts of their own."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest
from namespaces import Hosts, can_make_hosts
from support import (
    COMMAND,
    BackgroundRun,
    assert_safe,
    command,
    read_samples,
    simulate,
    trajectories,
    wait_until,
    write_mission,
)

from sampling_planner.api.run import prepare_ros_run
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.runtime.processes import ros_arguments

LONG = {
    "steps": 60,
    "model__time": {"kernel": "spherical", "range": 3},
    "static_nodes__positions": [[2, 4], [8, 4]],
}


def on_disk(out):
    """Every sample in the table or in a journal."""
    folder = RunFolder(out)
    journals = dict(folder.read_journals(MissionFile(folder.mission))).values()
    kept = [r["sample"] for records in journals for r in records if "sample" in r]
    return {
        (s["step"], s["robot"], s["x"], s["y"], s["value"])
        for s in kept + [vars(s) for s in folder.read_samples()]
    }


def wait_for_a_few_steps(run):
    """By a journal, since the mission may be nearly over before the recorder has found it."""
    journal = run.out / "journals/robot_1.journal"
    wait_until(lambda: journal.exists() and journal.read_text().count('"sample"') > 3)
    run.children()


def assert_whole(out, before, count):
    table = read_samples(out)
    assert json.loads((out / "summary.json").read_text())["status"] == "complete"
    assert len({(step, robot) for step, robot, *_ in table.tolist()}) == len(table) == count
    assert 0 < len(before) < count and before <= set(map(tuple, table.tolist()))
    assert_safe(MissionFile(out / "mission.yaml"), table)


@pytest.mark.parametrize("victim", ["static_node", "robot_agent", "sampling_planner.ros.recorder"])
@pytest.mark.slow
def test_a_killed_process_comes_back_and_nothing_is_lost(tmp_path, victim):
    with BackgroundRun(write_mission(tmp_path, **LONG, one_step=True), tmp_path / "run") as run:
        wait_for_a_few_steps(run)
        run.child(victim).kill()
        before = on_disk(run.out)
        status, errors = run.finish()
        assert (status, run.survivors()) == (0, []), errors
    assert "was ended by signal 9" in errors
    assert_whole(run.out, before, 240)


@pytest.mark.slow
def test_everything_is_killed_and_the_run_is_resumed(tmp_path):
    with BackgroundRun(write_mission(tmp_path, **LONG, one_step=True), tmp_path / "run") as run:
        wait_for_a_few_steps(run)
        for process in [run.process, *run.children()]:
            process.kill()
        wait_until(lambda: not run.survivors())
    before = on_disk(run.out)
    for name in ("journals/robot_1.journal", "samples.csv", "nodes.csv"):
        with (run.out / name).open("a") as file:
            file.write("9,9")  # as a power cut leaves it
    done = command("run", "--resume", "--out", run.out)
    assert done.returncode == 0, done.stderr
    assert_whole(run.out, before, 240)
    legs = np.diff(read_samples(run.out)[-40::4, 2:4], axis=0)
    assert np.hypot(*legs.T).min() > 0.1


@pytest.mark.slow
def test_two_missions_on_the_same_topics_leave_each_other_alone(tmp_path):
    """`run` gives each its own domain and namespace. Here even those are shared."""
    files, lists = [], []
    for steps in (5, 6):
        (tmp_path / str(steps)).mkdir()
        files.append(
            MissionFile(
                write_mission(
                    tmp_path / str(steps),
                    steps=steps,
                    static_nodes={"count": 1},
                    robots__max_step=steps / 5,
                    one_step=True,
                )
            )
        )
        lists.append(prepare_ros_run(files[-1], tmp_path / f"{steps}/run"))
    with ExitStack() as stack:
        started = []
        for processes in lists:
            for words in processes.commands.values():
                shared = words[: words.index("--ros-args")] + ros_arguments(lists[0].namespace)
                started.append(
                    subprocess.Popen(
                        shared, env=lists[0].environment, stderr=subprocess.PIPE, text=True
                    )
                )
                stack.callback(started[-1].kill)
        said = "".join(process.communicate(timeout=150)[1] for process in started)
    assert "another mission" in said
    for file, processes in zip(files, lists, strict=True):
        assert read_samples(processes.folder.path) == pytest.approx(simulate(file))


@pytest.mark.slow
def test_separate_hosts_finish_under_loss_and_a_partition_that_heals(tmp_path, capfd):
    if not can_make_hosts():
        pytest.skip("network namespaces need root")
    robots = {
        "positions": [[2, 3], [8, 3]],
        "max_step": 1.2,
        "min_separation": 0.4,
        "silence_timeout": 1.5,
    }
    mission = write_mission(tmp_path, **LONG | {"steps": 25}, robots=robots, one_step=True)
    programs = {
        "base": [*COMMAND, "record", mission, "--out", tmp_path / "run"],
        **{f"node{n}": [sys.executable, "-m", "static_node", mission, "--node", n] for n in (1, 2)},
        **{
            f"robot{n}": [sys.executable, "-m", "robot_agent", mission, "--robot", n]
            for n in (1, 2)
        },
    }
    with Hosts(tmp_path, list(programs), loss=0.2) as hosts:

        def start(name):
            return hosts.start(name, programs[name])

        def lines(path):
            return (tmp_path / path).read_text().count("\n") if (tmp_path / path).exists() else 0

        # Discovery is slow under loss, and the mission could be over before the base has found it.
        running = [start(name) for name in ("base", "robot1", "robot2")]
        wait_until(lambda: lines("run/samples.csv") >= 3, 150)
        running += [start(name) for name in ("node1", "node2")]
        wait_until(lambda: lines("robot2/journals/robot_2.journal") > 8, 150)
        hosts.cut_off("node2", "robot2")
        time.sleep(12)
        hosts.cut_off()
        assert [process.wait(240) for process in running] == [0] * 5
        frames = hosts.counts()
    assert frames["lost"] / (frames["passed"] + frames["lost"]) == pytest.approx(0.2, abs=0.03)
    assert frames["cut"] > 0
    samples = read_samples(tmp_path / "run")
    assert len(samples) == 50
    assert_safe(MissionFile(mission), samples)
    assert "node 1 goes on without the nodes [2]" in capfd.readouterr().err
    legs = np.diff(trajectories(MissionFile(mission), samples), axis=0)
    assert np.any(legs, axis=-1).sum(axis=0).min() >= 20
