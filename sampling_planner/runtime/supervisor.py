"""Starts a process list, watches it, and leaves nothing running."""

import logging
import os
import signal
import subprocess
import time
from collections import Counter
from contextlib import suppress
from enum import Enum, auto

from sampling_planner.errors import INTERRUPTED, RunError
from sampling_planner.runtime.processes import RECORDER, ProcessList

logger = logging.getLogger(__name__)

MAX_RESTARTS = 3  # of one process. One that is killed more often will be killed again
STOP_SECONDS = 5.0  # for a process to stop its vehicle and send its last messages
REPORT_SECONDS = 120.0  # for the recorder to build the maps and the report of a stopped run
POLL_SECONDS = 0.05
LAST_LINES = 4  # of a failed process's log, which are quoted in the error

Child = subprocess.Popen[bytes]


class ExitAction(Enum):
    """What to do about a process that has ended. END is for the whole run."""

    NOTHING = auto()
    RESTART = auto()
    END = auto()


class Exits:
    """What follows when a process has ended."""

    def __init__(self, processes: ProcessList) -> None:
        self._processes = processes
        self._restarts = Counter[str]()

    def judge(self, name: str, status: int) -> ExitAction:
        """One that was killed goes on from its journal. One that fails by itself fails the run."""
        if status in (0, INTERRUPTED):
            if name != RECORDER:
                return ExitAction.NOTHING
            error = self._processes.folder.why_incomplete() if status == 0 else None
            if error:
                raise RunError(error)
            return ExitAction.END
        reason = _describe_failure(name, status, _last_words(self._processes, name))
        self._restarts[name] += 1
        is_ours = name.startswith((RECORDER, "robot_agent", "static_node"))
        if status < 0 and is_ours and self._restarts[name] <= MAX_RESTARTS:
            logger.warning("%s, and is started again.", _describe_failure(name, status))
            return ExitAction.RESTART
        self._processes.folder.note_failure(reason)
        self._processes.folder.settle_failure()
        raise RunError(reason)


def supervise(processes: ProcessList) -> None:
    """Returns when the recorder has ended well. A failure stops the rest, and gives the reason."""
    running: dict[str, Child] = {}
    exits = Exits(processes)
    try:
        for name in processes.commands:
            running[name] = _start(processes, name)
        while True:
            for name, process in list(running.items()):
                status = process.poll()
                if status is None:
                    continue
                del running[name]
                action = exits.judge(name, status)
                if action == ExitAction.END:
                    return
                if action == ExitAction.RESTART:
                    running[name] = _start(processes, name)
            time.sleep(POLL_SECONDS)
    finally:
        _stop_all(running)


def _stop_all(running: dict[str, Child]) -> None:
    """The recorder outlives the robots, so it gets their last samples."""
    others = [process for name, process in running.items() if name != RECORDER]
    try:
        _stop(others, STOP_SECONDS)
    finally:
        if RECORDER in running:
            _stop([running[RECORDER]], REPORT_SECONDS)


def _start(processes: ProcessList, name: str) -> Child:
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


def _describe_failure(name: str, status: int, last_words: str = "") -> str:
    how = f"exited with status {status}"
    if status < 0:
        how = f"was ended by signal {-status} ({signal.strsignal(-status)})"
    return f"{name} {how}: {last_words}" if last_words else f"{name} {how}"


def _last_words(processes: ProcessList, name: str) -> str:
    """The end of its log. Of a traceback, that is the exception without the frames."""
    log = processes.folder.logs / f"{name}.log"
    text = log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""
    _, traceback, rest = text.rpartition("Traceback (most recent call last):")
    lines = [line for line in rest.splitlines() if line.strip()]
    if traceback:
        lines = [line for line in lines if not line.startswith(" ")] or lines
    if not lines:
        return ""
    return "\n".join([*lines[-LAST_LINES:], f"(see {log})"]).removeprefix("error: ")


def _stop(processes: list[Child], seconds: float) -> None:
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


def _signal_group(process: Child, number: int) -> None:
    if process.poll() is None:
        os.killpg(process.pid, number)
