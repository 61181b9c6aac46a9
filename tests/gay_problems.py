"""Seven of the problems in Gay's "Interval Least Squares", with the figures of his Table 3.

Decimals are exact. A logarithm is the float that numpy gives, taken as the exact midpoint.
"""

import csv
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hullfit import IntervalMatrix
from tests.data import EXAMPLES, shared_file


class Figures(NamedTuple):
    rho_n: float
    rho_q: float
    rho_s: float
    excess: float  # A ratio, where the paper prints a percentage.


TABLE_3 = {
    "anderson": Figures(7.501, 0.371, 0.169, 1.057),
    "asphalt": Figures(9.739, 0.457, 0.191, 1.719),
    "line": Figures(0.322, 0.158, 0.076, 0.382),
    "fuel": Figures(0.353, 0.029, 0.017, 0.067),
    "longley": Figures(381.9, 0.198, 0.125, 0.313),
    "spray": Figures(2.408, 0.147, 0.082, 0.316),
    "water": Figures(0.096, 0.013, 0.006, 0.025),
}
NAMES = tuple(TABLE_3)

_INTERCEPT = (1, 0)


def problem(name, prec=None):
    """X and y for a name in NAMES, or for "longley_years", whose years are ± 0.5."""
    columns = _BUILDERS[name]()
    rows = len(columns[-1][0])
    mid, rad = (
        np.column_stack([np.full(rows, part, dtype=object) for part in parts])
        for parts in zip(*columns, strict=True)
    )
    data = IntervalMatrix.from_midrad(mid, rad, prec=prec)
    return data[:, :-1], data[:, -1]


def _read(path):
    with path.open() as file:
        header, *rows = csv.reader(file)
    table = np.array([[Fraction(cell) for cell in row] for row in rows], dtype=object)
    return dict(zip(header, table.T, strict=True))


def _shared(name):
    return _read(shared_file(f"gay/{name}.csv"))


def _plain(table, **radii):
    return [(table[column], radius) for column, radius in radii.items()]


def _anderson():
    table, step = _shared("anderson"), Fraction("0.0005")
    square = (table["x2"] ** 2, (table["x2"] + step) ** 2 - table["x2"] ** 2)
    return [_INTERCEPT, *_plain(table, x2=step, x3="0.05"), square, (table["y"], "0.05")]


def _asphalt():
    table = _shared("asphalt")
    return [
        _INTERCEPT,
        (np.log10(table["viscosity"].astype(float)), "0.005"),
        *_plain(table, surface="0.005", base="0.005", run=0, fines="0.05", voids="0.0005"),
        (np.log10(table["rut_depth"].astype(float)), "0.0005"),
    ]


def _line():
    x, y = _plain(_read(EXAMPLES / "line.csv"), x=0.25, y=0.25)
    return [x, _INTERCEPT, y]


def _fuel():
    radii = {"tax": 0, "licence": "0.0005", "income": 0.5, "road_miles": 0.5, "fuel": 0.5}
    return [_INTERCEPT, *_plain(_shared("fuel"), **radii)]


def _longley(years=0):
    from statsmodels.datasets import longley

    table = {name: column.to_numpy() for name, column in longley.load_pandas().data.items()}
    table["GNPDEFL"] = np.rint(10 * table["GNPDEFL"])
    measured = dict.fromkeys(["GNPDEFL", "GNP", "UNEMP", "ARMED", "POP"], 0.5)
    return [_INTERCEPT, *_plain(table, **measured, YEAR=years, TOTEMP=0.5)]


def _spray():
    columns = _plain(_shared("spray"), x1=0.00005, x2=50, x3=0.005, y=0.05)
    floats = [(values.astype(float), step) for values, step in columns]
    return [_INTERCEPT, *((np.log(values), np.log1p(step / values)) for values, step in floats)]


def _water():
    radii = {"temperature": "0.05", "production": 0.5, "days": 0, "persons": 0, "water": 0.5}
    return [_INTERCEPT, *_plain(_shared("water"), **radii)]


_BUILDERS = {
    "anderson": _anderson,
    "asphalt": _asphalt,
    "line": _line,
    "fuel": _fuel,
    "longley": _longley,
    "longley_years": lambda: _longley(years=0.5),
    "spray": _spray,
    "water": _water,
}
