"""Tables as people save them, read into columns that keep their exact values and digits."""

from hullfit.model.tables.columns import Column, NumberColumn, OwnIntervals, TextColumn
from hullfit.model.tables.options import ReadOptions
from hullfit.model.tables.reader import read_table
from hullfit.model.tables.table import Table

__all__ = [
    "Column",
    "NumberColumn",
    "OwnIntervals",
    "ReadOptions",
    "Table",
    "TextColumn",
    "read_table",
]
