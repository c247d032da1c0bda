"""Runs every benchmark in turn, or those that are named."""

import subprocess
import sys
from pathlib import Path

NAMES = [
    *("quality", "timed", "slow_radio", "sgp_tools", "scale", "cover"),
    *("mapping", "spikes", "network", "broadcast", "start_up", "hosts"),
    *("long_mission", "long_survey", "trajectories", "picture", "large_logs"),
]

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"{name} is no benchmark. Choose from: {', '.join(NAMES)}.")
    print(f"\n## {name}", flush=True)
    subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
