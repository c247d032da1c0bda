"""Run several planners on one mission, with one table and one report."""

import argparse

import sampling_planner
from sampling_planner.cli.shared import add_overrides, options_of


def configure(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    parser.add_argument("mission", help="the mission file")
    parser.add_argument("--planners", required=True, metavar="A,B,C", help="their names")
    parser.add_argument("--out", required=True, metavar="DIR", help="each runs into DIR/NAME")
    parser.add_argument("--seeds", type=int, default=1, metavar="N", help="show the spread over N")
    parser.add_argument("--transport", choices=["ros", "local"], default="local")
    parser.add_argument("--force", action="store_true", help="replace earlier runs in the folder")
    add_overrides(parser)


def execute(arguments: argparse.Namespace) -> None:
    """Runs the planners, and prints their tables."""
    options = options_of(arguments)
    options["planners"] = arguments.planners.replace(",", " ").split()
    result = sampling_planner.compare(**options, progress=True)
    print(f"{result.table}\n\nReport: {result.folder / 'report.html'}")
