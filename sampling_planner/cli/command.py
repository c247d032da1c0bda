"""Start, pause, resume or abort a mission in the field."""

import argparse

import sampling_planner
from sampling_planner.cli.shared import add_namespace, add_overrides, options_of


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", help="the mission file that all machines have")
    parser.add_argument("action", choices=["start", "pause", "resume", "abort"])
    add_namespace(parser)
    add_overrides(parser)


def execute(arguments: argparse.Namespace) -> None:
    print(f"Sent to {sampling_planner.command(**options_of(arguments))} processes.")
