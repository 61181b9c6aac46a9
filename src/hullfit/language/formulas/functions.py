"""The functions of one number that a formula may call, and what to say of the others."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from hullfit.arithmetic.time_units import UNITS
from hullfit.display.wording import quote, spelling
from hullfit.errors import InputError
from hullfit.language.formulas.expressions import (
    HALF,
    ONE,
    Call,
    Constant,
    Expression,
    Operation,
    Power,
    divided,
)

FUNCTIONS: dict[str, Callable[[Expression], Expression]] = {
    "I": lambda x: x,
    "abs": lambda x: Call("abs", x),
    "cos": lambda x: Call("cos", x),
    "exp": lambda x: Call("exp", x),
    "log": lambda x: Call("log", x),
    "log10": lambda x: Call("log10", x),
    "log1p": lambda x: Call("log", Operation("+", ONE, x)),
    "log2": lambda x: divided(Call("log", x), Call("log", Constant(Fraction(2)))),
    "sin": lambda x: Call("sin", x),
    "sqrt": lambda x: Power(x, HALF),
    "square": lambda x: Power(x, Fraction(2)),
}
_NAMES = [*FUNCTIONS, *UNITS, "lag", "diff"]
# A hint mends only case, swapped letters and these names: tan is near sin, but means another thing.
_SYNONYMS = {name.lower(): name for name in _NAMES if name != "I"} | {
    "ln": "log",
    "shift": "lag",
    "fabs": "abs",
    "absolute": "abs",
    "sine": "sin",
    "cosine": "cos",
}
_SPLINE_REMEDY = "write the basis out, such as x + I(x**2) + I(x**3)"
_DATA_DEPENDENT = {
    "center": "subtract a fixed number, as in I(x - 15)",
    "scale": "use fixed numbers, as in I((x - 15) / 2)",
    "standardize": "use fixed numbers, as in I((x - 15) / 2)",
    "poly": "use plain powers, as in poly(x, 3, raw=True)",
    **dict.fromkeys(("bs", "ns", "cr", "cc", "cs", "te"), _SPLINE_REMEDY),
}


def refusal(function: str) -> InputError:
    if function in _DATA_DEPENDENT:
        return InputError(
            f"{function} depends on all the rows, so it moves with every error; "
            f"{_DATA_DEPENDENT[function]}"
        )
    same = [f for name, f in _SYNONYMS.items() if sorted(name) == sorted(function.lower())]
    hint = f" Did you mean {quote(same[0])}?" if same else ""
    return InputError(
        f"{quote(spelling(function))} is not a known function.{hint} "
        f"The functions are {', '.join(_NAMES)}; "
        "compute others as a column with its error"
    )
