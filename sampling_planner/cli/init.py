"""Write a first mission from a boundary file and, optionally, a pilot log."""

import argparse
import math
import sys
from contextlib import suppress

import sampling_planner
from sampling_planner.cli.shared import add_sample_options, options_of, print_check

# What is asked at a terminal, unless an option has answered any of it.
_QUESTIONS = {
    "minutes": "How many minutes may the survey take? [none: robots stop for each sample]",
    "speed": "How many metres do the robots make in a second? [1]",
    "rate": "How many readings does the sensor give in a second? [1]",
    "turn_radius": "What is the radius of their tightest turn, in metres? [0]",
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    parser.add_argument("boundary", help="the site's outline, from a GIS or a ground station")
    parser.add_argument("--out", default="mission.yaml", help="default: mission.yaml")
    parser.add_argument(
        "--samples",
        action="append",
        metavar="LOG",
        help="a pilot log to fit the model to (repeatable)",
    )
    parser.add_argument("--robots", type=int, default=2, metavar="N", help="default: 2")
    parser.add_argument("--pick", help="which of the boundary's outlines")
    parser.add_argument("--no-go", action="append", default=[], metavar="FILE", help="keep out")
    parser.add_argument("--margin", type=float, default=0.0, help="to keep from the boundary")
    group = parser.add_argument_group("a timed survey, which reads under way (else it has steps)")
    group.add_argument("--minutes", type=float, help="how long it may take (default: by the site)")
    group.add_argument("--speed", type=float, metavar="M/S", help="of the robots (default: 1)")
    group.add_argument("--rate", type=float, metavar="HZ", help="of the sensor (default: 1)")
    group.add_argument("--turn-radius", type=float, metavar="M", help="the tightest (default: 0)")
    group.add_argument("--return-home", action="store_true", help="end where they began")
    add_sample_options(parser, static_only=True)


def execute(arguments: argparse.Namespace) -> None:
    """Writes the mission, and says what to do next."""
    options = options_of(arguments)
    is_timed = options["return_home"] or any(options[name] is not None for name in _QUESTIONS)
    if not is_timed and sys.stdin and sys.stdin.isatty() and sys.stdout.isatty():
        options |= _answers()
        is_timed = options["minutes"] is not None
    result = sampling_planner.init(**options)
    print_check(result)
    # Over ROS 2, a timed rehearsal would take as long as the survey.
    rehearsal = f"sampling-planner run {arguments.out}{' --transport local' if is_timed else ''}"
    print(f"Wrote {arguments.out}. Read its comments, then: {rehearsal}")
    if not is_timed:
        print("Its robots stop for each sample. To read under way, give --minutes and --speed.")


def _answers() -> dict[str, float | bool | None]:
    """Nothing more is asked of someone who gives no minutes."""
    answers: dict[str, float | bool | None] = {}
    for name, question in _QUESTIONS.items():
        answers[name] = _ask_for_number(question, may_be_zero=name == "turn_radius")
        if answers["minutes"] is None:
            return answers
    home = _ask("Should they be back at their start by the end? [y/N]")
    return answers | {"return_home": home.lower() in ("y", "yes")}


def _ask_for_number(question: str, may_be_zero: bool) -> float | None:
    while answer := _ask(question):
        with suppress(ValueError):
            number = float(answer)
            if 0 < number < math.inf or (may_be_zero and number == 0):
                return number
        print("Give a positive number such as 1.5, or press Enter.")
    return None


def _ask(question: str) -> str:
    try:
        return input(f"{question} ").strip()
    except EOFError:
        return ""
