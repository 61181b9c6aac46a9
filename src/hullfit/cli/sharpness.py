"""The `sharpness` command."""

from __future__ import annotations

from argparse import Namespace

from hullfit.cli.console import Exit, note, show
from hullfit.model.new_tables import path_of
from hullfit.model.problem import Problem
from hullfit.model.sharpness.plan import Plan, formula_source
from hullfit.model.sharpness.sweep import Level, sweep
from hullfit.report import files
from hullfit.report.sharpness import sharpness_csv, sharpness_json, sharpness_sections
from hullfit.report.summary import errors_section, heading


def run_sweep(arguments: Namespace, problem: Problem) -> Exit:
    inputs = list(filter(None, [path_of(arguments.data)]))
    if arguments.csv is not None:
        files.check_destination(arguments.csv, inputs)
    plan = Plan.checked(
        formula_source(problem),
        _listed(arguments.scales),
        _listed(arguments.methods),
        arguments.trials,
        arguments.seed,
        arguments.tol,
        arguments.budget,
    )
    levels = _until_interrupted(plan)
    if arguments.json:
        show(sharpness_json(problem, plan, levels))
    else:
        show([heading(problem), errors_section(problem.errors), *sharpness_sections(levels)])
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
