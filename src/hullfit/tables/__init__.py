"""Tables as people save them, read into columns that keep their exact values and digits.

Start at `opening`, which picks one of the `readers`, or the one for `text`. A reader hands runs of
cells to `parsing`, which fills the `columns` that a `table` shows.

`options` and `limits` govern the reading. `partitions` reads Dask frames, `new_tables` the rows of
a forecast, and `alignment` an array beside a table. `stored` says what a pickle keeps.
"""

from hullfit.tables.columns.views import Column, NumberColumn, OwnIntervals, TextColumn
from hullfit.tables.opening import read_table
from hullfit.tables.options import ReadOptions
from hullfit.tables.parsing.convention import Conventions
from hullfit.tables.table import Table

__all__ = [
    "Column",
    "Conventions",
    "NumberColumn",
    "OwnIntervals",
    "ReadOptions",
    "Table",
    "TextColumn",
    "read_table",
]
