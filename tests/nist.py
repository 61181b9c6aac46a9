"""NIST's eleven linear regression sets, as exact fractions."""

import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tests.data import shared_file

NAMES = (
    *("Norris", "Pontius", "NoInt1", "NoInt2", "Filip", "Longley"),
    *(f"Wampler{number}" for number in range(1, 6)),
)


class Certified(NamedTuple):
    """Object arrays of fractions. NIST rounds its certified values to 15 digits."""

    X: np.ndarray
    y: np.ndarray
    coefficients: np.ndarray
    standard_errors: np.ndarray


def load(name):
    text = shared_file(f"nist/{name}.dat").read_text()
    first, last = map(int, re.search(r"Data\s+\(lines (\d+) to (\d+)\)", text).groups())
    table = _fractions(line.split() for line in text.splitlines()[first - 1 : last])
    parameters = _fractions(re.findall(r"^\s+B(\d+)\s+(\S+)\s+(\S+)\s*$", text, re.MULTILINE))
    y, predictors = table[:, 0], table[:, 1:]
    if predictors.shape[1] == 1:
        X = np.column_stack([predictors[:, 0] ** int(power) for power in parameters[:, 0]])
    else:
        X = np.column_stack([np.full(len(y), Fraction(1)), predictors])
    return Certified(X, y, parameters[:, 1], parameters[:, 2])


def _fractions(rows):
    return np.array([[Fraction(cell) for cell in row] for row in rows], dtype=object)
