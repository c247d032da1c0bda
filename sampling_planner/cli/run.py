"""Run a mission with simulated robots."""

import argparse
import sys

import sampling_planner
from sampling_planner.cli.shared import add_overrides, print_result


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", nargs="?", help="the mission file (default: the example)")
    parser.add_argument("--out", metavar="DIR", help="the run folder (default: a new one in runs/)")
    parser.add_argument(
        "--transport", choices=["ros", "local"], help="default: ros, where it is installed"
    )
    parser.add_argument("--force", action="store_true", help="replace an earlier run in the folder")
    parser.add_argument("--domain", type=int, help="the ROS domain (default: a free one)")
    add_overrides(parser)


def execute(arguments: argparse.Namespace) -> None:
    try:
        result = sampling_planner.run(
            arguments.mission,
            arguments.out,
            transport=arguments.transport,
            overrides=arguments.overrides,
            force=arguments.force,
            progress=True,
            domain=arguments.domain,
        )
    except KeyboardInterrupt:
        print(
            f"Interrupted. The samples taken are under {arguments.out or 'runs'}.", file=sys.stderr
        )
        raise
    print_result(result)
