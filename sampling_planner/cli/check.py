"""Validate a mission and describe it."""

import argparse
import sys

import sampling_planner
from sampling_planner.cli.shared import add_namespace, add_overrides, options_of


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", help="the mission file")
    parser.add_argument("--live", action="store_true", help="also ask the running processes")
    add_namespace(parser)
    add_overrides(parser)


def execute(arguments: argparse.Namespace) -> None:
    result = sampling_planner.check(**options_of(arguments))
    print(result.description)
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(
        "The mission is valid" + ", and all is ready." * arguments.live + "." * (not arguments.live)
    )
