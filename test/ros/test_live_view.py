"""What a viewer gets on the topics that the RViz configuration names."""

import json
import subprocess
import sys

import numpy as np
import pytest
import yaml
from support import ROOT, write_mission

from sampling_planner.api.run import prepare_ros_run
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.runtime.isolation import choose_domain, isolated_environment
from sampling_planner.runtime.supervisor import supervise

VIEWER = """
import json, sys, rclpy
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray

def show(name, message):
    if name.endswith("markers"):
        seen = {m.ns: [[p.x, p.y] for p in m.points] for m in message.markers}
    else:
        info = message.info
        seen = {"cell": info.resolution, "width": info.width, "south": info.origin.position.y}
        seen |= {"frame": message.header.frame_id, "data": list(message.data)}
    print(json.dumps([name, seen]), flush=True)

rclpy.init(args=["--ros-args", "-r", sys.argv[1]])
node = rclpy.create_node("viewer")
kept = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
for name in sys.argv[2:]:
    kind = MarkerArray if name.endswith("markers") else OccupancyGrid
    node.create_subscription(kind, name, lambda message, name=name: show(name, message), kept)
rclpy.spin(node)
"""


CONFIG = yaml.safe_load((ROOT / "config/live_view.rviz").read_text())["Visualization Manager"]
TOPICS = [display["Topic"]["Value"].lstrip("/") for display in CONFIG["Displays"]]


def watch(mission, tmp_path):
    """Runs it beside a viewer, and checks that the uncertainty is low where the samples are drawn.

    Returns the processes, and the last markers by their names.
    """
    processes = prepare_ros_run(MissionFile(mission), tmp_path / "run")
    (namespace,) = (word for word in processes.commands["recorder"] if word.startswith("__ns"))
    with (tmp_path / "seen").open("w") as log:
        command = [sys.executable, "-c", VIEWER, namespace, *TOPICS]
        viewer = subprocess.Popen(command, env=processes.environment, stdout=log)
        try:
            supervise(processes)
        finally:
            viewer.kill()
            viewer.wait()
    seen = dict(map(json.loads, (tmp_path / "seen").read_text().splitlines()))
    assert set(seen) == set(TOPICS)
    markers, image = seen["view/markers"], seen["view/uncertainty"]
    assert set(markers) == {"region", "cells", "paths", "samples", "robots", "waypoints"}
    assert image["frame"] == CONFIG["Global Options"]["Fixed Frame"]
    cells = np.reshape(image["data"], (-1, image["width"]))
    columns, rows = ((np.array(markers["samples"]) - [0, image["south"]]) // image["cell"]).T
    assert cells[rows.astype(int), columns.astype(int)].max() < 40 < np.median(cells)
    assert cells[-1, -1] == -1
    return processes, markers


@pytest.mark.slow
def test_a_timed_missions_tracks_and_readings_are_drawn(tmp_path):
    mission = write_mission(
        tmp_path,
        planner__name="lawnmower",
        static_nodes={"count": 1},
        robots={"positions": [[3, 3]], "speed": 0.4},
        steps=None,
        duration=15,
        sensing__rate=3,
    )
    _, markers = watch(mission, tmp_path)
    for name, layer in ("tracks.csv", "paths"), ("samples.csv", "samples"):
        table = np.genfromtxt(tmp_path / "run" / name, delimiter=",", names=True)
        assert set(map(tuple, markers[layer])) <= set(table[["x", "y"]].tolist())


def test_the_uncertainty_is_low_where_the_samples_are_drawn(tmp_path):
    # The failed robot makes every step wait a little, so the viewer is in time.
    events = [{"step": 2, "robot": 1, "action": "fail"}]
    mission = write_mission(
        tmp_path, planner__name="stationary", steps=20, simulation__events=events
    )
    processes, markers = watch(mission, tmp_path)

    fitted = yaml.safe_load((tmp_path / "run/logs/live_view.rviz").read_text())
    manager, window = fitted["Visualization Manager"], fitted["Window Geometry"]
    shown = [display["Topic"]["Value"] for display in manager["Displays"]]
    assert shown == [f"{processes.namespace}/{topic}" for topic in TOPICS]
    filled = manager["Views"]["Current"]["Scale"] * np.ptp(markers["region"], axis=0)
    assert 0.5 < (filled / [window["Width"], window["Height"]]).max() < 0.9


LISTENER = """
import logging, time
from rcl_interfaces.msg import Log
from sampling_planner.ros.session import Session

with Session("speaker", ["--ros-args", "-r", "__ns:=/lake"], 1) as session:
    heard = []
    session.node.create_subscription(Log, "/rosout", heard.append, 10)
    for _ in range(200):
        logging.getLogger("sampling_planner.any").warning("robot %d is stuck", 2)
        session.spin(0.05)
        if heard:
            break
    print(heard[0].name, heard[0].level == Log.WARN, heard[0].msg)
"""


def test_warnings_reach_rosout(tmp_path):
    environment = isolated_environment(tmp_path, choose_domain(None), 1)
    said = subprocess.check_output([sys.executable, "-c", LISTENER], env=environment, text=True)
    assert said == "lake.speaker True robot 2 is stuck\n"
