"""The default planner beside the broadcast method, and both with `horizon: 1`."""

import logging
import time

from harness import CONFIG, traffic, variance_share

from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.messages import Status

logging.disable(logging.WARNING)
MISSIONS = [CONFIG / "default.yaml", *CONFIG.parents[1].glob("shared/missions/seabed.yaml")]
PLANNERS = [
    f"{{name: {name}{more}}}"
    for more in ("", ", horizon: 1")
    for name in ("average_variance", "broadcast")
]

print("| Mission | Planner | Rounds in step 1 | In all | kB | Most held | CPU seconds | Share |")
for path in MISSIONS:
    for planner in PLANNERS:
        file = MissionFile(path, [f"planner={planner}"])
        started = time.process_time()
        messages = list(traffic(file))
        seconds = time.process_time() - started
        statuses = [message for message in messages if isinstance(message, Status)]
        rounds = [status.rounds for status in statuses if status.node == 1]
        figures = [
            rounds[0],
            sum(rounds),
            round(sum(status.bytes for status in statuses) / 1e3),
            max(status.samples_held for status in statuses),
            f"{seconds:.1f}",
            f"{variance_share(file, messages):.4f}",
        ]
        print(f"| `{path.stem}` | {planner} |", *(f"{figure} |" for figure in figures), flush=True)
