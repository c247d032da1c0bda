"""Estimate a model from samples."""

import argparse

import sampling_planner
from sampling_planner.cli.shared import add_sample_options, options_of


def configure(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    parser.add_argument("samples", nargs="+", help="tables, GIS files or logs of measurements")
    parser.add_argument(
        "--out", required=True, metavar="MODEL.yaml", help="a report goes beside it"
    )
    parser.add_argument("--kernel", help="default: the best in cross-validation")
    add_sample_options(parser)


def execute(arguments: argparse.Namespace) -> None:
    """Fits the model, and prints it."""
    result = sampling_planner.fit(**options_of(arguments))
    print(f"{result.description}\nReport: {result.report}")
