"""The default planner beside the lawnmower and the paper's method, on a suite of missions."""

import logging
import time
from pathlib import Path
from statistics import mean

from harness import CONFIG, variance_share

from sampling_planner.mission.mission_file import MissionFile

logging.disable(logging.WARNING)
MISSIONS = [CONFIG / f"{name}.yaml" for name in ("default", "terrain", "rovers")]
MISSIONS += sorted(Path(__file__).with_name("missions").glob("*.yaml"))
# The reference missions, where they lie beside the checkout.
REFERENCE = CONFIG.parents[1] / "shared/missions"
MISSIONS += [p for n in ("walker_depot", "seabed", "pond") for p in REFERENCE.glob(f"{n}.yaml")]

print("| Mission | Default | Lawnmower | `horizon: 1` | Gain on the lawnmower | CPU seconds |")
gains = []
margins = []
for path in MISSIONS:
    started = time.process_time()
    planned = variance_share(MissionFile(path))
    seconds = time.process_time() - started
    mown, greedy = (
        variance_share(MissionFile(path, [f"planner.{key}"]))
        for key in ("name=lawnmower", "horizon=1")
    )
    gains.append(1 - planned / mown)
    margins.append(1 - planned / min(mown, greedy))
    figures = f"{planned:.4f} | {mown:.4f} | {greedy:.4f} | {gains[-1]:.1%} | {seconds:.0f}"
    print(f"| `{path.stem}` | {figures} |", flush=True)
print(f"{mean(gains):.1%} below the lawnmower on average")
print(f"at least {min(margins):.2%} below the better of the two")
