"""Separate hosts on one computer, for a test and a benchmark. They need root."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

SWITCH = Path(__file__).with_name("lossy_switch.py")


def can_make_hosts():
    return subprocess.run(["unshare", "--net", "true"]).returncode == 0


class Hosts(ExitStack):
    """Network namespaces, each with a cable to one more, in which `lossy_switch.py` runs.

    Each host works in a folder of its name, in `folder`.
    """

    def __init__(self, folder, names, loss, delay=0.0, watch=()):
        super().__init__()
        self.folder = folder
        self.spaces = {name: f"sp{os.getpid()}{name}" for name in ["switch", *names]}
        for name, space in self.spaces.items():
            (folder / name).mkdir()
            subprocess.run(["ip", "netns", "add", space], check=True)
            self.callback(subprocess.run, ["ip", "netns", "delete", space])
        for number, name in enumerate(names, start=1):
            self._plug_in(name, number)
        options = [f"--loss={loss}", f"--delay={delay}", *(f"--watch={word}" for word in watch)]
        self._switch = self.start(
            "switch",
            [sys.executable, SWITCH, *options, *names],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.counts()  # it answers once it is up

    def start(self, name, words, **options):
        """Runs a program on a host, until it ends or the hosts are closed."""
        process = subprocess.Popen(
            ["ip", "netns", "exec", self.spaces[name], *map(str, words)],
            cwd=self.folder / name,
            env=os.environ | {"ROS_LOG_DIR": str(self.folder / name)},
            **options,
        )
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def cut_off(self, *names):
        """From now on these hosts reach only each other. With none, all reach all."""
        self._ask_switch("cut", *names)

    def counts(self):
        """What the switch has seen so far."""
        return self._ask_switch()

    def _ask_switch(self, *words):
        print(*words, file=self._switch.stdin, flush=True)
        return json.loads(self._switch.stdout.readline())

    def _plug_in(self, name, number):
        self._ip(
            "switch", f"link add {name} up type veth peer name radio netns {self.spaces[name]}"
        )
        for words in (
            f"address add 10.9.0.{number}/24 dev radio",
            "link set radio up",
            "link set lo up",
            "route add default dev radio",
        ):
            self._ip(name, words)

    def _ip(self, name, words):
        subprocess.run(["ip", "-n", self.spaces[name], *words.split()], check=True)
