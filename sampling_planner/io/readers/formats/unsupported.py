"""Names the kinds of file that cannot be read, with a way to convert each."""

import re

from sampling_planner.errors import InputError
from sampling_planner.io.readers.formats.kinds import Head

# Some loggers put XML or JSON above a table, so this many lines at the head's end must be so too.
LAST_LINES = 3

_UNPACK = "Unpack it, and name the file inside."
_EXPORT = "Export a CSV file from the program that wrote it."
_BY_BABEL = "Convert it to GPX, for example with GPSBabel."
_BY_GDAL = "Convert it with `ogr2ogr out.gpkg FILE`, or in QGIS."
_BY_MB_SYSTEM = "Export its soundings as XYZ text, for example with MB-System's mblist."
_BY_PING = "Export its depths as CSV, for example with PINGVerter or ReefMaster."
_BY_PANDAS = "Save it as CSV, for example with pandas' to_csv."
_AS_CELLS = "List its cells as a table with `gdal_translate -of XYZ FILE out.xyz`."
_AS_WORKBOOK = "Open it in a spreadsheet, and save it as .xlsx or CSV."
_COPY_OUT = "Copy its table into a spreadsheet, and save that as .xlsx or CSV."

# How each kind starts, its name, and the remedy. The first that fits wins.
_BINARY_KINDS = (
    (rb"\xc0\xde\xab\x21|[\xc1\xc3][\0-\x03].[\0\x01]", "a Humminbird sonar recording", _BY_PING),
    (rb".{8}\.FIT", "a Garmin FIT file", _BY_BABEL),
    (rb".{0,8}(\x7c\x4b\x26\xd9|\x86\xda\xe9\xb7)", "a Garmin RSD sonar recording", _BY_PING),
    (rb".{16}DSKIMG", "a Garmin ADM archive", "Export it as GPX from Garmin's HomePort."),
    (rb"MsRc", "a Garmin GDB file", _BY_BABEL),
    (rb"\xb5\x62", "a u-blox UBX log", "Export a table from u-center, or log NMEA instead."),
    (rb".{4}#[A-Z]{3}", "a Kongsberg .kmall file", _BY_MB_SYSTEM),
    (rb"(..\0\0|\0\0..)\x02[0-9A-Za-z]", "a Kongsberg .all file", _BY_MB_SYSTEM),
    (rb"\x7b[\0\x01]", "an XTF sonar file", _BY_MB_SYSTEM),
    (rb"LASF", "a LAS or LAZ point cloud", "Convert it with `pdal translate FILE out.csv`."),
    (rb"PAR1", "a Parquet file", _BY_PANDAS),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", _BY_PANDAS),
    (rb"\x93NUMPY", "a NumPy array", "Save it as text with numpy.savetxt."),
    (rb"\x80[\x02-\x05]", "a Python pickle", _BY_PANDAS),
    (rb"MATLAB \d", "a MATLAB file", "Save its table as CSV with writetable or writematrix."),
    (rb"RD[XAB]\d\n|X\n\0\0\0[\x02\x03]", "R data", "Save its table with R's write.csv."),
    (
        rb"CDF[\x01\x02\x05]",
        "a NetCDF file",
        "Save it as CSV, for example with xarray's to_dataframe.",
    ),
    (rb"\x89HDF", "an HDF5 or NetCDF-4 file", "Save it as CSV, for example with h5py or xarray."),
    (rb"II[*+]\0|MM\0[*+]", "a TIFF or GeoTIFF raster", _AS_CELLS),
    (rb"fgb\x03", "a FlatGeobuf file", _BY_GDAL),
    (
        rb"SQLite format 3\0",
        "an SQLite database, but no GeoPackage or ROS 2 bag",
        "Export a table with `sqlite3 -header -csv FILE 'select * from TABLE'`.",
    ),
    (rb"\x89PNG|\xff\xd8\xff|GIF8|BM.{4}\0{4}|RIFF.{4}WEBP", "an image", _EXPORT),
    (rb"\x1f\x8b", "compressed with gzip", _UNPACK),
    (rb"BZh\d", "compressed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (
        rb"[\x01-\x03]\0[\0-\x03]\0..[\0\x01]\0",
        "a Lowrance file (.sl2, .sl3, .slg or .usr)",
        "Export a sonar log as CSV with Sonar Viewer or PINGVerter, and a .usr with GPSBabel.",
    ),
)
# These may hold so much text that they pass for it.
_MIXED_KINDS = (
    (rb"%PDF-", "a PDF document", _COPY_OUT),
    (rb"\{\\rtf", "an RTF document", _COPY_OUT),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"(?i)\s*ncols\s+\d+\s+nrows\s", "an ESRI ASCII raster", _AS_CELLS),
    (rb"\s*0\s+SECTION\s+2\s", "a DXF drawing", _BY_GDAL),
    (
        rb"version https://git-lfs",
        "only a pointer of Git LFS",
        "Fetch the file itself with `git lfs pull`.",
    ),
)
# By the name of the first element.
_XML_KINDS = {
    "html": ("an HTML page", f"{_COPY_OUT} If a download went wrong, repeat it."),
    "table": ("an HTML table", _AS_WORKBOOK),
    "workbook": ("a workbook in Excel 2003's XML", _AS_WORKBOOK),
    "trainingcenterdatabase": ("a Garmin TCX file", _BY_BABEL),
    "featurecollection": ("a GML file", _BY_GDAL),
}


def refuse_unsupported(head: Head) -> None:
    """Raises, unless a file of no known kind may be a text table."""
    if found := _by_signature(head) or _as_markup(head):
        what, remedy = found
        raise InputError(f"is {what}, which cannot be read. {remedy}")


def _by_signature(head: Head) -> tuple[str, str] | None:
    # A table may start with the same letters: PAR1 is also a sensor of light.
    may_be_binary = head.is_binary or b"\0" in head.raw.rstrip(b"\0")
    kinds = _MIXED_KINDS + _BINARY_KINDS if may_be_binary else _MIXED_KINDS
    for signature, what, remedy in kinds:
        if re.match(signature, head.raw, re.S):
            return what, remedy
    return ("binary data of an unknown kind", _EXPORT) if head.is_binary else None


def _as_markup(head: Head) -> tuple[str, str] | None:
    end = "".join(head.text.splitlines()[-LAST_LINES:])
    if head.xml_root in _XML_KINDS:
        return _XML_KINDS[head.xml_root]
    if head.xml_root and "<" in end and ">" in end:
        return "XML other than GPX or KML", _EXPORT
    if re.search(r'"type"\s*:\s*"FeatureCollection"', head.text):
        return "GeoJSON within other text", "Delete what stands before and after its braces."
    if not re.match(r'\{\s*"|\[\s*[\[{]', head.text) or not re.search(r"[\]\[{}]|\":", end):
        return None
    if '"Topology"' in head.text or "esriGeometry" in head.text:
        return "TopoJSON or Esri JSON", _BY_GDAL
    return "JSON other than GeoJSON", _BY_PANDAS
