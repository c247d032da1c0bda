"""Validate a mission and describe it."""

import argparse
import sys

import sampling_planner
from sampling_planner.cli.shared import add_overrides


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", help="the mission file")
    add_overrides(parser)


def execute(arguments: argparse.Namespace) -> None:
    result = sampling_planner.check(arguments.mission, overrides=arguments.overrides)
    print(result.description)
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print("The mission is valid.")
