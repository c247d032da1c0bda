"""The `sampling-planner` command."""

import argparse
import signal
from collections.abc import Sequence

from sampling_planner.cli import check, compare, plan, report, run
from sampling_planner.errors import exit_status

COMMANDS = {"run": run, "plan": plan, "compare": compare, "check": check, "report": report}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="sampling-planner", description="Plans where a team of robots samples a field."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        module.configure(commands.add_parser(name, help=module.__doc__, description=module.__doc__))
    parsed = parser.parse_args(arguments)
    # Being terminated gets the same orderly stop as Ctrl-C.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    return exit_status(lambda: COMMANDS[parsed.command].execute(parsed))
