"""The IEEE 1788 test vectors. Those with an empty set or a domain error do not apply."""

import math
import operator
import re

import pytest

from hullfit import InputError, IntervalMatrix
from tests.data import shared_file

# Each name maps to its operation and the number of its vectors that apply.
OPERATIONS = {
    "pos": (operator.pos, 12),
    "neg": (operator.neg, 12),
    "add": (operator.add, 30),
    "sub": (operator.sub, 30),
    "mul": (operator.mul, 111),
    "div": (operator.truediv, 79),
    "recip": (lambda x: 1 / x, 7),
    "sqr": (lambda x: x**2, 15),
    "sqrt": (IntervalMatrix.sqrt, 8),
    "abs": (abs, 19),
    "fma": (lambda x, y, z: x * y + z, 419),
    "pown": (operator.pow, 121),
    "exp": (IntervalMatrix.exp, 20),
    "log": (IntervalMatrix.log, 13),
    "log10": (IntervalMatrix.log10, 11),
    "sin": (IntervalMatrix.sin, 54),
    "cos": (IntervalMatrix.cos, 54),
}
NOT_TIGHTEST = {"fma", "pown", "exp", "log", "log10", "sin", "cos"}


def parse(text):
    """An integer, or the ends of an interval. The vectors write doubles, also in decimal."""
    if not text.startswith("["):
        return int(text)
    if text == "[entire]":
        return -math.inf, math.inf
    return tuple(
        float.fromhex(end) if "x" in end.lower() else float(end) for end in text[1:-1].split(",")
    )


def vectors(name):
    text = shared_file("itl/libieeep1788_elem.itl").read_text()
    for line in re.findall(rf"^\s*{name} (.*);", text, re.MULTILINE):
        if "empty" not in line and "nai" not in line:
            *arguments, expected = map(parse, re.findall(r"\[.*?\]|-?\d+", line))
            yield arguments, expected


def outside_domain(name, arguments):
    if name in ("div", "recip") or (name == "pown" and arguments[1] < 0):
        lo, hi = arguments[name == "div"]
        return lo <= 0 <= hi
    return {"sqrt": arguments[0][0] < 0, "log": arguments[0][0] <= 0}.get(name.rstrip("10"), False)


@pytest.mark.parametrize(
    ("prec", "kernels"), [(None, "never"), (None, "always"), (53, "never"), (200, "never")]
)
@pytest.mark.parametrize("name", OPERATIONS)
def test_vectors(name, prec, kernels, monkeypatch):
    monkeypatch.setenv("HULLFIT_KERNELS", kernels)
    operation, applicable = OPERATIONS[name]
    checked = 0
    for arguments, (lo, hi) in vectors(name):
        operands = [a if isinstance(a, int) else IntervalMatrix(*a, prec=prec) for a in arguments]
        if outside_domain(name, arguments):
            with pytest.raises(InputError):
                operation(*operands)
            continue
        result = operation(*operands)
        assert result.lo <= lo, arguments
        assert result.hi >= hi, arguments
        if name not in NOT_TIGHTEST:
            assert (result.lo, result.hi) == (lo, hi), arguments
        checked += 1
    assert checked == applicable
