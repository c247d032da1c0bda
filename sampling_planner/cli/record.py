"""Be the base station of a mission in the field."""

import argparse

import sampling_planner
from sampling_planner.cli.shared import add_namespace, add_overrides, options_of, print_result


def configure(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    parser.add_argument("mission", help="the mission file that all machines have")
    parser.add_argument("--out", required=True, metavar="DIR", help="the run folder")
    parser.add_argument("--resume", action="store_true", help="go on with the run in the folder")
    parser.add_argument("--force", action="store_true", help="replace an earlier run in the folder")
    add_namespace(parser)
    add_overrides(parser)


def execute(arguments: argparse.Namespace) -> None:
    """Records until the mission ends, and prints its figures."""
    print_result(sampling_planner.record(**options_of(arguments), progress=True))
