"""Opens a file of measurements with the reader for its kind."""

from pathlib import Path

from sampling_planner.errors import InputError, naming
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.formats import archives
from sampling_planner.io.readers.formats.gdal import scratch_folder
from sampling_planner.io.readers.formats.geojson import geojson_parts
from sampling_planner.io.readers.formats.gpx import gpx_parts
from sampling_planner.io.readers.formats.kinds import Head, Kind, main_file
from sampling_planner.io.readers.formats.kml import kml_parts
from sampling_planner.io.readers.formats.parts import Part, read_part
from sampling_planner.io.readers.formats.unsupported import refuse_unsupported
from sampling_planner.io.readers.formats.workbooks import workbook_parts
from sampling_planner.io.readers.logs.reading import log_kind, read_log
from sampling_planner.io.readers.sample_table import SampleTable
from sampling_planner.io.readers.tabular.text_table import TextTable
from sampling_planner.io.text import MAX_MEGABYTES, check_size


def open_samples(
    path: Path, columns: SampleColumns, prefix: str, prefers_tracks: bool = True
) -> SampleTable:
    """`prefix` makes an option's name in messages."""
    file = main_file(path)
    head = Head(file)
    if head.kind is not None:
        check_size(file, MAX_MEGABYTES)
        with scratch_folder(path) as folder:
            parts = _parts(file, path, folder, columns)
            if not prefers_tracks:
                parts.sort(key=lambda part: part.name == "tracks")
            return read_part(path, parts, columns.value, f"{prefix}value")
    if kind := log_kind(path, head.raw):
        return read_log(path, kind, columns, prefix)
    refuse_unsupported(head)
    return SampleTable(TextTable(path))


def open_places(path: Path, prefix: str) -> SampleTable:
    """Opens a second file, of stations or of points to map at, and names it in any error."""
    with naming(path):
        if kind := log_kind(path, Head(path).raw):
            raise InputError(f"this {kind} cannot give places. Give a table, or a GIS file.")
        return open_samples(path, SampleColumns(), prefix, prefers_tracks=False)


def _parts(file: Path, path: Path, folder: Path, columns: SampleColumns) -> list[Part]:
    """The file's sheets or layers. Messages call it `path`, and `folder` is for copies."""
    kind = Head(file).kind
    if kind is Kind.OFFICE:
        return workbook_parts(path, columns)
    if kind is Kind.ZIP and archives.is_workbook(file):
        archives.check_unpacked_size(file, MAX_MEGABYTES)
        return workbook_parts(path, columns)
    if kind is Kind.GPX:
        return gpx_parts(path, columns)
    if kind is Kind.GEOJSON:
        return geojson_parts(path, columns)
    if kind is Kind.ZIP:
        file, kind = archives.unpack(file, folder, MAX_MEGABYTES)
    if kind is Kind.KML:
        return kml_parts(file, path, columns)
    # GDAL is slow to load.
    from sampling_planner.io.readers.formats import gis_layers

    if kind is Kind.GEOPACKAGE:
        return gis_layers.geopackage_parts(path, folder, columns)
    return gis_layers.shapefile_parts(file, path, folder, columns)
