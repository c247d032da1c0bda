"""A file is told by its content, and one that cannot be read is named for what it is."""

import bz2
import gzip
import io
import lzma
import pickle
import sqlite3
import string
import struct
from contextlib import closing

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from mapping_cases import CASES
from PIL import Image
from point_files import ROWS, archive, assert_clean, layer, read, write

from sampling_planner import InputError
from sampling_planner.io.readers.formats.kinds import Head
from sampling_planner.io.readers.formats.unsupported import refuse_unsupported

TABLE = (CASES / "clean_lonlat.csv").read_text()
NOISE = np.random.default_rng(0).bytes(2000)


def saved_by(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


def image(kind):
    return saved_by(lambda file: Image.new("L", (9, 9)).save(file, kind))


def database(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("create table readings (x, y, depth)")


KINDS = [
    ("Lowrance", struct.pack("<4H", 2, 1, 1970, 0) + NOISE),
    ("Lowrance", struct.pack("<4H", 3, 2, 3200, 1) + NOISE),
    ("Humminbird", b"\xc0\xde\xab\x21\x80" + NOISE),
    ("Garmin FIT", struct.pack("<BBHI4s", 14, 16, 2093, 2000, b".FIT") + NOISE),
    ("Garmin RSD", b"\x06\x04" + struct.pack("<I", 0xD9264B7C) + NOISE),
    ("Garmin ADM", bytes(16) + b"DSKIMG\0" + NOISE),
    ("u-blox", b"\xb5\x62\x01\x07\x5c\x00" + NOISE),
    ("XTF", bytes([123, 1]) + NOISE),
    ("Kongsberg .all", struct.pack("<IBBH", 700, 2, 0x49, 2040) + NOISE),
    ("Kongsberg .kmall", struct.pack("<I4s", 1054, b"#IIP") + NOISE),
    ("LAS", b"LASF" + bytes(20) + NOISE),
    ("Parquet", b"PAR1" + NOISE),
    ("HDF5", b"\x89HDF\r\n\x1a\n" + NOISE),
    ("NetCDF", (CASES / "seam.nc").read_bytes()),
    ("MATLAB", saved_by(lambda file: scipy.io.savemat(file, {"rows": ROWS}))),
    ("NumPy", saved_by(lambda file: np.save(file, ROWS))),
    ("pickle", pickle.dumps(ROWS)),
    ("R data", b"RDX3\nX\n\0\0\0\3" + NOISE),
    ("SQLite", database),
    ("FlatGeobuf", lambda path: layer(path.with_suffix(".fgb")).rename(path)),
    ("GML", lambda path: layer(path, driver="GML")),
    ("GeoTIFF", image("TIFF")),
    ("ASCII raster", "ncols 3\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3\n"),
    ("an image", image("PNG")),
    ("an image", image("JPEG")),
    ("PDF", image("PDF")),
    ("Word", lambda path: archive(path, {"word/document.xml": ""})),
    ("zip archive.*log.csv", lambda path: archive(path, {"log.csv": TABLE})),
    ("gzip", gzip.compress(TABLE.encode())),
    ("bzip2", bz2.compress(TABLE.encode())),
    ("xz", lzma.compress(TABLE.encode())),
    ("7z", b"7z\xbc\xaf\x27\x1c" + NOISE),
    ("RAR", b"Rar!\x1a\x07\0" + NOISE),
    ("JSON other", '[\n{"lon": 8.6, "lat": 47.3, "depth": 5},\n{"lon": 8.7, "lat": 47.3}\n]'),
    ("GeoJSON within", 'var points = {"type": "FeatureCollection", "features": []};'),
    ("XML other", '<?xml version="1.0"?>\n<log>\n<depth>5</depth>\n</log>'),
    ("HTML", "<!DOCTYPE html>\n<html><body>Sign in</body></html>"),
    ("binary data", NOISE),
    ("binary data", np.array(ROWS).tobytes()),
]


@pytest.mark.parametrize(("kind", "content"), KINDS, ids=[kind for kind, _ in KINDS])
def test_an_unsupported_kind_is_named_with_a_remedy(tmp_path, kind, content, caplog):
    with pytest.raises(InputError, match=rf"a\.dat: is .*{kind}.*\. [A-Z]"):
        read(write(tmp_path / "a.dat", content))
    assert not caplog.text


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.encode("utf-16"),
        TABLE.encode("utf-16-le"),
        TABLE.encode("utf-32"),
        TABLE + "\0" * 100_000,
        "PAR1 sensor\n" + TABLE + "\0" * 9,
        '{"logger": 7}\n' + TABLE,
        "<header>Logger 7</header>\n" + TABLE,
        ("Глубина озера\n" * 60 + TABLE).encode("cp1251"),
    ],
    ids=range(9),
)
def test_a_table_is_one_whatever_its_ending_or_its_first_line(tmp_path, content):
    assert_clean(read(write(tmp_path / "a.xls", content)))


def test_no_title_makes_a_table_pass_for_another_kind(tmp_path):
    titles = st.text(string.printable + "äß°µДно水深")

    @settings(derandomize=True, deadline=None, database=None)
    @given(titles, st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "shift-jis"]))
    def check(title, encoding):
        head = Head(write(tmp_path / "a", f"{title}\n{TABLE}".encode(encoding, "replace")))
        assert head.kind is None
        refuse_unsupported(head)

    check()
