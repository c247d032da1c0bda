"""How far zeros and spikes in 1% of a real sonar log move its map, with and without screening."""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio

import sampling_planner

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "test"))
from spoiling import SPIKES, spoiled  # noqa: E402

LOG = ROOT.parent / "shared/data/samples/asv_lake_sonar.csv"
SEEDS = range(5)


def mapped(degrees, depths, **options):
    """The means of the default grid, and the summary."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log.csv"
        table = np.column_stack([degrees, depths])
        np.savetxt(log, table, delimiter=",", header="lon,lat,depth", comments="")
        result = sampling_planner.map(log, "depth", Path(folder) / "map", **options)
        with rasterio.open(result.folder / "estimate.tif") as raster:
            return raster.read(1, masked=True), result.summary


def main():
    if not LOG.exists():
        print("Skipped: the sonar log is not beside the checkout.")
        return
    logging.disable(logging.WARNING)
    rows = np.genfromtxt(LOG, delimiter=",", skip_header=1)
    rows = rows[np.isfinite(rows).all(axis=1)]
    depths, degrees = rows[:, 1], rows[:, 2:]
    clean, summary = mapped(degrees, depths)
    print(f"From the clean log, {summary['dropped_outliers']} of {len(rows):,} are dropped.\n")

    def difference(kind, seed, **options):
        means, _ = mapped(degrees, spoiled(depths, kind, seed), **options)
        return np.sqrt(np.mean((means - clean) ** 2))

    print("| Spikes | Median | Worst | With `--outliers keep` |\n|---|---|---|---|")
    for kind in SPIKES:
        found = [difference(kind, seed) for seed in SEEDS]
        kept = difference(kind, SEEDS[0], outliers="keep")
        print(f"| {kind} | {np.median(found):.3f} | {max(found):.3f} | {kept:.2f} |", flush=True)


if __name__ == "__main__":
    main()
