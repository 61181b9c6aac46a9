"""A formula, a table and error specs, joined into an interval problem with names."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, cast

from hullfit.arithmetic.rounding.limits import checked_precision
from hullfit.arithmetic.rounding.numbers import working_numbers
from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.formulas.design import DesignColumn, design_columns
from hullfit.language.formulas.expressions import ONE, mentions
from hullfit.language.formulas.factors import notes_on_pi
from hullfit.language.noise import Noise, parse_noise
from hullfit.language.parts import Spec
from hullfit.language.specs import EXACT
from hullfit.pickling import State, Versioned
from hullfit.regression.data import series, timing
from hullfit.regression.data.assumptions import (
    Assumption,
    Errors,
    check_names,
    read_specs,
    require_in_new_rows,
    with_brackets,
)
from hullfit.regression.data.facts import ColumnFacts
from hullfit.regression.data.observing import TableRequest, observe
from hullfit.regression.resolving import factors_of, require_exact, resolve
from hullfit.regression.rows.source import FormulaSource
from hullfit.regression.rows.uses import notes_on_random
from hullfit.regression.weights import check_weights, read_weights
from hullfit.sources.absorbed import absorbed_in, in_full
from hullfit.storage.lazy_files import files_behind
from hullfit.storage.paths import path_of
from hullfit.tables import ReadOptions, Table, read_table
from hullfit.tables.table import Partitions

_DETECT = ReadOptions()
_SETTLED = (
    *("formula", "weights", "prec", "options", "path", "stated", "conventions", "dropped"),
    *("names", "design", "response", "response_column", "levels", "errors", "whole_numbers"),
    "source",
)
"""The attributes that a pickle holds: all but `table`, `noise` and `inputs`."""


class NewRows(NamedTuple):
    """`source` has the forms whose values are the forecasts, under the assumed `errors`."""

    source: FormulaSource
    errors: Mapping[str, Assumption]
    table: Table


class Regression(Versioned):
    """Everything that a fit needs, checked. No bound is computed yet.

    Attributes:
        source: the rows (x, y), or x alone if the formula has no response.
        design, response_column: the columns of x and y, without the weights.
        levels: those of each category, in order.
        names: the names of the coefficients.
        response: the name of the response as the formula writes it, such as "log(y)".
        errors: what is assumed of each variable.
        stated: the specs that the user gave.
        whole_numbers: the variables that get ±0.5 only because no error was stated.
        path: the file that holds the table, if one does.
        inputs: the files that were read, for new rows too. No output may replace them.
        conventions: how its columns are written, which new rows follow.
        dropped: how many rows were left out for missing values.
        noise: which standard errors to show.
    """

    _KIND = "regression"

    def __init__(
        self,
        formula: str,
        data: object,
        errors: Errors = None,
        options: ReadOptions = _DETECT,
        *,
        weights: object = None,
        drop_missing: bool = False,
        prec: int | None = None,
        std_errors: str = "ordinary",
    ) -> None:
        table = read_table(data, options)
        table.note_unused(options)
        self.options, self.path, self.inputs = options, path_of(data), files_behind(data)
        numbers = working_numbers(checked_precision(prec))
        weighting, table = read_weights(weights, table, data)
        specs, table = read_specs(errors, table, data)
        self.noise = parse_noise(std_errors, table.names)
        table, partitions, request, terms, response, weighting, absorbed = resolve(
            formula, table, specs, weighting, options, bool(drop_missing), self.noise.clusters
        )
        factors, clocks = factors_of([*terms, *absorbed], response), request.clocks
        if absorbed and not partitions.is_local:
            raise InputError(
                "Absorbed categories need the rows in memory. Call compute() on the frame."
            )
        observed, assumed, self.levels, self.dropped, facts = series.observe_factors(
            partitions, request, factors
        )
        for name in self.noise.clusters:
            if len(observed.levels[name]) < 2:
                raise InputError(
                    f"All rows have the same {quote(name)}, so they make one cluster. Cluster by a "
                    "column with many values."
                )
        self.stated = {name: spec.text for name, spec in specs.items()}
        self.whole_numbers = _whole_numbers(facts, specs)
        self.table, self.conventions = table, table.conventions
        self.formula, self.prec = formula, prec
        self.weights = weighting.text if weighting else None

        def named(column: DesignColumn) -> DesignColumn:
            return series.named_column(timing.with_times_as_numbers(column, clocks))

        design = design_columns([tuple(map(series.named_factor, t)) for t in terms], self.levels)
        # The intercept is first, and absorbed categories hold it.
        self.design = list(map(named, design[bool(absorbed) :]))
        if not self.design:
            raise InputError("The formula gives no columns before the bar. Add a term.")
        self.names = tuple(column.name for column in self.design)
        self.response = response.name if response else None
        self.response_column = None
        if response:
            self.response_column = named(DesignColumn(response.name, response.columns[0]))
        table.add_notes(timing.notes_on_origins(factors, clocks) + notes_on_pi(factors))
        columns = [*self.design, *filter(None, [self.response_column])]
        if weighting:
            check_weights(weighting, observed, prec)
            columns = list(map(weighting.applied, columns))
            assumed = assumed | {weighting.text: Assumption(EXACT.text, weighting.words)}
        self.errors: Mapping[str, Assumption] = assumed
        if absorbed:
            from hullfit.regression.absorbing import Absorption
            from hullfit.regression.rows.absorbed import AbsorbedSource

            root = weighting.applied(design[0]).expression if weighting else ONE
            absorption = Absorption(tuple(tuple(c.column for c in term) for term in absorbed), root)
            table.add_notes(absorption.notes(bool(observed.lags)))
            self.source: FormulaSource = AbsorbedSource(
                columns, observed, absorption, checked_precision(prec)
            )
        else:
            self.source = FormulaSource(columns, observed, numbers)
        table.add_notes(notes_on_random(observed, self.source.uses))

    @property
    def absorbed(self) -> tuple[str, ...]:
        """The names of the categories after the bar."""
        if absorbed_in(self.source) is None:
            return ()
        from hullfit.regression.rows.absorbed import AbsorbedSource

        return cast(AbsorbedSource, self.source).absorption.names

    @property
    def lacking(self) -> int:
        """How many rows were left out because they lack the earlier readings of a lag."""
        whole = self.source.data.whole
        return whole.count - self.source.count - self.dropped if whole else 0

    def require_response(self) -> None:
        if self.response is None:
            raise InputError(f'The formula {quote(self.formula)} has no response. Start it "y ~".')

    def new_rows(self, new: object, errors: Errors = None, unknown: str | None = None) -> NewRows:
        """Reads the rows of a forecast in the light of the fitted table.

        With lags they follow its last row, and None or {} is the next step. If a predictor is
        `unknown`, the rows have the response in its place, and cannot be evaluated until it is set.
        """
        from hullfit.regression.data.new_rows import for_new_rows, rules_of_new_rows
        from hullfit.regression.data.sequel import FITTED_READING, Sequel
        from hullfit.regression.rows.absorbed import AbsorbedSource
        from hullfit.tables.new_tables import read_new_table
        from hullfit.tables.stored import table_from

        rows, design, plain = self.source.data, self.design, in_full(self.source, "A forecast")
        if isinstance(self.source, AbsorbedSource):
            design = [*design, *self.source.dummies("A forecast")]
        if unknown is not None and self.response_column is not None:
            design = [*design, self.response_column]
        if new is not None and not (isinstance(new, Mapping) and not new):
            table = read_new_table(new, self.options, self.path, self.conventions)
            self.inputs |= files_behind(new)
        elif rows.whole:
            table = table_from(1)
        else:
            raise InputError(
                "Give the rows to forecast, as in `--predict x=3` / `predict({'x': 3})`. Only a "
                "formula with lags has a next step without them."
            )
        (specs, table), fitted = read_specs(errors, table, new), rows.whole or rows
        check_names(specs, [*self.errors, *table.names])
        mentioned = (name for column in design for name in mentions(column.expression))
        variables = [name for name in dict.fromkeys(mentioned) if name != unknown]
        sequel = Sequel(rows.in_memory("A lag"), table) if rows.whole else None
        numeric, categories = (
            sequel.columns(names) if sequel else {name: name for name in names}
            for names in (variables, self.levels)
        )
        clocks = {**fitted.clocks}
        clocks |= {name: clocks[of] for name, of in numeric.items() if of in clocks}
        rules = {name: fitted.measurements[of].rule for name, of in numeric.items()}
        specs = {name: specs[of] for name, of in numeric.items() if of in specs} | specs
        specs, chosen, sharing = rules_of_new_rows(specs, rules, clocks)
        for name in sharing:
            require_in_new_rows(name, chosen[name], table)
        for name in categories:
            require_exact(name, "is a category", specs.get(name))
        table = with_brackets(table, chosen)
        clocks = timing.clocks_of_new_rows(clocks, chosen, Partitions(table))
        request = TableRequest(
            chosen, specs, list(categories), clocks=clocks, keeps_gaps=bool(sequel)
        )
        levels = {**self.levels, **fitted.levels}
        levels |= {name: levels[of] for name, of in categories.items()}
        data, assumed, *_ = observe(Partitions(table), request, levels)
        assumed = for_new_rows(assumed, data, fitted.levels, sharing)
        if sequel:
            data, design, sharing = sequel.joined(
                data.in_memory("A forecast"), design, variables, self.levels, sharing
            )
            assumed |= {n: FITTED_READING for n in variables if n in data.lags and data.lags[n].lag}
        if isinstance(self.source, AbsorbedSource):
            self.source.check_new_rows(data.in_memory("A forecast"))
        source = FormulaSource(design, data, plain.numbers, plain.errors, sharing)
        return NewRows(source, assumed, table)

    def _state(self) -> State:
        from hullfit.regression.data.stored import packed
        from hullfit.tables.stored import digest_of

        settled = {name: packed(getattr(self, name)) for name in _SETTLED}
        settled["noise"] = tuple(self.noise)
        return settled | {"notes": list(self.table.notes), "sha256": digest_of(self.table)}

    @classmethod
    def _restored(cls, state: State, version: int) -> Regression:
        from hullfit.regression.data.stored import unpacked
        from hullfit.tables.stored import table_from

        regression = cls.__new__(cls)
        vars(regression).update({name: unpacked(state[name]) for name in _SETTLED})
        regression.noise, regression.inputs = Noise(*state.get("noise", ())), set()
        regression.table = table_from(0, notes=state["notes"], digest=state["sha256"])
        return regression


def _whole_numbers(facts: Mapping[str, ColumnFacts], specs: Mapping[str, Spec]) -> tuple[str, ...]:
    return tuple(
        name
        for name, column in facts.items()
        if specs.keys().isdisjoint([name, "*"])
        and column.finest_exponent == 0
        and not (column.is_binary or column.own_intervals)
    )
