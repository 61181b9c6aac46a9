"""Short ways to read a table in a test."""

import io
from fractions import Fraction

from hullfit.errors import InputError
from hullfit.tables import NumberColumn, ReadOptions, read_table


def read(content, **options):
    raw = content.encode() if isinstance(content, str) else content
    return read_table(io.BytesIO(raw), ReadOptions(**options))


def column_of(*cells, **options):
    """The column x of a tab-separated file with these cells."""
    lines = [f"{row}\t{cell}\n" for row, cell in enumerate(cells)]
    return read(
        "n\tx\n" + "".join(lines), **{"delimiter": "tab", "header_row": 1, **options}
    ).column("x")


def fractions(*texts):
    return [None if text is None else Fraction(text) for text in texts]


def outcome(content, options):
    """Everything that can be read from the content, with None for each refusal."""
    try:
        table = read(content, **options)
    except InputError:
        return None
    found = [table.names, [table.place(row) for row in range(min(table.count, 50))]]
    for name in table.names:
        for reader in (table.categories, table.column):
            try:
                column = reader(name)
            except InputError:
                found.append(None)
                continue
            assert column.count == len(column.missing) == table.count
            if isinstance(column, NumberColumn):
                found.append((column.exact().tolist(), column.finest_exponent))
            else:
                found.append((column.labels, column.codes.tolist()))
    return found


def contents(table):
    """Each column's exact values and finest digit, or its labels row by row."""
    table.load(table.names)
    return {name: _contents(table.column(name)) for name in table.names}


def _contents(column):
    if isinstance(column, NumberColumn):
        return column.exact().tolist(), column.finest_exponent
    return [column.labels[code] if code >= 0 else None for code in column.codes]
