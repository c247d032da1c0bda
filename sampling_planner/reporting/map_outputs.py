"""The files of a map that is kriged from a file of samples."""

import csv
import io
import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.geometry.grid import Grid
from sampling_planner.io.georeference import Georeference
from sampling_planner.io.readers.places import LOCAL
from sampling_planner.io.readers.samples import SampleFile
from sampling_planner.io.runs.run_folder import write_summary
from sampling_planner.io.tables import format_row
from sampling_planner.io.text import write_text
from sampling_planner.io.writers.estimate_raster import (
    NO_MARK,
    estimate_raster,
    extrapolation_raster,
)
from sampling_planner.mission.model_file import describe_model, model_block
from sampling_planner.mission.schema import ModelSection
from sampling_planner.model.field import FieldModel
from sampling_planner.model.fitting.selection import Selection
from sampling_planner.model.kriging.local import Predictor
from sampling_planner.model.readings import Readings
from sampling_planner.model.sampled_area import SampledArea
from sampling_planner.model.sites import Sites
from sampling_planner.reporting.fit_notices import fit_notices
from sampling_planner.reporting.fit_page import fit_headlines, fit_panels, kernel_table
from sampling_planner.reporting.map_panels import grid_panels, point_panel
from sampling_planner.reporting.map_tally import MapTally
from sampling_planner.reporting.outlier_panels import outlier_panels
from sampling_planner.reporting.page import Page, Panel
from sampling_planner.reporting.progress import progress_bar
from sampling_planner.reporting.sample_files import describe_samples, sample_notices, unit_of
from sampling_planner.reporting.swing_notices import swing_notices

logger = logging.getLogger(__name__)

BLOCK_CELLS = 1024  # a grid is kriged in squares of this side, so that memory does not grow with it
PREVIEW_CELLS = 600  # the report shows at most so many along a side
NOTABLE_SHARE = 0.01  # of a map that is extrapolated; less is not worth a word


class Mapped(NamedTuple):
    """What the report needs of an estimate that has been written."""

    panels: list[Panel]
    tally: MapTally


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
        """Writes estimate.tif and extrapolation.tif, for a time in seconds."""
        height, width = grid.shape
        preview = _Preview(grid)
        tally = MapTally()
        georeference = self._georeference
        with (
            progress_bar(height * width, "cell", self.progress) as bar,
            estimate_raster(self.folder / "estimate.tif", grid, georeference) as write,
            extrapolation_raster(self.folder / "extrapolation.tif", grid, georeference) as mark,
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
                is_extrapolated = ~self._sampled_area.holds(sites.points)
                marks = np.full((1, *inside.shape), NO_MARK, dtype=np.uint8)
                marks[:, inside] = is_extrapolated
                mark(row, column, marks)
                tally.add(mean, variance, is_extrapolated)
            if not tally.count:
                raise InputError("--cell: no cell has its centre in the region. Lower it.")
        found = self.found
        places = found.readings.places
        panels = grid_panels(
            preview.grid, preview.bands, places, self._sampled_area, found.label, unit_of(found)
        )
        return Mapped(panels, tally)

    def write_points(self, sites: Sites) -> Mapped:
        """Writes estimate.csv and extrapolation.csv, with a row for each of the sites (n,)."""
        with progress_bar(len(sites), "point", self.progress) as bar:
            mean, variance = self._predictor.predict(sites, bar.update)
        points = sites.points
        columns = {"x": points[:, 0], "y": points[:, 1], "mean": mean, "variance": variance}
        if self._georeference:
            columns["lon"], columns["lat"] = self._georeference.degrees(points).T
        _write_columns(self.folder / "estimate.csv", columns)
        is_extrapolated = ~self._sampled_area.holds(points)
        marks = {"x": points[:, 0], "y": points[:, 1], "extrapolated": is_extrapolated.astype(int)}
        _write_columns(self.folder / "extrapolation.csv", marks)
        tally = MapTally()
        tally.add(mean, variance, is_extrapolated)
        unit = unit_of(self.found)
        panels = [
            point_panel("Estimate", points, mean, self.found.label, unit),
            point_panel("Uncertainty", points, np.sqrt(variance), "standard deviation", unit),
        ]
        return Mapped(panels, tally)

    def write_report(self, mapped: Mapped) -> dict[str, Any]:
        """Writes report.html, summary.json and any outliers.csv, and returns the summary."""
        found = self.found
        tally = mapped.tally
        notices = swing_notices(
            found.readings.values, tally.sampled, tally.extrapolated, self.model
        )
        for notice in notices:
            logger.warning("%s", notice)
        if len(found.outliers):
            self._write_outliers()
        summary: dict[str, Any] = {
            "status": "complete",
            "samples": len(found.readings),
            "dropped_rows": found.dropped,
            "kriged_samples": len(self.readings),
            "method": "exact" if self._predictor.is_exact else "local",
            "crs": found.projection.name,
            "mean_variance": tally.mean_variance,
            "max_variance": tally.max_variance,
            "outliers": len(found.outliers),
            "dropped_outliers": found.outliers.dropped,
            "extrapolated_share": tally.extrapolated_share,
        }
        if self.selection is not None:
            summary["leave_out_rmse"] = self.selection.best.validation.rmse
            summary["leave_out_coverage"] = self.selection.best.validation.coverage
        summary["description"] = self._describe(tally)
        self._page(mapped, notices).write(self.folder / "report.html")
        write_summary(self.folder / "summary.json", summary)
        return summary

    def _write_outliers(self) -> None:
        found = self.found
        outliers = found.outliers
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["file", "line", "x", "y", "value", "dropped"])
        numbers = np.column_stack([outliers.readings.points, outliers.readings.values]).tolist()
        for row, own in zip(outliers.rows.tolist(), numbers, strict=True):
            path, line = found.origins.line(row)
            writer.writerow([path.name, line, *own, int(outliers.are_dropped)])
        write_text(self.folder / "outliers.csv", text.getvalue())

    def _page(self, mapped: Mapped, map_notices: list[str]) -> Page:
        selection = self.selection
        found = self.found
        unit = unit_of(found)
        notices = [*sample_notices(found), *map_notices]
        panels = mapped.panels + outlier_panels(found.readings, found.outliers, found.label, unit)
        headlines = {
            "Mean variance": f"{mapped.tally.mean_variance:.4g}",
            "Largest variance": f"{mapped.tally.max_variance:.4g}",
        }
        if selection is not None:
            headlines |= fit_headlines(selection)
            panels += fit_panels(selection, found.label, unit)
            notices += fit_notices(selection)
        return Page(
            title=f"Map: {found.label}",
            subtitle=self._describe(mapped.tally),
            notices=notices,
            headlines=headlines,
            panels=panels,
            tables=[kernel_table(selection)] if selection else [],
            appendix_title="The model",
            appendix=model_block(self.section),
        )

    def _describe(self, tally: MapTally) -> str:
        how = "exactly" if self._predictor.is_exact else "in blended local neighbourhoods"
        method = f"Kriged {how}."
        if self.readings.repeats.sum() < len(self.found.readings):
            averages = f"{len(self.readings):,} local averages"
            method = f"They lie on tracks, and are kriged {how} as {averages}."
        text = f"{describe_samples(self.found)} {method} Model: {describe_model(self.model)}."
        if tally.extrapolated_share >= NOTABLE_SHARE:
            text += f" {tally.extrapolated_share:.0%} of the map is only extrapolation."
        return text

    @cached_property
    def _sampled_area(self) -> SampledArea:
        return SampledArea(self.found.readings)

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self.model, self.readings)

    @cached_property
    def _georeference(self) -> Georeference | None:
        name = self.found.projection.name
        return None if name == LOCAL else Georeference(name)


def _write_columns(path: Path, columns: Mapping[str, NDArray[Any]]) -> None:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    write_text(path, "".join(map(format_row, [list(columns), *rows])))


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
