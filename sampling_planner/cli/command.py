"""Start, pause, resume or abort a mission in the field, or confirm a battery change."""

import argparse

import sampling_planner
from sampling_planner.cli.shared import add_namespace, add_overrides, options_of
from sampling_planner.ros.commands import WORDS


def configure(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    parser.add_argument("mission", help="the mission file that all machines have")
    parser.add_argument("action", choices=WORDS)
    parser.add_argument("--robot", type=int, metavar="N", help="the one whose battery is changed")
    add_namespace(parser)
    add_overrides(parser)


def execute(arguments: argparse.Namespace) -> None:
    """Sends the action, and prints how many processes got it."""
    count = sampling_planner.command(**options_of(arguments))
    print(f"Sent to {count} processes.")
