"""Counts the roundings that code performs, to set against the count that it claims.

Data rarely attain a worst case, so no containment test sees a count that is too small. Here each
number carries the most roundings that any of its terms has met. Sums run one term after another,
which is the worst order. A count starts afresh where the proofs take a computed number as exact:
in a ball, in the result of `up` or `upper`, under an absolute value and in a square.
"""

import sys
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding import exact_products
from hullfit.arithmetic.rounding.numbers import FLOAT64, NumberSystem, numbers_of

PREC = 71
COUNTED = numbers_of(PREC)
_NUMBER = COUNTED.context.mpf


def met(values):
    """The most roundings in any of these."""
    return max((getattr(each, "roundings", 0) for each in np.ravel(values)), default=0)


def _marked(value, roundings):
    copy = COUNTED.context.make_mpf(value._mpf_)
    copy.roundings = roundings
    return copy


def afresh(values):
    marked = np.frompyfunc(lambda value: _marked(value, 0), 1, 1)(COUNTED.array(values))
    return np.asarray(marked, dtype=object)


def _is_power_of_two(value):
    return COUNTED.context.convert(value)._mpf_[1] == 1


def _of_sum(a, b, m, n):
    return max(m, n) + bool(a and b)


def _of_product(a, b, m, n):
    if not (a and b):
        return 0
    return 1 if a is b else m + n + (not (_is_power_of_two(a) or _is_power_of_two(b)))


def _counting(name, rule):
    plain = getattr(_NUMBER, name)

    def operation(a, b=None):
        result = plain(a) if b is None else plain(a, b)
        if not isinstance(result, _NUMBER):
            return result
        return _marked(result, rule(a, b, getattr(a, "roundings", 0), getattr(b, "roundings", 0)))

    return patch.object(_NUMBER, name, operation)


_RULES = {f"__{name}__": _of_sum for name in ("add", "radd", "sub", "rsub")}
_RULES |= {f"__{name}__": _of_product for name in ("mul", "rmul")}
_RULES |= {f"__{name}__": lambda a, b, m, n: m + n + 1 for name in ("truediv", "rtruediv")}
_RULES |= {"__neg__": lambda a, b, m, n: m, "sqrt": lambda a, b, m, n: (m + 1) // 2 + 1}
_RULES |= {"__abs__": lambda a, b, m, n: 0}


def _callers():
    frame, names = sys._getframe(2), []
    while frame is not None and len(names) < 3:
        if "<" not in frame.f_code.co_name:
            names.append(frame.f_code.co_qualname)
        frame = frame.f_back
    return names


class Ledger:
    """`ups`, `gammas` and `midpoints` have an entry for each call, with the nearest callers."""

    def __init__(self):
        self.ups, self.gammas, self.midpoints = [], [], []

    def claimed(self, function):
        """The least k of the γₖ that this function took."""
        return min(k for callers, k in self.gammas if callers[0] == function)

    def claimed_within(self, function):
        """The least k of every γₖ and `up` that this function or one nested in it took."""
        calls = self.gammas + self.ups
        return min(k for callers, k, *_ in calls if callers[0].split(".<")[0] == function)

    def in_midpoints(self, function):
        """The most roundings in a midpoint that this function made into a ball."""
        return max(k for callers, k in self.midpoints if function in callers)

    def shortfalls(self):
        return {(*callers, k, found) for callers, k, found in self.ups if k < found}


@contextmanager
def counting(in_float64=False):
    """Counts in the numbers `COUNTED`, and fails if any `up` claims less than its argument has met.

    Code that is written for float64 alone can be counted too, if it takes arrays of objects.
    """
    ledger = Ledger()
    gamma, up, made, upper = NumberSystem.gamma, NumberSystem.up, Ball.__init__, Ball.upper

    def counted_gamma(numbers, roundings):
        ledger.gammas.append((_callers(), roundings))
        return gamma(numbers, roundings)

    def counted_up(numbers, size, roundings=1):
        bound = up(numbers, size, roundings)
        ledger.ups.append((_callers(), roundings, met(size) if numbers.prec else 0))
        return afresh(bound)[()] if numbers.prec == PREC else bound

    def counted_ball(ball, *arguments, **more):
        made(ball, *arguments, **more)
        if ball.numbers.prec == PREC:
            ledger.midpoints.append((_callers(), met(ball.mid)))
            ball.mid, ball.rad = afresh(ball.mid), None if ball.rad is None else afresh(ball.rad)

    def counted_upper(ball):
        return afresh(upper(ball)) if ball.numbers.prec == PREC else upper(ball)

    patches = [
        *(_counting(name, rule) for name, rule in _RULES.items()),
        patch.object(NumberSystem, "gamma", counted_gamma),
        patch.object(NumberSystem, "up", counted_up),
        patch.object(Ball, "__init__", counted_ball),
        patch.object(Ball, "upper", counted_upper),
        patch.object(exact_products, "_FEWEST_TERMS", np.inf),  # or a whole sum would round once
        patch.dict(vars(FLOAT64), vars(COUNTED) if in_float64 else {}),
    ]
    with ExitStack() as stack:
        for each in patches:
            stack.enter_context(each)
        yield ledger
    assert not ledger.shortfalls()


class _Scratch(np.ndarray):
    def view(self, dtype):
        """Kernels look at bits only to find peaks and zeros."""
        return np.asarray(self != 0, dtype)


@contextmanager
def interpreted(*modules, tile=4):
    """Runs the kernels of these modules as Python, with short tiles.

    The arrays that the modules make hold objects. numpy itself is left alone, since its compiled
    parts rely on getting floats.
    """

    def scratch(shape, dtype=None):
        return np.zeros(shape, dtype) if dtype else np.zeros(shape, object).view(_Scratch)

    stand_in = SimpleNamespace(**vars(np) | {"zeros": scratch, "empty": scratch})
    with ExitStack() as stack:
        for module in modules:
            plain = {name: f.py_func for name, f in vars(module).items() if hasattr(f, "py_func")}
            stack.enter_context(patch.dict(vars(module), plain, TILE=tile, np=stand_in))
        yield
