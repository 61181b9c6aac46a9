"""A broad family of small regressions on real tables, with errors of a chosen severity.

A case is named TABLE/MODEL/KIND/INDEX, and its name alone rebuilds it:

    from benchmarks.real_tables import Case
    X, y = Case.named("stackloss/1/relative/0.4").problem()
"""

import zlib
from decimal import Decimal
from functools import cache
from importlib import import_module
from itertools import cycle
from typing import NamedTuple

import numpy as np
import pandas as pd

import hullfit as hf
from hullfit.methods.arguments import problem_source
from hullfit.methods.fast.problem import FramedProblem
from tests import nist
from tests.data import SHARED

INDICES = (0.05, 0.1, 0.25, 0.4)
KINDS = ("absolute", "relative", "digits")
MOST_ROWS = 500
MOST_PREDICTORS = 4

_MOST_DIGITS = 6
_MOST_DRAWS = 100
_READING = {
    "auto-mpg": {"sep": r"\s+", "na_values": "?"},
    "winequality-white": {"sep": ";"},
}
# The tables that repeat another, or have a single column, are left out.
_NIST = ("Norris", "Pontius", "Filip")
_STATSMODELS = """
    anes96 cancer ccard china_smoking committee copper cpunish danish_data elnino engel fair
    fertility grunfeld heart interest_inflation longley macrodata modechoice nile randhie scotland
    spector stackloss star98 statecrime strikes sunspots
""".split()  # noqa: SIM905


class Case(NamedTuple):
    table: str
    model: int
    kind: str
    index: float

    @classmethod
    def named(cls, name):
        table, model, kind, index = name.split("/")
        return cls(table, int(model), kind, float(index))

    def __str__(self):
        return "/".join(map(str, self))

    def data(self):
        """The predictors, then the response. Model 0 has four predictors, model 1 three, ..."""
        table = _table(self.table)
        count = min(MOST_PREDICTORS - self.model % MOST_PREDICTORS, table.shape[1] - 1)
        rng = np.random.default_rng([zlib.crc32(self.table.encode()), self.model])
        for _ in range(_MOST_DRAWS):
            data = table[rng.choice(table.columns, count + 1, replace=False)].dropna()
            if len(data) > MOST_ROWS:
                data = data.sample(rng.integers(100, MOST_ROWS + 1), random_state=rng)
            centred = (data - data.mean()).to_numpy()[:, :-1]
            if len(data) > count + 1 and np.linalg.matrix_rank(centred) == count:
                return data
        raise ValueError(f"{self.table} has no {count} independent columns")

    def problem(self):
        """X, with an exact intercept first, and y. One factor scales all their errors."""
        values = self.data().to_numpy(float)
        mid = np.column_stack([np.ones(len(values)), values])
        shape = np.column_stack([np.zeros(len(values)), _radii(values, self.kind)])

        def scaled(factor):
            box = hf.IntervalMatrix.from_midrad(mid, shape * factor)
            return box[:, :-1], box[:, -1]

        # The index is proportional to the errors.
        return scaled(float(f"{self.index / norm_index(*scaled(1)):.3g}"))


def norm_index(X, y):
    """e, which the norm test needs below 1."""
    return FramedProblem(problem_source(X, y, None)).index


def family(models):
    """So many models of each table, each at every index. The kinds of error take turns."""
    for model in range(models):
        kinds = cycle(np.roll(KINDS, -model).tolist())
        for table, kind in zip(_tables(), kinds, strict=False):
            yield from (Case(table, model, kind, index) for index in INDICES)


def _radii(values, kind):
    if kind == "relative":
        return abs(values)
    sizes = {"absolute": np.std, "digits": _finest_digit}
    return np.broadcast_to([sizes[kind](column) for column in values.T], values.shape)


def _finest_digit(column):
    printed = (Decimal(f"{value:.{_MOST_DIGITS}g}") for value in column)
    return 10.0 ** min(0, *(number.as_tuple().exponent for number in printed))


def _files():
    paths = [
        path for folder in ("gay", "textbook", "tables") for path in SHARED.glob(f"{folder}/*")
    ]
    return {path.stem: path for path in sorted(paths) if path.stem not in _STATSMODELS}


def _tables():
    return [*_files(), *(_NIST if SHARED.exists() else ()), *_STATSMODELS]


@cache
def _table(name):
    if name in _STATSMODELS:
        table = import_module(f"statsmodels.datasets.{name}").load_pandas().data
    elif name in _NIST:
        certified = nist.load(name)
        table = pd.DataFrame({"x": certified.X[:, 1], "y": certified.y}).astype(float)
    else:
        table = pd.read_csv(_files()[name], **_READING.get(name, {}))
    numbers = table.select_dtypes("number")
    return numbers.loc[:, numbers.nunique() > 1]
