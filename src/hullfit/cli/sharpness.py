"""The `sharpness` command."""

from __future__ import annotations

from argparse import Namespace

from hullfit.cli.console import Exit, note, show
from hullfit.lab.plan import Plan, formula_source
from hullfit.lab.sheets import sharpness_csv, sharpness_json, sharpness_sections
from hullfit.lab.sweep import Level, sweep
from hullfit.regression.regression import Regression
from hullfit.report import files
from hullfit.report.summary import opening
from hullfit.storage.paths import path_of


def run_sweep(arguments: Namespace, regression: Regression) -> Exit:
    inputs = list(filter(None, [path_of(arguments.data)]))
    if arguments.csv is not None:
        files.check_destination(arguments.csv, inputs)
    plan = Plan.checked(
        formula_source(regression),
        _listed(arguments.scales),
        _listed(arguments.methods),
        arguments.trials,
        arguments.seed,
        arguments.tol,
        arguments.budget,
    )
    levels = _until_interrupted(plan)
    if arguments.json:
        show(sharpness_json(regression, plan, levels))
    else:
        show([*opening(regression), *sharpness_sections(levels)])
    if arguments.csv is not None:
        files.write_text(arguments.csv, sharpness_csv(levels), inputs)
    if len(levels) < len(plan.scales):
        note(f"interrupted after {len(levels)} of {len(plan.scales)} scales")
        return Exit.INTERRUPTED
    return Exit.DONE


def _listed(text: str | None) -> list[str] | None:
    return None if text is None else text.replace(",", " ").split()


def _until_interrupted(plan: Plan) -> list[Level]:
    """Ctrl-C keeps the scales that are finished."""
    levels: list[Level] = []
    try:
        for level in sweep(plan):
            levels.append(level)
    except KeyboardInterrupt:
        if not levels:
            raise
    return levels
