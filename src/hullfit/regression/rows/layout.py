"""Which columns share the error of a variable."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence

from hullfit.language.formulas.design import DesignColumn
from hullfit.language.formulas.expressions import Variable, mentions


class Layout:
    """The graph that joins each column to the inexact variables it is computed from.

    A column alone in its component has a box. The other components have generators.

    Attributes:
        variables: for each column, its inexact variables.
        fixed: the columns with no error.
        plain: the columns with a box that are just one variable, and that variable.
        boxed: the other columns with a box.
        shared: the columns with generators.
        computed: the boxed and the shared columns together.
        generators: the variables of those columns, in the order of their generators.
    """

    def __init__(self, columns: Sequence[DesignColumn], inexact: Collection[str]) -> None:
        self.columns = tuple(columns)
        self._mentions = [[v for v in mentions(c.expression) if v in inexact] for c in columns]
        self.variables = [tuple(dict.fromkeys(names)) for names in self._mentions]
        uses = Counter(name for names in self.variables for name in names)
        self.shared = [
            j for j, names in enumerate(self.variables) if any(uses[name] > 1 for name in names)
        ]
        self.generators = tuple(dict.fromkeys(v for j in self.shared for v in self.variables[j]))
        self.fixed = [j for j, names in enumerate(self.variables) if not names]
        alone = [j for j, names in enumerate(self.variables) if names and j not in self.shared]
        self.plain = {
            j: self.variables[j][0] for j in alone if isinstance(columns[j].expression, Variable)
        }
        self.boxed = [j for j in alone if j not in self.plain]
        self.computed = self.boxed + self.shared

    def repeats_a_variable(self, column: int) -> bool:
        return len(self._mentions[column]) > len(self.variables[column])
