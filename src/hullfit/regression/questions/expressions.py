"""From an expression that has been read to the quantity that bounds it."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from hullfit.checking import as_list
from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.quantities import (
    Affine,
    Composed,
    Quotient,
    Statistic,
    Value,
    core_of,
    core_text,
)
from hullfit.language.reading import parse_expression
from hullfit.methods.bounds import Bounds
from hullfit.methods.fit import Fit
from hullfit.methods.joining import joined
from hullfit.methods.linear import Linear
from hullfit.methods.quantity import Quantity, Request
from hullfit.methods.tabulation import ONLY_EXACT_FITS
from hullfit.regression.questions.statistics import constant_columns, statistic
from hullfit.regression.regression import Regression
from hullfit.stages import stage

_UNCENTRED = "r2() is uncentred: it is taken about 0, since the columns make no constant."


@dataclass(frozen=True)
class Expressions:
    texts: Sequence[str]
    quantities: Sequence[Quantity]
    has_statistics: bool
    definition: str
    """What a reader could not tell from the texts, or nothing."""

    @classmethod
    def read(cls, given: str | Iterable[str], regression: Regression) -> Expressions:
        texts = listed(given, 'an expression, such as "a / b"')
        values = [parse_expression(text, regression.names) for text in texts]
        pairs = zip(values, texts, strict=True)
        quantities = [quantity_of(value, text, regression) for value, text in pairs]
        names = {core.name for core in map(core_of, values) if isinstance(core, Statistic)}
        is_uncentred = "r2" in names and not constant_columns(regression)
        return cls(texts, quantities, bool(names), _UNCENTRED * is_uncentred)

    @stage("bounding expressions")
    def bounds(self, fit: Fit) -> Bounds:
        request = Request.of(fit, 2 * len(self.texts))
        parts = [each.bounds(share) for each, share in request.shared_among(self.quantities)]
        whole = joined(parts, self.texts, request.tol)
        return replace(whole, _caption=ONLY_EXACT_FITS if fit.exact_fit else self.definition)


def listed(given: str | Iterable[str], what: str) -> list[str]:
    """One text or several, as a list that is not empty."""
    texts = as_list(given)
    if not texts:
        raise InputError(f"Nothing was asked. Give {what}.")
    return texts


def quantity_of(value: Value, name: str, regression: Regression) -> Quantity:
    def linear(form: Affine) -> Linear:
        """A claim is read with one more name, that of the forecast."""
        is_huge = any(abs(weight) > sys.float_info.max for weight in form.weights if weight)
        if is_huge and regression.source.numbers.prec is None:
            raise InputError(
                f"{quote(name)} multiplies a coefficient by a number beyond the range of float64. "
                "Scale the expression down, or set `--prec` / `prec=`."
            )
        return Linear(form.weights[: len(regression.names)], form.constant)

    if isinstance(value, Affine):
        return linear(value)
    if isinstance(value, Quotient):
        from hullfit.methods.ratio import Ratio

        bottom = core_text(value.bottom, regression.names)
        return Ratio(linear(value.top), linear(value.bottom), bottom)
    if isinstance(value, Composed):
        from hullfit.regression.questions.functions import Function

        assert value.core is not None
        inner = core_text(value.core, regression.names)
        core = quantity_of(value.core, inner, regression)
        return Function(value.expression, core, name, inner, isinstance(value.core, Statistic))
    return statistic(value.name, linear(value.form) if value.form else None, regression)
