"""Starts a process list, watches it, and leaves nothing running."""

import logging
import os
import signal
import subprocess
import time
from collections import Counter
from contextlib import ExitStack, suppress
from enum import Enum, auto

from sampling_planner.errors import INTERRUPTED, RunError
from sampling_planner.runtime.processes import RECORDER, ProcessList

logger = logging.getLogger(__name__)

MAX_RESTARTS = 3
STOP_SECONDS = 5.0
REPORT_SECONDS = 120.0

Process = subprocess.Popen[bytes]


class ExitAction(Enum):
    NOTHING = auto()
    RESTART = auto()
    END = auto()


class Exits:
    """What follows when a process has ended."""

    def __init__(self, processes: ProcessList) -> None:
        self._processes, self._restarts = processes, Counter[str]()

    def judge(self, name: str, status: int) -> ExitAction:
        """One that was killed goes on from its journal. One that fails by itself fails the run."""
        if status in (0, INTERRUPTED):
            if name != RECORDER:
                return ExitAction.NOTHING
            if status == 0 and (error := self._processes.folder.why_incomplete()):
                raise RunError(error)
            return ExitAction.END
        reason = describe_failure(name, status, _last_words(self._processes, name))
        self._restarts[name] += 1
        is_ours = name.startswith((RECORDER, "robot_agent", "static_node"))
        if status < 0 and is_ours and self._restarts[name] <= MAX_RESTARTS:
            logger.warning("%s, and is started again.", describe_failure(name, status))
            return ExitAction.RESTART
        self._processes.folder.note_failure(reason)
        self._processes.folder.settle_failure()
        raise RunError(reason)


def supervise(processes: ProcessList) -> None:
    """Returns when the recorder has ended well. A failure stops the rest, and gives the reason."""
    running: dict[str, Process] = {}
    exits = Exits(processes)
    with ExitStack() as stack:
        # Last in, first out: the recorder outlives the robots, so it gets their last samples.
        stack.callback(
            lambda: _stop([p for n, p in running.items() if n == RECORDER], REPORT_SECONDS)
        )
        stack.callback(
            lambda: _stop([p for n, p in running.items() if n != RECORDER], STOP_SECONDS)
        )
        for name in processes.commands:
            running[name] = _start(processes, name)
        while True:
            for name, process in list(running.items()):
                if (status := process.poll()) is None:
                    continue
                del running[name]
                if (action := exits.judge(name, status)) == ExitAction.END:
                    return
                if action == ExitAction.RESTART:
                    running[name] = _start(processes, name)
            time.sleep(0.05)


def _start(processes: ProcessList, name: str) -> Process:
    with (processes.folder.logs / f"{name}.log").open("ab") as log:
        return subprocess.Popen(
            processes.commands[name],
            env=processes.environment,
            cwd=processes.folder.logs,
            stdin=subprocess.DEVNULL,
            stdout=None if name == RECORDER else log,
            stderr=None if name == RECORDER else log,
            # Ctrl-C reaches only this process, which stops the others in order.
            start_new_session=True,
        )


def describe_failure(name: str, status: int, last_words: str = "") -> str:
    how = f"exited with status {status}"
    if status < 0:
        how = f"was ended by signal {-status} ({signal.strsignal(-status)})"
    return f"{name} {how}" + (f": {last_words}" if last_words else "")


def _last_words(processes: ProcessList, name: str) -> str:
    log = processes.folder.logs / f"{name}.log"
    text = log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""
    _, traceback, rest = text.rpartition("Traceback (most recent call last):")
    lines = [line for line in rest.splitlines() if line.strip()]
    if traceback:
        lines = [line for line in lines if not line.startswith(" ")] or lines
    return "\n".join([*lines[-4:], f"(see {log})"]).removeprefix("error: ") if lines else ""


def _stop(processes: list[Process], seconds: float) -> None:
    """Asks, then kills. Another Ctrl-C cuts the wait short."""
    try:
        for process in processes:
            _signal_group(process, signal.SIGINT)
        limit = time.monotonic() + seconds
        for process in processes:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(limit - time.monotonic(), 0))
    finally:
        for process in processes:
            _signal_group(process, signal.SIGKILL)
            process.wait()


def _signal_group(process: Process, number: int) -> None:
    if process.poll() is None:
        os.killpg(process.pid, number)
