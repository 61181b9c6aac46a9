"""One self-contained HTML page. It has no script, and its policy lets it load nothing."""

from __future__ import annotations

import base64
import hashlib
import platform
from collections.abc import Iterable, Sequence
from importlib import metadata, resources

from hullfit.arithmetic.balls.ball import quiet
from hullfit.diagnostics.diagnosis import Diagnosis
from hullfit.display.document import Items, Section, as_html, element
from hullfit.errors import HullfitError, NoEnclosureError
from hullfit.regression.questions.advice import Advice
from hullfit.regression.questions.diagnosing import diagnosis_of
from hullfit.regression.regression import Regression
from hullfit.report.diagnosis import ProvedVif, diagnosis_sections
from hullfit.report.figures import Plot, fit_plots, proportions_plot
from hullfit.report.inverse import InverseForecasts
from hullfit.report.results import Answer, Results
from hullfit.report.summary import advice_sections, errors_section, fit_sections, heading
from hullfit.report.svg import picture
from hullfit.stages import stage
from hullfit.tables import Table
from hullfit.tables.stored import digest_of

PagePart = Section | Plot

_PACKAGES = ("hullfit", "numpy", "scipy", "mpmath", "matplotlib")
_MOST_DIAGNOSED_ENTRIES = 12_000_000
"""Unlike a fit, a diagnosis holds the whole design matrix in memory."""


@quiet
@stage("drawing the page")
def fit_page(results: Results[Answer], call: str) -> str:
    """`call` is the command or the Python call that gave the results."""
    regression, method = results.regression, results.fit.method
    arithmetic = "float64" if regression.prec is None else f"{regression.prec} bits"
    facts = [call, f"Method {method}, tolerance {float(results.tol):g}, in {arithmetic}"]
    if results.forecasts is not None:
        facts += _origin("the new rows", results.forecasts.rows.table)
    for answer in results.answers:
        if isinstance(answer, InverseForecasts):
            facts += _origin("the readings", answer.readings.rows.table)
    parts = [*fit_sections(results), *fit_plots(results), *_diagnostics(regression)]
    return _page(regression, parts, facts)


def refusal_page(regression: Regression, refusal: NoEnclosureError, call: str) -> str:
    verdict = Section("No range could be proved", str(refusal).split("\n"), "bad")
    return _page(
        regression, [errors_section(regression.errors), verdict, *_diagnostics(regression)], [call]
    )


def diagnosis_page(
    regression: Regression, d: Diagnosis, proved: ProvedVif | None, advice: Advice | None, call: str
) -> str:
    top = [errors_section(regression.errors), *advice_sections(advice)]
    return _page(regression, [*top, *_diagnosis_parts(d, proved)], [call])


@stage("diagnosing")
def _diagnostics(regression: Regression) -> list[PagePart]:
    if regression.absorbed:
        words = "Left out, as it would list every absorbed level. Run hullfit diagnose for it."
        return [Section("Diagnosis", [words])]
    if regression.source.count * len(regression.names) > _MOST_DIAGNOSED_ENTRIES:
        return [Section("Diagnosis", ["Left out of so large a fit. Run hullfit diagnose for it."])]
    try:
        return _diagnosis_parts(diagnosis_of(regression), None)
    except HullfitError as fault:
        return [Section("Diagnosis", [f"Left out: {fault}"])]


def _diagnosis_parts(d: Diagnosis, proved: ProvedVif | None) -> list[PagePart]:
    findings, *tables = diagnosis_sections(d, proved)
    return [findings, proportions_plot(d), *tables]


def _page(regression: Regression, parts: Iterable[PagePart], facts: Sequence[str]) -> str:
    body, rules = [], set[str]()
    for part in parts:
        markup, used = (
            (as_html([part], level=2), set()) if isinstance(part, Section) else _figure(part)
        )
        body.append(markup)
        rules |= used
    sheet = resources.files("hullfit.report").joinpath("page.css").read_text(encoding="utf-8")
    sheet += "\n".join(sorted(rules))
    digest = base64.b64encode(hashlib.sha256(sheet.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'sha256-{digest}'; base-uri 'none'; form-action 'none'"
    top = heading(regression)
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        element("title", f"hullfit: {top.title}"),
        f"<style>{sheet}</style>\n</head>\n<body>",
        f"<header>{as_html([top], level=1)}</header>\n<main>",
        *body,
        f"</main>\n<footer>{as_html([_provenance(regression, facts)], level=2)}</footer>",
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _figure(plot: Plot) -> tuple[str, set[str]]:
    """A plot that cannot be drawn must not cost the reader the rest of the page."""
    try:
        markup, rules = picture(plot.draw, plot.title, plot.rows)
    except (HullfitError, ArithmeticError, ValueError) as fault:
        return as_html([Section(plot.title, [f"Not drawn: {fault}"])], level=2), set()
    caption = element("figcaption", plot.caption)
    return f"<figure>{markup}{caption}</figure>", rules


def _origin(what: str, table: Table) -> list[str]:
    """Its hash, and the notes on how it was read."""
    if digest := digest_of(table):
        return [f"SHA-256 of {what}: {digest}", *table.notes]
    why = "it would gather a Dask frame in memory, or the original is gone"
    return [f"No SHA-256 of {what}: {why}.", *table.notes]


def _provenance(regression: Regression, facts: Sequence[str]) -> Section:
    versions = [f"{name} {metadata.version(name)}" for name in _PACKAGES]
    system = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    data = _origin("the data", regression.table)
    return Section("To repeat this", [Items([*facts, *data, ", ".join([*versions, system])])])
