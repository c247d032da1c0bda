"""Rebuild the maps and the report of a run folder, finished or not."""

import argparse

import sampling_planner
from sampling_planner.cli.shared import print_result


def configure(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    parser.add_argument("folder", metavar="DIR", help="the run folder")


def execute(arguments: argparse.Namespace) -> None:
    """Rebuilds the outputs, and prints the run's figures."""
    print_result(sampling_planner.report(arguments.folder))
