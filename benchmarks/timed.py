"""The default planner beside a lawnmower that logs, on timed missions over real fields.

Both run through the whole protocol, with its failures. Name some missions to run only those.
`--quick` leaves out the shorter missions, and with them the minutes saved.
"""

import logging
import math
import sys
import time
from pathlib import Path
from statistics import geometric_mean, median

from harness import CONFIG

import sampling_planner as sp
from sampling_planner.mission.mission_file import MissionFile

logging.disable(logging.WARNING)
# Most of the fields, and the reference missions, lie beside the checkout.
SHARED = CONFIG.parents[1] / "shared"
MISSIONS = sorted(Path(__file__).with_name("missions").glob("timed/*.yaml"))
MISSIONS += [SHARED / f"missions/{name}_underway.yaml" for name in ("seabed", "pond")]
MEASURES = {"variance_share": "variance", "rmse": "RMSE"}
SHORTER = 0.7  # the share of the duration for which each mission is planned once more


def share_saved(path, duration, ours, mown):
    """Of the time, for a mission with the lawnmower's RMSE. Negative if it would need longer.

    It is interpolated between two runs, and held to the distance between them on either side.
    """
    shorter = sp.simulate(path, overrides=[f"duration={SHORTER * duration}"]).summary
    growth = max(math.log(shorter["rmse"] / ours["rmse"]), 1e-9)
    return 1 - SHORTER ** min(max(math.log(mown["rmse"] / ours["rmse"]) / growth, -1), 1)


if not SHARED.exists():
    print(f"skipped, since the fields are not in {SHARED}")
    sys.exit()
print("| Mission | Variance | Lawnmower | RMSE | Lawnmower | Minutes saved | CPU seconds |")
ratios = {measure: {} for measure in MEASURES}
shares_saved = []
names = set(sys.argv[1:]) - {"--quick"}
for path in MISSIONS:
    if names and path.stem not in names:
        continue
    started = time.process_time()
    ours = sp.simulate(path).summary
    seconds = time.process_time() - started
    mown = sp.simulate(path, overrides=["planner.name=lawnmower"]).summary
    figures = []
    for measure in MEASURES:
        ratios[measure][path.stem] = ours[measure] / mown[measure]
        figures += [f"{ours[measure]:.3g}", f"{mown[measure]:.3g}"]
    figures.append("")
    if "--quick" not in sys.argv:
        duration = MissionFile(path).mission.timed.duration
        shares_saved.append(share_saved(path, duration, ours, mown))
        figures[-1] = f"{shares_saved[-1] * duration / 60:.1f} of {duration / 60:.1f}"
    print(f"| `{path.stem}` | {' | '.join(figures)} | {seconds:.0f} |", flush=True)
for measure, name in MEASURES.items():
    losses = [f"{stem} by {ratio - 1:.1%}" for stem, ratio in ratios[measure].items() if ratio > 1]
    gain = 1 - geometric_mean(ratios[measure].values())
    print(f"{name}: {gain:.1%} lower in the geometric mean; losses: {', '.join(losses) or 'none'}")
if shares_saved:
    print(f"the same RMSE in {median(shares_saved):.0%} less time, in the median")
