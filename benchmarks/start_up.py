"""How long commands and processes take to start, and the default mission over ROS 2.

Given another checkout that has been set up, it measures that one too, in turns with this one.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ["sampling_planner", "static_node", "robot_agent"]
MISSION = "config/default.yaml"
COMMAND = ["-m", "sampling_planner"]
BAD_INPUT = 2

STARTS = {
    "`import sampling_planner`": ["-c", "import sampling_planner"],
    "`--help`": [*COMMAND, "--help"],
    "`check`": [*COMMAND, "check", MISSION],
}
# Each has an argument that it refuses only when it is loaded, just before it would join a network.
UNTIL_REFUSED = {
    "`command`": [*COMMAND, "command", MISSION, "pause", "--namespace=no name"],
    "A static node": ["-m", "static_node", MISSION, "--node=99"],
    "The robots": ["-m", "robot_agent", MISSION, "--robot=99"],
    "The recorder": ["-m", "sampling_planner.ros.recorder", "no_folder"],
}


class Checkout:
    def __init__(self, root, python):
        self.root = root
        self.python = python
        self.measure(["-m", "compileall", "-q", *PACKAGES])  # as an installed package is

    def measure(self, arguments, expected=0):
        """The seconds by the clock, and those of the processor with all child processes."""
        # The ROS 2 wheels have set the library path for this Python, and must do so for that one.
        inherited = ("LD_LIBRARY_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")
        environment = {name: value for name, value in os.environ.items() if name not in inherited}
        started = time.perf_counter()
        process = subprocess.Popen(
            [self.python, *arguments],
            cwd=self.root,
            env=environment | {"PYTHONPATH": str(self.root)},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        if os.waitstatus_to_exitcode(status) != expected:
            sys.exit(f"{arguments} failed in {self.root}")
        return time.perf_counter() - started, usage.ru_utime + usage.ru_stime


def print_row(label, checkouts, arguments, runs, expected=0):
    turns = [[checkout.measure(arguments, expected) for checkout in checkouts] for _ in range(runs)]
    cells = []
    for own in zip(*turns, strict=True):
        clock, processor = map(median, zip(*own, strict=True))
        cells.append(f"{clock:.2f} ({processor:.2f})")
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", nargs="?", type=Path, help="a checkout with its own .venv")
    parser.add_argument("--starts", type=int, default=5, help="how often each is measured")
    parser.add_argument("--missions", type=int, default=1, help="how often it is run")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    checkouts = [Checkout(ROOT, sys.executable)]
    if options.other:
        other = options.other.resolve()
        checkouts.append(Checkout(other, other / ".venv/bin/python"))
    names = " | ".join(checkout.root.name for checkout in checkouts)
    print(f"| Median seconds (of the processor) | {names} |\n|---|{'---|' * len(checkouts)}")
    if options.starts:
        for label, arguments in STARTS.items():
            print_row(label, checkouts, arguments, options.starts)
        for label, arguments in UNTIL_REFUSED.items():
            print_row(label, checkouts, arguments, options.starts, BAD_INPUT)
    if options.missions:
        with tempfile.TemporaryDirectory() as out:
            run = [*COMMAND, "run", MISSION, "--transport=ros", f"--out={out}", "--force"]
            run += [f"--set={change}" for change in options.set]
            print_row("`run` over ROS 2", checkouts, run, options.missions)


if __name__ == "__main__":
    main()
