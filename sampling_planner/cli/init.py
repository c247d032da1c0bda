"""Write a first mission from a boundary file and, optionally, a pilot log."""

import argparse

import sampling_planner
from sampling_planner.cli.shared import add_sample_options, options_of, print_check


def configure(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    parser.add_argument("boundary", help="the site's outline, from a GIS or a ground station")
    parser.add_argument("--out", default="mission.yaml", help="default: mission.yaml")
    parser.add_argument("--samples", metavar="LOG", help="a pilot log to fit the model to")
    parser.add_argument("--robots", type=int, default=2, metavar="N", help="default: 2")
    parser.add_argument("--pick", help="which of the boundary's outlines")
    parser.add_argument("--no-go", action="append", default=[], metavar="FILE", help="keep out")
    parser.add_argument("--margin", type=float, default=0.0, help="to keep from the boundary")
    add_sample_options(parser, static_only=True)


def execute(arguments: argparse.Namespace) -> None:
    """Writes the mission, and says what to do next."""
    result = sampling_planner.init(**options_of(arguments))
    print_check(result)
    print(f"Wrote {arguments.out}. Read its comments, then: sampling-planner run {arguments.out}")
