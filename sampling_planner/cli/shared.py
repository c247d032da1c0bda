"""Options and output that several commands have."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sampling_planner import MissionCheck, RunResult

# The keys of a summary that are printed if they are there, with their names.
_PRINTED_FIGURES = {
    "mean_variance": "mean variance",
    "max_variance": "largest variance",
    "variance_bound": "proven bound",
    "makespan": "seconds",
    "export_makespan": "seconds on an autopilot",
    "distance": "distance",
    "rmse": "RMSE",
    "covering_function": "H",
    "covering_radius": "covering radius",
    "packing_radius": "packing radius",
}


def add_overrides(parser: argparse.ArgumentParser) -> None:
    """Adds --set, for a command that reads a mission."""
    parser.add_argument(
        "--set",
        dest="overrides",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the mission, such as robots.max_step=5; the value is YAML",
    )


def add_namespace(parser: argparse.ArgumentParser) -> None:
    """Adds --namespace, for a command that talks to running processes."""
    parser.add_argument("--namespace", default="", help="the ROS namespace of the mission")


def add_sample_options(parser: argparse.ArgumentParser, static_only: bool = False) -> None:
    """Adds --force and the options for a file of samples. `static_only` leaves out the times."""
    group = parser.add_argument_group(
        "reading the samples (a column is a name, or a number from 1)"
    )
    group.add_argument("--value", metavar="COL", help="the measurement")
    group.add_argument("--x", metavar="COL", help="x, easting or longitude")
    group.add_argument("--y", metavar="COL", help="y, northing or latitude")
    group.add_argument("--crs", help="the coordinates' system, such as EPSG:28992, or local")
    group.add_argument(
        "--missing",
        type=float,
        action="append",
        default=[],
        metavar="CODE",
        help="means no reading",
    )
    group.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="EXPRESSION",
        help="use only the rows for which a comparison such as 'Depth < 0.5' holds",
    )
    group.add_argument(
        "--outliers",
        choices=["keep", "drop"],
        help="default: drop spikes on a dense track, and keep odd values among sparse samples",
    )
    if not static_only:
        group.add_argument("--time", metavar="COL", help="for a field that changes")
        group.add_argument("--stations", metavar="FILE", help="the positions of named stations")
        group.add_argument("--log", action="store_true", help="use the values' natural logarithm")
    parser.add_argument("--force", action="store_true", help="replace earlier files")


def options_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for a command's function, whose names are those of the options."""
    return {name: value for name, value in vars(arguments).items() if name != "command"}


def print_check(result: "MissionCheck") -> None:
    """Prints a mission's description, and its warnings on standard error."""
    print(result.description)
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)


def print_result(result: "RunResult") -> None:
    """Prints the status and the main figures of a run, a plan or a map, and its report's path."""
    summary = result.summary
    figures = ", ".join(
        f"{name} {_shown(summary[key])}" for key, name in _PRINTED_FIGURES.items() if key in summary
    )
    print(f"{summary['status'].capitalize()}: {summary['samples']} samples, {figures}")
    print(f"Report: {result.folder / 'report.html'}")


def _shown(figure: float) -> str:
    """Four digits, or all before the point."""
    return f"{figure:.0f}" if 1e4 <= figure < 1e9 else f"{figure:.4g}"
