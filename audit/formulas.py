"""Formulas, each with its columns written out again for the oracle."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from audit.oracle import PI, cos, exp, log, sin, sqrt


class Formula(NamedTuple):
    """`columns` gives [X y] from the variables a, b and y, and g, which is 1 at the second level.

    `decades` is how far the variables may be scaled. `is_signed` lets them be zero or negative.
    The first `lags` rows lack an earlier reading. Each reading of a `series` is in several rows.
    """

    text: str
    variables: str
    decades: int
    is_signed: bool
    columns: Callable
    lags: int = 0
    series: str = ""

    @property
    def response(self):
        return self.text.partition(" ~")[0]

    @property
    def current(self):
        """The measured predictors that it has without a lag."""
        terms = re.sub(r"lag\(.*?\)", "", self.text.partition("~")[2])
        return "".join(sorted(set(re.findall(r"\b[ab]\b", terms))))


ORIGIN = "2000-01-01"
"""Where a formula has dates, a is the days since this one."""

KINKED = Formula("y ~ abs(a + 4)", "ay", 0, True, lambda a, y: [1, abs(a + 4), y])

FORMULAS = [
    Formula("y ~ a", "ay", 300, True, lambda a, y: [1, a, y]),
    Formula("y ~ a + b", "aby", 300, True, lambda a, b, y: [1, a, b, y]),
    Formula("y ~ a + I(a**2)", "ay", 145, True, lambda a, y: [1, a, a**2, y]),
    Formula("y ~ poly(a, 3, raw=True)", "ay", 95, True, lambda a, y: [1, a, a**2, a**3, y]),
    Formula("y ~ 0 + I(a**2) + I(a**5)", "ay", 55, True, lambda a, y: [a**2, a**5, y]),
    Formula("y ~ I((a - 3)**2)", "ay", 0, True, lambda a, y: [1, (a - 3) ** 2, y]),
    Formula("y ~ a * b", "aby", 145, True, lambda a, b, y: [1, a, b, a * b, y]),
    Formula("y ~ 0 + a + a:b", "aby", 145, True, lambda a, b, y: [a, a * b, y]),
    Formula("y ~ 0 + I(a - b) + I(a + b)", "aby", 3, True, lambda a, b, y: [a - b, a + b, y]),
    Formula("I(y - a) ~ a", "ay", 3, True, lambda a, y: [1, a, y - a]),
    Formula("I(y * a) ~ I(a * b * b)", "aby", 95, True, lambda a, b, y: [1, a * b * b, y * a]),
    Formula("y ~ a + abs(a - 3)", "ay", 0, True, lambda a, y: [1, a, abs(a - 3), y]),
    KINKED,
    Formula("y ~ g + a", "agy", 300, True, lambda a, g, y: [1, g, a, y]),
    Formula("y ~ g * a", "agy", 300, True, lambda a, g, y: [1, g, a, g * a, y]),
    Formula("y ~ 0 + g:a", "agy", 300, True, lambda a, g, y: [(1 - g) * a, g * a, y]),
    Formula("y ~ a + I(1 / a)", "ay", 300, False, lambda a, y: [1, a, 1 / a, y]),
    Formula("y ~ a + I(a / b)", "aby", 145, False, lambda a, b, y: [1, a, a / b, y]),
    Formula("I(y / a) ~ I(1 / a)", "ay", 145, False, lambda a, y: [1, 1 / a, y / a]),
    Formula("y ~ I(a / (a + b))", "aby", 3, False, lambda a, b, y: [1, a / (a + b), y]),
    Formula("y ~ 0 + I(a**-2) + I(0.1 * a)", "ay", 145, False, lambda a, y: [a**-2, a / 10, y]),
    Formula("log(y) ~ log(a)", "ay", 300, False, lambda a, y: [1, log(a), log(y)]),
    Formula("y ~ a + log(a)", "ay", 300, False, lambda a, y: [1, a, log(a), y]),
    Formula("log1p(y) ~ g + log(a)", "agy", 20, False, lambda a, g, y: [1, g, log(a), log(1 + y)]),
    Formula("y ~ log10(a)", "ay", 300, False, lambda a, y: [1, log(a) / log(10), y]),
    Formula("sqrt(y) ~ a + sqrt(a)", "ay", 300, False, lambda a, y: [1, a, sqrt(a), sqrt(y)]),
    Formula("y ~ 0 + b + I(b * a**1.5)", "aby", 95, False, lambda a, b, y: [b, b * a * sqrt(a), y]),
    Formula("y ~ exp(a) + exp(-a)", "ay", 0, True, lambda a, y: [1, exp(a), exp(-a), y]),
    Formula("y ~ a + I(b * exp(-a))", "aby", 0, True, lambda a, b, y: [1, a, b * exp(-a), y]),
    Formula("y ~ sin(a) + cos(a)", "ay", 0, True, lambda a, y: [1, sin(a), cos(a), y]),
    Formula("y ~ cos(pi * a / 3)", "ay", 0, True, lambda a, y: [1, cos(PI * a / 3), y]),
    Formula("y ~ b + sin(a * b)", "aby", 0, True, lambda a, b, y: [1, b, sin(a * b), y]),
    Formula(
        "y ~ C(g, Sum) * a", "agy", 300, True, lambda a, g, y: [1, 1 - 2 * g, a, a - 2 * g * a, y]
    ),
    Formula("y ~ 0 + C(g, Helmert):a", "agy", 300, True, lambda a, g, y: [a, 2 * g * a - a, y]),
    Formula(f"y ~ days(a, '{ORIGIN}')", "ay", 0, True, lambda a, y: [1, a, y]),
    Formula(
        f"y ~ days(a, '{ORIGIN}') + sin(days(a, '2000-01-02T12:00'))",
        "ay",
        0,
        True,
        lambda a, y: [1, a, sin(a - Fraction(3, 2)), y],
    ),
]


def _lag(readings, rows=1):
    return np.roll(readings, rows, axis=-1)


def _lagged(text, variables, lags, series, columns):
    return Formula(
        text, variables, 0 if "log" in text else 100, "log" not in text, columns, lags, series
    )


LAGGED = [
    _lagged("y ~ lag(y, 1)", "y", 1, "y", lambda y: [1, _lag(y), y]),
    _lagged("y ~ lag(y, 1) + lag(y, 2)", "y", 2, "y", lambda y: [1, _lag(y), _lag(y, 2), y]),
    _lagged("y ~ a + lag(y, 3)", "ay", 3, "y", lambda a, y: [1, a, _lag(y, 3), y]),
    _lagged("y ~ a + lag(a, 1)", "ay", 1, "a", lambda a, y: [1, a, _lag(a), y]),
    _lagged("y ~ lag(a, 2)", "ay", 2, "", lambda a, y: [1, _lag(a, 2), y]),
    _lagged("y ~ lag(a, 1) + lag(a, 2)", "ay", 2, "a", lambda a, y: [1, _lag(a), _lag(a, 2), y]),
    _lagged("diff(y) ~ diff(a)", "ay", 1, "ay", lambda a, y: [1, a - _lag(a), y - _lag(y)]),
    _lagged("diff(y) ~ 0 + lag(y, 1)", "y", 1, "y", lambda y: [_lag(y), y - _lag(y)]),
    _lagged("y ~ a:lag(a, 1)", "ay", 1, "a", lambda a, y: [1, a * _lag(a), y]),
    _lagged("log(y) ~ log(lag(y, 1))", "y", 1, "y", lambda y: [1, log(_lag(y)), log(y)]),
]
