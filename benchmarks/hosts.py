"""A stepped mission on separate hosts with real delay and loss, beside the same on `local`.

Each node, each robot, the recorder and the operator has a network namespace. It needs root.
"""

import argparse
import select
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from statistics import median

import psutil
from harness import CONFIG
from std_msgs.msg import String

from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.messages import Sample, Status
from sampling_planner.protocol.core.store import MemoryStore
from sampling_planner.reporting.assessment import Assessment
from sampling_planner.ros.operator import LISTENING_SECONDS, Repeater, operator_session
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport

sys.path.append(str(CONFIG.parent / "test"))
from namespaces import Hosts, can_make_hosts

SEABED = CONFIG.parents[1] / "shared/missions/seabed.yaml"
COMMAND = [sys.executable, "-m", "sampling_planner"]
COMMANDS = ("start", "pause", "abort")
# Only discovery sends the names of topics, which begin so. Lost ones are sent again within seconds.
TOPIC_NAME = "rt/"
DISCOVERY_QUIET_SECONDS = 8.0
# The clock of `local` stands still meanwhile. The hosts share this computer's cores.
COMPUTING = "Seconds that the nodes compute by then, in all"
POLL_SECONDS = 0.02
LONGEST_SECONDS = 1800.0  # of any wait
LONGEST_COMMAND_SECONDS = 30.0
PLANNING_AFTER_SECONDS = 2.0  # from the start, by when the nodes are in their rounds


def wait_until(condition, seconds=LONGEST_SECONDS):
    """Returns the time at which it came true."""
    limit = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > limit:
            sys.exit("The hosts are stuck.")
        time.sleep(POLL_SECONDS)
    return time.monotonic()


def be_the_operator():
    """Joins the network beforehand, and then gives the command of each line that it reads."""

    def has_line():
        return bool(select.select([sys.stdin], [], [], 0)[0])

    with operator_session(0, "") as session:
        repeaters = {word: Repeater(session, String(data=word), word) for word in COMMANDS}
        while True:
            while not has_line():
                session.spin(POLL_SECONDS)
            repeaters[input()].repeat(LISTENING_SECONDS, until=has_line)


class Field:
    """A mission's processes, each on its host."""

    def __init__(self, hosts, programs):
        self.hosts = hosts
        self.robots = [name for name in programs if name.startswith("robot")]
        self.processes = {}
        for name, words in programs.items():
            with (hosts.folder / f"{name}.log").open("w") as log:
                self.processes[name] = hosts.start(
                    name, words, stdin=subprocess.PIPE, stdout=log, stderr=log, text=True
                )

    def await_discovery(self):
        """Returns the seconds that it took, from the first name of a topic to the last."""

        def times():
            seen = self.hosts.counts()["sightings"][TOPIC_NAME]
            has_all = seen.keys() == self.processes.keys()
            return [at for own in seen.values() for at in own.values()] if has_all else []

        wait_until(times)
        wait_until(lambda: time.monotonic() > max(times()) + DISCOVERY_QUIET_SECONDS)
        return max(times()) - min(times())

    def give(self, word):
        """By the operator who is on the network already. Returns the time."""
        print(word, file=self.processes["operator"].stdin, flush=True)
        return time.monotonic()

    def type_in(self, word, keys):
        """In a new terminal, which has yet to find the others. Returns the time."""
        typed_at = time.monotonic()
        self.hosts.start("operator", [*COMMAND, "command", *keys, word], stdout=subprocess.DEVNULL)
        return typed_at

    def await_confirmations(self, word):
        """Returns the time at which the last robot sent the word, as each does at once."""

        def seen():
            return self.hosts.counts()["sightings"][word]

        wait_until(lambda: seen().keys() >= set(self.robots), LONGEST_COMMAND_SECONDS)
        return max(seen()[robot]["first"] for robot in self.robots)

    def computed_seconds(self):
        """Of the processor, by all nodes so far."""
        nodes = [process for name, process in self.processes.items() if name.startswith("node")]
        times = [psutil.Process(node.pid).cpu_times() for node in nodes]
        return sum(own.user + own.system for own in times)

    def has_moved(self):
        """A robot writes a move into its journal as soon as it has the order."""
        journals = self.hosts.folder.glob("robot*/journals/*.journal")
        return any('"move"' in journal.read_text() for journal in journals)


@contextmanager
def in_the_field(file, keys, options):
    mission = file.mission
    programs = {
        "operator": [sys.executable, Path(__file__).resolve(), "--operator"],
        "base": [*COMMAND, "record", *keys, "--out", "run"],
    }
    for node in mission.nodes:
        programs[f"node{node}"] = [sys.executable, "-m", "static_node", *keys, "--node", node]
    for robot in mission.robots:
        agent = [sys.executable, "-m", "robot_agent", *keys, "--wait-for-start"]
        programs[f"robot{robot}"] = [*agent, "--robot", robot]
    watch = [TOPIC_NAME, *COMMANDS]
    with (
        tempfile.TemporaryDirectory() as folder,
        Hosts(Path(folder), list(programs), options.loss, options.delay, watch) as hosts,
    ):
        yield Field(hosts, programs)


def figures_of(file, samples, statuses):
    """Those that both transports have."""
    latest = {(sample.step, sample.robot): sample for sample in samples}
    result = Assessment(file.mission.survey, [latest[key] for key in sorted(latest)], None, False)
    statuses = {(status.node, status.step): status for status in statuses}.values()
    return {
        "Rounds before the first move": max(s.rounds for s in statuses if s.step == 1),
        "The nodes' messages (kB)": sum(status.bytes for status in statuses) / 1e3,
        "Variance share": result.variance_per_step[-1] / result.field_variance_per_step[-1],
    }


def on_local(options, seed):
    radio = f"simulation.network={{delay: {options.delay}, loss: {options.loss}}}"
    file = MissionFile(options.mission, [*options.set, radio, f"simulation.seed={seed}"])
    moves = []

    class Watched(MemoryStore):
        def append(self, record):
            super().append(record)
            if "move" in record:
                moves.append((transport.now, time.process_time() - began))

    transport = LocalTransport(file.mission, load_world(file), lambda _: Watched())
    began = time.process_time()
    sent = [message for message, node in transport.run() if node is None]
    samples = [message for message in sent if isinstance(message, Sample)]
    statuses = [message for message in sent if isinstance(message, Status)]
    return {
        "Seconds before the first move": moves[0][0],
        COMPUTING: moves[0][1],
        "Seconds until the last move": moves[-1][0],
        **figures_of(file, samples, statuses),
    }


def on_hosts(file, keys, options):
    with in_the_field(file, keys, options) as field:
        discovery_seconds = field.await_discovery()
        before = field.hosts.counts()["bytes"]
        computed = -field.computed_seconds()
        began = field.give("start")
        first_move = wait_until(field.has_moved) - began
        computed += field.computed_seconds()
        until_first_move = field.hosts.counts()["bytes"]
        last_step = f'"step":{file.mission.survey.steps},'
        journals = list(field.hosts.folder.glob("robot*/journals/*.journal"))
        ended = wait_until(lambda: all(last_step in path.read_text() for path in journals))
        until_last_move = field.hosts.counts()["bytes"]
        field.processes["base"].wait(LONGEST_SECONDS)
        folder = RunFolder(field.hosts.folder / "base/run")
        return {
            "Seconds before the first move": first_move,
            COMPUTING: computed,
            "Seconds until the last move": ended - began,
            **figures_of(file, folder.read_samples(), folder.read_statuses()),
            "On the wire, before the first move (kB)": (until_first_move - before) / 1e3,
            "On the wire, until the last move (kB)": (until_last_move - before) / 1e3,
            "On the wire, before the start (kB)": before / 1e3,
            "Seconds of discovery": discovery_seconds,
        }


def time_commands(file, keys, options):
    """Each is given while the nodes plan."""
    figures = {}
    for word, is_typed in product(("pause", "abort"), (False, True)):
        with in_the_field(file, keys, options) as field:
            field.await_discovery()
            field.give("start")
            time.sleep(PLANNING_AFTER_SECONDS)
            given_at = field.type_in(word, keys) if is_typed else field.give(word)
            source = "a new terminal" if is_typed else "a running program"
            name = f"Seconds until all robots have `{word}` from {source}"
            figures[name] = field.await_confirmations(word) - given_at
    return figures


def shown(runs, name):
    """The median, and the range if there is one."""
    values = [run[name] for run in runs if name in run]
    if not values:
        return ""
    spread = f" ({min(values):.4g} to {max(values):.4g})" if min(values) < max(values) else ""
    return f"{median(values):.4g}{spread}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mission", nargs="?", type=Path, default=SEABED)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--loss", type=float, default=0.1)
    parser.add_argument("--delay", type=float, default=0.4)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--only", choices=["mission", "commands"])
    parser.add_argument("--operator", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.operator:
        return be_the_operator()
    if not options.mission.exists() or not can_make_hosts():
        return print(f"Left out: it needs root and {options.mission}.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it removes its hosts
    file = MissionFile(options.mission, options.set)
    keys = [options.mission.resolve(), *(f"--set={change}" for change in options.set)]
    local = []
    real = []
    for seed in range(1, options.runs + 1):
        if options.only != "commands":
            local.append(on_local(options, seed))
            real.append(on_hosts(file, keys, options))
        if options.only != "mission":
            real.append(time_commands(file, keys, options))
    print("| | `local` | Hosts |\n|---|---|---|")
    for name in dict.fromkeys(name for run in real for name in run):
        print(f"| {name} | {shown(local, name)} | {shown(real, name)} |")


if __name__ == "__main__":
    main()
