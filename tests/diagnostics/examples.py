"""The tables that the papers analyse, and random designs."""

import numpy as np

import hullfit as hf
from tests.data import EXAMPLES, shared_file

CEMENT_RADII = [0.5, 0.5, 0.5, 0.5, 0.05]


def table(name):
    return np.loadtxt(EXAMPLES / f"{name}.csv", delimiter=",", skiprows=1)


def example(name):
    data = table(name)
    return data[:, :-1], data[:, -1]


def with_ones(*columns):
    return np.column_stack([np.ones(len(columns[0])), *columns])


def steam():
    data = np.loadtxt(shared_file("textbook/steam.csv"), delimiter=",", skiprows=1)
    return hf.diagnose(with_ones(data[:, 1:]), names=["X0", *(f"X{j}" for j in range(2, 11))])


def design(seed, n=30, p=4):
    """Correlated columns after an intercept, and a noisy response."""
    rng = np.random.default_rng(seed)
    X = with_ones(rng.normal(size=(n, p - 1)) @ rng.normal(size=(p - 1, p - 1)) + rng.normal())
    return X, X @ rng.uniform(1, 2, p) + 0.3 * rng.normal(size=n)


def assert_printed(values, printed, within=0.5):
    """Each value is within half a unit of the last place of the figure printed for it."""
    figures = printed.split()
    values = np.ravel(values)
    assert len(values) == len(figures)
    for value, figure in zip(values, figures, strict=True):
        places = len(figure.partition(".")[2])
        assert abs(value - float(figure)) <= within / 10**places, f"{value} is printed as {figure}"
