"""Options and output that several commands have."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sampling_planner import RunResult


def add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        dest="overrides",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the mission, such as robots.max_step=5; the value is YAML",
    )


def print_result(result: "RunResult") -> None:
    summary = result.summary
    names = {
        "mean_variance": "mean variance",
        "max_variance": "largest variance",
        "rmse": "RMSE",
        "covering_function": "H",
        "covering_radius": "covering radius",
        "packing_radius": "packing radius",
    }
    figures = ", ".join(
        f"{name} {summary[key]:.4g}" for key, name in names.items() if key in summary
    )
    print(f"{summary['status'].capitalize()}: {summary['samples']} samples, {figures}")
    print(f"Report: {result.folder / 'report.html'}")
