"""Compute placements, trajectories or tours without running robots."""

import argparse

import sampling_planner
from sampling_planner.cli.shared import add_overrides, options_of, print_result


def configure(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    parser.add_argument("mission", help="the mission file")
    parser.add_argument("--out", required=True, metavar="DIR", help="the plan's folder")
    parser.add_argument("--force", action="store_true", help="replace an earlier plan or run")
    add_overrides(parser)


def execute(arguments: argparse.Namespace) -> None:
    """Writes the plan, and prints its figures."""
    result = sampling_planner.plan(**options_of(arguments), progress=True)
    print_result(result)
    print(f"Waypoints: {result.folder / 'waypoints.csv'}")
