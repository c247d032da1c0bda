"""What all of a mission's executables share: arguments, signals and exit statuses."""

import argparse
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from sampling_planner.errors import exit_status
from sampling_planner.memory import collect_rarely, reuse_memory
from sampling_planner.threads import use_one_blas_thread

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Executable:
    """Make one before any heavy import, so that an early Ctrl-C is as quiet as a late one."""

    def __init__(self, description: str | None) -> None:
        self._signalled = False
        for number in _STOP_SIGNALS:
            signal.signal(number, self._on_signal)
        use_one_blas_thread()
        collect_rarely()
        reuse_memory()
        self.parser = argparse.ArgumentParser(description=description)
        self.parser.add_argument(
            "--parent", type=int, metavar="PID", help="stop when this parent process has gone"
        )
        split = sys.argv.index("--ros-args") if "--ros-args" in sys.argv else len(sys.argv)
        self._own_arguments = sys.argv[1:split]
        self.ros_arguments = sys.argv[split:]
        self._parent: int | None = None

    def takes_mission(self) -> None:
        """Adds the arguments `mission` and `--set`."""
        self.parser.add_argument("mission", type=Path, help="the mission file")
        self.parser.add_argument(
            "--set", action="append", default=[], metavar="KEY=VALUE", help="override a key"
        )

    def keeps_a_journal(self) -> None:
        """Adds the arguments of a robot or a static node: `--journals` and `--simulator`."""
        self.parser.add_argument(
            "--journals",
            type=Path,
            default=Path("journals"),
            metavar="DIR",
            help="default: journals",
        )
        self.parser.add_argument("--simulator", help="set by `run`; leave it out in the field")

    def should_stop(self) -> bool:
        """Whether a signal has come, or the parent process has gone."""
        return self._signalled or self._parent not in (None, os.getppid())

    def run(self, work: Callable[[argparse.Namespace], bool]) -> int:
        """Returns the exit status. `work` says whether it got to the end of the mission."""
        arguments = self.parser.parse_args(self._own_arguments)
        self._parent = arguments.parent

        def job() -> None:
            if not work(arguments):
                raise KeyboardInterrupt

        status = exit_status(job)
        # Python drops its handlers as it shuts down, and a late signal would kill the process.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        return status

    def _on_signal(self, *_: object) -> None:
        self._signalled = True
