"""Krige samples onto a grid, or at points."""

import argparse

import sampling_planner
from sampling_planner.cli.shared import add_sample_options, options_of, print_result


def configure(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    parser.add_argument("samples", nargs="+", help="tables, GIS files or logs of measurements")
    parser.add_argument("--out", required=True, metavar="DIR", help="the map's folder")
    parser.add_argument("--model", metavar="MODEL.yaml", help="default: one is fitted")
    parser.add_argument("--at", metavar="POINTS.csv", help="predict at these points, not on a grid")
    parser.add_argument("--region", metavar="FILE", help="a boundary (default: the samples' box)")
    parser.add_argument("--pick", help="which of the boundary's outlines")
    parser.add_argument("--cell", type=float, metavar="SIZE", help="the side of the grid's cells")
    parser.add_argument("--when", metavar="TIME", help="for a changing field (default: the last)")
    parser.add_argument("--kernel", help="of a fitted model (default: the best in validation)")
    add_sample_options(parser)


def execute(arguments: argparse.Namespace) -> None:
    """Writes the map, and prints its figures."""
    result = sampling_planner.map(**options_of(arguments), progress=True)
    print(result.summary["description"])
    print_result(result)
