"""The results of a fit as a document, for the terminal, the notebook and the page alike."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from hullfit.arithmetic.rounding.decimals import rounded_decimal
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.display.document import Content, Items, Section, TextTable
from hullfit.display.terminal import WIDTH
from hullfit.display.wording import counted
from hullfit.methods.fit import Fit, box_remark
from hullfit.methods.random.fit import scatter_of
from hullfit.regression.data.assumptions import Assumption
from hullfit.regression.questions.advice import Advice, keyword, options
from hullfit.regression.questions.residuals import Goodness
from hullfit.regression.regression import Regression
from hullfit.regression.rows.source import FormulaSource
from hullfit.report.bounds_table import bounds_cells, shortfall
from hullfit.report.results import Answer, Results
from hullfit.sources.absorbed import absorbed_in

_SCOPE = (
    "Each range is proved to hold the least-squares value for every table within the stated "
    "measurement errors; it does not cover sampling noise or a wrong model."
)
_RANDOM_SCOPE = (
    "The probability is over the random errors alone, and is for each range apart. It needs them "
    "to be of mean zero, and independent of one another and of all the true values, or else of all "
    "the recorded ones. No range covers sampling noise or a wrong model."
)
_EXACT_SCOPE = (
    "Each range is proved to hold the value for every table within the stated errors that the "
    "model fits without residual, and there is such a table. It holds the true value only if the "
    "model is exact and no error is understated. The estimates are those of one central exact fit."
)
_SCATTER = (
    "In root mean square, the residuals are {} times what the stated errors can explain. That is "
    "usual, unless the model should be exact. The ranges hold either way."
)
_POINT = "All data are exact, so each range is a point, widened only by rounding."
_KEY = [
    "Excess: the most by which a range, before rounding, is wider than the truth.",
    "Sign: + or - if it is the same throughout the range, and ? if not settled.",
]
_NOISE_HEADINGS = {"ordinary": "Std. error", "robust": "Robust SE", "clustered": "Cluster SE"}


def fit_sections(results: Results[Answer]) -> list[Section]:
    """What follows the heading."""
    regression, is_random = results.regression, results.fit.probability < 1
    noise = [_standard_error(error) for error in results.standard_errors.asked]
    header, rows = bounds_cells("Coefficient", results.names, results.fit.coef)
    label = _NOISE_HEADINGS[regression.noise.kind]
    table = TextTable([*header, label], [[*r, e] for r, e in zip(rows, noise, strict=True)])
    scope, key = (_RANDOM_SCOPE, _KEY[1:]) if is_random else (_SCOPE, _KEY)
    key = [*key, f"{label}: {_noise(results)}." + " It is not proved." * (not is_random)]
    if results.fit.exact_fit:
        table, scope, key = TextTable(header, rows), _EXACT_SCOPE, _KEY
    if any("level" in getattr(answer, "fields", ()) for answer in results.answers):
        scope += " The confidence limits alone take sampling noise in."
    return [
        errors_section(regression.errors),
        Section(
            ranges_title(results.fit),
            [
                table,
                left_out(regression, results.names),
                _goodness(results.goodness),
                shortfall(results.fit.coef, results.fit.method),
            ],
        ),
        *remarks(regression, results.fit, results.advice),
        *_budget(results.names, results.budget, _has_parts(regression.source)),
        *_forecasts(results),
        *(
            section
            for answer in (*results.answers, *results.claims)
            for section in answer._sections()
        ),
        Section("", [scope, Items(key)]),
    ]


def ranges_title(fit: Fit) -> str:
    if fit.probability < 1:
        return "Probable ranges"
    return "Guaranteed ranges of the exact fits" if fit.exact_fit else "Guaranteed ranges"


def _noise(results: Results[Answer]) -> str:
    noise, counts = results.regression.noise, results.standard_errors.clusters
    if noise.kind == "ordinary":
        return "the ordinary estimate of sampling noise"
    if noise.kind == "robust":
        return "an estimate of sampling noise that allows unequal scatter (HC1)"
    ways = (name + (f" ({counts[name]:,} clusters)" if counts else "") for name in noise.clusters)
    return f"an estimate of sampling noise, clustered by {' and by '.join(ways)}"


def left_out(regression: Regression, shown: Sequence[str]) -> str:
    """Nothing, unless only some coefficients were asked for."""
    if len(shown) == (count := len(regression.names)):
        return ""
    return f"This is {len(shown):,} of the {count:,} coefficients, as asked. All were fitted."


def opening(regression: Regression) -> list[Section]:
    return [heading(regression), errors_section(regression.errors)]


def heading(regression: Regression) -> Section:
    """The formula, and the rows that were used."""
    facts = [counted(regression.source.count, "row")]
    if regression.dropped:
        facts.append(f"{regression.dropped} more dropped for missing values")
    if regression.lacking:
        facts.append(f"{regression.lacking} more without their earlier readings")
    if (absorbed := absorbed_in(regression.source)) is not None:
        facts.append(f"{counted(absorbed.rank, 'coefficient')} absorbed, the intercept included")
    if regression.weights:
        facts.append(f"weighted by {regression.weights}")
    return Section(" ".join(regression.formula.split()), [", ".join(facts)])


def errors_section(errors: Mapping[str, Assumption], title: str = "Assumed errors") -> Section:
    names: dict[str, list[str]] = {}
    for name, assumption in errors.items():
        names.setdefault(assumption.words, []).append(name)
    entries = [f"{', '.join(group)}: {words}" for words, group in names.items()]
    return Section(title, [Items(entries or ["none"])])


def remarks(regression: Regression, fit: Fit, advice: Advice | None) -> list[Section]:
    """What follows the coefficients."""
    if regression.source.is_exact:
        return [Section("", [_POINT])]
    said = [box_remark(fit), _scatter(scatter_of(fit))]
    return [Section("", [words]) for words in said if words] + advice_sections(advice)


def _goodness(found: Goodness | None) -> str:
    if found is None:
        return ""
    freedom = f"{counted(found.freedom, 'degree')} of freedom"
    words = f"Ordinary fit: sigma {_standard_error(found.sigma)} on {freedom}"
    if math.isnan(found.r2):
        return f"{words}."
    # Near 1, the digits that matter come after the nines.
    places = min(max(4, 1 - math.floor(math.log10(max(1 - found.r2, 1e-300)))), 15)
    r2 = f"{found.r2:.{places}f}".rstrip("0").rstrip(".") if places > 4 else f"{found.r2:.4f}"
    return f"{words}, {'' if found.centred else 'uncentred '}R² {r2}."


def _scatter(ratio: float | None) -> str:
    if ratio is None:
        return ""
    size = "many" if ratio > 1e6 else f"about {rounded_decimal(ratio, 2, up=ratio < 1.1)}"
    return _SCATTER.format(size)


def advice_sections(advice: Advice | None) -> list[Section]:
    if advice is None:
        return []
    lines: list[str] = []  # A backslash lets a shell take them all in one paste.
    for option in options(advice["columns"]):
        if lines and len(f"    {lines[-1]} {option} \\") <= WIDTH:
            lines[-1] += f" {option}"
        else:
            lines.append(option)
    pasted = [*(f"{line} \\" for line in lines[:-1]), lines[-1]]
    blocks: list[Content] = [
        advice["finding"],
        Items(pasted),
        "In Python:",
        Items([keyword(advice)]),
    ]
    return [Section("Are these whole numbers exact?", blocks, "unsure")]


def _forecasts(results: Results[Answer]) -> Iterator[Section]:
    if results.forecasts is None:
        return
    regression, bounds = results.regression, results.forecasts.bounds
    is_transformed = regression.response not in regression.errors
    yield errors_section(results.forecasts.rows.errors, "Assumed errors in the new rows")
    yield Section(
        f"Forecasts of {regression.response}",
        [
            TextTable(*bounds_cells("Forecast", results.forecasts.names, bounds)),
            "They are on that scale, and are not transformed back." if is_transformed else "",
            _POINT if regression.source.is_exact and results.forecasts.rows.source.is_exact else "",
            shortfall(bounds, results.fit.method),
        ],
    )
    by_part = _has_parts(regression.source) or _has_parts(results.forecasts.rows.source)
    yield from _budget(results.forecasts.names, results.forecasts.budget, by_part)


def _has_parts(source: FormulaSource) -> bool:
    return any(use.stated for uses in source.uses.values() for use in uses)


def _standard_error(error: float) -> str:
    if math.isnan(error):
        return "-"
    if error == 0 or 100 <= error < 1e7:
        return f"{float(f'{error:.3g}'):.0f}"
    return f"{error:#.3g}".rstrip(".")


def _budget(
    names: Sequence[str], shares: Mapping[str, Floats] | None, by_part: bool
) -> Iterator[Section]:
    if shares:
        lines = [[name, *(f"{s[k]:.1%}" for s in shares.values())] for k, name in enumerate(names)]
        header, *rows = [["", *shares], *lines]
        if by_part:  # Parts have long names, which a heading would cut short.
            header, *rows = map(list, zip(header, *rows, strict=True))
        title = f"Error budget: each {'part' if by_part else 'variable'}'s share of each width"
        yield Section(title, [TextTable(header, rows)])
    elif shares is not None:
        yield Section("Error budget: every variable is exact.")
