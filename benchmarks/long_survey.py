"""Ten robots read ten times a second for two hours: each actor's memory, and the time to map.

Usage: long_survey.py [FOLDER [KEY=VALUE ...]]. The run is kept in the folder, if one is given.
"""

import gc
import resource
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from types import FunctionType, ModuleType

import numpy as np
from harness import CONFIG

from sampling_planner.io.runs.replaced_run import begin_run
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.reporting.recorder import Recorder
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport

OVERRIDES = [
    "robots={count: 10, depot: [744000, 4049600], speed: 3, turn_radius: 10, min_separation: 10}",
    "static_nodes.count=4",
    "duration=7200",
    "sensing.rate=10",
]
LOOKS = 8  # at the memory, evenly spread over the mission


def held_by(root, shared=()):
    """All that an object refers to, by id, but for code and what is `shared`."""
    found = {}
    waiting = [root]
    while waiting:
        item = waiting.pop()
        is_code = isinstance(item, type | ModuleType | FunctionType)
        if not is_code and id(item) not in found and id(item) not in shared:
            found[id(item)] = item
            waiting += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return found


def largest_kilobytes(transport, kind, shared):
    """Of any actor of that kind, beyond the mission and the world, which all of them share."""
    common = held_by(shared)
    actors = [actor for (own, _), actor in transport.actors.items() if own == kind]
    return max(sum(map(sys.getsizeof, held_by(actor, common).values())) for actor in actors) / 1e3


def survey(folder, overrides):
    file = MissionFile(CONFIG / "survey.yaml", OVERRIDES + overrides)
    world = load_world(file)
    begin_run(folder, file, "local", force=True)
    with ExitStack() as stack:

        def open_journal(station):
            return stack.enter_context(closing(file.open_journal(folder.journals, *station)))

        transport = LocalTransport(file.mission, world, open_journal)
        recorder = Recorder(folder, file, transport.base, progress=False)
        looks = (file.mission.timed.duration * np.arange(0.5, LOOKS) / LOOKS).tolist()
        for message, addressee in transport.run():
            if addressee is None:
                recorder.note(message)
            if looks and transport.now >= looks[0]:
                node, robot = (
                    largest_kilobytes(transport, kind, (file, world)) for kind in ("node", "robot")
                )
                minutes = looks.pop(0) / 60
                print(f"{minutes:.1f} min: a node holds {node:.0f} kB, a robot {robot:.0f} kB")
    print(f"the simulation took {time.process_time():.0f} s of CPU")
    started = time.perf_counter(), time.process_time()
    recorder.close()
    wall, processor = time.perf_counter() - started[0], time.process_time() - started[1]
    summary = folder.read_summary()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(
        f"{summary['samples']:,} readings mapped in {wall:.0f} s ({processor:.0f} s of CPU), "
        f"with {peak:.0f} MB at most; RMSE {summary['rmse']:.3g}, "
        f"coverage {summary['coverage']:.1%}"
    )


with tempfile.TemporaryDirectory() as scratch:
    survey(RunFolder.at(sys.argv[1] if sys.argv[1:] else scratch), sys.argv[2:])
