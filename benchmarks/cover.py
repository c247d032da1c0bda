"""`plan` with a guarantee, on a field of 2 ha and on one of ten times that."""

import json
import tempfile
from pathlib import Path

from processes import measure

MISSION = """
region: {{polygon: [[0, 0], [{0}, 0], [{0}, {1}], [0, {1}]]}}
model:
  variance: 165.6369
  noise_variance: 0.0361
  mean: 40
  space: {{kernel: gaussian, length_scale: 8.33}}
robots: {{count: 3, depot: [0, 0], speed: 1, measurement_time: 10}}
planner: {{name: certified_cover, max_variance: 4}}
"""

with tempfile.TemporaryDirectory() as folder:
    for scale in (1, 10**0.5):
        Path(folder, "field.yaml").write_text(MISSION.format(200 * scale, 100 * scale))
        out = Path(folder, "out")
        measure(
            f"{2 * scale**2:.0f} ha", "plan", Path(folder, "field.yaml"), "--out", out, "--force"
        )
        summary = json.loads((out / "summary.json").read_text())
        print({key: summary[key] for key in ("samples", "variance_bound", "makespan")})
