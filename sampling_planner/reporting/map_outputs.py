"""The files of a map that is kriged from a file of samples."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.geometry.grid import Grid
from sampling_planner.io.georeference import Georeference
from sampling_planner.io.readers.places import LOCAL
from sampling_planner.io.readers.samples import SampleFile
from sampling_planner.io.runs.run_folder import write_summary
from sampling_planner.io.tables import format_row
from sampling_planner.io.text import write_text
from sampling_planner.io.writers.estimate_raster import estimate_raster
from sampling_planner.mission.model_file import describe_model, model_block
from sampling_planner.mission.schema import ModelSection
from sampling_planner.model.field import FieldModel
from sampling_planner.model.fitting.selection import Selection
from sampling_planner.model.kriging.local import Predictor
from sampling_planner.model.readings import Readings
from sampling_planner.model.sites import Sites
from sampling_planner.reporting.fit_notices import fit_notices
from sampling_planner.reporting.fit_page import fit_headlines, fit_panels, kernel_table
from sampling_planner.reporting.map_panels import grid_panels, point_panel
from sampling_planner.reporting.page import Page, Panel
from sampling_planner.reporting.progress import progress_bar
from sampling_planner.reporting.sample_files import describe_samples, unit_of

BLOCK_CELLS = 1024  # a grid is kriged in squares of this side, so that memory does not grow with it
PREVIEW_CELLS = 600  # the report shows at most so many along a side


class Mapped(NamedTuple):
    """What the report needs of an estimate that has been written."""

    panels: list[Panel]
    mean_variance: float
    max_variance: float


@dataclass(frozen=True, kw_only=True)
class MapWriter:
    """Kriges a file's samples, and writes the results into a folder."""

    folder: Path
    found: SampleFile
    readings: Readings  # the samples as they are kriged: merged, and perhaps averaged
    section: ModelSection
    model: FieldModel  # built from the section
    selection: Selection | None  # if the model was fitted for this map
    progress: bool

    def write_grid(self, grid: Grid, time: float) -> Mapped:
        """Writes estimate.tif, for a time in seconds."""
        height, width = grid.shape
        preview = _Preview(grid)
        count = 0
        total = largest = 0.0
        with (
            progress_bar(height * width, "cell", self.progress) as bar,
            estimate_raster(self.folder / "estimate.tif", grid, self._georeference) as write,
        ):
            for row, column in product(range(0, height, BLOCK_CELLS), range(0, width, BLOCK_CELLS)):
                rows = slice(row, row + BLOCK_CELLS)
                columns = slice(column, column + BLOCK_CELLS)
                centres = grid.centres(rows, columns)
                inside = grid.region.contains(centres)
                sites = Sites.at(centres[inside], time)
                mean, variance = self._predictor.predict(sites, bar.update)
                bar.update(int((~inside).sum()))
                block = np.full((2, *inside.shape), np.nan)
                block[:, inside] = mean, variance
                write(row, column, block)
                preview.add(row, column, block)
                count += len(variance)
                total += float(variance.sum())
                largest = float(variance.max(initial=largest))
            if not count:
                raise InputError("--cell: no cell has its centre in the region. Lower it.")
        found = self.found
        places = found.readings.places
        panels = grid_panels(preview.grid, preview.bands, places, found.label, unit_of(found))
        return Mapped(panels, mean_variance=total / count, max_variance=largest)

    def write_points(self, sites: Sites) -> Mapped:
        """Writes estimate.csv, with a row for each of the sites (n,)."""
        with progress_bar(len(sites), "point", self.progress) as bar:
            mean, variance = self._predictor.predict(sites, bar.update)
        points = sites.points
        columns = {"x": points[:, 0], "y": points[:, 1], "mean": mean, "variance": variance}
        if self._georeference:
            columns["lon"], columns["lat"] = self._georeference.degrees(points).T
        rows = [list(columns), *np.column_stack(list(columns.values())).tolist()]
        write_text(self.folder / "estimate.csv", "".join(map(format_row, rows)))
        unit = unit_of(self.found)
        panels = [
            point_panel("Estimate", points, mean, self.found.label, unit),
            point_panel("Uncertainty", points, np.sqrt(variance), "standard deviation", unit),
        ]
        return Mapped(panels, float(variance.mean()), float(variance.max()))

    def write_report(self, mapped: Mapped) -> dict[str, Any]:
        """Writes report.html and summary.json, and returns the summary."""
        summary: dict[str, Any] = {
            "status": "complete",
            "samples": len(self.found.readings),
            "dropped_rows": self.found.dropped,
            "kriged_samples": len(self.readings),
            "method": "exact" if self._predictor.is_exact else "local",
            "crs": self.found.projection.name,
            "mean_variance": mapped.mean_variance,
            "max_variance": mapped.max_variance,
        }
        if self.selection is not None:
            summary["leave_out_rmse"] = self.selection.best.validation.rmse
            summary["leave_out_coverage"] = self.selection.best.validation.coverage
        summary["description"] = self._description
        self._page(mapped).write(self.folder / "report.html")
        write_summary(self.folder / "summary.json", summary)
        return summary

    def _page(self, mapped: Mapped) -> Page:
        selection = self.selection
        panels = list(mapped.panels)
        headlines = {
            "Mean variance": f"{mapped.mean_variance:.4g}",
            "Largest variance": f"{mapped.max_variance:.4g}",
        }
        if selection is not None:
            headlines |= fit_headlines(selection)
            panels += fit_panels(selection, self.found.label, unit_of(self.found))
        return Page(
            title=f"Map: {self.found.label}",
            subtitle=self._description,
            notices=fit_notices(selection) if selection else [],
            headlines=headlines,
            panels=panels,
            tables=[kernel_table(selection)] if selection else [],
            appendix_title="The model",
            appendix=model_block(self.section),
        )

    @cached_property
    def _description(self) -> str:
        how = "exactly" if self._predictor.is_exact else "in blended local neighbourhoods"
        method = f"Kriged {how}."
        if self.readings.repeats.sum() < len(self.found.readings):
            averages = f"{len(self.readings):,} local averages"
            method = f"They lie on tracks, and are kriged {how} as {averages}."
        return f"{describe_samples(self.found)} {method} Model: {describe_model(self.model)}."

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self.model, self.readings)

    @cached_property
    def _georeference(self) -> Georeference | None:
        name = self.found.projection.name
        return None if name == LOCAL else Georeference(name)


class _Preview:
    """Every so many cells of a grid. The stride is a power of two, and so divides a block."""

    def __init__(self, grid: Grid) -> None:
        self._stride = min(2 ** (max(grid.shape) // PREVIEW_CELLS).bit_length(), BLOCK_CELLS)
        self.grid = Grid(grid.region, grid.cell * self._stride)
        rows, columns = (math.ceil(side / self._stride) for side in grid.shape)
        self.bands = np.full((2, rows, columns), np.nan)

    def add(self, row: int, column: int, block: Floats) -> None:
        """Takes from a block (2, rows, columns) that starts at that cell of the whole grid."""
        kept = block[:, :: self._stride, :: self._stride]
        _, rows, columns = kept.shape
        top = row // self._stride
        left = column // self._stride
        self.bands[:, top : top + rows, left : left + columns] = kept
