"""Compute placements, trajectories or tours without running robots."""

import argparse

import sampling_planner
from sampling_planner.cli.shared import add_overrides, print_result


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", help="the mission file")
    parser.add_argument("--out", required=True, metavar="DIR", help="the plan's folder")
    parser.add_argument("--force", action="store_true", help="replace an earlier plan or run")
    add_overrides(parser)


def execute(arguments: argparse.Namespace) -> None:
    result = sampling_planner.plan(
        arguments.mission,
        arguments.out,
        overrides=arguments.overrides,
        force=arguments.force,
        progress=True,
    )
    print_result(result)
    print(f"Waypoints: {result.folder / 'waypoints.csv'}")
