"""A mission's processes, started and commanded as they are in the field."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress

import numpy as np
import pyproj
import yaml
from stand_in_autopilot import Autopilot
from support import COMMAND, ROOT, wait_until, write_mission

from sampling_planner.runtime.isolation import choose_domain, isolated_environment

ORIGIN = np.array([500_000.0, 4_000_000.0])
SONAR = {"topic": "sonar", "average": 2}
DEPTH = {"mavlink": "DISTANCE_SENSOR", "field": "current_distance", "scale": 0.01}
PORTS = iter(range(61_000 + os.getpid() % 400 * 10, 65_536))


def free_port():
    """From above those that DDS and Linux hand out, which could take it before it is used."""
    while True:
        with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", port := next(PORTS)))
            return port


def lat_lon(point):
    return pyproj.Proj(32617)(*point, inverse=True)[::-1]


def track_of(autopilot):
    """Rows of the time, x and y."""
    times, lat, lon = np.array(autopilot.track[:]).T
    return np.column_stack([times, *pyproj.Proj(32617)(lon, lat)])


class Site(ExitStack):
    """A mission's machines, as processes on loopback in a domain of their own."""

    def __init__(self, folder, starts, vehicles, sensors, **changes):
        super().__init__()
        self.folder, self.starts = folder, ORIGIN + starts
        keys = {
            "region": {
                "polygon": (ORIGIN + np.array([[0, 0], [80, 0], [80, 60], [0, 60]])).tolist(),
                "crs": 32617,
            },
            "model__space": {"kernel": "matern32", "length_scale": 15.0},
            "static_nodes": {"count": 1},
            "robots": {"positions": self.starts.tolist(), "max_step": 12.0, "min_separation": 3.0},
        }
        self.mission = write_mission(
            folder, **(keys | changes), vehicles=vehicles, sensors=sensors, one_step=True
        )
        self.environment = isolated_environment(folder, choose_domain(None), 14)

    def __exit__(self, kind, *details):
        if kind:  # a time-out alone does not say what the processes were waiting for
            for path in sorted(self.folder.glob("*.log")):
                if text := path.read_text().strip():
                    print(f"--- {path.name}\n{text[-1500:]}")
        return super().__exit__(kind, *details)

    @classmethod
    def of(cls, folder, keys):
        """For a whole mission of its own."""
        site = cls(folder, np.array(keys["robots"]["positions"]) - ORIGIN, None, None)
        site.mission.write_text(yaml.safe_dump(keys))
        return site

    def start(self, name, *arguments):
        log = self.enter_context((self.folder / f"{name}.log").open("w"))
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            env=self.environment,
            cwd=self.folder,
            stderr=log,
        )
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def robot(self, number, *options):
        agent = ["-m", "robot_agent", self.mission, "--robot", number]
        return self.start(f"robot_{number}", *agent, *options)

    def node(self, number=1):
        return self.start(f"node_{number}", "-m", "static_node", self.mission, "--node", number)

    def recorder(self):
        return self.start(
            "recorder", "-m", "sampling_planner", "record", self.mission, "--out", "run"
        )

    def base(self, number, *options):
        return self.start(
            f"base_{number}",
            ROOT / "test/stand_in_base.py",
            f"robot_{number}",
            "commands.txt",
            *options,
        )

    def autopilot(self, number, port, firmware, kind):
        return self.enter_context(
            Autopilot(port, *lat_lon(self.starts[number - 1]), firmware, kind)
        )

    def set_off(self):
        """Waits until all is ready, and gives the start without waiting for that command to end."""
        wait_until(self.is_ready)
        self.tell("start")

    def tell(self, *words):
        self.start(words[0], "-m", "sampling_planner", "command", self.mission, *words)

    def samples(self):
        """The columns of the run's samples.csv."""
        path = self.folder / "run/samples.csv"
        return np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))

    def tracks(self):
        """The columns of the run's tracks.csv."""
        return np.genfromtxt(self.folder / "run/tracks.csv", delimiter=",", names=True)

    def summary(self):
        return json.loads((self.folder / "run/summary.json").read_text())

    def journalled(self, number, kind):
        records = [json.loads(line[9:]) for line in self.journal(f"robot_{number}")]
        return [record[kind] for record in records if kind in record]

    def moves(self, number):
        """The legs (n, 2, 2) that a robot has journalled."""
        return np.reshape(self.journalled(number, "move"), (-1, 2, 2))

    def operator(self, *words):
        return subprocess.run(
            [*COMMAND, words[0], self.mission, *words[1:]],
            env=self.environment,
            capture_output=True,
            text=True,
        )

    def is_ready(self):
        answer = self.operator("check", "--live")
        print(answer.stderr)
        return answer.returncode == 0

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def journal(self, name):
        path = self.folder / f"journals/{name}.journal"
        return path.read_text().split("\n")[:-1] if path.exists() else []

    def commands(self):
        path = self.folder / "commands.txt"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return np.array([line.split() for line in lines], dtype=float).reshape(-1, 6)
