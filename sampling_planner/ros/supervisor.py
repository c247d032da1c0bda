"""Starts a process list, watches it, and leaves nothing running."""

import signal
import subprocess
import time
from contextlib import ExitStack, suppress

from sampling_planner.errors import RunError
from sampling_planner.ros.processes import RECORDER, ProcessList

STOP_SECONDS = 5.0
REPORT_SECONDS = 120.0

Process = subprocess.Popen[bytes]


def supervise(processes: ProcessList) -> None:
    """Returns when all have ended well. The first to fail stops the rest, and gives the reason."""
    running: dict[str, Process] = {}
    with ExitStack() as stack:
        # Last in, first out: the recorder outlives the robots, so it gets their last samples.
        stack.callback(lambda: _stop([running[RECORDER]] if running else [], REPORT_SECONDS))
        stack.callback(
            lambda: _stop([p for n, p in running.items() if n != RECORDER], STOP_SECONDS)
        )
        for name, command in processes.commands.items():
            with (processes.folder.logs / f"{name}.log").open("wb") as log:
                running[name] = subprocess.Popen(
                    command,
                    env=processes.environment,
                    cwd=processes.folder.logs,
                    stdin=subprocess.DEVNULL,
                    stdout=None if name == RECORDER else log,
                    stderr=None if name == RECORDER else log,
                    # Ctrl-C reaches only this process, which stops the others in order.
                    start_new_session=True,
                )
        while True:
            statuses = {name: process.poll() for name, process in running.items()}
            for name, status in statuses.items():
                if status:
                    reason = describe_failure(name, status, _last_words(processes, name))
                    processes.folder.note_failure(reason)
                    raise RunError(reason)
            if None not in statuses.values():
                return
            time.sleep(0.05)


def describe_failure(name: str, status: int, last_words: str = "") -> str:
    how = f"exited with status {status}"
    if status < 0:
        how = f"was ended by signal {-status} ({signal.strsignal(-status)})"
    return f"{name} {how}" + (f": {last_words}" if last_words else "")


def _last_words(processes: ProcessList, name: str) -> str:
    log = processes.folder.logs / f"{name}.log"
    text = log.read_text(encoding="utf-8", errors="replace")
    _, traceback, rest = text.rpartition("Traceback (most recent call last):")
    lines = [line for line in rest.splitlines() if line.strip()]
    if traceback:
        lines = [line for line in lines if not line.startswith(" ")] or lines
    return "\n".join([*lines[-4:], f"(see {log})"]).removeprefix("error: ") if lines else ""


def _stop(processes: list[Process], seconds: float) -> None:
    """Asks, then kills. Another Ctrl-C cuts the wait short."""
    try:
        for process in processes:
            process.send_signal(signal.SIGINT)
        limit = time.monotonic() + seconds
        for process in processes:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(limit - time.monotonic(), 0))
    finally:
        for process in processes:
            process.kill()
            process.wait()
