"""What the benchmarks share."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

from sampling_planner.memory import reuse_memory
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.messages import Sample, Status
from sampling_planner.protocol.core.store import MemoryStore
from sampling_planner.reporting.assessment import Assessment
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport

CONFIG = Path(__file__).resolve().parents[1] / "config"
threadpool_limits(1)
reuse_memory()  # as the commands and the nodes do


class Forgetful(MemoryStore):
    """As a journal, it keeps nothing in memory."""

    def append(self, record):
        pass


def traffic(file):
    """Runs a mission in this process, and yields what is published to all."""
    for message, node in LocalTransport(
        file.mission, load_world(file), lambda _: Forgetful()
    ).run():
        if node is None:
            yield message


def assess(file, messages=None):
    """From the messages of a run, or else of a new one."""
    messages = traffic(file) if messages is None else messages
    samples = {(m.step, m.robot): m for m in messages if isinstance(m, Sample)}
    return Assessment(file.mission.survey, [samples[key] for key in sorted(samples)], None, False)


def variance_share(file, messages=None):
    """The mean variance, by the mission's weights, as a share of the field's."""
    result = assess(file, messages)
    variance = result.weighted_variance or result.variance_per_step[-1]
    return variance / result.field_variance_per_step[-1]


def statuses(example, *overrides):
    """The nodes' statuses of an example's planned steps."""
    file = MissionFile(CONFIG / example, overrides)
    last = file.mission.survey.steps
    return (m for m in traffic(file) if isinstance(m, Status) and m.step < last)


def rounds_and_seconds(example, *overrides):
    """The mean rounds per step, and the time of the mission without its report."""
    started = time.perf_counter()
    rounds = [status.rounds for status in statuses(example, *overrides)]
    return sum(rounds) / len(rounds), time.perf_counter() - started


def whole_command(example, transport, *overrides):
    """The seconds of `sampling-planner run`, and the peak resident MB of a static node."""
    with tempfile.TemporaryDirectory() as out:
        command = ["run", CONFIG / example, "--transport", transport, "--out", out]
        command += [f"--set={change}" for change in overrides]
        started = time.perf_counter()
        peak = 0
        process = psutil.Popen(
            [sys.executable, "-m", "sampling_planner", *command],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                nodes = [child for child in process.children() if "static_node" in child.cmdline()]
                peak = max([peak, *(node.memory_info().rss for node in nodes)])
            time.sleep(0.2)
        if process.returncode:
            sys.exit(f"{command} failed")
        return time.perf_counter() - started, peak / 1e6
