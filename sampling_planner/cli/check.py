"""Validate a mission and describe it."""

import argparse

import sampling_planner
from sampling_planner.cli.shared import add_namespace, add_overrides, options_of, print_check


def configure(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    parser.add_argument("mission", help="the mission file")
    parser.add_argument("--live", action="store_true", help="also ask the running processes")
    add_namespace(parser)
    add_overrides(parser)


def execute(arguments: argparse.Namespace) -> None:
    """Prints the description and the warnings."""
    result = sampling_planner.check(**options_of(arguments))
    print_check(result)
    print("The mission is valid, and all is ready." if arguments.live else "The mission is valid.")
