"""Estimate a model from samples."""

import argparse

import sampling_planner
from sampling_planner.cli.shared import add_sample_options, options_of


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("samples", help="a table of positions and measurements")
    parser.add_argument(
        "--out", required=True, metavar="MODEL.yaml", help="a report goes beside it"
    )
    parser.add_argument("--kernel", help="default: the best in cross-validation")
    add_sample_options(parser)


def execute(arguments: argparse.Namespace) -> None:
    result = sampling_planner.fit(**options_of(arguments))
    print(f"{result.description}\nReport: {result.report}")
