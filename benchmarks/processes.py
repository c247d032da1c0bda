"""Measures a process of its own."""

import os
import subprocess
import sys
import time


def measure(label, *arguments, program=("-m", "sampling_planner")):
    """Prints its whole time, its peak resident memory, and the first line that it printed."""
    started = time.perf_counter()
    command = [sys.executable, *program, *map(str, arguments)]
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    )
    said = process.stdout.read().partition("\n")[0]
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    seconds = time.perf_counter() - started
    print(f"{label}: {seconds:.1f} s, {usage.ru_maxrss / 1024:.0f} MB. {said[:60]}", flush=True)
