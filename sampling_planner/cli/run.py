"""Run a mission with simulated robots."""

import argparse
import sys
from pathlib import Path

import sampling_planner
from sampling_planner.cli.shared import add_overrides, options_of, print_result
from sampling_planner.memory import reuse_memory


def configure(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    parser.add_argument("mission", nargs="?", help="the mission file (default: the example)")
    parser.add_argument("--out", metavar="DIR", help="the run folder (default: a new one in runs/)")
    parser.add_argument(
        "--transport", choices=["ros", "local"], help="default: ros, where it is installed"
    )
    parser.add_argument("--force", action="store_true", help="replace an earlier run in the folder")
    parser.add_argument("--domain", type=int, help="the ROS domain (default: a free one)")
    parser.add_argument("--resume", action="store_true", help="go on with the run in the folder")
    parser.add_argument(
        "--simulator",
        default="ideal",
        help="ideal (the default), gazebo, gazebo_classic or external",
    )
    parser.add_argument("--window", action="store_true", help="open Gazebo's window")
    parser.add_argument("--namespace", help="the ROS namespace (default: a random one)")
    add_overrides(parser)


def execute(arguments: argparse.Namespace) -> None:
    """Runs the mission, and prints its figures."""
    reuse_memory()
    try:
        result = sampling_planner.run(**options_of(arguments), progress=True)
    except KeyboardInterrupt:
        out = Path(arguments.out or "runs")
        kept = f" The samples taken are under {out}." if out.exists() else ""
        print(f"Interrupted.{kept}", file=sys.stderr)
        raise
    print_result(result)
