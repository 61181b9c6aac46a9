"""Recognise what holds a table."""

from __future__ import annotations

import re

from hullfit.errors import InputError
from hullfit.storage.dask_arrays import is_dask
from hullfit.storage.paths import is_path
from hullfit.tables.options import ReadOptions
from hullfit.tables.readers.arrays import library
from hullfit.tables.readers.files import File
from hullfit.tables.readers.reader import Reader
from hullfit.tables.table import Table
from hullfit.tables.text.reader import TextReader

_DETECT = ReadOptions()
_PARQUET = re.compile(rb"PAR1[\t -~]*[^\t\n\r -~]")  # Binary follows, unlike a column called PAR1.
_STATISTICAL_FORMATS = {
    rb"<stata_dta>|[f-s][\x01\x02]\x01\x00": ("a Stata file", "read_stata"),
    rb"\$FL[23]@\(#\)": ("an SPSS file", "read_spss"),
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*\*\*": ("a SAS file", "read_sas"),
}
_OTHER_FORMATS = {
    b"RDX2\n": "an R data file",
    b"RDX3\n": "an R data file",
    b"X\n\0\0\0": "an R data file",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password",
    b"%PDF-": "a PDF document",
    b"\x93NUMPY": "a numpy array",
    b"ARROW1": "an Arrow file",
    b"SQLite format": "a database",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"<?xml": "an XML document",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
    b'[{"': "a JSON document",
    b'{"': "a JSON document",
}


def read_table(data: object, options: ReadOptions = _DETECT) -> Table:
    """Read a table. docs/input.md describes the forms that are understood.

    Args:
        data: a path, ``"-"`` for standard input, an open file, a pandas, polars or Dask frame,
            an Arrow table, a structured array, or a dict of columns. A file's format is found from
            its content: delimited text, xlsx or Parquet, with or without gzip.
        options: what to assume instead of detecting it.

    Raises:
        InputError: if the data are no table. A fault within a column is raised when that column
            is used, and a ragged row in a large file on the first pass over it.
    """
    if isinstance(data, Table):
        return data
    if is_file(data):
        return Table(_file_source(File(data), options))
    if is_dask(data) and hasattr(data, "columns"):
        from hullfit.tables.partitions import PartitionedTable

        return PartitionedTable(data, options)
    from hullfit.tables.readers.frames import FrameReader

    return Table(FrameReader(data, options))


def is_file(data: object) -> bool:
    """Whether these are a path or a stream."""
    if library(data):  # A ParquetFile has `read` too.
        return False
    return is_path(data) or callable(getattr(data, "read", None))


def _file_source(file: File, options: ReadOptions) -> Reader:
    head = file.head(16)
    if head.startswith(b"PK\x03\x04"):
        from hullfit.tables.readers.workbook import WorkbookReader

        return WorkbookReader(file, options)
    if _PARQUET.match(head):
        from hullfit.tables.readers.parquet import ParquetReader

        return ParquetReader(file, options)
    for pattern, (kind, function) in _STATISTICAL_FORMATS.items():
        if re.match(pattern, head):
            raise InputError(
                f"{file.label} is {kind}. Save the table as CSV, xlsx or Parquet; or in Python, "
                f"give the frame that pandas.{function} reads from it."
            )
    for signature, kind in _OTHER_FORMATS.items():
        if head.startswith(signature):
            raise InputError(f"{file.label} is {kind}. Save the table as CSV, xlsx or Parquet.")
    return TextReader(file, options)
