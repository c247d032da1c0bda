"""The `sampling-planner` command."""

import argparse
import signal
from collections.abc import Sequence

from sampling_planner.cli import check, command, compare, fit, init, map, plan, record, report, run
from sampling_planner.errors import exit_status
from sampling_planner.memory import collect_rarely
from sampling_planner.threads import use_one_blas_thread

# Each module's name is that of its command, and its docstring is the command's help.
COMMANDS = {
    module.__name__.rpartition(".")[2]: module
    for module in (init, check, run, plan, compare, report, fit, map, record, command)
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command that the arguments name, and returns the exit status."""
    parser = argparse.ArgumentParser(
        prog="sampling-planner", description="Plans where a team of robots samples a field."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        module.configure(commands.add_parser(name, help=module.__doc__, description=module.__doc__))
    parsed = parser.parse_args(arguments)
    use_one_blas_thread()
    collect_rarely()
    # Being terminated gets the same orderly stop as Ctrl-C.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    return exit_status(lambda: COMMANDS[parsed.command].execute(parsed))
