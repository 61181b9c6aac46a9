"""Which columns share the error of a variable."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from hullfit.language.formulas.design import DesignColumn
from hullfit.language.formulas.expressions import (
    HALF,
    ONE,
    Call,
    Expression,
    Indicator,
    Operation,
    Power,
    Variable,
    mentions,
)
from hullfit.sources.uses import PartUse


class Layout:
    """The graph that joins each column to the inexact variables it is computed from.

    A column alone in its component has a box. The other components have generators, and so has
    every use of a part of the set of errors.

    Attributes:
        variables: for each column, its inexact variables.
        fixed: the columns with no error.
        plain: the columns that are just one variable, which no other column has; and that variable.
        boxed: the other columns with a box.
        rising: the boxed columns that are a logarithm or the root of a variable; that variable, and
            the name of the function.
        shared: the columns that are enclosed by Taylor models.
        computed: the boxed and the shared columns together.
        generators: the use behind each linear generator.
        uses: for each variable, those of its uses that have a generator, by its position.
        loose: for each variable, the random parts that have no generator and widen its box.
        random: the uses of random parts that were left out of all those, by variable.
        steady: the fixed columns that are just one such variable, and that variable.
        dummies: the fixed columns that are an expression in the rows of one level and 0 elsewhere.
            By category and expression, it has the column of each label.
        one_by_one: all the columns but those.
    """

    def __init__(
        self,
        columns: Sequence[DesignColumn],
        uses: Mapping[str, Sequence[PartUse]],
        random: Mapping[str, Sequence[PartUse]] | None = None,
    ) -> None:
        self.columns, self.random = tuple(columns), random or {}
        self._mentions = [[v for v in mentions(c.expression) if v in uses] for c in columns]
        self.variables = [tuple(dict.fromkeys(names)) for names in self._mentions]
        counts = Counter(name for names in self.variables for name in names)
        self.fixed = [j for j, names in enumerate(self.variables) if not names]
        self.plain = {
            j: names[0]
            for j, names in enumerate(self.variables)
            if names and counts[names[0]] == 1 and isinstance(columns[j].expression, Variable)
        }
        bare = ((j, columns[j].expression) for j in self.fixed)
        self.steady = {
            j: e.name for j, e in bare if isinstance(e, Variable) and e.name in self.random
        }
        self.dummies: dict[tuple[str, Expression], dict[str, int]] = {}
        for j in self.fixed:
            match columns[j].expression:
                case Indicator(name, label, 1, ()):
                    self.dummies.setdefault((name, ONE), {})[label] = j
                case Operation("*", factor, Indicator(name, label, 1, ())):
                    self.dummies.setdefault((name, factor), {})[label] = j
        together = {j for by_label in self.dummies.values() for j in by_label.values()}
        self.one_by_one = [j for j in range(len(columns)) if j not in together]
        others = [j for j, names in enumerate(self.variables) if names and j not in self.plain]
        is_simple = {
            name: n == 1 and all(u.fits_a_box for u in uses[name]) for name, n in counts.items()
        }
        self.boxed = [j for j in others if all(map(is_simple.get, self.variables[j]))]
        self.shared = [j for j in others if j not in self.boxed]
        self.computed = self.boxed + self.shared
        self.rising: dict[int, tuple[str, str]] = {}
        for j in self.boxed:
            match columns[j].expression:
                case Call("log" | "log10" as function, Variable(name)):
                    self.rising[j] = name, function
                case Power(Variable(name), exponent) if exponent == HALF:
                    self.rising[j] = name, "sqrt"

        modelled = dict.fromkeys(name for j in self.shared for name in self.variables[j])
        positions: dict[tuple[str, int, str | None, bool], int] = {}
        self.uses: dict[str, dict[int, PartUse]] = {name: {} for name in counts}
        for name in [*modelled, *self.plain.values()]:
            for use in uses[name]:
                if name in modelled or not use.fits_a_box:
                    key = use.name, use.lag, use.group, use.number is None
                    self.uses[name][positions.setdefault(key, len(positions))] = use
        self.loose = {
            name: [use.stated for use in uses[name] if use.is_loose and name not in modelled]
            for name in counts
        }
        by_position = {k: use for each in self.uses.values() for k, use in each.items()}
        self.generators = tuple(by_position[k] for k in range(len(positions)))

    def repeats_a_variable(self, column: int) -> bool:
        return len(self._mentions[column]) > len(self.variables[column])
